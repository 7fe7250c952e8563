"""Several corpora in one store, and imports that go wrong."""

from dataclasses import replace

import pytest

from rulestore import InputError, RuleStore, StoreError, UsageError
from tests.helpers import EXAMPLES, all_tables, mirrored, store_of


def test_a_name_cannot_be_imported_twice(examples):
    before = all_tables(examples)
    with pytest.raises(StoreError, match=r"'de' already.*--replace"):
        examples.import_corpus(*EXAMPLES)
    assert all_tables(examples) == before


def test_corpora_add_up_and_come_off_again(examples):
    before = all_tables(examples)
    examples.import_corpus(*EXAMPLES, corpus="it's; other", roots="any")
    assert examples.corpora().select("corpus", "rules").rows() == [("de", 31), ("it's; other", 39)]
    assert examples.stats().rules == 70
    assert examples.stats("de").rules == 31
    most = examples.sql("SELECT max(rule_count) FROM packed_rules").item()
    assert examples.stats().most_rules_in_one_pair == most
    assert examples.rule_counts("Garten -> garden").count == 2
    assert examples.primitive_rules("Garten").rows() == [("Garten", "garden", 2)]
    assert examples.check() == []
    assert examples.remove("it's; other") == 6
    assert all_tables(examples) == before
    with pytest.raises(StoreError, match="no corpus named 'x'; it holds 'de'"):
        examples.remove("x")


def test_replace_and_an_emptied_store(examples):
    examples.import_corpus(*EXAMPLES, roots="any", replace=True)
    assert examples.stats().rules == 39
    examples.remove("de")
    assert set(examples.stats()) == {0}
    assert examples.rules("zeigen").is_empty()
    assert examples.check() == []


def test_pairs_are_found_by_either_text_or_by_id(tmp_path):
    source, target, links = mirrored("a")
    about = replace(source, id="s1", text="Ein Garten"), replace(target, text="A garden"), links
    store = store_of(tmp_path / "s", [mirrored("b"), about])
    for text in ("GARTEN", "Garden", "s1"):
        assert store.pairs(text)["packed_rule_id"].to_list() == [2]


def test_obligatory_relations_stay_with_their_head(tmp_path):
    store = RuleStore(tmp_path / "s")
    store.import_corpus(*EXAMPLES, obligatory="det")
    assert store.rules("Hund")["lhs"].to_list() == ["Hund(det der)"]


def test_sizes_filter_pairs_by_both_sides(tmp_path):
    store = RuleStore(tmp_path / "s")
    store.import_corpus(*EXAMPLES, min_nodes=2, max_nodes=4)
    ids = store.sql("SELECT source_id FROM packed_rules ORDER BY packed_rule_id")["source_id"]
    assert ids.to_list() == ["head-switch", "swapped-arguments", "unlinked-top"]
    with pytest.raises(InputError, match="no pairs"):
        store.import_corpus(*EXAMPLES, corpus="none", min_nodes=50)
    with pytest.raises(UsageError):
        store.import_corpus(*EXAMPLES, corpus="none", roots="all")


@pytest.mark.parametrize(
    ("file", "old", "new", "line"),
    [
        (2, "2-2 3-3", "2-2 3-9", 5),
        (2, "2-2 3-3\n\n", "", None),
        (0, "Number=Sing|Tense=Past\t0\troot", "Number=Sing|Tense=Past\t3\troot", None),
        (0, "\tgern\tADV\t_\t_\t3\tadvmod\t_\t_", "", 16),
        (
            1,
            "1\tHello\thello\tINTJ\t_\t_\t0\troot\t_\t_\n",
            "1\tHi\thi\t_\t_\t_\t0\troot\t_\t_\n\n" * 2,
            None,
        ),
    ],
    ids=["link out of range", "too few links", "cycle", "broken line", "extra sentence"],
)
def test_bad_input_names_its_place_and_changes_nothing(examples, tmp_path, file, old, new, line):
    files = list(EXAMPLES)
    files[file] = tmp_path / f"bad{files[file].suffix}"
    files[file].write_text(EXAMPLES[file].read_text("utf-8").replace(old, new), "utf-8")
    before = all_tables(examples)
    for store in (examples, RuleStore(tmp_path / "new")):
        with pytest.raises(InputError, match="bad") as raised:
            store.import_corpus(*files, corpus="de", replace=True)
        assert raised.value.line == line if line else raised.value.line
    assert all_tables(examples) == before
    assert set(tmp_path.iterdir()) == {examples.path, files[file]}


def test_the_size_of_a_batch_changes_nothing(examples, tmp_path, monkeypatch):
    monkeypatch.setattr("rulestore.api.importing.batch_pairs", lambda: 2)
    monkeypatch.setattr("rulestore.store.indexing._ROW_BYTES", 300_000_000)
    store = RuleStore(tmp_path / "s")
    store.import_corpus(*EXAMPLES)
    assert all_tables(store) == all_tables(examples)
