"""What `select` does: read the user's files, filter the open rules, and store what stays."""

import polars as pl

from rulestore.formats import read_lines
from rulestore.formats.text import display_name
from rulestore.formats.word_lists import read_dictionary, warn_if_unfit
from rulestore.open_rules.candidates import find_candidates
from rulestore.open_rules.constraints import Constraints, read_constraints, usual_constraints
from rulestore.open_rules.defaults import learn_defaults
from rulestore.open_rules.dictionary import baseline_dictionary
from rulestore.open_rules.filtering import filter_rules, single_relations
from rulestore.open_rules.storage import Selected, refuse_if_edited, save_selected
from rulestore.open_rules.training_pairs import training_pairs
from rulestore.runtime.choices import SelectionSettings
from rulestore.runtime.errors import StoreError
from rulestore.runtime.files import StrPath
from rulestore.store import Database, Reader

_VERDICT_SCHEMA = pl.Schema({"verdict": pl.String, "error_removed": pl.Int32})


def select(
    database: Database,
    store: Reader,
    settings: SelectionSettings,
    constraints: StrPath | None,
    dictionary: StrPath | None,
    encoding: str | None,
    replace: bool,
) -> Selected:
    """`store` is the part of `database` to learn from."""
    if constraints is None:
        allowed = usual_constraints()
    else:
        allowed = read_constraints(read_lines(constraints, encoding), display_name(constraints))
    word_list = None if dictionary is None else read_dictionary(dictionary, encoding)
    if not replace:
        refuse_if_edited(database)
    selected = _selected(database, store, allowed, settings, word_list)
    with database.writing() as writer:
        # They may have been edited meanwhile.
        if not replace:
            refuse_if_edited(writer)
        save_selected(writer, selected, store.corpora)
    return selected


def _selected(
    database: Database,
    store: Reader,
    constraints: Constraints,
    settings: SelectionSettings,
    word_list: pl.DataFrame | None,
) -> Selected:
    fingerprint = store.fingerprint()
    pairs, ids = training_pairs(store, settings)
    if pairs.links.is_empty():
        raise StoreError(f"{store.path}: the pairs have no links, so there are no rules to find")
    if word_list is not None:
        warn_if_unfit(word_list, pairs)
    dictionary, single = baseline_dictionary(store, word_list), single_relations(pairs.target)
    defaults = learn_defaults(pairs, settings.gain_needed(len(pairs)), constraints.ignored)
    rules, counted = find_candidates(database, store, ids, constraints, settings)
    verdicts, baseline_error, error = filter_rules(
        pairs, rules, dictionary, single, defaults, settings
    )
    candidates = counted.hstack(pl.DataFrame(verdicts, _VERDICT_SCHEMA, orient="row"))
    return Selected(
        fingerprint,
        settings,
        len(pairs),
        dictionary,
        single,
        defaults,
        candidates.with_row_index("rank", 1),
        baseline_error,
        error,
    )
