import shutil

import pytest

from rulestore import RuleStore
from rulestore.api.demo import SAMPLE


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    """The bundled sample, trained. Tests share it, so none may write to it."""
    with RuleStore(tmp_path_factory.mktemp("sample") / "sample.duckdb") as store:
        store.import_corpus(SAMPLE / "de.conllu", SAMPLE / "en.conllu", SAMPLE / "de-en.links")
        store.train()
        yield store


@pytest.fixture
def own_sample(sample, tmp_path):
    with RuleStore(shutil.copy(sample.path, tmp_path / "own.duckdb")) as store:
        yield store


@pytest.fixture(scope="session")
def xle(tmp_path_factory):
    with RuleStore(tmp_path_factory.mktemp("xle") / "xle.duckdb") as store:
        store.import_corpus(SAMPLE / "de.pl", SAMPLE / "en.pl", SAMPLE / "xle.links")
        store.train()
        yield store
