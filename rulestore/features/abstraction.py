"""Rules that abstract over safe features: `dog[Number=$F0] -> Hund[Number=$F0]`."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import islice

import numpy as np

from rulestore.features.safety import SafeFeature
from rulestore.formats.brackets import quote
from rulestore.packing import PackedRule, PackedRules, Rule, RuleType, Spelling, spell
from rulestore.packing.canonical import lay_out, preorder

#: A type's occurrences differ in their features, so this many of them vote on its spelling.
_VOTERS = 50


def spell_abstracted(
    rule: Rule, packed: PackedRule, safe: Sequence[SafeFeature], *, all_features: bool = False
) -> Spelling:
    """A safe feature is a shared variable where its value table holds, else spelled out."""
    nodes = (packed.source.structure.nodes, packed.target.structure.nodes)
    shown: tuple[dict[int, dict[str, str]], ...] = (defaultdict(dict), defaultdict(dict))
    if all_features:
        for side, pattern in enumerate(rule):
            for node in pattern.children.keys() - pattern.variables.keys():
                shown[side][node] = {
                    name: quote(value) for name, value in nodes[side][node].features
                }

    layout, partners, variables = lay_out(rule), dict(packed.links), 0
    for here in preorder(rule.source.root, layout.source):
        there = partners.get(here)
        if there is None or here not in rule.source or there not in rule.target:
            continue
        source, target = dict(nodes[0][here].features), dict(nodes[1][there].features)
        for feature in sorted(each for each in safe if each.pos == nodes[0][here].pos):
            if feature.source not in source or feature.target not in target:
                continue
            values = quote(source[feature.source]), quote(target[feature.target])
            if feature.values.get(source[feature.source]) == target[feature.target]:
                values, variables = (f"$F{variables}",) * 2, variables + 1
            shown[0][here][feature.source], shown[1][there][feature.target] = values
    source_shown, target_shown = (
        {node: [(quote(name), each[name]) for name in sorted(each)] for node, each in side.items()}
        for side in shown
    )
    return spell(rule, (source_shown, target_shown), layout)


def spell_type_abstracted(
    found: RuleType, packed: PackedRules, safe: Sequence[SafeFeature]
) -> Spelling:
    instances = list(islice(found.instances(), _VOTERS))
    pairs = packed.take(np.array([each.pair for each in instances]))
    votes: Counter[Spelling] = Counter()
    for instance, pair in zip(instances, pairs, strict=True):
        votes[spell_abstracted(instance.rule, pair, safe)] += instance.weight
    return min(votes, key=lambda spelling: (-votes[spelling], spelling))
