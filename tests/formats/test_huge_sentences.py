"""A huge sentence is refused without being read, and those after it keep their lines."""

from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore.formats import batches, dsynts, text
from rulestore.formats.conllu import reader
from rulestore.formats.limits import TOO_DEEP, TOO_MANY_NODES, TOO_MANY_PATHS
from rulestore.formats.sides import open_text
from rulestore.formats.xle import huge as xle_huge
from rulestore.formats.xle import nodes as xle_nodes
from rulestore.formats.xle import reader as xle_reader
from rulestore.formats.xle.graph import Graph
from rulestore.runtime.errors import InputError
from tests.formats.cases import parsed, sentence, written
from tests.formats.test_xle import clause, eq, pred


def test_the_words_past_the_limit_are_not_split(tmp_path, monkeypatch):
    def words(count):
        return "".join(f"{n + 1}\tw\tw\tX\t_\t_\t{n}\tdep\t_\t_\n" for n in range(count))

    def split_lines(block, layout, split=reader.split_lines):
        assert len(block) < 100_000
        return split(block, layout)

    monkeypatch.setattr(reader, "split_lines", split_lines)
    (tmp_path / "side").write_text(f"{words(2)}\n# sent_id = huge\n{words(200_000)}\n{words(3)}")
    treebanks = reader.read(text.read_blocks(tmp_path / "side"), "side")
    rows = [row for each in treebanks for row in each.sentences["id", "line", "problem"].rows()]
    assert rows == [(None, 1, None), ("huge", 4, TOO_MANY_NODES), (None, 200_006, None)]


def outcomes(text, format=None):
    sentences = (each.sentences for each in open_text(text, format).with_failures())
    return [row for each in sentences for row in each["id", "line", "size", "problem"].rows()]


def chain_of(length, *names):
    return [eq(level, name, level + 1) for level in range(length) for name in names]


FILLER = [eq(900_000 + number, "F", "value") for number in range(30_000)]
WIDE = [fact for n in range(1, 20_000) for fact in (eq(0, f"A{n}", n), pred(n, "w"))]


@pytest.mark.parametrize(
    ("facts", "cause"),
    [
        (WIDE, TOO_MANY_NODES),
        ([f"cf(A1,{fact})" for fact in WIDE], TOO_MANY_NODES),
        (chain_of(40_000, "F"), TOO_DEEP),
        (chain_of(40, "L", "R") + FILLER, TOO_MANY_PATHS),
    ],
    ids=["nodes", "packed nodes", "depth", "paths"],
)
def test_a_huge_xle_clause_is_not_parsed_whole(monkeypatch, facts, cause):
    def read_clauses(text, *place, read=xle_reader.read_clauses):
        assert len(text) < 700_000
        return read(text, *place)

    monkeypatch.setattr(xle_reader, "read_clauses", read_clauses)
    about = {"properties": "'sentence_id'('huge')", "choices": "choice([A1,A2],1)"}
    huge = clause(pred(0, "a"), *facts, **about)
    assert outcomes(f"% a note\n{huge}{clause(pred(0, 'b'))}") == [
        ("huge", 2, 0, cause),
        (None, len(facts) + 4, 1, None),
    ]


def test_a_huge_xle_clause_within_the_limits_is_read(monkeypatch):
    """Its start alone would have too many paths, but the PREDs at its end make nodes of them."""
    monkeypatch.setattr(xle_huge, "HUGE", 5_000)
    monkeypatch.setattr(xle_reader, "HUGE", 5_000)
    preds = [pred(level, "w") for level in range(1, 41)]
    unchosen = [f"cf(A2,{fact})" for fact in WIDE[200:5_000]]
    for others in (FILLER[:200], unchosen):
        facts = pred(0, "a"), *chain_of(40, "L", "R"), *others, *preds
        assert outcomes(clause(*facts, choices="choice([A1,A2],1)")) == [(None, 1, 41, None)]


def test_paths_are_counted_before_they_are_listed(monkeypatch):
    steps = []
    monkeypatch.setattr(xle_nodes, "unmarked", lambda name: steps.append(name) or name)
    assert outcomes(clause(pred(0, "a"), *chain_of(40, "L", "R")))[0][3] == TOO_MANY_PATHS
    assert len(steps) < 10_000


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), max_size=20), st.booleans())
def test_no_more_paths_are_counted_than_listed(edges, downwards):
    edges = [sorted(edge) for edge in edges if edge[0] != edge[1]] if downwards else edges
    facts = [("eq", ("attr", one, f"F{n}"), other) for n, (one, other) in enumerate(edges)]
    preds = [("eq", ("attr", node, "PRED"), "a") for node in (0, 3)]
    found = xle_nodes.Unfolding(graph := Graph(preds + facts))
    paths, steps = xle_huge.least_paths([graph.variable(0)], found._places)
    counted = xle_nodes._STEP_COST * paths + steps
    is_acyclic = all(one < other for one, other in edges)
    assert counted == found._work if is_acyclic else counted <= found._work


@pytest.mark.parametrize("line", ["dep w", '  dep "(" [a=b] (\n  dep {)} )'])
def test_a_huge_dsynts_tree_is_not_read_by_line(monkeypatch, line):
    def lines_in(passage, split=dsynts.lines_in):
        split_bytes.append(len(passage))
        return split(passage)

    split_bytes = []
    monkeypatch.setattr(dsynts, "lines_in", lines_in)
    monkeypatch.setattr(dsynts, "_PASSAGE_BYTES", 1_000)
    huge = "# sent_id = huge\nw (\n" + f"{line}\n" * 20_000 + ")\n"
    assert outcomes(huge + "next\n", "dsynts") == [
        ("huge", 2, 0, TOO_MANY_NODES),
        (None, huge.count("\n") + 1, 1, None),
    ]
    assert sum(split_bytes) < 3_000


_LINES = ["w (", " w (", "dep w", " dep w [a=b] (", ")", "w", "", '"(" w', '"a b" (', "{)} w", '"']
_LINES += ["# a note (", "# sent_id = 1", "(S1) a", "(D1) w (", "END:", "@A:", "] w"]


@settings(max_examples=150)
@given(st.lists(st.sampled_from(_LINES), max_size=14), st.integers(0, 20))
def test_dsynts_reads_alike_by_passage_and_by_line(lines, size):
    blocks = ["".join(f"{line}\n" for line in ["w (", *lines]).encode()]
    by_line = list(dsynts.read(blocks, "side"))
    with mock.patch.object(dsynts, "_PASSAGE_BYTES", size):
        assert list(dsynts.read(blocks, "side")) == by_line


@pytest.mark.parametrize("format", ["conllu", "xle"])
@pytest.mark.parametrize("following", [0, 100])
def test_the_limit_on_text_holds_within_a_block(monkeypatch, format, following):
    first, later = (written(parsed(sentence("s", size)), format) for size in (100, 2))
    first = first.removeprefix("% -*- coding: utf-8 -*-\n\n")
    monkeypatch.setattr(batches, "MAX_STRUCTURE_BYTES", len(first) + 30)
    assert len(parsed(first + later * following)) == 1 + following
    monkeypatch.setattr(batches, "MAX_STRUCTURE_BYTES", len(first) - 100)
    with pytest.raises(InputError, match="no structure ends within"):
        parsed(first + later * following)


def test_indented_clauses_are_not_taken_for_one_structure(monkeypatch):
    monkeypatch.setattr(batches, "MAX_STRUCTURE_BYTES", 1_000)
    assert len(parsed(f"  {clause(pred(0, 'a'))}" * 50)) == 50
