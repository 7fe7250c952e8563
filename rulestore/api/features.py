"""Which grammatical features translate which."""

from typing import TypedDict, Unpack

import polars as pl

from rulestore import features
from rulestore.api.handle import Handle, Names, as_stored, require_at_least
from rulestore.features import Observations, Scope
from rulestore.runtime.choices import MatchMethod, MatchSettings
from rulestore.runtime.files import StrPath


class FeatureScope(TypedDict, total=False):
    """The keywords that choose the observations, in every method of this area."""

    corpus: Names
    reverse: bool
    pos: str | None
    split_complex: bool
    min_confidence: float


class Features(Handle):
    def features(
        self,
        method: MatchMethod = MatchSettings.method,
        *,
        by_pos: bool = False,
        safe: bool = False,
        min_pairs: int = MatchSettings.min_pairs,
        iterations: int = MatchSettings.iterations,
        many_to_one: bool = False,
        **scope: Unpack[FeatureScope],
    ) -> pl.DataFrame:
        """Matched features, best first within each iteration, with their support.

        `by_pos` matches each part of speech by itself. `safe` does too, and keeps the safe matches.
        """
        require_at_least(0, min_pairs=min_pairs)
        require_at_least(1, iterations=iterations)
        settings = MatchSettings(method, min_pairs, iterations, many_to_one)
        matches = features.match_frame(self._observations(**scope), settings, by_pos=by_pos or safe)
        return matches.filter("safe") if safe else matches

    def feature_matrix(
        self, method: MatchMethod = MatchSettings.method, **scope: Unpack[FeatureScope]
    ) -> pl.DataFrame:
        """All scores of the first iteration, a row for each source and target feature."""
        return features.score_matrix(
            self._observations(**scope), MatchSettings(method, min_pairs=0)
        )

    def feature_values(
        self, source: str, target: str, **scope: Unpack[FeatureScope]
    ) -> pl.DataFrame:
        """How often each value of one feature comes with each of another. Null means absent."""
        observations = self._observations(**scope)
        return features.value_table(observations.with_values(*_known(observations, source, target)))

    def feature_evidence(
        self, source: str, target: str, *, limit: int | None = 20, **scope: Unpack[FeatureScope]
    ) -> pl.DataFrame:
        """Up to `limit` links that support a match, then as many that go against it."""
        require_at_least(0, limit=limit)
        observations = self._observations(**scope)
        return features.evidence(observations, *_known(observations, source, target), limit or None)

    def feature_heat_map(
        self,
        out: StrPath,
        method: MatchMethod = MatchSettings.method,
        *,
        min_pairs: int = MatchSettings.min_pairs,
        overwrite: bool = False,
        **scope: Unpack[FeatureScope],
    ) -> None:
        """Draw the matrix as SVG, PNG or PDF. Covariation leaves out rows with too few pairs."""
        from rulestore.drawing.heat_map import Axis, write_heat_map

        scores = features.score_matrix(
            self._observations(**scope), MatchSettings(method, min_pairs)
        )
        about = [
            method.capitalize(),
            scope.get("pos"),
            "reversed" if scope.get("reverse") else None,
        ]
        rows, columns = (
            Axis(f"{side.capitalize()} feature", sorted(set(scores[side])))
            for side in ("source", "target")
        )
        title = ", ".join(filter(None, about))
        write_heat_map(scores, title, rows, columns, out, overwrite, self.path)

    def _observations(
        self,
        corpus: Names = (),
        reverse: bool = False,
        pos: str | None = None,
        split_complex: bool = False,
        min_confidence: float = 0,
    ) -> Observations:
        scope = Scope(reverse, pos and as_stored(pos), split_complex)
        return Observations.of(self._counted(corpus, min_confidence), scope)


def _known(observations: Observations, source: str, target: str) -> tuple[str, str]:
    names = as_stored(source), as_stored(target)
    observations.require_features(*names)
    return names
