"""Cases that only one kind of evidence can settle. The words are made up."""

import random

import numpy as np

from rulestore.alignment import LEMMA, Knowledge, align
from rulestore.alignment.grids import lay_out
from rulestore.alignment.posteriors import Posteriors
from rulestore.alignment.word_pairs import WordPairs
from rulestore.alignment.words import WordEvidence
from rulestore.structures import Pairs
from tests.alignment.test_aligners import links_of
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
    for source_end, target_end in zip("abcdefghijklmnopqrst", "9876543210" * 2, strict=True):
        source = rng.sample(list(stems), 3)
        target = rng.sample([stems[stem] for stem in source], 3)
        sides.append(([s + source_end for s in source], [t + target_end for t in target]))
    new = ["hausy", "waldy", "bergy"], ["vuorz", "taloz", "metsz"]
    assert last_links([*sides, new]) == [(0, 0), (1, 2), (2, 3), (3, 1)]


def test_a_link_is_no_evidence_for_itself():
    pairs = Pairs.from_structures([(tree(f"a{'x' * n}"), tree(str(n)), []) for n in range(40)])
    (grid,) = lay_out(pairs, np.arange(len(pairs)))
    word_pairs = WordPairs(pairs, [grid], None, Knowledge())
    words, certain = WordEvidence(word_pairs), grid.mask()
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
