"""The decoder's candidates: the open rules that the pieces of the pairs show.

A candidate gives a source word its core, drops it, or gives any word an insertion. Here a frame of
candidates has a row for each wording of each rule, and `open_rules` has one for each rule.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from rulestore.models import Floats, keys_of, mix, occurrences
from rulestore.models.lexical.wordings import (
    OVER,
    UNDER,
    WITH,
    Worded,
    candidate_rule,
    write_wording,
)
from rulestore.models.pieces import NOTHING, Pieces, are_function_words
from rulestore.open_rules.entries.coding import Sides
from rulestore.open_rules.entries.rows import described
from rulestore.open_rules.entries.tallies import tally
from rulestore.open_rules.notation import serialize_open_rule
from rulestore.open_rules.rules import MAX_PATTERN_NODES, TransferRule
from rulestore.store.open_rules import RULE_KEY
from rulestore.structures import TOP, BoolArray, IntArray

#: The most wordings that are kept for one lemma, and the most insertions and rules for each.
_MOST_WORDINGS, _MOST_INSERTIONS, _MOST_SHAPES = 40, 160, 3
WORDING_KEY = [*RULE_KEY, "labels"]
_SCHEMA = pl.Schema(
    {
        **dict.fromkeys(["source_lemma", "target_lemma", "condition", "wordings"], pl.String),
        **dict.fromkeys(["lhs", "rhs"], pl.String),
        "labels": pl.Int64,
        "uses": pl.Float32,
        "example": pl.Int32,
    }
)
_LISTS = ["wordings", "labels", "uses"]


def find_candidates(pieces: Pieces, ids: IntArray, weights: Floats | None = None) -> pl.DataFrame:
    """`ids` are those of the pairs, and `weights` says how often each counts."""
    source = pieces.source
    uses = pieces.weight * (1 if weights is None else weights[source.treebank.sentence_of])
    rows = pieces.informative[uses[pieces.informative] != 0]
    lemmas, conditions = source.treebank.nodes["lemma"], _conditions(pieces)
    seen = pl.DataFrame(
        {"row": source.rows, "source_lemma": lemmas, "condition": conditions, "uses": uses}
    )
    cores, insertions = _Wordings(pieces, pieces.in_core), _Wordings(pieces, pieces.in_insertion)
    own = seen.with_columns(labels=pieces.core, shape=mix(cores.shapes, cores.anchors))[rows]
    free = seen.with_columns(
        source_lemma=None, condition=None, labels=pieces.insertion, shape=insertions.shapes
    )[rows].filter(pl.col("labels") != NOTHING)
    kinds = (
        pl.concat([own, free], how="vertical_relaxed")
        .filter(pl.col("condition").is_not_null() | (pl.col("labels") != NOTHING))
        .group_by("source_lemma", "condition", "labels", "shape", maintain_order=True)
        .agg(pl.first("row"), pl.sum("uses"))
        .filter(pl.col("uses").abs() > 1e-6)
    )
    found = []
    for lemma, condition, label, _, row, count in (
        commonest(kinds) if weights is None else kinds
    ).iter_rows():
        target, wording = None, ""
        if label != NOTHING:
            anchor, words = (insertions if lemma is None else cores).of(row, lemma is not None)
            if len(words) > MAX_PATTERN_NODES:
                continue
            target, wording = words[anchor].lemma, write_wording(anchor, words)
        sides = serialize_open_rule(candidate_rule(lemma, condition, wording))
        found.append(
            (
                lemma,
                target,
                condition,
                wording,
                *sides,
                label,
                count,
                ids[source.treebank.sentence_of[row]],
            )
        )
    return summed([pl.DataFrame(found, _SCHEMA, orient="row")])


def summed(parts: Sequence[pl.DataFrame]) -> pl.DataFrame:
    every = pl.concat(
        [part.select(_SCHEMA.names()).cast(_SCHEMA) for part in (_SCHEMA.to_frame(), *parts)]
    )
    return every.group_by(WORDING_KEY, maintain_order=True).agg(
        pl.first("target_lemma", "condition", "wordings", "example"), pl.sum("uses")
    )


def commonest(candidates: pl.DataFrame) -> pl.DataFrame:
    """An insertion must recur. Whether a word may be dropped is always kept."""
    ranked = candidates.sort("uses", descending=True, maintain_order=True)
    own = ranked.filter(pl.col("source_lemma").is_not_null())
    is_drop = pl.col("labels") == NOTHING
    own = own.filter(pl.int_range(pl.len()).over("source_lemma", is_drop) < _MOST_WORDINGS)
    free = ranked.filter(pl.col("source_lemma").is_null())
    labels = (
        free.group_by("labels", maintain_order=True).agg(pl.sum("uses")).filter(pl.col("uses") > 1)
    )
    labels = labels.sort("uses", descending=True, maintain_order=True).head(_MOST_INSERTIONS)
    free = free.join(labels, "labels", "semi", maintain_order="left")
    # The uses of an insertion's rarer shapes go to the others.
    total = pl.col("uses").sum().over("labels")
    free = free.with_columns(total=total).filter(
        pl.int_range(pl.len()).over("labels") < _MOST_SHAPES
    )
    return pl.concat(
        [own, free.with_columns(pl.col("uses") * pl.col("total") / total).drop("total")]
    )


def counted(candidates: pl.DataFrame, batches: Iterator[Sides]) -> pl.DataFrame:
    """With `pairs` and `source_pairs`, and an `example` in which it occurs, if there is one.

    There may be none, since a piece may rest on a link that was only guessed, or hold a word that
    hangs from another piece. Its example is then the pair of that piece.
    """
    rules = candidates.unique(RULE_KEY, keep="first").sort("lhs", "rhs", "source_lemma")
    counts = count(rules, batches)
    example = (
        pl.when(pl.Series(counts[:, 2] > 0)).then(pl.Series(counts[:, 2])).otherwise("example")
    )
    rules = rules.select(*RULE_KEY, pairs=counts[:, 0], source_pairs=counts[:, 1], example=example)
    return candidates.drop("example").join(rules, RULE_KEY, nulls_equal=True, maintain_order="left")


def count(candidates: pl.DataFrame, batches: Iterator[Sides]) -> IntArray:
    """What `tally` gives for the rule of each row."""
    is_plain = pl.col("condition").is_null() & (pl.col("wordings").str.count_matches(r"\],\[") == 0)
    return tally(candidates.with_columns(is_plain=is_plain), _rules, batches)


def as_rules(candidates: pl.DataFrame) -> pl.DataFrame:
    """A row for each rule, as the table has it."""
    ranked = candidates.sort(
        "source_lemma",
        "uses",
        "lhs",
        "rhs",
        descending=[False, True, False, False],
        maintain_order=True,
    )
    rules = ranked.group_by(RULE_KEY, maintain_order=True).agg(
        *_LISTS, pl.exclude(*RULE_KEY, *_LISTS).first()
    )
    return rules.with_columns(target_uses=pl.col("uses").list.sum().sum().over("rhs"))


def as_wordings(rules: pl.DataFrame) -> pl.DataFrame:
    return rules.explode(_LISTS, empty_as_null=False)


def describe(rules: pl.DataFrame) -> pl.DataFrame:
    return described(rules, _rules(rules.with_columns(pl.col("wordings").list.first())))


def _rules(candidates: pl.DataFrame) -> list[TransferRule]:
    return [
        candidate_rule(*row)
        for row in candidates["source_lemma", "condition", "wordings"].iter_rows()
    ]


def _conditions(pieces: Pieces) -> pl.Series:
    """For each source row. A dropped top with no linked dependent gives no rule, so has none."""
    source, anchor = pieces.source, pieces.anchor
    nodes, below = source.treebank.nodes, np.flatnonzero(source.parent >= 0)
    linked, other = below[anchor[below] >= 0], np.full(len(source), -1)
    other[source.parent[linked]] = linked
    other = np.where(anchor < 0, other, _absorbed(pieces))
    given = pl.DataFrame(
        {
            "own": nodes["relation"],
            "relation": nodes["relation"][np.maximum(other, 0)],
            "lemma": nodes["lemma"][np.maximum(other, 0)],
        }
    )
    return given.select(
        pl.when(pl.Series((anchor < 0) & (source.parent >= 0)))
        .then(UNDER + pl.col("own"))
        .when(pl.Series((anchor < 0) & (other >= 0)))
        .then(OVER + pl.col("relation"))
        .when(pl.Series(other >= 0))
        .then(WITH + pl.col("relation") + "\t" + pl.col("lemma"))
    ).to_series()


def _absorbed(pieces: Pieces) -> IntArray:
    """For each source row, a dependent that its anchor stands for as well, or -1.

    That is an unlinked content word right beside it, where the anchor is long enough for both, as
    "Geiseldrama" is for "hostage crisis".
    """
    source, anchor, linked = pieces.source, pieces.anchor, pieces.linked
    here, there = (
        side.treebank.nodes["lemma"].str.len_chars().to_numpy().astype(float)
        for side in (source, pieces.target)
    )
    rare = linked[occurrences(source.lemma)[linked] <= np.median(occurrences(source.lemma))]
    ratio = np.median(there[anchor[rare]] / here[rare]) if len(rare) else 1
    has_letters = source.treebank.nodes["lemma"].str.contains(r"^[^\t]*\p{L}[^\t]*$").to_numpy()
    is_loose = (anchor < 0) & ~are_function_words(source.lemma, anchor < 0) & has_letters
    is_loose &= (source.forest.child_counts == 0) & (np.abs(source.parent - source.rows) == 1)
    rows = np.flatnonzero(is_loose & (source.parent >= 0))
    heads = source.parent[rows]
    is_plain = np.bincount(pieces.owner[pieces.in_core], minlength=len(source)) == 0
    fits = (anchor[heads] >= 0) & is_plain[heads]
    fits &= there[anchor[heads]] >= ratio * (here[heads] + here[rows] / 3)
    absorbed = np.full(len(source), -1)
    absorbed[heads[fits]] = rows[fits]
    return absorbed


class _Wordings:
    """The cores or the insertions of some pairs."""

    def __init__(self, pieces: Pieces, part: BoolArray) -> None:
        target, anchor = pieces.target, pieces.anchor
        rows = np.flatnonzero(part)
        rows = rows[np.argsort(pieces.owner[rows], kind="stable")]
        owner, lemma = pieces.owner[rows], keys_of(target.treebank.nodes["lemma"])
        head, is_over = target.parent[rows], target.parent[anchor[owner]] == rows
        is_inside = (head >= 0) & part[head] & (pieces.owner[head] == owner)
        edges = mix(
            lemma[rows],
            np.where(is_inside, lemma[head], is_over),
            target.relation[np.where(is_over, anchor[owner], rows)],
        )
        #: For each source row: keys of the tree of its words, and of its anchor's lemma.
        self.shapes = np.zeros(len(anchor), np.int64)
        np.add.at(self.shapes, owner, edges)
        self.anchors = np.where(anchor < 0, 0, lemma[anchor])
        self._pieces, self._rows = pieces, rows
        self._bounds = np.searchsorted(owner, np.arange(len(anchor) + 1))

    def of(self, row: int, spell_anchor: bool) -> tuple[int, list[Worded]]:
        """A word that hangs from none of the others is taken to hang from the anchor."""
        target, anchor = self._pieces.target, int(self._pieces.anchor[row])
        rows = sorted([anchor, *self._rows[self._bounds[row] : self._bounds[row + 1]].tolist()])
        heads, top = dict(zip(rows, target.parent[rows].tolist(), strict=True)), anchor
        while heads[top] in heads:
            top = heads[top]
        vocabulary, word_rows = self._pieces.vocabulary
        words = []
        for each, head in heads.items():
            edge = (
                (TOP, "")
                if each == top
                else (rows.index(head if head in heads else anchor), self._pieces.relation(each))
            )
            spelled = vocabulary.spelled(word_rows[each]) if spell_anchor or each != anchor else ()
            words.append(Worded(*edge, *spelled))
        return rows.index(anchor), words
