"""Links in each format that aligners write, on import and in scoring."""

import random
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rulestore
from rulestore.formats import LinkOptions, read_pairs, text
from rulestore.formats.links import ordering
from rulestore.runtime.errors import InputError
from rulestore.structures import Pairs
from tests.commands import run_json
from tests.formats.cases import paired, sentence, word
from tests.formats.test_links import CLEAN, EXPECTED, links_of
from tests.helpers import training_files

CASES = Path(__file__).parent.parent / "cases"


def header(number):
    return f"# Sentence pair ({number}) source length 3 target length 4 alignment score : 1e-9\n"


GIZA = [
    header(1) + "w x y z\nNULL ({ 3 }) a ({ 1 }) a ({ 4 }) a ({ 2 }) \n",
    header(2) + "x y\nNULL ({ 1 2 }) b ({ }) b ({ }) \n",
    header(3) + "v w x y z\nNULL ({ }) ( ({ 5 }) NULL ({ }) 7 ({ 1 }) \n",
]
GIZA_BACKWARDS = (
    f"{header(1)}a a a\nNULL ({{ }}) w ({{ 1 }}) x ({{ 3 }}) y ({{ }}) z ({{ 2 }})\n"
    f"{header(3)}c c c\nNULL ({{ 2 }}) v ({{ 3 }}) w ({{ }}) x ({{ }}) y ({{ }}) z ({{ 1 }})\n"
)
BITEXT = (
    "a a a ||| w | y z ||| 0-0 1-3 2-1{0}\nb b ||| x y ||| {0}\n"
    "1 c c ||| v w x y z ||| 0-4 2-0{0}\n"
)
SAME_LINKS = {
    "numbered from 0": "2\t0-4 2-0\n0\t0-0 1-3 2-1\n1\t\n",
    "numbered from 1": "2\n3 0-4 2-0\n1 0-0 1-3 2-1\n",
    "numbered from anywhere": "101: 0-0 1-3 2-1\n103: 0-4 2-0\n102:\n\n",
    "numbered, with no line for no links": "2 ||| 0-4 2-0\n0 ||| 0-0 1-3 2-1\n",
    "numbered, with a blank line": "0\t0-0 1-3 2-1\n\n2\t0-4 2-0\n",
    "numbered files joined": "0\t0-0 1-3 2-1\n1\t\n0\t0-4 2-0\n",
    "GIZA++": "".join(GIZA),
    "GIZA++ in parts": GIZA[2] + "\n" + GIZA[0],
    "NAACL": "0003 1 5 S\n0001 1 1 S 0.9\n1\t2\t4 P\n1 3 2 .5\n1 0 3 S\n2 1 0 S\n\n3 3 1\n",
    "NAACL from a spreadsheet": "1;1;1;S;\n1;2;4;P;\n1;3;2;S;0.5\n3;1;5;S;\n3;3;1;S;\n",
    "sentences": BITEXT.format(""),
    "sentences and scores": BITEXT.format(" ||| -12.5"),
    "sentences with tabs": BITEXT.format("").replace(" ||| ", "\t"),
    "numbered sentences": "".join(
        f"{n}\t{BITEXT.format('').splitlines()[n]}\n".replace(" ||| ", "\t") for n in (2, 0, 1)
    ),
    "scores": "0-0 1-3 2-1 ||| -3.2\n ||| -inf\n0-4 2-0 ||| -1e2\n",
    "sure and possible": "0s0 1-3-P 2-1-S\n\n0?4, 2p0\n",
    "Python": "[(0, 0), (1, 3), (2, 1)]\n[]\n[[0, 4], [2, 0]]\n",
}


@pytest.mark.parametrize("name", SAME_LINKS)
def test_every_format_gives_the_same_links(tmp_path, name):
    assert links_of(tmp_path, SAME_LINKS[name]) == EXPECTED
    files = tmp_path / "links.txt", tmp_path / "clean"
    files[1].write_text(CLEAN)
    assert rulestore.score_links(*files) == rulestore.score_links(*files[::-1])
    assert rulestore.score_links(*files) == (100, 100, 100, 5, 5, 5)


def linked_lemmas(folder, links, **options):
    sides = CASES / folder / "de.conllu", CASES / folder / "en.conllu"
    batches = read_pairs(*sides, CASES / folder / links, link_options=LinkOptions(**options))
    return [
        [f"{source.nodes[i].lemma}-{target.nodes[j].lemma}" for i, j in links]
        for source, target, links in Pairs.concat(list(batches))
    ]


def test_numbered_lines_out_of_order():
    found = linked_lemmas("numbered-links-out-of-order", "l.links")
    assert found == [["Katze-cat"], ["schlafen-sleep"]]


