"""Questions that have answers in a store: about what changes most in a sample of its pairs."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl
import sqlalchemy as sa

from rulestore.packing import SideName
from rulestore.search import tables
from rulestore.search.scope import SearchScope
from rulestore.search.syntax import spell_attribute, spell_value
from rulestore.store import Reader, list_corpora

#: Of pairs, evenly spaced.
_SAMPLE = 1_000
_MOST_WORDS = 12
#: A relation is asked about only if it has this share of the edges.
_LEAST_SHARE = 0.015
#: Words tell a feature if knowing them gains this share of right guesses.
_LEAST_GAIN = 0.1
_LEMMAS = ("X.lemma", "~X.lemma")


class Question(NamedTuple):
    #: Each `{}` stands for one of `terms`, which are the store's own tags.
    wording: str
    terms: tuple[str, ...]
    request: str
    keys: tuple[str, ...]
    #: A part of the answer: a word or a tag, and perhaps what it becomes.
    example: tuple[str, ...] = ()
    cross: bool = False


class Suggestions(NamedTuple):
    words: list[str]
    questions: list[Question]


def suggest(store: Reader, scope: SearchScope) -> Suggestions:
    pairs = [corpus.pairs for corpus in scope.corpora or list_corpora(store) if corpus.pairs]
    if not pairs:
        return Suggestions([], [])
    sample = _Sample(store, scope, pairs[0].start, -(-sum(map(len, pairs)) // _SAMPLE))
    asked = (_relations, _parts_of_speech, _unlinked, _markers, _order, _features, _dictionary)
    return Suggestions(_words(sample), [each for ask in asked for each in ask(sample)])


class _Sample:
    """A column that ends in `_t` is of a node's partner, and one in `_h` of its head."""

    def __init__(self, store: Reader, scope: SearchScope, first: int, step: int) -> None:
        def read(side: SideName) -> pl.DataFrame:
            nodes, words = scope.nodes(side).subquery().c, tables.words.c
            query = sa.select(
                *nodes,
                words.lemma,
                words.pos,
                words.bundle_id,
                words.form.is_not(None).label("is_ordered"),
                tables.relations.c.relation,
            ).where(
                (nodes.pair - first) % step == 0,
                nodes.word_id == words.word_id,
                nodes.relation_id == tables.relations.c.relation_id,
            )
            return tables.fetch(store, query).with_columns(
                is_word=pl.col("lemma").str.contains(r"\p{L}"),
                kind=pl.col("relation").str.split(":").list.first(),
            )

        holder, other = read(scope.stored("target")), read(scope.stored("source"))
        holder = holder.with_columns(pl.col("partner").cast(holder["node"].dtype))
        turned = holder.select("pair", node="partner", partner="node")
        other = other.join(turned, ["pair", "node"], "left")
        source, self.target = (holder, other) if scope.reverse else (other, holder)
        partners = self.target.rename(lambda name: f"{name}_t")
        nodes = source.join(
            partners, how="left", left_on=["pair", "partner"], right_on=["pair_t", "node_t"]
        )
        heads = nodes.rename(lambda name: f"{name}_h")
        self.nodes = nodes.join(
            heads, how="left", left_on=["pair", "head"], right_on=["pair_h", "node_h"]
        )
        self.words = self.nodes.filter("is_word")
        self.links = self.words.filter("is_word_t")
        self.edges = self.links.filter(pl.col("partner_h").is_not_null())
        # What a relation mostly becomes may be no more than another treebank's name for it.
        usual = _ranked(self.edges, "relation", "kind_t").unique("relation", keep="first")
        #: Those edges whose partners have an edge too, but of an unusual kind.
        self.relabelled = self.edges.filter(
            "is_word_h", pl.col("head_t") == pl.col("partner_h"), pl.col("kind") != pl.col("kind_t")
        ).join(usual, ["relation", "kind_t"], "anti")
        self.features = tables.fetch(store, sa.select(tables.bundle_features))


