"""Random linked pairs. Few lemmas and relations, so that identical siblings are common."""

from hypothesis import strategies as st

from rulestore.packing import Policy
from rulestore.structures import Edge, Node, Structure

AWKWARD = ["'); DROP TABLE", "$X0", "a(b", "<b>", "it's", 'say "x"', "a\\b", "->", "=1+1", "é", "%"]

policies = st.builds(Policy, st.sampled_from(["aligned", "any"]), st.sampled_from([(), (), ("y",)]))


@st.composite
def linked_pairs(draw, most=6, lemmas=("a", "b"), rich=False):
    lemma, relation = st.sampled_from(lemmas), st.sampled_from("xxy")

    def grow(heads, labels):
        """The tree, its nodes shuffled, and where each one went."""
        place = draw(st.permutations(range(len(heads))))
        nodes = [None] * len(heads)
        for number, (head, label) in enumerate(zip(heads, labels, strict=True)):
            node = Node(label[0], -1, "root") if head < 0 else Node(label[0], place[head], label[1])
            nodes[place[number]] = decorate(node) if rich else node
        if not rich:
            return Structure(tuple(nodes)), place
        end = st.integers(0, len(nodes) - 1)
        edges = draw(st.lists(st.builds(Edge, end, end, lemma), max_size=2, unique=True))
        about = draw(st.tuples(st.none() | lemma, st.none() | lemma, st.booleans()))
        return Structure(tuple(nodes), tuple(edges), *about), place

    def decorate(node):
        features = tuple(sorted(draw(st.dictionaries(lemma, lemma, max_size=2)).items()))
        pos, form, token, arguments = (draw(st.none() | lemma) for _ in range(4))
        return Node(
            *node[:3], pos, features, form, draw(st.booleans()), token, 2 if token else 0, arguments
        )

    def random_tree():
        size = draw(st.integers(1, most))
        heads = [-1] + [draw(st.integers(0, number - 1)) for number in range(1, size)]
        return heads, [(draw(lemma), draw(relation)) for _ in heads]

    source_tree = random_tree()
    # Trees of one shape have many rule roots, and unrelated ones have few.
    parallel = draw(st.booleans())
    target_tree = source_tree if parallel else random_tree()
    if parallel and draw(st.booleans()):
        target_tree = source_tree[0], [(draw(lemma), draw(relation)) for _ in source_tree[0]]
    (source, here), (target, there) = grow(*source_tree), grow(*target_tree)
    partners = range(len(there)) if parallel else draw(st.permutations(range(len(there))))
    links = [
        (s, there[t]) for s, t in zip(here, partners, strict=False) if draw(st.integers(0, 3)) < 3
    ]
    return source, target, sorted(links)
