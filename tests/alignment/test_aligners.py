import random
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore import UsageError
from rulestore.alignment import METHODS, Knowledge, align, align_batches, aligner
from rulestore.alignment.posteriors import Posteriors
from rulestore.alignment.spelling import EXPECTED_RATIOS, romanize, similarity_classes
from rulestore.metrics import link_matches
from rulestore.runtime import parallel
from rulestore.structures import Node, Pairs, Structure
from tests.alignment.trees import chain, fan, reorder, trees
from tests.helpers import tree

every_method = pytest.mark.parametrize("method", METHODS)


def cipher_corpus(size, seed=0):
    """Two made-up languages that share no spelling, tags or word order. One has particles."""
    rng, pairs = random.Random(seed), []
    for _ in range(size):
        words = rng.sample(range(60), rng.randint(3, 9))
        heads = [rng.randrange(n) if n else -1 for n in range(len(words))]
        source = [Node(f"s{w}", h, f"r{w % 3}") for w, h in zip(words, heads, strict=True)]
        target = [
            Node(chr(0x4E00 + 37 * w), h, f"Q{w % 3}") for w, h in zip(words, heads, strict=True)
        ]
        target.append(Node("の", rng.randrange(len(words)), "PRT"))
        order = rng.sample(range(len(target)), len(target))
        links = [(node, order.index(node)) for node in range(len(words))]
        pairs.append((Structure(tuple(source)), reorder(Structure(tuple(target)), order), links))
    return Pairs.from_structures(pairs)


def f1(found, gold):
    return link_matches(found.links, gold.links).f1


def links_of(source, target, *options):
    ((_, _, links),) = align(Pairs.from_structures([(tree(source), tree(target), [])]), *options)
    return links


@every_method
def test_languages_with_nothing_in_common_are_learned(method):
    corpus = cipher_corpus(300)
    assert f1(align(corpus, method), corpus) > (90 if method == "statistical" else 97)


@every_method
def test_given_links_play_no_part(method):
    corpus = cipher_corpus(8)
    bare = replace(corpus, links=corpus.links.clear())
    assert align(corpus, method).links.equals(align(bare, method).links)


@every_method
@settings(max_examples=25)
@given(st.lists(st.tuples(trees(), trees(lemmas="aбc.")), max_size=5))
def test_links_are_one_to_one_sorted_and_in_range(method, sides):
    found = align(Pairs.from_structures([(*pair, []) for pair in sides]), method)
    assert len(found) == len(sides)
    assert all(0 < confidence <= 1 for confidence in found.links["confidence"])
    for source, target, links in found:
        left, right = [link[0] for link in links], [link[1] for link in links]
        assert left == sorted(set(left)) and len(set(right)) == len(right)
        assert set(left) <= set(range(len(source.nodes)))
        assert set(right) <= set(range(len(target.nodes)))


def test_links_depend_on_neither_batches_nor_threads(monkeypatch):
    monkeypatch.setattr(aligner, "CHUNK_CELLS", 4_000)
    corpus = cipher_corpus(120)
    whole = align(corpus)
    monkeypatch.setattr(parallel, "_MOST_THREADS", 1)
    parts = list(align_batches(corpus.batches(7)))
    assert max(map(len, parts)) == 7
    assert Pairs.concat(parts).links.equals(whole.links)
    assert Pairs.concat(parts).source.nodes.equals(corpus.source.nodes)


def test_a_stream_is_read_a_chunk_ahead_and_earlier_chunks_help(monkeypatch):
    monkeypatch.setattr(aligner, "CHUNK_CELLS", 300)
    corpus, drawn = cipher_corpus(200), []
    stream = align_batches(drawn.append(batch) or batch for batch in corpus.batches(5))
    first = next(stream)
    assert len(drawn) <= 4
    found, last = Pairs.concat([first, *stream]), np.arange(190, 200)
    tail = corpus.take(last)
    alone = f1(Pairs.concat([align(two) for two in tail.batches(2)]), tail)
    assert f1(found.take(last), tail) > max(97, alone + 5)


@every_method
def test_one_pair_draws_on_known_links(method):
    known, new = Knowledge.of(cipher_corpus(200)), cipher_corpus(10, seed=1)
    helped = Pairs.concat([align(pair, method, known=known) for pair in new.batches(1)])
    alone = Pairs.concat([align(pair, method) for pair in new.batches(1)])
    assert f1(helped, new) > 95 > f1(alone, new)


