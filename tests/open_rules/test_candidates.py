import math
import random
from itertools import permutations
from pathlib import Path

import duckdb
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from rulestore.open_rules import default_constraints, read_constraints
from rulestore.open_rules.candidates import find_candidates
from rulestore.open_rules.likelihood import ratio_sql
from rulestore.open_rules.notation import serialize_rule
from rulestore.runtime.choices import SelectionSettings
from rulestore.store import Writer
from rulestore.structures import Node, Pairs, Structure
from tests.open_rules.helpers import structure


def random_pairs():
    """Small trees, few labels and links at random, so that every shape occurs, rightly or not."""
    rng = random.Random(0)

    def tree(lemmas):
        return Structure(
            tuple(
                Node(
                    rng.choice(lemmas),
                    rng.randrange(number) if number else -1,
                    rng.choice(["obj", "obj", "det"]) if number else "root",
                    rng.choice("NNV"),
                    rng.choice([(), (("Num", "sg"),), (("Case", "acc"), ("Num", "sg"))]),
                )
                for number in range(rng.randint(3, 5))
            )
        )

    pairs = []
    for _ in range(150):
        source, target = tree("aab"), tree("xXy")
        ends = zip(range(3), rng.choice([(0, 1, 2), rng.sample(range(3), 3)]), strict=True)
        pairs.append((source, target, rng.sample(list(ends), rng.randint(1, 3))))
    return Pairs.from_structures(pairs)


def candidates_of(pairs, constraints=None, **settings):
    allowed = read_constraints((constraints or default_constraints()).split("\n"), "constraints")
    with duckdb.connect() as scratch:
        return find_candidates(
            Writer(Path(), scratch), pairs, allowed, SelectionSettings(**settings)
        )


def figure_7(c1, c2, c12, n):
    """Written as the figure has it, with 0 to the power 0 being 1."""

    def log_l(k, trials, x):
        return sum(times * math.log(p) for times, p in ((k, x), (trials - k, 1 - x)) if times)

    p, p1, p2 = c2 / n, c12 / (c1 or 1), (c2 - c12) / (n - c1 or 1)
    same = log_l(c12, c1, p) + log_l(c2 - c12, n - c1, p)
    return -2 * (same - log_l(c12, c1, p1) - log_l(c2 - c12, n - c1, p2))


def ratio(*counts):
    return duckdb.execute(f"SELECT {ratio_sql('$1', '$2', '$3', '$4')}", counts).fetchone()[0]


CELL = st.just(0) | st.integers(0, 20) | st.integers(0, 3_000_000)


@given(CELL, CELL, CELL, CELL)
@example(5, 0, 0, 0)
@example(5, 0, 0, 9)
@example(0, 4, 3, 0)
@example(5, 2, 0, 0)
def test_the_ratio_is_that_of_figure_7(both, source_only, target_only, neither):
    counts = (
        both + source_only,
        both + target_only,
        both,
        both + source_only + target_only + neither,
    )
    if counts[3]:
        assert ratio(*counts) == pytest.approx(figure_7(*counts), abs=1e-5)


def test_counts_that_no_table_can_have_leave_its_last_cell_empty():
    assert ratio(9, 8, 3, 10) == pytest.approx(figure_7(9, 8, 3, 14))


def matches(pattern, tree):
    """By trying every choice of nodes."""
    fitting = [
        {
            number
            for number, node in enumerate(tree.nodes)
            if mention.lemma in (None, node.lemma)
            and mention.pos in (None, node.pos)
            and set(mention.features) <= set(node.features)
            and relation in ("", node.relation)
        }
        for relation, mention in zip(pattern.relations, pattern.mentions, strict=True)
    ]
    return [
        chosen
        for chosen in permutations(set().union(*fitting), len(fitting))
        if all(node in fits for node, fits in zip(chosen, fitting, strict=True))
        and all(tree.nodes[chosen[n]].head == chosen[h] for n, h in enumerate(pattern.heads) if n)
    ]


