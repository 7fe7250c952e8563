import re

from flask import Blueprint, redirect, render_template, url_for
from werkzeug.wrappers import Response

from rulestore.explorer.addresses import corpus_names, is_reversed, text, within
from rulestore.explorer.served import served
from rulestore.search.questions import suggest
from rulestore.search.words import has_word

pages = Blueprint("home", __name__)

_BLOCK = re.compile(r"\{.|^pattern\s", re.DOTALL)
_CLAUSE = re.compile(r"->|\w\s*\[|\w\s*<")


@pages.get("/")
def index() -> str | Response:
    if typed := text("q"):
        return redirect(_address_for(typed))
    store = served()
    words, questions = suggest(store.database, store.scope(**within()))
    return render_template("home.html", words=words, questions=questions)


def _address_for(typed: str) -> str:
    """A word of either side, a request, its bare clauses, or else some words of a sentence."""
    store = served()
    scope = store.scope(**within())
    if has_word(store.database, scope, "source", typed):
        return url_for("words.entry", lemma=typed)
    if has_word(store.database, scope, "target", typed):
        return url_for("words.entry", lemma=typed, reverse=None if is_reversed() else 1)
    if _BLOCK.search(typed):
        return url_for("search.matches", request=typed)
    if _CLAUSE.search(typed):
        return url_for("search.matches", request=f"pattern {{ {typed} }}")
    if " " in typed and store.pairs(typed, limit=1, corpus=corpus_names()).height:
        return url_for("pairs.index", text=typed)
    return url_for("words.entry", lemma=typed)
