"""Rules and trees as tables of numbers, for the compiled code.

A rule becomes a program. Its first part claims slots of the matched source nodes: the lemma, the
part of speech, each feature and so on. Two rules clash when they claim one slot with different
values, and that is all that keeps anything from being translated twice. The second part rearranges
the tree.

Programs move three kinds of piece. Each source node has an *image*, its node in the output, and a
*place* under its parent. At first each image fills its own place. A head switch fills a place with
another piece, so a rule about the relation above that place need not know of it. The third kind
is an inserted node.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import numpy.typing as npt
import polars as pl

from rulestore.metrics.tree_comparison import FIRST_FEATURE, HEAD, LEMMA, POS, RELATION
from rulestore.open_rules.rules import NO_PARTNER, Mention, OpenPattern, TransferRule
from rulestore.structures import TOP, Treebank, read_bundle

Ints = npt.NDArray[np.int32]
#: An operation and its three operands.
Instruction = tuple[int, int, int, int]

#: CLAIM node slot value
#: INSERT node slot yields: a new piece, unless that slot of that node is taken already
#: SET column value: of the newest piece
#: HANG piece other relation: with relation 0, `other` is a place to fill or an heir
CLAIM, INSERT, SET, HANG = range(4)
#: An operand names a piece as `3 * number + kind`.
IMAGE, PLACE, INSERTED = range(3)
#: A claim that clashes even with its like.
EXCLUSIVE = -1
NO_SLOT = -1
#: The values of the slot that says whether a node has an image.
KEPT, DROPPED = 1, EXCLUSIVE
#: The first slots are the columns of the output. Those of the head and the relation are claimed
#: by the rule that fills a node's place and by the one that moves it.
_FILLING, _MOVING = HEAD, RELATION


class Encoding:
    """Numbers for all the texts, attributes and slots that some rules and trees need."""

    def __init__(
        self, rules: Sequence[TransferRule], defaults: Sequence[Mention], texts: Iterable[pl.Series]
    ) -> None:
        sources, targets = {rule.source for rule in rules}, {rule.target for rule in rules}
        tested, given = (
            {m for side in sides for m in side.mentions} for sides in (sources, targets)
        )
        given.update(defaults)
        relations = sorted({relation for side in targets for relation in side.relations})
        words = {text for side in sources for text in side.relations}.union(relations)
        for mention in tested | given:
            words.update(mention[:2], (value for _, value in mention.features))  # type: ignore[arg-type]
        everything = pl.concat([pl.Series(list(words), dtype=pl.String), *texts])
        self.texts = everything.drop_nulls().unique().sort()
        self.numbered = {text: number for number, text in enumerate(self.texts, 1)}
        self.source_columns, self.target_columns = _columns(tested), _columns(given)
        #: The last column stands for all the features that no rule mentions.
        self.width = self.fate_slot = FIRST_FEATURE + len(self.target_columns) + 1
        slots = [*((0, name) for name in self.source_columns), *((1, name) for name in relations)]
        self._slots = {slot: number for number, slot in enumerate(slots, self.fate_slot + 1)}
        self.slot_count = self.fate_slot + 1 + len(slots)

    def numbers(self, texts: pl.Series) -> Ints:
        """0 for a null."""
        places = np.arange(1, len(self.texts) + 1)
        return texts.replace_strict(self.texts, places, default=0, return_dtype=pl.Int32).to_numpy()

    def table(self, side: Treebank, columns: dict[str, int]) -> Ints:
        """(nodes, FIRST_FEATURE + columns + 1)"""
        bundles = side.nodes["features"].unique().sort()
        rows = np.zeros((len(bundles), FIRST_FEATURE + len(columns) + 1), np.int32)
        for row, bundle in zip(rows, bundles, strict=True):
            for name, value in read_bundle(bundle):
                row[columns.get(name, -1)] = self.numbered.get(value, -1) if name in columns else -1
        table = rows[bundles.search_sorted(side.nodes["features"]).to_numpy()]
        table[:, HEAD] = side.nodes["head"].to_numpy()
        for column, name in (LEMMA, "lemma"), (RELATION, "relation"), (POS, "pos"):
            table[:, column] = self.numbers(side.nodes[name])
        return table

    def program(self, rule: TransferRule) -> Ints:
        """(instructions, 4)"""
        additions = _additions(rule)
        steps = [*self._claims(rule, additions), *self._moves(rule, additions)]
        return np.array(steps, np.int32).reshape(-1, 4)

    def values(self, mention: Mention, columns: dict[str, int]) -> Iterator[tuple[int, int]]:
        if mention.lemma is not None:
            yield LEMMA, self.numbered[mention.lemma]
        if mention.pos is not None:
            yield POS, self.numbered[mention.pos]
        for name, value in mention.features:
            yield columns[name], self.numbered[value]

    def _claims(self, rule: TransferRule, additions: dict[int, int]) -> Iterator[Instruction]:
        source, target, partners = rule
        if partners[0] != 0:
            yield CLAIM, 0, _FILLING, EXCLUSIVE
        for node, tested in enumerate(source.mentions):
            if node not in partners:
                yield CLAIM, node, self.fate_slot, DROPPED
                if node:
                    yield CLAIM, node, _MOVING, EXCLUSIVE
                continue
            image = partners.index(node)
            given, above = target.mentions[image], target.heads[image]
            if node:
                stays = above != TOP and partners[above] == source.heads[node]
                relation = self.numbered[target.relations[image]]
                yield CLAIM, node, _MOVING, relation if stays else EXCLUSIVE
            if given.size or node in additions.values() or (node == 0 and image):
                yield CLAIM, node, self.fate_slot, KEPT
            for column, value in self.values(given, self.target_columns):
                yield CLAIM, node, column, value
            for feature in tested.features:
                if feature not in given.features:
                    yield CLAIM, node, self._slots[0, feature[0]], EXCLUSIVE
        for node, host in additions.items():
            slot, lemma = self._slots[1, target.relations[node]], target.mentions[node].lemma
            alone = not _siblings_alike(target, node)
            yield CLAIM, host, slot, self.numbered[lemma or ""] if alone else EXCLUSIVE

    def _moves(self, rule: TransferRule, additions: dict[int, int]) -> Iterator[Instruction]:
        source, target, partners = rule
        pieces, inserted = [], 0
        for node, partner in enumerate(partners):
            if partner == NO_PARTNER:
                slot = self._slots[1, target.relations[node]] if node in additions else NO_SLOT
                yields = node in additions and not _siblings_alike(target, node)
                yield INSERT, additions.get(node, 0), slot, yields
                for column, value in self.values(target.mentions[node], self.target_columns):
                    yield SET, column, value, 0
                pieces.append(_piece(INSERTED, inserted))
                inserted += 1
            else:
                pieces.append(_piece(IMAGE, partner))
            # The root's place belongs to the rule above. Any other node moves with its place.
            moved = _piece(PLACE, partner) if partner > 0 else pieces[node]
            if node:
                yield HANG, moved, pieces[target.heads[node]], self.numbered[target.relations[node]]
            elif partner != 0:
                yield HANG, moved, _piece(PLACE, 0), 0
        for node, head in enumerate(source.heads):
            if node not in partners:
                heir = pieces[0] if head == TOP else _piece(IMAGE, head)
                yield HANG, _piece(IMAGE, node), heir, 0


def _piece(kind: int, number: int) -> int:
    return 3 * number + kind


def _columns(mentions: Iterable[Mention]) -> dict[str, int]:
    names = sorted({name for mention in mentions for name, _ in mention.features})
    return {name: column for column, name in enumerate(names, FIRST_FEATURE)}


def _additions(rule: TransferRule) -> dict[int, int]:
    """Each inserted dependent with only inserted nodes below it, and the source node it joins."""
    heads, partners = rule.target.heads, rule.partners
    bears_image = [partner != NO_PARTNER for partner in partners]
    for node in range(len(heads) - 1, 0, -1):
        bears_image[heads[node]] |= bears_image[node]
    return {
        node: partners[heads[node]]
        for node in range(1, len(heads))
        if not bears_image[node] and partners[heads[node]] != NO_PARTNER
    }


def _siblings_alike(pattern: OpenPattern, node: int) -> bool:
    edges = list(zip(pattern.heads, pattern.relations, strict=True))
    return edges.count(edges[node]) > 1
