"""The compiled core of tree accuracy, over trees held as tables of numbers."""

import numpy as np

from rulestore.alignment.tree_search import Ints, least_cost_mapping
from rulestore.runtime.kernels import kernel

#: The columns of a tree as a table of numbers. Each attribute has a further column of its own.
#: Apart from the head, 0 stands for no value.
HEAD, LEMMA, RELATION, POS, FIRST_FEATURE = range(5)

# The costs are part of the metric's definition. Changing one changes every reported figure.
UNLINKED_NODE = 60
OTHER_LEMMA = 80
OTHER_POS = 30
OTHER_RELATION = 10
MOVED = 40
# These two choose between links that are otherwise alike.
OTHER_FEATURES = 1
OTHER_SUBTREE = 1
BEAM = 4


@kernel()
def shared_facts(output: Ints, reference: Ints) -> int:
    """How many values the corresponding nodes of two trees have in common."""
    if len(output) == 0 or len(reference) == 0:
        return 0
    ours, theirs = _summarize(output), _summarize(reference)
    savings = np.empty((len(output), len(reference)), np.int32)
    for node in range(len(output)):
        for other in range(len(reference)):
            savings[node, other] = (
                2 * UNLINKED_NODE
                - OTHER_LEMMA * (output[node, LEMMA] != reference[other, LEMMA])
                - OTHER_POS * (output[node, POS] != reference[other, POS])
                - OTHER_RELATION * (output[node, RELATION] != reference[other, RELATION])
                - OTHER_FEATURES * (ours[1, node] != theirs[1, other])
                - OTHER_SUBTREE * (ours[2, node] != theirs[2, other])
            )
    partners = least_cost_mapping(savings, ours[0], theirs[0], MOVED, BEAM)
    shared = 0
    for node in range(len(output)):
        if partners[node] >= 0:
            for column in range(LEMMA, output.shape[1]):
                value = output[node, column]
                shared += value != 0 and value == reference[partners[node], column]
    return shared


@kernel()
def _summarize(tree: Ints) -> Ints:
    """For each node: its head, a hash of its features, and a hash of the subtree under it."""
    summary = np.zeros((4, len(tree)), np.int32)
    heads, features, subtree, waiting = summary[0], summary[1], summary[2], summary[3]
    for node in range(len(tree)):
        heads[node] = tree[node, HEAD]
        if heads[node] >= 0:
            waiting[heads[node]] += 1
        mixed = 0
        for column in range(FIRST_FEATURE, tree.shape[1]):
            if tree[node, column]:
                mixed = (mixed + tree[node, column] + (column << 32)) * 0x2545F4914F6CDD1D
                mixed ^= mixed >> 31
        features[node] = mixed
    for leaf in range(len(tree)):
        node = leaf
        while node >= 0 and waiting[node] == 0:
            waiting[node] = -1
            mixed = subtree[node] * 1_000_003 + features[node]
            for column in range(LEMMA, FIRST_FEATURE):
                mixed = (mixed + tree[node, column]) * 0x2545F4914F6CDD1D
                mixed ^= mixed >> 31
            subtree[node] = mixed
            node = heads[node]
            if node >= 0:
                subtree[node] += mixed
                waiting[node] -= 1
    return summary
