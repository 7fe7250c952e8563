import math
import random
from itertools import permutations

import duckdb
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from rulestore.open_rules import candidates, default_constraints, read_constraints
from rulestore.open_rules.candidates import find_candidates
from rulestore.open_rules.entries import association, conditions, general
from rulestore.open_rules.entries.rule_counts import pair_ids
from rulestore.open_rules.likelihood import ratio_sql
from rulestore.runtime.choices import SelectionSettings
from rulestore.store import Database
from rulestore.structures import Node, Pairs, Structure
from tests.helpers import store_of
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


def candidates_of(store, constraints=None, **settings):
    """Each rule with its row."""
    allowed = read_constraints((constraints or default_constraints()).split("\n"), "constraints")
    database = Database(store.path)
    found = find_candidates(
        database, database, pair_ids(database), allowed, SelectionSettings(**settings)
    )
    return list(zip(found[0], found[1].rows(named=True), strict=True))


def chance_candidates(store):
    """With no test to pass, chance makes rules of every shape."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(association, "THRESHOLD", 2)
        patch.setattr(conditions, "USUAL", 0.005)
        patch.setattr(general, "_GOVERNOR", 0)
        patch.setattr(general, "doubled", lambda rate: 0)
        patch.setattr(candidates, "_IS_SURE", True)
        shapes = default_constraints().replace("@ENTRIES:", "#")
        return candidates_of(store, shapes, min_precision=0, min_count=1)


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


def test_candidates_are_counted_once_for_each_pair_and_ordered(tmp_path):
    pairs = list(random_pairs())
    store = store_of(tmp_path / "s", pairs)
    found = chance_candidates(store)
    order = [(-row["ratio"], rule.specificity) for rule, row in found]
    assert order == sorted(order)
    assert len({rule.identity() for rule, _ in found}) == len(found)
    one_of_each = list({row["shape"]: (rule, row) for rule, row in found}.values())
    # These trees are too small for a head switch under a third node.
    assert len(one_of_each) == default_constraints().count("@ALIGNMENT:") - 1
    for _, row in one_of_each:
        as_typed = store.open_rule_counts(f"{row['source']} -> {row['target']}")
        assert as_typed["pairs", "source_pairs"].row(0) == (row["both_pairs"], row["source_pairs"])
    for rule, row in one_of_each + found[:: len(found) // 40]:
        counts = [row[f"{name}_pairs"] for name in ("source", "target", "both")]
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
        assert counts == expected, row
        if sum(counts[:2]) - counts[2] <= len(pairs):
            assert row["ratio"] == pytest.approx(figure_7(*counts, len(pairs)), abs=1e-5)


@pytest.fixture(scope="module")
def contrast(tmp_path_factory):
    """Two kinds of pair, which differ in all that a rule could test."""
    sides = [
        ("a [class=v t=1] (x b [class=n])", "c [class=V T=1] (y d [class=N])"),
        ("e [class=w t=2] (x f [class=m])", "c [class=V T=2] (z h [class=N])"),
        ("i [class=w t=2] (x f [class=m])", "c [class=V T=2] (z h [class=N])"),
        ("k [class=w t=2] (x f [class=m])", "l [class=V T=2] (z h [class=N])"),
    ]
    pairs = [(*map(structure, each), [(0, 0), (1, 1)]) for each in sides] * 8
    with store_of(tmp_path_factory.mktemp("contrast") / "s", pairs) as store:
        yield store


def spelled(store, constraints, wanted):
    found = candidates_of(store, constraints)
    return {f"{row['source']} -> {row['target']}" for _, row in found if wanted in row["target"]}


ONE_NODE = "@SOURCE: $X [aid=$1]\n@TARGET: $Y [aid=$1]\n@INDEPENDENT: "


@pytest.mark.parametrize(
    ("constraints", "rules"),
    [
        ("$X", set()),
        ("$X [T=$V]", {"a -> $X0[T=1]"}),
        ("$X [T=$V]\n@CONCURRENT: $X [aid=$1] and $Y [aid=$1]", {"a -> c[T=1]"}),
        ("_ [$F=$V]", {"$X0[t=1] -> $X0[T=1]"}),
        ("_ [*=*]\n@IGNORE: t", set()),
        ("_ [class=$C $F=$V]", {"$X0[class=v] -> $X0[T=1]"}),
        (
            "_ [class=$C T=$V]\n@CONCURRENT: _ [class=$C] and _ [class=$D]",
            {"$X0[class=v] -> $X0[class=V T=1]"},
        ),
        ("_ [$F=$V]\n@CONCURRENT: _ [g=$A] and _ [T=$B]", set()),
    ],
)
def test_attribute_constraints_bound_what_is_mentioned(contrast, constraints, rules):
    assert spelled(contrast, ONE_NODE + constraints, "T=1") == rules


def test_the_entries_are_candidates_only_if_the_constraints_say(contrast):
    assert spelled(contrast, "@ENTRIES: words", "h") == {"f -> h"}
    assert spelled(contrast, ONE_NODE + "_", "h") == set()


@pytest.mark.parametrize(
    ("source", "target", "rule"),
    [
        ("$R $B [aid=$2]", "$S $D [aid=$2]", "$X0[t=1](x $X1) -> $X0(y $X1)"),
        ("x b [aid=$2]", "y $D [aid=$2 class=N]", "$X0(x b[aid=$1]) -> $X0(y $X1[aid=$1 class=N])"),
        ("y $B [aid=$2]", "$S $D [aid=$2]", None),
        ("$R d [aid=$2]", "$S $D [aid=$2]", None),
        ("$R $B [aid=$2]", "$R $D [aid=$2]", None),
    ],
)
def test_alignment_constraints_decide_which_subtrees_count(contrast, source, target, rule):
    shape = f"@DE: $A [aid=$1] ({source})\n@EN: $C [aid=$1] ({target})\n"
    forms = "@INDEPENDENT: $X1 ( $R $X2 )\n@INDEPENDENT: _ [t=$V]"
    assert spelled(contrast, shape + forms, "y ") == {rule} - {None}
