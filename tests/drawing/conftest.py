import pytest

from tests.drawing.pairs import store_of_scripts


@pytest.fixture(scope="session")
def scripts(tmp_path_factory):
    """A store of the pairs of `pairs.py`. No test may write to it."""
    with store_of_scripts(tmp_path_factory.mktemp("scripts") / "scripts.duckdb") as store:
        yield store
