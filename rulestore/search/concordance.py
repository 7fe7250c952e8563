"""The two sentences of each match, with the matched words and their partners marked."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import polars as pl
import sqlalchemy as sa

from rulestore.packing import SIDES, SideName
from rulestore.search import tables
from rulestore.search.checking import other_side
from rulestore.search.scope import SearchScope
from rulestore.store import Reader

GAP = "…"
_MATCHES_PER_BATCH = 5_000
#: Up to this many pairs are named one by one, so that DuckDB skips the blocks between them.
_FEW_PAIRS = 200
#: The names that each marked node has.
_Marks = Mapping[int, list[str]]


class WrittenWord(NamedTuple):
    form: str | None
    lemma: str
    head: int | None
    relation: str
    space_after: bool
    token: str | None
    token_size: int
    partner: int | None = None


class Stretch(NamedTuple):
    """A marked word with its names, or the text between such words."""

    text: str
    names: list[str] | None = None


class WrittenSentence:
    def __init__(self, words: list[WrittenWord]) -> None:
        self._words = words
        self.partners = {
            n: word.partner for n, word in enumerate(words) if word.partner is not None
        }
        self._is_ordered = any(word.form for word in words)
        #: For each node, the nodes of its token.
        self._tokens: list[range] = []
        while (start := len(self._tokens)) < len(words):
            token = range(start, min(start + max(words[start].token_size, 1), len(words)))
            self._tokens += [token] * len(token)
        #: Each token's text, at its first node.
        self._pieces = [
            self._piece(t, {}) if t.start == n else "" for n, t in enumerate(self._tokens)
        ]

    def spell(self, marks: _Marks, context: int | None) -> str:
        if not self._is_ordered:
            parts = self._in_brackets(marks, context)
            return "".join(p if isinstance(p, str) else self._word(p, marks) for p in parts)
        pieces = self._pieces.copy()
        for node in marks:
            pieces[self._tokens[node].start] = self._piece(self._tokens[node], marks)
        if context is None:
            return "".join(pieces).strip()
        # A side with no mark shows how it begins.
        around = marks or [2 * context]
        reach = context if marks else 2 * context + 1

        def is_near(node: int) -> bool:
            return any(abs(own - mark) <= reach for mark in around for own in self._tokens[node])

        text = ""
        for is_shown, run in groupby(range(len(pieces)), is_near):
            own = [pieces[node] for node in run]
            # A gap is no shorter than the one word that it would stand for.
            text = text + "".join(own) if is_shown or len(own) == 1 else f"{text.rstrip()} {GAP} "
        return text.strip()

    def stretches(self, marks: _Marks) -> list[Stretch]:
        """The whole sentence, for a medium that has its own way to mark a word."""
        parts = self._in_order(marks) if self._is_ordered else self._in_brackets(marks, None)
        return [
            Stretch(part)
            if isinstance(part, str)
            else Stretch(self._word(part, {}), marks.get(part))
            for part in parts
        ]

    def _in_order(self, marks: _Marks) -> Iterator[int | str]:
        for node, token in enumerate(self._tokens):
            if any(each in marks for each in token):
                yield node
                yield " " * (node < token[-1] or self._words[node].space_after)
            else:
                yield self._pieces[node]

    def _word(self, node: int, marks: _Marks) -> str:
        text = self._words[node].form or self._words[node].lemma
        names = "=".join(marks.get(node, ()))
        return f"[{names}{names and ':'}{text}]" if node in marks else text

    def _piece(self, token: range, marks: _Marks) -> str:
        """A multiword token stands as it is written, unless one of its words is marked."""
        text = self._words[token.start].token
        if not text or any(node in marks for node in token):
            text = " ".join([self._word(node, marks) for node in token])
        return text + " " * self._words[token[-1]].space_after

    def _in_brackets(self, marks: _Marks, context: int | None) -> Iterator[int | str]:
        """A tree with no word order, in the notation of rules. A context cuts unmarked branches."""
        words = self._words
        children: dict[int | None, list[int]] = {}
        for node, word in enumerate(words):
            children.setdefault(word.head, []).append(node)
        opened = set(range(len(words)) if context is None else children[None])
        for mark in marks:
            above: int | None = mark
            while above is not None and above not in opened:
                opened.add(above)
                above = words[above].head
        waiting: list[int | str] = list(children[None])
        while waiting:
            yield (item := waiting.pop())
            if isinstance(item, str):
                continue
            if item in children and item not in opened:
                yield f"({GAP})"
            elif item in children:
                waiting.append(")")
                for child in reversed(children[item]):
                    opening = "(" if child == children[item][0] else " "
                    waiting += [child, f"{opening}{words[child].relation} "]


class MarkedPair(NamedTuple):
    partners: dict[str, int | None]
    sentences: dict[SideName, WrittenSentence]
    #: The names of each marked node.
    marks: dict[SideName, dict[int, list[str]]]


def marked(
    store: Reader,
    scope: SearchScope,
    names: Mapping[str, SideName],
    matches: Sequence[Sequence[int]],
    context: int | None,
) -> pl.DataFrame:
    """`partners`, `source_marked` and `target_marked`. A match is a pair's id and its nodes.

    Words further than `context` from every mark are left out.
    """
    schema: dict[str, pl.DataType | type[pl.DataType]] = {
        "partners": pl.Struct(dict.fromkeys(names, pl.Int16)),
        **{f"{side}_marked": pl.String for side in SIDES},
    }
    frames = [pl.DataFrame(schema=schema)]
    for start in range(0, len(matches), _MATCHES_PER_BATCH):
        batch = with_marks(store, scope, names, matches[start : start + _MATCHES_PER_BATCH])
        rows = [
            (partners, *(written[side].spell(marks[side], context) for side in SIDES))
            for partners, written, marks in batch
        ]
        frames.append(pl.DataFrame(dict(zip(schema, zip(*rows, strict=True), strict=True)), schema))
    return pl.concat(frames)


def with_marks(
    store: Reader,
    scope: SearchScope,
    names: Mapping[str, SideName],
    matches: Sequence[Sequence[int]],
) -> Iterator[MarkedPair]:
    ids = sorted({match[0] for match in matches})
    sentences = {side: _sentences(store, scope, side, ids) for side in SIDES}
    # Only one side's rows hold the links.
    for pair, linked in sentences[scope.stored("target")].items():
        turned = {partner: node for node, partner in linked.partners.items()}
        sentences[scope.stored("source")][pair].partners = turned
    for pair, *nodes in matches:
        marks: dict[SideName, dict[int, list[str]]] = {side: {} for side in SIDES}
        partners = {}
        for (name, side), node in zip(names.items(), nodes, strict=True):
            marks[side].setdefault(node, []).append(name)
            partners[name] = partner = sentences[side][pair].partners.get(node)
            if partner is not None:
                marks[other_side(side)].setdefault(partner, []).append(f"~{name}")
        yield MarkedPair(partners, {side: sentences[side][pair] for side in SIDES}, marks)


def _sentences(
    store: Reader, scope: SearchScope, side: SideName, ids: list[int]
) -> dict[int, WrittenSentence]:
    table, words, relations = tables.NODES[scope.stored(side)].c, tables.words.c, tables.relations.c
    pair = table.packed_rule_id
    chosen: tables.Column = pair.in_(ids)
    if len(ids) > _FEW_PAIRS:
        listed = sa.select(sa.func.unnest(sa.literal(ids, sa.types.NULLTYPE)))
        chosen = pair.between(ids[0], ids[-1]) & pair.in_(listed)
    nodes = scope.nodes(side).add_columns(table.space_after).where(chosen).subquery().c
    columns = {"partner": sa.null(), **dict(nodes.items() + words.items() + relations.items())}
    query = (
        sa.select(nodes.pair, *(columns[name] for name in WrittenWord._fields))
        .where(words.word_id == nodes.word_id, relations.relation_id == nodes.relation_id)
        .order_by(nodes.pair, nodes.node)
    )
    return {
        number: WrittenSentence([WrittenWord._make(row[1:]) for row in rows])
        for number, rows in groupby(store.rows(*tables.prepared(query)), lambda row: row[0])
    }
