"""Steering the decoder with rules of one's own."""

from collections.abc import Sequence

import polars as pl

from rulestore.api.handle import Handle
from rulestore.runtime.errors import UsageError
from rulestore.runtime.files import StrPath


class Pinning(Handle):
    def pin(self, path: StrPath, *, ban: bool = False, encoding: str | None = None) -> pl.DataFrame:
        """Make `translate` obey a word list or a file of open rules, or with `ban` never use them.

        Returns a row for each rule, with its `problem` if it may never match or clashes.
        """
        from rulestore.open_rules.pins import pin

        return pin(self._database, path, "banned" if ban else "pinned", encoding)

    def pins(self) -> pl.DataFrame:
        """The pinned and the banned rules, oldest first."""
        from rulestore.open_rules.pins import list_pins

        return list_pins(self._database)

    def unpin(self, ids: Sequence[int] = (), *, everything: bool = False) -> int:
        """Remove the pins and bans with these ids, or all of them. Returns their number."""
        from rulestore.open_rules.pins import unpin

        if bool(ids) == everything:
            raise UsageError("give either the ids that `pins` prints, or --all")
        return unpin(self._database, None if everything else ids)
