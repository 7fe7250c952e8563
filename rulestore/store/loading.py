"""Takes shards into the tables, as one corpus, within the caller's transaction."""

from __future__ import annotations

import numpy as np
import polars as pl

from rulestore.packing import Policy
from rulestore.runtime.memory import memory_budget
from rulestore.store.corpora import Corpus, has_corpus, refuse_taken_name
from rulestore.store.database import Writer
from rulestore.store.shards import Shard
from rulestore.structures import read_bundle

_NUMBERED_ROWS = ("pairs", "source_nodes", "target_nodes", "extra_edges", "roots")
#: About what one row of the root index takes while it is sorted and grouped.
_INDEX_ROW_BYTES = 6_000


class CorpusLoader:
    def __init__(self, writer: Writer, name: str, policy: Policy, *, replace: bool = False) -> None:
        from rulestore.store.tables import remove_corpus

        if replace and has_corpus(writer, name):
            remove_corpus(writer, name)
        refuse_taken_name(writer, name)
        self._writer = writer
        self._name = name
        self._policy = policy
        self._id = _next_id(writer, "corpora", "corpus_id")
        self._first_pair = _next_id(writer, "pairs", "packed_rule_id")
        self._words = _Symbols(_next_id(writer, "words", "word_id"))
        self._bundles = _Symbols(_next_id(writer, "bundles", "bundle_id"))
        self._relations = _Symbols(_next_id(writer, "relations", "relation_id"))
        self.pair_count = 0
        # The index is by lemma, so its rows wait here, where they can spill to disk.
        writer.execute(
            """
            CREATE TEMP TABLE new_postings (
                lemma VARCHAR, source_pairs INTEGER[], target_pairs INTEGER[]
            );
            CREATE TEMP TABLE new_primitives (
                source_lemma VARCHAR, lhs VARCHAR, rhs VARCHAR, occurrences BIGINT
            )
            """
        )

    def add(self, shard: Shard) -> None:
        bundles = shard.words.select("features").unique(maintain_order=True)
        bundle_ids = self._intern("bundles", "bundle_id", self._bundles, bundles)
        words = shard.words.with_columns(
            pl.col("features").replace_strict(bundles["features"], bundle_ids)
        ).rename({"features": "bundle_id"})
        symbols = {
            "word_id": self._intern("words", "word_id", self._words, words),
            "relation_id": self._intern(
                "relations", "relation_id", self._relations, shard.relations
            ),
        }
        offset = self._first_pair + self.pair_count
        for table in _NUMBERED_ROWS:
            rows: pl.DataFrame = getattr(shard, table)
            rows = rows.with_columns(
                pl.col("packed_rule_id") + offset,
                *(ids[rows[name]].alias(name) for name, ids in symbols.items() if name in rows),
            )
            if table == "pairs":
                rows = rows.with_columns(corpus_id=self._id)
            self._writer.insert(table, rows)
        self._writer.insert(
            "new_postings", shard.postings.with_columns(pl.exclude("lemma") + offset)
        )
        self._writer.insert("new_primitives", shard.primitives)
        self.pair_count += shard.pairs.height

    def finish(self) -> None:
        bundles = self._writer.rows(
            "SELECT bundle_id, features FROM bundles WHERE corpus_id = ? ORDER BY bundle_id",
            [self._id],
        )
        features = [(number, *each) for number, text in bundles for each in read_bundle(text)]
        schema = pl.Schema({"bundle_id": pl.Int32, "attribute": pl.String, "value": pl.String})
        self._writer.insert("bundle_features", pl.DataFrame(features, schema, orient="row"))
        self._index_roots()
        self._writer.execute("DROP TABLE new_postings; DROP TABLE new_primitives")
        self._register()

    def _intern(self, table: str, key: str, symbols: _Symbols, rows: pl.DataFrame) -> pl.Series:
        ids, new = symbols.number(rows)
        self._writer.insert(table, new.rename({"id": key}).with_columns(corpus_id=self._id))
        return ids

    def _index_roots(self) -> None:
        """A range of lemmas at a time, to bound the memory."""
        weights = self._writer.frame(
            """
            SELECT lemma, sum(weight)::BIGINT AS weight FROM (
                SELECT lemma, 1 + (len(source_pairs) + len(target_pairs)) // 20 AS weight
                FROM new_postings
                UNION ALL SELECT source_lemma, 1 FROM new_primitives
            ) GROUP BY lemma ORDER BY lemma
            """
        )
        part = pl.col("weight").cum_sum() // (memory_budget() // _INDEX_ROW_BYTES)
        bounds = weights.group_by(part, maintain_order=True).agg(
            first=pl.first("lemma"), last=pl.last("lemma")
        )
        for lemmas in bounds.select("first", "last").rows():
            postings = (
                self._writer.frame("FROM new_postings WHERE lemma BETWEEN ? AND ?", lemmas)
                .group_by("lemma")
                .agg(pl.all().explode(empty_as_null=False).sort())
            )
            primitives = (
                self._writer.frame("FROM new_primitives WHERE source_lemma BETWEEN ? AND ?", lemmas)
                .group_by(pl.col("source_lemma").alias("lemma"), "lhs", "rhs")
                .agg(pl.sum("occurrences"))
                .sort("lhs", "rhs")
                .group_by("lemma")
                .agg("lhs", "rhs", "occurrences")
            )
            rows = postings.join(primitives, on="lemma", how="left").with_columns(
                pl.col("lhs", "rhs", "occurrences").fill_null([]), corpus_id=self._id
            )
            self._writer.insert("root_index", rows.sort("lemma"))

    def _register(self) -> None:
        from rulestore.store.checksums import record_corpus
        from rulestore.store.schema import corpus_tables

        ids = range(self._first_pair, self._first_pair + self.pair_count)
        corpus = Corpus(self._id, self._name, self._policy, ids)
        corpora, *contents = corpus_tables()
        stamp = record_corpus(self._writer, corpus, contents)
        self._writer.execute(
            "INSERT INTO corpora VALUES (?, ?, ?, ?, ?)",
            [self._id, self._name, self._policy.roots, self._policy.obligatory, stamp],
        )
        record_corpus(self._writer, corpus, [corpora])


class _Symbols:
    """Gives each distinct row an id, in order of first appearance."""

    def __init__(self, first_id: int) -> None:
        self._next = first_id
        self._known: pl.DataFrame | None = None

    def number(self, rows: pl.DataFrame) -> tuple[pl.Series, pl.DataFrame]:
        """The id of each of some distinct rows, and the rows that are new, with their `id`."""
        keyed = rows.with_columns(hash=rows.hash_rows())
        if self._known is None:
            self._known = keyed.clear().with_columns(id=pl.lit(0, pl.Int32))
        # Sifting by hash first keeps the join small, however large the vocabulary grows.
        likely = self._known.filter(pl.col("hash").is_in(keyed["hash"].implode()))
        found = keyed.join(
            likely, on=keyed.columns, how="left", nulls_equal=True, maintain_order="left"
        )
        is_new = found["id"].is_null()
        fresh = pl.Series(np.cumsum(is_new.to_numpy()) + (self._next - 1), dtype=pl.Int32)
        found = found.with_columns(pl.col("id").fill_null(fresh))
        # The round trip copies the text, which would otherwise keep the whole batch in memory.
        new = pl.DataFrame(found.filter(is_new).to_arrow())
        self._known = pl.concat([self._known, new])
        self._next += new.height
        return found["id"], new.drop("hash")


def _next_id(writer: Writer, table: str, column: str) -> int:
    return int(writer.value(f"SELECT coalesce(max({column}), 0) + 1 FROM {table}"))
