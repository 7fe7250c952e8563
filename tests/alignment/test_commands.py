import json
import shutil
from pathlib import Path

import polars as pl
import pytest

import rulestore
from rulestore.alignment import LEMMA, Knowledge
from rulestore.store import Database, list_corpora
from rulestore.store.link_counts import stored_knowledge
from tests.alignment.test_aligners import cipher_corpus
from tests.commands import run
from tests.helpers import store_of

SAMPLE = Path(rulestore.__file__).parent / "sample"
SIDES = SAMPLE / "de.conllu", SAMPLE / "en.conllu"


def test_align_prints_the_same_good_links_every_time():
    printed = run("align", *SIDES).stdout
    assert printed.splitlines() == rulestore.align(*SIDES)["links"].to_list()
    scores = run("score-links", "-", SAMPLE / "de-en.links", "--format", "json", input=printed)
    assert json.loads(scores.stdout)["f1"] > 95


def test_import_without_links_stores_what_align_prints(tmp_path):
    with rulestore.RuleStore(tmp_path / "s.duckdb") as store:
        store.import_corpus(*SIDES)
        store.export(tmp_path / "links", "links")
        first = (tmp_path / "links").read_text()
        store.import_corpus(*SIDES, replace=True)
        store.export(tmp_path / "links", "links", overwrite=True)
    assert first.splitlines() == rulestore.align(*SIDES)["links"].to_list()
    assert (tmp_path / "links").read_text() == first


def test_a_small_corpus_draws_on_the_store(tmp_path):
    sides = tmp_path / "de.dsynts", tmp_path / "en.dsynts"
    sides[0].write_text("sehen (i Katze ii Hund)")
    sides[1].write_text("see (i dog ii cat)")
    with rulestore.RuleStore(tmp_path / "s.duckdb") as store:
        store.import_corpus(*SIDES, SAMPLE / "de-en.links", corpus="large")
        store.import_corpus(*sides, corpus="small")
        stored = store.sql(
            "SELECT source_lemma, target_lemma FROM links JOIN packed_rules USING (packed_rule_id) "
            "WHERE corpus = 'small' ORDER BY source_node"
        )
    assert stored.rows() == [("sehen", "see"), ("Katze", "cat"), ("Hund", "dog")]
    assert rulestore.align(*sides)["links"].item() == "0-0 1-1 2-2"
    assert rulestore.align(*sides, store=store.path)["links"].item() == "0-0 1-2 2-1"


def test_the_store_is_counted_in_sql_as_it_is_in_memory(tmp_path):
    corpus = cipher_corpus(30)
    database = Database(store_of(tmp_path / "s.duckdb", corpus).path)
    known = stored_knowledge(database, list_corpora(database))
    assert known[LEMMA].equals(Knowledge.of(corpus)[LEMMA])
    assert known[LEMMA].filter(target="の").rows() == [(None, "の", 30)]


def test_a_skipped_pair_keeps_its_line(tmp_path):
    for side in ("de", "en"):
        (tmp_path / side).mkdir()
        for name in "123":
            shutil.copy(SAMPLE / f"{side}.pl", tmp_path / side / f"{name}.pl")
    (tmp_path / "en" / "2.pl").write_text("")
    lines = run("align", tmp_path / "de", tmp_path / "en", "--skip-invalid").stdout.splitlines()
    assert lines[0] == lines[2] != lines[1] == ""
    assert "2.pl" in run("align", tmp_path / "de", tmp_path / "en", status=1).stderr


@pytest.mark.parametrize(
    ("gold", "message"),
    [("0-0\n0-0\n0-0\n", "has 3 lines"), ("0-0\n0:0\n", "line 2: '0:0'"), ("\n\n", "no links")],
)
def test_gold_links_that_do_not_fit_are_refused(tmp_path, gold, message):
    (tmp_path / "gold").write_text(gold)
    with pytest.raises(rulestore.InputError, match=message):
        rulestore.score_links(pl.DataFrame({"links": ["0-0", "1-1"]}), tmp_path / "gold")


@pytest.mark.parametrize(
    ("source", "target"),
    [("europarl-de", "europarl-en"), ("mrs-nb", "mrs-nb"), ("mrs-ka", "mrs-ka")],
)
def test_xle_folders_import_with_no_links(corpora, tmp_path, source, target):
    folder = corpora / "data" / "xle"
    with rulestore.RuleStore(tmp_path / "s.duckdb") as store:
        store.import_corpus(folder / source, folder / target, skip_invalid=True)
        stats = store.stats()
        twins = store.sql("SELECT count(*) FROM links WHERE source_node = target_node").item()
    assert stats.links >= 0.8 * stats.source_nodes
    assert source != target or twins == stats.source_nodes
