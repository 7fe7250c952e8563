import re
from collections.abc import Iterable, Sequence
from functools import partial
from typing import cast, get_args

from flask import Blueprint, Response, abort, redirect, render_template, request, url_for
from werkzeug.wrappers import Response as Redirect

from rulestore.api.showing import glossary_of
from rulestore.drawing import Marks, PairDrawing, View, pair_svg, rule_svg
from rulestore.drawing.figure import has_word_order, label_of, link_kind
from rulestore.drawing.marks import Mark
from rulestore.explorer import downloads, picks
from rulestore.explorer.addresses import (
    all_corpora,
    corpus_names,
    here,
    is_on,
    is_reversed,
    page_number,
    text,
)
from rulestore.explorer.fitting import fitted
from rulestore.explorer.served import served
from rulestore.formats.tables import exact_rows
from rulestore.open_rules.picking import from_picks
from rulestore.packing import SIDES, Choice, PackedRule, Unpacker, serialize
from rulestore.runtime.choices import GlossFormat, Rest
from rulestore.store import Corpus, find_rule, read_one, read_packed, subset

pages = Blueprint("pairs", __name__)

PAGE = 50
_LABELS = ("lemma", "upos", "feats", "translit", "gloss")
_GLOSSES: dict[str, GlossFormat] = {
    "example.txt": "text",
    "example-gb4e.tex": "gb4e",
    "example-expex.tex": "expex",
}


def address_of(packed: PackedRule, choice: Choice) -> str:
    """Of a pair's page of exact rules, with this one shown."""
    return url_for(
        "pairs.pair",
        number=packed.id,
        root=f"{choice.root.source}-{choice.root.target}",
        on=".".join(map(str, choice.on)) or None,
    )


def address_with(number: int, nodes: Sequence[Iterable[int]], reverse: bool) -> str:
    """Of a pair's picture, with these nodes of each side picked."""
    places = [(side ^ reverse, node) for side in (0, 1) for node in nodes[side]]
    return url_for("pairs.pair", number=number, pick=picks.spelled(places), rest="dim")


@pages.get("/pairs")
def index() -> str | Response:
    wanted, page = text("text"), page_number()
    found = served().pairs(wanted, limit=PAGE + 1, offset=(page - 1) * PAGE, corpus=corpus_names())
    if downloads.wants("pairs"):
        return downloads.table(found.head(PAGE), exact=["rule_count"])
    rows = exact_rows(found.head(PAGE), ["rule_count"])
    return render_template(
        "pairs.html",
        text=wanted,
        pairs=[dict(zip(found.columns, row, strict=True)) for row in rows],
        page=page,
        has_more=found.height > PAGE,
    )


@pages.get("/pairs/<int:number>")
def pair(number: int) -> str | Redirect:
    packed = read_one(served().database, number)
    corpus = next(each for each in all_corpora() if number in each.pairs)
    if request.args.keys() & {"root", "on", "turn", "rules"}:
        return _exact_rules(packed, corpus)
    return _picture(packed, corpus)


@pages.get("/pairs/<int:number>.svg")
def picture(number: int) -> Response:
    return Response(served().show(number).svg(), mimetype="image/svg+xml")


def _picture(packed: PackedRule, corpus: Corpus) -> str | Response:
    picked, structures = picks.read_picks(packed), [side.structure for side in packed.sides]
    nodes = [node for each in structures for node in each.nodes]
    labels = [name for name in _LABELS if any(label_of(node, name) for node in nodes)]
    chosen = [name for name in labels if name in request.args.getlist("label")]
    rest = cast(Rest, text("rest") if text("rest") in get_args(Rest) else "keep")
    marks = Marks({place: Mark(is_variable=asked != "lemma") for place, asked in picked.items()})

    def drawing(width: int | None = None) -> PairDrawing:
        view = View(rest, labels=chosen, reverse=is_reversed(), trees=is_on("trees"), width=width)
        glossary = partial(glossary_of, served().path, packed, int(is_reversed()))
        return PairDrawing(packed, served().path, marks, view, glossary)

    if downloads.wants("pair", downloads.PICTURES):
        return downloads.picture(drawing(), f"pair-{packed.id}")
    if style := _GLOSSES.get(text("download")):
        return downloads.file(drawing().gloss(style))

    def toggling(side: int, node: int) -> str:
        toggled = picks.toggled(picked, (side, node))
        return f"{here(pick=picks.spelled(toggled))}#{SIDES[side]}-{node}"

    sides = [{node: asked for (s, node), asked in picked.items() if s == side} for side in (0, 1)]
    link = picks.link_in_question(packed, picked)
    return render_template(
        "pair.html",
        packed=packed,
        corpus=corpus,
        picture=fitted(lambda width: drawing(width).svg(href=toggling)),
        is_ordered=all(map(has_word_order, structures)),
        labels=labels,
        chosen_labels=chosen,
        rest=rest,
        picked=picked,
        asking=lambda place, asked: here(pick=picks.spelled({**picked, place: asked})),
        built=from_picks(structures, packed.links, sides, is_reversed()) if picked else None,
        link=link,
        link_kind=link_kind(packed, link) if link and link in packed.links else None,
    )


def _exact_rules(packed: PackedRule, corpus: Corpus) -> str | Redirect:
    database = served().database
    if is_reversed():
        (packed,) = read_packed(database, [packed.id]).swapped()
    roots = Unpacker(packed).roots_from_top()
    page = partial(render_template, "pair_rules.html", packed=packed, corpus=corpus)
    if not roots:
        trees = pair_svg(packed)
        return downloads.file(trees) if downloads.wants("trees", ["svg"]) else page(picture=trees)
    wanted = request.args.get("root")
    root = next((r for r in roots if wanted in (None, f"{r.source}-{r.target}")), None)
    if root is None:
        abort(404, f"Pair {packed.id} has no such rule root.")
    choice = Choice.of(packed, root, map(int, re.findall("[0-9]{1,5}", request.args.get("on", ""))))
    if (turn := request.args.get("turn", type=int)) is not None:
        return redirect(address_of(packed, choice.turned(turn)))
    rule, own = choice.rule, address_of(packed, choice)
    if downloads.wants("rule", ["svg"]):
        return downloads.file(rule_svg(rule))
    if downloads.wants("trees", ["svg"]):
        return downloads.file(pair_svg(packed, rule))

    def turning(variable: int) -> str | None:
        return f"{own}&turn={variable}" if choice.is_free(variable) else None

    return page(
        picture=pair_svg(packed, rule, turning),
        roots=roots,
        root=root,
        rule=rule,
        text=str(serialize(rule)),
        counts=find_rule(subset(database, corpus_names()), rule, is_reversed()).counts,
        rule_picture=rule_svg(rule, room=560),
    )
