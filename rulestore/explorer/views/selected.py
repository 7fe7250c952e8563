from flask import Blueprint, Response, render_template

from rulestore.explorer import downloads
from rulestore.explorer.addresses import page_number
from rulestore.explorer.served import served
from rulestore.open_rules.notation import read_open_rule
from rulestore.open_rules.picking import source_request
from rulestore.open_rules.requests import request_of
from rulestore.runtime.errors import StoreError

pages = Blueprint("selected", __name__)

PAGE = 50


@pages.get("/selected")
def index() -> str | Response:
    try:
        rules = served().selected_rules()
    except StoreError as error:
        return render_template("selected.html", problem=str(error))
    if downloads.wants("selected"):
        return downloads.table(rules)
    page = page_number()
    shown = rules.slice((page - 1) * PAGE, PAGE)
    return render_template(
        "selected.html",
        total=rules.height,
        rules=shown.to_dicts(),
        requests_for=_requests,
        page=page,
        has_more=rules.height > page * PAGE,
    )


def _requests(row: dict[str, str]) -> tuple[str, str]:
    """For its occurrences, and for those of its source side."""
    rule = read_open_rule(f"{row['source']} -> {row['target']}")
    return str(request_of(rule)), str(source_request(rule))
