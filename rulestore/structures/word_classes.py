"""The few kinds of word that a translation must treat with care, by their universal tags."""

import re

from rulestore.structures.bundles import Features
from rulestore.structures.nodes import Node

NAME = "PROPN"
_NEGATIVE = {("Polarity", "Neg"), ("PronType", "Neg")}
#: Commas and the like, which no text has twice in a row.
SEPARATORS = frozenset(",;:،、，；：")


def is_article(pos: str | None, features: Features) -> bool:
    return pos == "DET" and ("PronType", "Art") in features


def is_name_or_number(node: Node) -> bool:
    return node.pos in (NAME, "NUM") or bool(re.search(r"\d", node.lemma))


def is_negation(node: Node) -> bool:
    return not _NEGATIVE.isdisjoint(node.features) or node.relation.rpartition(":")[2] == "neg"


def is_function_word(node: Node) -> bool:
    return node.pos in ("ADP", "AUX", "CCONJ", "DET", "PART", "PRON", "PUNCT", "SCONJ")
