import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore import InputError
from rulestore.packing import read_rule, serialize
from tests import oracle


def rule_text(source_groups, target_groups):
    """Identical siblings on both sides, each holding some of the variables."""

    def side(groups):
        branches = ("x a(" + " ".join(f"y $V{name}" for name in group) + ")" for group in groups)
        return f"h({' '.join(branches)})"

    return f"{side(source_groups)} -> {side(target_groups)}"


def in_twos(names):
    return [names[start : start + 2] for start in range(0, len(names), 2)]


@settings(max_examples=20)
@given(st.lists(st.permutations(range(6)).map(in_twos), min_size=4, max_size=4))
def test_two_rules_share_a_text_exactly_when_they_share_a_type(sides):
    one, other = read_rule(rule_text(*sides[:2])), read_rule(rule_text(*sides[2:]))
    assert (serialize(one) == serialize(other)) == (oracle.type_of(one) == oracle.type_of(other))
    assert oracle.type_of(read_rule(str(serialize(one)))) == oracle.type_of(one)


def test_pairings_that_only_a_search_can_tell_apart():
    def rings(*lengths, seed):
        source, target, start = [], [], 0
        for length in lengths:
            names = list(range(start, start := start + 2 * length))
            source += in_twos(names)
            target += in_twos(names[1:] + names[:1])
        random.Random(seed).shuffle(source)
        random.Random(seed + 1).shuffle(target)
        return serialize(read_rule(rule_text(source, target)))

    assert len({rings(2, 3, 4, seed=seed) for seed in range(6)}) == 1
    assert len({rings(2, 3, 4, seed=0), rings(4, 5, seed=0), rings(9, seed=0)}) == 3


def test_a_dozen_identical_branches_are_serialized_without_trying_every_order():
    groups = in_twos(list(range(24)))
    assert serialize(read_rule(rule_text(groups, groups))) == serialize(
        read_rule(rule_text(groups, groups[::-1]))
    )


def test_features_and_the_order_of_siblings_play_no_part():
    rule = read_rule("gefallen[Tense=Pres](nsubj $A iobj $B) -> like(obj $A nsubj $B)")
    assert str(serialize(rule)) == "gefallen(iobj $X0 nsubj $X1) -> like(nsubj $X0 obj $X1)"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a(x $X0) -> b", "on one side only"),
        ("$X0 -> $X0", "must be a leaf"),
        ("a(x $X0(y c)) -> b(x $X0)", "must be a leaf"),
        ("a(x b", "expected"),
    ],
)
def test_a_wrong_rule_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_rule(text)