def _ranked(rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
    counts = rows.select(columns).drop_nulls().group_by(columns).len()
    return counts.sort("len", *columns, descending=[True] + [False] * len(columns))


def _commonest(rows: pl.DataFrame, *columns: str) -> list[tuple[str, ...]]:
    """One row, or none."""
    return _ranked(rows, *columns).drop("len").head(1).rows()


def _example(rows: pl.DataFrame, *columns: str) -> tuple[str, ...]:
    return next(iter(_commonest(rows, *columns)), ())


def _words(sample: _Sample) -> list[str]:
    """Those whose dependents change their relations, and then the commonest that have any."""
    changing = _ranked(sample.relabelled, "lemma_h", "kind", "kind_t")
    ranked = [
        *changing.filter(pl.col("len") > 1)["lemma_h"][: _MOST_WORDS // 2],
        *_ranked(sample.edges.filter("is_word_h"), "lemma_h")["lemma_h"][:_MOST_WORDS],
        *_ranked(sample.nodes, "lemma")["lemma"][:_MOST_WORDS],
    ]
    return list(dict.fromkeys(ranked))[:_MOST_WORDS]


def _relations(sample: _Sample) -> Iterator[Question]:
    outcomes = _ranked(sample.edges, "relation", "relation_t").group_by("relation")
    rates = outcomes.agg(pl.sum("len"), usual=pl.max("len") / pl.sum("len"))
    rates = rates.filter(pl.col("len") >= _LEAST_SHARE * sample.edges.height)
    for relation in rates.sort("usual", "relation")["relation"][:1]:
        request = f"pattern {{ H -[{spell_value(relation)}]-> X }}"
        own = sample.edges.filter(pl.col("relation_t") != relation, relation=relation)
        example = _example(own, "relation", "relation_t")
        yield Question("What does {} become?", (relation,), request, ("~X.deprel",), example)
    for was, becomes, _ in _commonest(sample.relabelled, "relation", "relation_t", "lemma_h"):
        own = sample.relabelled.filter(relation=was, relation_t=becomes)
        yield Question(
            "Under which heads does {} turn into {}?",
            (was, becomes),
            f"pattern {{ X -[{spell_value(was)}]-> D; ~X -[{spell_value(becomes)}]-> ~D }}",
            _LEMMAS,
            _example(own, "lemma_h", "lemma_t_h"),
        )
    switched = sample.edges.filter(pl.col("head_t_h") == pl.col("partner"))
    if switched.height:
        yield Question(
            "Where do a head and its dependent change places in the tree?",
            (),
            "pattern { e: H -> D; f: ~D -> ~H }",
            ("e.label", "f.label"),
            _example(switched, "relation", "relation_t_h"),
        )


def _parts_of_speech(sample: _Sample) -> Iterator[Question]:
    changed = sample.links.filter(pl.col("pos") != pl.col("pos_t"))
    # A word that is copied, or a few common ones, more likely show two treebanks' habits.
    kinds = changed.filter(pl.col("lemma") != pl.col("lemma_t")).unique(["lemma", "pos", "pos_t"])
    for was, becomes in _commonest(kinds, "pos", "pos_t"):
        yield Question(
            "Which words are {}, but have a translation that is {}?",
            (was, becomes),
            f"pattern {{ X [upos={spell_value(was)}]; ~X [upos={spell_value(becomes)}] }}",
            _LEMMAS,
            _example(changed.filter(pos=was, pos_t=becomes), "lemma", "lemma_t"),
        )


def _unlinked(sample: _Sample) -> Iterator[Question]:
    dropped = sample.words.filter(pl.col("partner").is_null())
    for (relation,) in _commonest(dropped, "relation"):
        yield Question(
            "Which words with the relation {} have no counterpart?",
            (relation,),
            f"pattern {{ X [deprel={spell_value(relation)}] }} without {{ ~X [] }}",
            ("X.lemma",),
            _example(dropped.filter(relation=relation), "lemma"),
        )
    linked = sample.target.drop_nulls("partner").select("pair", head="node")
    added = sample.target.filter("is_word", pl.col("partner").is_null())
    if (added := added.join(linked, ["pair", "head"], "semi")).height:
        request = "pattern { ~H -> X } without { ~X [] }"
        example = _example(added, "lemma")
        yield Question("Which words does the translation add?", (), request, ("X.lemma",), example)


def _markers(sample: _Sample) -> Iterator[Question]:
    """A word with no counterpart may live on as a feature of its head's partner."""
    rows = sample.words.filter(pl.col("partner").is_null()).join(
        sample.features, left_on="bundle_id_t_h", right_on="bundle_id"
    )
    both = ["relation", "attribute"]
    blind = _ranked(rows, *both, "value").group_by(both).agg(blind=pl.max("len"), n=pl.sum("len"))
    # A word's first occurrence is guessed right in any case, so it does not count.
    best = _ranked(rows, *both, "lemma", "value").group_by(*both, "lemma").agg(pl.max("len"))
    gains = best.group_by(both).agg((pl.col("len").cast(pl.Int64) - 1).sum()).join(blind, both)
    gains = gains.with_columns(gain=pl.col("len") - pl.col("blind"))
    gains = gains.filter(pl.col("gain") >= _LEAST_GAIN * pl.col("n")).sort("gain", *both)
    for relation, feature in gains.tail(1).select(both).rows():
        name = spell_attribute(feature)
        yield Question(
            "Which {} does the head take, for each {} word that has no counterpart?",
            (feature, relation),
            f"pattern {{ H -[{spell_value(relation)}]-> X; ~H [{name}] }} without {{ ~X [] }}",
            ("X.lemma", f"~H.{name}"),
            _example(rows.filter(relation=relation, attribute=feature), "lemma", "value"),
            cross=True,
        )


def _order(sample: _Sample) -> Iterator[Question]:
    if not (sample.nodes["is_ordered"].all() and sample.target["is_ordered"].all()):
        return
    is_first, stays_first = pl.col("node") < pl.col("head"), pl.col("partner") < pl.col("partner_h")
    for (relation,) in _commonest(sample.edges.filter(is_first != stays_first), "relation"):
        request = f"pattern {{ H -[{spell_value(relation)}]-> D; ~H []; ~D [] }}"
        wording = "Does {} stay on the same side of its head?"
        yield Question(wording, (relation,), request, ("H#D", "~H#~D"), cross=True)


def _features(sample: _Sample) -> Iterator[Question]:
    theirs = sample.features.select("attribute", bundle_id_t="bundle_id", value_t="value")
    links = sample.links.select("lemma", "lemma_t", "bundle_id", "bundle_id_t")
    rows = links.join(sample.features, "bundle_id").join(theirs, ["bundle_id_t", "attribute"])
    # Two treebanks may name one value differently, and that is no change.
    kept = rows.filter(pl.col("value") == pl.col("value_t"))
    changed = rows.filter(pl.col("value") != pl.col("value_t")).join(
        kept, ["attribute", "value"], "semi"
    )
    for feature, was, becomes in _commonest(changed, "attribute", "value", "value_t"):
        here, there = (f"{spell_attribute(feature)}={spell_value(each)}" for each in (was, becomes))
        own = changed.filter(attribute=feature, value=was, value_t=becomes)
        yield Question(
            "Where does {} become {}?",
            (f"{feature}={was}", f"{feature}={becomes}"),
            f"pattern {{ X [{here}]; ~X [{there}] }}",
            _LEMMAS,
            _example(own, "lemma", "lemma_t"),
        )


def _dictionary(sample: _Sample) -> Iterator[Question]:
    example = _example(sample.links, "lemma", "lemma_t")
    yield Question("How is each word translated?", (), "pattern { X [] }", _LEMMAS, example)
