import pytest

from rulestore.structures import Provenance
from tests.helpers import store_of
from tests.search.oracle import random_pairs


@pytest.fixture(scope="session")
def random_store(tmp_path_factory):
    """A store of two corpora of random pairs, and those pairs."""
    path, pairs = tmp_path_factory.mktemp("search") / "random.duckdb", list(random_pairs(0, 60))
    for name in ("one", "two"):
        own = [pair for pair in pairs if pair.corpus == name]
        linked = [(*pair.trees, sorted(pair.links)) for pair in own]
        found = [Provenance({link: p for link, p in pair.links.items() if p}) for pair in own]
        store = store_of(path, linked, name=name, provenance=found)
    with store:
        yield store, pairs
