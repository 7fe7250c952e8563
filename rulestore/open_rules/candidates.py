"""The open rules that `select` tries, counted and ordered (Lavoie et al., sections 4.2 and 4.3)."""

from collections.abc import Hashable, Iterator

import polars as pl

from rulestore.open_rules.constraints import Constraints
from rulestore.open_rules.entries.background import Background
from rulestore.open_rules.entries.conditions import USUAL
from rulestore.open_rules.entries.general import Generalizer
from rulestore.open_rules.entries.inducing import word_rules
from rulestore.open_rules.entries.rule_counts import count_rules, count_targets
from rulestore.open_rules.likelihood import ratio_sql
from rulestore.open_rules.notation import serialize_open_rule
from rulestore.open_rules.rules import TransferRule
from rulestore.runtime.choices import SelectionSettings
from rulestore.runtime.reporting import log, progress
from rulestore.store import Database, Reader
from rulestore.store.reading import among
from rulestore.structures import IntArray

_DESCRIBED = pl.Schema(
    {"source": pl.String, "target": pl.String, "specificity": pl.Int32, "shape": pl.String}
)
#: Bad links look like a word that is lost, or a dependent that moves. A rule that says no more than
#: that must hold in half of its source pairs, and by two standard errors more.
_IS_SURE = pl.col("both_pairs") >= pl.col("source_pairs") / 2 + pl.col("source_pairs").sqrt()
_RATIO = ratio_sql("source_pairs", "target_pairs", "both_pairs", "(SELECT count(*) FROM pairs)")
_ORDERED = f"SELECT *, {_RATIO} AS ratio FROM counted ORDER BY ratio DESC, specificity, number"


def find_candidates(
    database: Database,
    store: Reader,
    ids: IntArray,
    constraints: Constraints,
    settings: SelectionSettings,
) -> tuple[list[TransferRule], pl.DataFrame]:
    """The rules of the pairs with these ids, and a row for each, counted in all of `store`.

    The highest ratio is first, and of equals the more general.
    """
    background = Background(store, reverse=False)
    found: dict[Hashable, tuple[TransferRule, str]] = {}
    for rule, shape in _proposed(database, store, background, ids, constraints, settings):
        found.setdefault(rule.identity(), (rule, shape))
    rules = [rule for rule, _ in found.values()]
    rows = [(*serialize_open_rule(rule), rule.specificity, shape) for rule, shape in found.values()]
    both, sources = count_rules(store, background.symbols, rules).T
    targets = count_targets(store, background.symbols, rules)
    pairs = pl.col("both_pairs")
    counted = (
        pl.DataFrame(rows, _DESCRIBED, orient="row")
        .with_columns(both_pairs=both, source_pairs=sources, target_pairs=targets)
        .with_row_index("number")
        .filter(~pl.Series(map(_may_be_bad_links, rules), dtype=pl.Boolean) | _IS_SURE)
        .filter(
            pairs >= settings.min_count, pairs / pl.col("source_pairs") >= settings.min_precision
        )
    )
    if counted.height > settings.max_candidates:
        # The limit goes by frequency: a pattern that is in nearly every pair has a low ratio,
        # however much it explains.
        log.info("trying only the %s commonest candidates", f"{settings.max_candidates:,}")
        counted = counted.sort(-pairs, "specificity", "number").head(settings.max_candidates)
    with store.lending(counted=counted):
        ordered = store.frame(_ORDERED)
    return [rules[number] for number in ordered["number"]], ordered.drop("number")


def _proposed(
    database: Database,
    store: Reader,
    background: Background,
    ids: IntArray,
    constraints: Constraints,
    settings: SelectionSettings,
) -> Iterator[tuple[TransferRule, str]]:
    if constraints.entries:
        for each in word_rules(database, store, background, ids):
            mentions = each.rule.source.mentions + each.rule.target.mentions
            names = {name for mention in mentions for name, _ in mention.features}
            # An entry lists a word's rarer fates too. A lone word has just one to select.
            is_usual = each.pairs >= each.source_pairs * (USUAL if len(mentions) > 2 else 0.5)
            if is_usual and not _is_loss(each.rule) and not names & constraints.ignored:
                yield each.rule, constraints.entries
    sides = background.read(store, among(ids))
    generalizer = Generalizer(sides, constraints, settings.min_count, words=True)
    with progress("Generalizing", len(constraints.shapes)) as advance:
        for shape in constraints.shapes:
            yield from ((rule, shape.name) for rule in generalizer.rules(shape))
            advance(1)


def _is_loss(rule: TransferRule) -> bool:
    """Whether it drops a word, and changes nothing else."""
    source, target, partners = rule
    relations = (source.relations[each] for each in partners[1:])
    keeps_rest = not rule.inserted and tuple(relations) == target.relations[1:]
    gives = any(each.features for each in target.mentions)
    return bool(rule.dropped) and keeps_rest and not gives


def _may_be_bad_links(rule: TransferRule) -> bool:
    moves = len(rule.partners) > 2 and not rule.inserted
    return _is_loss(rule) or (moves and not any(each.lemma for each in rule.source.mentions))