@pytest.mark.parametrize("file", ["A3.final", "gold.wa"])
def test_giza_and_naacl_files(file):
    found = linked_lemmas("giza-naacl-links-message", file)
    assert found == [["Katze-cat", "schlafen-sleep", ".-."]]


def test_the_sentences_of_a_file_tell_its_direction(tmp_path):
    assert links_of(tmp_path, GIZA_BACKWARDS) == EXPECTED
    assert links_of(tmp_path, GIZA_BACKWARDS, swap=True) == EXPECTED
    with pytest.raises(InputError, match="leave out --swap-links"):
        links_of(tmp_path, "".join(GIZA), swap=True)


def test_many_words_for_one_become_one_link(tmp_path, caplog):
    entry = header(1) + "w x y z\nNULL ({ }) a ({ 1 2 3 }) a ({ 4 }) a ({ })\n"
    assert links_of(tmp_path, entry)[0] == [(0, 0), (1, 3)]
    assert "dropped 2 links" in caplog.text
    assert "no links after pair 1" in caplog.text


@pytest.mark.parametrize(
    ("lines", "kept"), [("1 1 1 P\n1 1 2 S\n", (0, 1)), ("1 1 1 S 0.2\n1 1 3 S 0.8\n", (0, 2))]
)
def test_naacl_kinds_and_confidences_rank_links(tmp_path, lines, kept):
    assert links_of(tmp_path, lines) == [[kept], [], []]


