"""What the areas of the API share."""

import unicodedata
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Self

from rulestore.runtime.arguments import Checked
from rulestore.runtime.errors import UsageError
from rulestore.runtime.files import StrPath
from rulestore.store import Database, Reader, Writer, list_corpora, subset, warn_if_pooled
from rulestore.store.parts import refuse_folder
from rulestore.store.sandbox import Sandbox

if TYPE_CHECKING:
    from rulestore.search.scope import SearchScope

#: One name or several.
Names = str | Sequence[str]


class Handle(Checked):
    def __init__(self, path: StrPath) -> None:
        self._database = Database(path, _upkeep)
        self._sandbox = Sandbox(path)

    @property
    def path(self) -> Path:
        return self._database.path

    def close(self) -> None:
        """Let go of the file. A later call opens it again."""
        self._database.close()
        self._sandbox.close()

    def _subset(self, corpus: Names, min_confidence: float = 0) -> Reader:
        require_confidence(min_confidence)
        return subset(self._database, as_names(corpus), min_confidence)

    def _counted(self, corpus: Names, min_confidence: float = 0) -> Reader:
        """A subset to count over, with a warning if that pools language pairs."""
        chosen = self._subset(corpus, min_confidence)
        warn_if_pooled(chosen)
        return chosen

    def _search_scope(
        self,
        corpus: Names = (),
        reverse: bool = False,
        min_confidence: float = 0,
        pools: bool = True,
    ) -> "SearchScope":
        from rulestore.search.scope import SearchScope

        require_confidence(min_confidence)
        names = as_names(corpus)
        if pools and not names:
            warn_if_pooled(self._sandbox)
        corpora = list_corpora(self._sandbox, names) if names else ()
        return SearchScope(tuple(corpora), reverse, min_confidence)

    def _require_writable(self) -> None:
        """For work that is long under way before it writes."""
        refuse_folder(self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self.path)!r})"


def _upkeep(writer: Writer) -> AbstractContextManager[None]:
    from rulestore.training.upkeep import following_changes

    return following_changes(writer)


def as_stored(text: str) -> str:
    """Stored text is in NFC, and a keyboard or a file name may give another form."""
    return unicodedata.normalize("NFC", text.encode(errors="replace").decode())


def as_names(names: Names) -> tuple[str, ...]:
    return tuple(map(as_stored, [names] if isinstance(names, str) else names))


def as_languages(languages: Sequence[str] | None) -> tuple[str, str] | None:
    if languages is None:
        return None
    names = [name.strip() for name in as_names(languages)]
    if len(names) != 2 or not all(names):
        raise UsageError(f"the languages are two names, such as de and en, not {languages!r}")
    return names[0], names[1]


def require_confidence(min_confidence: float) -> None:
    if not 0 <= min_confidence <= 1:
        raise UsageError(f"min_confidence lies between 0 and 1, and not at {min_confidence}")


def require_at_least(least: int, **values: int | None) -> None:
    for name, value in values.items():
        if value is not None and value < least:
            raise UsageError(f"{name} must be at least {least}, not {value}")
