import re
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, abort, render_template, request

from rulestore.explorer import downloads
from rulestore.explorer.addresses import corpus_names, page_number
from rulestore.explorer.served import served
from rulestore.formats.tables import csv_text, exact_rows
from rulestore.runtime.errors import RulestoreError
from rulestore.store.sandbox import PLAN_COLUMNS, Page, QueryResult

pages = Blueprint("sql", __name__)

PAGE = 100
MAX_DOWNLOAD_ROWS = 100_000

#: Each example's title and query.
EXAMPLES: list[tuple[str, str]] = re.findall(
    r"^-- (.+)\n((?:.+\n)+)", (Path(__file__).parents[1] / "examples.sql").read_text("utf-8"), re.M
)


@pages.get("/sql")
def box() -> tuple[str, int] | Response:
    if downloads.wants("rulestore"):
        result = _whole()
        return downloads.table(result.frame, exact=result.exact)
    query, page = request.args.get("query", ""), page_number()
    shown: dict[str, Any] = {}
    if query.strip():
        try:
            rows = Page((page - 1) * PAGE, PAGE)
            frame, exact, has_more = served().queries.run(query, rows, corpus_names())
            shown = {"columns": frame.columns, "rows": list(exact_rows(frame, exact))}
            shown |= {"has_more": has_more, "is_plan": frame.columns == PLAN_COLUMNS}
        except RulestoreError as error:
            shown = {"problem": str(error)}
    html = render_template(
        "sql.html",
        query=query,
        page=page,
        examples=EXAMPLES,
        limits=served().queries.limits,
        most_rows=MAX_DOWNLOAD_ROWS,
        **shown,
    )
    return html, 400 if "problem" in shown else 200


@pages.get("/sql.csv")
def download() -> Response:
    frame, exact, _ = _whole()
    rows = csv_text(frame.columns, exact_rows(frame, exact))
    return downloads.file("".join(rows), "rulestore.csv")


def _whole() -> QueryResult:
    query = request.args.get("query", "")
    result = served().queries.run(query, Page(0, MAX_DOWNLOAD_ROWS), corpus_names())
    if result.has_more:
        abort(400, f"A download holds at most {MAX_DOWNLOAD_ROWS:,} rows. Add a LIMIT.")
    return result
