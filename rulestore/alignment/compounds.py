"""One word against two, as Hausboot against house boat: which of the two gets the link."""

import numpy as np

from rulestore.alignment.posteriors import Posteriors
from rulestore.alignment.word_pairs import WordPairs
from rulestore.structures import Pairs

#: A head is taken for a part of the translation if the model gives it this much of the link.
_LEAST_SHARE = 0.02
#: A compound is at least so many Latin letters longer than its modifier's translation.
_LONGER_BY = 3


def link_heads(
    links: Posteriors, candidates: Posteriors, pairs: Pairs, word_pairs: WordPairs
) -> Posteriors:
    """Move a compound's link from a bare modifier to the head beside it, if that has none.

    Stems and spelling favour the part that comes first, but the head is what the rest of the
    sentence hangs on. The link's confidence is then that of either part's being right.
    """
    candidates = candidates.take(candidates.probability >= _LEAST_SHARE)
    lengths = [
        np.array([len(word) for word in index.romanized])[index.of_node]  # (nodes + 1,)
        for index in (word_pairs.source, word_pairs.target)
    ]
    for side, other, forest in (0, 1, pairs.source.forest), (1, 0, pairs.target.forest):
        link_of = np.full(len(lengths[other]), -1)
        link_of[links.rows[other]] = np.arange(len(links.source))
        rivals = candidates.take(link_of[candidates.rows[other]] >= 0)
        head, compound = rivals.rows[side], rivals.rows[other]
        modifier = links.rows[side][link_of[compound]]
        rivals = rivals.take(
            (forest.parent[modifier] == head)
            & (np.abs(modifier - head) == 1)
            & (forest.child_counts[modifier] == 0)
            & (lengths[other][compound] >= lengths[side][modifier] + _LONGER_BY)
            & ~np.isin(head, links.rows[side])
        ).one_to_one(0)
        replaced = link_of[rivals.rows[other]]
        moved = rivals._replace(probability=rivals.probability + links.probability[replaced])
        kept = links.take(np.delete(np.arange(len(links.source)), replaced))
        links = Posteriors.concat([kept, moved])
    return links
