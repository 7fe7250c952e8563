"""Selecting a small grammar, and taking it out to edit."""

from typing import NamedTuple

import polars as pl

from rulestore.api.handle import Handle, Names, require_at_least
from rulestore.formats import read_lines
from rulestore.formats.text import display_name
from rulestore.runtime.choices import SelectionSettings
from rulestore.runtime.files import StrPath, write_text


class Selection(NamedTuple):
    pairs: int
    candidates: int
    rules: int
    #: The wrong and missing facts in the training pairs, with the dictionary alone and in the end.
    baseline_error: int
    error: int


# Each method imports `open_rules`, so that other commands do not wait for it.
class Selecting(Handle):
    def select(
        self,
        *,
        constraints: StrPath | None = None,
        dictionary: StrPath | None = None,
        max_nodes: int = SelectionSettings.max_nodes,
        no_inner_punctuation: bool = False,
        max_pairs: int = SelectionSettings.max_pairs,
        min_count: int = SelectionSettings.min_count,
        min_precision: float = SelectionSettings.min_precision,
        max_candidates: int = SelectionSettings.max_candidates,
        min_gain: int | None = None,
        keep_superseded: bool = False,
        replace: bool = False,
        encoding: str | None = None,
        corpus: Names = (),
        min_confidence: float = 0,
    ) -> Selection:
        """Rank the open rules, and keep those that lower the error.

        Only `replace` overwrites edited ones.
        """
        from rulestore.open_rules.selecting import select

        self._require_writable()
        settings = SelectionSettings(
            max_nodes,
            no_inner_punctuation,
            max_pairs,
            min_count,
            min_precision,
            max_candidates,
            min_gain,
            keep_superseded,
        )
        chosen = self._counted(corpus, min_confidence)
        selected = select(
            self._database, chosen, settings, constraints, dictionary, encoding, replace
        )
        rules = selected.candidates.filter(verdict="accepted").height
        return Selection(
            selected.pairs,
            selected.candidates.height,
            rules,
            selected.baseline_error,
            selected.error,
        )

    def selected_rules(self, *, limit: int = 0) -> pl.DataFrame:
        """Best first: the table `selected_rules`, with `pairs`, `source_pairs` and `precision`."""
        from rulestore import open_rules

        require_at_least(0, limit=limit)
        return open_rules.list_rules(self._database, limit)

    def selected_defaults(self, *, limit: int = 0) -> pl.DataFrame:
        """`rank`, `lemma`, `pos` and `features`: what is given where no selected rule says."""
        from rulestore import open_rules

        require_at_least(0, limit=limit)
        return open_rules.list_defaults(self._database, limit)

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
