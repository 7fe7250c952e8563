"""Open rules in the store's tables, and in a text file."""

from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from rulestore.formats import read_lines
from rulestore.formats.text import display_name
from rulestore.open_rules.entries.entry import rule_frame
from rulestore.open_rules.entries.inducing import CountedRule, induce_rules
from rulestore.open_rules.notation import read_open_rule
from rulestore.open_rules.requests import count_rule
from rulestore.open_rules.rules import NO_PARTNER, TransferRule
from rulestore.packing import SIDES
from rulestore.runtime.errors import InputError, StoreError
from rulestore.runtime.files import StrPath
from rulestore.runtime.reporting import log, progress
from rulestore.search.scope import SearchScope
from rulestore.store import Database, Reader, list_corpora
from rulestore.store.schema import learned_tables
from rulestore.store.tables import replacing
from rulestore.structures import TOP, serialize_bundle

_NODE_SCHEMA = pl.Schema(
    {
        "open_rule_id": pl.Int32,
        "side": pl.String,
        **dict.fromkeys(["node", "head", "partner"], pl.Int16),
        **dict.fromkeys(["relation", "lemma", "pos", "features"], pl.String),
    }
)


def induce(
    database: Database,
    store: Reader,
    listed: Sequence[TransferRule] | None,
    scheduler: str | None = None,
) -> int:
    """Stores the rules that recur in `store`, or else just the listed ones. Returns how many."""
    fingerprint = store.fingerprint()
    if scheduler is None:
        rules = induce_rules(database, store)
    else:
        from rulestore.open_rules.entries.on_cluster import induce_on_cluster

        rules = induce_on_cluster(database, store, scheduler)
    if listed is not None:
        rules = list(_counted(database, store, listed, {each.rule: each for each in rules}))
    index = rule_frame([(each.rule, each.pairs, each.source_pairs) for each in rules])
    index = index.drop("precision").with_row_index("open_rule_id", 1)
    index = index.with_columns(
        pl.Series("source_lemma", [each.source_lemma for each in rules], pl.String),
        pl.Series("target_lemma", [each.target_lemma for each in rules], pl.String),
        origin=pl.lit("induced"),
    )
    nodes = [(number, *row) for number, each in enumerate(rules, 1) for row in _nodes(each.rule)]
    with database.writing() as writer, replacing(writer, learned_tables("induce")):
        writer.execute(
            "INSERT INTO induction VALUES (?, ?)", [fingerprint, list(store.corpora) or None]
        )
        writer.insert("open_rule_index", index)
        writer.insert("open_rule_nodes", pl.DataFrame(nodes, _NODE_SCHEMA, orient="row"))
    return len(rules)


def rule_file(store: Reader) -> Iterator[str]:
    if not store.rows("FROM induction"):
        raise StoreError(f"{store.path} has no open rules: run `rulestore induce {store.path}`")
    if store.value("SELECT stale FROM open_rules LIMIT 1"):
        log.warning("these open rules are stale; `rulestore induce` would count them again")
    rows = store.rows("SELECT pairs, source_pairs, lhs, rhs FROM open_rules ORDER BY open_rule_id")
    return ("# {:,} of {:,} pairs\n{} -> {}\n".format(*row) for row in rows)


def read_rule_file(path: StrPath, encoding: str | None) -> list[TransferRule]:
    """A rule on each line. Those that start with # are comments."""
    rules = [
        read_open_rule(line, display_name(path), number)
        for number, line in enumerate(read_lines(path, encoding), 1)
        if line.strip()[:1] not in "#"
    ]
    if not rules:
        raise InputError("the file holds no rule", display_name(path))
    return list({rule.identity(): rule for rule in rules}.values())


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
                source, target = (
                    next(filter(None, (m.lemma for m in side.mentions)), None) for side in rule[:2]
                )
                induced[rule] = CountedRule(
                    rule, source, target, *count_rule(database, scope, rule)
                )
            yield induced[rule]
            advance(1)


def _nodes(rule: TransferRule) -> Iterable[tuple[object, ...]]:
    forth = {source: target for target, source in enumerate(rule.partners) if source != NO_PARTNER}
    back = {target: source for source, target in forth.items()}
    for side, pattern, partners in zip(SIDES, rule[:2], (forth, back), strict=True):
        for node, (head, relation, mention) in enumerate(zip(*pattern, strict=True)):
            place = (
                (node, None, partners.get(node), None)
                if head == TOP
                else (node, head, partners.get(node), relation)
            )
            yield side, *place, mention.lemma, mention.pos, serialize_bundle(mention.features)
