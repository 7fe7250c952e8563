"""Packed transfer rules from parsed parallel text, in SQL. Start with `RuleStore`.

The names here are the whole public API. Subpackages may change in any release.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rulestore.runtime.errors import InputError, LimitError, RulestoreError, StoreError, UsageError
from rulestore.runtime.version import VERSION

if TYPE_CHECKING:
    from rulestore.api import RuleStore
    from rulestore.api.aligning import align, score_links
    from rulestore.api.demo import copy_sample
    from rulestore.api.parsing import parse
    from rulestore.metrics.evaluation import Scores
    from rulestore.open_rules import default_constraints
    from rulestore.structures import Node, Structure
    from rulestore.translation.results import RuleUse, Translation

__version__ = VERSION

__all__ = [
    "InputError",
    "LimitError",
    "Node",
    "RuleStore",
    "RuleUse",
    "RulestoreError",
    "Scores",
    "StoreError",
    "Structure",
    "Translation",
    "UsageError",
    "align",
    "copy_sample",
    "default_constraints",
    "parse",
    "score_links",
]

# Loaded on first use, so that `rulestore --help` does not wait for DuckDB and Polars.
_HOMES = {
    "RuleStore": "rulestore.api",
    "align": "rulestore.api.aligning",
    "copy_sample": "rulestore.api.demo",
    "default_constraints": "rulestore.open_rules",
    "score_links": "rulestore.api.aligning",
    "parse": "rulestore.api.parsing",
    "Node": "rulestore.structures",
    "Structure": "rulestore.structures",
    "RuleUse": "rulestore.translation.results",
    "Translation": "rulestore.translation.results",
    "Scores": "rulestore.metrics.evaluation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rulestore' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
