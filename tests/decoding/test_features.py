"""Each feature's value, and what each `--without` part removes, on a corpus that fits on paper."""

import shutil
from dataclasses import replace
from math import exp, log

import numpy as np
import pytest

from rulestore import RuleStore
from rulestore.decoding import feature_names, features
from rulestore.models import Classifier
from rulestore.runtime.choices import SearchSettings
from rulestore.translation.storage import save_weights
from tests.helpers import store_of, tree


def sentence(text, form=None, **changes):
    """Its words stand in the order written. Each is its lemma, but the first may have a `form`."""
    first, *rest = (node._replace(form=node.lemma) for node in tree(text).nodes)
    return replace(tree(text), nodes=(first._replace(form=form or first.form), *rest), **changes)


SEHEN, HAUS, JA = "sehen(x hund y katze)", "haus[Num=sg](z alt)", "ja(w hund)"
CROSSED, STRAIGHT = [(0, 0), (1, 2), (2, 1)], [(0, 0), (1, 1), (2, 2)]
PAIRS = [
    *[(sentence(SEHEN), sentence("see(y cat x dog)"), CROSSED)] * 3,
    (sentence(SEHEN), sentence("view(x dog y cat)", fragment=True), STRAIGHT),
    *[(sentence("schauen(x hund y katze)"), sentence("see(y cat x dog)"), CROSSED)] * 2,
    *[(sentence(HAUS), sentence("house(z old d the)"), STRAIGHT[:2])] * 3,
    (sentence(HAUS), sentence("house(z old d the)", "houses"), STRAIGHT[:2]),
    *[(sentence(JA), sentence("dog"), [(1, 0)])] * 3,
]
# Without its context, a classifier gives these to keeping two things in order, and to a swap.
KEEP, SWAP = log(1 / (1 + exp(-0.5))), log(1 / (1 + exp(0.5)))
CROSSING = 2 * KEEP + SWAP
# A lexical count loses 0.3, a word that was never dropped is so 0.03 times, and each target side
# has another 0.2 for unseen sources.
SEE_GIVEN_SEHEN, SEHEN_GIVEN_SEE = log(2.7 / (2.7 + 0.7 + 0.03)), log(2.7 / 5.2)
# Of the 29 linked words and one more for smoothing, 4 bring "the" along.
THE, NO_INSERTION = log(4 / 30), log(26 / 30)

#: The input, whether a stored rule is meant, the target side, and values. Any other is 0.
CASES = [
    (
        SEHEN,
        True,
        "see 2 1",
        {
            "rule_forward": log(3 / 4),
            "rule_backward": log(3 / 5),
            "rare_rule": 1 / 3,
            "lexical_forward": SEE_GIVEN_SEHEN,
            "lexical_backward": SEHEN_GIVEN_SEE,
            "lemma_choice": SEE_GIVEN_SEHEN,
            "insertion_choice": NO_INSERTION,
            # The floor under an order that a rule has shown, for 13 pairs.
            "pair_order": -3 * 13 / 313,
            "frame_order": -3 * 13 / 313,
            "distortion": 1,
            "word_penalty": 1,
            "phrase_penalty": 1,
        },
    ),
    (
        SEHEN,
        False,
        "see 2 1",
        {
            "lexical_forward": SEE_GIVEN_SEHEN,
            "lexical_backward": SEHEN_GIVEN_SEE,
            "lemma_choice": SEE_GIVEN_SEHEN,
            "insertion_choice": NO_INSERTION,
            "pair_order": CROSSING,
            "frame_order": log((5 + 2 * exp(CROSSING) + 0.001) / (6 + 2.001)),
            "distortion": 1,
            "word_penalty": 1,
            "phrase_penalty": 1,
            "back_off_penalty": 1,
        },
    ),
    (
        HAUS,
        False,
        "houses 1 the",
        {
            "lexical_forward": log(3.7 / 3.73),
            "lexical_backward": log(3.7 / 4.2),
            "lemma_choice": log(3.7 / 3.73),
            "form_choice": log(1 / 4),
            "insertion_choice": THE,
            "placement": SWAP,
            "pair_order": KEEP,
            "frame_order": log((4 + 2 * exp(KEEP) + 0.001) / (4 + 2.001)),
            "word_penalty": 2,
            "phrase_penalty": 1,
            "back_off_penalty": 1,
            "inserted_word_penalty": 1,
        },
    ),
    (
        JA,
        False,
        "1",
        {
            "pair_order": KEEP,
            "frame_order": log((3 + 2 * exp(KEEP) + 0.001) / (3 + 2.001)),
            "phrase_penalty": 1,
            "back_off_penalty": 1,
            "dropped_word_penalty": 1,
            "dropped_head_penalty": 1,
            "dropped_information_penalty": -log(2.7 / 3.2),
        },
    ),
]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    (arpa := folder / "lm").write_text(
        "\\data\\\nngram 1=3\n\\1-grams:\n-1 <unk>\n-2 dog\n-4 </s>\n\\end\\\n"
    )
    with store_of(folder / "store.duckdb", PAIRS) as store:
        store.train(language_model=arpa)
        yield store


