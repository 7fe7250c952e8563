"""Selecting a small grammar, and taking it out to edit."""

from __future__ import annotations

from typing import NamedTuple

import polars as pl

from rulestore.api.handle import Handle, require_at_least
from rulestore.formats import read_lines
from rulestore.formats.text import display_name
from rulestore.runtime.errors import StoreError
from rulestore.runtime.files import StrPath, write_text
from rulestore.store import Reader


class Selection(NamedTuple):
    pairs: int
    candidates: int
    rules: int
    #: The wrong and missing facts in the training pairs, with the dictionary alone and in the end.
    baseline_error: int
    error: int


def default_constraints() -> str:
    """The text of the constraints file that `select` uses unless it is given another."""
    from rulestore import open_rules

    return open_rules.default_constraints()


class Selecting(Handle):
    def select(
        self,
        *,
        constraints: StrPath | None = None,
        dictionary: StrPath | None = None,
        max_nodes: int = 100,
        no_inner_punctuation: bool = False,
        max_pairs: int = 50_000,
        min_count: int = 2,
        min_precision: float = 0.15,
        max_candidates: int = 50_000,
        min_gain: int | None = None,
        keep_superseded: bool = False,
        replace: bool = False,
        encoding: str | None = None,
    ) -> Selection:
        """Induce, rank and filter general rules. Only `replace` overwrites edited ones."""
        from rulestore import open_rules

        settings = open_rules.SelectionSettings(
            max_nodes,
            no_inner_punctuation,
            max_pairs,
            min_count,
            min_precision,
            max_candidates,
            min_gain,
            keep_superseded,
        )
        if constraints is None:
            allowed = open_rules.read_constraints(default_constraints().split("\n"), "<default>")
        else:
            lines = read_lines(constraints, encoding)
            allowed = open_rules.read_constraints(lines, display_name(constraints))
        word_list = None
        if dictionary is not None:
            from rulestore.alignment import read_dictionary

            word_list = read_dictionary(dictionary, encoding)

        def spare_edits(store: Reader) -> None:
            if not replace and open_rules.is_edited(store):
                raise StoreError(
                    f"{self.path}: the selected rules were edited; save them with "
                    "`rulestore export-selected`, then give --replace"
                )

        spare_edits(self._database)
        induced = open_rules.induce(self._database, allowed, settings, word_list)
        with self._database.writing() as writer:
            spare_edits(writer)
            open_rules.save_induced(writer, induced)
        rules = induced.candidates.filter(verdict="accepted").height
        return Selection(
            induced.pairs, induced.candidates.height, rules, induced.baseline_error, induced.error
        )

    def selected_rules(self, *, limit: int = 0) -> pl.DataFrame:
        """`rank`, `source`, `target`, `ratio`, `specificity` and `error_removed`, best first."""
        from rulestore import open_rules

        require_at_least(0, limit=limit)
        open_rules.require_selection(self._database)
        rules = self._database.frame("FROM selected_rules ORDER BY rank")
        return rules.head(min(limit, rules.height) or rules.height)

    def export_selected(self, out: StrPath, *, overwrite: bool = False) -> None:
        """Write the selected rules in the notation of Lavoie et al. `-` is standard output."""
        from rulestore import open_rules

        lines = open_rules.write_rules(open_rules.load_rules(self._database))
        write_text(out, lines, overwrite, [self.path])

    def import_selected(self, path: StrPath, *, encoding: str | None = None) -> int:
        """Put the rules of a file in place of the selected ones. Returns their number."""
        from rulestore import open_rules

        rule_set = open_rules.read_rules(read_lines(path, encoding), display_name(path))
        with self._database.writing() as writer:
            open_rules.save_edited(writer, rule_set)
        return len(rule_set.rules)
