"""Atoms: the single things that a rule can say of an occurrence of a word.

A rule is a few atoms, and it occurs just where they all hold. Below, the word is W, its head H and
that one's head G. A prime marks the target side, so W' is the partner of W.
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.open_rules.entries.coding import CodedSide
from rulestore.open_rules.entries.markers import Marked, feature_marker, word_marker
from rulestore.structures import BoolArray, IntArray


class Kind(IntEnum):
    """Each with the fields of its atoms."""

    #: none. It is apt where W has a link, and strict where W has no dependents
    ANY = 0
    #: part of speech. It is apt where W has dependents
    CLASS = 1
    #: lemma', or 0 where W has no link
    TRANSLATION = 2
    #: relation, lemma: a dependent of W
    WORD = 3
    #: relation', lemma': a dependent of W'
    TARGET_WORD = 4
    #: relation, lemma, relation', lemma': both of those, linked
    WORD_PAIR = 5
    #: relation, marker: any dependent of W
    SLOT = 6
    #: relation, marker, relation', marker', and 1 if its partner is over W' and not under it
    SLOT_PAIR = 7
    # The first field of all the rest is the relation of W.
    UNDER = 8
    #: lemma of H
    UNDER_WORD = 9
    #: relation of H
    UNDER_SLOT = 10
    #: relation of H, lemma of G
    UNDER_TWO = 11
    #: none: H has a link
    HEAD = 12
    #: none: W has no link, and H' has no unlinked word in its place
    LOST = 13
    #: lemma of H, lemma of H'
    HEAD_PAIR = 14
    #: a feature of H', as a marker
    HEAD_FEATURE = 15
    #: relation', lemma': a dependent of H'
    HEAD_WORD = 16
    #: relation of H' to G', lemma of G', and a marker of G'. Only where W is itself a marker
    HEAD_GOVERNOR = 17
    #: relation of H, relation of H' to G'
    HEAD_SLOT = 18
    #: relation of H, lemma of G, relation of H' to G', lemma of G'
    GOVERNOR_PAIR = 19
    #: relation of H' to W'
    SWITCH = 20


class Atom(NamedTuple):
    """The fields are `Symbols` or markers."""

    kind: int
    a: int = 0
    b: int = 0
    c: int = 0
    d: int = 0
    e: int = 0

    def source(self) -> "Atom":
        """What it says of the source side."""
        kind, fields = _SOURCES.get(self.kind, (self.kind, 5))
        return Atom(kind, *self[1 : 1 + fields])


_SOURCES: dict[int, tuple[int, int]] = {
    Kind.TRANSLATION: (Kind.ANY, 0),
    Kind.TARGET_WORD: (Kind.ANY, 0),
    Kind.WORD_PAIR: (Kind.WORD, 2),
    Kind.SLOT_PAIR: (Kind.SLOT, 2),
    **dict.fromkeys(
        [Kind.HEAD, Kind.HEAD_FEATURE, Kind.HEAD_WORD, Kind.HEAD_GOVERNOR, Kind.SWITCH],
        (Kind.UNDER, 1),
    ),
    Kind.HEAD_PAIR: (Kind.UNDER_WORD, 2),
    Kind.HEAD_SLOT: (Kind.UNDER_SLOT, 2),
    Kind.GOVERNOR_PAIR: (Kind.UNDER_TWO, 3),
}

#: The kinds of atom that a rule may start from.
PROPOSING = [
    *(Kind.WORD, Kind.TARGET_WORD, Kind.WORD_PAIR, Kind.SLOT_PAIR),
    *(kind for kind in Kind if kind > Kind.LOST),
]

#: An atom *holds* whatever links its unpaired words have. It holds *strictly* if they have none.
#: It is *apt* where it also describes what happened, so that a rule may be made of it.
STRICT, APT = 1, 2


#: Only `b` and `d` may be markers.
_FIELD_TYPES = {"a": np.int32, "b": np.int64, "c": np.int32, "d": np.int64, "e": np.int32}


class _Rows(NamedTuple):
    kind: Kind
    #: The row of each one's W.
    word: IntArray
    fields: tuple[IntArray, ...] = ()
    apt: BoolArray | bool = True
    strict: BoolArray | bool = True


def atom_table(
    source: CodedSide,
    target: CodedSide,
    marked: tuple[Marked, Marked],
    words: IntArray,
    every: bool,
) -> pl.DataFrame:
    """The atoms of the source nodes in these rows: `lemma`, `pos`, `place`, `flags`, and `Atom`.

    Some atoms make rules only for a word with no link. Other words get them if `every` is true.
    """
    parts = [*_below(source, target, marked, words), *_above(source, target, marked, words, every)]
    rows = np.concatenate([part.word for part in parts])
    sizes = [len(part.word) for part in parts]
    columns = {
        "lemma": source.lemma[rows].astype(np.int32),
        "pos": source.pos[rows].astype(np.int32),
        "place": source.place[rows],
        "flags": np.zeros(len(rows), np.int8),
        "kind": np.repeat(np.array([part.kind for part in parts], np.int8), sizes),
        **{name: np.zeros(len(rows), kind) for name, kind in _FIELD_TYPES.items()},
    }
    for part, end in zip(parts, np.cumsum(sizes), strict=True):
        own = slice(end - len(part.word), end)
        columns["flags"][own] = STRICT * part.strict + APT * part.apt
        for name, values in zip(Atom._fields[1:], part.fields, strict=False):
            columns[name][own] = values
    return pl.DataFrame(columns)


def _below(
    source: CodedSide, target: CodedSide, marked: tuple[Marked, Marked], words: IntArray
) -> Iterator[_Rows]:
    has_letters, is_linked = source.symbols.has_letters, source.partner >= 0
    # NO_ROW is the last row, so what is gathered through it must be masked.
    is_leaf = source.matcher.is_leaf(words)
    yield _Rows(Kind.ANY, words, apt=is_linked[words], strict=is_leaf)
    yield _Rows(Kind.CLASS, words, (source.pos[words],), apt=~is_leaf)
    yield _Rows(Kind.TRANSLATION, words, (target.lemma[source.partner[words]] * is_linked[words],))

    linked = words[is_linked[words]]
    which, rows = _lexical(target, *target.matcher.dependents(source.partner[linked]))
    alone = target.partner[rows] < 0
    yield _Rows(Kind.TARGET_WORD, linked[which], _word(target, rows), alone, alone)

    rows = source.matcher.dependents(words)[1]
    head, here = source.head[rows], source.partner[rows]
    there, is_word = source.partner[head], has_letters[source.lemma[rows]]
    alone = here[is_word] < 0
    yield _Rows(
        Kind.WORD, head[is_word], _word(source, rows[is_word]), alone & (there[is_word] >= 0), alone
    )

    both = (here >= 0) & (there >= 0)
    which, marker, _ = marked[0].of(rows)
    is_apt = (both & is_word)[which] & (marker == marked[0].chief[rows[which]])
    yield _Rows(Kind.SLOT, head[which], (source.relation[rows[which]], marker), is_apt)

    is_under, is_over = both & (target.head[here] == there), both & (target.head[there] == here)
    kept = is_under & is_word & has_letters[target.lemma[here]]
    yield _Rows(
        Kind.WORD_PAIR, head[kept], (*_word(source, rows[kept]), *_word(target, here[kept]))
    )
    yield _slot_pairs(source, target, marked, rows[is_under | is_over], is_over[is_under | is_over])


def _slot_pairs(
    source: CodedSide,
    target: CodedSide,
    marked: tuple[Marked, Marked],
    rows: IntArray,
    is_over: BoolArray,
) -> _Rows:
    first, marker, alone = marked[0].of(rows)
    second, other, other_alone = marked[1].of(source.partner[rows[first]])
    # Over W', a marking word could be W' itself.
    kept = ~(is_over[first[second]] & (other % 2 == 1))
    second, other, other_alone = second[kept], other[kept], other_alone[kept]
    rows, is_over, marker = rows[first[second]], is_over[first[second]], marker[second]
    word, here = source.head[rows], source.partner[rows]
    relation = target.relation[np.where(is_over, source.partner[word], here)]
    chief = np.where(is_over, marked[1].chief_feature[here], marked[1].chief[here])
    is_apt = (marker == marked[0].chief[rows]) & (other == chief)
    is_apt &= source.symbols.has_letters[source.lemma[rows]]
    fields = source.relation[rows], marker, relation, other, is_over.astype(np.int64)
    return _Rows(Kind.SLOT_PAIR, word, fields, is_apt, alone[second] & other_alone)


def _above(
    source: CodedSide,
    target: CodedSide,
    marked: tuple[Marked, Marked],
    words: IntArray,
    every: bool,
) -> Iterator[_Rows]:
    words = words[source.head[words] >= 0]
    head, relation = source.head[words], source.relation[words]
    yield _Rows(Kind.UNDER, words, (relation,))
    yield _Rows(Kind.UNDER_WORD, words, (relation, source.lemma[head]))

    governor, here = source.head[head], source.partner[head]
    there = source.partner[governor]
    is_governed = governor >= 0
    is_carried = is_governed & (here >= 0) & (there >= 0) & (target.head[here] == there)
    fields = relation, source.relation[head], source.lemma[governor]
    yield _only(is_governed, Kind.UNDER_SLOT, words, *fields[:2])._replace(
        apt=is_carried[is_governed]
    )
    yield _only(is_governed, Kind.UNDER_TWO, words, *fields)
    is_wanted = is_carried & (every | (source.partner[words] < 0))
    yield _only(is_wanted, Kind.HEAD_SLOT, words, *fields[:2], target.relation[here])
    yield _only(
        is_carried, Kind.GOVERNOR_PAIR, words, *fields, target.relation[here], target.lemma[there]
    )

    words, head, relation, here = (each[here >= 0] for each in (words, head, relation, here))
    own = source.partner[words]
    yield _Rows(Kind.HEAD, words, (relation,), strict=own < 0)
    is_lost = own < 0
    is_lost[is_lost] = ~source.is_replaced(words[is_lost], target)
    yield _only(is_lost, Kind.LOST, words, relation)
    is_marker = np.isin(relation, marked[0].relations) & (target.head[here] >= 0)
    yield _governors(target, marked[1], words[is_marker], relation[is_marker], here[is_marker])
    yield _Rows(Kind.HEAD_PAIR, words, (relation, source.lemma[head], target.lemma[here]))
    yield _only(
        (own >= 0) & (target.head[here] == own), Kind.SWITCH, words, relation, target.relation[here]
    )
    wanted = np.flatnonzero(every | (own < 0))
    which, attribute, value = target.features(here[wanted])
    which = wanted[which]
    # A feature that W itself has is passed on, whichever it is.
    is_apt = ~source.has_features(words[which], attribute, value) & (is_lost | (own >= 0))[which]
    yield _Rows(
        Kind.HEAD_FEATURE, words[which], (relation[which], feature_marker(attribute, value)), is_apt
    )
    which, rows = _lexical(target, *target.matcher.dependents(here))
    is_apt = (target.partner[rows] < 0) | (rows == own[which])
    yield _Rows(Kind.HEAD_WORD, words[which], (relation[which], *_word(target, rows)), is_apt)


def _governors(
    target: CodedSide, marked: Marked, words: IntArray, relation: IntArray, here: IntArray
) -> _Rows:
    """`here` is H'."""
    which, marker, _ = marked.of(target.head[here])
    # H' must not be the word that marks G'.
    own = word_marker(target.relation[here], target.lemma[here])[which]
    kept = (marker == 0) | ((marker % 2 == 1) & (marker != own))
    which, marker = which[kept], marker[kept]
    above = target.head[here[which]]
    chief = marked.chief[above]
    is_apt = (target.partner[above] < 0) & (marker == chief * (chief % 2))
    is_apt &= target.symbols.has_letters[target.lemma[above]]
    fields = relation[which], target.relation[here[which]], target.lemma[above], marker
    return _Rows(Kind.HEAD_GOVERNOR, words[which], fields, is_apt)


def _only(kept: BoolArray, kind: Kind, words: IntArray, *fields: IntArray) -> _Rows:
    return _Rows(kind, words[kept], tuple(field[kept] for field in fields))


def _lexical(side: CodedSide, which: IntArray, rows: IntArray) -> tuple[IntArray, IntArray]:
    """No rule spells out punctuation or a number as a dependent."""
    kept = side.symbols.has_letters[side.lemma[rows]]
    return which[kept], rows[kept]


def _word(side: CodedSide, rows: IntArray) -> tuple[IntArray, IntArray]:
    return side.relation[rows], side.lemma[rows]
