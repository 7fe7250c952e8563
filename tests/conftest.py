import os
from functools import cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from rulestore import RuleStore
from tests.commands import run
from tests.helpers import EXAMPLES, training_files

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpora():
    """The folder that holds `data/` and `expected/`."""
    folder = os.environ.get("RULESTORE_CORPORA")
    if not folder:
        pytest.skip("RULESTORE_CORPORA does not name a folder of real corpora")
    return Path(folder)


@pytest.fixture(scope="session")
def real_store(corpora, tmp_path_factory):
    """Gives the store of a real training set. Tests share it, so none may write to it."""

    @cache
    def made(name, roots="aligned"):
        store = RuleStore(tmp_path_factory.mktemp("real") / f"{name}.duckdb")
        store.import_corpus(*training_files(corpora, name), roots=roots)
        return store

    return made


@pytest.fixture
def examples(tmp_path):
    """A store of the six example pairs."""
    with RuleStore(tmp_path / "examples.duckdb") as store:
        store.import_corpus(*EXAMPLES)
        yield store


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """A folder with `demo.duckdb`, trained, and the sample's files. No test may write there."""
    folder = tmp_path_factory.mktemp("demo")
    run("demo", "--sample", ".", cwd=folder)
    return folder
