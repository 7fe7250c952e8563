"""Takes shards into the tables, as one corpus, within the caller's transaction."""

import numpy as np
import polars as pl
import sqlalchemy as sa

from rulestore.packing import Policy
from rulestore.runtime.memory import memory_budget
from rulestore.store.checksums import record_corpus, stamp
from rulestore.store.corpora import Corpus, Languages, refuse_taken_name
from rulestore.store.database import Writer
from rulestore.store.root_index import index_rows
from rulestore.store.schema import corpora as tables
from rulestore.store.schema import corpus_tables, to_sql
from rulestore.store.shards import Shard
from rulestore.structures import read_bundle

#: About what one row of the root index takes while it is sorted and grouped.
_INDEX_ROW_BYTES = 6_000


class CorpusLoader:
    def __init__(
        self, writer: Writer, name: str, policy: Policy, languages: Languages | None = None
    ) -> None:
        refuse_taken_name(writer, name)
        self._writer = writer
        self._name = name
        self._policy = policy
        self._languages = languages
        self._id = _next_id(writer, tables.corpora)
        self._first_pair = _next_id(writer, tables.pairs)
        self._words, self._bundles, self._relations = (
            _SymbolTable(writer, table, self._id)
            for table in (tables.words, tables.bundles, tables.relations)
        )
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
        bundles = shard["words"].select("features").unique(maintain_order=True)
        bundle = pl.col("features").replace_strict(bundles["features"], self._bundles.add(bundles))
        words = shard["words"].with_columns(bundle).rename({"features": "bundle_id"})
        offset = self._first_pair + self.pair_count
        renumbered = {
            "corpus_id": pl.lit(self._id),
            "packed_rule_id": pl.col("packed_rule_id") + offset,
            "word_id": pl.lit(self._words.add(words)).gather("word_id"),
            "relation_id": pl.lit(self._relations.add(shard["relations"])).gather("relation_id"),
        }
        for table in corpus_tables():
            if "packed_rule_id" in table.c:
                ids = (new.alias(name) for name, new in renumbered.items() if name in table.c)
                self._writer.insert(table.name, shard[table.name].with_columns(ids))
        postings = shard["postings"].with_columns(pl.exclude("lemma") + offset)
        self._writer.insert("new_postings", postings)
        self._writer.insert("new_primitives", shard["primitives"])
        self.pair_count += shard.pair_count

    def finish(self) -> Corpus:
        bundles = self._writer.rows(
            "SELECT bundle_id, features FROM bundles WHERE corpus_id = ? ORDER BY bundle_id",
            [self._id],
        )
        features = [(number, *each) for number, text in bundles for each in read_bundle(text)]
        schema = pl.Schema({"bundle_id": pl.Int32, "attribute": pl.String, "value": pl.String})
        self._writer.insert("bundle_features", pl.DataFrame(features, schema, orient="row"))
        self._index_roots()
        self._writer.execute("DROP TABLE new_postings; DROP TABLE new_primitives")
        return self._register()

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
            rows = index_rows(
                self._writer.frame("FROM new_postings WHERE lemma BETWEEN ? AND ?", lemmas),
                self._writer.frame(
                    "FROM new_primitives WHERE source_lemma BETWEEN ? AND ?", lemmas
                ),
            )
            self._writer.insert("root_index", rows.with_columns(corpus_id=self._id))

    def _register(self) -> Corpus:
        ids = range(self._first_pair, self._first_pair + self.pair_count)
        corpus = Corpus(self._id, self._name, self._policy, ids, self._languages)
        corpora, *contents = corpus_tables()
        record_corpus(self._writer, corpus, contents)
        row = [self._id, self._name, self._policy.roots, self._policy.obligatory]
        row += [stamp(self._writer, corpus), *(self._languages or [None, None])]
        self._writer.execute("INSERT INTO corpora VALUES (?, ?, ?, ?, ?, ?, ?)", row)
        record_corpus(self._writer, corpus, [corpora])
        return corpus


class _SymbolTable:
    """Gives each distinct row of a corpus an id, in order of first appearance, and stores it."""

    def __init__(self, writer: Writer, table: sa.Table, corpus_id: int) -> None:
        self._writer, self._table, self._corpus_id = writer, table, corpus_id
        self._next = _next_id(writer, table)
        self._known: pl.DataFrame | None = None

    def add(self, rows: pl.DataFrame) -> pl.Series:
        """The id of each of some distinct rows."""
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
        new = new.drop("hash").rename({"id": self._table.info["key"][0]})
        self._writer.insert(self._table.name, new.with_columns(corpus_id=self._corpus_id))
        return found["id"]


def _next_id(writer: Writer, table: sa.Table) -> int:
    (key,) = table.info["key"]
    return (writer.value(to_sql(sa.select(sa.func.max(table.c[key])))) or 0) + 1
