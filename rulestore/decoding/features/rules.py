"""How well the store supports a stored rule."""

import math

from rulestore.decoding.features.base import RuleFeature
from rulestore.hypergraphs import AppliedRule


class RuleForward(RuleFeature):
    """The log probability of its target side, given its source side."""

    name, weight = "rule_forward", 0.2

    def value(self, rule: AppliedRule) -> float:
        return math.log(rule.occurrences / rule.lhs_count)


class RuleBackward(RuleFeature):
    name, weight = "rule_backward", -0.05

    def value(self, rule: AppliedRule) -> float:
        return rule.backward


class RareRule(RuleFeature):
    """One over its count, since relative frequencies overrate what was seen once."""

    name, weight = "rare_rule", -0.15

    def value(self, rule: AppliedRule) -> float:
        return 1 / rule.occurrences
