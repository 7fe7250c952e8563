"""A request as one SQLAlchemy Core query: of its matches, their number, or their groups."""

from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from rulestore.packing import SIDES
from rulestore.search import tables
from rulestore.search.compiler import Compiler, MatchTable
from rulestore.search.keys import KeyJoins
from rulestore.search.scope import SearchScope
from rulestore.search.syntax import CorpusKey, Key, Request
from rulestore.search.tables import Column, Query
from rulestore.store.subsets import CONFIDENCE_STEPS

#: In choosing an example, this much less confidence weighs as one word more.
_DOUBT_PER_WORD = CONFIDENCE_STEPS // 20


class Sample(NamedTuple):
    size: int
    seed: int = 0


def matches_query(request: Request, scope: SearchScope, sample: Sample | None = None) -> Query:
    """`packed_rule_id`, and a node number for each name of the pattern, in that order."""
    found = _matches(Compiler(request, scope), sample)
    nodes = found.nodes()
    # Names that differ only in case would be one name in SQL.
    columns = (node.label(f"node_{n}_{name}") for n, (name, node) in enumerate(nodes.items(), 1))
    listed = sa.select(found.pair.label("packed_rule_id"), *columns)
    return listed.order_by(found.pair, *nodes.values())


def listing_query(
    request: Request, scope: SearchScope, sample: Sample | None = None, limit: int | None = None
) -> Query:
    """The matches, each with its `corpus`, and its two sentences' ids and texts."""
    listed = matches_query(request, scope, sample).limit(limit).cte("listed")
    pair, *nodes = listed.c
    pairs, corpora = tables.pairs.c, tables.corpora.c
    sentences = (
        pairs[f"{scope.stored(side)}_{part}"].label(f"{side}_{part}")
        for part in ("id", "text")
        for side in SIDES
    )
    return (
        sa.select(pair, corpora.name.label("corpus"), *sentences, *nodes)
        .where(pairs.packed_rule_id == pair, pairs.corpus_id == corpora.corpus_id)
        .order_by(pair, *nodes)
    )


def count_query(request: Request, scope: SearchScope, sample: Sample | None = None) -> Query:
    """`count` and `pairs`."""
    return sa.select(*_totals(_matches(Compiler(request, scope), sample).pair))


def groups_query(
    request: Request,
    keys: Sequence[Key],
    scope: SearchScope,
    sample: Sample | None = None,
    *,
    examples: bool = False,
) -> Query:
    """`key_1` and so on, `count`, `pairs` and `share`, commonest first.

    An `example` is a list of what `matches_query` gives for one match of the group.
    """
    compiler = Compiler(request, scope)
    found = _matches(compiler, sample)
    joins = KeyJoins(compiler, found)
    values = [joins.value(key).label(f"key_{number}") for number, key in enumerate(keys, 1)]
    match = [found.pair, *found.nodes().values()]
    about = [sa.func.list_value(*match).label("example"), _rank(match, joins).label("rank")]
    keyed = sa.select(*values, found.pair, *about * examples).select_from(joins.table)
    rows = keyed.subquery("keyed").c
    by = list(rows)[: len(keys)]
    count, pairs = _totals(rows.pair)
    corpus = [value for key, value in zip(keys, by, strict=True) if isinstance(key, CorpusKey)]
    whole = sa.func.sum(sa.func.count()).over(partition_by=corpus or None)
    columns = [*by, count, pairs, sa.func.count().op("/")(whole).label("share")]
    if examples:
        columns.append(sa.func.arg_min(rows.example, rows.rank).label("example"))
    return sa.select(*columns).group_by(*by).order_by(sa.func.count().desc(), *by)


def keyed_query(request: Request, keys: Sequence[Key], scope: SearchScope) -> Query:
    """Each match's `pair`, then `node_0` and `key_0` and so on, in no order."""
    compiler = Compiler(request, scope)
    found = compiler.matches()
    joins = KeyJoins(compiler, found)
    values = [joins.value(key).label(f"key_{place}") for place, key in enumerate(keys)]
    nodes = (node.label(f"node_{place}") for place, node in enumerate(found.nodes().values()))
    return sa.select(found.pair.label("pair"), *nodes, *values).select_from(joins.table)


def _matches(compiler: Compiler, sample: Sample | None) -> MatchTable:
    found = compiler.matches()
    if sample is None:
        return found
    # A hash, unlike DuckDB's own sampling, does not depend on how the work falls among threads.
    match = [found.pair, *found.nodes().values()]
    seed = sa.func.hash(str(sample.seed))
    lot = sa.func.hash(sa.func.xor(sa.func.hash(*match), seed))
    return found.staged("drawn", sa.select().order_by(lot, *match).limit(min(sample.size, 2**61)))


def _totals(pair: Column) -> tuple[sa.Label[int], sa.Label[int]]:
    return sa.func.count().label("count"), sa.func.count(pair.distinct()).label("pairs")


def _rank(match: Sequence[Column], joins: KeyJoins) -> Column:
    """Least for a match with sure links and with words close together. A hash breaks ties."""
    span: Column = sa.literal(0)
    for is_target in (False, True):
        nodes = [row["node"] for row in joins.rows.values() if ("partner" in row) == is_target]
        if len(nodes) > 1:
            span += sa.func.coalesce(sa.func.greatest(*nodes) - sa.func.least(*nodes), 0)
    for row in joins.rows.values():
        if "confidence" in row:
            span += sa.func.coalesce(CONFIDENCE_STEPS - row["confidence"], 0).op("//")(
                _DOUBT_PER_WORD
            )
    tie = sa.cast(sa.func.hash(*match).op(">>")(24), sa.BigInteger)
    return sa.cast(span, sa.BigInteger) * 2**40 + tie
