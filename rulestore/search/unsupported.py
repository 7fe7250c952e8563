"""The parts of Grew that are missing here, so that each is refused by its name."""

import re

from rulestore.runtime.errors import InputError
from rulestore.search.syntax import Place

_DISTANCE = (r"\b(length|delta)\s*\(", "the distance `{1}`")
#: What each looks like, and what to call it.
_IN_REQUESTS = [
    (r"\bglobal\b", "the block `global`"),
    (r"\b(commands|rule|strat|package|include|import)\b", "rewriting, with `{1}`,"),
    (r"#BEGIN|\blexicon\b", "the lexicon"),
    (r"\w+\$", "the non-injective name `{0}`"),
    _DISTANCE,
    (r"\w+\s*><", "the crossing of edges, `><`,"),
    (r"(?<![\w.])\w+\s*<>(?![^\[]*\])", "the disjointness of edges, `<>`,"),
    (r"\w+\.__id__\s*", "the feature `__id__`"),
    (r"\w+\.\w+\s*(<=|>=|<(?!>)|>)", "the comparison of numbers, `{1}`,"),
    (r"!\s*~?\w+\.\w+|\w+\.\w+\s*(?=[;}\n])", "the clause `{0}`, for a test in brackets,"),
    (r"\]->>", "dominance with a label"),
]
_IN_KEYS = [
    _DISTANCE,
    (r"<?->", "the key `X {0} Y`"),
    (r"\w+/\w+", "the key with a fallback, `{0}`,"),
    (r"\[\s*(gap|min|max)\b", "the key with intervals, `{1}`,"),
    (r"\{|\bwhether\b", "the key `whether`"),
]
#: Grew makes these up for each node.
SPECIAL_FEATURES = ("__id__", "textform", "wordform")


def lacking(place: Place, part: str, instead: str = "") -> InputError:
    return place.error(
        f"{part} is a part of Grew that rulestore lacks" + (instead and f"; {instead}")
    )


def unsupported_request(place: Place) -> InputError | None:
    """The part that reading stopped at, if it is one of Grew's."""
    for pattern, part in _IN_REQUESTS:
        for found in re.finditer(pattern, place.text):
            if found.start() <= place.offset <= found.end():
                return _refusal(place, found, part)
    return None


def unsupported_key(place: Place) -> InputError | None:
    for pattern, part in _IN_KEYS:
        if found := re.search(pattern, place.text):
            return _refusal(place, found, part)
    return None


def _refusal(place: Place, found: re.Match[str], part: str) -> InputError:
    named = part.format(found[0].strip(), *found.groups())
    return lacking(place._replace(offset=found.start()), named)
