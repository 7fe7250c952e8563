"""Pictures and glossed examples of a pair, a match or a rule."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from rulestore import store
from rulestore.api.handle import Handle, Names, as_names, as_stored, require_at_least
from rulestore.packing import PackedRule
from rulestore.runtime.choices import Rest
from rulestore.runtime.errors import UsageError
from rulestore.runtime.reporting import log

if TYPE_CHECKING:
    from rulestore.drawing import PairDrawing

#: In pixels, of a notebook's cell.
_CELL_WIDTH = 900


class Showing(Handle):
    def show(
        self,
        packed_rule_id: int | None = None,
        *,
        request: str | None = None,
        rule: str | None = None,
        match: int | Mapping[str, int] | None = None,
        rest: Rest = "dim",
        context: int = 0,
        labels: Names = (),
        numbers: bool = True,
        trees: bool = False,
        width: int | None = None,
        corpus: Names = (),
        reverse: bool = False,
        min_confidence: float = 0,
    ) -> "PairDrawing":
        """One pair, drawn: print it, `save` it, `gloss` it, or leave it last in a notebook cell.

        The words of a `request` or a `rule` stand out, and without an id a pair is found for them.
        `match` is its place among the matches, from 1, or the `nodes` that `search` gave.
        """
        from rulestore.drawing import Marks, PairDrawing, View
        from rulestore.drawing.figure import label_of

        require_at_least(0, context=context, width=width)
        require_at_least(1, match=None if isinstance(match, Mapping) else match)
        if request is not None and rule is not None:
            raise UsageError("give only one of --request and --rule")
        chosen = self._subset(corpus, min_confidence)
        if (text := rule if request is None else request) is not None:
            from rulestore.open_rules.occurrences import Occurrences
            from rulestore.search.parser import parse_request

            scope = self._search_scope(corpus, reverse, min_confidence, pools=False)
            found, text = Occurrences(self._sandbox, chosen, scope), as_stored(text)
            packed, marks = (
                found.of_request(parse_request(text), packed_rule_id, match)
                if rule is None
                else found.of_rule(text, packed_rule_id, match)
            )
        elif packed_rule_id is None:
            raise UsageError("give a pair's ID, or --request or --rule to find one")
        elif match is not None:
            raise UsageError("--match needs --request or --rule")
        else:
            packed, marks = store.read_one(chosen, packed_rule_id), Marks()
        view = View(rest, context, as_names(labels), numbers, reverse, trees, width)
        nodes = [node for side in packed.sides for node in side.structure.nodes]
        for name in view.labels:
            if not any(label_of(node, name) for node in nodes):
                log.warning(
                    "No word of pair %d has %r, so that label is left out.", packed.id, name
                )
        glossary = partial(glossary_of, self.path, packed, int(reverse))
        return PairDrawing(packed, self.path, marks, view, glossary)


def drawn_matches(
    frame: pl.DataFrame, path: Path, request: str, within: Mapping[str, Any]
) -> pl.DataFrame:
    """The same frame, which a notebook shows as pictures."""
    from rulestore.drawing.notebooks import with_matches

    return with_matches(
        frame, lambda row: _draw(path, row, within, request=request, match=row["nodes"])
    )


def drawn_rules(frame: pl.DataFrame, path: Path, within: Mapping[str, Any]) -> pl.DataFrame:
    from rulestore.drawing.notebooks import with_rules

    return with_rules(
        frame, lambda row: _draw(path, row, within, rule=f"{row['lhs']} -> {row['rhs']}")
    )


def _draw(path: Path, row: Mapping[str, Any], within: Mapping[str, Any], **marked: Any) -> str:
    """By a handle of its own: that which made the frame may be closed, and must stay so."""
    scope = {name: within[name] for name in ("reverse", "min_confidence") if name in within}
    with Showing(path) as opened:
        drawing = opened.show(
            row["packed_rule_id"], rest="cut", context=2, width=_CELL_WIDTH, **scope, **marked
        )
    return drawing.svg()


def glossary_of(path: Path, packed: PackedRule, side: int) -> tuple[str, dict[str, str]]:
    from rulestore.store.glossary import usual_partners

    with Showing(path) as opened:
        for corpus in store.list_corpora(opened._database):
            if packed.id in corpus.pairs:
                lemmas = {node.lemma for node in packed.sides[side].structure.nodes}
                return corpus.name, usual_partners(opened._database, corpus, side, lemmas)
    return "", {}
