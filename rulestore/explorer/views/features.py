from typing import cast, get_args

from flask import Blueprint, render_template, request

from rulestore.api.features import FeatureScope
from rulestore.explorer.served import served
from rulestore.features import (
    Observations,
    Scope,
    match_frame,
    score_matrix,
    stored_parts_of_speech,
)
from rulestore.features.greedy import NONE
from rulestore.runtime.choices import MatchMethod, MatchSettings
from rulestore.runtime.errors import UsageError

pages = Blueprint("features", __name__)


def _scope() -> FeatureScope:
    return {"reverse": bool(request.args.get("reverse")), "pos": request.args.get("pos") or None}


@pages.get("/features")
def heat_map() -> str:
    scope, database = _scope(), served().database
    if (method := request.args.get("method", MatchSettings.method)) not in get_args(MatchMethod):
        raise UsageError(f"the method is covariation or predictability, not {method!r}")
    settings = MatchSettings(cast(MatchMethod, method))
    # The matrix and the matches share their counts.
    observations = Observations.of(database, Scope(scope["reverse"], scope["pos"]))
    scores = score_matrix(observations, settings)
    return render_template(
        "features.html",
        method=settings.method,
        scope=scope,
        parts_of_speech=stored_parts_of_speech(database),
        sources=scores["source"].unique().sort(),
        targets=sorted(set(scores["target"]), key=lambda name: (name == NONE, name)),
        scores={row[:2]: row[2] for row in scores.select("source", "target", "score").rows()},
        highest=scores["score"].max() or 1,
        matches=match_frame(observations, settings, by_pos=False),
    )


@pages.get("/features/match")
def match() -> str:
    store, scope = served(), _scope()
    source, target = request.args.get("source", ""), request.args.get("target", "")
    return render_template(
        "match.html",
        source=source,
        target=target,
        scope=scope,
        values=store.feature_values(source, target, **scope).to_dicts(),
        evidence=store.feature_evidence(source, target, limit=10, **scope).to_dicts(),
    )
