"""Stored rules: found by root through an index, matched while packed, and read only when used."""

from rulestore.decoding.rules.application import RuleApplier
from rulestore.decoding.rules.index import IndexBuilder
from rulestore.decoding.rules.scoring import RuleScorer
from rulestore.decoding.rules.source import RuleSource, StoredRules
