from __future__ import annotations

from flask import Blueprint, render_template

pages = Blueprint("selected", __name__)


@pages.get("/selected")
def index() -> str:
    return render_template("error.html", message="")
