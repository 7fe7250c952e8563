import shutil
from functools import cache

import pytest

from rulestore import RuleStore
from rulestore.api.demo import SAMPLE


@cache
def _trained(path, *files):
    """Each folder of tests has fixtures of its own, and this gives them the same stores."""
    store = RuleStore(path)
    store.import_corpus(*(SAMPLE / name for name in files))
    store.train()
    return store


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    """The bundled sample, trained. Tests share it, so none may write to it."""
    path = tmp_path_factory.getbasetemp() / "sample.duckdb"
    with _trained(path, "de.conllu", "en.conllu", "de-en.links") as store:
        yield store


@pytest.fixture
def own_sample(sample, tmp_path):
    with RuleStore(shutil.copy(sample.path, tmp_path / "own.duckdb")) as store:
        yield store


@pytest.fixture(scope="session")
def xle(tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "xle.duckdb"
    with _trained(path, "de.pl", "en.pl", "xle.links") as store:
        yield store
