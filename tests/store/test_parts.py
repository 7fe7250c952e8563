"""A corpus as a folder of Parquet parts, and any export, read in place."""

import shutil

import pytest

from rulestore import InputError, RuleStore, StoreError, UsageError
from rulestore.store.sandbox import Sandbox
from tests.helpers import EXAMPLES, all_tables

REQUEST = "pattern { V -[nsubj]-> S }"


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    """In two parts and several ranges of lemmas, under a name that could be taken for a pattern."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("rulestore.api.importing.batch_pairs", lambda: 2)
        patch.setattr("rulestore.store.part_writing.SHARDS_IN_A_PART", 2)
        patch.setattr("rulestore.store.part_writing.INDEX_ROW_BYTES", 10**12)
        patch.setattr("rulestore.store.part_writing._SAMPLES_IN_A_RANGE", 20)
        store = RuleStore(tmp_path_factory.mktemp("parts") / "it's [a]* lemma=b")
        assert store.import_corpus(*EXAMPLES, parts=True) == ("de", 6)
    return store


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    store = RuleStore(tmp_path_factory.mktemp("whole") / "store")
    store.import_corpus(*EXAMPLES)
    return store


@pytest.fixture
def copy(parts, tmp_path):
    return RuleStore(shutil.copytree(parts.path, tmp_path / "copy"))


def test_the_parts_hold_the_tables_of_a_store(parts, whole):
    assert len(list(parts.path.glob("source_nodes/*"))) == 2
    assert len(list(parts.path.glob("root_index/*"))) > 2
    assert all_tables(parts) == all_tables(whole)
    assert parts.check() == []
    assert list(parts.path.parent.iterdir()) == [parts.path]


def test_a_folder_answers_as_a_store_does(parts, whole):
    def answers(store):
        return (
            store.stats(),
            store.sql("FROM linked_nodes ORDER BY ALL", corpus="de").rows(),
            store.search(REQUEST).rows(),
            store.rules("gefallen").rows(),
        )

    found = answers(parts)
    assert all(found)
    assert found == answers(whole)


def test_an_export_is_read_in_place_by_corpus(examples, tmp_path):
    examples.import_corpus(*EXAMPLES, corpus="again", max_nodes=4)
    examples.export(tmp_path / "export", "parquet")
    export, query = RuleStore(tmp_path / "export"), "FROM packed_rules ORDER BY ALL"
    assert export.sql(query, corpus="again").equals(examples.sql(query, corpus="again"))
    lemma = examples.lemmas(corpus="again")["lemma"][0]
    assert export.lookup(lemma).rows() == examples.lookup(lemma).rows() != []
    assert export.stats("again") == examples.stats("again") != examples.stats()


def test_a_query_reaches_no_other_file(copy, tmp_path):
    (tmp_path / "copy.txt").write_text("private")
    for path in (f"{copy.path}.txt", f"{copy.path}/../copy.txt"):
        with pytest.raises(InputError, match="Permission"):
            copy.sql(f"FROM read_text('{path}')")
    assert Sandbox(copy.path, 10**9).value("SELECT count(*) FROM pairs") == 6


def test_a_folder_becomes_a_store(parts, whole, tmp_path):
    store = RuleStore(tmp_path / "store")
    store.import_packed(parts.path)
    assert all_tables(store) == all_tables(whole)


def test_a_folder_is_not_written_to(parts, whole):
    for write in (
        lambda: parts.import_corpus(*EXAMPLES, corpus="more"),
        lambda: parts.import_packed(whole.path),
        lambda: parts.remove("de"),
        parts.compact,
        parts.induce,
        parts.select,
        parts.train,
    ):
        with pytest.raises(StoreError, match="can only be read; `rulestore import STORE"):
            write()
    with pytest.raises(UsageError, match="an input of this command"):
        parts.export(parts.path / "words.parquet", "links", overwrite=True)


def test_only_the_same_corpus_is_replaced(copy, examples):
    with pytest.raises(StoreError, match="give --replace"):
        copy.import_corpus(*EXAMPLES, parts=True)
    with pytest.raises(StoreError, match="takes no further corpus"):
        copy.import_corpus(*EXAMPLES, parts=True, corpus="more", replace=True)
    with pytest.raises(UsageError, match="is a store"):
        examples.import_corpus(*EXAMPLES, parts=True, replace=True)
    with pytest.raises(InputError, match="no pairs are left"):
        copy.import_corpus(*EXAMPLES, parts=True, replace=True, min_nodes=99)
    assert copy.stats().packed_rules == 6
    _, fewer = copy.import_corpus(*EXAMPLES, parts=True, replace=True, max_nodes=4)
    assert copy.stats().packed_rules == fewer < 6
    (copy.path / "notes.txt").write_text("mine")
    with pytest.raises(UsageError, match="makes a new folder"):
        copy.import_corpus(*EXAMPLES, parts=True, replace=True)


def test_a_lost_or_broken_part_is_named(copy):
    last = copy.path / "roots" / "00002-of-00002.parquet"
    last.rename(aside := last.with_name("00007-of-00009.parquet"))
    with pytest.raises(InputError, match=f"{last}: this file of the export is missing"):
        copy.stats()
    last.write_bytes(aside.read_bytes()[:-9])
    with pytest.raises(InputError, match=f"{aside}: this part does not belong"):
        copy.stats()
    aside.unlink()
    with pytest.raises(StoreError, match=f"cannot be read.*{last.name}"):
        copy.stats()
