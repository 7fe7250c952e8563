import re

from flask import Blueprint, Response, abort, redirect, render_template, request, url_for
from werkzeug.wrappers import Response as Redirect

from rulestore.drawing import pair_svg, rule_svg
from rulestore.explorer.served import served
from rulestore.explorer.views.arguments import page_number
from rulestore.formats.tables import exact_rows
from rulestore.packing import Choice, PackedRule, Unpacker, serialize
from rulestore.store import find_rule, read_one

pages = Blueprint("pairs", __name__)

PAGE = 50


def address_of(packed: PackedRule, choice: Choice, turn: int | None = None) -> str:
    return url_for(
        "pairs.pair",
        number=packed.id,
        root=f"{choice.root.source}-{choice.root.target}",
        on=".".join(map(str, choice.on)) or None,
        turn=turn,
    )


@pages.get("/pairs")
def index() -> str:
    text, page = request.args.get("text", "").strip(), page_number()
    found = served().pairs(text, limit=PAGE + 1, offset=(page - 1) * PAGE)
    rows = exact_rows(found.head(PAGE), ["rule_count"])
    return render_template(
        "pairs.html",
        text=text,
        pairs=[dict(zip(found.columns, row, strict=True)) for row in rows],
        page=page,
        has_more=found.height > PAGE,
    )


@pages.get("/pairs/<int:number>")
def pair(number: int) -> str | Redirect:
    database = served().database
    packed = read_one(database, number)
    roots = Unpacker(packed).roots_from_top()
    if not roots:
        return render_template("pair.html", packed=packed, picture=pair_svg(packed))
    wanted = request.args.get("root")
    root = next((r for r in roots if wanted in (None, f"{r.source}-{r.target}")), None)
    if root is None:
        abort(404, f"Packed rule {number} has no such rule root.")
    choice = Choice.of(packed, root, map(int, re.findall("[0-9]{1,5}", request.args.get("on", ""))))
    if (turn := request.args.get("turn", type=int)) is not None:
        return redirect(address_of(packed, choice.turned(turn)))

    rule, here = choice.rule, address_of(packed, choice)
    return render_template(
        "pair.html",
        packed=packed,
        roots=roots,
        root=root,
        rule=rule,
        text=str(serialize(rule)),
        counts=find_rule(database, rule).counts,
        rule_picture=rule_svg(rule, room=560),
        picture=pair_svg(packed, rule, lambda v: f"{here}&turn={v}" if choice.is_free(v) else None),
    )


@pages.get("/pairs/<int:number>.svg")
def picture(number: int) -> Response:
    return Response(served().show(number).svg(), mimetype="image/svg+xml")
