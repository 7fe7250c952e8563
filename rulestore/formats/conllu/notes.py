"""What the standard's columns cannot hold is written as a note, from which it is read back."""

import re

import numpy as np
import polars as pl

from rulestore.formats.conllu.fields import escape, feats_to_bundle, unescape
from rulestore.structures import EDGE_SCHEMA, IntArray

#: Comments that stand for `sent_id` and `text`.
ID, TEXT = "exact_id", "exact_text"
#: The attribute in MISC for each field of a node.
_KEYS = {
    "lemma": "ExactLemma",
    "form": "ExactForm",
    "token": "ExactToken",
    "pos": "ExactPos",
    "features": "ExactFeats",
    "relation": "ExactRel",
    "arguments": "Arguments",
}
#: One for each extra edge into the word, if DEPS cannot hold them all as they are.
_EDGE = "ExactEdge"
_FIELDS = {key: field for field, key in _KEYS.items()}
_EDGE_NOTE = re.compile(r"([1-9][0-9]{0,3}):(.*)")


def serialize_note(field: str, value: str | None) -> str:
    return f"{_KEYS[field]}={_escaped(value or '')}"


def serialize_edge_note(head: int, relation: str) -> str:
    return f"{_EDGE}={head + 1}:{_escaped(relation)}"


def _escaped(value: str) -> str:
    # The validator looks for SpaceAfter=No anywhere in MISC.
    return escape(value).replace("After=", r"After\e")


def restore(
    misc: pl.Series, sentence_of: IntArray, nodes: pl.DataFrame, edges: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The nodes and edges as their notes have them."""
    rows = misc.str.contains(f"Exact|{_KEYS['arguments']}=").arg_true()
    if rows.is_empty():
        return nodes, edges
    values: dict[str, dict[int, str | None]] = {}
    noted_edges = []
    for row, text in zip(rows, misc.gather(rows), strict=True):
        for key, _, value in (note.partition("=") for note in text.split("|")):
            value = unescape(value)
            if field := _FIELDS.get(key):
                value = feats_to_bundle(value) if field == "features" else value
                optional = field not in ("lemma", "relation", "features")
                values.setdefault(field, {})[row] = None if optional and not value else value
            elif key == _EDGE and (edge := _EDGE_NOTE.fullmatch(value)):
                sentence = int(sentence_of[row])
                start, end = np.searchsorted(sentence_of, [sentence, sentence + 1]).tolist()
                if int(edge[1]) <= end - start:
                    noted_edges.append((sentence, int(edge[1]) - 1, row - start, edge[2]))
    nodes = nodes.with_columns(
        nodes[field].scatter(list(found), pl.Series(list(found.values()), dtype=pl.String))
        for field, found in values.items()
    )
    if noted_edges:
        noted = pl.DataFrame(noted_edges, EDGE_SCHEMA, orient="row")
        edges = pl.concat([edges.join(noted, ["sentence", "dependent"], "anti"), noted])
        edges = edges.unique().sort("sentence", "dependent", "head", "relation")
    return nodes, edges
