"""The selected rules in the store, where they stand as text that any client can read."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict

import polars as pl

from rulestore.open_rules.dictionary import baseline_dictionary
from rulestore.open_rules.grammar import Grammar
from rulestore.open_rules.induction import Induced
from rulestore.open_rules.notation import RatedRule, RuleSet, parse_sides, serialize_rule
from rulestore.open_rules.sections import Section
from rulestore.runtime.errors import InputError, StoreError
from rulestore.runtime.reporting import log
from rulestore.store import Reader, Writer

_RULE_SCHEMA = pl.Schema(
    {
        "source": pl.String,
        "target": pl.String,
        "ratio": pl.Float64,
        "specificity": pl.Int32,
        "error_removed": pl.Int32,
    }
)
#: In a query on `selection`: changes whenever the grammar does.
_STAMP = """
    md5(single_relations::VARCHAR || (
        SELECT coalesce(string_agg(source || ' -> ' || target, chr(10) ORDER BY rank), '')
        FROM selected_rules
    ))
"""


def save_induced(writer: Writer, induced: Induced, corpora: Sequence[str]) -> None:
    from rulestore.store.schema import learned_tables
    from rulestore.store.tables import replacing

    with replacing(writer, learned_tables("select")):
        _insert_induced(writer, induced, corpora)


def _insert_induced(writer: Writer, induced: Induced, corpora: Sequence[str]) -> None:
    writer.insert("baseline_dictionary", induced.dictionary)
    writer.insert("rule_candidates", induced.candidates)
    accepted = induced.candidates.filter(verdict="accepted").select(_RULE_SCHEMA.names())
    writer.insert("selected_rules", accepted.with_row_index("rank", 1))
    settings = asdict(induced.settings) | {"min_gain": induced.settings.gain_needed(induced.pairs)}
    writer.execute(
        "INSERT INTO selection VALUES (?, ?, NULL, ?, ?, ?, ?, ?)",
        [
            induced.fingerprint,
            induced.single_relations,
            json.dumps(settings),
            induced.pairs,
            induced.baseline_error,
            induced.error,
            list(corpora) or None,
        ],
    )
    writer.execute(f"UPDATE selection SET rules_stamp = {_STAMP}")


def save_edited(writer: Writer, rule_set: RuleSet) -> None:
    """A rule that `select` once tried gets its figures back, unless the file gives a new ratio."""
    from rulestore.store.checksums import record_tables
    from rulestore.store.schema import selection as tables

    changed = [tables.selection, tables.selected_rules]
    if not _is_selected(writer):
        changed.append(tables.baseline_dictionary)
        writer.insert("baseline_dictionary", baseline_dictionary(writer))
        writer.execute(
            "INSERT INTO selection (fingerprint, single_relations) VALUES (?, [])",
            [writer.fingerprint()],
        )
    rows = [
        (*serialize_rule(rule), ratio, rule.specificity, None) for rule, ratio, _ in rule_set.rules
    ]
    edited = pl.DataFrame(rows, _RULE_SCHEMA, orient="row").with_row_index("rank", 1)
    writer.execute("DELETE FROM selected_rules")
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
    """A limit of 0 is none."""
    _require_selection(store)
    rules = store.frame("FROM selected_rules ORDER BY rank")
    return rules.head(min(limit, rules.height) or rules.height)


def load_rules(store: Reader) -> RuleSet:
    _require_selection(store)
    rules = []
    for rank, source, target, *figures in store.rows(
        "SELECT rank, source, target, ratio, error_removed FROM selected_rules ORDER BY rank"
    ):
        try:
            rule = parse_sides(Section("", source, "", 1), Section("", target, "", 1))
        except InputError as error:
            raise StoreError(f"{store.path}: selected rule {rank}: {error.cause}") from error
        rules.append(RatedRule(rule, *figures))
    return RuleSet(rules, store.value("SELECT single_relations FROM selection"))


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
