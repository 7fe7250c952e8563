import re
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, abort, render_template, request

from rulestore.explorer.served import served
from rulestore.explorer.views.arguments import page_number
from rulestore.formats.tables import csv_text, exact_rows
from rulestore.runtime.errors import RulestoreError
from rulestore.store.sandbox import PLAN_COLUMNS, Page

pages = Blueprint("sql", __name__)

PAGE = 100
MAX_DOWNLOAD_ROWS = 100_000

#: Each example's title and query.
EXAMPLES: list[tuple[str, str]] = re.findall(
    r"^-- (.+)\n((?:.+\n)+)", (Path(__file__).parents[1] / "examples.sql").read_text("utf-8"), re.M
)


@pages.get("/sql")
def box() -> tuple[str, int]:
    query, page = request.args.get("query", ""), page_number()
    shown: dict[str, Any] = {}
    if query.strip():
        try:
            frame, exact, has_more = served().queries.run(query, Page((page - 1) * PAGE, PAGE))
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
    result = served().queries.run(request.args.get("query", ""), Page(0, MAX_DOWNLOAD_ROWS))
    if result.has_more:
        abort(400, f"A download holds at most {MAX_DOWNLOAD_ROWS:,} rows. Add a LIMIT.")
    return Response(
        "".join(csv_text(result.frame.columns, exact_rows(result.frame, result.exact))),
        mimetype="text/csv",
        headers={"Content-Disposition": "attachment; filename=rulestore.csv"},
    )
