import json
import subprocess
import sys
from dataclasses import replace

import pytest

from rulestore import RuleStore, StoreError, UsageError
from rulestore.api.demo import SAMPLE
from rulestore.decoding import feature_names, weight_vector
from rulestore.formats import parse_treebank, read_treebank
from rulestore.metrics.triple_f1 import TripleF1
from rulestore.structures import MAX_NODES, Node, Structure
from tests.commands import run, run_json
from tests.helpers import EXAMPLES, store_of, tree

TEST = SAMPLE / "test.de.conllu", SAMPLE / "test.en.conllu"
SEARCHES = ["bottom-up", "top-down"]


def is_one_tree(structure):
    tops = sum(node.head == -1 for node in structure.nodes)
    return tops == 1 and len(structure.preorder()) == len(structure.nodes)


def edited(number, **changes):
    """A test sentence with other words: `Hund="Katze"` changes that lemma, and its form."""
    structure = list(read_treebank(TEST[0]))[number]
    assert set(changes) <= {node.lemma for node in structure.nodes}
    nodes = (
        node._replace(lemma=changes[node.lemma], form=changes[node.lemma])
        if node.lemma in changes
        else node
        for node in structure.nodes
    )
    return replace(structure, nodes=tuple(nodes))


@pytest.mark.parametrize("roots", ["aligned", "any"])
def test_each_example_pair_with_links_is_reproduced(tmp_path, roots):
    with RuleStore(tmp_path / "examples.duckdb") as store:
        store.import_corpus(*EXAMPLES, roots=roots)
        store.train()
        results = [list(store.translate(EXAMPLES[0], search=search)) for search in SEARCHES]
        *linked, unlinked = store.translate(EXAMPLES[0], without=["stored-sentences"])
    references = list(read_treebank(EXAMPLES[1]))
    assert [[each.structure for each in found] for found in results] == [references] * 2
    assert [each.structure for each in linked] == references[:-1]
    assert (unlinked.text, unlinked.covered) == ("Guten Morgen", 0)


def test_the_head_switch_and_the_swapped_arguments_carry_over_to_new_words(examples):
    examples.train()
    inputs = [
        tree("schwimmen(nsubj er advmod gern)"),
        tree("gefallen(iobj er nsubj Tee)"),
        Structure((Node("Tee", 1, "nsubj"), Node("gefallen"), Node("er", 1, "iobj"))),
    ]
    expected = [tree("like(nsubj he xcomp swim)"), *[tree("like(nsubj he obj tea)")] * 2]
    outputs = [each.structure for each in examples.translate(inputs)]
    assert TripleF1().corpus_score(outputs, expected).value == 100


def test_the_sample_translates_sentences_that_it_has_not_seen(sample):
    assert [each.text for each in sample.translate(TEST[0])] == [
        each.text for each in read_treebank(TEST[1])
    ]


def test_back_off_alone_translates_too(sample):
    assert sample.evaluate(*TEST, without=["stored-rules"]).triple_f1 > 90


def test_the_opposite_direction_needs_no_change(tmp_path):
    with RuleStore(tmp_path / "en-de.duckdb") as store:
        store.import_corpus(SAMPLE / "en.conllu", SAMPLE / "de.conllu")
        store.train()
        scores = store.evaluate(*reversed(TEST))
    assert scores.triple_f1 > scores.word_for_word_triple_f1
    assert scores.bleu > 50


def test_an_unknown_name_is_passed_through_and_a_compound_is_split(sample):
    name, compound = sample.translate([edited(0, Hund="Xaver"), edited(0, Hund="Gartenhund")])
    assert (name.text, name.covered) == ("The child sees the Xaver.", len(name.source.nodes) - 1)
    assert compound.text == "The child sees the garden dog."


@pytest.mark.parametrize("search", SEARCHES)
def test_the_n_best_are_distinct_ranked_and_scored_by_their_features(sample, search):
    results = list(sample.translate([edited(5)], n_best=8, search=search, explain=True))
    assert [each.rank for each in results] == list(range(1, 9))
    assert len({each.text for each in results}) == 8
    assert [each.score for each in results] == sorted((e.score for e in results), reverse=True)
    for each in results:
        assert list(each.features) == feature_names()
        assert each.score == pytest.approx(weight_vector({}) @ list(each.features.values()))
        assert each.features["word_penalty"] == len(each.structure.nodes)
        held = sorted(node for use in each.rules for node in use.source_nodes)
        assert held == list(range(len(each.source.nodes)))


def test_both_searches_agree(sample):
    one, other = ([e.score for e in sample.translate(TEST[0], search=s)] for s in SEARCHES)
    assert one == pytest.approx(other, abs=1e-4)


def test_an_explanation_names_a_training_pair_that_holds_each_rule(sample):
    uses = [use for each in sample.translate(TEST[0], explain=True) for use in each.rules]
    stored = [use for use in uses if use.kind == "stored"]
    assert len(stored) > 10
    for use in stored:
        found = sample.rule_sentences(use.rule).select("packed_rule_id", "source_text").rows()
        assert (use.packed_rule_id, use.source_text) in found


def test_a_result_does_not_depend_on_its_batch(sample):
    together = list(sample.translate(TEST[0], n_best=3))
    alone = [r for each in read_treebank(TEST[0]) for r in sample.translate([each], n_best=3)]
    assert [each.structure for each in together] == [each.structure for each in alone]
    assert [each.score for each in together] == pytest.approx([e.score for e in alone], abs=1e-4)


