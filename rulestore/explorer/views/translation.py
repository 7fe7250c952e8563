from itertools import groupby, islice

import polars as pl
from flask import Blueprint, redirect, render_template, request, url_for
from werkzeug.wrappers import Response

from rulestore.drawing import structure_svg
from rulestore.explorer import downloads
from rulestore.explorer.addresses import number
from rulestore.explorer.served import served
from rulestore.formats import parse_treebank, write_structures
from rulestore.runtime.errors import RulestoreError
from rulestore.store import read_one
from rulestore.translation.storage import training_stamp

pages = Blueprint("translation", __name__)

MAX_SENTENCES = 10
#: The parse travels in the address, so that a result can be kept or passed on.
MAX_ADDRESS = 200_000


@pages.post("/translate")
def submit() -> Response | tuple[str, int]:
    address = url_for(".index", parse=request.form.get("parse"), n=request.form.get("n"))
    if len(address) > MAX_ADDRESS:
        message = "That is too long for this page. `rulestore translate` takes files of any size."
        return render_template("error.html", message=message), 413
    return redirect(address, 303)


@pages.get("/translate")
def index() -> str | Response:
    store, database = served(), served().database
    parse, n_best = request.args.get("parse", ""), number("n", 5, 1, 20)
    results, problem, left_out = [], None, 0
    try:
        training_stamp(database)
        if parse.strip():
            structures = parse_treebank(parse, name="the parse")
            left_out = max(len(structures) - MAX_SENTENCES, 0)
            found = store.translate(
                islice(structures, MAX_SENTENCES), n_best=n_best, explain=True, jobs=1
            )
            results = [list(best) for _, best in groupby(found, lambda each: each.number)]
        else:
            example = read_one(database, store.corpora()["first_id"][0]).source.structure
            has_forms = example.nodes[0].form is not None
            parse = "".join(write_structures([example], "conllu" if has_forms else "xle"))
    except RulestoreError as error:
        problem = str(error)
    for place, best in enumerate(results, 1):
        for result in best:
            if downloads.wants(f"tree-{place}-{result.rank}", ["svg"]):
                return downloads.file(structure_svg(result.structure))
            if downloads.wants(f"rules-{place}-{result.rank}"):
                columns = ("kind", "rule", "score", "packed_rule_id")
                uses = {name: [getattr(use, name) for use in result.rules] for name in columns}
                return downloads.table(pl.DataFrame(uses))
    return render_template(
        "translate.html",
        parse=parse,
        n_best=n_best,
        results=results,
        problem=problem,
        left_out=left_out,
        draw=structure_svg,
    )
