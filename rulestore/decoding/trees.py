"""From derivations to trees, with their words in order."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise, starmap
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.decoding.forests import TranslationForests
from rulestore.decoding.listed import Listed
from rulestore.decoding.pins import Shape, Word
from rulestore.hypergraphs import NONE
from rulestore.hypergraphs.hypergraph import BY_RULE, ORIGIN, RELATION, WORD
from rulestore.models.attachment import FIXED, TransferredWords
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.lexical.labels import IS_ARTICLE
from rulestore.models.transfer import TransferModel
from rulestore.models.words import TargetWord
from rulestore.runtime.choices import SearchSettings
from rulestore.structures import TOP, BoolArray, Edge, IntArray, Node, Structure, Treebank
from rulestore.structures.structure import unchecked_structure

#: The relation of a fragment that hangs from the first one.
REST = "REST"


class _Edges(NamedTuple):
    """What the search and the pins propose for each word. A head is a place in its own tree."""

    heads: IntArray
    relations: list[str | None]
    #: 0 where back-off gave the edge, 1 where a stored rule did, or `FIXED`.
    firmness: IntArray
    #: Whether the search left it without a head.
    is_loose: BoolArray
    #: Words with a relation that they may not have.
    banned: set[tuple[int, str]]


def structures(
    model: TransferModel,
    forests: TranslationForests,
    taken: Sequence[IntArray],
    settings: SearchSettings,
) -> list[Structure]:
    """A tree for each derivation of each input. One that the store holds whole has its text."""
    listed = forests.listed(taken).without_doubles()
    sentences = np.repeat(np.arange(len(taken)), list(map(len, taken)))
    runs = list(starmap(slice, pairwise([0, *np.cumsum(listed.yields.sizes).tolist()])))
    words = list(map(listed.labels.word, listed.column(WORD).tolist()))
    edges, origins = _proposed(listed, runs), listed.column(ORIGIN)
    for sentence, run in zip(sentences.tolist(), runs, strict=True):
        if shapes := forests.steering.shapes.get(sentence):
            places = _places(words[run], origins[run], listed.inserted[run])
            for shape in shapes:
                _reshape(shape, places, edges, run)

    drafts = _nodes(words, edges.heads, [""] * len(words))
    target = Treebank.from_structures([unchecked_structure(drafts[run]) for run in runs])
    reattach = model.has_forms and "attachment" not in settings.without
    transferred = _transferred(listed, sentences, target)
    nodes = _nodes(words, *_attached(model, listed, transferred, edges, reattach))

    found = []
    for sentence, hyperedges, run in zip(sentences.tolist(), chain(*taken), runs, strict=True):
        extra, whole = _stored_parts(forests, listed, sentence, hyperedges, run)
        name = forests.structures[sentence].id
        if whole:
            found.append(replace(whole, id=name, text=whole.text if model.has_forms else None))
        else:
            fragment = any(node.relation == REST for node in nodes[run])
            found.append(Structure(nodes[run], extra, name, None, fragment))
    return found


def _nodes(words: list[TargetWord], heads: IntArray, relations: list[str]) -> tuple[Node, ...]:
    return tuple(
        Node(word.lemma, head, relation, *word[1:4], arguments=word.arguments)
        for word, head, relation in zip(words, heads.tolist(), relations, strict=True)
    )


def _proposed(listed: Listed, runs: list[slice]) -> _Edges:
    """Of several tops the first stays, and the rest hang from it."""
    edge, given = listed.yields.edge, listed.yields.head
    heads = given.copy()
    for run in runs:
        top, *others = np.flatnonzero(given[run] == NONE)
        heads[run][others] = top
    relations = np.where(edge == NONE, NONE, listed.symbols[edge, RELATION]).tolist()
    firmness = np.where(edge == NONE, 0, listed.symbols[edge, BY_RULE])
    return _Edges(heads, [*map(listed.labels.relation, relations)], firmness, given == NONE, set())


def _transferred(listed: Listed, sentences: IntArray, target: Treebank) -> TransferredWords:
    """Each tree needs a source of its own."""
    source, origin = listed.source, listed.column(ORIGIN)
    if not np.array_equal(sentences, np.arange(len(source.treebank))):
        starts = source.treebank.starts[sentences]
        source = FeatureExtractor(source.treebank.take(sentences))
        origin = origin + (source.treebank.starts - starts)[listed.output_of]
    return TransferredWords(source, FeatureExtractor(target), origin, listed.inserted)


def _attached(
    model: TransferModel, listed: Listed, words: TransferredWords, edges: _Edges, reattach: bool
) -> tuple[IntArray, list[str]]:
    """Each word's head and relation. An edge that stays keeps the relation that a rule gave it."""
    attachment, heads = model.attachment, edges.heads
    if reattach:
        table, word = listed.words
        heads = attachment.heads(words, edges.firmness, table[word, IS_ARTICLE] > 0, model.trust)
        target = words.target.treebank
        nodes = target.nodes.with_columns(head=pl.Series(heads, dtype=pl.Int32))
        words = replace(words, target=FeatureExtractor(replace(target, nodes=nodes)))
    named = attachment.label(words, edges.banned)
    is_kept = (heads == edges.heads) & ((edges.firmness > 0) | (not reattach))
    for place in np.flatnonzero(is_kept).tolist():
        if (relation := edges.relations[place]) and (place, relation) not in edges.banned:
            named[place] = relation
    for place in np.flatnonzero((heads == TOP) | (edges.is_loose & (not reattach))).tolist():
        named[place] = attachment.relations.top if heads[place] == TOP else REST
    return heads, named


