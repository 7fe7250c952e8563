"""Links between a function word and a word with dependents, which need firm evidence."""

import numpy as np

from rulestore.alignment.cooccurrence import Cooccurrence
from rulestore.alignment.grouping import total_by
from rulestore.alignment.posteriors import Posteriors
from rulestore.alignment.word_pairs import WordPairs
from rulestore.structures import Pairs

#: A leaf is taken for a function word if its lemma has this many uses, and this share of its side.
_COMMON_USES, _COMMON_SHARE = 20, 0.005
#: The share of a word's uses that makes another its usual partner.
_USUAL_PARTNER = 0.3
#: Covariance must bear out this share of the links, and so many more.
_BORNE_OUT, _BY_CHANCE = 0.5, 2


def without_false_switches(
    posteriors: Posteriors, pairs: Pairs, word_pairs: WordPairs, cooccurrence: Cooccurrence
) -> Posteriors:
    """Keep such a link only if one of its words usually has the other as its partner.

    A false one passes for a head switch, and spoils the rules around it. Any word meets a function
    word often, so its taking one as a partner counts only if they meet more than by chance.
    """
    pair = posteriors.word_pair
    known = word_pairs.known_links[pair]
    links = known + total_by(pair, posteriors.probability)[pair]  # (links,)
    is_borne_out = known + cooccurrence.covariance[pair] >= _BORNE_OUT * links + _BY_CHANCE
    is_leaf, is_common, is_usual = [], [], []
    for side, index, rows in (
        (pairs.source, word_pairs.source, posteriors.source),
        (pairs.target, word_pairs.target, posteriors.target),
    ):
        uses = index.frequencies[index.of_node[rows]]
        is_leaf.append(side.forest.child_counts[rows] == 0)
        is_common.append(uses > max(_COMMON_USES, _COMMON_SHARE * index.frequencies[1:].sum()))
        is_usual.append(links >= _USUAL_PARTNER * uses)
    is_false = np.zeros(len(pair), bool)
    for low, high in (0, 1), (1, 0):
        is_firm = is_usual[low] | (is_usual[high] & is_borne_out)
        is_false |= is_leaf[low] & is_common[low] & ~is_leaf[high] & ~is_firm
    return posteriors.take(~is_false | (word_pairs.listed[pair] > 0))
