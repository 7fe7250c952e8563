"""Back-off: one piece for a head, with its dependents transferred one by one around it."""

from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.decoding.hyperedges import Hyperedges, Parts
from rulestore.hypergraphs import NONE, Symbol, group_wide_family
from rulestore.hypergraphs.hypergraph import INSERTED, ITEM, ORIGIN, PARENT, RELATION, WORD
from rulestore.models import Floats, Keys, runs_of, shortlists
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.keys import distinct_rows
from rulestore.models.lexical.inputs import Inputs
from rulestore.models.lexical.labels import FORM_KEY
from rulestore.models.permutations import MAX_MEMBERS, PLACE_BITS, UNCHANGED
from rulestore.models.pieces import Role
from rulestore.models.reordering import Reordering
from rulestore.runtime.kernels import kernel
from rulestore.structures import IntArray, ranges

#: The most pairs of a piece and an order for one node, and how far below the best they may score.
_MOST_HYPEREDGES, _MARGIN = 36, 7.0
#: The same for the places of a piece's inserted words.
_MOST_WAYS, _PLACEMENT_MARGIN = 3, 3.0

# The columns of a table of extras.
_EXTRA_WORD, _BEFORE, _ROLE, _EXTRA_RELATION = range(4)
_OVER, _BESIDE = int(Role.OVER_ANCHOR), int(Role.BESIDE_ANCHOR)
_OPTION_COLUMNS = ["node", "word", "extras", "inserted", "absorbed"]


class Members(NamedTuple):
    """Each source row's family in source order, as items, end to end."""

    items: IntArray
    bounds: IntArray
    #: A family that is too wide has runs of its members as items, numbered after the rows.
    groups: list[list[int]]
    group_heads: list[int]

    @classmethod
    def of(cls, source: FeatureExtractor) -> "Members":
        below, counts = np.flatnonzero(source.parent >= 0), source.forest.child_counts
        head, item = np.append(source.rows, source.parent[below]), np.append(source.rows, below)
        order = np.lexsort((item, head))
        head, item = head[order], item[order]
        groups: list[list[int]] = []
        group_heads: list[int] = []
        for wide in np.flatnonzero(counts >= MAX_MEMBERS).tolist():
            start, end = np.searchsorted(head, [wide, wide + 1])
            few = group_wide_family(wide, item[start:end].tolist(), groups, len(source))
            group_heads += [wide] * (len(groups) - len(group_heads))
            item = np.concatenate([item[:start], few, item[end:]])
            head = np.delete(head, slice(start + len(few), end))
        return cls(item, np.searchsorted(head, np.arange(len(source) + 1)), groups, group_heads)

    def group_hyperedges(self) -> Hyperedges:
        first = len(self.bounds) - 1
        sides = [list(map(Symbol, group)) for group in self.groups]
        return Hyperedges.listed(range(first, first + len(sides)), sides)


def back_off_hyperedges(
    inputs: Inputs, options: pl.DataFrame, orders: pl.DataFrame, members: Members, model: Reordering
) -> Hyperedges:
    """The options and the orders are by node, best first. A node with no order keeps its own."""
    sizes = np.diff(members.bounds)
    bare = np.setdiff1d(inputs.source.rows, orders["head"].to_numpy())
    unchanged = pl.DataFrame({"head": bare, "order": UNCHANGED[sizes[bare]]})
    orders = (
        pl.concat([orders, unchanged], how="diagonal")
        .fill_null(0)
        .sort("head", maintain_order=True)
    )
    table = np.ascontiguousarray(options[_OPTION_COLUMNS].to_numpy())
    option, order = _best_pairs(table, options["score"].to_numpy(), orders)

    extras, bounds = inputs.labels.phrase_table()
    node, _, core, inserted, _ = table.T
    lengths = np.diff(bounds)
    places, scores = _placements(inputs, model, members, node, extras, bounds, inserted)
    most = np.where(lengths[inserted] > 0, _MOST_WAYS, 1)[option]
    room = (sizes[node] + lengths[core] + lengths[inserted])[option]
    symbols = np.empty(((most * room).sum(), len(Symbol._fields)), np.int64)
    made, placement = np.empty((most.sum(), 2), np.int64), np.empty(most.sum())
    count, used = _build(
        table,
        option,
        orders["order"].to_numpy()[order],
        members[:2],
        (extras, bounds),
        (np.cumsum(lengths[inserted]) - lengths[inserted], places, scores),
        symbols,
        made,
        placement,
    )
    pair, every = made[:count, 0], np.arange(count)
    return Hyperedges(
        node[option[pair]],
        symbols[:used],
        made[:count, 1],
        Parts(options, every, option[pair]),
        Parts(orders, every, order[pair]),
        columns={"placement": placement[:count]},
    )


