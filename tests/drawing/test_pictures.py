import re
from xml.etree import ElementTree

from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore.drawing import pair_svg, rule_svg
from rulestore.drawing.terminal import draw_packed_rule
from rulestore.packing import Choice, Policy, Unpacker, pack, serialize
from rulestore.structures import Pairs
from tests.helpers import mirrored
from tests.strategies import AWKWARD, linked_pairs, policies


def test_pictures_for_papers_and_notebooks(examples, tmp_path):
    drawing, rule = examples.show(1), next(examples.unpack(1))
    drawing.save(tmp_path / "pair.svg")
    assert (tmp_path / "pair.svg").read_text("utf-8") == drawing._repr_svg_()
    assert "$X0" in ElementTree.fromstring(rule._repr_svg_()).itertext()


@settings(max_examples=40)
@given(linked_pairs(lemmas=AWKWARD, rich=True), policies, st.lists(st.integers(0, 12), max_size=5))
def test_turning_variables_stays_within_the_statements(pair, policy, turns):
    (packed,) = pack(Pairs.from_structures([pair]), policy)[0]
    texts = set(ElementTree.fromstring(pair_svg(packed)).itertext())
    assert texts >= {node.lemma for side in pair[:2] for node in side.nodes}
    for root in packed.roots[:2]:
        allowed, choice = (
            set(map(serialize, Unpacker(packed).at(root).rules())),
            Choice.of(packed, root),
        )
        for variable in turns:
            turned = choice.turned(variable)
            assert (turned.on != choice.on) == choice.is_free(variable)
            choice = Choice.of(packed, root, turned.on)
            assert serialize(choice.rule) == serialize(turned.rule) in allowed
            assert Choice.of_rule(packed, choice.rule).on == choice.on
        drawn = ElementTree.fromstring(rule_svg(choice.rule))
        assert len(drawn.findall("{*}rect[@rx]")) == sum(
            len(pattern.children) for pattern in choice.rule
        )


def test_each_node_shows_its_value_in_the_rule():
    (packed,) = pack(Pairs.from_structures([mirrored("a(x b(y c))")]), Policy())[0]
    picture = pair_svg(packed, Choice.of(packed, packed.roots[0]).rule)
    nodes = [list(node.itertext()) for node in ElementTree.fromstring(picture).findall("{*}g")]
    assert [texts[-2:] for texts in nodes] == [["on", "a"], ["$X0", "b"], ["off", "c"]] * 2


def test_the_terminal_draws_the_branches():
    (packed,) = pack(Pairs.from_structures([mirrored("a(x b(y c) z d)")]), Policy())[0]
    branches = re.findall(r"^ +\d  (.*?)A\d \w ", draw_packed_rule(packed), re.M)
    assert branches[:4] == ["", "├─ x ", "│  └─ y ", "└─ z "]
