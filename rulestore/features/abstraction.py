"""Rules that abstract over safe features: `dog[Number=$F0] -> Hund[Number=$F0]`."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from rulestore.features.safety import SafeFeature, safe_features
from rulestore.formats.brackets import quote
from rulestore.packing import PackedRule, Rule, RuleText, RuleType, serialize
from rulestore.packing.canonical import canonical_order
from rulestore.store import Reader, read_packed
from rulestore.structures import preorder

#: A type's occurrences differ in their features, so this many of them vote on its text.
_VOTERS = 50


def serialize_abstracted(
    rule: Rule, packed: PackedRule, safe: Sequence[SafeFeature], *, all_features: bool = False
) -> RuleText:
    """A safe feature is a shared variable where its value table holds, else spelled out."""
    nodes = (packed.source.structure.nodes, packed.target.structure.nodes)
    shown: tuple[dict[int, dict[str, str]], ...] = (defaultdict(dict), defaultdict(dict))
    if all_features:
        for side, pattern in enumerate(rule):
            for node in pattern.children.keys() - pattern.variables.keys():
                shown[side][node] = {
                    name: quote(value) for name, value in nodes[side][node].features
                }

    order, partners, variables = canonical_order(rule), dict(packed.links), 0
    for here in preorder(rule.source.root, order.source):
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
    return serialize(rule, (source_shown, target_shown), order)


def serialize_types_abstracted(
    store: Reader, types: Sequence[RuleType], reverse: bool
) -> list[RuleText]:
    safe = safe_features(store, reverse)
    ids = {instance.packed_rule_id for each in types for instance in each.instances[:_VOTERS]}
    stored = read_packed(store, ids)
    pairs = {packed.id: packed for packed in (stored.swapped() if reverse else stored)}
    texts = []
    for each in types:
        votes = Counter(
            serialize_abstracted(instance.make_rule(), pairs[instance.packed_rule_id], safe)
            for instance in each.instances[:_VOTERS]
        )
        texts.append(max(sorted(votes), key=votes.__getitem__))
    return texts
