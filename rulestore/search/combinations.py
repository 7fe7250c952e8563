"""How many combinations of nodes a request may have to try, counted without trying them.

Sums along the ties of a block's spanning forest, from the leaves up, cost a few scans. A dead end
counts as one way, since it is tried too.
"""

from collections import Counter
from collections.abc import Iterator

import sqlalchemy as sa

from rulestore.search import syntax
from rulestore.search.blocks import Block, Join
from rulestore.search.compiler import Compiler
from rulestore.search.syntax import Dominance, EdgeClause, Term, terms_of
from rulestore.search.tables import Column, Query


def combination_queries(compiler: Compiler) -> Iterator[Query]:
    """One for the pattern, and one for it with each filter, where the number could be vast."""
    pattern = compiler.pattern
    extended = (Block(pattern.clauses + each.clauses, each.sides) for each in compiler.filters)
    own = pattern.joins()
    blocks = [(pattern, own)]
    blocks += ((block, own + block.joins(pattern.terms())) for block in extended)
    for block, joins in blocks:
        if _may_multiply(joins) and (block is pattern or len(joins) > len(own)):
            yield _combinations(compiler, block, joins)


def _may_multiply(joins: list[Join]) -> bool:
    """Up to the square of a sentence's length, trying costs no more than counting would."""
    edges = [join.clause for join in joins if isinstance(join.clause, EdgeClause)]
    labels = Counter((edge.head, edge.label) for edge in edges)
    loose = sum(labels[edge.head, edge.label] > 1 or not _is_one_relation(edge) for edge in edges)
    far = sum(not join.origin or isinstance(join.clause, Dominance) for join in joins[1:])
    return 2 * far + loose > 2


def _is_one_relation(edge: EdgeClause) -> bool:
    match edge.label:
        case [syntax.Test(_, [str()], False)]:
            return True
    return False


def _combinations(compiler: Compiler, block: Block, joins: list[Join]) -> Query:
    # For each term, tables of the `ways` beyond each `node` in each `pair`. Under None are those of
    # the forest's roots, for whole pairs.
    beyond: dict[Term | None, list[sa.CTE]] = {}
    for join in reversed(joins):
        first_in = compiler.pattern if join.term in compiler.pattern.terms() else block
        own = compiler.candidates(join.term, first_in).subquery()
        table: sa.FromClause = own
        ways: Column = sa.cast(sa.literal(1), sa.Double)
        for sums in beyond.get(join.term, ()):
            table = table.outerjoin(sums, (sums.c.pair == own.c.pair) & (sums.c.node == own.c.node))
            ways *= sa.func.coalesce(sums.c.ways, 1)
        summed = sa.select(own.c.pair, sa.func.sum(ways).label("ways")).select_from(table)
        if join.origin:
            pair, near, far = _tied(compiler, block, join)
            summed = summed.add_columns(near.label("node")).group_by(near)
            summed = summed.where(pair == own.c.pair, far == own.c.node)
        # DuckDB's time to plan nested sums doubles with each level, unless they are kept apart.
        kept = summed.group_by(own.c.pair).cte(compiler.name("ways")).prefix_with("MATERIALIZED")
        beyond.setdefault(join.origin, []).append(kept)
    *others, first = beyond[None]
    table, ways = first, first.c.ways
    for sums in others:
        table = table.outerjoin(sums, sums.c.pair == first.c.pair)
        ways *= sa.func.coalesce(sums.c.ways, 1)
    return sa.select(sa.func.coalesce(sa.func.sum(ways), 0)).select_from(table)


def _tied(compiler: Compiler, block: Block, join: Join) -> tuple[Column, Column, Column]:
    """The pair, the origin's node and the term's, in a table of all nodes so tied."""
    side, clause = block.sides[join.term], join.clause
    one: Column
    if clause is None:
        # Swapping the sides twice gives the one whose rows hold the links.
        links = compiler.nodes(compiler.scope.stored("target")).subquery().c
        pair, one, other = links.pair, links.partner, links.node
        is_forward = compiler.scope.stored(side) == "target"
    else:
        is_forward = join.origin == terms_of(clause)[0]
        if isinstance(clause, Dominance):
            pair, one, other = compiler.ancestors(clause.below, block).c
        elif isinstance(clause, EdgeClause) and clause.extra:
            pair, one, other, _ = compiler.edges(clause, side).c
        else:
            own = compiler.nodes(side).subquery().c
            before = (
                own.head if isinstance(clause, EdgeClause) else own.node - sa.literal_column("1")
            )
            pair, one, other = own.pair, before, own.node
    return (pair, one, other) if is_forward else (pair, other, one)
