"""The text inside the FEATS and MISC columns."""

import re
from functools import lru_cache

import polars as pl

from rulestore.structures import Features, serialize_bundle

#: The attribute in MISC for each field of a node that UD keeps there.
MISC_ANNOTATIONS = {"gloss": "Gloss", "translit": "Translit", "ltranslit": "LTranslit"}
# The escapes of UD's SpacesAfter, and one for an equals sign in an attribute.
_ESCAPES = {"\\": r"\\", " ": r"\s", "\t": r"\t", "\n": r"\n", "\r": r"\r", "|": r"\p", "=": r"\e"}
_UNESCAPES = {escape: character for character, escape in _ESCAPES.items()}
# A backslash is doubled only where it could be taken for an escape, so most text stays as it is.
_ESCAPED = re.compile(r"[\s|]|\\(?=[\\stnrpe\s|=]|u[0-9A-F]{4})")
_ESCAPE = re.compile(r"\\[\\stnrpe]|\\u(?!D[89A-F]|0000)[0-9A-F]{4}")


def escape(text: str) -> str:
    return _ESCAPED.sub(lambda match: _ESCAPES.get(match[0], f"\\u{ord(match[0]):04X}"), text)


def unescape(text: str) -> str:
    return _ESCAPE.sub(lambda match: _UNESCAPES.get(match[0]) or chr(int(match[0][2:], 16)), text)


@lru_cache(maxsize=1 << 16)
def feats_to_bundle(feats: str) -> str:
    """A bare CoNLL-X flag gets the value Yes, and an attribute given twice gets both values."""
    values: dict[str, dict[str, None]] = {}
    for item in feats.split("|"):
        if (item := item.strip(" ")) not in ("", "_"):
            attribute, equals, value = item.partition("=")
            values.setdefault(unescape(attribute), {})[unescape(value) if equals else "Yes"] = None
    return serialize_bundle((attribute, ",".join(each)) for attribute, each in values.items())


@lru_cache(maxsize=1 << 16)
def serialize_feats(features: Features) -> str:
    serialized = (
        escape(attribute + "=")[:-1].replace("=", _ESCAPES["="]) + "=" + escape(value)
        for attribute, value in features
    )
    # The standard sorts without regard to case: Number before NumType.
    return "|".join(sorted(serialized, key=str.lower)) or "_"


def misc_annotations(misc: pl.Series) -> dict[str, pl.Series]:
    if not misc.str.contains("Gloss=|Translit=").any():
        return dict.fromkeys(MISC_ANNOTATIONS, misc.clear(len(misc)))
    return {
        field: misc.str.extract(rf"(?:^|\|) *{attribute}=([^|]+)")
        for field, attribute in MISC_ANNOTATIONS.items()
    }
