"""What parts of speech, relations and word order become. Each cell comes with its request."""

from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise

import polars as pl
import sqlalchemy as sa

from rulestore.packing import SIDES
from rulestore.runtime.choices import DivergenceKind
from rulestore.runtime.errors import StoreError
from rulestore.search import lookups, tables
from rulestore.search.divergence_cells import edge_cells, pos_cells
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
_LINKED_ENDS = NodeClause(~_HEAD), NodeClause(~_DEPENDENT)


def divergence_table(
    store: Reader, scope: SearchScope, kind: DivergenceKind, subtypes: bool = False
) -> pl.DataFrame:
    """`divergence_counts`, with the `request` that finds each cell."""
    cells = divergence_counts(store, scope, kind, subtypes)
    requests = cell_requests(store, kind, subtypes, cells["source", "target"].iter_rows())
    return cells.with_columns(request=pl.Series(requests, dtype=pl.String))


def divergence_counts(
    store: Reader, scope: SearchScope, kind: DivergenceKind, subtypes: bool = False
) -> pl.DataFrame:
    """`source`, `target`, `count` and `share`.

    The commonest rows come first, and within each its commonest cells.
    """
    total = pl.sum("count").over("source")
    return (
        _cells(store, scope, kind, _part(subtypes))
        .with_columns(share=pl.col("count") / total)
        .sort(total, "source", "count", "target", descending=[True, False, True, False])
    )


def cell_requests(
    store: Reader, kind: DivergenceKind, subtypes: bool, cells: Iterable[tuple[str, str]]
) -> list[str]:
    part = _part(subtypes)
    relations = sa.select(lookups.label_part(tables.relations.c.relation, part))
    known = set(tables.fetch(store, relations).to_series())
    return [
        str(_pos_request(a, b) if kind == "pos" else _edge_request(kind, a, b, part, known))
        for a, b in cells
    ]


def row_request(kind: DivergenceKind, subtypes: bool, source: str) -> tuple[str, list[str]]:
    """The request that finds a whole row, and the keys that tell its cells apart."""
    if kind == "pos":
        return str(Request((_having(_X, source),))), [str(Field(~_X, "upos"))]
    edge = EdgeClause(_HEAD, _DEPENDENT, (Test(_part(subtypes), (source,)),))
    keys: list[Key] = [PathKey(~_HEAD, ~_DEPENDENT)]
    if kind == "order":
        keys = [OrderKey((_HEAD, _DEPENDENT)), OrderKey((~_HEAD, ~_DEPENDENT))]
    return str(Request((edge, *_LINKED_ENDS))), list(map(str, keys))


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


def _part(subtypes: bool) -> str:
    return "label" if subtypes else "1"


def _cells(store: Reader, scope: SearchScope, kind: DivergenceKind, part: str) -> pl.DataFrame:
    if kind == "pos":
        return pos_cells(store, scope)
    if kind == "order":
        for side in SIDES:
            require_word_order(store, scope, side, "--kind order")
    return edge_cells(store, scope, part, order=kind == "order")


def _having(term: Term, pos: str) -> NodeClause:
    test = Test("upos", negated=True) if pos == UNDEFINED else Test("upos", (pos,))
    return NodeClause(term, ((test,),))


def _pos_request(source: str, target: str) -> Request:
    if target == UNLINKED:
        return Request((_having(_X, source),), (Filter((NodeClause(~_X),), negated=True),))
    return Request((_having(_X, source), _having(~_X, target)))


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
        return Request((first, *_LINKED_ENDS), tuple(Filter(c, negated=True) for c in other))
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