def test_numbers_that_are_the_sources_ids_reorder_nothing(tmp_path):
    side = sentence("2") + sentence("1")
    pairs = paired(tmp_path, side, side, "2\t0-0\n1\t1-1\n")
    assert [pair[2] for pair in pairs] == [[(0, 0)], [(1, 1)]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1\t0-0\n0\t0-0\n0\t1-1\n2\t\n", "line 3: a second entry has the number 0"),
        ("1\t0-0\n0\t0-0\n1-1\n", "line 3: this line has no number"),
        ("1\t0-0\n0\t0-0\n", "2 lines of links for 3 pairs"),
        ("2\t0-0\n1\t0-9\n0\t0-0\n", "line 2: the link 0-9 is out of range"),
        ("1 1 1 S\n1 2 9 S\n", "line 2: the link 2-9 is out of range.*counted from 1"),
        ("1 1 1 S\n1 2 x S\n", "line 2: '1 2 x S' is no NAACL link"),
        ("1 1 1 S\n999999999 1 1 S\n", "line 2: it has links for pair 999,999,999, but .* 3"),
        (GIZA[0] + header(2) + "x y\n", "line 5: a GIZA.. entry is"),
        (GIZA[0] + "x\n" * 9, "a GIZA.. entry is"),
        (GIZA[0].replace("w x", "v w x"), "line 3: the aligner saw 5 words, but the target has 4"),
        (GIZA[0] + GIZA[0], "line 6: a second entry has the number 1"),
        ("a a a ||| w x y z\nb b ||| x y\nc c c ||| v w x y z\n", "line 1: .* is no link"),
        ("<links>\n</links>\n", "line 1: '<links>' is no link .* neither GIZA"),
        ("0 1 1 S\n0 0 0 S\n", "line 2: .*give --links-base 0"),
    ],
)
def test_faults_name_their_line(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        links_of(tmp_path, content)


def as_numbered(number, link):
    return f"{number}\t0-0 1-{link}\n"


def as_naacl(number, link):
    return f"{number + 1} 1 1 S\n{number + 1} 2 {link + 1} S\n"


def as_giza(number, link):
    return f"{header(number + 1)}w w w w\nNULL ({{ }}) a ({{ 1 }}) a ({{ {link + 1} }})\n"


@pytest.mark.parametrize("spell", [as_numbered, as_naacl, as_giza])
def test_any_order_across_blocks_and_buckets(tmp_path, monkeypatch, spell):
    monkeypatch.setattr(text, "BLOCK_BYTES", 9_000)
    monkeypatch.setattr(ordering, "BUCKET_SIZE", 700)
    order = random.Random(1).sample(range(1500), 1500)
    links = "".join(spell(number, 1 + number % 3) for number in order)
    sides = sentence(None, 2, "a") * 1500, sentence(None, 4) * 1500
    pairs = paired(tmp_path, *sides, links, batch_size=1000)
    assert [pair[2] for pair in pairs] == [[(0, 0), (1, 1 + n % 3)] for n in range(1500)]


def test_links_over_tokens():
    [found] = linked_lemmas("links-over-surface-tokens", "tokens.links", over="tokens")
    assert found == ["er-he", "wohnen-live", "in-in", "Haus-house", ".-."]


@pytest.mark.parametrize(
    ("line", "links"),
    [
        ("0-2", [(1, 2)]),
        ("0-0", [(0, 0)]),
        ("0-0 0-1", [(0, 0), (1, 1)]),
        ("0-1 0-2", [(0, 2), (1, 1)]),
    ],
)
def test_the_node_of_a_token_that_gets_a_link(tmp_path, line, links):
    token = "1-2\tlamo" + "\t_" * 8 + "\n"
    source = token + word(1, "la", 2, upos="PRON") + word(2, "amo", 0, upos="VERB")
    target = word(1, "her", 2, upos="PRON") + word(2, "love", 0, upos="VERB") + word(3, "so", 2)
    [pair] = paired(tmp_path, source, target, line, link_options=LinkOptions(over="tokens"))
    assert pair[2] == links


def test_links_that_count_tokens_get_a_warning(tmp_path, caplog):
    files = [CASES / "links-over-surface-tokens" / n for n in ("de.conllu", "en.conllu")]
    sides = [(file.read_text().strip() + "\n\n") * 20 for file in files]
    over_tokens, over_nodes = "0-0 1-1 2-2 3-4 4-5\n" * 20, "0-0 2-2 4-4 5-5\n" * 20
    paired(tmp_path, *sides, over_nodes)
    paired(tmp_path, *sides, over_tokens, link_options=LinkOptions(over="nodes"))
    assert not caplog.text
    paired(tmp_path, *sides, over_tokens)
    assert "give --links-over tokens" in caplog.text
    with pytest.raises(InputError, match="leave out --links-over tokens"):
        paired(tmp_path, *sides, over_nodes, link_options=LinkOptions(over="tokens"))


def test_real_links_over_nodes_and_over_tokens(corpora, tmp_path, caplog):
    def token_numbers(structure):
        inner = {
            place + step
            for place, node in enumerate(structure.nodes)
            for step in range(1, node.token_size)
        }
        return [n - sum(i <= n for i in inner) for n in range(len(structure.nodes))]

    *sides, links = training_files(corpora, "pud-de-en")
    pairs = Pairs.concat(list(read_pairs(*sides, links)))
    assert not caplog.text
    with (tmp_path / "tokens").open("w") as file:
        for source, target, linked in pairs:
            left, right = token_numbers(source), token_numbers(target)
            print(*(f"{left[i]}-{right[j]}" for i, j in linked), file=file)
    list(read_pairs(*sides, tmp_path / "tokens"))
    assert "--links-over tokens" in caplog.text
    [again] = read_pairs(*sides, tmp_path / "tokens", link_options=LinkOptions(over="tokens"))
    same = again.links.join(pairs.links, on=["pair", "source", "target"])
    assert same.height > 0.99 * pairs.links.height


def test_recall_counts_source_nodes():
    folder = CASES / "score-links-over-100"
    scores = rulestore.score_links(folder / "found.links", folder / "gold.links")
    assert scores == (100, 100, 100, 3, 3, 2)


def test_gold_links_that_count_from_1():
    files = [CASES / "score-links-one-based-gold" / name for name in ("found.links", "gold.links")]
    with pytest.raises(InputError, match=r"gold\.links: .*--links-base 1"):
        rulestore.score_links(*files)
    assert run_json("score-links", *files, "--links-base", 1)["f1"] == 100
    assert rulestore.score_links(*files, links_base=0).f1 == 0
    with pytest.raises(InputError, match=r"line 1: .*--links-base 0"):
        rulestore.score_links(files[0], files[0], links_base=1)


def test_gold_links_that_only_pass_over_the_first_words(tmp_path, caplog):
    (tmp_path / "gold").write_text("1-1 3-2\n" * 30)
    found = pl.DataFrame({"links": ["0-0 1-1 3-2"] * 30})
    assert rulestore.score_links(found, tmp_path / "gold").f1 == 100
    assert not caplog.text


LINKS = st.sets(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1)


@settings(max_examples=40)
@given(LINKS, LINKS)
def test_scores_follow_their_definition(tmp_path_factory, found, gold):
    def line(links):
        return " ".join(f"{i}-{j}" for i, j in links)

    file = tmp_path_factory.mktemp("gold") / "gold"
    file.write_text(line(gold))
    scores = rulestore.score_links(pl.DataFrame({"links": [line(found)]}), file, links_base=0)
    nodes = {i for i, _ in gold}
    precision = len(found & gold) / max(sum(i in nodes for i, _ in found), 1)
    recall = len({i for i, _ in found & gold}) / len(nodes)
    f1 = precision and 2 * precision * recall / (precision + recall)
    assert scores[:3] == pytest.approx([100 * precision, 100 * recall, 100 * f1])
    assert max(scores[:3]) <= 100
