"""The aligner of Graham et al. 2009, section 4.1.1.

The lemmas of each tree, in depth-first order, go to a word aligner in both directions, and the
links on which the two agree are kept. The word aligner is IBM Model 1 and then an HMM. The two
directions share their counts, so that each learns only from links that the other finds too.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.alignment.grids import Floats, Grid, Layout, Numbers, lay_out
from rulestore.alignment.grouping import total_by
from rulestore.alignment.knowledge import Knowledge
from rulestore.alignment.posteriors import Posteriors
from rulestore.alignment.word_pairs import WordIndex, WordPairs
from rulestore.runtime.parallel import in_parallel
from rulestore.structures import IntArray, Pairs

_MODEL_1_ROUNDS = 4
ROUNDS = _MODEL_1_ROUNDS + 5

_NULL_PROBABILITY = 0.2
_LONGEST_JUMP = 8
#: The weights of the longest jumps depend on a grid's width, so grids fit their pairs closely.
_LAYOUT = Layout(
    depth_first=True,
    coarseness=12,
    least_fineness=2,
    least_cells=0,
    most_cells=150_000,
    lone_cells=np.inf,
)
_SMOOTHING = 1e-3
_DICTIONARY_COUNT = 3.0
_NEGLIGIBLE = 1e-5
#: How much a link's confidence falls if its two words mostly have other partners.
_DICE_POWER = 0.15


class _Expectations(NamedTuple):
    #: (pairs, generated words, generating words)
    links: Floats
    #: (jump lengths,): the expected number of jumps of each.
    jumps: Floats


def statistical_links(
    pairs: Pairs, dictionary: pl.DataFrame | None, known: Knowledge, advance: Callable[[], None]
) -> Posteriors:
    grids = lay_out(pairs, np.arange(len(pairs)), _LAYOUT)
    word_pairs = WordPairs(pairs, grids, dictionary, known)
    given = word_pairs.known_links + _DICTIONARY_COUNT * word_pairs.listed
    to_source = _Direction(word_pairs.source, word_pairs.target_word, given)
    to_target = _Direction(word_pairs.target, word_pairs.source_word, given)

    def expect(grid: Grid, round_number: int) -> tuple[Posteriors, Floats, Floats]:
        # The HMM multiplies matrices, which wants the nodes to vary fastest.
        cells = np.ascontiguousarray(word_pairs.cells[grid])
        ordered = round_number >= _MODEL_1_ROUNDS and not grid.is_huge
        masks = grid.source_mask.copy("C"), grid.target_mask.copy("C")
        one = to_source.expect(cells, grid.source, *masks, ordered)
        other = to_target.expect(cells.transpose(0, 2, 1), grid.target, *masks[::-1], ordered)
        agreed = one.links * other.links.transpose(0, 2, 1)
        agreed = agreed if ordered else np.sqrt(agreed)
        if round_number == ROUNDS - 1:
            kept = _likeliest(one.links) * _likeliest(other.links).transpose(0, 2, 1)
        else:
            kept = (agreed > _NEGLIGIBLE).astype(np.float32)
        return Posteriors.of(grid, cells, agreed * kept), one.jumps, other.jumps

    for round_number in range(ROUNDS):
        counts = given.astype(np.float64)
        parts, source_jumps, target_jumps = zip(
            *in_parallel(partial(expect, round_number=round_number), grids), strict=True
        )
        for part in parts:
            np.add.at(counts, part.word_pair, part.probability.astype(np.float64))
        to_source.learn(counts.astype(np.float32), np.sum(source_jumps, axis=0))
        to_target.learn(counts.astype(np.float32), np.sum(target_jumps, axis=0))
        advance()
    links = Posteriors.concat(parts)
    # Each link was evidence for itself, so the model is far too sure of unusual word pairs.
    seen = np.maximum(counts[links.word_pair], 1)
    uses = (
        index.frequencies[index.of_node[rows]]
        for index, rows in zip((word_pairs.source, word_pairs.target), links.rows, strict=True)
    )
    dice = np.minimum(2 * seen / sum(uses), 1)
    trust = seen / (seen + 1) * dice**_DICE_POWER
    return links._replace(probability=(links.probability * trust).astype(np.float32))


def _likeliest(links: Floats) -> Floats:
    """1 for each word's likeliest link, unless no link at all is likelier."""
    best = links.argmax(2)[:, :, None] == np.arange(links.shape[2])
    return np.asarray(best & (links > 1 - links.sum(2, keepdims=True)), np.float32)


