import fcntl
import os
import shutil
from functools import cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from rulestore import RuleStore
from rulestore.runtime.reporting import log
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


def pytest_collection_modifyitems(items):
    for item in items:
        if "corpora" in item.fixturenames:
            item.add_marker("slow")


@pytest.fixture(autouse=True)
def _logger_is_left_as_found():
    """A level that stayed would make other tests' notices depend on the order of the tests."""
    level = log.level
    yield
    found = log.level
    log.setLevel(level)
    assert found == level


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


@pytest.fixture(scope="session")
def _examples_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("examples") / "examples.duckdb"
    RuleStore(path).import_corpus(*EXAMPLES)
    return path


@pytest.fixture
def examples(_examples_file, tmp_path):
    """A store of the six example pairs, which the test may change."""
    with RuleStore(shutil.copy(_examples_file, tmp_path)) as store:
        yield store


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """A folder with `demo.duckdb`, trained, and the sample's files. No test may write there."""
    # One for all of xdist's processes, since the first run also compiles the kernels.
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "demo"
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            folder.mkdir()
            run("demo", "--sample", ".", cwd=folder)
    return folder
