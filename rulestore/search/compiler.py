"""Compiles a request to the query of its matches.

Each node of the request is one scan of a node table, filtered by ids, and the clauses join the
scans. `with` and `without` are semi and anti joins. Where a word is named, its pairs are found
first, and every scan is held to them.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import NamedTuple

import sqlalchemy as sa

from rulestore.packing import SideName
from rulestore.search import lookups, syntax, tables
from rulestore.search.blocks import Block
from rulestore.search.checking import Sides, check_request
from rulestore.search.scope import SearchScope
from rulestore.search.syntax import Clause, EdgeClause, NodeClause, Request, Term, terms_of
from rulestore.search.tables import Column, Query

#: The columns of `SearchScope.nodes`, for one node of a request.
Row = Mapping[str, Column]
#: DuckDB orders up to this many joins well. More are given to it one at a time, along their ties,
#: so that it tries no more combinations than were counted.
_FREELY_JOINED = 3


class MatchTable(NamedTuple):
    """A table with a row for each match, and where to find what in it."""

    table: sa.FromClause
    pair: Column
    #: Each name, and each `~X` that the pattern mentions.
    rows: Mapping[Term, Row]
    #: The relation of each named edge that may be an extra one.
    labels: Mapping[str, Column]

    def nodes(self) -> dict[str, Column]:
        return {term.name: row["node"] for term, row in self.rows.items() if not term.linked}

    def staged(self, name: str, query: Query) -> MatchTable:
        """The same columns, from a table expression that `query` filters."""
        columns = {"pair": self.pair}
        for number, row in enumerate(self.rows.values(), 1):
            columns |= {f"{part}_{number}": row[part] for part in row if part != "pair"}
        columns |= {f"label_{n}": label for n, label in enumerate(self.labels.values(), 1)}
        table = query.add_columns(*(each.label(key) for key, each in columns.items())).cte(name)
        rows = {
            term: {part: table.c[part if part == "pair" else f"{part}_{number}"] for part in row}
            for number, (term, row) in enumerate(self.rows.items(), 1)
        }
        labels = {edge: table.c[f"label_{n}"] for n, edge in enumerate(self.labels, 1)}
        return MatchTable(table, table.c.pair, rows, labels)


def are_linked(one: Row, other: Row) -> Column:
    target, source = (one, other) if "partner" in one else (other, one)
    return (one["pair"] == other["pair"]) & (target["partner"] == source["node"])


def in_pairs_of(table: sa.FromClause, pair: Column) -> Column:
    """DuckDB turns this into a filter on the scan, and skips the blocks of other pairs."""
    return pair.in_(sa.select(table.c.pair).correlate(None))


def row_of(table: sa.FromClause) -> Row:
    return dict(table.c.items())


class Compiler:
    def __init__(self, request: Request, scope: SearchScope) -> None:
        self.request, self.scope = request, scope
        self._numbers = count(1)
        self.sides, *filter_sides = check_request(request)
        # The node at a `*` is no part of a match, so in the pattern its clause is a filter.
        open_ended = [clause for clause in request.pattern if _is_open_ended(clause)]
        kept = [NodeClause(terms_of(c)[0]) if c in open_ended else c for c in request.pattern]
        self.pattern = Block(tuple(kept), self.sides)
        self.filters = [self._filter([clause], self.sides) for clause in open_ended]
        self.filters += (
            self._filter(block.clauses, sides, block.negated)
            for block, sides in zip(request.filters, filter_sides, strict=True)
        )
        # The nodes with each word that the request names. Each lies in the pairs of the one before.
        self._with_word: dict[tuple[Term, tuple[Clause, ...]], sa.CTE] = {}
        for block in [self.pattern, *self.filters]:
            for term in () if block.negated else block.named_words():
                found = self.candidates(term, block).cte(self.name("with_word"))
                self._with_word[term, block.clauses] = found

    def name(self, stem: str) -> str:
        """For a table in the query. A request's own names never go into SQL."""
        return f"{stem}_{next(self._numbers)}"

    def may_match(self, pair: Column) -> Column:
        """Whether a pair has the words that the request names."""
        last = next(reversed(self._with_word.values()), None)
        return sa.true() if last is None else in_pairs_of(last, pair)

    def nodes(self, side: SideName, within: sa.FromClause | None = None) -> Query:
        """Of the pairs that may match, or only of those that a table has."""
        pair = tables.NODES[self.scope.stored(side)].c.packed_rule_id
        held = self.may_match(pair) if within is None else in_pairs_of(within, pair)
        return self.scope.nodes(side).where(held)

    def pairs(self) -> Query:
        pair = tables.pairs.c.packed_rule_id
        return sa.select(pair.label("pair")).where(self.scope.holds(pair), self.may_match(pair))

    def candidates(self, term: Term, block: Block) -> Query:
        """The nodes that pass what the block asks of this one alone."""
        if (found := self._with_word.get((term, block.clauses))) is not None:
            return sa.select(found.alias())
        side = block.sides[term]
        own = row_of(tables.NODES[self.scope.stored(side)])
        return self.nodes(side).where(*_own_conditions(term, block.clauses, own))

    def matches(self) -> MatchTable:
        found, conditions = self._extend(None, self.pattern)
        found = found._replace(rows={term: found.rows[term] for term in self.pattern.terms()})
        found = found.staged(self.name("matches"), sa.select().where(*conditions))
        if not self.filters:
            return found
        passed = []
        for block in self.filters:
            extended, conditions = self._extend(found, block)
            if extended.table is not found.table:
                conditions.append(extended.pair == found.pair)
                conditions += (extended.rows[t]["node"] == r["node"] for t, r in found.rows.items())
            exists = sa.select(sa.true()).where(*conditions).correlate(found.table).exists()
            passed.append(~exists if block.negated else exists)
        return found.staged(self.name("matches"), sa.select().where(*passed))

    def ancestors(self, term: Term, block: Block) -> sa.CTE:
        """Each `head` above each `dependent`. The climb starts only from the term's candidates."""
        first_in = self.pattern if term in self.pattern.terms() else block
        start = self.candidates(term, first_in).cte(self.name("below"))
        first = sa.select(start.c.pair, start.c.head, start.c.node.label("dependent"))
        climb = first.where(start.c.head.is_not(None)).cte(self.name("ancestors"), recursive=True)
        above = self.trees(block.sides[term], start).c
        return climb.union_all(
            sa.select(climb.c.pair, above.head, climb.c.dependent).where(
                above.pair == climb.c.pair, above.node == climb.c.head, above.head.is_not(None)
            )
        )

    def trees(self, side: SideName, within: sa.FromClause) -> sa.CTE:
        """The nodes to climb, kept so that no step of a recursion reads the store again."""
        return self.nodes(side, within).cte(self.name("trees")).prefix_with("MATERIALIZED")

    def edges(self, clause: EdgeClause, side: SideName) -> sa.Subquery:
        """Each `head` and `dependent` once, however many of the clause's edges join them."""
        extra, relations = tables.extra_edges.c, tables.relations.c
        pair = extra.packed_rule_id
        found = sa.select(pair.label("pair"), extra.head, extra.dependent, extra.relation).where(
            extra.side == self.scope.stored(side),
            lookups.is_among(extra.relation, clause.extra),
            self.scope.holds(pair),
            self.may_match(pair),
        )
        parts = [found]
        if clause.in_tree:
            nodes = self.nodes(side).subquery().c
            parts.append(
                sa.select(nodes.pair, nodes.head, nodes.node, relations.relation).where(
                    nodes.relation_id == relations.relation_id,
                    lookups.relation_passes(clause.label, nodes.relation_id),
                )
            )
        *ends, relation = sa.union_all(*parts).subquery().c
        distinct = sa.select(*ends, sa.func.min(relation).label("relation")).group_by(*ends)
        return distinct.subquery(self.name("edge"))

    def _filter(self, clauses: Iterable[Clause], known: Sides, negated: bool = False) -> Block:
        sides = dict(known)
        named: list[Clause] = []
        for clause in clauses:
            if isinstance(clause, EdgeClause) and _is_open_ended(clause):
                star = Term(self.name("*"))
                sides[star] = sides[terms_of(clause)[0]]
                ends = clause.head or star, clause.dependent or star
                named.append(EdgeClause(*ends, clause.label, clause.extra))
            else:
                named.append(clause)
        return Block(tuple(named), sides, negated)

    def _extend(self, known: MatchTable | None, block: Block) -> tuple[MatchTable, list[Column]]:
        """With the block's new nodes, and the conditions that are yet to be applied."""
        new = [join.term for join in block.joins(known.rows if known else ())]
        conditions: list[Column] = []
        if known:
            for bound, row in known.rows.items():
                conditions += _own_conditions(bound, block.clauses, row)
        else:
            # An empty pattern matches each pair once, as in Grew.
            first = self.candidates(new[0], block) if new else self.pairs()
            table = first.subquery(self.name("node"))
            known = MatchTable(table, table.c.pair, dict.fromkeys(new[:1], row_of(table)), {})
            new = new[1:]
        waiting = list(block.clauses)
        climbs = sum(isinstance(clause, syntax.Dominance) for clause in waiting)
        for term in [None, *new]:
            if term and len(new) + climbs > _FREELY_JOINED:
                known = known.staged(self.name("joined"), sa.select().where(*conditions))
                conditions = []
            if term:
                row = row_of(self.candidates(term, block).subquery(self.name("node")))
                conditions += _placed(term, row, known, block.sides)
                known = known._replace(rows={**known.rows, term: row})
            for clause in [each for each in waiting if set(terms_of(each)) <= set(known.rows)]:
                waiting.remove(clause)
                known = self._apply(clause, known, block, conditions)
        return known, conditions

    def _apply(
        self, clause: Clause, known: MatchTable, block: Block, conditions: list[Column]
    ) -> MatchTable:
        """Adds to `conditions` what a clause asks of two nodes."""
        rows = known.rows

        def joined(table: sa.FromClause, head: Term, dependent: Term) -> Column:
            ends = table.c.head == rows[head]["node"], table.c.dependent == rows[dependent]["node"]
            return sa.and_(table.c.pair == known.pair, *ends)

        def value(field: syntax.Field) -> Column:
            column, query = lookups.values_of(field.attribute)
            values = query.subquery(self.name("value"))
            conditions.append(values.c.id == rows[field.term][column])
            return values.c.value

        match clause:
            case EdgeClause(Term() as head, Term() as dependent) if clause.extra:
                edges = self.edges(clause, block.sides[head])
                conditions.append(joined(edges, head, dependent))
                if clause.name:
                    return known._replace(labels={**known.labels, clause.name: edges.c.relation})
            case EdgeClause(Term() as head, Term() as dependent):
                conditions.append(rows[dependent]["head"] == rows[head]["node"])
            case syntax.Dominance(above, below):
                conditions.append(joined(self.ancestors(below, block), above, below))
            case syntax.Precedence(first, second, immediate):
                early, late = rows[first]["node"], rows[second]["node"]
                conditions.append(early + 1 == late if immediate else early < late)
            case syntax.Comparison(left, right, equal):
                one, other = value(left), value(right)
                conditions.append(one == other if equal else one != other)
        return known


def _placed(term: Term, row: Row, known: MatchTable, sides: Sides) -> list[Column]:
    """A new node is in the same pair, linked to its partner, and apart from the other names."""
    conditions = [row["pair"] == known.pair]
    if ~term in known.rows:
        conditions.append(are_linked(row, known.rows[~term]))
    return conditions + [
        row["node"] != own["node"]
        for other, own in known.rows.items()
        if _is_name(term) and _is_name(other) and sides[term] == sides[other]
    ]


def _is_name(term: Term) -> bool:
    return not term.linked and not term.name.startswith("*")


def _own_conditions(term: Term, clauses: Sequence[Clause], row: Row) -> list[Column]:
    conditions = []
    for clause in clauses:
        if isinstance(clause, NodeClause) and clause.term == term:
            conditions.append(lookups.node_passes(clause, row["word_id"], row["relation_id"]))
        elif isinstance(clause, EdgeClause) and clause.dependent == term and not clause.extra:
            conditions.append(lookups.relation_passes(clause.label, row["relation_id"]))
    return conditions


def _is_open_ended(clause: Clause) -> bool:
    return isinstance(clause, EdgeClause) and not (clause.head and clause.dependent)
