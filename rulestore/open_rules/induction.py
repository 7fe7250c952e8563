"""One run of `select`, from a store's pairs to the tables that it will write."""

from typing import NamedTuple

import polars as pl

from rulestore.formats.word_lists import warn_if_unfit
from rulestore.open_rules.candidates import find_candidates
from rulestore.open_rules.constraints import Constraints
from rulestore.open_rules.dictionary import baseline_dictionary
from rulestore.open_rules.notation import serialize_rule
from rulestore.open_rules.training_pairs import training_pairs
from rulestore.runtime.choices import SelectionSettings
from rulestore.runtime.errors import StoreError
from rulestore.runtime.memory import memory_budget
from rulestore.store import Database, Reader, Writer

_CANDIDATE_SCHEMA = pl.Schema(
    {
        "source": pl.String,
        "target": pl.String,
        "specificity": pl.Int32,
        "shape": pl.String,
        "source_pairs": pl.Int32,
        "target_pairs": pl.Int32,
        "both_pairs": pl.Int32,
        "ratio": pl.Float64,
        "verdict": pl.String,
        "error_removed": pl.Int32,
    }
)


class Induced(NamedTuple):
    fingerprint: str
    settings: SelectionSettings
    pairs: int
    dictionary: pl.DataFrame
    single_relations: list[str]
    candidates: pl.DataFrame
    baseline_error: int
    error: int


def induce(
    database: Database,
    store: Reader,
    constraints: Constraints,
    settings: SelectionSettings,
    word_list: pl.DataFrame | None,
) -> Induced:
    """`store` is the part of `database` to learn from."""
    # Numba is slow to import, and listing or exporting rules does without it.
    from rulestore.open_rules.filtering import filter_rules, single_relations

    fingerprint = store.fingerprint()
    pairs = training_pairs(store, settings)
    if pairs.links.is_empty():
        raise StoreError(f"{store.path}: the pairs have no links, so there are no rules to find")
    if word_list is not None:
        warn_if_unfit(word_list, pairs)
    dictionary, single = baseline_dictionary(store, word_list), single_relations(pairs.target)
    with database.open_read_only(memory_budget() // 5) as scratch:
        scratch.execute("USE memory")
        candidates = find_candidates(Writer(store.path, scratch), pairs, constraints, settings)
    rules = [candidate.rule for candidate in candidates]
    verdicts, baseline_error, error = filter_rules(pairs, rules, dictionary, single, settings)
    rows = [
        (*serialize_rule(rule), rule.specificity, *counts, *verdict)
        for (rule, *counts), verdict in zip(candidates, verdicts, strict=True)
    ]
    table = pl.DataFrame(rows, _CANDIDATE_SCHEMA, orient="row").with_row_index("rank", 1)
    return Induced(
        fingerprint, settings, len(pairs), dictionary, single, table, baseline_error, error
    )
