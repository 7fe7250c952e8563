"""What a store holds, and its upkeep."""

from contextlib import suppress

import polars as pl

from rulestore import store
from rulestore.api.handle import Handle, Names, as_names, as_stored, require_at_least
from rulestore.runtime.errors import StoreError
from rulestore.runtime.memory import memory_budget
from rulestore.store.compaction import compact_on_request, tell_if_worth_compacting
from rulestore.store.database import Parameters


class Contents(Handle):
    def stats(self, corpus: Names = (), *, min_confidence: float = 0) -> store.Stats:
        """Exact totals of the store, or of the named corpora."""
        return store.stats(self._counted(corpus, min_confidence))

    def corpora(self, corpus: Names = ()) -> pl.DataFrame:
        """A row for each corpus: its policy, its range of ids, its totals and its languages."""
        return store.corpus_frame(self._subset(corpus))

    def pairs(
        self, text: str = "", *, limit: int | None = 20, offset: int = 0, corpus: Names = ()
    ) -> pl.DataFrame:
        """The pairs whose sentences contain `text`, in any case, or that have it as their id."""
        require_at_least(0, limit=limit, offset=offset)
        return store.find_pairs(self._subset(corpus), as_stored(text), limit or None, offset)

    def lemmas(self, text: str = "", *, limit: int | None = 20, corpus: Names = ()) -> pl.DataFrame:
        """The source root lemmas that contain `text`, in any case, with their number of pairs."""
        require_at_least(0, limit=limit)
        return store.find_lemmas(self._counted(corpus), as_stored(text), limit or None)

    def sql(self, query: str, parameters: Parameters = (), *, corpus: Names = ()) -> pl.DataFrame:
        """Run one read-only query. Integers too large for 64 bits come as decimal text."""
        return store.run_query(self._database, query, parameters, as_names(corpus)).frame

    def remove(self, corpus: str) -> int:
        """Remove one corpus, and return its number of packed rules."""
        from rulestore.store.tables import remove_corpus

        with self._database.writing() as writer:
            removed = remove_corpus(writer, as_stored(corpus))
        # The corpus is gone, even if another writer has the store by now.
        with suppress(StoreError), self._database.open_read_only(memory_budget() // 4) as opened:
            tell_if_worth_compacting(opened, self.path)
        return removed

    def compact(self) -> tuple[int, int]:
        """Give back the space of removed corpora. Returns the file's bytes before and after."""
        self._database.connection()
        before = self.path.stat().st_size
        with self._database.opened_for_writing() as connection:
            compact_on_request(connection, self.path)
        return before, self.path.stat().st_size

    def check(self) -> list[str]:
        """What is wrong with the store: an empty list if it is sound."""
        from rulestore.open_rules.storage import rule_problems
        from rulestore.store.integrity import find_problems
        from rulestore.translation.storage import model_problems

        self._database.connection()
        problems = find_problems(self._database) or list(model_problems(self._database))
        return problems or list(rule_problems(self._database))

    def upgrade(self) -> tuple[str, str]:
        """Migrate to the current format, and return the format before and after."""
        from rulestore.store.upgrading import upgrade
        from rulestore.training.upkeep import following_changes

        return upgrade(self._database, following_changes)
