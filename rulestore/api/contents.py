"""What a store holds, and its upkeep."""

from __future__ import annotations

import polars as pl

from rulestore import store
from rulestore.api.handle import Handle, Names, as_names, as_stored
from rulestore.store.database import Parameters
from rulestore.store.exact import narrowed


class Contents(Handle):
    def stats(self, corpus: Names = ()) -> store.Stats:
        """Exact totals of the store, or of the named corpora."""
        return store.stats(self._database, as_names(corpus))

    def corpora(self) -> pl.DataFrame:
        """A row for each corpus: its policy, its range of ids and its totals."""
        frame = self._database.frame(
            """
            SELECT name AS corpus, roots, obligatory, count(*) AS packed_rules,
                   min(packed_rule_id) AS first_id, max(packed_rule_id) AS last_id,
                   sum(rule_count)::VARCHAR AS rules
            FROM corpora JOIN pairs USING (corpus_id) GROUP BY ALL ORDER BY first_id
            """
        )
        return frame.with_columns(narrowed(frame["rules"]))

    def sql(self, query: str, parameters: Parameters = ()) -> pl.DataFrame:
        """Run one read-only query. Integers too large for 64 bits come as decimal text."""
        return store.run_query(self._database, query, parameters).frame

    def remove(self, corpus: str) -> int:
        """Remove one corpus, and return its number of packed rules."""
        with self._database.writing() as writer:
            return store.remove_corpus(writer, as_stored(corpus))

    def check(self) -> list[str]:
        """What is wrong with the store: an empty list if it is sound."""
        from rulestore.store.integrity import find_problems

        self._database.connection()
        return find_problems(self._database)

    def upgrade(self) -> tuple[str, str]:
        """Migrate to the current format, and return the format before and after."""
        return self._database.upgrade()
