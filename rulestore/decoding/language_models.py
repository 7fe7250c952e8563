"""The windows that the two language models are estimated from."""

from __future__ import annotations

import numpy as np

from rulestore.decoding.facts import Facts
from rulestore.decoding.learning import ABSENT, END, START, Keys, pick
from rulestore.structures import IntArray


def dependency_windows(facts: Facts) -> Keys:
    """Each lemma with its parent and grandparent, and an end symbol under each leaf."""
    parent = facts.above(facts.lemma)
    words = np.column_stack([facts.lemma, parent, pick(parent, facts.parent)])
    leaves = words[facts.forest.child_counts == 0]
    return np.concatenate([words, np.column_stack([np.full(len(leaves), END), leaves[:, :2]])])


def string_windows(words: Keys, sizes: IntArray, order: int) -> Keys:
    """Each word of sentences laid end to end, and each sentence's end, with the words before."""
    ended = np.insert(words, np.cumsum(sizes), END)
    rows = np.arange(len(ended))
    place = rows - np.repeat(np.cumsum(sizes + 1) - sizes - 1, sizes + 1)
    return np.column_stack(
        [
            np.select(
                [place >= back, place == back - 1],
                [ended[np.maximum(rows - back, 0)], START],
                ABSENT,
            )
            for back in range(order)
        ]
    )
