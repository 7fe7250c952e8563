"""Whole translations of a batch's sentences, as the words that they are made of."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rulestore.hypergraphs import NONE, Yields
from rulestore.hypergraphs.hypergraph import INSERTED, ORIGIN, WORD
from rulestore.models import Keys
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.lexical.labels import FORM_KEY, IS_ARTICLE, IS_SEPARATOR, Labels
from rulestore.models.sentence_models import Outputs, SentenceModels
from rulestore.structures import BoolArray, IntArray


@dataclass(frozen=True, eq=False)
class Listed:
    source: FeatureExtractor
    labels: Labels
    #: Those of the whole batch, which `yields` has rows of.
    symbols: Keys
    yields: Yields
    networks: SentenceModels | None = None

    def column(self, number: int) -> IntArray:
        """That of each word's symbol."""
        return self.symbols[:, number][self.yields.symbol]

    @cached_property
    def output_of(self) -> IntArray:
        return np.repeat(np.arange(len(self.yields.sizes)), self.yields.sizes)

    @cached_property
    def words(self) -> tuple[Keys, IntArray]:
        return self.labels.distinct_columns(self.column(WORD))

    @cached_property
    def inserted(self) -> BoolArray:
        return self.column(INSERTED) > 0

    @cached_property
    def outputs(self) -> Outputs:
        table, word = self.words
        sizes = self.yields.sizes
        return Outputs(self.source, table[:, :4], word, self.column(ORIGIN), self.inserted, sizes)

    @cached_property
    def doubled(self) -> BoolArray:
        """One of each two articles in a row or under one head, of each two commas in a row, and
        of an inserted word and its like beside it. An inserted word goes before any other."""
        (table, word), output, inserted = self.words, self.output_of, self.inserted
        form, article = table[:, FORM_KEY][word], (table[:, IS_ARTICLE] > 0)[word]
        alike = np.flatnonzero((form[1:] == form[:-1]) | (article[1:] & article[:-1]))
        alike = alike[output[alike] == output[alike + 1]]
        is_weak = article[alike] & article[alike + 1] | (table[word[alike], IS_SEPARATOR] > 0)
        alike = alike[is_weak | inserted[alike] | inserted[alike + 1]]

        articles = np.flatnonzero(article & (self.yields.head != NONE))
        heads = (output[articles] << 32) + self.yields.head[articles]
        order = np.argsort(heads, kind="stable")
        shared = np.flatnonzero(np.diff(heads[order]) == 0)
        one = np.append(alike, articles[order[shared]])
        other = np.append(alike + 1, articles[order[shared + 1]])
        doubled = np.zeros(len(word), bool)
        doubled[np.where(inserted[one] & ~inserted[other], one, other)] = True
        return doubled

    def without_doubles(self) -> "Listed":
        """What hung from a word that goes hangs from that one's head."""
        if not self.doubled.any():
            return self
        (symbol, edge, head, sizes), kept = self.yields, ~self.doubled
        starts = (np.cumsum(sizes) - sizes)[self.output_of]
        above = np.where(head == NONE, NONE, head + starts)
        while (lost := (above != NONE) & ~kept[above]).any():
            above[lost] = above[above[lost]]
        before: IntArray = np.cumsum(kept) - kept
        head = np.where(above == NONE, NONE, before[above] - before[starts])
        sizes = np.bincount(self.output_of[kept], minlength=len(sizes))
        fewer = Yields(symbol[kept], edge[kept], head[kept], sizes)
        return Listed(self.source, self.labels, self.symbols, fewer).without_doubles()
