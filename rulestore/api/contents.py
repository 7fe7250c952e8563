"""What a store holds, and its upkeep."""

from __future__ import annotations

import polars as pl

from rulestore import store
from rulestore.api.handle import Handle, Names, as_names, as_stored, require_at_least
from rulestore.runtime.errors import StoreError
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

    def pairs(self, text: str = "", *, limit: int | None = 20, offset: int = 0) -> pl.DataFrame:
        """The pairs whose sentences contain `text`, in any case, or that have it as their id."""
        require_at_least(0, limit=limit, offset=offset)
        found = self._database.rows(
            """
            SELECT packed_rule_id FROM pairs
            WHERE $text = '' OR $text IN (source_id, target_id)
               OR contains(lower(source_text), lower($text))
               OR contains(lower(target_text), lower($text))
            ORDER BY packed_rule_id LIMIT $limit OFFSET $offset
            """,
            {"text": as_stored(text), "limit": limit or None, "offset": offset},
        )
        return store.sentences(self._database, [number for (number,) in found])

    def lemmas(self, text: str = "", *, limit: int | None = 20) -> pl.DataFrame:
        """The source root lemmas that contain `text`, in any case, with their number of pairs."""
        require_at_least(0, limit=limit)
        return self._database.frame(
            """
            SELECT lemma, sum(len(source_pairs))::BIGINT AS pairs FROM root_index
            WHERE contains(lower(lemma), lower(?))
            GROUP BY lemma HAVING pairs > 0 ORDER BY pairs DESC, lemma LIMIT ?
            """,
            [as_stored(text), limit or None],
        )

    def sql(self, query: str, parameters: Parameters = ()) -> pl.DataFrame:
        """Run one read-only query. Integers too large for 64 bits come as decimal text."""
        return store.run_query(self._database, query, parameters).frame

    def remove(self, corpus: str) -> int:
        """Remove one corpus, and return its number of packed rules."""
        from rulestore.store.tables import remove_corpus

        with self._database.writing() as writer:
            return remove_corpus(writer, as_stored(corpus))

    def check(self) -> list[str]:
        """What is wrong with the store: an empty list if it is sound."""
        from rulestore.store.integrity import find_problems
        from rulestore.translation.storage import model_problems

        self._database.connection()
        problems = find_problems(self._database) or list(model_problems(self._database))
        if not problems and self._database.value("SELECT count(*) FROM selected_rules"):
            from rulestore.open_rules import load_rules

            try:
                load_rules(self._database)
            except StoreError as error:
                problems.append(str(error).removeprefix(f"{self.path}: "))
        return problems

    def upgrade(self) -> tuple[str, str]:
        """Migrate to the current format, and return the format before and after."""
        from rulestore.store.upgrading import upgrade

        return upgrade(self._database)
