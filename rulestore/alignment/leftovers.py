"""More links for back-off to learn from. The stored links and rules stay as they are.

Aligners that favour precision leave out many true links. Taken at its word, each of those would
teach that a word may be dropped and another inserted.
"""

import numpy as np
import numpy.typing as npt
import polars as pl

from rulestore.alignment.grouping import number_keys
from rulestore.structures import IntArray, Treebank, ranges, ranked

_ROUNDS = 2
_LEAST_SCORE = 0.15
#: A pair with more candidate links than this is left as it is.
_MOST_CANDIDATES = 2_500
#: What it adds that linked words hang from both nodes, and that linked words stand on both sides.
_BY_DEPENDENTS, _BY_NEIGHBOURS = 0.15, 0.06


def link_leftovers(source: Treebank, target: Treebank, anchor: IntArray) -> None:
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


def _candidates(source: Treebank, target: Treebank, anchor: IntArray) -> tuple[IntArray, IntArray]:
    """Every unlinked source row with every unlinked target row of its pair, if that has a link."""
    sources = np.flatnonzero(anchor < 0)
    targets = np.flatnonzero(np.bincount(anchor + 1, minlength=target.nodes.height + 1)[1:] == 0)
    pair = source.sentence_of[sources]
    left = np.bincount(pair, minlength=len(source))
    right = np.bincount(target.sentence_of[targets], minlength=len(left))
    usable = (left * right <= _MOST_CANDIDATES) & (left < source.sizes)
    counts = (right * usable)[pair]
    return np.repeat(sources, counts), targets[ranges((np.cumsum(right) - right)[pair], counts)]


def _scores(
    source: Treebank, target: Treebank, anchor: IntArray, sources: IntArray, targets: IntArray
) -> npt.NDArray[np.float64]:
    """Dice's coefficient of the two lemmas, raised where the two trees agree around the nodes."""
    linked, count = np.flatnonzero(anchor >= 0), len(sources)
    # The candidates, and then the links.
    left, right = np.append(sources, linked), np.append(targets, anchor[linked])
    lemma, target_lemma = (
        _numbered(side, pl.col("lemma").str.to_lowercase()) for side in (source, target)
    )
    _, lemmas = number_keys(_paired(lemma[left], target_lemma[right]))
    apart = _occurrences(lemma)[sources] + _occurrences(target_lemma)[targets]
    dice = 2 * _occurrences(lemmas)[:count] / apart

    parent, target_parent = source.forest.parent, target.forest.parent
    above = parent[sources]
    heads_agree = (
        np.where(above < 0, -1, np.where(anchor < 0, -2, anchor)[above]) == target_parent[targets]
    )
    dependents_agree = np.isin(
        _paired(sources, targets), _paired(parent[linked], target_parent[anchor[linked]])
    )
    padded = np.append(anchor, -9)
    neighbours = 1 * (padded[sources - 1] == targets - 1) + (padded[sources + 1] == targets + 1)
    # Parts of speech are alike if the links say so. Their names play no part.
    pos, target_pos = (_numbered(side, pl.col("pos").fill_null("")) for side in (source, target))
    _, tags = number_keys(_paired(pos[left], target_pos[right]))
    tag_links = np.bincount(tags[count:], minlength=len(tags))[tags[:count]]
    alike = tag_links > 0.15 * _occurrences(pos)[sources]

    around = _BY_DEPENDENTS * dependents_agree + _BY_NEIGHBOURS * (neighbours + heads_agree)
    return dice * (1 + heads_agree) * (1 + alike) / 2 + alike * around


def _numbered(side: Treebank, text: pl.Expr) -> IntArray:
    """For each row, a small number that is equal where the text is."""
    return ranked(side.nodes.select(text).to_series())[1]


def _paired(one: IntArray, other: IntArray) -> IntArray:
    return (one.astype(np.int64) << 32) + other


def _occurrences(numbers: npt.NDArray[np.integer]) -> IntArray:
    return np.bincount(numbers)[numbers]
