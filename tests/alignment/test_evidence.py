"""Cases that only one kind of evidence can settle. The words are made up."""

import random

import numpy as np
import pytest

from rulestore.alignment import LEMMA, Knowledge, align
from rulestore.alignment.compounds import link_heads
from rulestore.alignment.cooccurrence import Cooccurrence
from rulestore.alignment.grids import lay_out
from rulestore.alignment.head_switches import without_false_switches
from rulestore.alignment.posteriors import Posteriors
from rulestore.alignment.word_pairs import WordPairs
from rulestore.alignment.words import WordEvidence
from rulestore.structures import Pairs, Provenance
from tests.alignment.test_aligners import cipher_corpus, every_method, links_of
from tests.helpers import tree


def flat(words):
    return tree(f"top({' '.join(f'dep {word}' for word in words)})")


def last_links(sides, method="combined"):
    pairs = Pairs.from_structures([(flat(source), flat(target), []) for source, target in sides])
    return list(align(pairs, method))[-1][2]


def numbers(count, size, below):
    rng = random.Random(0)
    return [[str(n) for n in rng.sample(range(100, 100 + below), size)] for _ in range(count)]


def test_the_word_order_of_a_corpus_is_learned():
    mirrored = [(words, words[::-1]) for words in numbers(150, 4, 800)]
    twice = ["17", "17", "28", "28"], ["28", "28", "17", "17"]
    assert last_links([*mirrored, twice]) == [(0, 0), (1, 4), (2, 3), (3, 2), (4, 1)]


def test_a_new_word_is_linked_like_others_with_its_stem():
    rng, sides = random.Random(0), []
    stems = {"haus": "talo", "wald": "mets", "berg": "vuor", "fluss": "joki", "dorf": "kylä"}
    for ending in range(60):
        source = rng.sample(list(stems), 3)
        target = rng.sample([stems[stem] for stem in source], 3)
        sides.append(([f"{s}{ending}" for s in source], [f"{t}{ending}" for t in target]))
    new = ["hausy", "waldy", "bergy"], ["vuorz", "taloz", "metsz"]
    assert last_links([*sides, new]) == [(0, 0), (1, 2), (2, 3), (3, 1)]


def test_a_link_is_no_evidence_for_itself():
    pairs = Pairs.from_structures([(tree(f"a{'x' * n}"), tree(str(n)), []) for n in range(40)])
    (grid,) = lay_out(pairs, np.arange(len(pairs)))
    word_pairs = WordPairs(pairs, [grid], None, Knowledge())
    words, certain = WordEvidence(word_pairs, Cooccurrence(pairs, word_pairs)), grid.mask()
    words.learn(Posteriors.of(grid, word_pairs.cells[grid], certain))
    assert words.ratios(grid, certain).max() < 1.5


def test_the_hmm_tells_repeated_words_apart_by_their_neighbours():
    same = [(words, words) for words in numbers(100, 5, 20)]
    repeated = ["101", "102", "103", "101", "104"]
    assert last_links([*same, (repeated, repeated)], "statistical") == [(n, n) for n in range(6)]


def test_the_tree_method_prefers_equal_relations():
    assert links_of("a(obj b iobj c)", "x(iobj y obj z)", "tree") == [(0, 0), (1, 2), (2, 1)]
    assert links_of("a(obj b iobj c)", "x(obj y iobj z)", "tree") == [(0, 0), (1, 1), (2, 2)]


def test_known_lemmas_are_counted_in_lower_case():
    pairs = [(tree(word), tree("Dog"), [(0, 0)]) for word in ("Hund", "hund")]
    assert Knowledge.of(Pairs.from_structures(pairs))[LEMMA].rows() == [("hund", "dog", 2)]


def lemma_links(pairs):
    source, target = pairs.link_rows
    return list(
        zip(pairs.source.nodes["lemma"][source], pairs.target.nodes["lemma"][target], strict=True)
    )


def with_particles(translated):
    """Nouns have an article by chance, and a particle by chance or where they have the article."""
    rng, pairs = random.Random(0), []
    for words in numbers(200, 4, 60):
        articles = [rng.random() < 0.5 for _ in words]
        particles = articles if translated else [rng.random() < 0.5 for _ in words]
        source, target = (
            flat(word + dependent * has for word, has in zip(words, marks, strict=True))
            for dependent, marks in (("(det the)", articles), ("(case を)", particles))
        )
        pairs.append((source, target, []))
    return Pairs.from_structures(pairs)


@pytest.mark.parametrize(("translated", "share"), [(True, 1), (False, 0)])
def test_common_words_are_linked_only_if_they_meet_more_than_by_chance(translated, share):
    pairs = with_particles(translated)
    articles = (pairs.source.nodes["lemma"] == "the").sum()
    linked = lemma_links(align(pairs)).count(("the", "を"))
    assert linked / articles == pytest.approx(share, abs=0.05)


