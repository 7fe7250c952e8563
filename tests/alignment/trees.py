"""Random trees for the tests of the aligners and the tree scores."""

from hypothesis import strategies as st

from rulestore.structures import TOP, Node, Structure


def reorder(structure, order):
    """The same tree with its nodes listed in another order."""
    place = {TOP: TOP} | {old: new for new, old in enumerate(order)}
    nodes = [structure.nodes[old] for old in order]
    return Structure(tuple(node._replace(head=place[node.head]) for node in nodes))


@st.composite
def trees(draw, max_nodes=8, lemmas="abc"):
    size = draw(st.integers(1, max_nodes))
    nodes = [
        Node(
            draw(st.sampled_from(lemmas)),
            draw(st.integers(0, number - 1)) if number else TOP,
            draw(st.sampled_from(["obj", "det"])) if number else "root",
            draw(st.sampled_from(["N", "V", None])),
            draw(st.sampled_from([(), (("Num", "sg"),), (("Case", "acc"), ("Num", "pl"))])),
        )
        for number in range(size)
    ]
    return reorder(Structure(tuple(nodes)), draw(st.permutations(range(size))))


def chain(size):
    return Structure(tuple(Node(f"w{n % 50}", n - 1, "dep" if n else "root") for n in range(size)))


def fan(size):
    return Structure((Node("top"), *(Node(f"w{n % 50}", 0, "dep") for n in range(1, size))))
