"""Random requests as text, each with its meaning as plain Python."""

import random
import re
from itertools import product
from typing import NamedTuple

from hypothesis import strategies as st

from rulestore.structures import Edge, Node, Structure

RELATIONS = ["a", "a:x", "b", "b:x:y"]
#: For each name in a request, the values that nodes have.
VALUES = {
    "lemma": ["go", "Go", "it's"],
    "form": ["go", "é|\\"],
    "upos": ["N", "V"],
    "xpos": ["N", "$."],
    "deprel": [*RELATIONS, "root"],
    "Case": ["Nom", "Dem,Rel"],
    "Number__psor": ["Nom", "1"],
}
_FIELDS = {"lemma": "lemma", "form": "form", "upos": "pos", "xpos": "xpos", "deprel": "relation"}
#: The side of each name. A name on the target side is tied there when it is first written.
SIDES = {"A": 0, "a": 0, "B": 0, "C": 0, "P": 1, "Q": 1}


class Pair(NamedTuple):
    corpus: str
    trees: tuple
    #: The confidence of each link, or None.
    links: dict


def random_pairs(seed, number):
    chance = random.Random(seed)

    def maybe(name):
        return chance.choice([*VALUES[name], None])

    def tree():
        order = chance.sample(range(size := chance.randint(1, 6)), size)
        nodes = [None] * size
        for rank, place in enumerate(order):
            features = [("Case", maybe("Case")), ("Number[psor]", maybe("Number__psor"))]
            nodes[place] = Node(
                chance.choice(VALUES["lemma"]),
                chance.choice(order[max(rank - 2, 0) : rank]) if rank else -1,
                chance.choice(RELATIONS) if rank else "root",
                maybe("upos"),
                tuple(feature for feature in features if feature[1]),
                maybe("form"),
                xpos=maybe("xpos"),
            )
        ends = range(size)
        edges = {Edge(*chance.choices(ends, k=2), chance.choice(RELATIONS)) for _ in ends}
        return Structure(tuple(nodes), tuple(sorted(edges)))

    for place in range(number):
        trees = tree(), tree()
        ends = (chance.sample(range(len(each.nodes)), len(each.nodes)) for each in trees)
        links = [link for link in zip(*ends, strict=False) if chance.random() < 0.85]
        confidences = {link: chance.choice([None, 0.25, 0.5, 0.75]) for link in links}
        yield Pair("one" if place < number // 2 else "two", trees, confidences)


def side_of(term):
    return SIDES[term.lstrip("~")] ^ term.startswith("~")


class Assignment(NamedTuple):
    pair: Pair
    nodes: dict

    def at(self, term):
        node = self.nodes[term.lstrip("~")]
        if not term.startswith("~"):
            return node
        side = side_of(term)
        return next((link[side] for link in self.pair.links if link[1 - side] == node), None)

    def tree(self, term):
        return self.pair.trees[side_of(term)]

    def value(self, term, name):
        node = self.tree(term).nodes[self.at(term)]
        if name in _FIELDS:
            return getattr(node, _FIELDS[name])
        return dict(node.features).get(name.replace("__psor", "[psor]"))

    def upwards(self, term):
        chain = [self.at(term)]
        while (head := self.tree(term).nodes[chain[-1]].head) >= 0:
            chain.append(head)
        return chain


class Part(NamedTuple):
    """A clause or a key."""

    text: str
    terms: list
    meaning: object


def extensions(pair, known, clauses):
    terms = [term for clause in clauses for term in clause.terms]
    names = [name for name in dict.fromkeys(t.lstrip("~") for t in terms) if name not in known]
    for nodes in product(*(range(len(pair.trees[SIDES[name]].nodes)) for name in names)):
        given = Assignment(pair, known | dict(zip(names, nodes, strict=True)))
        if (
            len({(SIDES[name], node) for name, node in given.nodes.items()}) == len(given.nodes)
            and all(given.at(term) is not None for term in terms)
            and all(clause.meaning(given) for clause in clauses)
        ):
            yield given


def matches(pair, pattern, filters):
    return [
        match
        for match in extensions(pair, {}, pattern)
        if all(any(extensions(pair, match.nodes, own)) == (kind == "with") for kind, own in filters)
    ]


def key_value(key, match):
    if any(match.at(term) is None for term in key.terms):
        return "__unlinked__"
    return "__undefined__" if (value := key.meaning(match)) is None else value


def _values(pick, pool):
    """Their text, and a test of one value."""
    one, other = pick(pool), pick(pool)
    quoted = [
        each if each.isalnum() and pick([0, 1]) else '"' + each.replace("\\", "\\\\") + '"'
        for each in (one, other)
    ]
    start = re.escape(one[0])
    return pick(
        [
            (quoted[0], lambda value: value == one),
            ("|".join(quoted), lambda value: value in (one, other)),
            (f're"{start}.*"', lambda value: value[0] == one[0]),
            (f're"{start}"|{quoted[1]}', lambda value: value in (one[0], other)),
            (f"/{re.escape(one.upper())}/i", lambda value: value.lower() == one.lower()),
        ]
    )


def _test(pick):
    name = pick(list(VALUES))
    text, among = _values(pick, VALUES[name])
    return name, *pick(
        [
            (f"{name}={text}", lambda value: value is not None and among(value)),
            (f"{name} <> {text}", lambda value: value is not None and not among(value)),
            (name, lambda value: value is not None),
            (f"!{name}", lambda value: value is None),
        ]
    )


def _node(pick, term):
    options = [[_test(pick) for _ in range(pick([1, 1, 0, 2]))] for _ in range(pick([1, 2]))]
    text = "|".join("[" + ", ".join(test[1] for test in tests) + "]" for tests in options)
    return Part(
        f"{term} {text}",
        [term],
        lambda m: any(all(ok(m.value(term, n)) for n, _, ok in tests) for tests in options),
    )


def _edge(pick, head, dependent, name):
    """The clause, and the key of its label."""
    text, among = _values(pick, RELATIONS)
    one = pick(RELATIONS)
    # Tests of the tree's edges and of the extra ones.
    arrow, in_tree, extra = pick(
        [
            ("->", lambda r: True, None),
            (f"-[{text}]->", among, None),
            (f"-[^{text}]->", lambda r: not among(r), None),
            (f"-[1={one[0]}]->", lambda r: r[0] == one[0], None),
            ("-[1<>a, 2=*]->", lambda r: r == "b:x:y", None),
            ("-[!2]->", lambda r: ":" not in r, None),
            (f"-[E:{one}]->", None, lambda r: r == one),
            (f'-[{text}|re"E:a.*"]->', among, lambda r: r[0] == "a"),
        ]
    )
    terms = [end for end in (head, dependent) if end != "*"]

    def labels(m):
        tree = m.tree(terms[0])
        own = [(node.head, place, node.relation) for place, node in enumerate(tree.nodes)]
        return [
            relation
            for edges, passes in ((own, in_tree), (tree.edges, extra))
            for above, below, relation in edges
            if passes and above >= 0 and passes(relation)
            if (head == "*" or above == m.at(head))
            and (dependent == "*" or below == m.at(dependent))
        ]

    clause = Part(f"{name}{': ' * bool(name)}{head} {arrow} {dependent}", terms, labels)
    return clause, Part(f"{name}.label", [], lambda m: min(labels(m)))


def _tie(pick, x, y):
    return pick(
        [
            Part(f"{x} ->> {y}", [x, y], lambda m: m.at(x) in m.upwards(y)[1:]),
            Part(f"{x} < {y}", [x, y], lambda m: m.at(x) + 1 == m.at(y)),
            Part(f"{x} << {y}", [x, y], lambda m: m.at(x) < m.at(y)),
        ]
    )


def _comparison(pick, x, y):
    one, other = pick([(name, name) for name in VALUES] + [("Case", "Number__psor")])
    sign = pick(["=", "<>"])

    def holds(m):
        left, right = m.value(x, one), m.value(y, other)
        return None not in (left, right) and (left == right) == (sign == "=")

    return Part(f"{x}.{one} {sign} {y}.{other}", [x, y], holds)


def _block(pick, known, size, edge_keys=None):
    names, clauses = list(known), []
    for _ in range(size):
        sources = [name for name in SIDES if not SIDES[name] and (name in names or len(names) < 3)]
        terms = [mark + name for name in dict.fromkeys(names + sources[:3]) for mark in ("", "~")]
        x = pick([term for term in terms if term.lstrip("~") in names] or terms)
        new = [name for name in "PQ" if name not in names and x[0] == "~" and side_of(x)][:1]
        others = [term for term in terms if side_of(term) == side_of(x) and term != x]
        y = pick(others + new * 2 or [x])
        x, y = pick([(x, y), (y, x)])
        kind = pick(["edge", "edge", "node", "tie", "star", "comparison"])
        if kind == "edge" or (new and new[0] in (x, y) and kind != "tie"):
            name = "" if edge_keys is None else pick(["", f"e{len(clauses)}"])
            clause, key = _edge(pick, x, y, name)
            if name:
                edge_keys.append(key)
        elif kind == "star":
            clause, _ = _edge(pick, *pick([(x, "*"), ("*", x)]), "")
        elif kind == "comparison":
            clause = _comparison(
                pick, x, pick([t for t in terms if t.lstrip("~") in ("A", *names)])
            )
        else:
            clause = _node(pick, x) if kind == "node" else _tie(pick, x, y)
        clauses.append(clause)
        names = list(dict.fromkeys(names + [term.lstrip("~") for term in clause.terms]))
    return clauses, names


def _key(pick, names, edge_keys):
    if not names:
        return Part("corpus", [], lambda m: m.pair.corpus)
    terms = [mark + name for name in names for mark in ("", "~")]
    x, name = pick(terms), pick(list(VALUES))
    others = [term for term in terms if side_of(term) == side_of(x) and term != x]
    y = pick(others or [x])

    def order(m):
        if m.at(x) != m.at(y):
            return f"{x} << {y}" if m.at(x) < m.at(y) else f"{y} << {x}"
        return None

    def path(m):
        up, down, nodes = m.upwards(x), m.upwards(y), m.tree(x).nodes
        steps = ["^" + nodes[n].relation for n in up if n not in down]
        return "+".join(steps + [nodes[n].relation for n in down[::-1] if n not in up])

    return pick(
        [
            Part(f"path({x}, {y})", [x, y], path),
            Part(f"{x}.{name}", [x], lambda m: m.value(x, name)),
            *[Part(f"{x}#{y}", [x, y], order)] * bool(others),
            Part("corpus", [], lambda m: m.pair.corpus),
            *edge_keys,
        ]
    )


@st.composite
def requests(draw):
    """The text, the pattern's clauses, the filters, and some keys."""
    pick = draw(st.randoms(use_true_random=True)).choice
    edge_keys = []
    pattern, names = _block(pick, [], draw(st.sampled_from([2, 1, 3, 2, 3, 0])), edge_keys)
    filters = [
        (pick(["with", "without"]), _block(pick, names, pick([1, 1, 2]))[0])
        for _ in range(draw(st.integers(0, 2)))
    ]
    end = pick(["; ", "\n", "; % a comment }\n"])
    text = "\n".join(
        f"{kind} {{ {end.join(clause.text for clause in clauses)} }}"
        for kind, clauses in [("pattern", pattern), *filters]
    )
    keys = [_key(pick, names, edge_keys) for _ in range(2)]
    return text, pattern, filters, list({key.text: key for key in keys}.values())
