"""Open rules in the store's tables, and in a text file."""

from collections.abc import Iterator, Sequence

from rulestore.formats import read_lines
from rulestore.formats.text import display_name
from rulestore.open_rules.entries.inducing import CountedRule, induce_rules
from rulestore.open_rules.entries.rows import about_first_word, as_rule_rows, rule_rows
from rulestore.open_rules.notation import parse_open_rules
from rulestore.open_rules.requests import count_rule
from rulestore.open_rules.rules import TransferRule
from rulestore.runtime.errors import StoreError
from rulestore.runtime.files import StrPath
from rulestore.runtime.reporting import log, progress
from rulestore.search.scope import SearchScope
from rulestore.store import Database, Reader, list_corpora
from rulestore.store.open_rules import replace_listed
from rulestore.store.schema import learned_tables
from rulestore.store.tables import replacing


def induce(
    database: Database,
    store: Reader,
    listed: Sequence[TransferRule] | None,
    scheduler: str | None = None,
) -> int:
    """Stores the rules that recur in `store`, or else just the listed ones. Returns how many."""
    fingerprint = store.fingerprint()
    if scheduler is None:
        rules, described = induce_rules(database, store), None
    else:
        from rulestore.open_rules.entries.on_cluster import induce_on_cluster

        rules, described = induce_on_cluster(database, store, scheduler)
    if listed is not None:
        rules = list(_counted(database, store, listed, {each.rule: each for each in rules}))
        described = None
    rows = rule_rows(rules) if described is None else as_rule_rows(described)
    with database.writing() as writer, replacing(writer, learned_tables("induce")):
        writer.execute(
            "INSERT INTO induction VALUES (?, ?)", [fingerprint, list(store.corpora) or None]
        )
        replace_listed(writer, *rows)
    return len(rules)


def rule_file(store: Reader) -> Iterator[str]:
    if not store.rows("FROM induction"):
        raise StoreError(f"{store.path} has no open rules: run `rulestore induce {store.path}`")
    if store.value("SELECT bool_or(stale) FROM open_rules WHERE listed"):
        log.warning("these open rules are stale; `rulestore induce` would count them again")
    rows = store.rows(
        "SELECT pairs, source_pairs, lhs, rhs FROM open_rules WHERE listed "
        "ORDER BY source_lemma, pairs DESC, lhs, rhs"
    )
    return ("# {:,} of {:,} pairs\n{} -> {}\n".format(*row) for row in rows)


def read_rule_file(path: StrPath, encoding: str | None) -> list[TransferRule]:
    return parse_open_rules(read_lines(path, encoding), display_name(path))


def _counted(
    database: Database,
    store: Reader,
    rules: Sequence[TransferRule],
    induced: dict[TransferRule, CountedRule],
) -> Iterator[CountedRule]:
    """Inducing all rules is far quicker than running each one's request."""
    scope = SearchScope(tuple(list_corpora(store)), min_confidence=store.min_confidence)
    with progress("Counting", len(rules)) as advance:
        for rule in rules:
            if rule not in induced:
                induced[rule] = about_first_word(rule, *count_rule(database, scope, rule))
            yield induced[rule]
            advance(1)
