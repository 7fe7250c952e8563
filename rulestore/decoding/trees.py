"""From derivations to trees, with their words in order."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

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
from rulestore.structures import TOP, Edge, IntArray, Node, Structure, Treebank
from rulestore.structures.structure import unchecked_structure

#: The relation of a fragment that hangs from the first one.
REST = "REST"


def structures(
    model: TransferModel,
    forests: TranslationForests,
    taken: Sequence[IntArray],
    settings: SearchSettings,
) -> list[Structure]:
    """A tree for each derivation of each input. One that the store holds whole has its text."""
    listed = forests.listed(taken).without_doubles()
    labels, (_, edge, given, sizes) = listed.labels, listed.yields
    sentences = np.repeat(np.arange(len(taken)), list(map(len, taken)))
    words = list(map(labels.word, listed.column(WORD).tolist()))
    origin, starts = listed.column(ORIGIN), np.cumsum(sizes) - sizes
    firmness = np.where(edge == NONE, 0, forests.symbols[edge, BY_RULE])
    relations = list(
        map(labels.relation, np.where(edge == NONE, NONE, forests.symbols[edge, RELATION]).tolist())
    )
    proposed, is_loose = given.copy(), given == NONE
    drafts, banned = [], []
    for sentence, start, end in zip(
        sentences.tolist(), starts.tolist(), (starts + sizes).tolist(), strict=True
    ):
        heads = proposed[start:end]
        # Of several tops the first stays, and the rest hang from it.
        top, *others = np.flatnonzero(heads == NONE)
        heads[others] = top
        if shapes := forests.steering.shapes.get(sentence):
            places = _places(words[start:end], origin[start:end], listed.inserted[start:end])
            for shape in shapes:
                for place, relation in _reshape(shape, places, heads):
                    if shape.is_banned:
                        banned.append((start + place, relation))
                    else:
                        relations[start + place], firmness[start + place] = (
                            relation,
                            FIXED * bool(relation),
                        )
                        is_loose[start + place] = False
        nodes = (
            Node(w.lemma, head, "", *w[1:4], arguments=w.arguments)
            for w, head in zip(words[start:end], heads.tolist(), strict=True)
        )
        drafts.append(unchecked_structure(tuple(nodes)))

    target = Treebank.from_structures(drafts)
    source = listed.source
    if len(sentences) != len(taken) or (sentences != np.arange(len(taken))).any():
        # Each tree needs a source of its own.
        source = FeatureExtractor(source.treebank.take(sentences))
        origin = (
            origin
            + (source.treebank.starts - listed.source.treebank.starts[sentences])[listed.output_of]
        )
    transferred = TransferredWords(source, FeatureExtractor(target), origin, listed.inserted)
    attachment, heads = model.attachment, proposed
    reattach = model.has_forms and "attachment" not in settings.without
    if reattach:
        table, word = listed.words
        heads = attachment.heads(transferred, firmness, table[word, IS_ARTICLE] > 0, model.trust)
        target = replace(
            target, nodes=target.nodes.with_columns(head=pl.Series(heads, dtype=pl.Int32))
        )
        transferred = replace(transferred, target=FeatureExtractor(target))
    named = attachment.label(transferred, banned)
    is_kept = (heads == proposed) & ((firmness > 0) | (not reattach))
    for place in np.flatnonzero(is_kept).tolist():
        if (place, relations[place]) not in banned:
            named[place] = relations[place] or named[place]
    for place in np.flatnonzero((heads == TOP) | (is_loose & (not reattach))).tolist():
        named[place] = attachment.relations.top if heads[place] == TOP else REST

    found, edges = [], zip(heads.tolist(), named, strict=True)
    derivations = (each for own in taken for each in own)
    for number, (sentence, draft, hyperedges) in enumerate(
        zip(sentences.tolist(), drafts, derivations, strict=True)
    ):
        nodes_ = tuple(
            Node._make((node.lemma, *own, *node[3:]))
            for node, own in zip(draft.nodes, edges, strict=False)
        )
        extra, whole = _stored_parts(
            forests,
            listed,
            sentence,
            hyperedges,
            slice(starts[number], starts[number] + sizes[number]),
        )
        fragment = any(node.relation == REST for node in nodes_)
        name = forests.structures[sentence].id
        found.append(
            replace(whole, id=name, text=whole.text if model.has_forms else None)
            if whole
            else Structure(nodes_, extra, name, None, fragment)
        )
    return found


def _places(words: list[TargetWord], origins: IntArray, inserted: np.ndarray) -> dict[Word, int]:
    rows = enumerate(zip(words, origins.tolist(), inserted.tolist(), strict=True))
    return {
        Word(origin, word.lemma if is_extra else None): at for at, (word, origin, is_extra) in rows
    }


def _reshape(shape: Shape, places: dict[Word, int], heads: IntArray) -> Iterator[tuple[int, str]]:
    """Hangs a pinned rule's words as it says, and gives the relation of each. Its top has none."""
    if not all(word in places for word in shape.words):
        return
    own = [places[word] for word in shape.words]
    if not shape.is_banned:

        def depth(place: int) -> int:
            steps = 0
            while (place := heads[place]) != NONE:
                steps += 1
            return steps

        outer = heads[min(own, key=depth)]
        heads[own] = [outer if head == TOP else own[head] for head in shape.heads]
    for place, head, relation in zip(own, shape.heads, shape.relations, strict=True):
        if head != TOP:
            yield place, relation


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
