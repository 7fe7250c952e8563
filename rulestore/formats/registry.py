"""What a format of structures offers. Each name in `FormatName` is a module with a `FORMAT`."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from itertools import islice

from rulestore.formats.batches import Reading
from rulestore.formats.comments import SentenceIds
from rulestore.runtime.choices import FORMATS
from rulestore.runtime.errors import UsageError
from rulestore.structures import Structure, Treebank

_CONTENT = re.compile(rb"^[ \t]*+([^\s#%].*)", re.MULTILINE)
_LINKS = re.compile(rb"([0-9]++[-?p][0-9]++\S*+\s*+)++$")
_OTHER_KINDS = {
    "JSON": rb'\s*+(\[\s*+)*+(\{\s*+["\']|\[\s*+")',
    "XML, or a vertical file": rb"\s*+<[?!A-Za-z][^<>]*+>",
    "constituency trees": rb"\s*+\(\s*+[^\s()]*+\s*+\([^\s()]++\s",
    "a table of words with no heads": rb"\s*+([^\t\n]++(\t[^\s]++)++\n++){2}",
}


class FileStart:
    """The first block of a file, by which its format is known."""

    def __init__(self, text: bytes) -> None:
        self.text = text
        matches = list(islice(_CONTENT.finditer(text), 20))
        #: The first lines that are neither blank nor comments, and all that stands before them.
        self.lines = [match[1] for match in matches]
        self.preamble = text[: matches[0].start()] if matches else text
        self.first_line = self.lines[0] if matches else b""

    @cached_property
    def is_links(self) -> bool:
        return all(map(_LINKS.match, self.lines))

    @cached_property
    def other_kind(self) -> str | None:
        """What it looks like, among the things that are often given in place of parsed text."""
        content = self.text[len(self.preamble) :]
        return next((kind for kind, sign in _OTHER_KINDS.items() if re.match(sign, content)), None)


def _comments_first(text: str, comments: list[str]) -> str:
    return "".join(f"# {comment}\n" for comment in comments) + text


@dataclass(frozen=True)
class StructureFormat:
    #: Its name in messages.
    title: str
    #: From a file's blocks of whole UTF-8 lines, and its name, to its structures.
    read: Callable[[Iterable[bytes], str], Iterator[Reading | Treebank]]
    #: A structure as text, given its number in the file, from 1.
    write: Callable[[Structure, int], str]
    #: Whether a file starts as only this format does. Every format is asked this first.
    opens: Callable[[FileStart], bool] = lambda start: False
    #: Whether later lines look like it, so that a broken start gets the error of its own format.
    resembles: Callable[[FileStart], bool] = lambda start: False
    #: In place of `write` for a whole file, if its structures bear on each other.
    write_all: Callable[[Iterable[Structure]], Iterator[str]] | None = None
    #: The text of a structure, with these lines as comments.
    add_comments: Callable[[str, list[str]], str] = _comments_first
    #: Keeps the ids of a file, if they must be distinct.
    distinct_ids: type[SentenceIds] | None = None
    #: If small files may be joined: what to put before and after a file's text, so that it bears
    #: on no other. That is for a reader in columns, whose every call has a fixed cost.
    separators: Callable[[bytes], tuple[bytes, bytes]] | None = None


def format_named(name: str) -> StructureFormat:
    if name not in FORMATS:
        raise UsageError(f"{name!r} is no format; choose from {', '.join(FORMATS)}")
    found: StructureFormat = import_module(f"rulestore.formats.{name}").FORMAT
    return found
