"""What the two language models are made from: windows of words, or a user's ARPA file."""

import math

import numpy as np

from rulestore.formats.arpa import LEAST_LOG10, read_arpa
from rulestore.models import ABSENT, END, START, Keys, NgramModel, key_of, mix, pick
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.ngrams import UNKNOWN
from rulestore.runtime.files import StrPath
from rulestore.structures import IntArray

_SYMBOLS = {"<s>": START, "</s>": END, "<S>": START, "</S>": END}


def dependency_windows(extractor: FeatureExtractor) -> Keys:
    """(windows, 3): each lemma with its parent and grandparent, and an end under each leaf."""
    parent = extractor.above(extractor.lemma)
    words = np.column_stack([extractor.lemma, parent, pick(parent, extractor.parent)])
    leaves = words[extractor.forest.child_counts == 0]
    return np.concatenate([words, np.column_stack([np.full(len(leaves), END), leaves[:, :2]])])


def string_windows(words: Keys, sizes: IntArray, order: int) -> Keys:
    """(windows, order): each word, and each sentence's end, with the words before it."""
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


def read_string_model(path: StrPath, encoding: str | None = None) -> NgramModel:
    """From an ARPA file. Letter case is folded. Of n-grams that then agree, the likeliest stays."""
    read = read_arpa(path, encoding, lambda word: _SYMBOLS.get(word) or key_of(word.lower()))
    sections = [(mix(*words.T[::-1]), values) for words, values in read]
    keys, values = (np.concatenate(parts) for parts in zip(*sections, strict=True))

    by_probability = np.argsort(-values[:, 0], kind="stable")
    keys, first = np.unique(keys[by_probability], return_index=True)
    values = values[by_probability[first]]
    unigrams = sections[0][1][:, 0]
    rarest = unigrams[unigrams > LEAST_LOG10].min(initial=0)
    unknown = values[keys == UNKNOWN, 0].max(initial=LEAST_LOG10)
    values = np.vstack([values, [unknown if unknown > LEAST_LOG10 else rarest - 1, 0]])
    return NgramModel(len(sections), keys, (values * math.log(10)).astype(np.float32))