class _Direction:
    """A model that generates the words of one side from those of the other."""

    def __init__(self, generated: WordIndex, generating_word: Numbers, given: Floats) -> None:
        self._generating_word = generating_word
        self._size = len(generated)
        counts = generated.frequencies
        self._from_null = (counts / counts[1:].sum())[generated.of_node].astype(np.float32)
        self._translation = np.float32(1 / self._size) + given / (1 + given)  # (word pairs,)
        lengths = np.arange(-_LONGEST_JUMP, _LONGEST_JUMP + 1)
        self._initial_jumps = self._jumps = (0.6 ** np.abs(lengths - 1.0)).astype(np.float32)

    def learn(self, counts: Floats, jumps: Floats) -> None:
        totals = total_by(self._generating_word, counts)[self._generating_word]
        self._translation = (counts + _SMOOTHING) / (totals + _SMOOTHING * self._size)
        self._jumps = jumps + 10 * self._initial_jumps

    def expect(
        self, cells: Numbers, rows: IntArray, mask: Floats, other_mask: Floats, ordered: bool
    ) -> _Expectations:
        emitted = (
            (1 - _NULL_PROBABILITY)
            * self._translation[cells]
            * mask[:, :, None]
            * other_mask[:, None]
        )
        unlinked = np.where(mask > 0, _NULL_PROBABILITY * self._from_null[rows], 1)[:, :, None]
        if ordered:
            return self._forward_backward(
                np.asarray(emitted, np.float32), unlinked.astype(np.float32), other_mask
            )
        emitted /= other_mask.sum(1)[:, None, None]
        links = emitted / (emitted.sum(2, keepdims=True) + unlinked)
        return _Expectations(links.astype(np.float32), np.zeros_like(self._jumps))

    def _forward_backward(self, emitted: Floats, unlinked: Floats, mask: Floats) -> _Expectations:
        """The state is the place last linked to. An unlinked word leaves it as it is."""
        pairs, steps, width = emitted.shape
        places = np.arange(width)
        lengths = (places - places[:, None]).clip(-_LONGEST_JUMP, _LONGEST_JUMP) + _LONGEST_JUMP
        # The two classes of longest jumps each share their weight among several lengths.
        shares = np.where(lengths % (2 * _LONGEST_JUMP) == 0, 1 / width**0.5, 1)
        jump = (self._jumps[lengths] * shares).astype(np.float32)  # (width, width)
        reachable = mask @ jump.T
        state = mask * jump[0]  # (pairs, width)
        state /= state.sum(1, keepdims=True)
        leaving, arriving = np.empty((2, steps, pairs, width), np.float32)
        scales = np.empty((steps, pairs, 1), np.float32)
        for step in range(steps):
            leaving[step] = state / reachable
            arriving[step] = (leaving[step] @ jump if step else state) * emitted[:, step]
            state = arriving[step] + state * unlinked[:, step]
            scales[step] = state.sum(1, keepdims=True)
            state /= scales[step]
        ahead = np.ones((pairs, width), np.float32)
        taken = np.zeros_like(jump)
        for step in reversed(range(steps)):
            ahead /= scales[step]
            arriving[step] *= ahead
            landing = ahead * emitted[:, step]
            if step:
                taken += leaving[step].T @ landing
            ahead = landing @ jump.T / reachable + ahead * unlinked[:, step]
        jumps = total_by(lengths.ravel(), (taken * jump).ravel(), len(self._jumps))
        return _Expectations(arriving.transpose(1, 0, 2), jumps)
