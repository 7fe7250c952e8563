"""A store's nodes as arrays of numbers, in either direction."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from rulestore.packing import SIDES
from rulestore.store import Reader
from rulestore.structures import MAX_NODES, BoolArray, IntArray, ranges

#: The row of a missing head or partner.
NO_ROW = -1


class Symbols:
    """Numbers the texts of a store from 1, in code-point order. 0 stands for none."""

    def __init__(self, store: Reader) -> None:
        words = store.frame("SELECT word_id, lemma, pos, bundle_id FROM words ORDER BY word_id")
        #: In the order of `words`.
        self._written = store.frame(
            "SELECT form, lemma, token, token_size FROM words ORDER BY word_id"
        )
        relations = store.frame("SELECT relation_id, relation FROM relations")
        features = store.frame(
            "SELECT bundle_id, attribute, value FROM bundle_features ORDER BY ALL"
        )
        every = (each for rows in (words, relations, features) for each in rows.select(pl.col(str)))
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
        self.relation_of_id = by_id(relations["relation_id"], self._codes(relations["relation"]))
        #: Three arrays of (features of all bundles,), sorted by bundle.
        self.bundles: IntArray = features["bundle_id"].to_numpy().astype(np.int64)
        self.attributes, self.values = (
            self._codes(features[name]) for name in ("attribute", "value")
        )

    def code(self, text: str) -> int | None:
        place = self._sorted.search_sorted(text) + 1
        return place if self.texts[place : place + 1] == [text] else None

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

    def dependents(self, rows: IntArray) -> tuple[IntArray, IntArray]:
        """For each dependent of each of these rows: its head's place in `rows`, and its own row."""
        which, places = members(self._by_head[0], rows)
        return which, self._by_head[1][places]

    def features(self, rows: IntArray) -> tuple[IntArray, IntArray, IntArray]:
        """For each feature of each of these rows: its place in `rows`, its attribute and value."""
        which, places = members(self.symbols.bundles, self.symbols.bundle_of_word[self.word[rows]])
        return which, self.symbols.attributes[places], self.symbols.values[places]

    def features_of(self, row: int) -> set[tuple[str, str]]:
        _, *codes = self.features(np.array([row]))
        return {(self.symbols.texts[a], self.symbols.texts[v]) for a, v in zip(*codes, strict=True)}

    @cached_property
    def _by_head(self) -> tuple[IntArray, IntArray]:
        order = np.argsort(self.head, kind="stable")
        return self.head[order], order


def members(owners: IntArray, wanted: IntArray) -> tuple[IntArray, IntArray]:
    """For each item whose owner is wanted: that one's place in `wanted`, and its own place."""
    first = np.searchsorted(owners, wanted)
    sizes = np.searchsorted(owners, wanted, side="right") - first
    return np.repeat(np.arange(len(wanted)), sizes), ranges(first, sizes)


def read_sides(
    store: Reader, symbols: Symbols, chosen: str, reverse: bool
) -> tuple[CodedSide, CodedSide]:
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
