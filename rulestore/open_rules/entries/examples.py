"""A short example of each rule, with its words marked."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from rulestore.open_rules.entries.coding import NO_ROW, CodedSide, Sides
from rulestore.open_rules.notation import node_names
from rulestore.open_rules.rules import TransferRule
from rulestore.packing import SIDES
from rulestore.search.concordance import WrittenSentence, WrittenWord
from rulestore.structures import MAX_NODES, IntArray

#: Words to show on each side of a mark.
_CONTEXT = 2
#: Of a rule's shortest pairs, this many are tried for the one whose marks stand closest.
_TRIED = 3


def examples(
    sides: Sides,
    rules: Sequence[tuple[TransferRule, set[int]]],
) -> pl.DataFrame:
    """For each rule, from the ids of some pairs in which it occurs."""
    found = [_closest(rule, sides, pairs) for rule, pairs in rules]
    ids = [int(sides[0].place[match[0][0]]) // MAX_NODES for match in found]
    columns = [pl.Series("packed_rule_id", ids, pl.Int32)]
    for number, (name, side) in enumerate(zip(SIDES, sides, strict=True)):
        texts = []
        for (rule, _), match, pair in zip(rules, found, ids, strict=True):
            labels = ([each] * each.startswith("X") for each in node_names(rule)[number])
            marks = dict(zip((side.place[match[number]] % MAX_NODES).tolist(), labels, strict=True))
            texts.append(WrittenSentence(_words(side, pair)).spell(marks, _CONTEXT))
        columns.append(pl.Series(f"{name}_marked", texts, pl.String))
    return pl.DataFrame(columns)


def _words(side: CodedSide, pair: int) -> list[WrittenWord]:
    rows = side.rows_of_pair(pair)
    columns = (each[rows].tolist() for each in (side.head, side.relation, side.space_after))
    return [
        WrittenWord(
            form,
            lemma,
            None if head == NO_ROW else head - rows.start,
            side.symbols.texts[relation],
            space_after,
            *token,
        )
        for (form, lemma, *token), head, relation, space_after in zip(
            side.symbols.written(side.word[rows]), *columns, strict=True
        )
    ]


def _closest(rule: TransferRule, sides: Sides, pairs: set[int]) -> tuple[IntArray, IntArray]:
    """A match of each side."""
    source, target = sides
    ids = np.array(sorted(pairs))
    sizes = np.subtract(*np.searchsorted(source.place, np.stack([ids + 1, ids]) * MAX_NODES))
    shortest = ids[np.argsort(sizes, kind="stable")[:_TRIED]].tolist()
    tops = np.concatenate([source.rows_of_pair(pair) for pair in shortest])
    lefts = source.matcher.below(rule.source, tops)[1]
    which, rights = source.occurrences(rule, lefts, target)
    best = np.argmin(np.ptp(lefts[which], axis=1) + np.ptp(rights, axis=1))
    return lefts[which[best]], rights[best]