def test_a_word_that_every_sentence_has_once_is_still_linked():
    sides = [([*words, "stop"], [*words, "。"]) for words in numbers(200, 3, 60)]
    assert (4, 4) in last_links(sides)


def test_a_verb_is_linked_to_a_copula_low_in_the_tree():
    pairs = []
    for number, (owner, thing, verb) in enumerate(numbers(200, 3, 80)):
        sides = [f"{verb}(nsubj {owner} obj {thing})"] * 2
        if number % 2:  # Most uses of the copula have another partner.
            sides = [f"{verb}(nsubj {owner} aux {word} obj {thing})" for word in ("be", "olla")]
        elif number % 8 == 0:
            sides = f"have(nsubj {owner} obj {thing})", f"{owner}(cop olla nsubj:cop {thing})"
        pairs.append((*map(tree, sides), []))
    assert lemma_links(align(Pairs.from_structures(pairs))).count(("have", "olla")) == 25


@pytest.mark.parametrize(("in_all", "kept"), [(True, 0), (False, 20)])
def test_a_head_switch_to_a_word_that_every_sentence_has_is_dropped(in_all, kept):
    sides = [("ol(obj a)", "b(case to)")] * 20 + [("c(obj a)", "b(case to)")] * 80
    sides += [("c(obj a)", "b(obj d)")] * (0 if in_all else 400)
    pairs = Pairs.from_structures([(*map(tree, pair), []) for pair in sides])
    (grid,) = lay_out(pairs, np.arange(len(pairs)))
    word_pairs, links = WordPairs(pairs, [grid], None, Knowledge()), 0 * grid.mask()
    links[:20, 0, 1] = 1
    posteriors = Posteriors.of(grid, word_pairs.cells[grid], links)
    left = without_false_switches(posteriors, pairs, word_pairs, Cooccurrence(pairs, word_pairs))
    assert len(left.source) == kept


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("word", "share", "node", "confidence"),
    [("Hausboot", 0.25, 0, 0.75), ("Hausboot", 0.01, 1, 0.5), ("Haus", 0.25, 1, 0.5)],
)
def test_a_compound_is_linked_to_the_head_of_its_translation(order, word, share, node, confidence):
    pairs = Pairs.from_structures([(*[tree("boat(compound house)"), tree(word)][::order], [])])
    word_pairs = WordPairs(pairs, lay_out(pairs, np.arange(1)), None, Knowledge())
    ends = [np.array([0, 1]), np.array([0, 0])][::order]
    candidates = Posteriors(*ends, np.arange(2), np.array([share, 0.5]))
    links = link_heads(candidates.one_to_one(0.3), candidates, pairs, word_pairs)
    assert (links.rows[::order][0].tolist(), links.probability.tolist()) == ([node], [confidence])


def test_words_share_a_stem_by_their_first_ideograph_and_not_by_its_sound():
    rng, sides = random.Random(0), []
    stems = {"stone": "石", "ten": "十", "time": "時", "food": "食", "city": "市"}  # all shi
    for ending, ideograph in zip("abcdefghijklmnopqrst", range(0x5000, 0x5014), strict=True):
        source = rng.sample(list(stems), 3)
        target = rng.sample([stems[stem] + chr(ideograph) for stem in source], 3)
        sides.append(([stem + ending for stem in source], target))
    new = ["stonez", "foodz", "cityz"], ["市川", "石川", "食川"]
    assert last_links([*sides, new]) == [(0, 0), (1, 2), (2, 3), (3, 1)]


@every_method
def test_a_guess_has_less_confidence_than_a_known_word_pair(method):
    known = [(words, words) for words in numbers(100, 3, 20)]
    sides = [*known, (["101", "a", "b"], ["101", "x", "y"])]
    pairs = Pairs.from_structures([(flat(source), flat(target), []) for source, target in sides])
    _, sure, *guesses = align(pairs, method).links.filter(pair=100)["confidence"]
    assert guesses and max(guesses) < sure > 0.9


@every_method
def test_one_correction_outweighs_the_links_that_were_found(method):
    def pair(*links):
        sides = "gefallen(nsubj Buch obj Lehrer)", "like(nsubj teacher obj book)"
        return Pairs.from_structures([(*map(tree, sides), [(0, 0), *links])])

    wrong, right = pair((1, 1), (2, 2)), pair((1, 2), (2, 1))
    before = Knowledge.of(Pairs.concat([cipher_corpus(100), wrong, wrong]))

    def links_after(corrections):
        added = right.with_links([[(0, 0), (1, 2), (2, 1)]], [Provenance({}, corrections)])
        return lemma_links(align(pair(), method, known=before + Knowledge.of(added)))

    assert ("Buch", "teacher") in links_after({})
    assert links_after({(1, 2): True, (2, 1): True}) == lemma_links(right)
