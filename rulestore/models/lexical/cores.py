"""The cores that each input node may become: its own, those of words it resembles, or a copy."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from rulestore.models import Classifier, Instances, Keys, KeyTable, Schedule, mix, shortlists
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.lexical.candidates import CandidateSource, Entries
from rulestore.models.lexical.conditions import applying, unbanned
from rulestore.models.lexical.inputs import Inputs
from rulestore.models.lexical.lexicon import Lexicon
from rulestore.models.lexical.modifiers import modifiers, plain_translations
from rulestore.models.lexical.unknown_words import APART, Guess, Guesser
from rulestore.models.lexical.wordings import anchor_of
from rulestore.models.pieces import NOTHING, Pieces
from rulestore.structures import IntArray, ranges
from rulestore.structures.word_classes import NAME

_MOST_CORES, _MARGIN = 10, 6.5
#: A word seen this seldom may well have been linked wrongly, so it is also read as an unknown one.
_RARE, _DOUBT = 2, math.log(0.2)
#: The log probability of passing through a word that no rule may translate.
_LAST_RESORT = -18.0
#: A part of speech whose rare words are copied this often holds names, whatever it is called.
_MOSTLY_COPIED = 0.5
#: That a rule absorbs a word keeps the log probability of its having no word of its own above this.
_LEAST_ABSORBED = -2.0

CORE_SCHEMA = pl.Schema(
    {
        "node": pl.Int64,
        # The keys of its words, which `NOTHING` is for a dropped node, and of the anchor's lemma.
        "label": pl.Int64,
        "anchor": pl.Int64,
        # Log probabilities: in the node's context, given the source word, and of that given it.
        "lemma_score": pl.Float64,
        "forward": pl.Float64,
        "backward": pl.Float64,
        "open_rule_id": pl.Int64,
        "wording": pl.String,
        # Whether it is that of a word which the node resembles, or the node's own text.
        "guessed": pl.Boolean,
        "passed": pl.Boolean,
        # A dependent that it stands for as well, or -1.
        "absorbed": pl.Int64,
        # The phrase for the first parts of a compound.
        "modifiers": pl.Int64,
    }
)
_PLAIN = {
    "forward": 0.0,
    "backward": 0.0,
    "guessed": False,
    "passed": False,
    "absorbed": -1,
    "modifiers": 0,
}


def cores_frame(rows: pl.DataFrame) -> pl.DataFrame:
    """With all the columns, and the usual value in those that it lacks."""
    return rows.select(
        (pl.col(name) if name in rows else pl.repeat(_PLAIN.get(name), len(rows)))
        .cast(kind)
        .alias(name)
        for name, kind in CORE_SCHEMA.items()
    )


def plain_label(anchors: Keys) -> Keys:
    """That of a core that is its anchor alone."""
    return mix(np.full(len(anchors), NOTHING), anchors)


@dataclass(frozen=True, eq=False)
class CoreChoice:
    lexicon: Lexicon
    classifier: Classifier

    @cached_property
    def _guesser(self) -> Guesser:
        return Guesser(self.lexicon.spellings, self.lexicon.guess_rates)

    def choose(self, inputs: Inputs) -> pl.DataFrame:
        """By node, best first. Each node has one with a word."""
        source = inputs.source
        headwords = self.lexicon.headwords(source)
        entries, entry = _own_entries(self.lexicon, source, headwords, inputs.rules)
        own = self._scored(inputs, entries, source.rows, entry, headwords, guessed=False)

        seen = entries.cores.group_by("entry").agg(
            pl.first("total"), words=(pl.col("label") != NOTHING).any()
        )
        counts = np.zeros(len(entries.roots))
        counts[seen["entry"].to_numpy()] = (
            seen.select(
                pl.when(pl.col("words") | (pl.col("total") > _RARE)).then("total").otherwise(0)
            )
            .to_series()
            .to_numpy()
        )
        rare = np.flatnonzero(counts[entry] <= _RARE)
        rates = dict(self.lexicon.copy_rates.iter_rows())
        rate = np.array([rates.get(pos, 0.3) for pos in source.pos[rare].tolist()])
        doubt = counts[entry[rare]] * _DOUBT
        parts = [own, _passed(source, rare, doubt + np.log(rate))]
        if "guesses" not in inputs.without:
            parts.append(self._guessed(inputs, rare, headwords, rate, doubt + np.log(1 - rate)))
        cores = pl.concat(parts)
        worded = cores.filter(pl.col("label") != NOTHING, pl.col("absorbed") < 0)["node"].to_numpy()
        bare = np.union1d(
            np.setdiff1d(source.rows, worded), np.setdiff1d(list(inputs.demands.banned), rare)
        ).astype(np.int64)
        cores = pl.concat([cores, _passed(source, bare, np.full(len(bare), _LAST_RESORT))])
        return cores.sort("node", "lemma_score", descending=[False, True], maintain_order=True)

    def _scored(
        self,
        inputs: Inputs,
        entries: Entries,
        rows: IntArray,
        entry: IntArray,
        headwords: Keys,
        guessed: bool,
    ) -> pl.DataFrame:
        """The best cores of some readings, each with a rule that applies and its `reading`."""
        instances = _instances(inputs.source, entries, rows, entry, headwords)
        scores = self.classifier.log_probabilities(
            instances, prior_only="context" in inputs.without
        )
        reading = np.repeat(np.arange(len(rows)), instances.sizes)
        cores = entries.cores[ranges(instances.first, instances.sizes)].with_columns(
            reading=reading, node=rows[reading], lemma_score=scores.astype(float)
        )
        drops = cores.filter(pl.col("label") == NOTHING).select(
            absorbed="node", absorbed_score="lemma_score"
        )
        cores = unbanned(inputs, cores)
        best = pl.col("lemma_score").max().over("reading")
        cores = cores.filter(pl.col("lemma_score") >= best - 2 * _MARGIN)
        rules = entries.rules.select(
            "entry",
            "label",
            "open_rule_id",
            "wording",
            "condition",
            "pairs",
            "source_pairs",
            "target_lemma",
        )
        rules = rules.unique(["entry", "label", "condition"], keep="first", maintain_order=True)
        cores = applying(
            inputs, cores.join(rules, ["entry", "label"], maintain_order="left_right"), guessed
        )
        cores = cores.join(
            drops.unique("absorbed", keep="first"), "absorbed", "left", maintain_order="left"
        )
        cost = pl.col("absorbed_score").fill_null(_LEAST_ABSORBED).clip(_LEAST_ABSORBED)
        # That both words are there says more than the classifier may have learned.
        precision = ((pl.col("pairs") - 0.5) / (pl.col("source_pairs") + 1)).log()
        absorbing = pl.max_horizontal(pl.col("lemma_score") + cost, precision)
        cores = cores.with_columns(
            lemma_score=pl.when(pl.col("absorbed") >= 0).then(absorbing).otherwise("lemma_score")
        )
        sizes = np.bincount(cores["reading"].to_numpy(), minlength=len(rows))
        kept, _ = shortlists(cores["lemma_score"].to_numpy(), sizes, _MOST_CORES, _MARGIN)
        cores = cores[kept]
        return cores if guessed else cores_frame(cores)

    def _guessed(
        self, inputs: Inputs, rare: IntArray, headwords: Keys, rates: np.ndarray, doubts: np.ndarray
    ) -> pl.DataFrame:
        found: list[tuple[int, Guess]] = []
        for row, rate, doubt in zip(rare.tolist(), rates.tolist(), doubts.tolist(), strict=True):
            node = inputs.nodes[row]
            # A name is no kin of the words that it resembles.
            if not (node.pos == NAME or (rate > _MOSTLY_COPIED and node.lemma[:1].isupper())):
                guesses = self._guesser.guesses(node, int(headwords[row]))
                found += [(row, each._replace(score=each.score + doubt)) for each in guesses]
        if not found:
            return CORE_SCHEMA.to_frame()
        parts = [part for _, each in found for part in each.modifiers if isinstance(part, int)]
        keys = np.array([each.headword for _, each in found] + parts)
        roots = self.lexicon.roots(keys).fill_null("")
        entries, entry = Entries.of(roots, roots, inputs.rules)
        rows = np.array([row for row, _ in found])
        cores = self._scored(
            inputs, entries, rows, entry[: len(rows)], keys[: len(rows)], guessed=True
        )
        plain = plain_translations(entries)
        translations = {
            key: plain.get(each, [])
            for key, each in zip(keys.tolist(), entry.tolist(), strict=True)
        }
        ways = [
            (
                number,
                inputs.labels.phrase(extras),
                cost,
                cost + guess.score,
                guess.kind.startswith(APART),
            )
            for number, (_, guess) in enumerate(found)
            for extras, cost in modifiers(inputs, guess, translations)
        ]
        names = {
            "reading": pl.Int64,
            "modifiers": pl.Int64,
            "cost": pl.Float64,
            "doubt": pl.Float64,
            "apart": pl.Boolean,
        }
        cores = cores.join(
            pl.DataFrame(ways, names, orient="row"), "reading", maintain_order="left_right"
        )
        is_name = pl.Series(
            [anchor_of(each).pos == NAME for each in cores["wording"]], dtype=pl.Boolean
        )
        return cores_frame(
            cores.filter(pl.col("apart") | ~is_name).with_columns(
                pl.col("lemma_score") + pl.col("doubt"),
                pl.col("forward") + pl.col("cost"),
                guessed=True,
            )
        )


def learn_cores(pieces: Pieces, lexicon: Lexicon, rules: CandidateSource) -> Classifier:
    headwords, rows = lexicon.headwords(pieces.source), pieces.informative
    entries, entry = _own_entries(lexicon, pieces.source, headwords, rules)
    listed = mix(entries.cores["entry"].to_numpy(), entries.cores["label"].to_numpy())
    answers = KeyTable(listed).find(mix(entry, pieces.core))
    rows = rows[answers[rows] >= 0]
    instances = _instances(pieces.source, entries, rows, entry[rows], headwords[rows])
    return Classifier.learn(
        instances, answers[rows] - instances.first, Schedule(1_600_000, 96, 0.4)
    )


def _own_entries(
    lexicon: Lexicon, source: FeatureExtractor, headwords: Keys, rules: CandidateSource
) -> tuple[Entries, IntArray]:
    own = source.treebank.nodes["lemma"].str.to_lowercase()
    return Entries.of(own, lexicon.roots(headwords).fill_null(own), rules)


def _instances(
    source: FeatureExtractor, entries: Entries, rows: IntArray, entry: IntArray, headwords: Keys
) -> Instances:
    context = source.surroundings_of(rows) | {"lemma": headwords}
    return Instances(context, entries.candidates, *entries.runs(entry))


def _passed(source: FeatureExtractor, rows: IntArray, scores: np.ndarray) -> pl.DataFrame:
    lemmas = source.lemma[rows]
    rows_frame = pl.DataFrame(
        {"node": rows, "label": lemmas, "anchor": lemmas, "lemma_score": scores}
    )
    return cores_frame(rows_frame.with_columns(passed=True))