def _best_pairs(
    options: IntArray, scores: Floats, orders: pl.DataFrame
) -> tuple[IntArray, IntArray]:
    """Rows of the options and of the orders. Each node keeps one that has a word."""
    node = options[:, 0]
    first, counts = runs_of(orders["head"].to_numpy(), node, len(orders))
    option, order = np.repeat(np.arange(len(node)), counts), ranges(first, counts)
    totals = scores[option] + orders["pair_order"].to_numpy()[order]
    kept, _ = shortlists(totals, np.bincount(node[option]), _MOST_HYPEREDGES, _MARGIN)
    has_word = options[:, 1] != NONE
    bare = np.bincount(node[option[kept]], has_word[option[kept]]) == 0
    spare = np.flatnonzero(has_word & bare[node])
    spare = spare[np.unique(node[spare], return_index=True)[1]]
    return np.append(option[kept], spare), np.append(order[kept], first[spare])


def _placements(
    inputs: Inputs,
    model: Reordering,
    members: Members,
    node: IntArray,
    extras: IntArray,
    bounds: IntArray,
    phrases: IntArray,
) -> tuple[IntArray, Floats]:
    """For each word that each option inserts: where its scores start, one for each member."""
    lengths = np.diff(bounds)[phrases]
    words = ranges(bounds[phrases], lengths)
    forms = inputs.labels.columns(extras[:, _EXTRA_WORD])[:, FORM_KEY]
    asked = np.column_stack([np.repeat(node, lengths), forms[words], extras[words, _BEFORE]])
    first, same = distinct_rows(asked)
    head, form, before = asked[first].T
    sizes = np.diff(members.bounds)[head]
    child, each = (
        members.items[ranges(members.bounds[head], sizes)],
        np.repeat(np.arange(len(head)), sizes),
    )
    is_asked = (child != head[each]) & (inputs.source.forest.child_counts[head] < MAX_MEMBERS)[each]
    scores = np.zeros((len(child), 2))
    each = each[is_asked]
    scores[is_asked] = model.placements(inputs.source, child[is_asked], form[each], before[each])
    return (np.cumsum(sizes) - sizes)[same], scores


