"""Open rules: those of a word, those of a construction, and the counts of any one."""

from typing import TYPE_CHECKING, Unpack

import polars as pl

from rulestore.api.handle import Names, as_names, as_stored, require_at_least
from rulestore.api.searching import Searching, Within
from rulestore.api.showing import drawn_rules
from rulestore.runtime.files import StrPath
from rulestore.store import Reader, sentences

if TYPE_CHECKING:
    from rulestore.open_rules.entries.background import Background
    from rulestore.open_rules.entries.entry import Entry


class LookingUp(Searching):
    #: What the last call learned of its corpora, after all that it depends on.
    _learned: "tuple[object, Reader, Background] | None" = None

    def lookup(
        self,
        lemma: str,
        *,
        pos: str | None = None,
        limit: int | None = 20,
        **within: Unpack[Within],
    ) -> pl.DataFrame:
        """A word's open rules, most telling first. A word form serves where no lemma is so."""
        rules = self.entry(lemma, pos=pos, limit=limit, **within).rules
        return drawn_rules(rules, self.path, within)

    def entry(
        self,
        lemma: str,
        *,
        pos: str | None = None,
        limit: int | None = 20,
        **within: Unpack[Within],
    ) -> "Entry":
        """The `lemma` that was found, all its `translations`, and the `rules` of `lookup`."""
        from rulestore.open_rules.entries.entry import look_up

        require_at_least(0, limit=limit)
        known = self._background(**within)
        return look_up(*known, as_stored(lemma), pos and as_stored(pos), limit or None)

    def search_rules(
        self, request: str, *, limit: int | None = 20, **within: Unpack[Within]
    ) -> pl.DataFrame:
        """The open rules that say what becomes of a request's source nodes, commonest first."""
        from rulestore.open_rules.entries.constructions import construction_rules

        require_at_least(0, limit=limit)
        search = self._search(request, (), **within)
        rules = construction_rules(*self._background(**within), search, limit or None)
        return drawn_rules(rules, self.path, within)

    def open_rule_counts(self, rule: str, **within: Unpack[Within]) -> pl.DataFrame:
        """One row as `lookup` gives them, without an example, for a rule that you write."""
        from rulestore.open_rules.entries.entry import rule_frame
        from rulestore.open_rules.notation import read_open_rule
        from rulestore.open_rules.requests import count_rule

        parsed = read_open_rule(as_stored(rule))
        counts = count_rule(self._sandbox, self._search_scope(**within), parsed)
        return rule_frame([(parsed, *counts)])

    def open_rule_sentences(
        self, rule: str, *, limit: int | None = None, **within: Unpack[Within]
    ) -> pl.DataFrame:
        """As `rule_sentences`, for an open rule."""
        from rulestore.open_rules.notation import read_open_rule
        from rulestore.open_rules.requests import pairs_with

        require_at_least(0, limit=limit)
        parsed = read_open_rule(as_stored(rule))
        found = pairs_with(self._sandbox, self._search_scope(**within), parsed, limit or None)
        listed = sentences(self._database, found["packed_rule_id"])
        return listed.drop("rule_count").with_columns(found["count"])

    def induce(
        self,
        *,
        rules: StrPath | None = None,
        corpus: Names = (),
        min_confidence: float = 0,
        encoding: str | None = None,
        scheduler: str | None = None,
    ) -> int:
        """Store the open rules of all words, or just those of a file. Returns their number."""
        from rulestore.open_rules.entries.tables import induce, read_rule_file

        self._require_writable()
        listed = None if rules is None else read_rule_file(rules, encoding)
        return induce(self._database, self._counted(corpus, min_confidence), listed, scheduler)

    def _background(
        self, corpus: Names = (), reverse: bool = False, min_confidence: float = 0
    ) -> "tuple[Reader, Background]":
        from rulestore.open_rules.entries.background import Background

        key = self._database.fingerprint(), as_names(corpus), reverse, min_confidence
        if (learned := self._learned) is None or learned[0] != key:
            chosen = self._counted(corpus, min_confidence)
            learned = self._learned = key, chosen, Background(chosen, reverse)
        return learned[1:]
