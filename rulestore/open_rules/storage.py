"""The selected rules in the store, where they stand as text that any client can read."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import NamedTuple

import polars as pl

from rulestore.open_rules.dictionary import baseline_dictionary
from rulestore.open_rules.grammar import Grammar
from rulestore.open_rules.notation import RatedRule, RuleSet, parse_sides, serialize_open_rule
from rulestore.open_rules.rules import Mention, TransferRule
from rulestore.open_rules.sections import Section
from rulestore.runtime.choices import SelectionSettings
from rulestore.runtime.errors import InputError, StoreError
from rulestore.runtime.reporting import log
from rulestore.store import Reader, Writer
from rulestore.structures import read_bundle, serialize_bundle

_RULE_SCHEMA = pl.Schema(
    {
        "source": pl.String,
        "target": pl.String,
        "ratio": pl.Float64,
        "specificity": pl.Int32,
        "error_removed": pl.Int32,
    }
)
_DEFAULT_SCHEMA = pl.Schema(dict.fromkeys(["lemma", "pos", "features"], pl.String))
#: In a query on `selection`: changes whenever the grammar does.
_STAMP = """
    md5(single_relations::VARCHAR || (
        SELECT coalesce(string_agg(source || ' -> ' || target, chr(10) ORDER BY rank), '')
        FROM selected_rules
    ) || (
        SELECT coalesce(string_agg([lemma, pos, features]::VARCHAR, chr(10) ORDER BY rank), '')
        FROM selected_defaults
    ))
"""
_LISTED = """
    SELECT s.*, c.both_pairs::BIGINT AS pairs, c.source_pairs::BIGINT AS source_pairs
    FROM selected_rules s LEFT JOIN rule_candidates c USING (source, target) ORDER BY s.rank
"""


class Selected(NamedTuple):
    fingerprint: str
    settings: SelectionSettings
    pairs: int
    dictionary: pl.DataFrame
    single_relations: list[str]
    defaults: list[Mention]
    candidates: pl.DataFrame
    baseline_error: int
    error: int


def save_selected(writer: Writer, selected: Selected, corpora: Sequence[str]) -> None:
    from rulestore.store.schema import learned_tables
    from rulestore.store.tables import replacing

    with replacing(writer, learned_tables("select")):
        _insert_selected(writer, selected, corpora)


def _insert_selected(writer: Writer, selected: Selected, corpora: Sequence[str]) -> None:
    _insert_defaults(writer, selected.defaults)
    writer.insert("baseline_dictionary", selected.dictionary)
    writer.insert("rule_candidates", selected.candidates)
    accepted = selected.candidates.filter(verdict="accepted").select(_RULE_SCHEMA.names())
    writer.insert("selected_rules", accepted.with_row_index("rank", 1))
    settings = asdict(selected.settings) | {
        "min_gain": selected.settings.gain_needed(selected.pairs)
    }
    writer.execute(
        "INSERT INTO selection VALUES (?, ?, NULL, ?, ?, ?, ?, ?)",
        [
            selected.fingerprint,
            selected.single_relations,
            json.dumps(settings),
            selected.pairs,
            selected.baseline_error,
            selected.error,
            list(corpora) or None,
        ],
    )
    writer.execute(f"UPDATE selection SET rules_stamp = {_STAMP}")


def _insert_defaults(writer: Writer, defaults: Sequence[Mention]) -> None:
    rows = [(lemma, pos, serialize_bundle(features)) for lemma, pos, features in defaults]
    frame = pl.DataFrame(rows, _DEFAULT_SCHEMA, orient="row")
    writer.insert("selected_defaults", frame.with_row_index("rank", 1))


def save_edited(writer: Writer, rule_set: RuleSet) -> None:
    """A rule that `select` once tried gets its figures back, unless the file gives a new ratio."""
    from rulestore.store.checksums import record_tables
    from rulestore.store.schema import selection as tables

    changed = [tables.selection, tables.selected_rules, tables.selected_defaults]
    if not _is_selected(writer):
        changed.append(tables.baseline_dictionary)
        writer.insert("baseline_dictionary", baseline_dictionary(writer))
        writer.execute(
            "INSERT INTO selection (fingerprint, single_relations) VALUES (?, [])",
            [writer.fingerprint()],
        )
    # The first release spelled its rules with other variables.
    accepted = "SELECT rank, source, target FROM rule_candidates WHERE verdict = 'accepted'"
    spelled = {_parsed(writer, *row): row[1:] for row in writer.rows(accepted)}
    rows = [
        (*(spelled.get(rule) or serialize_open_rule(rule)), ratio, rule.specificity, None)
        for rule, ratio, _ in rule_set.rules
    ]
    edited = pl.DataFrame(rows, _RULE_SCHEMA, orient="row").with_row_index("rank", 1)
    writer.execute("DELETE FROM selected_rules; DELETE FROM selected_defaults")
    _insert_defaults(writer, rule_set.defaults)
    with writer.lending(edited=edited):
        writer.execute(
            """
            INSERT INTO selected_rules
            SELECT e.rank, source, target,
                   if(abs(e.ratio - c.ratio) > 0.01, e.ratio, coalesce(c.ratio, e.ratio)),
                   e.specificity, c.error_removed
            FROM edited e LEFT JOIN rule_candidates c USING (source, target) ORDER BY e.rank
            """
        )
    writer.execute("UPDATE selection SET single_relations = ?", [list(rule_set.single_relations)])
    record_tables(writer, changed)


def refuse_if_edited(store: Reader) -> None:
    """Raise if the rules are other than `select` left them, by an import or through SQL."""
    if store.value(f"SELECT rules_stamp IS DISTINCT FROM {_STAMP} FROM selection"):
        raise StoreError(
            f"{store.path}: the selected rules were edited; save them with "
            "`rulestore export-selected`, then give --replace"
        )


def _require_selection(store: Reader) -> None:
    if not _is_selected(store):
        raise StoreError(f"{store.path} has no selected rules: run `rulestore select`")
    fingerprint, corpora = store.rows("SELECT fingerprint, corpora FROM selection")[0]
    if fingerprint != store.fingerprint(corpora):
        log.warning(
            "%s: the corpora have changed since the rules were selected; "
            "`rulestore select` would bring them up to date",
            store.path,
        )


def list_rules(store: Reader, limit: int) -> pl.DataFrame:
    """A limit of 0 is none. A rule of the user's own is counted now."""
    _require_selection(store)
    rules = _first(store.frame(_LISTED), limit)
    if len(uncounted := rules["pairs"].is_null().arg_true()):
        from rulestore.open_rules.entries.coding import Symbols
        from rulestore.open_rules.entries.rule_counts import count_rules

        own = [
            _parsed(store, *row) for row in rules[uncounted, ["rank", "source", "target"]].rows()
        ]
        counts = count_rules(store, Symbols(store), own)
        rules = rules.with_columns(
            rules[name].scatter(uncounted, counts[:, column])
            for column, name in enumerate(["pairs", "source_pairs"])
        )
    return rules.with_columns(precision=pl.col("pairs") / pl.col("source_pairs").clip(1))


