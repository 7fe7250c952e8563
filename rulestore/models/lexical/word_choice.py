"""The pieces that each input node may become, scored in its context.

Three classifiers run in turn: for the core, the anchor's features and form, and the insertion.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.models import (
    Classifier,
    Floats,
    Instances,
    Keys,
    KeyTable,
    Schedule,
    key_of,
    shortlists,
)
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.lexical.candidates import CandidateSource, Insertions
from rulestore.models.lexical.cores import CoreChoice, cores_frame, learn_cores, plain_label
from rulestore.models.lexical.forms import choose_forms, learn_forms
from rulestore.models.lexical.inputs import Inputs
from rulestore.models.lexical.labels import FORM_KEY, TAG_KEY
from rulestore.models.lexical.lexicon import Lexicon
from rulestore.models.lexical.wordings import extras_of
from rulestore.models.pieces import NOTHING, Pieces
from rulestore.structures import IntArray

#: At each stage: the most alternatives kept, and how far below the best they may score.
_MOST_INSERTIONS, _INSERTION_MARGIN = 6, 5.5
_MOST_OPTIONS, _MARGIN = 24, 8.0
#: A node with a ban keeps all its options until the banned ones are gone.
_NO_MARGIN = 50.0
#: The log probability of an insertion where there are to be none.
_RULED_OUT = -68.0


class Choices(NamedTuple):
    """What the classifiers say of a batch. Each frame is by node, and best first."""

    cores: pl.DataFrame
    #: A core with a word for its anchor.
    forms: pl.DataFrame
    #: (forms, insertions): log probabilities.
    insertion_scores: Floats
    #: A whole piece: the columns of a core, of a form and of an insertion, and their `score`.
    #: `extras` and `inserted` are phrases, and a dropped node has the `word` -1.
    options: pl.DataFrame


@dataclass(frozen=True, eq=False)
class WordChoice:
    cores: CoreChoice
    form_classifier: Classifier
    insertion_classifier: Classifier

    @property
    def lexicon(self) -> Lexicon:
        return self.cores.lexicon

    def choose(self, inputs: Inputs) -> Choices:
        cores = _with_pins(inputs, self.cores.choose(inputs))
        forms = choose_forms(self.form_classifier, inputs, cores)
        forms = forms.hstack(cores[forms["core"]])
        margins = np.full(len(inputs.nodes), _MARGIN)
        margins[list(inputs.demands.banned)] = _NO_MARGIN
        base = pl.col("lemma_score") + pl.col("form_score")
        forms = forms.filter(base >= _best_of_node(base) - pl.Series(margins)[forms["node"]])

        node, insertions = forms["node"].to_numpy(), inputs.rules.insertions()
        words = inputs.labels.columns(forms["word"].to_numpy())
        instances = _instances(
            insertions,
            inputs.source,
            node,
            forms["label"].to_numpy(),
            *words[:, [FORM_KEY, TAG_KEY]].T,
        )
        scores = self.insertion_classifier.log_probabilities(
            instances, prior_only="context" in inputs.without
        ).reshape(len(forms), -1)
        if "insertions" in inputs.without:
            scores[:, 0], scores[:, 1:] = 0, _RULED_OUT
        least = scores.max(axis=1) - _INSERTION_MARGIN - (margins[node] - _MARGIN) / 4
        form, insertion = np.nonzero(scores >= least[:, None])
        kept, _ = shortlists(
            scores[form, insertion], np.bincount(form), _MOST_INSERTIONS, _NO_MARGIN
        )
        form, insertion = form[kept], insertion[kept]
        phrases = np.array(list(map(inputs.labels.phrase, insertions.extras)))
        pieces = forms[form].with_columns(
            inserted=phrases[insertion],
            insertion_rule_id=pl.Series(insertions.open_rule_ids, dtype=pl.Int64)[insertion],
            insertion_score=scores[form, insertion].astype(float),
        )
        return Choices(cores, forms, scores, described(inputs, _options(inputs, cores, pieces)))


def described(inputs: Inputs, options: pl.DataFrame) -> pl.DataFrame:
    """With what feature functions may want to know of each one's source node."""
    node, source = options["node"].to_numpy(), inputs.source
    return options.with_columns(
        source_pos=source.treebank.nodes["pos"][node],
        has_dependents=source.forest.child_counts[node] > 0,
        dropped=pl.col("label") == NOTHING,
    )


def _best_of_node(score: pl.Expr) -> pl.Expr:
    """Among those that leave the node's dependents as they are."""
    return pl.when(pl.col("absorbed") < 0).then(score).max().over("node")


def _with_pins(inputs: Inputs, cores: pl.DataFrame) -> pl.DataFrame:
    """A pinned lemma that the sample lacks is scored as the node's best core would be."""
    pinned = inputs.demands.pinned
    if not pinned:
        return cores
    is_pinned, is_worded = pl.col("node").is_in(list(pinned)), pl.col("label") != NOTHING
    natural = cores.filter(is_pinned, is_worded, pl.col("absorbed") < 0)
    is_open = pl.col("node").is_in(
        [row for row, each in pinned.items() if not (each.dropped or each.lemma)]
    )
    rows = []
    best = natural.filter(~is_open).sort("passed", maintain_order=True).unique("node", keep="first")
    for node, anchor, wording, passed in best["node", "anchor", "wording", "passed"].iter_rows():
        demand = pinned[node]
        if demand.lemma and inputs.labels.vocabulary.has(own := key_of(demand.lemma.lower())):
            anchor, passed = own, False
        label = NOTHING if demand.dropped else int(plain_label(np.array([anchor]))[0])
        rows.append((node, label, anchor, demand.open_rule_id, wording, passed, 0.0))
    names = ["node", "label", "anchor", "open_rule_id", "wording", "passed", "lemma_score"]
    made = cores_frame(
        pl.DataFrame(rows, {name: cores.schema[name] for name in names}, orient="row")
    )
    # A translation needs a word, even if pins drop them all.
    spare = best.filter(pl.col("node").is_in([row for row, each in pinned.items() if each.dropped]))
    spare = spare.filter(pl.Series(inputs.source.parent < 0)[spare["node"]]).with_columns(
        lemma_score=-1e4
    )
    parts = [cores.filter(~is_pinned), natural.filter(is_open), made, spare]
    return pl.concat(parts).sort(
        "node", "lemma_score", descending=[False, True], maintain_order=True
    )


