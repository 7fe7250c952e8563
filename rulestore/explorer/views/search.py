from typing import Any

import polars as pl
from flask import Blueprint, Response, redirect, render_template, request, url_for
from werkzeug.wrappers import Response as Redirect

from rulestore.drawing import tables
from rulestore.explorer import answering, downloads
from rulestore.explorer.addresses import here, is_on, is_reversed, number, page_number, text, within
from rulestore.explorer.answering import Asked
from rulestore.explorer.heat import HeatTable, heat_table
from rulestore.explorer.open_rules import shown_rules
from rulestore.explorer.served import ask
from rulestore.explorer.views.pairs import address_with
from rulestore.runtime.errors import RulestoreError, UsageError
from rulestore.search.cross_table import cross_table
from rulestore.search.key_choices import first_keys, fitting_keys
from rulestore.search.parser import parse_key, parse_request
from rulestore.store.sandbox import Page

pages = Blueprint("search", __name__)

PAGE, GROUPS, RULES = 20, 20, 6
MAX_KEYS = 4
_CROSS_COLUMNS = 16


def _asked() -> Asked:
    """With no `by` there is a first key. An empty one says that there is none."""
    keys = list(dict.fromkeys(filter(None, map(str.strip, request.args.getlist("by")))))
    if "by" not in request.args and text("request"):
        keys = first_keys(parse_request(text("request")))
    if len(keys) > MAX_KEYS:
        raise UsageError(f"a page groups by at most {MAX_KEYS} keys")
    values = {
        n: request.args[f"is{n + 1}"] for n in range(len(keys)) if f"is{n + 1}" in request.args
    }
    return Asked(text("request"), within(), keys, values)


def _choosing(values: dict[int, str] | None = None, **changes: Any) -> str:
    """This address with another group chosen, or with none."""
    chosen = values or {}
    return here(
        **{f"is{n + 1}": chosen.get(n) for n in range(MAX_KEYS)}, **{"keys": None, **changes}
    )


@pages.context_processor
def _helpers() -> dict[str, Any]:
    return {"choosing": _choosing, "typed": text("request")}


@pages.errorhandler(RulestoreError)
def _beside_the_box(error: RulestoreError) -> tuple[str, int]:
    return render_template("request.html", problem=str(error)), 400


@pages.get("/search")
def matches() -> str | Redirect:
    if kept := request.args.getlist("keep")[:MAX_KEYS]:
        # An edited request keeps those of its keys that still fit.
        fitting = fitting_keys(parse_request(text("request")), list(map(parse_key, kept)))
        return redirect(here(keep=None, by=fitting))
    asked, page = _asked(), page_number()
    if not asked.request:
        return render_template("request.html")
    if downloads.wants("matches"):
        return downloads.table(ask(answering.matches, asked), tables.matches)
    can_cross = len(asked.keys) > 1
    if downloads.wants("groups") and asked.keys:
        groups = ask(answering.groups, asked)
        keys = groups.columns[: len(asked.keys)]
        if can_cross and is_on("cross"):
            return downloads.table(
                cross_table(groups, keys, None), lambda frame: tables.cross(frame, "corpus" in keys)
            )
        return downloads.table(groups, lambda frame: _without_examples(tables.groups(frame, keys)))
    rows, is_crossed = number("groups", GROUPS, 1, 2_000), can_cross and is_on("cross")
    most = answering.MAX_DOWNLOAD_ROWS if is_crossed else rows
    answer = ask(answering.answer, asked, most, Page((page - 1) * PAGE, PAGE))
    # Rows could not add up if some groups were missing.
    is_whole = 0 < answer.screen.group_count <= most
    across = max((n for n, key in enumerate(answer.keys) if key != "corpus"), default=0)

    def values_of(labels: tuple[str, ...], column: str | None) -> dict[int, str]:
        values = [*labels[:across], column, *labels[across:]]
        return {place: value for place, value in enumerate(values) if value is not None}

    return render_template(
        "search.html",
        **answer._asdict(),
        values=asked.values,
        heat=_crossed(answer.screen.groups, across, rows) if is_crossed and is_whole else None,
        across=across,
        values_of=values_of,
        options=[f"--by={key}" for key in answer.keys] + ["--cross"] * (is_crossed and is_whole),
        is_too_large=is_crossed and answer.screen.group_count > most,
        most_groups=rows,
        max_keys=MAX_KEYS,
        picture_of=lambda line: address_with(line.packed_rule_id, line.marks, is_reversed()),
        page=page,
        has_more=answer.screen.chosen.matches > page * PAGE,
    )


def _without_examples(table: tables.Table) -> tables.Table:
    return table._replace(columns=table.columns[:-2], rows=[row[:-2] for row in table.rows])


def _crossed(groups: pl.DataFrame, across: int, most_rows: int) -> HeatTable:
    down = groups.columns[:-3]
    column = down.pop(across)
    return heat_table(groups, down, column, most_rows, _CROSS_COLUMNS)


@pages.get("/search/rules")
def rules() -> str | Response:
    asked, limit = _asked(), number("rules", RULES, 1, 50)
    if not asked.request:
        return render_template("request.html")
    found = ask(answering.rules, asked, limit)
    if downloads.wants("rules"):
        return downloads.table(found, tables.rules)
    return render_template("search_rules.html", rules=shown_rules(found), limit=limit)


@pages.get("/search/<int:number>")
def in_pair(number: int) -> Redirect:
    """Leads to a pair's picture, with the words of the request's first match there picked."""
    for line in ask(answering.first_in_pair, _asked(), number):
        return redirect(address_with(number, line.marks, is_reversed()))
    return redirect(url_for("pairs.pair", number=number))
