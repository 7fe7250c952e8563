"""A node's atomic features as one text, so that a column can hold them."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import starmap

#: (attribute, value) pairs, sorted by attribute, each attribute once.
Features = tuple[tuple[str, str], ...]

_FEATURE = re.compile(r"((?:[^\\=|]|\\.)*)=((?:[^\\|]|\\.)*)", re.DOTALL)
_ESCAPED = re.compile(r"\\(.)", re.DOTALL)


def serialize_bundle(features: Iterable[tuple[str, str]]) -> str:
    """`Case=Nom|Number=Sing`, in code-point order. Equal features give equal text."""
    return "|".join(starmap(_serialize_feature, sorted(features)))


@lru_cache(maxsize=1 << 16)
def read_bundle(text: str) -> Features:
    return tuple(
        (_ESCAPED.sub(r"\1", attribute), _ESCAPED.sub(r"\1", value))
        for attribute, value in _FEATURE.findall(text)
    )


@lru_cache(maxsize=1 << 14)
def _serialize_feature(attribute: str, value: str) -> str:
    return _escape(attribute).replace("=", "\\=") + "=" + _escape(value)


def _escape(text: str) -> str:
    return text.replace("\\", "\\\\").replace("|", "\\|")
