"""Links with the features of their two nodes, grouped so that like observations are one row."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import polars as pl

from rulestore.formats import split_complex
from rulestore.store import Reader, in_corpora
from rulestore.structures import Features, read_bundle


@dataclass(frozen=True)
class Scope:
    """Which observations count, and how their features are read."""

    corpora: tuple[str, ...] = ()
    #: Swaps the sides before anything else.
    reverse: bool = False
    #: The source node's part of speech.
    pos: str | None = None
    split_complex: bool = False

    def links(self, store: Reader) -> str:
        """A query for each link's `packed_rule_id`, `node`, `source_word` and `target_word`."""
        source, target = ("t", "s") if self.reverse else ("s", "t")
        chosen = in_corpora(store, self.corpora)
        return f"""
            SELECT s.packed_rule_id, s.node, {source}.word_id AS source_word,
                   {target}.word_id AS target_word
            FROM (FROM target_nodes WHERE linked AND {chosen}) t
            JOIN source_nodes s ON s.packed_rule_id = t.packed_rule_id AND s.node = t.variable
        """

    def read(self, bundle: str) -> Features:
        features = read_bundle(bundle)
        if not self.split_complex:
            return features
        return tuple(sorted(part for feature in features for part in split_complex(*feature)))


@dataclass(frozen=True, eq=False)
class Observations:
    store: Reader
    scope: Scope
    #: `source_lemma`, `target_lemma`, `pos`, `source_bundle`, `target_bundle`, and `n` links.
    cells: pl.DataFrame
    bundles: dict[int, Features] = field(repr=False)
    #: Covariation counts that are done, by the features left out of each side.
    counted: dict[object, pl.DataFrame] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, store: Reader, scope: Scope) -> Observations:
        cells = store.frame(
            f"""
            SELECT s.lemma AS source_lemma, t.lemma AS target_lemma, s.pos,
                   s.bundle_id AS source_bundle, t.bundle_id AS target_bundle, sum(n)::BIGINT AS n
            FROM (
                SELECT source_word, target_word, count(*) AS n
                FROM ({scope.links(store)}) GROUP BY ALL
            )
            JOIN words s ON s.word_id = source_word
            JOIN words t ON t.word_id = target_word
            WHERE $pos IS NULL OR s.pos = $pos
            GROUP BY ALL
            """,
            {"pos": scope.pos},
        )
        bundles = store.rows("SELECT bundle_id, features FROM bundles")
        return cls(store, scope, cells, {bundle: scope.read(text) for bundle, text in bundles})

    def with_pos(self, pos: str | None) -> Observations:
        return replace(self, cells=self.cells.filter(pl.col("pos").eq_missing(pos)))

    def features(self, side: str, dropped: Collection[str] = ()) -> dict[int, Features]:
        """The bundles that one side uses, less some features."""
        return {
            bundle: tuple(feature for feature in self.bundles[bundle] if feature[0] not in dropped)
            for bundle in self.cells[f"{side}_bundle"].unique().sort()
        }

    def attributes(self, side: str) -> list[str]:
        return sorted({name for features in self.features(side).values() for name, _ in features})

    def with_values(self, source: str, target: str) -> pl.DataFrame:
        """The cells, with the `source_value` and `target_value` of two features. Null is absent."""
        return self.cells.with_columns(
            _value_of(self.bundles, "source", source), _value_of(self.bundles, "target", target)
        )


def _value_of(bundles: dict[int, Features], side: str, attribute: str) -> pl.Expr:
    values = pl.Series(
        [dict(bundles.get(n, ())).get(attribute) for n in range(max(bundles, default=0) + 1)],
        dtype=pl.String,
    )
    return pl.lit(values).gather(pl.col(f"{side}_bundle")).alias(f"{side}_value")
