"""Rules that abstract over safe features: `dog[Number=$F0] -> Hund[Number=$F0]`."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

from rulestore.features.safety import SafeFeature, safe_features
from rulestore.formats.brackets import quote
from rulestore.packing import PackedRule, Rule, RuleType, Spelling, spell
from rulestore.packing.canonical import lay_out, preorder
from rulestore.store import Reader, read_packed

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


def spell_types_abstracted(store: Reader, types: Sequence[RuleType]) -> list[Spelling]:
    safe = safe_features(store)
    ids = {instance.packed_rule_id for each in types for instance in each.instances[:_VOTERS]}
    pairs = {packed.id: packed for packed in read_packed(store, ids)}
    spellings = []
    for each in types:
        votes = Counter(
            spell_abstracted(instance.make_rule(), pairs[instance.packed_rule_id], safe)
            for instance in each.instances[:_VOTERS]
        )
        spellings.append(max(sorted(votes), key=votes.__getitem__))
    return spellings
