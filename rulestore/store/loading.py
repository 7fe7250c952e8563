"""Takes shards into the tables, as one corpus, within the caller's transaction.

It fills whichever tables a shard has rows for, and needs no SQLAlchemy, which is slow to import.
"""

from typing import NamedTuple

import polars as pl

from rulestore.packing import Policy
from rulestore.store.checksums import record_corpus, stamp
from rulestore.store.connections import writing_ahead
from rulestore.store.corpora import Corpus, Languages, refuse_taken_name
from rulestore.store.database import Writer
from rulestore.store.indexing import Indexer
from rulestore.store.shards import Shard
from rulestore.structures import read_bundle


class CorpusLoader:
    def __init__(
        self, writer: Writer, name: str, policy: Policy, languages: Languages | None = None
    ) -> None:
        refuse_taken_name(writer, name)
        self._writer = writer
        self._name = name
        self._policy = policy
        self._languages = languages
        self._id = _next_id(writer, "corpora", "corpus_id")
        self._first_pair = _next_id(writer, "pairs", "packed_rule_id")
        self._symbols = Symbols(writer, self._id)
        self.pair_count = 0
        self._indexer = Indexer(writer)
        self._filled = list(Symbols.TABLES)

    def add(self, shard: Shard) -> None:
        first = self._first_pair + self.pair_count
        rows = renumbered(shard, self._id, first, self._symbols.add(shard))
        self._indexer.add(rows.pop("postings"), rows.pop("primitives"))
        self._filled += [name for name in rows if name not in self._filled]
        self._writer.insert("pairs", rows.pop("pairs"))
        with writing_ahead(self._writer.connection()):
            for name, frame in rows.items():
                self._writer.insert(name, frame)
        self.pair_count += shard.pair_count

    def finish(self) -> Corpus:
        ids = range(self._first_pair, self._first_pair + self.pair_count)
        corpus = Corpus(self._id, self._name, self._policy, ids, self._languages)
        with self._indexer.sorting() as index:
            # The other core is busy with the index.
            with self._writer.single_threaded():
                self._symbols.finish()
                record_corpus(self._writer, corpus, self._filled)
            for rows in index:
                self._writer.insert("root_index", rows.with_columns(corpus_id=self._id))
        record_corpus(self._writer, corpus, ["root_index"])
        register(self._writer, corpus)
        return corpus


class SymbolIds(NamedTuple):
    """The stored id of each word and relation of a shard."""

    words: pl.Series
    relations: pl.Series


class Symbols:
    """Fills the tables that the shards of a corpus share."""

    TABLES = "words", "bundles", "relations", "bundle_features"

    def __init__(self, writer: Writer, corpus_id: int) -> None:
        self._writer, self._id = writer, corpus_id
        self._words, self._bundles, self._relations = (
            _SymbolTable(writer, f"{kind}s", f"{kind}_id", corpus_id)
            for kind in ("word", "bundle", "relation")
        )

    def add(self, shard: Shard) -> SymbolIds:
        bundles = shard["words"].select("features").unique(maintain_order=True)
        bundle = pl.col("features").replace_strict(bundles["features"], self._bundles.add(bundles))
        words = shard["words"].with_columns(bundle).rename({"features": "bundle_id"})
        return SymbolIds(self._words.add(words), self._relations.add(shard["relations"]))

    def finish(self) -> None:
        bundles = self._writer.rows(
            "SELECT bundle_id, features FROM bundles WHERE corpus_id = ? ORDER BY bundle_id",
            [self._id],
        )
        features = [(number, *each) for number, text in bundles for each in read_bundle(text)]
        schema = pl.Schema({"bundle_id": pl.Int32, "attribute": pl.String, "value": pl.String})
        self._writer.insert("bundle_features", pl.DataFrame(features, schema, orient="row"))


def renumbered(shard: Shard, corpus_id: int, first_pair: int, symbols: SymbolIds) -> Shard:
    """The rows of its pairs and those for the index, under the ids of the store."""
    new_ids = {
        "packed_rule_id": pl.col("packed_rule_id") + first_pair,
        "word_id": pl.lit(symbols.words).gather("word_id"),
        "relation_id": pl.lit(symbols.relations).gather("relation_id"),
    }
    postings = shard["postings"].with_columns(pl.exclude("lemma") + first_pair)
    rows = Shard(postings=postings, primitives=shard["primitives"])
    for table, frame in shard.items():
        if "packed_rule_id" in frame:
            ids = (new.alias(name) for name, new in new_ids.items() if name in frame)
            rows[table] = frame.with_columns(ids)
    rows["pairs"] = rows["pairs"].with_columns(corpus_id=corpus_id)
    return rows


def register(writer: Writer, corpus: Corpus) -> None:
    """Adds its row to `corpora`, once the checksums of its contents are on record."""
    row = [corpus.id, corpus.name, corpus.policy.roots, corpus.policy.obligatory]
    row += [stamp(writer, corpus), *(corpus.languages or [None, None])]
    writer.execute("INSERT INTO corpora VALUES (?, ?, ?, ?, ?, ?, ?)", row)
    record_corpus(writer, corpus, ["corpora"])


class _SymbolTable:
    """Gives each distinct row of a corpus an id, in order of first appearance, and stores it."""

    def __init__(self, writer: Writer, table: str, key: str, corpus_id: int) -> None:
        self._writer, self._table, self._key, self._corpus_id = writer, table, key, corpus_id
        self._first = _next_id(writer, table, key)
        self._numbers: dict[str, int] = {}

    def add(self, rows: pl.DataFrame) -> pl.Series:
        """The id of each of some distinct rows."""
        numbers, known = self._numbers, len(self._numbers)
        found = [numbers.setdefault(key, len(numbers)) for key in _keys(rows).to_list()]
        ids = pl.Series(self._key, found, pl.Int32) + self._first
        new = rows.with_columns(ids, corpus_id=self._corpus_id).filter(ids >= self._first + known)
        self._writer.insert(self._table, new)
        return ids


def _keys(rows: pl.DataFrame) -> pl.Series:
    """A text for each row that no other row has. Each value comes after its column and length."""
    fields = [
        pl.format(f"{place},{{}},{{}}", text.str.len_bytes(), text)
        for place, column in enumerate(rows)
        if column.count()
        for text in [pl.col(column.name).cast(pl.String)]
    ]
    return rows.select(pl.concat_str(fields, ignore_nulls=True) if fields else pl.all()).to_series()


def _next_id(writer: Writer, table: str, key: str) -> int:
    return (writer.value(f"SELECT max({key}) FROM {table}") or 0) + 1