@pytest.mark.parametrize("method", ["combined", "tree"])
def test_one_pair_is_linked_by_its_trees(method):
    links = links_of(
        "essen(obj Apfel(amod grün) nsubj Kind)", "eat(nsubj child obj apple(amod green))", method
    )
    assert links == [(0, 0), (1, 2), (2, 3), (3, 1)]


def test_names_are_recognized_across_scripts():
    links = links_of("x(dep Moscow dep Obama dep London)", "y(dep 런던 dep Москва dep オバマ)")
    assert links == [(0, 0), (1, 2), (2, 3), (3, 1)]


@every_method
def test_a_dictionary_overrules_the_trees(method):
    sides = "gefallen(nsubj Buch obj Lehrer)", "like(nsubj teacher obj book)"
    entries = {"source": ["buch", "Lehrer"], "target": ["book", "school teacher"], "weight": 1.0}
    assert (1, 2) not in links_of(*sides, method)
    assert links_of(*sides, method, pl.DataFrame(entries)) == [(0, 0), (1, 2), (2, 1)]


@pytest.mark.parametrize("structure", [chain(2000), fan(250)], ids=["deep", "wide"])
def test_large_trees_are_linked_to_their_twins(structure):
    nodes = [node._replace(lemma=str(n * 7919)) for n, node in enumerate(structure.nodes)]
    twin = Structure(tuple(nodes))
    links = align(Pairs.from_structures([(twin, twin, [])])).links
    assert links.height == len(nodes) and (links["source"] == links["target"]).all()


def test_an_unknown_method_is_refused_at_once():
    with pytest.raises(UsageError, match="combined, statistical, tree"):
        align_batches([], "giza")


@given(
    st.dictionaries(st.tuples(st.integers(0, 4), st.integers(0, 4)), st.integers(1, 9), min_size=1)
)
def test_links_are_chosen_likeliest_first(tenths):
    expected = []
    for source, target in sorted(tenths, key=lambda link: (-tenths[link], link)):
        if tenths[source, target] > 2 and all(s != source and t != target for s, t in expected):
            expected.append((source, target))
    ends = np.array(list(tenths)).T
    posteriors = Posteriors(*ends, ends[1], np.array(list(tenths.values()), np.float32) / 10)
    assert sorted(zip(*posteriors.one_to_one(0.25)[:2], strict=True)) == sorted(expected)


def test_similarity_falls_from_equal_words_to_unrelated_ones():
    others = [romanize(word) for word in ("Président", "президент", "presa", "вода")]
    classes = similarity_classes(["president"], others, np.zeros(4, np.int32), np.arange(4))
    ratios = EXPECTED_RATIOS[classes].tolist()
    assert ratios == sorted(ratios, reverse=True) and ratios[1] > ratios[2] > ratios[3] == 1


@pytest.mark.parametrize(
    ("entry", "notice"),
    [(("Buch", "book"), None), (("book", "Buch"), "swapped"), (("livre", "book"), "no entry")],
)
def test_a_dictionary_that_does_not_fit_is_reported(caplog, entry, notice):
    entries = pl.DataFrame([(*entry, 1.0)], ["source", "target", "weight"], orient="row")
    links_of("Buch", "book", "combined", entries)
    assert notice in caplog.text if notice else not caplog.text


def test_a_function_word_is_linked_across_a_head_switch_only_to_its_usual_partner():
    def pair(number, word):
        source = tree(f"go(obl {word}(obj {number}))" if word else f"go(obl {number})")
        return source, tree(f"go(obl {number}(case to))"), []

    def linked(every):
        pairs = [pair(100 + n, "ol" * (n % every == 0)) for n in range(100)]
        return next(iter(align(Pairs.from_structures(pairs))))[2]

    assert linked(every=1) == [(0, 0), (1, 2), (2, 1)]
    assert linked(every=5) == [(0, 0), (2, 1)]


def test_many_nodes_with_one_lemma_are_linked_in_order():
    text = f"list({'conj item ' * 30})"
    assert links_of(text, text) == [(node, node) for node in range(31)]