@kernel()
def _build(
    options: IntArray,
    option_of: IntArray,
    orders: IntArray,
    families: tuple[IntArray, IntArray],
    phrases: tuple[IntArray, IntArray],
    placements: tuple[IntArray, IntArray, Floats],
    symbols: Keys,
    made: IntArray,
    placement: Floats,
) -> tuple[int, int]:
    """The hyperedges of each option in its order. `made` gets their place here, and a size."""
    (items, family_bounds), (extras, bounds), (first_word, places, scores) = (
        families,
        phrases,
        placements,
    )
    count = used = 0
    longest = 1
    for phrase in range(len(bounds) - 1):
        longest = max(longest, bounds[phrase + 1] - bounds[phrase])
    # Gap `g` is just before the member at place `g`, so a word's gaps end or start at the head.
    gaps, in_order = np.empty((longest, MAX_MEMBERS + 2)), np.empty(MAX_MEMBERS + 1, np.int64)
    best, way = np.empty(longest, np.int64), np.empty(longest, np.int64)
    for pair in range(len(option_of)):
        option = options[option_of[pair]]
        node, start, head = option[0], family_bounds[option[0]], 0
        size = family_bounds[node + 1] - start
        for member in range(size):
            place = (orders[pair] >> PLACE_BITS * member) & (2**PLACE_BITS - 1)
            in_order[place] = member
            head = place if items[start + member] == node else head
        inserted = extras[bounds[option[3]] : bounds[option[3] + 1]]
        for word in range(len(inserted)):
            low, high = (0, head) if inserted[word, _BEFORE] else (head + 1, size)
            own, total = places[first_word[option_of[pair]] + word], 0.0
            for place in range(low, high):
                total += scores[own + in_order[place], 0]
            best[word] = low
            for gap in range(size + 1):
                gaps[word, gap] = total if low <= gap <= high else -np.inf
                best[word] = (
                    gap if gaps[word, gap] > gaps[word, best[word]] or gap == low else best[word]
                )
                if low <= gap < high:
                    total += scores[own + in_order[gap], 1] - scores[own + in_order[gap], 0]

        # The best gaps, and then those with one word in a gap that is nearly as good.
        ways = 0
        for change in range(-1, len(inserted) * (size + 1)):
            moved, gap = divmod(max(change, 0), size + 1)
            if change >= 0 and (
                gap == best[moved]
                or gaps[moved, gap] <= gaps[moved, best[moved]] - _PLACEMENT_MARGIN
            ):
                continue
            total, before, after = 0.0, head, size
            for word in range(len(inserted) - 1, -1, -1):
                way[word] = gap if change >= 0 and word == moved else best[word]
                # The words keep their order.
                if inserted[word, _BEFORE]:
                    way[word] = before = min(way[word], before)
                else:
                    way[word] = after = min(way[word], after)
                total += gaps[word, way[word]]
            core, members = (
                extras[bounds[option[2]] : bounds[option[2] + 1]],
                items[start : start + size],
            )
            length = _write(symbols[used:], option, members, in_order, core, inserted, way)
            made[count, 0], made[count, 1], placement[count] = pair, length, total
            count, used, ways = count + 1, used + length, ways + 1
            if ways == _MOST_WAYS:
                break
    return count, used


@kernel()
def _write(
    symbols: Keys,
    option: IntArray,
    members: IntArray,
    in_order: IntArray,
    core: IntArray,
    inserted: IntArray,
    gaps: IntArray,
) -> int:
    """One hyperedge. Until all its symbols are placed, an extra has its role as its parent."""
    node, size, anchor, over = option[0], 0, NONE, NONE
    for gap in range(len(members) + 1):
        for word in range(len(inserted)):
            if gaps[word] == gap:
                size = _extra(symbols, size, inserted[word], node)
        member = members[in_order[gap]] if gap < len(members) else option[4]
        if member != node and member != option[4]:
            size = _symbol(symbols, size, member, NONE, NONE)
        elif member == node and option[1] != NONE:
            for before in (1, 0):
                for word in range(len(core)):
                    if core[word, _BEFORE] == before:
                        size = _extra(symbols, size, core[word], node)
                if before:
                    anchor, size = size, _symbol(symbols, size, NONE, option[1], node)
    for place in range(size):
        over = place if symbols[place, PARENT] == _OVER else over
    for place in range(size):
        is_beside = symbols[place, PARENT] == _BESIDE and over != NONE
        symbols[place, PARENT] = over if place == anchor or is_beside else anchor
    if over != NONE:
        symbols[anchor, RELATION] = symbols[over, RELATION]
        symbols[over, PARENT] = symbols[over, RELATION] = NONE
    return size


@kernel()
def _symbol(symbols: Keys, place: int, item: int, word: int, origin: int) -> int:
    for column in range(symbols.shape[1]):
        symbols[place, column] = 0
    symbols[place, ITEM], symbols[place, WORD], symbols[place, ORIGIN] = item, word, origin
    symbols[place, PARENT] = symbols[place, RELATION] = NONE
    return place + 1


@kernel()
def _extra(symbols: Keys, place: int, extra: IntArray, origin: int) -> int:
    _symbol(symbols, place, NONE, extra[_EXTRA_WORD], origin)
    symbols[place, PARENT], symbols[place, RELATION] = extra[_ROLE], extra[_EXTRA_RELATION]
    symbols[place, INSERTED] = True
    return place + 1
