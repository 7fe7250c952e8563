from typing import cast, get_args

from flask import Blueprint, Response, render_template, request

from rulestore.api.features import FeatureScope
from rulestore.explorer import downloads
from rulestore.explorer.addresses import corpus_names, is_reversed, text
from rulestore.explorer.served import served
from rulestore.features import (
    Observations,
    evidence,
    match_frame,
    score_matrix,
    stored_parts_of_speech,
    value_table,
)
from rulestore.features.greedy import NONE
from rulestore.runtime.choices import MatchMethod, MatchSettings
from rulestore.runtime.errors import UsageError
from rulestore.search.words import value_request

pages = Blueprint("features", __name__)


def _scope() -> FeatureScope:
    return {"corpus": corpus_names(), "reverse": is_reversed(), "pos": text("pos") or None}


def _settings() -> MatchSettings:
    if (method := request.args.get("method", MatchSettings.method)) not in get_args(MatchMethod):
        raise UsageError(f"the method is covariation or predictability, not {method!r}")
    return MatchSettings(cast(MatchMethod, method))


def _page(observations: Observations, **shown: object) -> str:
    return render_template(
        "features.html",
        method=_settings().method,
        scope=_scope(),
        parts_of_speech=stored_parts_of_speech(observations.store),
        **shown,
    )


@pages.get("/features")
def heat_map() -> str | Response:
    scope, settings = _scope(), _settings()
    if downloads.wants("features", downloads.HEAT_MAPS):
        return downloads.written(
            lambda path: served().feature_heat_map(path, settings.method, **scope)
        )
    observations = served().observations(**scope)
    scores = score_matrix(observations, settings)
    if downloads.wants("features"):
        return downloads.table(scores)
    return _page(
        observations,
        sources=scores["source"].unique().sort(),
        targets=sorted(set(scores["target"]), key=lambda name: (name == NONE, name)),
        scores={row[:2]: row[2] for row in scores.select("source", "target", "score").rows()},
        highest=scores["score"].max() or 1,
    )


@pages.get("/features/matches")
def matches() -> str | Response:
    observations = served().observations(**_scope())
    found = match_frame(observations, _settings(), by_pos=False)
    if downloads.wants("matches"):
        return downloads.table(found)
    return _page(observations, matches=found.to_dicts())


@pages.get("/features/match")
def match() -> str | Response:
    scope, source, target = _scope(), text("source"), text("target")
    observations = served().observations(**scope)
    observations.require_features(source, target)
    values = value_table(observations.with_values(source, target))
    if downloads.wants("values"):
        return downloads.table(values)
    return render_template(
        "match.html",
        source=source,
        target=target,
        scope=scope,
        values=values.to_dicts(),
        evidence=evidence(observations, source, target, 10).to_dicts(),
        request_for=lambda row: value_request(
            scope["pos"],
            (source, row["source_value"]),
            (target, row["target_value"]),
            lemma=row.get("source_lemma"),
        ),
    )
