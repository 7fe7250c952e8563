from flask import Blueprint, render_template

from rulestore.explorer.served import served
from rulestore.formats.tables import exact_rows

pages = Blueprint("overview", __name__)


@pages.get("/")
def index() -> str:
    store = served()
    corpora = store.corpora()
    return render_template(
        "overview.html",
        stats=store.stats(),
        columns=corpora.columns,
        corpora=list(exact_rows(corpora, ["rules"])),
        lemmas=store.lemmas(limit=60).rows(),
    )
