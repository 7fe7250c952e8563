"""What `translate` and `generate` give as CoNLL-U passes the UD validator."""

from dataclasses import replace

import pytest

from rulestore import RuleStore
from rulestore.api.demo import SAMPLE
from rulestore.formats import read_treebank
from rulestore.translation.results import with_distinct_ids
from tests.formats.cases import parsed, written
from tests.formats.validator import assert_valid


def assert_valid_and_whole(translations):
    translations = list(translations)
    assert_valid(text := "".join(map(str, translations)))
    assert [[node[:5] for node in each.nodes] for each in parsed(text)] == [
        [node[:5] for node in each.structure.nodes] for each in translations
    ]


@pytest.mark.parametrize("options", [{}, {"n_best": 3, "explain": True}])
@pytest.mark.parametrize("name", ["test.de.conllu", "de.conllu", "de.dsynts", "de.pl"])
def test_translations(sample, name, options):
    assert_valid_and_whole(sample.translate(SAMPLE / name, to="conllu", **options))


def test_translations_of_a_store_without_words(xle):
    assert_valid_and_whole(xle.translate(SAMPLE / "de.pl", to="conllu", n_best=2, explain=True))


def test_ids_that_the_input_repeats(sample):
    first = next(iter(read_treebank(SAMPLE / "test.de.conllu")))
    source = [replace(first, id=name) for name in ["2", None, "2", "2.2", "a b", "a/b"]]
    assert_valid_and_whole(with_distinct_ids(sample.translate(source, n_best=2)))


def test_generated_sentences(sample):
    for name in ("test.en.conllu", "en.dsynts", "en.pl"):
        assert_valid(written(sample.generate(SAMPLE / name), "conllu"))


def test_translations_of_real_text(corpora, tmp_path):
    folder = corpora / "data/pud-de-en"
    [de], [en], [links] = (
        folder.glob(f"all.{end}*") for end in ("de.conllu", "en.conllu", "links")
    )
    [unseen] = corpora.glob("data/multi30k-de-en/dev.de.conllu*")
    with RuleStore(tmp_path / "pud.duckdb") as store:
        store.import_corpus(de, en, links)
        store.train()
        for source in (de, unseen):
            assert_valid_and_whole(store.translate(list(read_treebank(source))[:100], n_best=2))
