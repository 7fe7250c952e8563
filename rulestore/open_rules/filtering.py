"""Error-driven filtering in one pass (Lavoie et al., section 4.4)."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import polars as pl

from rulestore.open_rules.engine import Workbench
from rulestore.open_rules.rules import TransferRule
from rulestore.runtime.choices import SelectionSettings
from rulestore.runtime.parallel import Threads
from rulestore.runtime.reporting import progress
from rulestore.structures import Pairs, Treebank

#: A relation is single if at most this share of its dependents have a sibling under it.
_MOST_DOUBLED = 0.05


class Verdict(NamedTuple):
    #: A superseded rule was accepted, but rules that came later do its work.
    outcome: Literal["accepted", "rejected", "superseded"]
    #: When it was tried. Negative if the rule would have added errors.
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
    settings: SelectionSettings,
) -> Filtered:
    bench = Workbench(pairs.source, dictionary, single, candidates, pairs.target)
    baseline_error, gain = bench.error, settings.gain_needed(len(pairs))
    verdicts: list[Verdict] = []
    accepted: list[int] = []
    with Threads(1) as helper:
        with progress("Trying candidates", len(candidates)) as advance:
            for place, rule in enumerate(candidates):
                trial = bench.try_rule(rule, helper)
                helps = trial.error_removed >= gain
                verdicts.append(Verdict("accepted" if helps else "rejected", trial.error_removed))
                if helps:
                    bench.accept(trial)
                    accepted.append(place)
                advance(1)
        # The most specific go first, so that of two rules that do one job the general one stays.
        standing = sorted(enumerate(accepted), key=lambda rule: -candidates[rule[1]].specificity)
        while not settings.keep_superseded:
            needed = []
            with progress("Dropping superseded rules", len(standing)) as advance:
                for number, place in standing:
                    if bench.drop_unless_needed(number, candidates[place], gain, helper):
                        verdicts[place] = verdicts[place]._replace(outcome="superseded")
                    else:
                        needed.append((number, place))
                    advance(1)
            if needed == standing:
                break
            standing = needed
    return Filtered(verdicts, baseline_error, bench.error)


def single_relations(side: Treebank) -> list[str]:
    """The relations under which a node hardly ever has two dependents."""
    edges = side.nodes.select("relation", head=side.forest.parent).filter(pl.col("head") >= 0)
    shares = edges.group_by("relation").agg(doubled=pl.col("head").is_duplicated().mean())
    return shares.filter(pl.col("doubled") <= _MOST_DOUBLED)["relation"].sort().to_list()
