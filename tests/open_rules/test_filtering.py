import numpy as np
import pytest

from rulestore.metrics.tree_accuracy import TreeAccuracy
from rulestore.metrics.triple_f1 import TripleF1
from rulestore.open_rules import Grammar, RuleSet
from rulestore.open_rules.defaults import learn_defaults
from rulestore.open_rules.dictionary import baseline_dictionary
from rulestore.open_rules.filtering import filter_rules, single_relations
from rulestore.open_rules.notation import RatedRule, read_open_rule
from rulestore.runtime.choices import SelectionSettings
from rulestore.store import Database
from rulestore.structures import Pairs, Treebank
from tests.helpers import store_of
from tests.open_rules.helpers import dictionary, structure
from tests.open_rules.test_candidates import chance_candidates, random_pairs


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    """Enough pairs for a general rule to be scored on two threads, and rules of every shape."""
    pairs = random_pairs()
    store = store_of(tmp_path_factory.mktemp("filter") / "s.duckdb", pairs)
    found = chance_candidates(store)
    shapes = {row["shape"]: rule for rule, row in reversed(found)}.values()
    chosen = [r for n, (r, _) in enumerate(found) if n % (len(found) // 50) == 0 or r in shapes]
    dictionary = baseline_dictionary(Database(store.path))
    defaults = learn_defaults(pairs, 2, set())
    return pairs, chosen, dictionary, single_relations(pairs.target), defaults


def full_error(problem, rules):
    """Translates every pair from nothing, and scores it with the public metrics."""
    pairs, _, dictionary, single, defaults = problem
    grammar = Grammar(dictionary, RuleSet(list(map(RatedRule, rules)), single, defaults))
    outputs = [result.structure for result in grammar.transfer(pairs.source)]
    scores = [
        metric.statistics([output], reference)[0]
        for metric in (TreeAccuracy(), TripleF1())
        for output, reference in zip(outputs, pairs.target, strict=True)
    ]
    return sum(proposed + expected - 2 * matched for matched, proposed, expected in scores)


def test_the_incremental_filter_agrees_with_full_rescoring(problem):
    found = filter_rules(*problem, SelectionSettings(min_gain=1, keep_superseded=True))
    accepted, error = [], full_error(problem, [])
    assert found.baseline_error == full_error((*problem[:-1], []), []) != error
    for rule, verdict in zip(problem[1], found.verdicts, strict=True):
        removed = error - full_error(problem, [*accepted, rule])
        assert verdict == ("accepted" if removed > 0 else "rejected", removed)
        if removed > 0:
            accepted.append(rule)
            error -= removed
    assert found.error == error
    assert {np.sign(verdict.error_removed) for verdict in found.verdicts} == {-1, 0, 1}


def test_every_rule_that_stays_is_needed(problem):
    found = filter_rules(*problem, SelectionSettings(min_gain=2))
    outcomes = [verdict.outcome for verdict in found.verdicts]
    kept = [
        rule for rule, outcome in zip(problem[1], outcomes, strict=True) if outcome == "accepted"
    ]
    assert "accepted" in outcomes
    assert found.error == full_error(problem, kept)
    for rule in kept:
        removed = full_error(problem, [other for other in kept if other != rule]) - found.error
        assert found.verdicts[problem[1].index(rule)].error_removed == removed >= 2


@pytest.mark.parametrize(
    ("first", "keeping", "outcomes"),
    [
        ("$X[n=1](det a) -> $X", True, ["accepted", "accepted"]),
        ("$X[n=1](det a) -> $X", False, ["superseded", "accepted"]),
        # This one leaves the plain rule nothing to gain, until the second try.
        ("$X(det a) -> $X[class=N]", True, ["accepted", "rejected"]),
        ("$X(det a) -> $X[class=N]", False, ["superseded", "accepted"]),
    ],
)
def test_a_rule_gives_way_to_one_that_says_less(first, keeping, outcomes):
    sources = (structure(f"b [class=N n={n}] (det a)") for n in (1, 2))
    pairs = Pairs.from_structures([(each, structure("b [class=N]"), [(0, 0)]) for each in sources])
    rules = [read_open_rule(first), read_open_rule("$X(det a) -> $X")]
    settings = SelectionSettings(keep_superseded=keeping)
    found = filter_rules(pairs, rules, dictionary(), [], [], settings)
    assert ([each.outcome for each in found.verdicts], found.error) == (outcomes, 0)


def test_single_relations_are_those_that_a_node_has_once():
    side = Treebank.from_structures([structure("a (det b mod c (det d) mod e)")])
    assert single_relations(side) == ["det"]