@pytest.fixture(scope="module")
def one_word(tmp_path_factory):
    pairs = [(sentence("a"), sentence("b"), [(0, 0)])]
    with store_of(tmp_path_factory.mktemp("one") / "store.duckdb", pairs) as store:
        store.train()
        yield store


@pytest.fixture(scope="module")
def unlinked_words(tmp_path_factory):
    pairs = [
        *[(sentence("hund(p doch)"), sentence("dog"), [(0, 0)])] * 3,
        # "fetch" has two words that belong to no piece, and "piece" goes with "wood".
        (sentence("holen(x ball)"), sentence("fetch(x toy y over z here)"), STRAIGHT[:2]),
        (sentence("sägen(x holz)"), sentence("saw(x piece(y wood))"), [(0, 0), (1, 2)]),
    ]
    with store_of(tmp_path_factory.mktemp("unlinked") / "store.duckdb", pairs) as store:
        store.train()
        yield store


@pytest.fixture
def priors_only(monkeypatch):
    ask = Classifier.log_probabilities
    monkeypatch.setattr(
        Classifier, "log_probabilities", lambda self, asked, **_: ask(self, asked, prior_only=True)
    )


def offered(store, text, *without, node=0):
    """The values of each hyperedge at a node, by its being a stored rule and its target side."""
    settings = SearchSettings(without=frozenset({*without, "stored-sentences"}))
    forests = store._translators.get().prepare([sentence(text)], settings)
    found = {}
    for number in np.flatnonzero(forests.item_of_hyperedge == node):
        side = " ".join(
            forests.inputs.labels.word(each.word).form
            if each.item < 0
            else str(forests.items[each.item])
            for each in forests.graphs[0].target_side(number)
        )
        named = dict(zip(feature_names(), forests.values[number], strict=False))
        found.setdefault((forests.applied(number) is not None, side), named)
    return found


def best(store, text, *without, **options):
    (result,) = store.translate([sentence(text)], without=[*without, "stored-sentences"], **options)
    return result


def test_the_features_keep_their_names_and_order():
    assert " ".join(feature_names()) == (
        "rule_forward rule_backward rare_rule other_words stored_sentence "
        "lexical_forward lexical_backward lemma_choice "
        "form_choice insertion_choice placement pair_order frame_order distortion word_penalty "
        "phrase_penalty back_off_penalty fragmented_rule_penalty grammatical_mismatch_penalty "
        "dropped_word_penalty dropped_head_penalty dropped_information_penalty "
        "inserted_word_penalty guessed_word_penalty passed_word_penalty "
        "string_model dependency_model fragmented_structure_penalty "
        "rightward_network leftward_network source_network order_network doubled_word_penalty"
    )


@pytest.mark.parametrize(("text", "stored", "side", "values"), CASES)
def test_all_the_values_of_a_hyperedge(store, priors_only, text, stored, side, values):
    found = offered(store, text)[stored, side]
    assert found == pytest.approx(dict.fromkeys(found, 0) | values, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "stored", "side", "name", "value"),
    [
        (SEHEN, True, "view 1 2", "fragmented_rule_penalty", 1),
        (
            SEHEN,
            True,
            "see cat dog",
            "lexical_backward",
            SEHEN_GIVEN_SEE + log(5.7 / 6.2 * 8.7 / 9.2),
        ),
        ("haus[Num=pl](z alt)", True, "house 1 the", "grammatical_mismatch_penalty", 1),
        (HAUS, True, "house 1 the", "grammatical_mismatch_penalty", 0),
        (HAUS, True, "house 1 the", "insertion_choice", THE),
        ("hunde", False, "dog", "guessed_word_penalty", 1),
        ("hunde", False, "dog", "passed_word_penalty", 0),
        ("hunde", False, "hunde", "passed_word_penalty", 1),
    ],
)
def test_one_value_of_a_hyperedge(store, priors_only, text, stored, side, name, value):
    assert offered(store, text)[stored, side][name] == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize(("node", "stored", "side"), [(1, False, ""), (0, True, "dog")])
def test_a_dropped_leaf_is_no_dropped_head(unlinked_words, node, stored, side):
    values = offered(unlinked_words, "hund(p doch)", node=node)[stored, side]
    assert (values["dropped_word_penalty"], values["dropped_head_penalty"]) == (1, 0)


@pytest.mark.parametrize(
    ("text", "side", "words"),
    [
        ("sägen(x holz)", "saw piece wood", 0),
        ("sägen(x holz)", "saw piece 1", 1),
        ("holen(x ball)", "fetch 1 over here", 2),
        ("holz", "wood", -1),
    ],
)
def test_each_word_too_many_or_too_few_in_a_rule_costs_the_same(unlinked_words, text, side, words):
    assert offered(unlinked_words, text)[True, side]["other_words"] == -2.5 * abs(words)


