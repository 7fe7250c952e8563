"""The aligner of Lavoie et al. 2001, section 4.1: the costs for the search in `tree_search`."""

from collections.abc import Callable

import numpy as np
import polars as pl

from rulestore.alignment.grids import Array, Floats, Grid, column_sums, lay_out, padded, row_sums
from rulestore.alignment.grouping import total_by
from rulestore.alignment.knowledge import Knowledge, Labels
from rulestore.alignment.labels import LabelTable
from rulestore.alignment.posteriors import Posteriors, sinkhorn
from rulestore.alignment.statistical import ROUNDS as STATISTICAL_ROUNDS
from rulestore.alignment.statistical import statistical_links
from rulestore.alignment.word_pairs import WordPairs
from rulestore.runtime.parallel import in_parallel
from rulestore.structures import Pairs

ROUNDS = STATISTICAL_ROUNDS + 1

_UNLINKED_NODE = 60
_NOT_IN_DICTIONARY = 85
#: Parts of speech cost nothing if they go together e^2 times as often as by chance, and this much
#: more for each factor of e less.
_POS_STEP = 15
_OTHER_RELATION = 8
_MOVED = 40
_BEAM = 16
#: A link that saves this much more than a rival is taken to be e times as likely.
_TEMPERATURE = 12
#: The part of a link's confidence that rests on the statistical aligner's finding it too.
_SECOND_OPINION = 0.3


def least_cost_links(
    pairs: Pairs, dictionary: pl.DataFrame | None, known: Knowledge, advance: Callable[[], None]
) -> Posteriors:
    # Numba is slow to import, and only this method needs it.
    from rulestore.alignment.tree_search import least_cost_mapping

    grids = lay_out(pairs, np.arange(len(pairs)))
    extracted = statistical_links(pairs, dictionary, known, advance)
    word_pairs = WordPairs(pairs, grids, dictionary, known)
    listed = _baseline_dictionary(word_pairs, extracted)
    pos = _pos_table(pairs, word_pairs, listed, known)
    relations = pl.concat([pairs.source.nodes["relation"], pairs.target.nodes["relation"]])
    source_relations, target_relations = np.split(
        relations.rank("dense").to_numpy(), [pairs.source.nodes.height]
    )
    source_heads, target_heads = (
        padded(side.nodes["head"].to_numpy(), np.int32, -1) for side in (pairs.source, pairs.target)
    )

    def search(grid: Grid) -> Posteriors:
        entries = listed[word_pairs.cells[grid]]  # (pairs, sources, targets)
        costs = _NOT_IN_DICTIONARY * (1 - entries)
        costs += _POS_STEP * (2 - pos.log_ratios(grid)).clip(0, 4)
        costs += _OTHER_RELATION * np.not_equal(*grid.spread(source_relations, target_relations))
        savings = (2 * _UNLINKED_NODE - costs).round().astype(np.int32)
        links = np.zeros(costs.shape, np.float32)
        for pair, (source, target) in enumerate(zip(grid.source, grid.target, strict=True)):
            source, target = source[source >= 0], target[target >= 0]
            partners = least_cost_mapping(
                savings[pair, : len(source), : len(target)].copy(),
                source_heads[source],
                target_heads[target],
                _MOVED,
                _BEAM,
            )
            linked = np.flatnonzero(partners >= 0)
            links[pair, linked, partners[linked]] = 1
        heads = source_heads[grid.source], target_heads[grid.target]
        links *= _posteriors(savings, links, *heads, grid.mask())
        return Posteriors.of(grid, word_pairs.cells[grid], links)

    found = Posteriors.concat(in_parallel(search, grids))
    advance()
    seconded = np.zeros(pairs.source.nodes.height, np.float32)
    both = np.isin(extracted.source << 32 | extracted.target, found.source << 32 | found.target)
    seconded[extracted.source[both]] = extracted.probability[both]
    doubt = _SECOND_OPINION * (1 - seconded[found.source])
    return found._replace(probability=found.probability * (1 - doubt))


def _posteriors(
    savings: Array, links: Floats, source_heads: Array, target_heads: Array, mask: Floats
) -> Floats:
    """For each cell, from what it would save if the nodes around it kept their links."""
    pair, source, target = np.nonzero(links)
    partners = np.full((len(links), links.shape[1] + 1), -2)  # (pairs, sources + 1)
    partners[pair, source], partners[:, -1] = target, -1
    above = np.take_along_axis(partners, source_heads, 1)
    moved = np.asarray(above[:, :, None] != target_heads[:, None], np.float32)
    heads = source_heads[pair, source], target_heads[pair, target]
    # A link between two heads spares the links between their dependents that cost.
    np.subtract.at(moved, (pair, *heads), (np.minimum(*heads) >= 0).astype(np.float32))
    scores = (savings.astype(np.float32) - _MOVED * moved) / _TEMPERATURE
    return sinkhorn(np.exp(scores.clip(-20, 20)) * mask)


def _baseline_dictionary(word_pairs: WordPairs, extracted: Posteriors) -> Floats:
    """How firmly each word pair is an entry: by the user's word, by statistics, or as one word."""
    source, target = (
        word_pairs.source.of_node[extracted.source],
        word_pairs.target.of_node[extracted.target],
    )
    counts = word_pairs.known_links + word_pairs.look_up(
        source, target, np.ones(len(source)), pl.sum
    )
    totals = [
        total_by(words, counts)[words] for words in (word_pairs.source_word, word_pairs.target_word)
    ]
    # A word pair that was linked only once may owe that to chance.
    repeats = np.maximum(counts - 1, 0)
    firmness = np.sqrt(counts / np.maximum(np.minimum(*totals), 1)) * repeats / (repeats + 1)
    namesakes = np.append(0, word_pairs.target.numbers(word_pairs.source.words))[
        word_pairs.source_word
    ]
    same = (namesakes > 0) & (namesakes == word_pairs.target_word)
    return np.asarray(np.maximum.reduce([firmness, word_pairs.listed, same]), np.float32)


def _pos_table(pairs: Pairs, word_pairs: WordPairs, listed: Floats, known: Knowledge) -> LabelTable:
    """Learned from the reliable links: those that the dictionary makes with no rival."""
    reliable = []
    for grid, cells in word_pairs.cells.items():
        entries = (listed[cells] > 0.5) * grid.mask()
        alone = (row_sums(entries) == 1) & (column_sums(entries) == 1)
        reliable.append(Posteriors.of(grid, cells, entries * alone))
    links = Posteriors.concat(reliable)
    source, target = (Labels.of(side.nodes["pos"]) for side in (pairs.source, pairs.target))
    table = LabelTable(source, target, known["pos"])
    table.learn(links.source, links.target, links.probability)
    return table
