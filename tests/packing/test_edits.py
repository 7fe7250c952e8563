"""Packed text with edited dep statements."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore import InputError, RuleStore
from rulestore.packing import Edits, Policy, RuleCounter, Unpacker, pack, serialize
from rulestore.structures import Pairs
from tests import oracle
from tests.helpers import mirrored, store_of, tree
from tests.strategies import linked_pairs, policies

# The source nodes count as the paper's variables do.
FIGURE_7 = (
    tree("spiegeln(subj Sprache obj Vielfalt(det die gen Union(det die adj europäisch)))"),
    tree("reflect(subj language obj diversity(det the adj of(obj union(det the))))"),
    [(0, 0), (1, 1), (2, 2), (3, 3), (4, 5), (5, 6)],
)


def edited(store, tmp_path, *replacements):
    text = tmp_path / "packed.pl"
    store.export(text, "packed", overwrite=True)
    content = text.read_text(encoding="utf-8")
    for old, new in replacements:
        assert old in content
        content = content.replace(old, new)
    text.write_text(content, encoding="utf-8")
    other = RuleStore(tmp_path / "edited")
    other.import_packed(text)
    return other


@pytest.fixture(scope="module")
def figure_7(tmp_path_factory):
    return store_of(tmp_path_factory.mktemp("figure") / "s", [FIGURE_7], Policy("any", ("det",)))


def test_figure_7(figure_7, tmp_path):
    store = edited(figure_7, tmp_path, ("dep(A4, [], [A5,A6]).", "dep(A4, [A6],[A5])."))
    drawing = str(store.show(1))
    for statement in ("dep(A0, [A1,A2], [])", "dep(A2, [A4], [A3])", "dep(A2, [A7], [A3])"):
        assert statement in drawing
    counts = dict(store.sql("SELECT source_variable, rule_count FROM rule_roots").rows())
    assert (counts["A0"], counts["A2"]) == (10, 4)

    rules = [str(rule) for rule in store.unpack(1)]
    assert len(rules) == len(set(rules)) == store.stats().rules
    assert "Union(det die) -> union(det the)" in rules
    assert store.rules("spiegeln").height == 10
    assert store.rule_counts("Union(det die) -> union(det the)")[3:] == (1, 2, 2)
    assert store.check() == []


def test_an_optional_dependent_made_obligatory_is_no_variable(figure_7, tmp_path):
    store = edited(figure_7, tmp_path, ("dep(A0, [A1,A2], [])", "dep(A0, [A2], [A1])"))
    assert store.primitive_rules("spiegeln")["lhs"].to_list() == ["spiegeln(obj $X0 subj Sprache)"]
    assert all("Sprache" in lhs for lhs in store.rules("spiegeln")["lhs"])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("dep(A0, [A1,A2], [])", "dep(A0, [A1], [])", "dependents of A0 are A1, A2"),
        ("dep(A0, [A1,A2], [])", "dep(A0, [A1,A2], [A1])", "dependents of A0"),
        ("dep(A1, [], []).\n", "", "A1 has no dep statement"),
        ("root(A1, A1).\n", "", "rule roots are not those"),
        ("link(A1)", "link(A7)", "names a variable"),
        ("end.\n", "", "cut short"),
        ("pred(1, 'Sprache')", "pred(1, 'Sprache", "no statement of packed text"),
        ("cf(A0, edge(0, 'subj', 1))", "cf(A1, edge(1, 'subj', 1))", "one tree"),
        ("packed_text(1)", "packed_text(3)", "newer release"),
    ],
)
def test_any_other_edit_is_refused_with_its_line(figure_7, tmp_path, old, new, cause):
    with pytest.raises(InputError, match=rf"packed\.pl, line \d+: .*{cause}"):
        edited(figure_7, tmp_path, (old, new))
    assert not (tmp_path / "edited").exists()


def test_an_edited_pair_past_the_limit_is_refused(tmp_path):
    store = store_of(tmp_path / "s", [mirrored(f"h({'x d ' * 40})")])
    with pytest.raises(InputError, match="more than 100,000 rules"):
        edited(store, tmp_path, (",A40], [])", "], [A40])"))


def figure_8(packed, root):
    """Every assignment to the variables under the root that both sides allow."""
    sides = [
        (side, top, oracle.below(side.structure, top))
        for side, top in zip(packed.sides, root[:2], strict=True)
    ]
    variables = sorted({side.variables[node] for side, _, nodes in sides for node in nodes})

    def allowed(value, side, top, node):
        if node == top:
            return {True}
        if not value[side.variables[side.structure.nodes[node].head]]:
            return {False}
        return {True, False} if side.optional[node] else {True}

    for values in product([False, True], repeat=len(variables)):
        value = dict(zip(variables, values, strict=True))
        if all(
            value[side.variables[node]] in allowed(value, side, top, node)
            for side, top, nodes in sides
            for node in nodes
        ):
            yield sum(1 << variable for variable in variables if value[variable])


@settings(max_examples=40)
@given(linked_pairs(most=5), policies, st.data())
def test_any_edit_gives_the_assignments_of_figure_8(pair, policy, data):
    # The same pair twice, the second as it came, so that listed and packed counts must add up.
    pairs = Pairs.from_structures([pair, pair])
    plain, _ = pack(pairs, policy)
    flags = [plain.source_optional.copy(), plain.target_optional.copy()]
    for structure, optional in zip(pair, flags, strict=False):
        for number, node in enumerate(structure.nodes):
            optional[number] = node.head >= 0 and data.draw(st.booleans())
    packed, primitives = pack(pairs, policy, Edits(*map(np.array, flags)))

    types = Counter()
    for each in packed:
        for root in each.roots:
            assignments = list(figure_8(each, root))
            assert sorted(Unpacker(each).at(root).each()) == sorted(assignments)
            assert root.rule_count == len(assignments)
        types.update(map(serialize, Unpacker(each).rules(lemma="a")))
    counter = RuleCounter(packed)
    assert {each.text: each.count for each in counter.commonest("a")} == types
    assert [each.count for each in counter.commonest("a", 2)] == sorted(types.values())[::-1][:2]
    assert set(primitives.filter(source_lemma="a").select("lhs", "rhs").rows()) <= set(types)
