"""Open rules as the rows of `open_rules` and `open_rule_nodes`."""

from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from rulestore.open_rules.entries.inducing import CountedRule
from rulestore.open_rules.notation import serialize_open_rule
from rulestore.open_rules.requests import request_of
from rulestore.open_rules.rules import NO_PARTNER, TransferRule
from rulestore.packing import SIDES
from rulestore.store.open_rules import Describe
from rulestore.structures import TOP, serialize_bundle

_RULE_SCHEMA = pl.Schema(
    {
        **dict.fromkeys(["lhs", "rhs", "source_lemma", "target_lemma"], pl.String),
        **dict.fromkeys(["pairs", "source_pairs"], pl.Int32),
    }
)
_NODE_SCHEMA = pl.Schema(
    {
        "rule": pl.Int64,
        "side": pl.String,
        **dict.fromkeys(["node", "head", "partner"], pl.Int16),
        **dict.fromkeys(["relation", "lemma", "pos", "features"], pl.String),
    }
)


def about_first_word(rule: TransferRule, pairs: int, source_pairs: int) -> CountedRule:
    """A rule that a user wrote is filed under the first lemma of each side."""
    source, target = (
        next(filter(None, (each.lemma for each in side.mentions)), None) for side in rule[:2]
    )
    return CountedRule(rule, source, target, pairs, source_pairs)


def rule_rows(counted: Sequence[CountedRule]) -> tuple[pl.DataFrame, Describe]:
    rows = [(*serialize_open_rule(each.rule), *each[1:]) for each in counted]
    rules = {row[:2]: each.rule for row, each in zip(rows, counted, strict=True)}
    return (
        pl.DataFrame(rows, _RULE_SCHEMA, orient="row"),
        lambda new: described(new, map(rules.__getitem__, new["lhs", "rhs"].iter_rows())),
    )


def described_rows(counted: Sequence[CountedRule]) -> pl.DataFrame:
    """`rule_rows` with all the work done, as another process can do it."""
    rows, describe = rule_rows(counted)
    return describe(rows)


def as_rule_rows(rows: pl.DataFrame) -> tuple[pl.DataFrame, Describe]:
    """What `rule_rows` gives, from `described_rows`."""
    about = rows["lhs", "rhs", "request", "nodes"].unique(["lhs", "rhs"])
    return rows[_RULE_SCHEMA.names()], lambda new: new.drop("request", strict=False).join(
        about, ["lhs", "rhs"], maintain_order="left"
    )


def described(rows: pl.DataFrame, rules: Iterable[TransferRule]) -> pl.DataFrame:
    """With the request and the nodes of each row's rule."""
    requests, nodes = [], []
    for number, rule in enumerate(rules):
        requests.append(str(request_of(rule)))
        nodes += [(number, *node) for node in _nodes(rule)]
    listed = (
        pl.DataFrame(nodes, _NODE_SCHEMA, orient="row")
        .group_by("rule", maintain_order=True)
        .agg(nodes=pl.struct(pl.exclude("rule")))
    )
    return rows.with_columns(pl.Series("request", requests, pl.String), listed["nodes"])


def _nodes(rule: TransferRule) -> Iterator[tuple[object, ...]]:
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
