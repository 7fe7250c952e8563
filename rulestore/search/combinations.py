"""How many combinations of nodes a request must try, counted without trying them.

The clauses that tie two nodes span a forest. Sums along its ties, from the leaves up, count the
ways to satisfy those clauses alone, at the cost of a few scans.
"""

from collections import Counter
from collections.abc import Iterator

import sqlalchemy as sa

from rulestore.search import syntax
from rulestore.search.compiler import Block, Compiler
from rulestore.search.syntax import Dominance, EdgeClause, Precedence, Term, terms_of
from rulestore.search.tables import Column, Query

#: The clause that ties two terms, or None for a link.
_Tie = tuple[Term, Term, syntax.Clause | None]


def combination_queries(compiler: Compiler) -> Iterator[Query]:
    """One for the pattern, and one for it with each filter, where the number could be vast."""
    pattern = compiler.pattern
    extended = (Block(pattern.clauses + each.clauses, each.sides) for each in compiler.filters)
    for block in [pattern, *extended]:
        trees = _forest(block)
        if _may_multiply(block, len(trees)):
            totals = [_total(compiler, block, root, ties) for root, ties in trees]
            product: Column = totals[0].c.ways
            for total in totals[1:]:
                product *= total.c.ways
            same_pair = (total.c.pair == totals[0].c.pair for total in totals[1:])
            yield sa.select(sa.func.coalesce(sa.func.sum(product), 0)).where(*same_pair)


def _may_multiply(block: Block, trees: int) -> bool:
    """Up to the square of a sentence's length, trying costs no more than counting would."""
    edges = [clause for clause in block.clauses if isinstance(clause, EdgeClause)]
    labels = Counter((edge.head, edge.label) for edge in edges)
    loose = sum(labels[edge.head, edge.label] > 1 or not _is_one_relation(edge) for edge in edges)
    return 2 * (trees - 1 + sum(isinstance(c, Dominance) for c in block.clauses)) + loose > 2


def _is_one_relation(edge: EdgeClause) -> bool:
    match edge.label:
        case [syntax.Test(_, [str()], False)]:
            return True
    return False


def _forest(block: Block) -> list[tuple[Term, list[_Tie]]]:
    """Each tree's root, and its ties from the root outwards."""
    ties: list[_Tie] = [(~term, term, None) for term in block.terms() if term.linked]
    # Dominance ties most loosely, so it is taken last.
    for clause in sorted(block.clauses, key=lambda clause: isinstance(clause, Dominance)):
        is_tie = isinstance(clause, EdgeClause | Dominance) or (
            isinstance(clause, Precedence) and clause.immediate
        )
        if is_tie and len(ends := terms_of(clause)) == 2:
            ties.append((ends[0], ends[1], clause))
    trees, reached = [], set()
    for root in block.terms():
        if root not in reached:
            reached.add(root)
            own = []
            while tie := next((t for t in ties if (t[0] in reached) != (t[1] in reached)), None):
                near, far = tie[:2] if tie[0] in reached else tie[1::-1]
                own.append((near, far, tie[2]))
                reached.add(far)
            trees.append((root, own))
    return trees


def _total(compiler: Compiler, block: Block, root: Term, ties: list[_Tie]) -> sa.Subquery:
    """The `ways` of one tree in each `pair`."""

    def ways_at(term: Term) -> sa.Subquery:
        own = compiler.candidates(term, block).subquery()
        ways: Column = sa.cast(sa.literal(1), sa.Double)
        table: sa.FromClause = own
        for near, far, clause in ties:
            if near == term:
                pair, here, there = _tied(compiler, block, (near, far, clause))
                beyond = ways_at(far).c
                sums = (
                    sa.select(pair, here.label("node"), sa.func.sum(beyond.ways).label("ways"))
                    .where(beyond.pair == pair, beyond.node == there)
                    .group_by(pair, here)
                    .cte(compiler.name("ways"))
                )
                table = table.join(sums, (sums.c.pair == own.c.pair) & (sums.c.node == own.c.node))
                ways *= sums.c.ways
        return sa.select(own.c.pair, own.c.node, ways.label("ways")).select_from(table).subquery()

    top = ways_at(root).c
    return sa.select(top.pair, sa.func.sum(top.ways).label("ways")).group_by(top.pair).subquery()


def _tied(compiler: Compiler, block: Block, tie: _Tie) -> tuple[Column, Column, Column]:
    """The pair, the near node and the far one, in a table of all that the tie holds between."""
    near, _, clause = tie
    side = block.sides[near]
    one: Column
    if clause is None:
        # Swapping the sides twice gives the one whose rows hold the links.
        links = compiler.nodes(compiler.scope.stored("target")).subquery().c
        pair, one, other = links.pair, links.partner, links.node
        is_forward = compiler.scope.stored(side) == "source"
    else:
        is_forward = near == terms_of(clause)[0]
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
