"""The value of each key for each match, by outer joins onto the matches."""

from functools import reduce
from itertools import combinations
from operator import add

import sqlalchemy as sa

from rulestore.search import lookups, syntax, tables
from rulestore.search.checking import named_edges
from rulestore.search.compiler import Compiler, MatchTable, Row, are_linked, row_of
from rulestore.search.syntax import UNDEFINED, UNLINKED, Field, Key, PathKey, Term, terms_of
from rulestore.search.tables import Column


class KeyJoins:
    """Ask for the `value` of each checked key, and then select from `table`."""

    def __init__(self, compiler: Compiler, matches: MatchTable) -> None:
        self.table = matches.table
        self.rows = dict(matches.rows)
        self._compiler, self._matches = compiler, matches
        self._edges = named_edges(compiler.request.pattern)

    def value(self, key: Key) -> Column:
        if isinstance(key, Field) and key.term.name in self._edges:
            label = lookups.label_part(self._label(key.term.name), key.attribute)
            return sa.func.coalesce(label, UNDEFINED)
        match key:
            case Field(term, attribute):
                value = self._look_up(self._row(term), attribute)
            case syntax.OrderKey(terms):
                value = self._order(terms)
            case PathKey():
                value = self._path(key)
            case _:
                return self._corpus()
        value = sa.func.coalesce(value, UNDEFINED)
        optional = [term for term in terms_of(key) if term not in self._matches.rows]
        unlinked = [(self._row(term)["node"].is_(None), UNLINKED) for term in optional]
        return sa.case(*unlinked, else_=value) if unlinked else value

    def _row(self, term: Term) -> Row:
        if term not in self.rows:
            self.table, self.rows[term] = self._with_partner(self.table, term)
        return self.rows[term]

    def _with_partner(self, table: sa.FromClause, term: Term) -> tuple[sa.FromClause, Row]:
        nodes = self._compiler.nodes(self._compiler.sides[term], self._matches.table)
        partner = nodes.subquery(self._compiler.name("partner"))
        row = row_of(partner)
        return table.outerjoin(partner, are_linked(row, self.rows[~term])), row

    def _look_up(self, row: Row, attribute: str) -> Column:
        column, query = lookups.values_of(attribute)
        values = query.subquery(self._compiler.name("value"))
        self.table = self.table.outerjoin(values, values.c.id == row[column])
        return values.c.value

    def _label(self, name: str) -> Column:
        if name in self._matches.labels:
            return self._matches.labels[name]
        return self._look_up(self.rows[terms_of(self._edges[name])[-1]], "deprel")

    def _corpus(self) -> Column:
        pairs, corpora = tables.pairs.c, tables.corpora.c
        named = self._compiler.pairs().add_columns(corpora.name)
        names = named.where(pairs.corpus_id == corpora.corpus_id).subquery("corpus_names")
        self.table = self.table.outerjoin(names, names.c.pair == self._matches.pair)
        return names.c.name

    def _order(self, terms: tuple[Term, ...]) -> Column:
        """Null where two of them are one node, as P and ~X may be."""
        nodes = [self._row(term)["node"] for term in terms]
        ranks = [reduce(add, (sa.cast(n < node, sa.Integer) for n in nodes)) for node in nodes]
        in_order = (
            sa.case(*((rank == place, str(term)) for rank, term in zip(ranks, terms, strict=True)))
            for place in range(len(terms))
        )
        differ = sa.and_(*(one != other for one, other in combinations(nodes, 2)))
        return sa.case((differ, sa.func.concat_ws(" << ", *in_order)))

    def _path(self, key: PathKey) -> Column:
        """Most paths are one edge down. For the others, both ends climb to the top."""
        start, end = self._row(key.start), self._row(key.end)
        direct = self._look_up(end, "deprel")
        paths = self._long_paths(key)
        self.table = self.table.outerjoin(
            paths,
            sa.and_(
                paths.c.pair == self._matches.pair,
                paths.c.start == start["node"],
                paths.c.finish == end["node"],
            ),
        )
        return sa.case(
            (end["head"] == start["node"], direct), else_=sa.func.coalesce(paths.c.path, "")
        )

    def _long_paths(self, key: PathKey) -> sa.Subquery:
        table, rows = self._matches.table, dict(self._matches.rows)
        for term in terms_of(key):
            if term not in rows:
                table, rows[term] = self._with_partner(table, term)
        start, end = rows[key.start], rows[key.end]
        ends = (
            sa.select(self._matches.pair, start["node"].label("start"), end["node"].label("finish"))
            .select_from(table)
            .where(start["node"] != end["node"], end["head"].is_distinct_from(start["node"]))
            .distinct()
            .cte(self._compiler.name("ends"))
        )
        # `step` counts up from 1 above the start, and down from -1 above the finish.
        both = sa.union_all(
            sa.select(*ends.c, ends.c.start.label("node"), sa.literal(1).label("step")),
            sa.select(*ends.c, ends.c.finish, sa.literal(-1)),
        ).subquery()
        nodes = self._compiler.trees(self._compiler.sides[key.start], ends)

        def climbing(below: sa.FromClause, node: Column, step: Column) -> tables.Query:
            own = nodes.alias().c
            way = below.c.pair, below.c.start, below.c.finish
            found = sa.select(*way, own.node, own.head, own.relation_id, step.label("step"))
            return found.where(own.pair == below.c.pair, own.node == node)

        climb = climbing(both, both.c.node, both.c.step)
        chains = climb.cte(self._compiler.name("chains"), recursive=True)
        further = chains.c.step + sa.func.sign(chains.c.step)
        chains = chains.union_all(climbing(chains, chains.c.head, further))
        # The path passes the nodes that lie above just one of its ends.
        way = chains.c.pair, chains.c.start, chains.c.finish
        passed = (
            sa.select(*way, chains.c.relation_id, sa.func.min(chains.c.step).label("step"))
            .group_by(*way, chains.c.node, chains.c.relation_id)
            .having(sa.func.count() == 1)
            .subquery()
        )
        relations, step = tables.relations.c, passed.c.step
        label = sa.func.concat(sa.case((step > 0, "^")), relations.relation)
        path = sa.func.string_agg(label, "+").aggregate_order_by(step < 0, step)
        way = passed.c.pair, passed.c.start, passed.c.finish
        found = sa.select(*way, path.label("path")).group_by(*way)
        return found.where(relations.relation_id == passed.c.relation_id).subquery(
            self._compiler.name("paths")
        )
