from flask import Blueprint, render_template, request

from rulestore.drawing import rule_svg
from rulestore.explorer.served import served
from rulestore.explorer.views.arguments import number, page_number
from rulestore.explorer.views.pairs import address_of
from rulestore.formats.tables import exact_rows
from rulestore.packing import Choice, read_rule
from rulestore.store import find_rule, read_packed

pages = Blueprint("rules", __name__)

PAGE = 20


@pages.get("/rules")
def search() -> str:
    store, lemma = served(), request.args.get("lemma", "").strip()
    max_size, page = number("max_size", 0, 0, 2_000) or None, number("page", 1, 1, 50)
    found = store.rules(lemma, max_size=max_size, limit=page * PAGE + 1)
    rules = []
    for row in exact_rows(
        found.slice((page - 1) * PAGE, PAGE), ["count", "lhs_count", "rhs_count"]
    ):
        text = f"{row[0]} -> {row[1]}"
        counts = dict(zip(found.columns, row, strict=True))
        rules.append({**counts, "text": text, "picture": rule_svg(read_rule(text))})
    return render_template(
        "rules.html",
        lemma=lemma,
        max_size=max_size,
        rules=rules,
        page=page,
        has_more=found.height > page * PAGE,
        similar=[] if rules else store.lemmas(lemma, limit=40).rows(),
    )


@pages.get("/rule")
def rule() -> str:
    text, page = request.args.get("rule", ""), page_number()
    parsed = read_rule(text)
    counts, places = find_rule(served().database, parsed)
    examples = []
    for packed in read_packed(served().database, list(places)[(page - 1) * PAGE : page * PAGE]):
        choice = Choice.of_rule(packed, places[packed.id][0].make_rule())
        examples.append((packed, choice.rule, address_of(packed, choice)))
    return render_template(
        "rule.html",
        text=text,
        picture=rule_svg(parsed),
        counts=counts,
        pair_count=len(places),
        examples=examples,
        page=page,
        has_more=len(places) > page * PAGE,
    )
