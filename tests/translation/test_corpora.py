"""Floors on a real corpus, with the default weights."""

import shutil

import pytest

from rulestore import RuleStore
from rulestore.formats import read_treebank
from rulestore.metrics.bleu import Bleu
from tests.generation.test_generator import stripped
from tests.helpers import training_files


@pytest.fixture(scope="module")
def atis(corpora, tmp_path_factory):
    with RuleStore(tmp_path_factory.mktemp("atis") / "atis.duckdb") as store:
        store.import_corpus(*training_files(corpora, "atis-tr-en"))
        store.train()
        yield store, corpora / "data" / "atis-tr-en"


def test_translation(atis):
    store, folder = atis
    scores = store.evaluate(folder / "test.tr.conllu.gz", folder / "test.en.conllu.gz")
    assert scores.word_for_word_triple_f1 == pytest.approx(30.10, abs=0.005)
    assert scores.triple_f1 > 70
    assert scores.bleu > 63
    assert scores.doubled_words == 0


def test_an_imported_set_is_translated_as_stored_with_no_training(atis, tmp_path):
    store, folder = atis
    files = folder / "dev.tr.conllu.gz", folder / "dev.en.conllu.gz"
    with RuleStore(shutil.copy(store.path, tmp_path)) as copy:
        copy.import_corpus(*files)
        assert copy.evaluate(*files).bleu > 99
        assert copy.check() == []


def test_generation_alone(atis):
    store, folder = atis
    references = list(read_treebank(folder / "dev.en.conllu.gz"))
    texts = [each.text for each in store.generate(map(stripped, references))]
    assert Bleu().corpus_score(texts, [each.text for each in references]).value > 80
