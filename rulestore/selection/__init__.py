"""A small grammar of general rules, ranked and filtered by error (Lavoie et al. 2001)."""

from rulestore.selection.constraints import default_constraints, read_constraints
from rulestore.selection.grammar import Grammar
from rulestore.selection.induction import induce
from rulestore.selection.notation import RuleSet, read_rules, write_rules
from rulestore.selection.settings import Settings
from rulestore.selection.storage import (
    is_edited,
    load_grammar,
    load_rules,
    require_selection,
    save_edited,
    save_induced,
)

__all__ = [
    "Grammar",
    "RuleSet",
    "Settings",
    "default_constraints",
    "induce",
    "is_edited",
    "load_grammar",
    "load_rules",
    "read_constraints",
    "read_rules",
    "require_selection",
    "save_edited",
    "save_induced",
    "write_rules",
]
