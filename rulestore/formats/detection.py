"""Tells the formats apart by their content."""

from collections.abc import Iterator
from itertools import chain, islice

from rulestore.formats.registry import FileStart, format_named
from rulestore.formats.text import OpenFile
from rulestore.runtime.choices import FORMATS, FormatName
from rulestore.runtime.errors import InputError

#: A folder may start with failed parses, but is given up after this many files of no format.
_MOST_UNKNOWN_FILES = 10


def detect_format(files: Iterator[OpenFile]) -> tuple[FormatName, Iterator[OpenFile]]:
    """The format of the first file that shows one, and the files as if none had been opened."""
    opened: list[OpenFile] = []
    errors: list[InputError] = []
    for name, blocks in files:
        start = list(islice(blocks, 1))
        opened.append((name, chain(start, blocks)))
        try:
            if format := _detect(name, FileStart(b"".join(start))):
                return format, chain(opened, files)
        except InputError as error:
            errors.append(error)
        if len(errors) == _MOST_UNKNOWN_FILES:
            break
    if errors:
        raise errors[0]
    return FORMATS[0], iter(opened)


def _detect(name: str, start: FileStart) -> FormatName | None:
    """None for a file that has nothing but comments, which any format may have."""
    if opening := next((each for each in FORMATS if format_named(each).opens(start)), None):
        return opening
    if not start.lines:
        return None
    if similar := next((each for each in FORMATS if format_named(each).resembles(start)), None):
        return similar
    line = start.preamble.count(b"\n") + 1
    if start.is_links:
        raise InputError("this is a links file, not parsed text; give it to --links", name, line)
    *titles, last = (format_named(each).title for each in FORMATS)
    raise InputError(
        f"this is not {', '.join(titles)} or {last}: "
        f"it looks like {start.other_kind or 'plain text'}. "
        "Plain text needs `rulestore parse` first, and another parser must write CoNLL-U. "
        "--source-format or --target-format names a format",
        name,
        line,
    )
