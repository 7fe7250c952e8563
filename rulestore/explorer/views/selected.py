from flask import Blueprint, render_template

from rulestore.explorer.served import served
from rulestore.explorer.views.arguments import page_number
from rulestore.runtime.errors import StoreError

pages = Blueprint("selected", __name__)

PAGE = 50


@pages.get("/selected")
def index() -> str:
    try:
        rules = served().selected_rules()
    except StoreError as error:
        return render_template("selected.html", problem=str(error))
    page = page_number()
    shown = rules.slice((page - 1) * PAGE, PAGE)
    return render_template(
        "selected.html",
        total=rules.height,
        rules=shown.to_dicts(),
        page=page,
        has_more=rules.height > page * PAGE,
    )
