"""The candidate rules of some source words, as the classifiers see them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import polars as pl

from rulestore.models import Bags, Candidates, Keys, keys_of, runs_of
from rulestore.models.lexical.wordings import Extra, extras_of
from rulestore.models.pieces import NOTHING
from rulestore.structures import IntArray

_MOST_CORES = 30
#: What each count gives up, and what a word that was never dropped is taken to have been.
_DISCOUNT, _NEVER_DROPPED = 0.3, 0.03
#: Stands in for the number of dropped words, for a word that is never one of them.
_MANY_DROPS = 1_000.0
#: The columns of `open_rules` that a decoder reads.
RULE_COLUMNS = [
    *("open_rule_id", "source_lemma", "target_lemma", "pairs", "source_pairs", "condition"),
    *("wordings", "labels", "uses", "target_uses"),
]


class CandidateSource(Protocol):
    def wordings(self, roots: pl.Series) -> pl.DataFrame:
        """What `by_wording` gives for the rules of these roots, and perhaps for others."""

    def insertions(self) -> Insertions: ...


def by_wording(rules: pl.DataFrame) -> pl.DataFrame:
    """A row for each wording. Its `root` is the source lemma, and `anchor` the target's key."""
    rows = rules.select(RULE_COLUMNS).explode("wordings", "labels", "uses", empty_as_null=False)
    rows = rows.drop_nulls("labels").rename({"labels": "label", "wordings": "wording"})
    return rows.with_columns(
        root=pl.col("source_lemma").str.to_lowercase(),
        anchor=keys_of(rows["target_lemma"].str.to_lowercase()),
    )


@dataclass(frozen=True, eq=False)
class Entries:
    """The cores of some *entries*. An entry pools the rules of one or two roots."""

    #: The `entry` and `root` of each, in a row for each root.
    roots: pl.DataFrame
    wordings: pl.DataFrame

    @classmethod
    def of(
        cls, own: pl.Series, other: pl.Series, source: CandidateSource
    ) -> tuple[Entries, IntArray]:
        """Also gives the entry of each two roots."""
        asked = pl.DataFrame({"own": own, "other": other})
        distinct = asked.unique(maintain_order=True).with_row_index("entry")
        numbers = asked.join(distinct, asked.columns, maintain_order="left")["entry"]
        roots = (
            distinct.unpivot(index="entry", value_name="root")
            .select("entry", "root")
            .unique(maintain_order=True)
        )
        return cls(roots, source.wordings(roots["root"])), numbers.to_numpy().astype(np.int64)

    @cached_property
    def rules(self) -> pl.DataFrame:
        """The wordings of each entry, commonest first."""
        return self.roots.join(self.wordings, "root").sort(
            "entry", "uses", "open_rule_id", "label", descending=[False, True, False, False]
        )

    @cached_property
    def cores(self) -> pl.DataFrame:
        """By entry, commonest first, with their lexical weights. Any word may be dropped."""
        uses, is_drop = pl.col("uses").cast(pl.Float64), pl.col("label") == NOTHING
        seen = self.rules.group_by("entry", "label", maintain_order=True).agg(
            pl.first("anchor"), pl.max("target_uses").cast(pl.Float64), uses.sum()
        )
        unseen = (
            seen.unique("entry", keep="first", maintain_order=True)
            .with_columns(
                label=pl.lit(NOTHING, pl.Int64),
                anchor=pl.lit(0, pl.Int64),
                target_uses=None,
                uses=0.0,
            )
            .join(seen.filter(is_drop), "entry", "anti", maintain_order="left")
        )
        count = pl.max_horizontal(uses - _DISCOUNT, uses / 2, _NEVER_DROPPED)
        others = pl.col("target_uses").fill_null(_MANY_DROPS)
        return (
            pl.concat([seen, unseen], how="vertical_relaxed")
            .sort("entry", "uses", descending=[False, True], maintain_order=True)
            .with_columns(
                forward=(count / count.sum().over("entry")).log().cast(pl.Float32),
                backward=(count / (pl.max_horizontal(others, uses) + 0.5 - _DISCOUNT)).log(),
                total=uses.sum().over("entry"),
            )
            .filter((pl.int_range(pl.len()).over("entry") < _MOST_CORES) | is_drop)
        )

    @cached_property
    def candidates(self) -> Candidates:
        features = {
            "core": self.cores["label"].to_numpy(),
            "anchor": self.cores["anchor"].to_numpy(),
        }
        return Candidates(features, self.cores["forward"].to_numpy())

    def runs(self, entries: IntArray) -> tuple[IntArray, IntArray]:
        return runs_of(self.cores["entry"].to_numpy().astype(np.int64), entries, _MOST_CORES + 1)


@dataclass(frozen=True, eq=False)
class Insertions:
    """What may be inserted with any word. The first is nothing."""

    labels: Keys
    uses: list[float]
    open_rule_ids: list[int | None]
    extras: list[tuple[Extra, ...]]

    @classmethod
    def of(cls, wordings: pl.DataFrame, linked: float) -> Insertions:
        """`linked` is the uses of all the rules that give a word."""
        each = (
            wordings.sort("uses", "open_rule_id", "label", descending=[True, False, False])
            .group_by("label", maintain_order=True)
            .agg(pl.first("open_rule_id", "wording"), pl.sum("uses"))
        )
        return cls(
            np.append(NOTHING, each["label"].to_numpy()),
            [max(linked - float(each["uses"].sum()), 0) + 1, *each["uses"]],
            [None, *each["open_rule_id"]],
            [(), *map(extras_of, each["wording"])],
        )

    @cached_property
    def candidates(self) -> Candidates:
        words = Bags.of([[extra.word.form_key for extra in each] for each in self.extras])
        return Candidates({"label": self.labels, "words": words}, np.log(self.uses))


class HeldCandidates:
    """Rules that are not in a store yet."""

    def __init__(self, rules: pl.DataFrame) -> None:
        self._rows = by_wording(rules.with_row_index("open_rule_id"))

    def wordings(self, roots: pl.Series) -> pl.DataFrame:
        return self._rows

    def insertions(self) -> Insertions:
        linked = self._rows.drop_nulls("target_lemma")["uses"].sum()
        return Insertions.of(self._rows.filter(pl.col("root").is_null()), float(linked))
