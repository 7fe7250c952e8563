"""The nearest label that Universal Dependencies allows, for any label."""

import re
import unicodedata
from functools import lru_cache

from rulestore.structures import Features

_TAGS = "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X"
_RELATIONS = """acl advcl advmod amod appos aux case cc ccomp clf compound conj cop csubj dep det
    discourse dislocated expl fixed flat goeswith iobj list mark nmod nsubj nummod obj obl orphan
    parataxis punct reparandum root vocative xcomp"""
_TAG = re.compile("|".join(_TAGS.split()))
_UNIVERSAL = "|".join(_RELATIONS.split())
_RELATION = re.compile(f"({_UNIVERSAL})(:[a-z]+)?")
#: An enhanced relation may add a case marker, in any script, and then a case.
_ENHANCED = re.compile(f"(?:{_UNIVERSAL}|ref)(?::[a-z]+)?(?::([^:]+))?(?::[a-z]+)?")
_ATTRIBUTE = re.compile(r"[A-Z][A-Za-z0-9]*(\[[a-z0-9]+\])?")
_VALUE = re.compile(r"[A-Z0-9][A-Za-z0-9]*")


def universal_tag(tag: str | None) -> str:
    return tag.upper() if tag and _TAG.fullmatch(tag.upper()) else "X"


@lru_cache(maxsize=1 << 12)
def universal_relation(relation: str) -> str:
    """A foreign relation becomes a subtype of `dep`, so that other programs can still see it."""
    if _RELATION.fullmatch(relation):
        return relation
    if (known := _RELATION.match(relation)) and relation[known.end() :].startswith(":"):
        return known[0]
    return f"dep:{re.sub('[^a-z]', '', relation.lower())}".removesuffix(":")


@lru_cache(maxsize=1 << 12)
def enhanced_relation(relation: str) -> str:
    match = _ENHANCED.fullmatch(relation)
    markers = match[1].split("_") if match and match[1] else []
    if match and all(map(_is_lower_case_word, markers)):
        return relation
    return universal_relation(relation)


def _is_lower_case_word(text: str) -> bool:
    return bool(text) and all(
        unicodedata.category(letter).startswith(("Ll", "Lm", "Lo", "M")) for letter in text
    )


@lru_cache(maxsize=1 << 16)
def universal_features(features: Features) -> Features:
    """Those that are written as the standard asks, each with its values in order."""
    return tuple(
        (attribute, ",".join(sorted(set(values.split(",")), key=lambda each: (each.lower(), each))))
        for attribute, values in features
        if _ATTRIBUTE.fullmatch(attribute) and all(map(_VALUE.fullmatch, values.split(",")))
    )
