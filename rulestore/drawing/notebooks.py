"""Results as a notebook shows them: a short table, or a few pictures."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Self

import polars as pl

from rulestore.drawing import tables
from rulestore.drawing.answers import percent
from rulestore.drawing.trees import structure_svg
from rulestore.formats.markup_tables import html_cell
from rulestore.runtime.errors import RulestoreError
from rulestore.runtime.plain_text import printable
from rulestore.structures import Structure

#: Gives the SVG of the match or rule in one row.
Draw = Callable[[dict[str, Any]], str]

_MOST_ROWS, _MOST_MATCHES, _MOST_RULES = 20, 3, 6
_MOST_LETTERS = 120


class ShownFrame(pl.DataFrame):
    """A Polars frame that a notebook shows in its own way, as long as it has the same columns."""

    _show: Callable[[pl.DataFrame], str] | None = None
    _shown_schema: pl.Schema | None = None

    @classmethod
    def of(cls, frame: pl.DataFrame, show: Callable[[pl.DataFrame], str]) -> Self:
        shown = cls(frame)
        shown._show, shown._shown_schema = show, frame.schema
        return shown

    def _repr_html_(self, **options: Any) -> str:
        if self._show and self.height and self.schema == self._shown_schema:
            # The store may be gone, or changed, by the time that a frame is shown.
            with suppress(RulestoreError):
                return self._show(pl.DataFrame(self))
        return super()._repr_html_(**options)


def _keeping_the_look(name: str) -> Callable[..., Any]:
    def method(self: ShownFrame, *values: Any, **keywords: Any) -> Any:
        result = getattr(pl.DataFrame, name)(self, *values, **keywords)
        if self._show and isinstance(result, pl.DataFrame) and result.schema == self._shown_schema:
            return ShownFrame.of(result, self._show)
        return result

    method.__doc__ = getattr(pl.DataFrame, name).__doc__
    return method


for _name in ("__getitem__", "filter", "head", "sample", "slice", "sort", "tail"):
    setattr(ShownFrame, _name, _keeping_the_look(_name))


def with_table(frame: pl.DataFrame, table: Callable[[pl.DataFrame], tables.Table]) -> pl.DataFrame:
    def show(frame: pl.DataFrame) -> str:
        return _short(table(frame.head(_MOST_ROWS)), frame.height)

    return ShownFrame.of(frame, show)


def with_matches(frame: pl.DataFrame, draw: Draw) -> pl.DataFrame:
    def show(frame: pl.DataFrame) -> str:
        drawn = "".join(
            _captioned(f"Pair {row['packed_rule_id']}", row["source_text"], row["target_text"])
            + _picture(draw(row))
            for row in frame.head(_MOST_MATCHES).iter_rows(named=True)
        )
        return drawn + _more(frame.height, _MOST_MATCHES, "matches")

    return ShownFrame.of(frame, show)


def with_rules(frame: pl.DataFrame, draw: Draw) -> pl.DataFrame:
    def show(frame: pl.DataFrame) -> str:
        drawn = "".join(
            _captioned(
                f"{row['lhs']} → {row['rhs']}",
                f"{row['pairs']:,} of {row['source_pairs']:,} pairs, {percent(row['precision'])}",
            )
            + _picture(draw(row))
            for row in frame.head(_MOST_RULES).iter_rows(named=True)
        )
        return drawn + _more(frame.height, _MOST_RULES, "rules")

    return ShownFrame.of(frame, show)


def entry_html(lemma: str, translations: pl.DataFrame, rules: pl.DataFrame) -> str:
    shares = (
        f"{translation or 'no counterpart'} {percent(share)}"
        for translation, share in translations["translation", "share"].head(_MOST_RULES).rows()
    )
    table = tables.rules(rules.head(_MOST_ROWS))
    return _captioned(lemma, ", ".join(shares)) + _short(table, rules.height)


def translation_line(source: Structure, target: Structure, rank: int, score: float | None) -> str:
    about = f", rank {rank}" * (rank > 1) + ("" if score is None else f", score {score:.2f}")
    return printable(f"<Translation {_brief(source)!r} -> {_brief(target)!r}{about}>")


def translation_html(
    source: Structure, target: Structure, steps: Sequence[tuple[str, str, float]]
) -> str:
    """`steps` are rules, each with its kind and its score."""
    shown = tables.Table(["source", "translation"], [[_words(source), _words(target)]]).html()
    if not target.text:
        shown += _picture(structure_svg(target))
    rows = [[rule, kind, f"{score:.2f}"] for rule, kind, score in steps[:_MOST_ROWS]]
    return shown + _short(tables.Table(["rule", "kind", "score"], rows, [2]), len(steps))


def _words(structure: Structure) -> str:
    return structure.text or " ".join(node.form or node.lemma for node in structure.nodes)


def _brief(structure: Structure) -> str:
    text = _words(structure)
    return text if len(text) <= _MOST_LETTERS else text[: _MOST_LETTERS - 1] + "…"


def _short(table: tables.Table, total: int) -> str:
    return table.html() + _more(total, len(table.rows), "rows") if total else ""


def _more(total: int, shown: int, noun: str) -> str:
    return f"<p><small>The first {shown} of {total:,} {noun}</small></p>" if total > shown else ""


def _captioned(title: str, *lines: str | None) -> str:
    more = "".join(f"<br><bdi>{html_cell(line)}</bdi>" for line in lines if line)
    return f"<p><b>{html_cell(title)}</b>{more}</p>"


def _picture(svg: str) -> str:
    """As an image, which a notebook neither strips nor searches for formulas."""
    from base64 import b64encode

    source = f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"
    return f'<img alt="The two trees and their links" style="max-width:100%" src="{source}">'
