"""A small grammar of general rules, ranked and filtered by error (Lavoie et al. 2001)."""

from rulestore.open_rules.constraints import default_constraints, read_constraints
from rulestore.open_rules.grammar import Grammar
from rulestore.open_rules.induction import induce
from rulestore.open_rules.notation import RuleSet, read_rules, write_rules
from rulestore.open_rules.settings import SelectionSettings
from rulestore.open_rules.storage import (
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
    "SelectionSettings",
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
