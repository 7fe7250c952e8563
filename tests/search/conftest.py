import pytest

from tests.helpers import store_of
from tests.search.oracle import random_pairs


@pytest.fixture(scope="session")
def random_store(tmp_path_factory):
    """A store of two corpora of random pairs, and those pairs."""
    path, pairs = tmp_path_factory.mktemp("search") / "random.duckdb", list(random_pairs(0, 60))
    for name in ("one", "two"):
        own = [pair for pair in pairs if pair.corpus == name]
        store = store_of(path, [(*pair.trees, sorted(pair.links)) for pair in own], name=name)
    with store:
        yield store, pairs
