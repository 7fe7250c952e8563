"""The order of each head and its dependents, learned from the target trees alone."""

import numpy as np

from rulestore.models import Bags, Classifier, Instances, Keys, Schedule, mix
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.permutations import EITHER, Families, PairOrders
from rulestore.structures import BoolArray, IntArray

_MOST_PAIRS = 500_000
_MARKERS = 4


def learn_word_order(target: FeatureExtractor) -> Classifier:
    families = _families(target)
    one, other = (members[:: len(members) // _MOST_PAIRS + 1] for members in families.pairs)
    answers = families.node[one] > families.node[other]
    instances = _instances(target, families, one, other)
    return Classifier.learn(instances, answers, Schedule(steps=900_000, dropout=0.1))


def pair_orders(classifier: Classifier, target: FeatureExtractor) -> PairOrders:
    """The order of the rows plays no part."""
    families = _families(target)
    scores = classifier.log_probabilities(_instances(target, families, *families.pairs))
    return PairOrders(families, scores.reshape(-1, 2))


def _families(target: FeatureExtractor) -> Families:
    """Members stand in an order that only their subtrees' content decides."""
    content = mix(target.lemma, target.tag, target.relation)
    for rows in reversed(target.forest.levels[1:]):
        np.add.at(content, target.parent[rows], mix(content[rows], 1))
    rank = np.empty_like(target.rows)
    rank[np.lexsort((content, target.forest.subtree_sizes, target.relation))] = target.rows
    return Families.of(target, rank)


def _instances(
    target: FeatureExtractor, families: Families, one: IntArray, other: IntArray
) -> Instances:
    head, node = families.head, families.node
    is_head = node == head
    relations = np.where(is_head, 1, target.relation[node])
    member: dict[str, Keys | Bags] = {
        "lemma": mix(target.lemma[node], is_head),
        "relation": relations,
        "tag": mix(target.tag[node], is_head),
        "size": mix(np.where(is_head, 0, target.size[node]), relations),
        "frame": mix(target.dependent_relations[node], is_head),
        "markers": _markers(target, node, is_head),
    }
    context: dict[str, Keys | Bags] = {
        "relations": mix(relations[one], relations[other]),
        "head": target.lemma[head[one]],
        "head tag": target.tag[head[one]],
        "head relation": target.relation[head[one]],
    }
    for name, keys in member.items():
        context |= {f"one {name}": keys[one], f"other {name}": keys[other]}
    return Instances.among_all(context, EITHER)


def _markers(target: FeatureExtractor, node: IntArray, is_head: BoolArray) -> Bags:
    """The lemmas of each dependent's smallest dependents, which is where function words are."""
    below = np.flatnonzero(target.parent >= 0)
    sizes = target.forest.subtree_sizes
    below = below[
        np.lexsort(
            (target.lemma[below], target.relation[below], sizes[below], target.parent[below])
        )
    ]
    markers = Bags.end_to_end(target.lemma[below], target.forest.child_counts)[node]
    return Bags(markers.keys, markers.first, markers.sizes * ~is_head).cut_to(_MARKERS)