def _options(inputs: Inputs, cores: pl.DataFrame, pieces: pl.DataFrame) -> pl.DataFrame:
    drops = cores.filter(pl.col("label") == NOTHING)
    options = pl.concat([pieces, drops], how="diagonal").with_columns(
        pl.col("form_score", "insertion_score", "mismatches", "inserted").fill_null(0),
        pl.col("word").fill_null(-1),
    )
    score = pl.col("lemma_score") + pl.col("form_score") + pl.col("insertion_score")
    options = options.with_columns(score=score).sort(
        "node", "score", descending=[False, True], maintain_order=True
    )
    demands = inputs.demands
    is_asked = pl.col("node").is_in([*demands.pinned, *demands.banned])
    options = _with_extras(inputs, options.filter(is_asked | _is_good()))
    if demands.pinned or demands.banned:
        obeying = _obeying(inputs, options.filter(is_asked)).filter(_is_good())
        options = pl.concat([options.filter(~is_asked), obeying]).sort("node", maintain_order=True)
    return options


def _is_good() -> pl.Expr:
    """A translation needs a word, so every node keeps an option that has one."""
    score, has_word = pl.col("score"), (pl.col("word") >= 0) & (pl.col("absorbed") < 0)
    is_early = pl.int_range(pl.len()).over("node") < _MOST_OPTIONS
    is_first_word = has_word & (has_word.cum_sum().over("node") == 1)
    return (is_early & (score >= score.first().over("node") - _MARGIN)) | is_first_word


def _with_extras(inputs: Inputs, options: pl.DataFrame) -> pl.DataFrame:
    phrase = inputs.labels.phrase
    is_plain = pl.Series(plain_label(options["anchor"].to_numpy())) == options["label"]
    wording = (
        pl.when(~is_plain & (pl.col("word") >= 0))
        .then("wording")
        .otherwise(pl.lit(""))
        .fill_null("")
    )
    options = options.with_columns(own=wording)
    kinds = options["modifiers", "own"].unique(maintain_order=True)
    numbers = [
        phrase(phrase.items[modifiers] + (extras_of(own) if own else ()))
        for modifiers, own in kinds.iter_rows()
    ]
    kinds = kinds.with_columns(pl.Series("extras", numbers, pl.Int64))
    return options.join(kinds, ["modifiers", "own"], maintain_order="left").drop("own")


def _obeying(inputs: Inputs, options: pl.DataFrame) -> pl.DataFrame:
    """With the words that pins insert, and without what is banned."""
    labels, demands, rows = inputs.labels, inputs.demands, []
    insertions = inputs.rules.insertions().extras
    relations = {extra.relation for each in insertions for extra in each}
    for row in options.iter_rows(named=True):
        word = labels.word(row["word"]) if row["word"] >= 0 else None
        extras, inserted = (labels.phrase.items[row[name]] for name in ("extras", "inserted"))
        if demand := demands.pinned.get(row["node"]):
            own = tuple(filter(demand.leaves_room_for, inserted))
            # Function words stand outside the dependents, and other words right beside the anchor.
            small = tuple(each for each in demand.extras if each.relation in relations)
            before, after = (
                tuple(each for each in small if each.before == side) for side in (True, False)
            )
            row |= {
                "inserted": labels.phrase(before + own + after),
                "extras": labels.phrase(extras + tuple(e for e in demand.extras if e not in small)),
                "insertion_rule_id": row["insertion_rule_id"] if own == inserted else None,
                "passed": row["passed"] and not (demand.lemma or demand.dropped),
            }
        elif not demands.allow(row["node"], word, extras + inserted) and not row["passed"]:
            continue
        rows.append(row)
    same = ["node", "word", "extras", "inserted", "absorbed"]
    return pl.DataFrame(rows, options.schema).unique(same, keep="first", maintain_order=True)


def word_choice_jobs(
    pieces: Pieces, lexicon: Lexicon, rules: CandidateSource
) -> dict[str, Callable[[], Classifier]]:
    """A job that learns each classifier of `WordChoice`."""
    return {
        "core": partial(learn_cores, pieces, lexicon, rules),
        "insertion": partial(_learn_insertions, pieces, rules.insertions()),
        "form": partial(learn_forms, pieces),
    }


def _learn_insertions(pieces: Pieces, insertions: Insertions) -> Classifier:
    answers = KeyTable(insertions.labels).find(pieces.insertion)
    rows = pieces.linked[answers[pieces.linked] >= 0]
    target, anchors = pieces.target, pieces.anchor[rows]
    instances = _instances(
        insertions,
        pieces.source,
        rows,
        pieces.core[rows],
        target.form[anchors],
        target.tag[anchors],
    )
    return Classifier.learn(instances, answers[rows], Schedule(1_400_000, 96, 0.35))


def _instances(
    insertions: Insertions,
    source: FeatureExtractor,
    rows: IntArray,
    cores: Keys,
    forms: Keys,
    tags: Keys,
) -> Instances:
    chosen = {"core": cores, "target form": forms, "target tag": tags}
    return Instances.among_all(source.surroundings_of(rows) | chosen, insertions.candidates)
