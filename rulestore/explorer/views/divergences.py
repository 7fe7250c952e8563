from typing import cast, get_args
from urllib.parse import quote

from flask import Blueprint, Response, redirect, render_template, url_for
from werkzeug.wrappers import Response as Redirect

from rulestore.drawing import tables
from rulestore.explorer import downloads
from rulestore.explorer.addresses import is_on, text, within
from rulestore.explorer.heat import heat_table
from rulestore.explorer.served import served
from rulestore.runtime.choices import DivergenceKind
from rulestore.runtime.errors import StoreError, UsageError
from rulestore.search.divergences import cell_requests, divergence_counts, row_request

pages = Blueprint("divergences", __name__)

_ROWS, _ALL_ROWS, _MORE_COLUMNS = 24, 200, 12


@pages.get("/divergences")
def heat_map() -> str | Response:
    store, kind, subtypes = served(), _kind(), is_on("subtypes")
    if downloads.wants("divergences"):
        whole = store.divergences(kind, subtypes=subtypes, **within())
        return downloads.table(whole, tables.divergences)
    if downloads.wants("divergences", downloads.HEAT_MAPS):
        return downloads.written(
            lambda path: store.divergence_heat_map(path, kind, subtypes=subtypes, **within())
        )
    scope = store.scope(**within())
    try:
        counts = divergence_counts(store.database, scope, kind, subtypes)
    except StoreError as error:
        return render_template("divergences.html", kind=kind, problem=str(error))
    table = heat_table(
        counts,
        ["source"],
        "target",
        _ALL_ROWS if is_on("all") else _ROWS,
        _MORE_COLUMNS,
    )
    chosen = url_for(".sentences", kind=kind, subtypes=1 if subtypes else None)

    def address_of(row: tuple[str], column: str | None = None) -> str:
        return f"{chosen}&source={quote(row[0])}" + (f"&target={quote(column)}" if column else "")

    return render_template("divergences.html", kind=kind, table=table, address_of=address_of)


@pages.get("/divergences/sentences")
def sentences() -> Redirect:
    """Leads to the request of a cell, or without `target` to that of a row."""
    kind, subtypes, source = _kind(), is_on("subtypes"), text("source")
    if target := text("target"):
        (request,) = cell_requests(served().database, kind, subtypes, [(source, target)])
        return redirect(url_for("search.matches", request=request))
    request, keys = row_request(kind, subtypes, source)
    return redirect(url_for("search.matches", request=request, by=keys))


def _kind() -> DivergenceKind:
    if (typed := text("kind") or "relations") not in get_args(DivergenceKind):
        raise UsageError(f"the kind is relations, pos or order, not {typed!r}")
    return cast(DivergenceKind, typed)
