"""Error-driven filtering (Lavoie et al., section 4.4)."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import polars as pl

from rulestore.open_rules.engine import Workbench
from rulestore.open_rules.rules import Mention, TransferRule
from rulestore.runtime.choices import SelectionSettings
from rulestore.runtime.parallel import Threads
from rulestore.runtime.reporting import progress
from rulestore.structures import Pairs, Treebank

#: A relation is single if at most this share of its dependents have a sibling under it.
_MOST_DOUBLED = 0.05

#: A superseded rule was accepted, but rules that came later do its work.
Outcome = Literal["accepted", "rejected", "superseded"]


class Verdict(NamedTuple):
    outcome: Outcome
    #: Negative if the rule would have added errors. It is taken anew while a rule stands.
    error_removed: int


class Filtered(NamedTuple):
    #: One for each candidate that was tried.
    verdicts: list[Verdict]
    baseline_error: int
    error: int


def filter_rules(
    pairs: Pairs,
    candidates: Sequence[TransferRule],
    dictionary: pl.DataFrame,
    single: Sequence[str],
    defaults: Sequence[Mention],
    settings: SelectionSettings,
) -> Filtered:
    baseline_error = Workbench(pairs.source, dictionary, single, (), (), pairs.target).error
    bench = Workbench(pairs.source, dictionary, single, defaults, candidates, pairs.target)
    with Threads(1) as helper:
        run = _Filter(bench, candidates, settings.gain_needed(len(pairs)), helper)
        run.try_all()
        if not settings.keep_superseded:
            run.drop_superseded()
            run.try_again()
            run.drop_superseded()
    return Filtered(run.verdicts, baseline_error, bench.error)


class _Filter:
    def __init__(
        self, bench: Workbench, candidates: Sequence[TransferRule], gain: int, helper: Threads
    ) -> None:
        self._bench, self._candidates, self._gain, self._helper = bench, candidates, gain, helper
        self.verdicts: list[Verdict] = []
        #: By its place among the candidates, each standing rule's number on the bench.
        self._standing: dict[int, int] = {}

    def try_all(self) -> None:
        with progress("Trying candidates", len(self._candidates)) as advance:
            for place in range(len(self._candidates)):
                removed = self._try(place, self._gain)
                outcome: Outcome = "accepted" if place in self._standing else "rejected"
                self.verdicts.append(Verdict(outcome, removed))
                advance(1)

    def try_again(self) -> None:
        """Later rules may have made an earlier one safe.

        One that says less than a standing rule need only do no harm, so that it can supersede it.
        """
        standing = [self._candidates[place].parts() for place in self._standing]
        rejected = [n for n, each in enumerate(self.verdicts) if each.outcome == "rejected"]
        with progress("Trying the rejected again", len(rejected)) as advance:
            for place in rejected:
                is_simpler = any(map(self._candidates[place].parts().__lt__, standing))
                self._try(place, 0 if is_simpler else self._gain)
                advance(1)

    def drop_superseded(self) -> None:
        """The most specific first, so that of two rules that do one job the general one stays."""
        before = None
        while len(self._standing) != before:
            before = len(self._standing)
            order = sorted(self._standing, key=lambda n: (-self._candidates[n].specificity, -n))
            with progress("Dropping superseded rules", before) as advance:
                for place in order:
                    prevented = self._bench.drop_unless_needed(
                        self._standing[place], self._candidates[place], self._gain, self._helper
                    )
                    if prevented >= self._gain:
                        self.verdicts[place] = Verdict("accepted", prevented)
                    else:
                        del self._standing[place]
                        if self.verdicts[place].outcome == "accepted":
                            self.verdicts[place] = self.verdicts[place]._replace(
                                outcome="superseded"
                            )
                    advance(1)

    def _try(self, place: int, gain: int) -> int:
        trial = self._bench.try_rule(self._candidates[place], self._helper)
        if trial.error_removed >= gain:
            self._standing[place] = self._bench.accept(trial)
        return trial.error_removed


def single_relations(side: Treebank) -> list[str]:
    """The relations under which a node hardly ever has two dependents."""
    edges = side.nodes.select("relation", head=side.forest.parent).filter(pl.col("head") >= 0)
    shares = edges.group_by("relation").agg(doubled=pl.col("head").is_duplicated().mean())
    return shares.filter(pl.col("doubled") <= _MOST_DOUBLED)["relation"].sort().to_list()
