"""Correcting links, and keeping the corrections."""

import duckdb
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore import InputError, RuleStore, StoreError, UsageError
from rulestore.alignment import CORRECTION_WEIGHT
from rulestore.store import list_corpora
from rulestore.store.link_counts import stored_knowledge
from tests.commands import run
from tests.helpers import EXAMPLES, all_tables, mirrored, store_of
from tests.strategies import linked_pairs, policies

ORIGINS = """
    SELECT source_node, target_node, origin, confidence FROM linked_nodes
    WHERE packed_rule_id = 1 ORDER BY 1
"""


def contents(store):
    tables = all_tables(store)
    return {name: tables[name] for name in tables.keys() - {"corrections", "checksums", "corpora"}}


@settings(max_examples=8)
@given(st.lists(linked_pairs(), min_size=2, max_size=3), policies, st.data())
def test_a_corrected_store_is_one_imported_with_those_links(tmp_path_factory, pairs, policy, data):
    folder = tmp_path_factory.mktemp("corrected")
    store = store_of(folder / "corrected", pairs, policy)
    for _ in range(2):
        place = data.draw(st.integers(0, len(pairs) - 1))
        source, target, links = pairs[place]
        new = data.draw(st.tuples(*(st.integers(0, len(s.nodes) - 1) for s in (source, target))))
        removed = [link for link in links if link != new and data.draw(st.booleans())]
        store.link(place + 1, add=[new], remove=removed)
        kept = [(i, j) for i, j in links if i != new[0] and j != new[1] and (i, j) not in removed]
        pairs[place] = source, target, sorted([*kept, new])
    assert contents(store) == contents(store_of(folder / "imported", pairs, policy))
    assert store.check() == []


@pytest.fixture
def store(tmp_path):
    pairs = [mirrored("a(x b y c)"), mirrored("a(x b)")]
    with store_of(tmp_path / "s.duckdb", pairs) as made:
        yield made


def test_a_new_link_displaces_those_of_its_nodes(store):
    changes = store.link(1, add="1-2")
    assert changes.rows() == [
        ("removed", 1, 1, "b", "b"),
        ("removed", 2, 2, "c", "c"),
        ("added", 1, 2, "b", "c"),
    ]
    assert store.sql(ORIGINS).rows() == [(0, 0, "given", None), (1, 2, "corrected", None)]
    assert store.primitive_rules("b").rows() == [("b", "b", 1), ("b", "c", 1)]
    assert store.lemmas("c").is_empty()
    assert store.corpora()["corrected_pairs"].to_list() == [1]
    shown = [line.split() for line in str(store.show(1)).splitlines()]
    assert ["1-2", "b", "c", "corrected"] in shown
    assert ["2-2", "c", "c", "removed"] in shown
    assert ["1", "├─", "x", "A1", "b", "2", "c"] in [line[:7] for line in shown]


def test_a_pair_may_lose_all_its_links_and_get_them_back(store):
    before = contents(store)
    store.link(1, remove=["0-0", (1, 1), "2-2"])
    assert store.stats().rule_roots == 2
    assert store.check() == []
    store.link(1, add=["0-0", "1-1", "2-2"])
    assert contents(store) == before


def test_other_corpora_stay_as_they_are(examples):
    examples.import_corpus(*EXAMPLES, corpus="second")
    first = examples.rules("Hund", corpus="de")
    examples.link(7, add="0-1")
    assert examples.rules("Hund", corpus="de").equals(first)
    assert examples.check() == []


@pytest.mark.parametrize(
    ("changes", "error", "cause"),
    [
        ({}, UsageError, "give a link"),
        ({"add": "1:2"}, UsageError, "such as 2-3, not '1:2'"),
        ({"add": [(-1, 2)]}, UsageError, "such as 2-3"),
        ({"add": ["0-1", "2-1"]}, UsageError, "0-1 and 2-1 share a node"),
        ({"add": "1-1", "remove": "1-1"}, UsageError, "both added and removed"),
        ({"add": "1-3"}, StoreError, "target nodes of packed rule 1 run from 0 to 2"),
        ({"add": "0-1", "remove": "1-2"}, StoreError, "no link 1-2; it has 1-1 and 2-2"),
    ],
)
def test_a_wrong_correction_changes_nothing(store, changes, error, cause):
    before = all_tables(store)
    with pytest.raises(error, match=cause):
        store.link(1, **changes)
    assert all_tables(store) == before


