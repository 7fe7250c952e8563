"""The attribute names that mean something to the reader and the writer."""

import re

PRED = "PRED"
COORD_FORM = "COORD-FORM"
CONJUNCT = "CONJ"
FIRST, REST = "FIRST", "REST"
#: The property in which the writer keeps what an f-structure has no place for.
NODE_NOTES = "rulestore_nodes"

#: The writer puts these before a feature or a relation whose plain name would be misread.
FEATURE_MARK, RELATION_MARK = "=", ">"
MARKS = (FEATURE_MARK, RELATION_MARK)

_DISCOURSE_FUNCTION = re.compile(r"(^|\.)(TOPIC|FOCUS|(PRON-REL|REL-HEAD)($|\.))")


def gives_no_edges(attribute: str) -> bool:
    return attribute == "CHECK" or attribute.startswith(("_", FEATURE_MARK))


def is_discourse_function(relation: str) -> bool:
    """Such a function only points at what some other function holds."""
    return _DISCOURSE_FUNCTION.search(relation) is not None


def unmarked(attribute: str) -> str:
    return attribute[1:] if attribute.startswith(MARKS) else attribute