def list_defaults(store: Reader, limit: int) -> pl.DataFrame:
    _require_selection(store)
    return _first(store.frame("FROM selected_defaults ORDER BY rank"), limit)


def _first(rows: pl.DataFrame, limit: int) -> pl.DataFrame:
    return rows.head(min(limit, rows.height) or rows.height)


def load_rules(store: Reader) -> RuleSet:
    _require_selection(store)
    rules = store.rows(
        "SELECT rank, source, target, ratio, error_removed FROM selected_rules ORDER BY rank"
    )
    defaults = store.rows("SELECT lemma, pos, features FROM selected_defaults ORDER BY rank")
    return RuleSet(
        [RatedRule(_parsed(store, *row[:3]), *row[3:]) for row in rules],
        store.value("SELECT single_relations FROM selection"),
        [Mention(lemma, pos, read_bundle(features)) for lemma, pos, features in defaults],
    )


def _parsed(store: Reader, rank: int, source: str, target: str) -> TransferRule:
    try:
        return parse_sides(Section("", source, "", 1), Section("", target, "", 1))
    except InputError as error:
        raise StoreError(f"{store.path}: selected rule {rank}: {error.cause}") from error


def rule_problems(store: Reader) -> Iterator[str]:
    """The rules may be edited through SQL, so their checksum says nothing."""
    try:
        if _is_selected(store):
            load_rules(store)
    except StoreError as error:
        yield str(error).removeprefix(f"{store.path}: ")


def load_grammar(store: Reader, *, rules: bool = True) -> Grammar:
    """The selected rules and their dictionary, or the dictionary alone, which any store has."""
    if rules:
        rule_set = load_rules(store)
    elif _is_selected(store):
        _require_selection(store)
        rule_set = RuleSet([], [])
    else:
        return Grammar(baseline_dictionary(store), RuleSet([], []))
    return Grammar(store.frame("FROM baseline_dictionary"), rule_set)


def _is_selected(store: Reader) -> bool:
    return bool(store.value("SELECT count(*) FROM selection"))
