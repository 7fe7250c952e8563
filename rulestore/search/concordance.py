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
_MATCHES_PER_BATCH = 10_000
#: Up to this many pairs are named one by one, so that DuckDB skips the blocks between them.
_FEW_PAIRS = 200

#: The names that each marked node has.
_Marks = Mapping[int, list[str]]


class _Word(NamedTuple):
    #: The lemma stands in for a missing form.
    text: str
    has_form: bool
    head: int | None
    relation: str
    space_after: bool
    token: str | None
    token_size: int
    partner: int | None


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
        batch = matches[start : start + _MATCHES_PER_BATCH]
        ids = sorted({match[0] for match in batch})
        sentences = {side: _sentences(store, scope, side, ids) for side in SIDES}
        rows = []
        for pair, *nodes in batch:
            links = {
                node: word.partner
                for node, word in enumerate(sentences[scope.stored("target")][pair])
                if word.partner is not None
            }
            across = {scope.stored("target"): links}
            across[scope.stored("source")] = {partner: node for node, partner in links.items()}
            marks: dict[SideName, dict[int, list[str]]] = {side: {} for side in SIDES}
            partners = {}
            for (name, side), node in zip(names.items(), nodes, strict=True):
                marks[side].setdefault(node, []).append(name)
                partners[name] = partner = across[side].get(node)
                if partner is not None:
                    marks[other_side(side)].setdefault(partner, []).append(f"~{name}")
            texts = (_spell(sentences[s][pair], marks[s], context) for s in SIDES)
            rows.append((partners, *texts))
        frames.append(pl.DataFrame(dict(zip(schema, zip(*rows, strict=True), strict=True)), schema))
    return pl.concat(frames)


def _sentences(
    store: Reader, scope: SearchScope, side: SideName, ids: list[int]
) -> dict[int, list[_Word]]:
    table, words = tables.NODES[scope.stored(side)].c, tables.words.c
    pair = table.packed_rule_id
    listed = (
        ids
        if len(ids) <= _FEW_PAIRS
        else sa.select(sa.func.unnest(sa.literal(ids, sa.types.NULLTYPE)))
    )
    nodes = scope.nodes(side).add_columns(table.space_after).where(pair.in_(listed)).subquery().c
    query = sa.select(
        nodes.pair,
        sa.func.coalesce(words.form, words.lemma),
        words.form.is_not(None),
        nodes.head,
        tables.relations.c.relation,
        nodes.space_after,
        words.token,
        words.token_size,
        nodes.get("partner", sa.null()),
    )
    query = query.where(
        words.word_id == nodes.word_id, tables.relations.c.relation_id == nodes.relation_id
    ).order_by(nodes.pair, nodes.node)
    return {
        number: [_Word._make(row[1:]) for row in rows]
        for number, rows in groupby(store.rows(*tables.prepared(query)), lambda row: row[0])
    }


def _spell(words: list[_Word], marks: _Marks, context: int | None) -> str:
    spell = _in_word_order if any(word.has_form for word in words) else _in_brackets
    return "".join(spell(words, marks, context)).strip()


def _with_mark(words: list[_Word], marks: _Marks, node: int) -> str:
    return f"[{'='.join(marks[node])}:{words[node].text}]" if node in marks else words[node].text


def _in_brackets(words: list[_Word], marks: _Marks, context: int | None) -> Iterator[str]:
    """A tree with no word order, in the notation of rules. A context cuts unmarked branches."""
    children: dict[int | None, list[int]] = {}
    for node, word in enumerate(words):
        children.setdefault(word.head, []).append(node)
    opened: set[int | None] = set(range(len(words)) if context is None else children[None])
    for mark in marks:
        above: int | None = mark
        while above is not None and above not in opened:
            opened.add(above)
            above = words[above].head
    waiting: list[int | str] = list(children[None])
    while waiting:
        if isinstance(item := waiting.pop(), str):
            yield item
            continue
        yield _with_mark(words, marks, item)
        if item in children and item not in opened:
            yield f"({GAP})"
        elif item in children:
            waiting.append(")")
            for child in reversed(children[item]):
                opening = "(" if child == children[item][0] else " "
                waiting += [child, f"{opening}{words[child].relation} "]


def _in_word_order(words: list[_Word], marks: _Marks, context: int | None) -> Iterator[str]:
    """A multiword token stands as it is written, unless one of its words is marked."""
    shown = set(range(len(words)))
    if context is not None:
        # A side with no mark shows how it begins.
        around = marks or range(0, 3 * context + 2, context + 1)
        shown &= {n for mark in around for n in range(mark - context, mark + context + 1)}
        # A gap is no shorter than the one word that it would stand for.
        shown |= {n for n in range(len(words)) if {n - 1, n + 1} <= shown | {-1, len(words)}}
    place, in_gap, space = 0, False, ""
    while place < len(words):
        word = words[place]
        own = range(place, min(place + max(word.token_size, 1), len(words)))
        place = own.stop
        if shown.isdisjoint(own):
            yield "" if in_gap else f" {GAP}"
            in_gap, space = True, " "
            continue
        if word.token and not any(node in marks for node in own):
            yield space + word.token
        else:
            yield space + " ".join(_with_mark(words, marks, node) for node in own)
        in_gap, space = False, " " * words[own[-1]].space_after
