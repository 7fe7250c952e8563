import random

import pytest

from rulestore.open_rules.notation import read_open_rule
from rulestore.open_rules.picking import from_picks
from rulestore.open_rules.requests import request_of
from rulestore.search.syntax import Request
from tests.helpers import store_of, tree
from tests.search.oracle import random_pairs

SOURCE = tree("geben(expl es obj Brot(amod frisch))")
TARGET = tree("be(expl there nsubj bread(amod fresh))")
LINKS = [(0, 0), (2, 2), (3, 3)]


@pytest.mark.parametrize(
    ("picks", "rule"),
    [
        (
            [{0: "lemma", 1: "any", 2: "any"}, {1: "lemma", 2: "any"}],
            "geben(expl es obj $X0) -> be(expl there nsubj $X0)",
        ),
        ([{3: "lemma"}, {3: "any"}], "frisch -> fresh"),
        ([{1: "lemma"}, {1: "lemma"}], "$X0(expl es) -> $X0(expl there)"),
        ([{1: "lemma", 3: "lemma"}, {}], None),
    ],
)
def test_picks_give_a_rule(picks, rule):
    assert from_picks([SOURCE, TARGET], LINKS, picks, False).rule == rule


def test_words_of_one_side_are_joined_and_grouped_by_their_translations():
    built = from_picks([SOURCE, TARGET], LINKS, [{}, {0: "lemma", 3: "lemma"}], False)
    assert built.request == (
        "pattern { W0 [lemma=be]; W0 -[nsubj]-> X0; X0 -[amod]-> W1; W1 [lemma=fresh] }"
    )
    assert (built.keys, built.reverse) == (["~W0.lemma", "~W1.lemma"], True)


def test_whatever_is_picked_the_request_and_the_rule_find_the_pair(tmp_path):
    pairs, choose = list(random_pairs(1, 25)), random.Random(0)
    store = store_of(tmp_path / "s", [(*pair.trees, sorted(pair.links)) for pair in pairs])
    rules = 0
    for number, pair in enumerate(pairs, 1):
        picks = [
            {
                choose.randrange(len(side.nodes)): choose.choice(["lemma", "upos", "any"])
                for _ in range(choose.randint(least, 3))
            }
            for side, least in zip(pair.trees, choose.sample([0, 1], 2), strict=True)
        ]
        built = from_picks(pair.trees, list(pair.links), picks, reverse=number % 2 == 0)
        sides = picks if all(picks) and pair.links else [picks[built.reverse]]
        asked = [each for side in sides for each in side.values()]
        assert built.request.count("lemma=") == asked.count("lemma"), built.request
        requests = [(built.request, built.reverse)]
        if built.rule:
            rules += 1
            requests.append((str(Request(request_of(read_open_rule(built.rule)).pattern)), False))
        for request, reverse in requests:
            found = store._search(request, (), reverse=reverse).first_matches(100_000)
            assert number in {match[0] for match in found}, request
    assert rules > 5
