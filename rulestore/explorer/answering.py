"""Answers a user's requests, in the process that is killed when one takes too much."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import polars as pl

from rulestore.api import RuleStore
from rulestore.api.searching import Within
from rulestore.runtime.errors import LimitError
from rulestore.runtime.reporting import collecting_notices
from rulestore.search import browsing
from rulestore.search.key_choices import Choices, key_choices
from rulestore.search.parser import parse_key, parse_request
from rulestore.search.running import Search
from rulestore.store import list_corpora
from rulestore.store.query_process import QueryLimits
from rulestore.store.sandbox import Page, Sandbox

MAX_DOWNLOAD_ROWS = 20_000


class Asked(NamedTuple):
    request: str
    within: Within
    keys: Sequence[str] = ()
    #: Of the group that is chosen, by the place of their keys.
    values: dict[int, str] = {}  # noqa: RUF012  Never changed.


class Answer(NamedTuple):
    screen: browsing.Screen
    lines: list[browsing.Line]
    names: list[str]
    #: In their one spelling.
    keys: list[str]
    choices: Choices
    #: A request for the chosen group alone.
    narrowed: str | None
    hints: list[str]


class _LimitedStore(RuleStore):
    def __init__(self, path: Path, limits: QueryLimits) -> None:
        super().__init__(path)
        self._sandbox = Sandbox(path, limits.memory)

    def prepared(self, asked: Asked) -> Search:
        return self._search(asked.request, asked.keys, pools=False, **asked.within)


_store = cache(_LimitedStore)


def answer(path: Path, limits: QueryLimits, asked: Asked, most_groups: int, page: Page) -> Answer:
    search = _store(path, limits).prepared(asked)
    with collecting_notices() as notices:
        screen = browsing.browse(search, asked.values, most_groups, *page)
    lines = browsing.lines(search, screen.matches)
    narrowed = browsing.narrowed(search, asked.values) if asked.values else None
    keys, choices = list(map(str, search.keys)), key_choices(search, lines)
    text = str(narrowed) if narrowed else None
    hints = [message for _, message in notices]
    return Answer(screen, lines, list(search.names), keys, choices, text, hints)


def matches(path: Path, limits: QueryLimits, asked: Asked) -> pl.DataFrame:
    search = _store(path, limits).prepared(asked)
    screen = browsing.browse(search, asked.values, 0, 0, MAX_DOWNLOAD_ROWS)
    _refuse_long(screen.chosen.matches)
    return browsing.match_table(search, screen.matches)


def groups(path: Path, limits: QueryLimits, asked: Asked) -> pl.DataFrame:
    screen = browsing.browse(_store(path, limits).prepared(asked), {}, MAX_DOWNLOAD_ROWS, 0, 0)
    _refuse_long(screen.group_count)
    return screen.groups


def first_in_pair(path: Path, limits: QueryLimits, asked: Asked, pair: int) -> list[browsing.Line]:
    """One match, or none."""
    search = _store(path, limits).prepared(asked)
    one = range(pair, pair + 1)
    corpora = [c._replace(pairs=one) for c in list_corpora(search.store) if pair in c.pairs]
    if not corpora:
        return []
    search = Search(search.store, search.request, replace(search.scope, corpora=tuple(corpora)))
    return browsing.lines(search, browsing.browse(search, {}, 0, 0, 1).matches)


def rules(path: Path, limits: QueryLimits, asked: Asked, limit: int) -> pl.DataFrame:
    found = _store(path, limits).search_rules(asked.request, limit=limit, **asked.within)
    # A plain frame, since the way in which a notebook shows this one cannot be pickled.
    return pl.DataFrame(found)


def warm_up(path: Path, limits: QueryLimits) -> None:
    parse_request("pattern { X [] }")
    parse_key("X.lemma")


def let_go(path: Path, limits: QueryLimits) -> None:
    _store(path, limits).close()


def _refuse_long(rows: int) -> None:
    if rows > MAX_DOWNLOAD_ROWS:
        raise LimitError(
            f"there are {rows:,} rows, and a download holds at most {MAX_DOWNLOAD_ROWS:,}; "
            "`rulestore search --limit 0 --format csv` writes them all"
        )
