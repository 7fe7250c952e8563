"""A short example of each rule, with its words marked."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from rulestore.open_rules.entries.coding import NO_ROW, CodedSide
from rulestore.open_rules.notation import node_names
from rulestore.open_rules.rules import NO_PARTNER, OpenPattern, TransferRule
from rulestore.packing import SIDES
from rulestore.search.concordance import WrittenSentence, WrittenWord
from rulestore.structures import MAX_NODES, TOP

#: Words to show on each side of a mark.
_CONTEXT = 2
#: Of a rule's shortest pairs, this many are tried for the one whose marks stand closest.
_TRIED = 3

#: A row for each node of a pattern.
_Match = tuple[int, ...]


def examples(
    sides: tuple[CodedSide, CodedSide],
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
            marks = dict(
                zip((side.place[list(match[number])] % MAX_NODES).tolist(), labels, strict=True)
            )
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


def _closest(
    rule: TransferRule, sides: tuple[CodedSide, CodedSide], pairs: set[int]
) -> tuple[_Match, _Match]:
    source, target = sides
    ids = np.array(sorted(pairs))
    sizes = np.subtract(*np.searchsorted(source.place, np.stack([ids + 1, ids]) * MAX_NODES))
    matches = []
    for pair in ids[np.argsort(sizes, kind="stable")[:_TRIED]].tolist():
        for here in _matches(rule.source, source, pair):
            due = [
                NO_PARTNER if each == NO_PARTNER else source.partner[here[each]]
                for each in rule.partners
            ]
            if due.count(NO_PARTNER) == rule.partners.count(NO_PARTNER):
                matches += [(here, there) for there in _matches(rule.target, target, pair, due)]
    return min(matches, key=lambda match: sum(max(rows) - min(rows) for rows in match))


def _matches(
    pattern: OpenPattern, side: CodedSide, pair: int, due: Sequence[int] = ()
) -> Iterator[_Match]:
    """`due` gives some of the nodes their rows."""
    rows, texts = side.rows_of_pair(pair), side.symbols.texts
    columns = (
        each[rows.start : rows.stop].tolist()
        for each in (side.head, side.relation, side.lemma, side.pos)
    )
    nodes = list(zip(rows, *columns, strict=True))

    def extend(match: _Match) -> Iterator[_Match]:
        if (number := len(match)) == len(pattern.heads):
            yield match
            return
        above, mention = pattern.heads[number], pattern.mentions[number]
        for row, head, relation, lemma, pos in nodes:
            if (
                (
                    above == TOP
                    or (head, texts[relation]) == (match[above], pattern.relations[number])
                )
                and mention.lemma in (None, texts[lemma])
                and mention.pos in (None, texts[pos])
                and (not due or due[number] in (NO_PARTNER, row))
                and row not in match
                and (not mention.features or set(mention.features) <= side.features_of(row))
            ):
                yield from extend((*match, row))

    return extend(())
