"""Links with the features of their two nodes, grouped so that like observations are one row."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from rulestore.formats import split_complex
from rulestore.runtime.errors import StoreError
from rulestore.store import Reader


@dataclass(frozen=True)
class Scope:
    """Which observations count, and how their features are read."""

    #: Swaps the sides before anything else.
    reverse: bool = False
    #: The source node's part of speech.
    pos: str | None = None
    split_complex: bool = False


@dataclass(frozen=True, eq=False)
class Observations:
    store: Reader
    scope: Scope
    #: `source_lemma`, `target_lemma`, `pos`, `source_bundle`, `target_bundle`, and `n` links.
    cells: pl.DataFrame
    #: `bundle_id`, `attribute` and `value`.
    features: pl.DataFrame = field(repr=False)
    #: Covariation counts that are done, by the features left out of each side.
    counted: dict[object, pl.DataFrame] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, store: Reader, scope: Scope) -> Observations:
        cells = store.frame(
            "FROM feature_observations($reverse) WHERE $pos IS NULL OR pos = $pos",
            {"reverse": scope.reverse, "pos": scope.pos},
        )
        features = store.frame("SELECT bundle_id, attribute, value FROM bundle_features")
        if scope.split_complex:
            parts = [(row[0], *part) for row in features.rows() for part in split_complex(*row[1:])]
            features = pl.DataFrame(sorted(parts), features.schema, orient="row")
            # A name with a dot in it can be the same as the path to a part.
            features = features.unique(["bundle_id", "attribute"], keep="last")
        return cls(store, scope, cells, features)

    def query(self, query: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
        """The result of a query on the tables `cells` and `features`."""
        with self.store.lending(cells=self.cells, features=self.features):
            return self.store.frame(query, parameters)

    def with_pos(self, pos: str | None) -> Observations:
        return replace(self, cells=self.cells.filter(pl.col("pos").eq_missing(pos)))

    def parts_of_speech(self) -> list[str | None]:
        return self.cells["pos"].unique().sort().to_list()

    def require_features(self, source: str, target: str) -> None:
        for side, name in ("source", source), ("target", target):
            used = pl.col("bundle_id").is_in(self.cells[f"{side}_bundle"].implode())
            known = sorted(self.features.filter(used)["attribute"].unique())
            if name not in known:
                raise StoreError(
                    f"no linked {side} node here has the feature {name!r}; "
                    f"they have {', '.join(known) or 'none'}"
                )

    def with_values(self, source: str, target: str) -> pl.DataFrame:
        """The cells, with the `source_value` and `target_value` of two features. Null is absent."""
        return self.cells.with_columns(self._value("source", source), self._value("target", target))

    def _value(self, side: str, attribute: str) -> pl.Expr:
        bundles, _, values = self.features.filter(attribute=attribute)
        value = pl.col(f"{side}_bundle").replace_strict(
            bundles, values, default=None, return_dtype=pl.String
        )
        return value.alias(f"{side}_value")


def stored_parts_of_speech(store: Reader) -> list[str]:
    """Those of either side, from which a scope can be chosen."""
    return store.frame("SELECT DISTINCT pos FROM words WHERE pos <> ''")["pos"].sort().to_list()
