"""DuckDB writes large inserts ahead of the commit, and then misreads some compressed text."""

import numpy as np
import polars as pl

from rulestore.packing import Policy
from rulestore.store import Database, pack_shard
from rulestore.store.loading import CorpusLoader
from rulestore.structures import Pairs
from tests.helpers import mirrored

ROW_GROUP = 122_880


def awkward_texts():
    """Each row group's first page is left three quarters full, and more pages follow it."""
    places = np.arange(6 * ROW_GROUP) % ROW_GROUP
    numbers = pl.Series(np.random.default_rng(0).integers(10**17, 10**18, len(places)))
    is_filled = pl.Series((places < 900) | (places >= 4_096))
    return pl.select(
        pl.when(is_filled).then(numbers.cast(pl.String)).otherwise(pl.lit(""))
    ).to_series()


def test_a_transaction_reads_back_the_large_index_that_it_wrote(tmp_path):
    texts = dict.fromkeys(["source_pairs", "target_pairs", "primitives"], awkward_texts())
    rows = pl.DataFrame({"lemma": "a", "corpus_id": 1, **texts})
    with Database(tmp_path / "s").writing(create=True) as writer:
        writer.insert("root_index", rows)
        assert writer.frame("FROM root_index").select(*texts).equals(rows.select(*texts))


def test_a_transaction_reads_back_the_many_sentences_that_it_loaded(tmp_path):
    texts, shard = awkward_texts(), pack_shard(Pairs.from_structures([mirrored("a")]), Policy())
    shard["pairs"] = shard["pairs"][np.zeros(len(texts), int)].with_columns(
        source_text=texts, target_text=texts
    )
    with Database(tmp_path / "s").writing(create=True) as writer:
        CorpusLoader(writer, "many", Policy()).add(shard)
        for column in writer.frame("SELECT source_text, target_text FROM pairs"):
            assert column.equals(texts)