def _places(words: list[TargetWord], origins: IntArray, inserted: BoolArray) -> dict[Word, int]:
    rows = enumerate(zip(words, origins.tolist(), inserted.tolist(), strict=True))
    return {
        Word(origin, word.lemma if is_extra else None): at for at, (word, origin, is_extra) in rows
    }


def _reshape(shape: Shape, places: dict[Word, int], edges: _Edges, run: slice) -> None:
    """Hangs a pinned rule's words as it says, or forbids the relations of a banned one."""
    if not all(word in places for word in shape.words):
        return
    own, heads = [places[word] for word in shape.words], edges.heads[run]
    if not shape.is_banned:
        heads[own[0]] = heads[min(own, key=partial(_depth, heads))]
    for number, (place, head, relation) in enumerate(
        zip(own, shape.heads, shape.relations, strict=True)
    ):
        # Two like words of one piece have one place, and it must not hang from itself.
        if head == TOP or place in own[:number]:
            continue
        row = run.start + place
        if shape.is_banned:
            edges.banned.add((row, relation))
        else:
            heads[place], edges.relations[row] = own[head], relation
            edges.firmness[row], edges.is_loose[row] = FIXED, False


def _depth(heads: IntArray, place: int) -> int:
    steps = 0
    while (place := heads[place]) != NONE:
        steps += 1
    return steps


def _stored_parts(
    forests: TranslationForests, listed: Listed, sentence: int, hyperedges: IntArray, run: slice
) -> tuple[tuple[Edge, ...], Structure | None]:
    """The extra edges that its stored rules bring, and any stored translation that it is."""
    edges, whole = [], None
    for own in hyperedges[hyperedges != NONE].tolist():
        if (applied := forests.applied(forests.first_hyperedges[sentence] + own)) is None:
            continue
        whole = whole or applied.whole
        if applied.edges:
            first = forests.first_symbols[sentence] + forests.graphs[sentence].starts[own]
            # A variable stands for its first top word.
            rows = [
                *listed.yields.edge[run][::-1].tolist(),
                *listed.yields.symbol[run][::-1].tolist(),
            ]
            places = dict(zip(rows, [*range(len(rows) // 2)][::-1] * 2, strict=True))
            edges += [
                Edge(places[first + head], places[first + below], relation)
                for head, below, relation in applied.edges
                if first + head in places and first + below in places
            ]
    return tuple(edges), whole
