"""Any page gives its tables and pictures as files: `download=groups.csv` names one."""

import tempfile
from collections.abc import Callable, Collection
from pathlib import Path
from typing import cast

import polars as pl
from flask import Response, request

from rulestore.drawing import MEDIA_TYPES, PairDrawing, tables
from rulestore.formats.tables import csv_text, exact_rows
from rulestore.runtime.choices import PictureFormat

TABLES = {"csv": "CSV", "tex": "LaTeX", "md": "Markdown"}
PICTURES = {"svg": "SVG", "png": "PNG", "pdf": "PDF", "tex": "LaTeX"}
HEAT_MAPS = {"svg": "SVG", "png": "PNG", "pdf": "PDF"}
_TYPES = {**MEDIA_TYPES, "csv": "text/csv", "md": "text/markdown", "txt": "text/plain"}


def wants(stem: str, extensions: Collection[str] = TABLES) -> bool:
    return request.args.get("download") in [f"{stem}.{each}" for each in extensions]


def extension() -> str:
    return request.args["download"].rpartition(".")[2]


def file(content: str | bytes, name: str | None = None) -> Response:
    """Call only after `wants`, which has checked the name."""
    name = name or request.args["download"]
    kind = _TYPES[name.rpartition(".")[2]]
    return Response(
        content, mimetype=kind, headers={"Content-Disposition": f"attachment; filename={name}"}
    )


def table(
    frame: pl.DataFrame,
    shape: Callable[[pl.DataFrame], tables.Table] = tables.plain,
    exact: Collection[str] = (),
) -> Response:
    """CSV has every column. The other two are for a reader, so they are shaped."""
    if extension() == "csv":
        return file("".join(csv_text(frame.columns, exact_rows(frame, exact))))
    return file(shape(frame).text("latex" if extension() == "tex" else "markdown"))


def picture(drawing: PairDrawing, stem: str) -> Response:
    return file(drawing.render(cast(PictureFormat, extension())), f"{stem}.{extension()}")


def written(write: Callable[[Path], None]) -> Response:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, request.args["download"]))
        return file(path.read_bytes())
