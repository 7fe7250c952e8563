"""A batch of packed rules as table rows. Shards are made apart, and numbered when loaded."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.packing import SIDES, Edits, Policy, decimal_text, pack
from rulestore.packing.packed import PackedRules
from rulestore.packing.roots import flag_rows
from rulestore.store.subsets import CONFIDENCE_STEPS
from rulestore.structures import NODE_SCHEMA, BoolArray, IntArray, Pairs, Treebank

WORD_COLUMNS = [name for name in NODE_SCHEMA if name not in ("head", "relation", "space_after")]
_ENDS = {"pair": "packed_rule_id", "source": "source_node", "target": "target_node"}


class Shard(dict[str, pl.DataFrame]):
    """Rows by their table's name. Pairs count from 0, and words and relations do as they appear.

    Two more frames are for the root index: `postings`, the pairs in which each lemma is a rule
    root, and `primitives`.
    """

    @property
    def pair_count(self) -> int:
        return self["pairs"].height

    def write(self, folder: Path) -> Written:
        folder.mkdir()
        for name, rows in self.items():
            rows.write_ipc(folder / name, compression="lz4")
        return Written(folder, self.pair_count)


class Written(NamedTuple):
    """A shard in a folder, for another process."""

    folder: Path
    pair_count: int

    def read(self, *names: str) -> Shard:
        """These frames, or all."""
        files = [self.folder / name for name in names] or self.folder.iterdir()
        return Shard({file.name: pl.read_ipc(file.read_bytes()) for file in files})


def pack_shard(pairs: Pairs, policy: Policy, edits: Edits | None = None) -> Shard:
    packed, primitives = pack(pairs, policy, edits)
    source, target = pairs.source, pairs.target
    linked = flag_rows(target, pairs.link_rows[1])
    steps = (pairs.links["confidence"] * CONFIDENCE_STEPS).round().cast(pl.Int16)
    confidence = steps.clear(len(linked))
    if steps.count():
        confidence.scatter(pairs.link_rows[1], steps)
    roots, single_rule = _without_single_rules(packed, linked)

    both = pl.concat([source.nodes, target.nodes])
    appearance = np.concatenate([2 * source.sentence_of, 2 * target.sentence_of + 1])
    words, word_ids = _numbered(both.select(WORD_COLUMNS), appearance)
    relations, relation_ids = _numbered(both.select("relation"), appearance)
    nodes = both.select(
        pl.Series("packed_rule_id", appearance // 2, pl.Int32),
        pl.Series("node", np.concatenate([source.node_numbers, target.node_numbers]), pl.Int16),
        pl.when(pl.col("head") >= 0).then("head").cast(pl.Int16),
        relation_ids.alias("relation_id"),
        word_ids.alias("word_id"),
        "space_after",
        pl.Series("optional", np.concatenate([packed.source_optional, packed.target_optional])),
    )
    sides = list(zip(SIDES, (source, target), strict=True))
    return Shard(
        pairs=pl.DataFrame(
            [
                pl.Series("packed_rule_id", np.arange(len(pairs)), pl.Int32),
                *(
                    treebank.sentences[column].alias(f"{side}_{column}")
                    for side, treebank in sides
                    for column in ("id", "text", "fragment")
                ),
                pl.Series("edited", packed.edited),
                decimal_text(packed.rule_counts()).alias("rule_count"),
            ]
        ),
        words=words,
        relations=relations,
        source_nodes=nodes.head(source.nodes.height),
        target_nodes=nodes.slice(source.nodes.height).with_columns(
            confidence,
            variable=pl.Series(packed.target_variables, dtype=pl.Int16),
            linked=linked,
            single_rule=single_rule,
        ),
        corrections=pairs.corrections.rename(_ENDS),
        extra_edges=pl.concat(
            treebank.edges.with_columns(side=pl.lit(side)) for side, treebank in sides
        )
        .rename({"sentence": "packed_rule_id"})
        .sort("packed_rule_id", maintain_order=True),
        roots=roots.rename(_ENDS),
        postings=postings_of(packed),
        primitives=primitives,
    )


def _without_single_rules(packed: PackedRules, linked: BoolArray) -> tuple[pl.DataFrame, BoolArray]:
    """The roots that need a row, and for each target node whether its link stands for another."""
    roots, rows = packed.roots, packed.root_rows[1]
    is_link = linked[rows] & (packed.target_variables[rows] == roots["source"].to_numpy())
    is_single = is_link & (roots["rule_count"] == "1").to_numpy()
    return roots.filter(pl.Series(~is_single)), flag_rows(packed.pairs.target, rows[is_single])


def _numbered(rows: pl.DataFrame, appearance: IntArray) -> tuple[pl.DataFrame, pl.Series]:
    """The distinct rows in order of first appearance, and each row's number among them."""
    place = pl.Series(appearance * rows.height + np.arange(rows.height))
    telling = [name for name in rows.columns if rows[name].null_count() < rows.height]
    first = (
        rows.with_columns(place=place)
        .select(pl.col("place").min().over(telling))
        .to_series()
        .to_numpy()
    )
    distinct = np.sort(first[first == place.to_numpy()], kind="stable") % rows.height
    numbers = np.empty(rows.height, dtype=np.int32)
    numbers[distinct] = np.arange(len(distinct))
    return rows[distinct], pl.Series(numbers[first % rows.height])


def postings_of(packed: PackedRules) -> pl.DataFrame:
    source, target = (
        _postings(treebank, rows).rename({"pair": f"{side}_pairs"})
        for side, treebank, rows in zip(
            SIDES, (packed.pairs.source, packed.pairs.target), packed.root_rows, strict=True
        )
    )
    return source.join(target, on="lemma", how="full", coalesce=True).with_columns(
        pl.col("source_pairs", "target_pairs").fill_null([])
    )


def _postings(treebank: Treebank, rows: IntArray) -> pl.DataFrame:
    lemmas, ranks = treebank.ranked_lemmas
    keys = pl.Series(ranks[rows] << 32 | treebank.sentence_of[rows]).sort().to_numpy()
    keys = keys[np.diff(keys, prepend=-1) > 0]
    found = pl.DataFrame({"rank": keys >> 32, "pair": keys.astype(np.int32)}).set_sorted("rank")
    listed = found.group_by("rank").agg("pair")
    return listed.select(lemmas.gather(listed["rank"]), "pair")
