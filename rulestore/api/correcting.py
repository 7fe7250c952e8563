"""Correcting what a store holds: a pair's links, and the names of a corpus's languages."""

import re
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import polars as pl

from rulestore.api.handle import Handle, as_languages, as_stored
from rulestore.runtime.errors import UsageError

#: One link or several, each as `"2-3"` or `(2, 3)`.
Links = str | Sequence[int] | Sequence[str | Sequence[int]]


class Correcting(Handle):
    def link(self, packed_rule_id: int, *, add: Links = (), remove: Links = ()) -> pl.DataFrame:
        """Correct one pair's links, and pack it again under the same id.

        A link is a source and a target node, as `show` numbers them. Adding one drops any other
        link of its two nodes. Returns a row for each link that was added or removed.
        """
        from rulestore.store.correcting import correct_pair

        added, removed = _as_links(add), _as_links(remove)
        if not (added or removed):
            raise UsageError("give a link to --add or to --remove, such as --add 2-3")
        with self._database.writing() as writer:
            return correct_pair(writer, packed_rule_id, added, removed)

    def set_languages(self, corpus: str, languages: Sequence[str] | None) -> None:
        """Name a corpus's source and target language. None takes the names away."""
        from rulestore.store.tables import name_languages

        named = as_languages(languages)
        with self._database.writing() as writer:
            name_languages(writer, as_stored(corpus), named)


def _as_links(links: Links) -> list[tuple[int, int]]:
    given: list[Any] = [links] if isinstance(links, str) else list(links)
    is_one_link = bool(given) and isinstance(given[0], Integral)
    parsed = []
    for link in [given] if is_one_link else given:
        text = link if isinstance(link, str) else "-".join(map(str, link))
        if not (match := re.fullmatch(r"\s*([0-9]{1,9})-([0-9]{1,9})\s*", text)):
            raise UsageError(f"a link is a source and a target node, such as 2-3, not {link!r}")
        parsed.append((int(match[1]), int(match[2])))
    return parsed
