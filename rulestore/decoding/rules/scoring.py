"""Scores a stored rule as back-off would score the same words, so that the two compete fairly."""

import numpy as np
import polars as pl

from rulestore.decoding.rules.book import FrameRows
from rulestore.decoding.rules.index import CORE, INSERTION, short
from rulestore.models import Floats, Keys, KeyTable, mix
from rulestore.models.keys import distinct_rows
from rulestore.models.lexical.inputs import Inputs
from rulestore.models.lexical.labels import FORM_KEY
from rulestore.models.lexical.word_choice import Choices, described
from rulestore.models.lexical.wordings import extras_of
from rulestore.models.pieces import NOTHING
from rulestore.structures import IntArray

#: The log probabilities of a core, a form and a further word that back-off does not offer.
_OTHER_CORE, _OTHER_FORM, OTHER_WORD = -7.5, -5.0, -2.5
#: The log probability of a source word among all that are dropped, if back-off never drops it.
_OTHER_DROP = -8.0


class _Finder:
    """The first row of a frame that has some keys, or -1."""

    def __init__(self, *columns: Keys) -> None:
        first, _ = distinct_rows(np.column_stack(columns))
        # With the 0, one column of plain numbers gives keys too.
        self._table, self._rows = KeyTable(mix(*columns, 0)[first]), np.append(first, -1)

    def __call__(self, *columns: Keys) -> IntArray:
        return self._rows[self._table.find(mix(*columns, 0))]


class RuleScorer:
    """Cores and insertions are named by the short keys that the index has for them."""

    def __init__(self, inputs: Inputs, choices: Choices, has_forms: bool) -> None:
        self._inputs, self._choices = inputs, choices
        cores, forms, insertions = choices.cores, choices.forms, inputs.rules.insertions()
        self._core = _Finder(cores["node"].to_numpy(), short(cores["label"].to_numpy()))
        self._best_form = _Finder(forms["core"].to_numpy())
        self._form = _Finder(forms["core"].to_numpy(), forms["form_key"].to_numpy())
        self._insertion = _Finder(short(insertions.labels))
        self._inserted = np.array([*map(len, insertions.extras), 0])
        first = pl.col("node").is_first_distinct()
        self._best_core = cores.filter(first)["lemma_score"].to_numpy()
        self._best = choices.options.filter(first)["score"].to_numpy()
        self._is_steered = np.isin(
            inputs.source.rows, [*inputs.demands.pinned, *inputs.demands.banned]
        )
        # Without word forms there is no telling which words are the small ones.
        self._is_small = inputs.is_function_word | (not has_forms)

    def promise(self, nodes: IntArray, rows: FrameRows) -> Floats:
        """No rule holds a word that a user steers, or drops a content word that back-off keeps."""
        label, insertion = rows[:, [CORE, INSERTION]].astype(np.int64).T
        core = self._core(nodes, label)
        scores = self._lemma_scores(nodes, core) + self._insertion_scores(
            self._best_form(core), insertion
        )
        is_lost = (label == short(NOTHING)) & (core < 0) & ~self._is_small[nodes]
        return np.where(is_lost | self._is_steered[nodes], -np.inf, scores - self._best[nodes])

    def best_words(self, nodes: IntArray, labels: IntArray) -> IntArray:
        """The anchor that back-off would give to each of these cores, or -1."""
        core = self._core(nodes, labels)
        return np.append(self._choices.forms["word"].to_numpy(), -1)[self._best_form(core)]

    def choices(self, made: IntArray) -> pl.DataFrame:
        """From rows of a node, its core, its insertion, its anchor or -1, and its mismatches.

        Also gives the number of `words` that each accounts for.
        """
        (node, label, insertion, word, mismatches), (cores, forms, *_) = made.T, self._choices
        core, dropped = self._core(node, label), label == short(NOTHING)
        form = self._form(core, self._inputs.labels.columns(np.maximum(word, 0))[:, FORM_KEY])
        form_scores = np.append(forms["form_score"].to_numpy(), _OTHER_FORM)[form]
        form = np.where(form < 0, self._best_form(core), form)
        known, scores = cores[np.maximum(core, 0)], self._lemma_scores(node, core)
        extras = [len(extras_of(each)) if each else 0 for each in known["wording"]]
        rows = pl.DataFrame(
            {
                "node": node,
                "label": np.where(dropped, NOTHING, 0),
                "anchor": known["anchor"].to_numpy() * (core >= 0),
                "lemma_score": scores,
                "forward": np.where(core < 0, scores, known["forward"].to_numpy()),
                "backward": np.where(core < 0, _OTHER_DROP * dropped, known["backward"].to_numpy()),
                "word": word,
                "form_score": np.where((core < 0) | (word < 0), 0, form_scores),
                "mismatches": mismatches,
                "insertion_score": self._insertion_scores(form, insertion),
                "words": ~dropped
                + (core >= 0) * np.array(extras)
                + self._inserted[self._insertion(insertion)],
            }
        )
        # What a rule has shown is no guess.
        passed = known["passed"] & pl.Series(core >= 0)
        return described(self._inputs, rows.with_columns(guessed=False, passed=passed))

    def _lemma_scores(self, nodes: IntArray, core: IntArray) -> Floats:
        own = self._choices.cores["lemma_score"].to_numpy()[core]
        return np.where(core < 0, self._best_core[nodes] + _OTHER_CORE, own)

    def _insertion_scores(self, form: IntArray, labels: IntArray) -> Floats:
        insertion = self._insertion(labels)
        return np.where(
            (form < 0) | (insertion < 0), 0, self._choices.insertion_scores[form, insertion]
        )
