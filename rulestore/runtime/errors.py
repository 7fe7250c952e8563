"""The one family of exceptions that rulestore raises on purpose."""

import os


class RulestoreError(Exception):
    """Something the user can mend. The message says what and how."""


class InputError(RulestoreError):
    """A file, or text given in its place, cannot be read."""

    def __init__(
        self, cause: str, file: str | os.PathLike[str] | None = None, line: int | None = None
    ) -> None:
        # All three go to the base class so that the error survives a trip between processes.
        super().__init__(cause, file, line)
        self.cause = cause
        self.file = None if file is None else os.fspath(file)
        self.line = line

    def __str__(self) -> str:
        place = [self.file, None if self.line is None else f"line {self.line}"]
        named = ", ".join(part for part in place if part)
        return f"{named}: {self.cause}" if named else self.cause


class StoreError(RulestoreError):
    """A store is missing, locked, damaged, of another version, or lacks what was asked for."""


class LimitError(RulestoreError):
    """The work asked for is past a stated limit."""


class UsageError(RulestoreError):
    """The call itself is wrong, whatever the data."""
