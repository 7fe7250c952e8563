from flask import Blueprint, Response, render_template

from rulestore.drawing import rule_svg
from rulestore.explorer import downloads
from rulestore.explorer.addresses import (
    corpus_names,
    is_reversed,
    number,
    page_number,
    text,
    within,
)
from rulestore.explorer.served import served
from rulestore.explorer.views.pairs import address_of, address_with
from rulestore.formats.tables import exact_rows
from rulestore.packing import SIDES, Choice, PackedRule, Rule, read_rule, serialize
from rulestore.search.words import commonest_lemmas, similar_lemmas
from rulestore.store import find_rule, read_packed, subset
from rulestore.store.rules import find_side

pages = Blueprint("rules", __name__)

PAGE = 20
_COUNTS = ["count", "lhs_count", "rhs_count"]


@pages.get("/rules")
def search() -> str | Response:
    store, lemma = served(), text("lemma")
    max_size, page = number("max_size", 0, 0, 2_000) or None, number("page", 1, 1, 50)
    found = store.rules(lemma, max_size=max_size, limit=page * PAGE + 1, **within())
    shown = found.slice((page - 1) * PAGE, PAGE)
    if downloads.wants("rules"):
        return downloads.table(shown, exact=_COUNTS)
    rules = []
    for row in exact_rows(shown, _COUNTS):
        written = f"{row[0]} -> {row[1]}"
        counts = dict(zip(found.columns, row, strict=True))
        rules.append({**counts, "text": written, "picture": rule_svg(read_rule(written))})
    similar, scope = [], store.scope(**within())
    if not rules:
        similar = (
            similar_lemmas(store.database, scope, lemma, 40)
            if lemma
            else commonest_lemmas(store.database, scope, 60)
        )
    return render_template(
        "rules.html",
        lemma=lemma,
        max_size=max_size,
        rules=rules,
        page=page,
        has_more=found.height > page * PAGE,
        similar=similar,
        commonest=read_rule(rules[0]["text"]).target.lemma if rules else lemma,
    )


@pages.get("/rule")
def rule() -> str | Response:
    """With `side`, the pairs that have that side of the rule, whatever the other is."""
    parsed, page, reverse = read_rule(text("rule")), page_number(), is_reversed()
    if downloads.wants("rule", ["svg"]):
        return downloads.file(rule_svg(parsed))
    chosen = subset(served().database, corpus_names())
    counts, places = find_rule(chosen, parsed, reverse)
    side = next((each for each in SIDES if each == text("side")), None)
    tops = find_side(chosen, parsed, side, reverse) if side else {}
    ids = list(tops if side else places)
    batch = read_packed(chosen, ids[(page - 1) * PAGE : page * PAGE])

    def example(packed: PackedRule) -> dict[str, object]:
        if side:
            words = [tops[packed.id] if each == side else [] for each in SIDES]
            return {"words": words, "address": address_with(packed.id, words, reverse)}
        choice = Choice.of_rule(packed, places[packed.id][0].make_rule())
        return {
            "words": choice.rule,
            "address": address_with(packed.id, [each.children for each in choice.rule], reverse),
            "in_trees": address_of(packed, choice),
        }

    return render_template(
        "rule.html",
        text=text("rule"),
        turned=str(serialize(Rule(parsed.target, parsed.source))),
        picture=rule_svg(parsed),
        counts=counts,
        side=side,
        pair_count=len(ids),
        examples=[(packed, example(packed)) for packed in (batch.swapped() if reverse else batch)],
        page=page,
        has_more=len(ids) > page * PAGE,
    )
