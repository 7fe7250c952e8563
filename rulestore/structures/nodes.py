"""The parts of a structure."""

from typing import NamedTuple

from rulestore.structures.bundles import Features

#: The head of the top node.
TOP = -1
MAX_NODES = 2_000
#: The fields of a node that only examples show. No rule depends on them.
ANNOTATIONS = ("xpos", "gloss", "translit", "ltranslit")


class Node(NamedTuple):
    lemma: str
    #: The parent's number, counting nodes from 0, or `TOP`.
    head: int = TOP
    relation: str = "root"
    pos: str | None = None
    features: Features = ()
    form: str | None = None
    #: Within a multiword token, only the last node's value counts.
    space_after: bool = True
    #: On the first node of a multiword token: its form, and the number of nodes in it.
    token: str | None = None
    token_size: int = 0
    #: The argument list of an LFG semantic form.
    arguments: str | None = None
    #: The treebank's own tag, a gloss, and transliterations of the form and of the lemma.
    xpos: str | None = None
    gloss: str | None = None
    translit: str | None = None
    ltranslit: str | None = None


class Edge(NamedTuple):
    """A reentrant edge: one that the tree does not hold."""

    head: int
    dependent: int
    relation: str
