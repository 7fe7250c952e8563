"""What the areas of the API share."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from rulestore.runtime.arguments import Checked
from rulestore.runtime.errors import UsageError
from rulestore.runtime.files import StrPath
from rulestore.store import Database

#: One name or several.
Names = str | Sequence[str]


class Handle(Checked):
    def __init__(self, path: StrPath) -> None:
        self._database = Database(path)

    @property
    def path(self) -> Path:
        return self._database.path

    def close(self) -> None:
        """Let go of the file. A later call opens it again."""
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self.path)!r})"


def as_stored(text: str) -> str:
    """Stored text is in NFC, and a keyboard or a file name may give another form."""
    return unicodedata.normalize("NFC", text.encode(errors="replace").decode())


def as_names(names: Names) -> tuple[str, ...]:
    return tuple(map(as_stored, [names] if isinstance(names, str) else names))


def require_at_least(least: int, **values: int | None) -> None:
    for name, value in values.items():
        if value is not None and value < least:
            raise UsageError(f"{name} must be at least {least}, not {value}")
