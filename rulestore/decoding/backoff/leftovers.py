"""More links for back-off to learn from. The stored links and rules stay as they are.

Aligners that favour precision leave out many true links. Taken at its word, each of those would
teach that a word may be dropped and another inserted.
"""

from __future__ import annotations

import numpy as np
import polars as pl

from rulestore.decoding.facts import Facts
from rulestore.decoding.learning import Floats, mix, occurrences
from rulestore.structures import IntArray, ranges

_ROUNDS = 2
_LEAST_SCORE = 0.15
#: A pair with more candidate links than this is left as it is.
_MOST_CANDIDATES = 2_500
#: What it adds that linked words hang from both nodes, and that linked words stand on both sides.
_BY_DEPENDENTS, _BY_NEIGHBOURS = 0.15, 0.06


def link_leftovers(source: Facts, target: Facts, anchor: IntArray) -> None:
    """Link unlinked nodes that choose each other. `anchor` has each source row's link, or -1."""
    for _ in range(_ROUNDS):
        sources, targets = _candidates(source, target, anchor)
        scores = _scores(source, target, anchor, sources, targets)
        chosen = (
            pl.DataFrame({"source": sources, "target": targets, "score": scores})
            .filter(pl.col("score") >= _LEAST_SCORE)
            .sort("score", "source", "target", descending=True)
            .filter(pl.col("source").is_first_distinct() & pl.col("target").is_first_distinct())
        )
        anchor[chosen["source"].to_numpy()] = chosen["target"].to_numpy()


def _candidates(source: Facts, target: Facts, anchor: IntArray) -> tuple[IntArray, IntArray]:
    """Every unlinked source row with every unlinked target row of its pair, if that has a link."""
    sources = np.flatnonzero(anchor < 0)
    targets = np.flatnonzero(np.bincount(anchor + 1, minlength=len(target) + 1)[1:] == 0)
    pair = source.treebank.sentence_of[sources]
    left = np.bincount(pair, minlength=len(source.treebank))
    right = np.bincount(target.treebank.sentence_of[targets], minlength=len(left))
    usable = (left * right <= _MOST_CANDIDATES) & (left < source.treebank.sizes)
    counts = (right * usable)[pair]
    return np.repeat(sources, counts), targets[ranges((np.cumsum(right) - right)[pair], counts)]


def _scores(
    source: Facts, target: Facts, anchor: IntArray, sources: IntArray, targets: IntArray
) -> Floats:
    """Dice's coefficient of the two lemmas, raised where the two trees agree around the nodes."""
    linked = np.flatnonzero(anchor >= 0)
    lemmas = mix(
        source.lemma[np.append(sources, linked)], target.lemma[np.append(targets, anchor[linked])]
    )
    apart = occurrences(source.lemma)[sources] + occurrences(target.lemma)[targets]
    dice = 2 * occurrences(lemmas)[: len(sources)] / apart

    above = source.parent[sources]
    heads_agree = (
        np.where(above < 0, -1, np.where(anchor < 0, -2, anchor)[above]) == target.parent[targets]
    )
    dependents_agree = np.isin(
        mix(sources, targets), mix(source.parent[linked], target.parent[anchor[linked]])
    )
    padded = np.append(anchor, -9)
    neighbours = 1 * (padded[sources - 1] == targets - 1) + (padded[sources + 1] == targets + 1)
    # Parts of speech are alike if the links say so. Their names play no part.
    tags = mix(
        source.pos[np.append(sources, linked)], target.pos[np.append(targets, anchor[linked])]
    )
    _, tag_of = np.unique(tags, return_inverse=True)
    tag_links = np.bincount(tag_of[len(sources) :], minlength=len(tags))[tag_of[: len(sources)]]
    alike = tag_links > 0.15 * occurrences(source.pos)[sources]

    around = _BY_DEPENDENTS * dependents_agree + _BY_NEIGHBOURS * (neighbours + heads_agree)
    scores: Floats = dice * (1 + heads_agree) * (1 + alike) / 2 + alike * around
    return scores
