"""The address holds a page's whole state. Anything may stand there."""

from typing import Any
from urllib.parse import quote, urlencode

from flask import g, request

from rulestore.api.handle import as_stored
from rulestore.api.searching import Within
from rulestore.explorer.served import served
from rulestore.runtime.errors import RulestoreError
from rulestore.store import Corpus, list_corpora


def text(name: str) -> str:
    return as_stored(request.args.get(name, "")).strip()


def number(name: str, default: int, least: int, most: int) -> int:
    return min(max(request.args.get(name, default, type=int), least), most)


def page_number() -> int:
    return number("page", 1, 1, 1_000_000)


def corpus_names() -> list[str]:
    return [as_stored(name) for name in request.args.getlist("corpus") if name]


def is_on(name: str) -> bool:
    return request.args.get(name, "") not in ("", "0")


def is_reversed() -> bool:
    return is_on("reverse")


def within() -> Within:
    return {"corpus": corpus_names(), "reverse": is_reversed()}


def keep_scope(endpoint: str, values: dict[str, Any]) -> None:
    """Each link keeps the corpus and the direction, unless it names its own."""
    if endpoint != "static":
        values.setdefault("corpus", corpus_names())
        values.setdefault("reverse", 1 if is_reversed() else None)


def here(**changes: Any) -> str:
    """This address with other values, and on its first page. None takes a value out."""
    values = {**request.args.to_dict(flat=False), "page": None, "download": None, **changes}
    kept = {name: value for name, value in values.items() if value is not None}
    return f"{quote(request.path)}?{urlencode(kept, doseq=True, safe=':,')}".removesuffix("?")


def toggled(values: list[str], value: str) -> list[str]:
    return [each for each in values if each != value] if value in values else [*values, value]


def all_corpora() -> list[Corpus]:
    """None where the store cannot be read, since the page that says so has a header too."""
    if "corpora" not in g:
        try:
            g.corpora = list_corpora(served().database)
        except RulestoreError:
            g.corpora = []
    corpora: list[Corpus] = g.corpora
    return corpora


def language_pairs() -> set[tuple[str, ...] | None]:
    """Of the corpora that are chosen. None stands for those whose languages have no names."""
    names = corpus_names()
    chosen = (each.languages for each in all_corpora() if not names or each.name in names)
    return {each and tuple(map(str.casefold, each)) for each in chosen}
