"""What a request sees of a store: some corpora, in one direction, with the links that are sure."""

from dataclasses import dataclass

import sqlalchemy as sa

from rulestore.packing import SideName
from rulestore.search.checking import other_side
from rulestore.search.tables import NODES, Column, Query
from rulestore.store import Corpus
from rulestore.store.subsets import least_confidence


@dataclass(frozen=True)
class SearchScope:
    #: None of them means all.
    corpora: tuple[Corpus, ...] = ()
    reverse: bool = False
    min_confidence: float = 0

    def stored(self, side: SideName) -> SideName:
        """The side as the tables call it."""
        return other_side(side) if self.reverse else side

    def holds(self, packed_rule_id: Column) -> Column:
        ranges = [packed_rule_id.between(c.pairs.start, c.pairs.stop - 1) for c in self.corpora]
        return sa.or_(*ranges) if ranges else sa.true()

    def nodes(self, side: SideName) -> Query:
        """Only the stored target side's rows have `partner` and `confidence`."""
        table = NODES[self.stored(side)].c
        columns: list[Column] = [table.node, table.head, table.word_id, table.relation_id]
        if "linked" in table:
            linked: Column = table.linked
            if self.min_confidence:
                linked &= sa.func.coalesce(
                    table.confidence >= least_confidence(self.min_confidence), sa.true()
                )
            columns += [sa.case((linked, table.variable)).label("partner"), table.confidence]
        pair = table.packed_rule_id
        return sa.select(pair.label("pair"), *columns).where(self.holds(pair))
