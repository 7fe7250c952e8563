"""Defaults: the features that a part of speech or a word mostly has, on the target side.

They are guesses and translate nothing. Given first, they leave no rule a gain from guessing.
"""

from collections import Counter, defaultdict

from rulestore.open_rules.rules import Mention
from rulestore.structures import Features, Pairs, read_bundle

#: Nodes with the same attributes, as finite verbs have, get a default at this share of all.
_LEAST_SHARE = 0.1


def learn_defaults(pairs: Pairs, gain: int, ignored: set[str]) -> list[Mention]:
    """Those of the parts of speech, then those of the words for which they save `gain` errors."""
    nodes = pairs.target.nodes.select("lemma", "pos", "features").with_row_index()
    unlinked = Counter(
        nodes.filter(~nodes["index"].is_in(pairs.link_rows[1]))["lemma", "pos"].rows()
    )
    counted = nodes.group_by("lemma", "pos", "features").len().sort("lemma", "pos", "features")
    classes = defaultdict[str | None, Counter[Features]](Counter)
    words = defaultdict[tuple[str, str | None], Counter[Features]](Counter)
    for lemma, pos, text, count in counted.iter_rows():
        features = tuple(each for each in read_bundle(text) if each[0] not in ignored)
        classes[pos][features] += count
        words[lemma, pos][features] += count

    usual = {pos: _usual(bundles) for pos, bundles in classes.items()}
    defaults = [
        Mention(None, pos, features)
        for pos in sorted(classes, key=lambda pos: -classes[pos].total())
        if any(usual[pos])
        for features in usual[pos]
    ]
    for (lemma, pos), bundles in sorted(words.items(), key=lambda word: -word[1].total()):
        own = _usual(bundles)
        saved = _errors(bundles, usual[pos][0]) - _errors(bundles, own[0])
        # A word that a rule inserts has nothing else to take its part of speech from.
        if saved + unlinked[lemma, pos] * (pos is not None) >= gain:
            defaults += (Mention(lemma, pos, features) for features in own)
    return defaults


def _usual(bundles: Counter[Features]) -> list[Features]:
    """For each common set of attributes, commonest first, the commonest value of each."""
    kinds = defaultdict[tuple[str, ...], Counter[Features]](Counter)
    for features, count in bundles.items():
        kinds[tuple(name for name, _ in features)][features] = count
    found: list[dict[str, str]] = []
    for names, kind in sorted(kinds.items(), key=lambda kind: -kind[1].total()):
        # An attribute that only some have, on top of those of a default, would be a wild guess.
        only_adds = any(each and each.keys() <= set(names) for each in found)
        if not found or (kind.total() >= _LEAST_SHARE * bundles.total() and not only_adds):
            values: Counter[tuple[str, str]] = Counter()
            for features, count in kind.items():
                values.update(dict.fromkeys(features, count))
            found.append(dict(sorted(values, key=values.__getitem__)))
    return [tuple(sorted(each.items())) for each in found]


def _errors(bundles: Counter[Features], guess: Features) -> int:
    return sum(len(set(features) ^ set(guess)) * count for features, count in bundles.items())
