from __future__ import annotations

from typing import cast

import polars as pl
from flask import Blueprint, render_template, request

from rulestore.api.features import FeatureScope
from rulestore.explorer.served import served
from rulestore.features import (
    MatchMethod,
    MatchSettings,
    Observations,
    Scope,
    match_frame,
    score_matrix,
)
from rulestore.features.covariation import MIN_PAIRS
from rulestore.features.greedy import NONE

pages = Blueprint("features", __name__)


def _scope() -> FeatureScope:
    return {"reverse": bool(request.args.get("reverse")), "pos": request.args.get("pos") or None}


@pages.get("/features")
def heat_map() -> str:
    scope = _scope()
    method = cast(MatchMethod, request.args.get("method", "covariation"))
    # The matrix and the matches share their counts.
    observations = Observations.of(served().database, Scope((), scope["reverse"], scope["pos"]))
    scores = score_matrix(observations, MatchSettings(method))
    if method == "covariation":
        scores = scores.filter(pl.col("total") >= MIN_PAIRS)
    parts = served().database.rows("SELECT DISTINCT pos FROM words WHERE pos <> '' ORDER BY pos")
    return render_template(
        "features.html",
        method=method,
        scope=scope,
        parts_of_speech=[pos for (pos,) in parts],
        sources=scores["source"].unique().sort(),
        targets=sorted(set(scores["target"]), key=lambda name: (name == NONE, name)),
        scores={row[:2]: row[2] for row in scores.select("source", "target", "score").rows()},
        highest=scores["score"].max() or 1,
        matches=match_frame(observations, MatchSettings(method), by_pos=False),
    )


@pages.get("/features/match")
def match() -> str:
    store, scope = served().store, _scope()
    source, target = request.args.get("source", ""), request.args.get("target", "")
    return render_template(
        "match.html",
        source=source,
        target=target,
        scope=scope,
        values=store.feature_values(source, target, **scope).to_dicts(),
        evidence=store.feature_evidence(source, target, limit=10, **scope).to_dicts(),
    )