def test_candidates_are_counted_once_for_each_pair_and_ordered():
    pairs = list(random_pairs())
    candidates = candidates_of(Pairs.from_structures(pairs), min_precision=0, min_count=1)
    order = [(-each.ratio, each.rule.specificity) for each in candidates]
    assert order == sorted(order)
    assert len({serialize_rule(each.rule) for each in candidates}) == len(candidates)
    one_of_each = list({each.constraint: each for each in candidates}.values())
    assert len(one_of_each) == default_constraints().count("@ALIGNMENT:")
    for rule, _, *counts, found_ratio in one_of_each + candidates[:: len(candidates) // 60]:
        expected = [0, 0, 0]
        for source, target, links in pairs:
            lefts, rights = matches(rule.source, source), matches(rule.target, target)
            expected[0] += bool(lefts)
            expected[1] += bool(rights)
            expected[2] += any(
                {(s, t) for s, t in links if s in left or t in right}
                == {(left[s], right[t]) for t, s in enumerate(rule.partners) if s >= 0}
                for left in lefts
                for right in rights
            )
        assert counts == expected, serialize_rule(rule)
        if sum(counts[:2]) - counts[2] <= len(pairs):
            assert found_ratio == pytest.approx(figure_7(*counts, len(pairs)), abs=1e-5)


def spelled(constraints):
    source = structure("a [class=v t=1 g=2] (x b [class=n])")
    target = structure("c [class=V T=1] (y d [class=N])")
    pairs = Pairs.from_structures([(source, target, [(0, 0), (1, 1)])])
    found = candidates_of(pairs, constraints, min_count=1)
    return {" -> ".join(serialize_rule(each.rule)) for each in found}


ONE_NODE = "@SOURCE: $X [aid=$1 class=v]\n@TARGET: $Y [aid=$1]\n"


@pytest.mark.parametrize(
    ("constraints", "rules"),
    [
        ("@INDEPENDENT: $X", {"a -> c"}),
        ("@INDEPENDENT: $X _", {"a -> c", "a -> $X", "$X -> c"}),
        ("@INDEPENDENT: $X _\n@CONCURRENT: $X [aid=$1] and $Y [aid=$1]", {"a -> c"}),
        ("@INDEPENDENT: $X [*=*]", {"a [g=2 t=1] -> c [T=1]"}),
        ("@INDEPENDENT: _ [$F=$V]", {"$X [g=2] -> $X [T=1]", "$X [t=1] -> $X [T=1]"}),
        ("@INDEPENDENT: _ [$F=$V]\n@IGNORE: g", {"$X [t=1] -> $X [T=1]"}),
        ("@INDEPENDENT: _ [$F=$V]\n@CONCURRENT: _ [g=$A] and _ [T=$B]", {"$X [g=2] -> $X [T=1]"}),
        ("@INDEPENDENT: $X [t=$V] $X [class=$C T=$V]", {"a [t=1] -> c [class=V T=1]"}),
    ],
)
def test_attribute_constraints_decide_what_is_mentioned(constraints, rules):
    assert spelled(ONE_NODE + constraints) == rules


@pytest.mark.parametrize(
    ("source", "target", "found"),
    [
        ("$R $B [aid=$2]", "$S $D [aid=$2]", True),
        ("x b [aid=$2]", "y $D [aid=$2 class=N]", True),
        ("y $B [aid=$2]", "$S $D [aid=$2]", False),
        ("$R d [aid=$2]", "$S $D [aid=$2]", False),
        ("$R $B [aid=$2]", "$R $D [aid=$2]", False),
        ("$R $B", "$S $D", False),
    ],
)
def test_alignment_constraints_decide_which_subtrees_count(source, target, found):
    shape = f"@DE: $A [aid=$1] ({source})\n@EN: $C [aid=$1] ({target})\n"
    rules = spelled(shape + "@INDEPENDENT: $X1 ( $R $X2 )\n@INDEPENDENT: $X")
    assert rules == ({"a(x b [aid=$1]) -> c(y d [aid=$1])"} if found else set())
