"""Slow, plain versions of what the decoder computes quickly."""

import itertools
import math
from collections import Counter

import numpy as np

from rulestore.hypergraphs import NONE, Symbol
from rulestore.models import END, START


class KneserNey:
    """Interpolated modified Kneser-Ney over tuples (word, nearest context, ...), by recursion."""

    def __init__(self, windows, order):
        self.counts = Counter(windows)
        for size in range(order, 1, -1):
            self.counts.update([gram[:-1] for gram in self.counts if len(gram) == size])

    def discount(self, gram):
        seen = Counter(count for other, count in self.counts.items() if len(other) == len(gram))
        count = min(self.counts[gram], 3)
        if all(seen[each] for each in (1, 2, 3, 4)):
            ratio = seen[1] / (seen[1] + 2 * seen[2])
            estimates = [0] + [c - (c + 1) * ratio * seen[c + 1] / seen[c] for c in (1, 2, 3)]
            if min(estimates[1:]) > 0:
                return estimates[count]
        return count / 2

    def probability(self, word, context):
        if context:
            lower = self.probability(word, context[:-1])
        else:
            lower = 1 / (1 + sum(len(gram) == 1 for gram in self.counts))
        grams = [gram for gram in self.counts if gram[1:] == context]
        if not grams:
            return lower
        own = self.counts[word, *context] - self.discount((word, *context))
        freed = sum(map(self.discount, grams))
        return (own + freed * lower) / sum(self.counts[gram] for gram in grams)


def string_score(model, words):
    history, total = [START], 0
    for word in [*words, END]:
        total += model.score(word, history)
        history.insert(0, word)
    return total


def tree_score(model, lemmas, heads):
    """The dependency model's score of a finished forest."""

    def above(node):
        return [START] if heads[node] == NONE else [lemmas[heads[node]], *above(heads[node])]

    words = sum(model.score(lemma, above(node)) for node, lemma in enumerate(lemmas))
    leaves = [node for node in range(len(lemmas)) if node not in heads]
    return words + sum(model.score(END, [lemmas[node], *above(node)]) for node in leaves)


def from_scratch(graph, hyperedges, string_model, dependency_model):
    """The words of a derivation, and the three features that look across hyperedges."""
    found = graph.yields(np.array([hyperedges]))
    words, heads = (
        list(map(Symbol._make, graph.symbols[found.symbol].tolist())),
        found.head.tolist(),
    )
    forms, lemmas = tuple(each.form for each in words), [each.lemma for each in words]
    tree = tree_score(dependency_model, lemmas, heads)
    return forms, (string_score(string_model, forms), tree, heads.count(NONE) - 1)


def all_derivations(graph, item=None):
    item = graph.item_count - 1 if item is None else item
    for number in range(*graph.item_starts[item : item + 2]):
        variables = [each.item for each in graph.target_side(number) if each.item != NONE]
        for parts in itertools.product(*(list(all_derivations(graph, v)) for v in variables)):
            yield [number, *itertools.chain(*parts)]


def exhaustive(graph, hyperedge_scores, string_model, dependency_model, weights):
    """The best score of each distinct sentence, best first."""
    best = {}
    for hyperedges in all_derivations(graph):
        words, values = from_scratch(graph, hyperedges, string_model, dependency_model)
        if words:
            score = hyperedge_scores[hyperedges].sum() + np.dot(weights, values)
            best[words] = max(score, best.get(words, -math.inf))
    return sorted(best.values(), reverse=True)
