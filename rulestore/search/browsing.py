"""One screen of a request's answer: its totals, its groups and some matches, from one query."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from rulestore.packing import SIDES
from rulestore.search import syntax, tables
from rulestore.search.concordance import Stretch, marked, with_marks
from rulestore.search.queries import keyed_query
from rulestore.search.running import Search
from rulestore.store import sentences


class Totals(NamedTuple):
    matches: int
    pairs: int


class Screen(NamedTuple):
    whole: Totals
    #: Of the matches that have the chosen values.
    chosen: Totals
    #: A column for each key, then `count`, `pairs` and `share`. Only the commonest.
    groups: pl.DataFrame
    group_count: int
    #: A pair's id, and a node for each name.
    matches: list[list[int]]


class Line(NamedTuple):
    """A match in a concordance. Each of the lists has the source side, then the target side."""

    packed_rule_id: int
    sentences: list[list[Stretch]]
    #: The names of each marked node.
    marks: list[dict[int, list[str]]]


def browse(
    search: Search, values: Mapping[int, str], most_groups: int, offset: int, limit: int
) -> Screen:
    """`values` choose among the matches, each by the place of its key."""
    search.refuse_if_vast()
    keyed, parameters = tables.prepared(keyed_query(search.request, search.keys, search.scope))
    keys = [f"key_{place}" for place in range(len(search.keys))]
    match = ", ".join(["pair", *(f"node_{place}" for place in range(len(search.names)))])
    corpus = [key for key, own in zip(keys, search.keys, strict=True) if str(own) == "corpus"]
    chosen = " AND ".join(["true", *(f"{keys[place]} = ?" for place in values)])
    by = ", ".join(keys) or "true::BOOLEAN"
    whole, own, group_count, groups, matches = search.store.rows(
        f"""
        WITH keyed AS MATERIALIZED ({keyed}),
        chosen AS NOT MATERIALIZED (FROM keyed WHERE {chosen}),
        groups AS MATERIALIZED (
            SELECT [{", ".join(keys)}]::VARCHAR[] AS keys, count(*) AS n,
                   count(DISTINCT pair) AS pairs,
                   n / sum(n) OVER ({"PARTITION BY " * len(corpus)}{"".join(corpus)}) AS share
            FROM keyed WHERE {bool(keys)} GROUP BY {by}
        )
        SELECT (SELECT (count(*), count(DISTINCT pair)) FROM keyed),
               (SELECT (count(*), count(DISTINCT pair)) FROM chosen WHERE {bool(values)}),
               (SELECT count(*) FROM groups),
               (SELECT list((keys, n, pairs, share) ORDER BY n DESC, keys)
                FROM (FROM groups ORDER BY n DESC, keys LIMIT {most_groups:d})),
               (SELECT list([{match}] ORDER BY {match})
                FROM (FROM chosen ORDER BY {match} LIMIT {limit:d} OFFSET {offset:d}))
        """,
        [*parameters, *values.values()],
    )[0]
    schema = {
        **dict.fromkeys(map(str, search.keys), pl.String),
        **{"count": pl.Int64, "pairs": pl.Int64, "share": pl.Float64},
    }
    frame = pl.DataFrame([(*row[0], *row[1:]) for row in groups or ()], schema, orient="row")
    search.explain(frame if keys else None, is_empty=not whole[0])
    return Screen(
        Totals(*whole), Totals(*own if values else whole), frame, group_count, matches or []
    )


def lines(search: Search, matches: Sequence[Sequence[int]]) -> list[Line]:
    found = with_marks(search.store, search.scope, search.names, matches)
    return [
        Line(
            match[0],
            [written[side].stretches(marks[side]) for side in SIDES],
            [marks[side] for side in SIDES],
        )
        for match, (_, written, marks) in zip(matches, found, strict=True)
    ]


def match_table(search: Search, matches: Sequence[Sequence[int]]) -> pl.DataFrame:
    """With the columns of `Search.matches`."""
    ids = pl.Series("packed_rule_id", [match[0] for match in matches], pl.Int32)
    texts = sentences(search.store, ids.to_numpy()).select(
        "packed_rule_id",
        "corpus",
        **{
            f"{side}_{part}": f"{search.scope.stored(side)}_{part}"
            for part in ("id", "text")
            for side in SIDES
        },
    )
    nodes = [dict(zip(search.names, match[1:], strict=True)) for match in matches]
    return (
        ids.to_frame()
        .join(texts, on="packed_rule_id", maintain_order="left")
        .with_columns(
            nodes=pl.Series(nodes, dtype=pl.Struct(dict.fromkeys(search.names, pl.Int16)))
        )
        .hstack(marked(search.store, search.scope, search.names, matches, None))
    )


def narrowed(search: Search, values: Mapping[int, str]) -> syntax.Request | None:
    """A request for just the matches with these values, if clauses can say what the keys do."""
    pattern, filters = list(search.request.pattern), list(search.request.filters)
    for place, value in values.items():
        match search.keys[place]:
            case syntax.Field(term, attribute) if term.name in search.names:
                if value == syntax.UNLINKED:
                    filters.append(syntax.Filter((syntax.NodeClause(term),), negated=True))
                    continue
                is_absent = value == syntax.UNDEFINED
                test = syntax.Test(attribute, () if is_absent else (value,), is_absent)
                pattern.append(syntax.NodeClause(term, ((test,),)))
            case syntax.OrderKey(terms) if set(value.split(" << ")) == set(map(str, terms)):
                ordered = sorted(terms, key=lambda term: value.split(" << ").index(str(term)))
                pattern += map(syntax.Precedence, ordered, ordered[1:])
            case _:
                return None
    return syntax.Request(tuple(pattern), tuple(filters))
