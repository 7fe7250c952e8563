"""The features and the form of each core's anchor."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

from rulestore.models import Classifier, Instances, Keys, Schedule, key_of, runs_of, shortlists
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.keys import distinct_rows
from rulestore.models.lexical.demands import Demand
from rulestore.models.lexical.inputs import Inputs
from rulestore.models.lexical.labels import FORM_KEY, TAG_KEY
from rulestore.models.lexical.wordings import anchor_of
from rulestore.models.pieces import NOTHING, Pieces
from rulestore.models.vocabulary import MAX_WORDS, Vocabulary
from rulestore.models.words import TargetWord, make_word
from rulestore.structures import IntArray, Node, ranges

_MOST_FORMS, _MARGIN = 4, 4.5
_CONTEXT = (
    *("form", "ending", "pos", "features", "relation", "frame", "previous", "next", "next tag"),
    *("parent", "parent tag", "parent relation", "children", "child relations", "before phrase"),
)
_SCHEMA = pl.Schema({"core": pl.Int64, "word": pl.Int64, "form_score": pl.Float64})
#: Where a pin gives a word another relation, the say that the classifier keeps over its form.
_SAY = 0.3
#: A part of speech fits a relation if it has this share of it.
_FITTING = 0.1

_Scored = list[tuple[TargetWord, float]]


def choose_forms(classifier: Classifier, inputs: Inputs, cores: pl.DataFrame) -> pl.DataFrame:
    """By `core`, which is a row of `cores`, and best first: a `word`, its score and mismatches."""
    labels, node = inputs.labels, cores["node"].to_numpy()
    anchored = np.flatnonzero(cores["label"].to_numpy() != NOTHING)
    columns = (cores[name].to_numpy()[anchored] for name in ("node", "label", "anchor"))
    instances = _instances(labels.vocabulary, inputs.source, *columns)
    scores = classifier.log_probabilities(instances, prior_only="context" in inputs.without)
    rows, asked = ranges(instances.first, instances.sizes), np.repeat(anchored, instances.sizes)

    # Copies, words that the sample lacks and pinned words are few, and are made one by one.
    is_special = cores["passed"].to_numpy() | np.isin(node, list(inputs.demands.pinned))
    is_special[anchored[instances.sizes == 0]] = True
    made, bounds = [], np.searchsorted(asked, np.arange(len(cores) + 1))
    special = anchored[is_special[anchored]]
    for core, (row, passed, wording) in zip(
        special.tolist(), cores["node", "passed", "wording"][special].iter_rows(), strict=True
    ):
        run = slice(bounds[core], bounds[core + 1])
        seen = zip(map(labels.word, rows[run].tolist()), scores[run].tolist(), strict=True)
        words = _special(inputs, row, passed, wording, sorted(seen, key=lambda each: -each[1]))
        made += [(core, labels.number(word), score) for word, score in words]

    kept, _ = shortlists(scores, instances.sizes, MAX_WORDS, _MARGIN + 1)
    kept = kept[~is_special[asked[kept]]]
    forms = pl.DataFrame([asked[kept], rows[kept], scores[kept]], _SCHEMA, orient="col")
    forms = _with_adapted(inputs, _with_mismatches(inputs, forms, node), node)
    others = _with_mismatches(inputs, pl.DataFrame(made, _SCHEMA, orient="row"), node)
    others = others.with_columns(pl.col("mismatches") * ~cores["passed"].gather(others["core"]))
    forms = pl.concat([forms, others]).sort(
        "core", "form_score", descending=[False, True], maintain_order=True
    )

    # Words with the same form pool their probability, under the likeliest features.
    pooled = (
        forms.with_columns(form_key=labels.columns(forms["word"].to_numpy())[:, FORM_KEY])
        .group_by("core", "form_key", maintain_order=True)
        .agg(pl.first("word", "mismatches"), pl.col("form_score").exp().sum().log())
    )
    sizes = np.bincount(pooled["core"].to_numpy(), minlength=len(cores))
    return pooled[shortlists(pooled["form_score"].to_numpy(), sizes, _MOST_FORMS, _MARGIN)[0]]


def learn_forms(pieces: Pieces) -> Classifier:
    vocabulary, word_rows = pieces.vocabulary
    place = word_rows - np.searchsorted(vocabulary.lemmas, pieces.target.lemma)
    rows = pieces.linked[place[pieces.anchor[pieces.linked]] < MAX_WORDS]
    anchors = pieces.anchor[rows]
    instances = _instances(
        vocabulary, pieces.source, rows, pieces.core[rows], pieces.target.lemma[anchors]
    )
    return Classifier.learn(instances, place[anchors], Schedule(1_200_000, 64))


def _instances(
    vocabulary: Vocabulary, source: FeatureExtractor, rows: IntArray, cores: Keys, lemmas: Keys
) -> Instances:
    context = {name: source.surroundings[name][rows] for name in _CONTEXT} | {"core": cores}
    return Instances(context, vocabulary.candidates, *runs_of(vocabulary.lemmas, lemmas, MAX_WORDS))


def _with_mismatches(inputs: Inputs, forms: pl.DataFrame, node: IntArray) -> pl.DataFrame:
    rows, words = node[forms["core"].to_numpy()], forms["word"].to_numpy()
    tags = inputs.source.tag[rows], inputs.labels.columns(words)[:, TAG_KEY]
    first, kind = distinct_rows(np.column_stack(tags))
    counts = [
        inputs.transfer.mismatches(inputs.nodes[row], inputs.labels.word(word))
        for row, word in zip(rows[first].tolist(), words[first].tolist(), strict=True)
    ]
    return forms.with_columns(mismatches=np.array(counts, np.int64)[kind])


def _with_adapted(inputs: Inputs, forms: pl.DataFrame, node: IntArray) -> pl.DataFrame:
    """Where the best word goes against the source's features, add the one that they call for.

    The rarer its lemma, the less it means that training never showed it.
    """
    labels, is_best = inputs.labels, pl.col("core").is_first_distinct()
    wrong = forms.filter(is_best, pl.col("mismatches") > 0)
    words = [
        labels.number(inputs.transfer.adapted(inputs.nodes[node[core]], labels.word(word)))
        for core, word in wrong["core", "word"].iter_rows()
    ]
    unseen = 2 / (2 + labels.vocabulary.lemma_counts[wrong["word"].to_numpy()])
    adapted = wrong.with_columns(
        pl.Series("word", words, pl.Int64), form_score=unseen, mismatches=pl.lit(0, pl.Int64)
    )
    seen = forms.join(adapted.select("core", unseen="form_score"), "core", maintain_order="left")
    share = (1 - pl.col("unseen")) * (pl.col("form_score") - 2 * pl.col("mismatches")).exp()
    both = pl.concat([seen.with_columns(form_score=share).drop("unseen"), adapted])
    both = both.with_columns((pl.col("form_score") / pl.sum("form_score").over("core")).log())
    return pl.concat([forms.join(wrong, "core", "anti", maintain_order="left"), both])


def _special(inputs: Inputs, row: int, passed: bool, wording: str | None, seen: _Scored) -> _Scored:
    node, transfer = inputs.nodes[row], inputs.transfer
    if passed and (not seen or seen[0][0].form is not None):
        # Of the target words with its lemma, one with its form lends it its tag.
        form = key_of((node.form or node.lemma).lower())
        like = max((word for word, _ in seen), key=lambda word: word.form_key == form, default=None)
        seen = [(transfer.passed_through(node, like), 0.0)]
    elif not seen:
        seen = [(transfer.adapted(node, anchor_of(wording or "")), 0.0)]
    if (demand := inputs.demands.pinned.get(row)) is None:
        return seen
    return list(_pinned(inputs, node, demand, seen))


def _pinned(
    inputs: Inputs, node: Node, demand: Demand, seen: _Scored
) -> Iterator[tuple[TargetWord, float]]:
    """The words of the pinned lemma, with the tags of these, which may be another lemma's."""
    transfer, tags = inputs.transfer, demand.tags
    if transfer.mismatches(node, seen[0][0]):
        adapted = transfer.adapted(node, seen[0][0])
        seen = [
            (adapted, 0.0),
            *((word, score - 2 * transfer.mismatches(node, word)) for word, score in seen),
        ]
    if tags:
        word = seen[0][0]
        if sum(share for (pos, _), share in tags.items() if pos == word.pos) < _FITTING:
            usual = sorted(tags, key=lambda tag: -tags[tag])[: 2 * _MOST_FORMS]
            seen = [
                (word._replace(pos=pos, features=features, form=None), 0.0)
                for pos, features in usual
            ]
        seen = [
            (word, _SAY * score + math.log(tags.get(word[1:3], 0) + 1e-4)) for word, score in seen
        ]
    seen = [
        each for each in seen if demand._replace(lemma=None, extras=()).is_met(each[0], ())
    ] or seen
    best = max(score for _, score in seen)
    if demand.lemma and not inputs.labels.vocabulary.has(key_of(demand.lemma.lower())):
        # The language models know nothing of a new word, so they have no say in its features.
        seen = [next(each for each in seen if each[1] == best)]
    for word, score in seen:
        lemma, pos = demand.lemma or word.lemma, demand.pos or word.pos
        features = tuple(sorted((dict(word.features) | dict(demand.features)).items()))
        if (lemma, pos, features) != word[:3] or word.form is None:
            word = make_word(lemma, pos, features, transfer.inflect(lemma, pos, features))
        yield inputs.labels.vocabulary.with_stand_in(word), score - best