def test_a_correction_hides_no_damage(store):
    store.close()
    with duckdb.connect(store.path) as connection:
        connection.execute("UPDATE source_nodes SET space_after = false WHERE packed_rule_id = 1")
    store.link(1, add="1-2")
    assert store.check() == [
        "corpus 'test': source_nodes has rows that changed after they were written"
    ]


@pytest.mark.parametrize("kind", ["packed", "parquet", "store"])
def test_provenance_survives_export_and_import(tmp_path, kind):
    store = RuleStore(tmp_path / "s.duckdb")
    store.import_corpus(*EXAMPLES[:2], languages=["de", "en"])
    store.link(1, add="0-1")
    origins = store.sql(ORIGINS)
    assert set(origins["origin"]) == {"found", "corrected"}
    assert origins.filter(origin="found")["confidence"].is_between(0, 1).all()
    out = store.path
    if kind != "store":
        store.export(out := tmp_path / "out", kind)
    copy = RuleStore(tmp_path / "copy.duckdb")
    copy.import_packed(out, corpus="de")
    assert all_tables(copy) == all_tables(store)


@pytest.mark.parametrize(
    ("fact", "cause"),
    [
        ("added(A1, A2).", "not linked"),
        ("removed(A1, A1).", "stands among the links"),
        ("confidence(A1, 1.5).", "no statement of packed text"),
        ("confidence(A1, 0.5).\nadded(A1, A1).", "has no confidence"),
    ],
)
def test_packed_text_that_contradicts_its_links_is_refused(store, tmp_path, fact, cause):
    store.export(out := tmp_path / "out", "packed")
    text = out.read_text()
    assert text.startswith("packed_text(1).")
    out.write_text(text.replace("end.", f"{fact}\nend.", 1))
    with pytest.raises(InputError, match=cause) as refused:
        store.import_packed(out, corpus="other")
    assert refused.value.line == text.splitlines().index("end.") + 1


def test_replacing_keeps_the_corrections_of_pairs_with_the_same_words(examples, caplog):
    examples.link(1, add="0-1")
    corrected = all_tables(examples)
    examples.import_corpus(*EXAMPLES, replace=True)
    assert "corrected links in 1 of its pairs. They are kept" in caplog.text
    assert all_tables(examples) == corrected


def test_replacing_refuses_to_lose_corrections(examples):
    examples.link(1, add="0-1")
    corrected = all_tables(examples)
    size = len(examples.sql("FROM source_nodes WHERE packed_rule_id = 1"))
    fewer = {"replace": True, "max_nodes": size - 1}
    with pytest.raises(StoreError, match=r"lacks corrected pairs: 1\..*--drop-corrections"):
        examples.import_corpus(*EXAMPLES, **fewer)
    assert all_tables(examples) == corrected
    examples.import_corpus(*EXAMPLES, **fewer, drop_corrections=True)
    assert examples.sql("FROM corrections").is_empty()


def test_corrections_weigh_more_for_the_aligner(store):
    store.link(1, add="1-2")
    database = store._database
    counts = stored_knowledge(database, list_corpora(database))["lemma"]
    weight = CORRECTION_WEIGHT
    assert {(source, target): count for source, target, count in counts.rows()} == {
        ("a", "a"): 2,
        ("b", "b"): 1,
        ("b", "c"): weight,
        ("c", None): weight,
        (None, "b"): weight,
    }


def test_the_command(store):
    store.close()
    result = run("link", store.path, 1, "--remove", "0-0", "--add", "1-2", "--format", "csv")
    assert result.stdout.splitlines()[-2:] == ["removed,0,0,a,a", "added,1,2,b,c"]
    assert store.sql(ORIGINS).rows() == [(1, 2, "corrected", None)]
