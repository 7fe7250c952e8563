"""Exports, and reading them back."""

import gzip
import shutil

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore import InputError, LimitError, RuleStore, RulestoreError, UsageError
from rulestore.store import Database, packed_batches
from tests.helpers import EXAMPLES, all_tables, mirrored, store_of
from tests.strategies import AWKWARD, linked_pairs, policies


@settings(max_examples=3)
@given(st.lists(linked_pairs(lemmas=AWKWARD, rich=True), min_size=12, max_size=16), policies)
def test_export_then_import_changes_nothing(tmp_path_factory, pairs, policy):
    folder = tmp_path_factory.mktemp("exchange")
    store = store_of(folder / "s", pairs, policy, name="it's")
    assert [pair for batch in packed_batches(Database(store.path)) for pair in batch.pairs] == pairs
    before = all_tables(store)
    for kind in ("packed", "parquet"):
        store.export(folder / kind, kind)
        copy = RuleStore(folder / f"{kind}.duckdb")
        copy.import_packed(folder / kind)
        assert all_tables(copy) == before


@pytest.mark.parametrize("kind", ["packed", "parquet", "store"])
def test_a_merge_gives_what_one_import_of_both_would(examples, tmp_path, kind):
    other, both = RuleStore(tmp_path / "other"), RuleStore(tmp_path / "both")
    both.import_corpus(*EXAMPLES)
    for store in (other, both):
        store.import_corpus(*EXAMPLES[::-1][1:], EXAMPLES[2], swap_links=True, roots="any")
    path = other.path if kind == "store" else tmp_path / "out [*]"
    if kind != "store":
        other.export(path, kind)
    assert examples.import_packed(path) == [("en", 6)]
    assert all_tables(examples) == all_tables(both)
    with pytest.raises(RulestoreError, match="already"):
        examples.import_packed(path)


def test_parquet_carries_the_largest_counts_as_text(tmp_path):
    store = store_of(tmp_path / "s", [mirrored(f"h({'x d ' * 200})")])
    store.export(tmp_path / "out", "parquet")
    counts = pl.read_parquet(tmp_path / "out" / "packed_rules.parquet")["rule_count"]
    assert counts.to_list() == [str(2**200 + 200)]
    copy = RuleStore(tmp_path / "copy")
    copy.import_packed(tmp_path / "out")
    assert copy.stats() == store.stats()


def test_a_damaged_parquet_export_is_refused(examples, tmp_path):
    out, new = tmp_path / "out", RuleStore(tmp_path / "new")
    examples.export(out, "parquet")
    pl.read_parquet(out / "roots.parquet").tail(-1).write_parquet(out / "roots.parquet")
    with pytest.raises(InputError, match="damaged"):
        new.import_packed(out)
    shutil.copy(EXAMPLES[0], out / "roots.parquet")
    with pytest.raises(InputError, match=r"roots\.parquet: cannot be read"):
        new.import_packed(out)
    (out / "roots.parquet").unlink()
    with pytest.raises(InputError, match=r"roots\.parquet: .* missing"):
        new.import_packed(out)
    assert not new.path.exists()


def test_one_side_alone_is_not_taken_for_an_export(tmp_path):
    with pytest.raises(InputError, match="give both sides"):
        RuleStore(tmp_path / "s").import_packed(EXAMPLES[0])


def test_links_and_listed_rules(examples, tmp_path):
    examples.export(tmp_path / "links", "links")
    assert (tmp_path / "links").read_text() == EXAMPLES[2].read_text()

    examples.export(tmp_path / "rules.gz", "rules")
    lines = gzip.decompress((tmp_path / "rules.gz").read_bytes()).decode().splitlines()
    assert lines == [str(rule) for number in range(6) for rule in examples.unpack(number + 1)]

    examples.export(tmp_path / "full", "rules", constraints=True, lemma="gefallen", max_size=1)
    text = (tmp_path / "full").read_text("utf-8")
    assert text.count("rule(") == 1
    assert "cf(1, feature(1, 'Tense', 'Pres'))." in text
    assert "variable(0, X0)." in text


def test_too_many_rules_are_refused_with_their_number(tmp_path):
    store = store_of(tmp_path / "s", [mirrored(f"h({'x d ' * 40})")])
    with pytest.raises(LimitError, match=rf"{2**40 + 40:,} rules.*--max-size"):
        store.export(tmp_path / "out", "rules")
    assert not (tmp_path / "out").exists()
    store.export(tmp_path / "out", "rules", max_size=2)
    assert len((tmp_path / "out").read_text().splitlines()) == 1 + 40 + 40


@pytest.mark.parametrize("kind", ["packed", "rules", "links", "parquet"])
def test_nothing_is_overwritten_unasked(examples, tmp_path, kind):
    examples.export(tmp_path / "out", kind)
    with pytest.raises(RulestoreError, match="--overwrite"):
        examples.export(tmp_path / "out", kind)
    examples.export(tmp_path / "out", kind, overwrite=True)
    for precious in (examples.path, tmp_path):
        with pytest.raises(UsageError):
            examples.export(precious, kind, overwrite=True)
    assert set(tmp_path.iterdir()) == {examples.path, tmp_path / "out"}
