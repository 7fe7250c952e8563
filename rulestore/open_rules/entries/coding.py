"""A store's nodes as arrays of numbers, in either direction."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from rulestore.open_rules.matching import Column, Field, Matcher, members, occurrences
from rulestore.open_rules.rules import TransferRule
from rulestore.packing import SIDES
from rulestore.store import Reader
from rulestore.structures import MAX_NODES, BoolArray, IntArray

#: The row of a missing head or partner.
NO_ROW = -1


class Symbols:
    """Numbers the texts of a store from 1, in code-point order. 0 stands for none."""

    def __init__(self, store: Reader) -> None:
        words = store.frame(
            "SELECT word_id, lemma, pos, bundle_id, form, token, token_size FROM words "
            "ORDER BY word_id"
        )
        self._written = words["form", "lemma", "token", "token_size"]
        relations = store.frame("SELECT relation_id, relation FROM relations")
        features = store.frame(
            "SELECT bundle_id, attribute, value FROM bundle_features ORDER BY ALL"
        )
        every = [*words["lemma", "pos"], relations["relation"], *features["attribute", "value"]]
        self._sorted = pl.concat(every).drop_nulls().unique().sort()
        self.texts: list[str] = ["", *self._sorted]
        self.has_letters = np.r_[False, self._sorted.str.contains(r"\p{L}").to_numpy()]

        def by_id(ids: pl.Series, values: IntArray) -> IntArray:
            table = np.zeros(int(ids.to_numpy().max(initial=0)) + 1, np.int64)
            table[ids.to_numpy()] = values
            return table

        self._row_of_word = by_id(words["word_id"], np.arange(words.height))
        self.lemma_of_word = by_id(words["word_id"], self._codes(words["lemma"]))
        self.pos_of_word = by_id(words["word_id"], self._codes(words["pos"]))
        self.bundle_of_word = by_id(words["word_id"], words["bundle_id"].to_numpy())
        is_cited = pl.col("form").str.to_lowercase().eq_missing(pl.col("lemma").str.to_lowercase())
        self.is_citation_form = (
            by_id(words["word_id"], self._written.select(is_cited)[:, 0].to_numpy()) > 0
        )
        self.relation_of_id = by_id(relations["relation_id"], self._codes(relations["relation"]))
        #: Three arrays of (features of all bundles,), sorted by bundle.
        self.bundles: IntArray = features["bundle_id"].to_numpy().astype(np.int64)
        self.attributes, self.values = (
            self._codes(features[name]) for name in ("attribute", "value")
        )
        #: Where each bundle's features start in those, and the last one's end.
        self.bundle_starts = np.searchsorted(self.bundles, np.arange(self.bundle_of_word.max() + 2))

    def code(self, text: str) -> int | None:
        place = bisect_left(self.texts, text, 1)
        return place if self.texts[place : place + 1] == [text] else None

    def values_of(self, attribute: str, words: IntArray) -> IntArray:
        """Each word's value of one feature, or 0."""
        by_bundle = np.zeros(len(self.bundle_starts), np.int64)
        own = self.attributes == self.code(attribute)
        by_bundle[self.bundles[own]] = self.values[own]
        return by_bundle[self.bundle_of_word[words]]

    def written(self, words: IntArray) -> list[tuple[Any, ...]]:
        """The form and lemma of each, and any multiword token that it starts, with its size."""
        return self._written[self._row_of_word[words]].rows()

    def _codes(self, texts: pl.Series) -> IntArray:
        codes = self._sorted.search_sorted(texts.fill_null("")).to_numpy().astype(np.int64) + 1
        return np.where(texts.is_null().to_numpy(), 0, codes)


