"""Counting, unpacking and searching agree with a brute-force reading of the definitions."""

from collections import Counter

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore.packing import RuleCounter, Unpacker, count_up_to, pack, read_rule, serialize
from rulestore.packing.primitives import primitive_members
from rulestore.structures import Forest, Pairs
from tests import oracle
from tests.strategies import AWKWARD, linked_pairs, policies

corpora = st.lists(linked_pairs(), min_size=1, max_size=4)


def listed(pair, policy):
    return list(oracle.rules(*pair, policy.roots, policy.obligatory))


@settings(max_examples=80)
@given(st.lists(linked_pairs(most=8), min_size=1, max_size=3), policies)
def test_counts_and_unpacked_rules_are_those_of_the_definitions(pairs, policy):
    packed, _ = pack(Pairs.from_structures(pairs), policy)
    for pair, each, total in zip(pairs, packed, packed.rule_counts(), strict=True):
        rules = listed(pair, policy)
        assert total == len(rules)
        assert {root[:2]: root.rule_count for root in each.roots} == Counter(r for r, _ in rules)
        unpacked = Counter()
        for rule in Unpacker(each).rules():
            there = {name: node for node, name in rule.target.variables.items()}
            variables = sorted((node, there[name]) for node, name in rule.source.variables.items())
            unpacked[(rule.source.root, rule.target.root), tuple(variables)] += 1
        assert unpacked == Counter(rules)
        sizes = [rule.size for rule in Unpacker(each).rules()]
        for most in (1, 2, 4):
            small = sum(size <= most for size in sizes)
            assert count_up_to(each, most) == len(list(Unpacker(each).rules(most))) == small


@settings(max_examples=80)
@given(corpora, policies, st.sampled_from([None, 1, 3]), st.sampled_from([None, 2]))
def test_rules_by_root_have_the_counts_of_the_definitions(pairs, policy, limit, max_size):
    counts, lhs_counts, rhs_counts, wanted = Counter(), Counter(), Counter(), set()
    for source, target, links in pairs:
        for root, variables in listed((source, target, links), policy):
            kind = oracle.rule_type(source, target, root, variables)
            counts[kind] += 1
            lhs_counts[oracle.side_type(source, root[0], [s for s, _ in variables])] += 1
            rhs_counts[oracle.side_type(target, root[1], [t for _, t in variables])] += 1
            hidden = sum(len(oracle.below(source, s)) for s, _ in variables)
            size = len(oracle.below(source, root[0])) - hidden
            if source.nodes[root[0]].lemma == "a" and size <= (max_size or size):
                wanted.add(kind)

    counter = RuleCounter(pack(Pairs.from_structures(pairs), policy)[0])
    found = counter.commonest("a", limit, max_size)
    assert [each.count for each in found] == sorted(map(counts.get, wanted), reverse=True)[:limit]
    assert len({oracle.type_of(each.rule) for each in found} & wanted) == len(found)
    for each in found:
        rule = read_rule(str(each.text))
        assert each.count == counts[oracle.type_of(rule)] == counter.find(rule).count
        for side, pattern, due in zip(
            ("source", "target"), rule, (lhs_counts, rhs_counts), strict=True
        ):
            kind = oracle.side_type(pattern.structure, pattern.root, pattern.variables)
            assert counter.side_count(side, pattern) == due[kind]


@settings(max_examples=80)
@given(st.one_of(corpora, st.lists(linked_pairs(lemmas=AWKWARD), max_size=3)), policies)
def test_primitive_rules_are_those_of_the_definitions(pairs, policy):
    due = Counter()
    for source, target, links in pairs:
        rules = listed((source, target, links), policy)
        for root in {root for root, _ in rules}:
            variables = oracle.primitive(source, target, root, rules)
            due[oracle.rule_type(source, target, root, variables)] += 1
    found = {}
    for lemma, lhs, rhs, occurrences in pack(Pairs.from_structures(pairs), policy)[1].rows():
        rule = read_rule(f"{lhs} -> {rhs}")
        assert (lemma, *serialize(rule)) == (rule.source.lemma, lhs, rhs)
        found[oracle.type_of(rule)] = occurrences
    assert found == due


def test_a_primitive_rule_holds_all_down_to_the_next_roots():
    # Row 0 is above every root. The root at 3 is a variable of that at 1, by way of row 2.
    members = primitive_members(Forest(np.array([-1, 0, 1, 2, 3, 1])), np.array([3, 1]))
    held = set(zip(members.root, members.row, members.is_variable, strict=True))
    assert held == {(0, 3, 0), (0, 4, 0), (1, 1, 0), (1, 2, 0), (1, 5, 0), (1, 3, 1)}