@pytest.mark.parametrize("search", ["bottom-up", "top-down"])
def test_the_values_that_the_searches_compute(store, one_word, search):
    loose = best(store, "ja(w hund v katze)", search=search, weights={"word_penalty": 0})
    assert sorted(node.lemma for node in loose.structure.nodes) == ["cat", "dog"]
    assert loose.features["string_model"] == pytest.approx((-2 - 1 - 4) * log(10))
    assert loose.features["fragmented_structure_penalty"] == 1
    assert best(store, SEHEN, search=search).features["fragmented_structure_penalty"] == 0

    # Each count of 1 gives half to the next shorter context, and at last to three words alike.
    unigram = 0.5 / 2 + 0.5 / 3
    bigram = 0.5 + 0.5 * unigram
    value = best(one_word, "a", search=search).features["dependency_model"]
    assert value == pytest.approx(log(bigram) + log(0.5 + 0.5 * bigram))


@pytest.mark.parametrize(
    ("part", "text", "is_removed"),
    [
        ("stored-rules", SEHEN, lambda stored, side, values: stored),
        ("composed-rules", SEHEN, lambda stored, side, values: stored and "dog" in side),
        ("reordering", SEHEN, lambda stored, side, values: not stored and values["distortion"]),
        ("insertions", HAUS, lambda stored, side, values: not stored and "the" in side),
        ("guesses", "hunde", lambda stored, side, values: values["guessed_word_penalty"]),
    ],
)
def test_a_part_takes_its_hyperedges_with_it(store, priors_only, part, text, is_removed):
    whole, rest = offered(store, text), offered(store, text, part)
    removed = {key for key, values in whole.items() if is_removed(*key, values)}
    assert removed
    assert whole.keys() - rest.keys() >= removed
    assert not any(is_removed(*key, values) for key, values in rest.items())
    assert any(stored for stored, _ in rest) == (part in ("composed-rules", "reordering"))


@pytest.mark.parametrize("part", ["string-model", "dependency-model"])
def test_without_a_language_model_it_alone_scores_0(store, part):
    values = best(store, SEHEN, part).features
    silent = [name for name in ("string_model", "dependency_model") if values[name] == 0]
    assert silent == [part.replace("-", "_")]


@pytest.mark.parametrize(
    ("text", "side", "name", "value"),
    [
        (SEHEN, "see 2 1", "lemma_choice", SEE_GIVEN_SEHEN),
        (HAUS, "house 1 the", "form_choice", log(3 / 4)),
        (HAUS, "house 1 the", "insertion_choice", THE),
    ],
)
def test_without_context_choices_go_by_relative_frequency(store, text, side, name, value):
    assert offered(store, text, "context")[False, side][name] == pytest.approx(value, abs=1e-4)
    assert offered(store, text)[False, side][name] != pytest.approx(value, abs=1e-4)


def test_without_frames_an_order_goes_by_pairs_alone(store, priors_only):
    value = offered(store, SEHEN, "frames")[False, "see 2 1"]["frame_order"]
    assert value == pytest.approx(log((2 * exp(CROSSING) + 0.001) / 2.001), abs=1e-4)


def test_without_attachment_loose_parts_hang_as_rest(store):
    joined, loose = (
        best(store, "ja(w hund v katze)", *without, weights={"word_penalty": 0}).structure
        for without in ([], ["attachment"])
    )
    assert [node.relation for node in loose.nodes] == ["root", "REST"]
    assert (joined.fragment, loose.fragment) == (False, True)


NEW_FEATURE = """
import polars as pl
from rulestore.models import key_of
from rulestore.decoding.features.base import LexicalFeature

class Viewing(LexicalFeature):
    name, weight = "viewing", 50.0

    def value(self):
        return pl.col("anchor") == key_of("view")
"""


def test_a_new_feature_is_one_new_file_and_stored_weights_still_hold(
    store, tmp_path, monkeypatch, request
):
    with RuleStore(shutil.copy(store.path, tmp_path)) as store:
        weights = dict(zip(feature_names(), features.weight_vector({}), strict=True))
        weights["word_penalty"] = 2.5
        with store._database.writing() as writer:
            save_weights(writer, weights)
        assert best(store, SEHEN).text == "see cat dog"

        (tmp_path / "viewing.py").write_text(NEW_FEATURE)
        monkeypatch.setattr(features, "__path__", [*features.__path__, str(tmp_path)])
        request.addfinalizer(features.all_features.cache_clear)
        features.all_features.cache_clear()
        result = best(store, SEHEN, explain=True, to="text")
    assert (result.structure.nodes[0].lemma, result.features["viewing"]) == ("view", 1)
    weights["viewing"] = 50
    assert result.score == pytest.approx(sum(weights[n] * v for n, v in result.features.items()))
    assert "viewing=1" in str(result)