@dataclass(frozen=True, eq=False)
class CodedSide:
    """Each array is (nodes,). Heads and partners are rows."""

    symbols: Symbols
    #: `packed_rule_id * MAX_NODES + node`, ascending.
    place: IntArray
    head: IntArray
    partner: IntArray
    relation: IntArray
    lemma: IntArray
    pos: IntArray
    word: IntArray
    space_after: BoolArray

    def __len__(self) -> int:
        return len(self.place)

    def rows_of_pair(self, packed_rule_id: int) -> range:
        bounds = np.searchsorted(
            self.place, np.array([packed_rule_id, packed_rule_id + 1]) * MAX_NODES
        )
        return range(*bounds.tolist())

    def features(self, rows: IntArray) -> tuple[IntArray, IntArray, IntArray]:
        """For each feature of each of these rows: its place in `rows`, its attribute and value."""
        bundles = self.symbols.bundle_of_word[self.word[rows]]
        which, places = members(self.symbols.bundle_starts, bundles)
        return which, self.symbols.attributes[places], self.symbols.values[places]

    def has_features(self, rows: IntArray, attributes: IntArray, values: IntArray) -> BoolArray:
        """Whether each row has the feature that stands at its place."""
        symbols, size = self.symbols, len(self.symbols.texts)
        listed = np.append(symbols.bundles * size + symbols.attributes, np.iinfo(np.int64).max)
        wanted = symbols.bundle_of_word[self.word[rows]] * size + attributes
        places = np.searchsorted(listed, wanted)
        return np.logical_and(
            listed[places] == wanted, np.append(symbols.values, 0)[places] == values
        )

    def features_of(self, row: int) -> set[tuple[str, str]]:
        _, *codes = self.features(np.array([row]))
        return {(self.symbols.texts[a], self.symbols.texts[v]) for a, v in zip(*codes, strict=True)}

    @cached_property
    def pair(self) -> IntArray:
        return self.place // MAX_NODES

    @cached_property
    def matcher(self) -> Matcher:
        # It holds the arrays and not the side, so that no cycle keeps them in memory.
        fields = {Field.LEMMA: self.lemma, Field.POS: self.pos, Field.RELATION: self.relation}
        symbols, word = self.symbols, self.word

        def column(name: Column) -> IntArray:
            return fields[name] if isinstance(name, Field) else symbols.values_of(name, word)

        return Matcher(self.head, self.pair, column, symbols.code)

    def is_replaced(self, rows: IntArray, target: "CodedSide") -> BoolArray:
        """Whether each one's head has a partner with an unlinked dependent by the same relation.

        A word with no link is then not lost. It has only failed to be linked.
        """
        heads = self.partner[self.head[rows]]
        which, others = target.matcher.dependents(np.maximum(heads, 0))
        is_like = (target.partner[others] < 0) & (
            target.relation[others] == self.relation[rows[which]]
        )
        return (np.bincount(which[is_like], minlength=len(rows)) > 0) & (heads >= 0)

    def occurrences(
        self, rule: TransferRule, lefts: IntArray, target: "CodedSide"
    ) -> tuple[IntArray, IntArray]:
        return occurrences(rule, lefts, target.matcher, (self.partner, target.partner))


#: The source side and the target side of some pairs.
Sides = tuple[CodedSide, CodedSide]


def read_sides(store: Reader, symbols: Symbols, chosen: str, reverse: bool) -> Sides:
    """The pairs that pass a SQL condition on `packed_rule_id`."""
    columns = "packed_rule_id, node, coalesce(head, -1), relation_id, word_id, space_after"
    rows = store.frame(
        f"SELECT {columns}, -2 FROM source_nodes WHERE {chosen} UNION ALL "
        f"SELECT {columns}, if(linked, variable, -1) FROM target_nodes WHERE {chosen}"
    )
    pair, node, head, relation, word, space_after, partner = (each.to_numpy() for each in rows)
    pair = pair.astype(np.int64)
    place = pair * MAX_NODES + node
    sides = []
    for side in SIDES:
        own = np.flatnonzero((partner == -2) == (side == "source"))
        own = own[np.argsort(place[own], kind="stable")]
        words = word[own]
        sides.append(
            CodedSide(
                symbols,
                place[own],
                np.where(head[own] < 0, NO_ROW, np.arange(len(own)) - node[own] + head[own]),
                np.full(len(own), NO_ROW),
                symbols.relation_of_id[relation[own]],
                symbols.lemma_of_word[words],
                symbols.pos_of_word[words],
                words,
                space_after[own],
            )
        )
    source, target = sides
    linked = np.flatnonzero(partner[own] >= 0)
    target.partner[linked] = np.searchsorted(source.place, (place - node + partner)[own[linked]])
    source.partner[target.partner[linked]] = linked
    return (target, source) if reverse else (source, target)
