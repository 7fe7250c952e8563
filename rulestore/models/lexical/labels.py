"""Numbers for the words, relations and phrases of one batch, so that arrays can hold them."""

import math
from typing import Generic, TypeVar

import numpy as np

from rulestore.models import Keys, NgramModel, key_of
from rulestore.models.extractor import tag_key
from rulestore.models.lexical.wordings import Extra
from rulestore.models.vocabulary import Vocabulary
from rulestore.models.words import TargetWord
from rulestore.structures import IntArray
from rulestore.structures.word_classes import SEPARATORS, is_article

_Item = TypeVar("_Item")

# The columns of `Labels.columns`.
FORM_KEY, LEMMA_KEY, TAG_KEY, POS_KEY, IS_ARTICLE, IS_SEPARATOR = range(6)
_MOST_ARTICLES = 100


def predeterminers(vocabulary: Vocabulary, string_model: NgramModel) -> Keys:
    """The forms that are tagged as articles and often precede one, as "all" does.

    One that is called definite or indefinite is an article all the same.
    """
    columns = vocabulary.columns
    articles = np.unique(columns[columns[:, IS_ARTICLE] > 0, FORM_KEY])[:_MOST_ARTICLES].tolist()

    def chance(*context: int) -> float:
        return sum(math.exp(string_model.score(each, context)) for each in articles)

    is_marked = vocabulary.words["features"].str.contains("Definite", literal=True).to_numpy()
    unmarked, least = np.setdiff1d(articles, columns[is_marked, FORM_KEY]), 2 * chance()
    return np.array([each for each in unmarked.tolist() if chance(each) > least], np.int64)


class Numbering(Generic[_Item]):
    def __init__(self) -> None:
        self.items: list[_Item] = []
        self._numbers: dict[_Item, int] = {}

    def __call__(self, item: _Item) -> int:
        number = self._numbers.setdefault(item, len(self.items))
        if number == len(self.items):
            self.items.append(item)
        return number


class Labels:
    """A word of the vocabulary has its row there as its number. Any other comes after those."""

    def __init__(self, vocabulary: Vocabulary, predeterminers: Keys) -> None:
        """The words with the forms of `predeterminers` count as no articles."""
        self._predeterminers = predeterminers
        self.vocabulary, self._known = vocabulary, len(vocabulary.words)
        self._others, self._relations = Numbering[TargetWord](), Numbering[str]()
        self._columns = np.zeros((0, 6), np.int64)
        #: A phrase is the extras of a core or of an insertion. The first has none.
        self.phrase = Numbering[tuple[Extra, ...]]()
        self.phrase(())

    def number(self, word: TargetWord) -> int:
        return self._known + self._others(word)

    def word(self, number: int) -> TargetWord:
        if number < self._known:
            return self.vocabulary.word(number)
        return self._others.items[number - self._known]

    def relation_number(self, relation: str | None) -> int:
        return -1 if relation is None else self._relations(relation)

    def relation(self, number: int) -> str | None:
        return None if number < 0 else self._relations.items[number]

    def columns(self, numbers: IntArray) -> Keys:
        """(words, 6): what the models see of each, and whether it may stand twice in a row."""
        new = [
            (
                *(word.form_key, word.lemma_key, tag_key(word.pos, word.features)),
                *(key_of(word.pos or ""), is_article(word.pos, word.features)),
                word.form in SEPARATORS,
            )
            for word in self._others.items[len(self._columns) :]
        ]
        self._columns = np.concatenate([self._columns, np.array(new, np.int64).reshape(-1, 6)])
        found = self.vocabulary.columns[np.minimum(numbers, self._known - 1)]
        others = np.flatnonzero(numbers >= self._known)
        found[others] = self._columns[numbers[others] - self._known]
        found[np.isin(found[:, FORM_KEY], self._predeterminers), IS_ARTICLE] = False
        return found

    def distinct_columns(self, numbers: IntArray) -> tuple[Keys, IntArray]:
        """The `columns` of the distinct words, and each word's row there."""
        is_used = np.bincount(numbers) > 0
        return self.columns(np.flatnonzero(is_used)), (np.cumsum(is_used) - 1)[numbers]

    def phrase_table(self) -> tuple[IntArray, IntArray]:
        """(extras, 4): the fields of all phrases' extras, as numbers; and each one's bounds."""
        rows = [
            (
                self.number(extra.word),
                extra.before,
                extra.role,
                self.relation_number(extra.relation),
            )
            for phrase in self.phrase.items
            for extra in phrase
        ]
        return np.array(rows, np.int64).reshape(-1, 4), np.cumsum([0, *map(len, self.phrase.items)])
