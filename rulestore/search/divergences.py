"""What parts of speech, relations and word order become. Each table is a request with keys."""

from collections.abc import Collection, Iterator
from itertools import pairwise

import polars as pl
import sqlalchemy as sa

from rulestore.packing import SIDES
from rulestore.runtime.choices import DivergenceKind
from rulestore.runtime.errors import StoreError
from rulestore.search import lookups, tables
from rulestore.search.queries import groups_query
from rulestore.search.running import require_word_order
from rulestore.search.scope import SearchScope
from rulestore.search.syntax import (
    UNDEFINED,
    UNLINKED,
    Clause,
    Dominance,
    EdgeClause,
    Field,
    Filter,
    Key,
    NodeClause,
    OrderKey,
    PathKey,
    Precedence,
    Request,
    Term,
    Test,
)
from rulestore.store import Reader

_X, _HEAD, _DEPENDENT = Term("X"), Term("H"), Term("D")
_LINKED_EDGE = EdgeClause(_HEAD, _DEPENDENT, name="e"), NodeClause(~_HEAD), NodeClause(~_DEPENDENT)


def divergence_table(
    store: Reader, scope: SearchScope, kind: DivergenceKind, subtypes: bool = False
) -> pl.DataFrame:
    """`source`, `target`, `count`, `share` and the `request` that finds the cell.

    The commonest rows come first, and within each its commonest cells.
    """
    part = "label" if subtypes else "1"
    cells = _cells(store, scope, kind, part)
    relations = sa.select(lookups.label_part(tables.relations.c.relation, part))
    known = set(tables.fetch(store, relations).to_series())
    requests = [
        str(_pos_request(a, b) if kind == "pos" else _edge_request(kind, a, b, part, known))
        for a, b in cells["source", "target"].iter_rows()
    ]
    total = pl.sum("count").over("source")
    return cells.with_columns(
        share=pl.col("count") / total, request=pl.Series(requests, dtype=pl.String)
    ).sort(total, "source", "count", "target", descending=[True, False, True, False])


def cell_request(table: pl.DataFrame, source: str, target: str) -> str:
    row = table.filter(source=source)
    if found := row.filter(target=target)["request"].to_list():
        return found[0]
    what, others = (f"cell {target!r} in the row {source!r}", row["target"])
    if row.is_empty():
        what, others = f"row {source!r}", table["source"].unique(maintain_order=True)
    raise StoreError(
        f"the table has no {what}; the commonest are {', '.join(others[:10]) or 'none'}"
    )


def _cells(store: Reader, scope: SearchScope, kind: DivergenceKind, part: str) -> pl.DataFrame:
    request = Request(_LINKED_EDGE)
    keys: list[Key] = [Field(Term("e"), part)]
    if kind == "pos":
        request, keys = Request((NodeClause(_X),)), [Field(_X, "upos"), Field(~_X, "upos")]
    elif kind == "relations":
        keys.append(PathKey(~_HEAD, ~_DEPENDENT, subtypes=part == "label"))
    else:
        for side in SIDES:
            require_word_order(store, scope, side, "--kind order")
        keys += [OrderKey((_HEAD, _DEPENDENT)), OrderKey((~_HEAD, ~_DEPENDENT))]
    groups = tables.fetch(store, groups_query(request, keys, scope))
    target = pl.nth(1)
    if kind == "order":
        is_kept = target == pl.nth(2).str.replace_all("~", "")
        target = pl.when(is_kept).then(pl.lit("kept")).otherwise(pl.lit("swapped"))
    return groups.group_by(source=pl.nth(0), target=target).agg(pl.sum("count"))


def _pos_request(source: str, target: str) -> Request:
    def having(term: Term, pos: str) -> NodeClause:
        test = Test("upos", negated=True) if pos == UNDEFINED else Test("upos", (pos,))
        return NodeClause(term, ((test,),))

    if target == UNLINKED:
        return Request((having(_X, source),), (Filter((NodeClause(~_X),), negated=True),))
    return Request((having(_X, source), having(~_X, target)))


def _edge_request(
    kind: DivergenceKind, source: str, target: str, part: str, relations: Collection[str]
) -> Request:
    def edge(head: Term, dependent: Term, relation: str) -> Clause:
        return EdgeClause(head, dependent, (Test(part, (relation,)),))

    first = edge(_HEAD, _DEPENDENT, source)
    if kind == "order":
        # An order is kept in two ways, and a request has no "or". So the other two are ruled out.
        forward = (~_HEAD, ~_DEPENDENT) if target == "swapped" else (~_DEPENDENT, ~_HEAD)
        other = (
            (Precedence(_HEAD, _DEPENDENT), Precedence(*forward)),
            (Precedence(_DEPENDENT, _HEAD), Precedence(*forward[::-1])),
        )
        return Request((first, *_LINKED_EDGE[1:]), tuple(Filter(c, negated=True) for c in other))
    steps = list(_steps(target, relations))
    nodes = [~_HEAD, *(Term(f"N{number}") for number in range(1, len(steps))), ~_DEPENDENT]
    path = (
        edge(*(ends[::-1] if is_up else ends), relation)
        for ends, (is_up, relation) in zip(pairwise(nodes), steps, strict=True)
    )
    # A name may be the same node as a ~X, so the request could go up and down one edge.
    filters = []
    for place, (above, below) in ((0, (~_HEAD, ~_DEPENDENT)), (-2, (~_DEPENDENT, ~_HEAD))):
        if len(steps) > 2:
            (first_rises, one), (second_rises, other_one) = steps[place], steps[place + 1]
            if first_rises and not second_rises and one == other_one:
                filters.append(Filter((Dominance(above, below),), negated=True))
    return Request((first, *path), tuple(filters))


def _steps(path: str, relations: Collection[str]) -> Iterator[tuple[bool, str]]:
    """Whether each goes up, and its relation, which may itself hold a + or a ^."""
    pieces: list[str] = []
    for piece in path.split("+"):
        pieces.append(piece)
        step = "+".join(pieces)
        if step in relations or step.removeprefix("^") in relations:
            is_up = step.startswith("^") and step[1:] in relations
            yield is_up, step[is_up:]
            pieces = []
    if pieces:
        yield False, "+".join(pieces)
