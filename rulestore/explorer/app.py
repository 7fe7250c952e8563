"""Puts the views together."""

from typing import Any

from flask import Flask, g, render_template
from werkzeug.exceptions import HTTPException

from rulestore.drawing.answers import percent
from rulestore.explorer import addresses, commands, downloads, guards, heat, views
from rulestore.explorer.served import ServedStore
from rulestore.formats.tables import readable
from rulestore.runtime.errors import RulestoreError, StoreError
from rulestore.runtime.reporting import counted


def create_app(served: ServedStore) -> Flask:
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = 1_000_000
    app.extensions["rulestore"] = served
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.filters.update(
        cell=_cell, percent=percent, shade=heat.shade, counted=counted, zip=zip
    )
    app.jinja_env.globals.update(
        store_path=served.path,
        address=addresses,
        here=addresses.here,
        commands=commands,
        downloads=downloads,
    )
    app.url_defaults(addresses.keep_scope)
    for pages in views.ALL:
        app.register_blueprint(pages)

    @app.before_request
    def begin() -> None:
        guards.refuse_strangers()
        served.enter()
        g.entered = True

    @app.teardown_request
    def end(error: BaseException | None) -> None:
        if g.pop("entered", False):
            served.leave()

    @app.errorhandler(RulestoreError)
    def explain(error: RulestoreError) -> tuple[str, int]:
        status = 404 if isinstance(error, StoreError) else 400
        return render_template("error.html", message=str(error)), status

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> tuple[str, int] | HTTPException:
        # A stranger is told nothing about the store, not even its name.
        if "entered" not in g:
            return error
        return render_template("error.html", message=error.description), error.code or 500

    app.after_request(guards.add_headers)
    return app


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,}" if isinstance(value, int) else readable(value)
