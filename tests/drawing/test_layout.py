"""What holds of the arc picture, whatever the pair."""

from collections import Counter
from itertools import combinations

from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore.drawing import Marks, View
from rulestore.drawing.arcs import arc_scene, wrapped
from rulestore.drawing.figure import figure_of
from rulestore.drawing.scene import text_width
from rulestore.packing import PackedRule, Policy, pack
from rulestore.store import read_packed
from rulestore.structures import Node, Pairs, Structure

WORDS = [",", "a", "Haus", "avaruusasemalle", "の", "世界最大", "달린다", "WWW"]
TURNED = ["في", "المستشفى", "חדשים", "12"]
RELATIONS = ["x", "case", "compound", "nmod:unmarked"]


@st.composite
def figures(draw):
    random = draw(st.randoms(use_true_random=True))

    def side():
        words, size = random.choice([WORDS, WORDS, TURNED]), random.randint(1, 30)
        order = random.sample(range(size), size)
        heads = {node: random.choice(order[:n]) if n else -1 for n, node in enumerate(order)}
        forms = random.choices(words, k=size)
        return Structure(
            tuple(
                Node(form, heads[n], random.choice(RELATIONS), random.choice(WORDS), form=form)
                for n, form in enumerate(forms)
            )
        )

    sides = side(), side()
    ends = [random.sample(range(len(each.nodes)), len(each.nodes)) for each in sides]
    links = sorted(list(zip(*ends, strict=False))[: random.randint(0, 30)])
    (packed,) = pack(Pairs.from_structures([(*sides, links)]), Policy())[0]
    named = {name: (0, node) for name, node in zip(["V", "Subject"], ends[0], strict=False)}
    view = View(
        random.choice(["keep", "dim", "cut"]),
        random.randint(0, 3),
        random.choice([(), ("upos",)]),
        *(random.random() < 0.5 for _ in range(2)),
    )
    marks = random.choice([Marks(), Marks.of_match(packed, named)])
    return figure_of(packed, marks, view), random.choice([0, 30, 500, 900])


def overlaps(scene):
    """The labels that reach out of the picture, and the pairs of them that touch."""
    boxes = []
    for label in scene.labels():
        width = text_width(label.text, label.size, label.bold)
        left = label.x - width / 2 * (label.anchor == "middle")
        top, bottom = label.y - 0.8 * label.size, label.y + 0.25 * label.size
        boxes.append((left, left + width, top, bottom, label.text))
    outside = [
        b for b in boxes if b[0] < 0 or b[1] > scene.width or b[2] < 0 or b[3] > scene.height
    ]
    return outside + [
        (a, b)
        for a, b in combinations(boxes, 2)
        if a[0] < b[1] and b[0] < a[1] and a[2] < b[3] and b[2] < a[3]
    ]


@settings(max_examples=60)
@given(figures())
def test_no_label_overlaps_another(drawn):
    assert overlaps(arc_scene(*drawn)) == []


@settings(max_examples=40)
@given(figures())
def test_wrapping_keeps_each_word_arc_and_link_once(drawn):
    figure, width = drawn
    bands = wrapped(figure, width)
    pointers = Counter()
    for side, sentence in enumerate(figure.sentences):
        rows = [band.rows[side] for band in bands]
        columns = [column for row in rows for column in row.columns if column.place is not None]
        assert [column.word for column in columns] == sentence.words
        arcs = Counter()
        for row in rows:
            places = {None: None} | {column: place for place, column in row.index.items()}
            arcs.update((places[a.head], places[a.dependent], *a[2:]) for a in row.arcs)
        assert arcs == Counter(map(tuple, sentence.arcs))
        pointers.update(column.pointer.link for column in columns if column.pointer)
    assert set(pointers.values()) <= {2}
    assert sorted([*pointers, *(link for b in bands for link in b.links)]) == sorted(figure.links)
    if width == 900:
        assert all(band.width <= width for band in bands)


def test_a_cut_falls_between_the_clauses():
    # The links of each clause cross, so that any other cut parts some.
    chain = Structure(tuple(Node("word", n - 1, "x", form="word") for n in range(20)))
    links = [*((n, 7 - n) for n in range(8)), *((n, 27 - n) for n in range(8, 20))]
    (packed,) = pack(Pairs.from_structures([(chain, chain, links)]), Policy())[0]
    bands = wrapped(figure_of(packed, Marks(), View()), 700)
    assert [len(band.links) for band in bands] == [8, 12]


def test_real_pairs_of_forty_words_fit_a_screen(real_store):
    pairs: list[PackedRule] = list(read_packed(real_store("pud-de-en")._database, range(1, 1001)))
    long = [p for p in pairs if 38 <= max(len(side.structure.nodes) for side in p.sides) <= 42]
    assert len(long) > 20
    for packed in long:
        scene = arc_scene(figure_of(packed, Marks(), View()), 1200)
        assert overlaps(scene) == []
        assert round(scene.width * scene.zoom) <= 1200
        assert scene.height * scene.zoom <= 850
