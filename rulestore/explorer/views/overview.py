from flask import Blueprint, Response, render_template

from rulestore.explorer import downloads
from rulestore.explorer.addresses import corpus_names
from rulestore.explorer.served import served
from rulestore.formats.tables import exact_rows

pages = Blueprint("overview", __name__)


@pages.get("/store")
def index() -> str | Response:
    store = served()
    corpora = store.corpora(corpus_names())
    if downloads.wants("corpora"):
        return downloads.table(corpora, exact=["rules"])
    rows = exact_rows(corpora, ["rules"])
    return render_template(
        "overview.html",
        stats=store.stats(corpus_names()),
        corpora=[dict(zip(corpora.columns, row, strict=True)) for row in rows],
    )