@pytest.mark.slow
def test_helper_processes_keep_the_order_even_in_a_script_without_a_main_guard(sample, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import loky, rulestore, sys, threading\n"
        "from rulestore.formats import read_treebank\n"
        "from rulestore.translation import streaming\n"
        "streaming._WORTH_A_HELPER, helped = 1, threading.Event()\n"
        "submit, translate = loky.ProcessPoolExecutor.submit, streaming.Translator.translate\n"
        "def noting(self, function, batch):\n"
        "    batch and helped.set()\n"
        "    return submit(self, function, batch)\n"
        "def after_a_helper(self, batch, options):\n"
        "    assert helped.wait(120)\n"
        "    return translate(self, batch, options)\n"
        "loky.ProcessPoolExecutor.submit, streaming.Translator.translate = noting, after_a_helper\n"
        "inputs = list(read_treebank(sys.argv[2])) * 5\n"
        "for each in rulestore.RuleStore(sys.argv[1]).translate(inputs, jobs=2):\n"
        "    print(each.number, each.text)\n"
    )
    output = subprocess.check_output([sys.executable, script, sample.path, TEST[0]], text=True)
    texts = [each.text for each in sample.translate(TEST[0])] * 5
    assert output.splitlines() == [f"{number} {text}" for number, text in enumerate(texts)]


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("shape", ["deep", "wide"])
def test_the_largest_trees_translate(sample, shape, search):
    size = MAX_NODES if search == "bottom-up" else 300
    heads = range(-1, size - 1) if shape == "deep" else [-1] + [0] * (size - 1)
    structure = Structure(tuple(Node("Hund", head, "nmod", "NOUN", (), "Hund") for head in heads))
    (result,) = sample.translate([structure], search=search, explain=True)
    assert is_one_tree(result.structure)
    assert sum(node.lemma == "dog" for node in result.structure.nodes) == size


@pytest.mark.parametrize("to", ["conllu", "xle", "dsynts"])
def test_every_format_reads_back_as_the_same_trees(sample, to):
    results = list(sample.translate(TEST[0], to=to, n_best=2, explain=True))
    read = list(parse_treebank("".join(map(str, results))))
    assert TripleF1().corpus_score(read, [each.structure for each in results]).value == 100
    assert len({each.id for each in read}) == len(results)


def test_an_xle_store_gives_structures_only(xle):
    scores = xle.evaluate(SAMPLE / "de.pl", SAMPLE / "en.pl")
    assert (scores.triple_f1, scores.tree_f, scores.bleu) == (100, 100, None)
    assert "fstructure(" in str(next(xle.translate(SAMPLE / "de.pl")))
    with pytest.raises(StoreError, match="structures only"):
        xle.translate(SAMPLE / "de.pl", to="text")


def test_a_dsynts_store_reproduces_its_pairs(tmp_path):
    files = SAMPLE / "de.dsynts", SAMPLE / "en.dsynts"
    with RuleStore(tmp_path / "dsynts.duckdb") as store:
        store.import_corpus(*files, SAMPLE / "dsynts.links")
        store.train()
        assert store.evaluate(*files).tree_f == 100


def test_loose_parts_are_repaired_with_first_and_rest(tmp_path):
    pairs = [(tree("es(x a)"), tree("c"), [(1, 0)]), (tree("es(y b)"), tree("d"), [(1, 0)])] * 3
    with store_of(tmp_path / "loose.duckdb", pairs) as store:
        store.train()
        (result,) = store.translate([tree("es(x a y b)")], to="xle", weights={"word_penalty": 0})
    assert not result.connected
    assert [node[:3] for node in result.structure.nodes] == [("c", -1, "root"), ("d", 0, "REST")]
    assert "'FIRST'" in str(result)
    assert "'REST'" in str(result)


def test_features_come_from_the_source_through_the_safe_correspondences(tmp_path):
    def noun(lemma, name, value):
        return tree(f"{lemma}[{name}={value}]")

    pairs = [
        (noun(f"s{n}", "NUM", one), noun(f"t{n}", "Number", other), [(0, 0)])
        for n in range(30)
        for one, other in [("sg", "Sing"), ("pl", "Plur")][: 2 if n else 1]
    ]
    with store_of(tmp_path / "safe.duckdb", pairs) as store:
        store.train()
        results = store.translate([noun("s0", "NUM", "pl"), noun("xyz", "NUM", "pl")])
        nodes = [each.structure.nodes[0] for each in results]
    plural = (("Number", "Plur"),)
    assert [(node.lemma, node.features) for node in nodes] == [("t0", plural), ("xyz", plural)]


@pytest.mark.parametrize(
    "arguments",
    [
        {"n_best": 0},
        {"beam": 0},
        {"search": "sideways"},
        {"without": ["luck"]},
        {"weights": {"luck": 1}},
        {"weights": {"word_penalty": float("nan")}},
        {"to": "pdf"},
        {"text": "a"},
        {"jobs": 0},
        {"using": "baseline", "n_best": 2},
    ],
)
def test_a_wrong_call_is_named(sample, arguments):
    with pytest.raises(UsageError):
        list(sample.translate(TEST[0], **arguments))


def test_the_commands(sample):
    texts = [each.text for each in read_treebank(TEST[1])]
    piped = run("translate", sample.path, "-", input=TEST[0].read_text("utf-8")).stdout
    assert [each.text for each in parse_treebank(piped)] == texts
    lines = run("translate", sample.path, TEST[0], "--to", "json", "--explain").stdout.splitlines()
    assert [json.loads(line)["text"] for line in lines] == texts
    scores = run_json("evaluate", sample.path, *TEST, "--without", "frames")
    fixed = "triple_f1 tree_precision tree_recall tree_f coverage connected bleu chrf"
    assert [scores[name] for name in fixed.split()] == pytest.approx([100] * 8)
    assert scores["nist"] > 4
    assert "case:lc" in scores["bleu_signature"]
