"""Files made of `@LABEL:` sections, as in the figures of Lavoie et al."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rulestore.formats.brackets import BracketNode, BracketReader, Word, parse_tree
from rulestore.open_rules.rules import MAX_PATTERN_NODES
from rulestore.runtime.errors import InputError

#: Unquoted, these attribute names are no features.
CLASS, AID = Word("class"), Word("aid")

_HEADER = re.compile(r"\s*@([^\s:]+)\s*:(.*)", re.DOTALL)


class Section(NamedTuple):
    #: In upper case.
    label: str
    #: All from the colon to the next label, with comment lines left empty.
    text: str
    file: str
    line: int

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, self.file, line or self.line)

    def tree(self) -> list[BracketNode]:
        return self.checked(parse_tree(self.text, self.file, self.line))

    def checked(self, nodes: list[BracketNode]) -> list[BracketNode]:
        if len(nodes) > MAX_PATTERN_NODES:
            raise self.error(f"a pattern has at most {MAX_PATTERN_NODES} nodes")
        return nodes

    def trees(self) -> Iterator[list[BracketNode]]:
        reader = BracketReader(self.text, self.file, self.line)
        while reader.next.kind != "end":
            yield reader.tree()

    def words(self) -> Iterator[str]:
        reader = BracketReader(self.text, self.file, self.line)
        while reader.next.kind != "end":
            yield reader.expect("word", "a name").text

    def titled(self) -> tuple[str, Section]:
        """The rest of the label's own line, and the lines below it."""
        title, _, rest = self.text.partition("\n")
        return title.strip(), self._replace(text="\n" + rest)


def read_sections(lines: Iterable[str], file: str) -> list[Section]:
    found: list[tuple[str, list[str], int]] = []
    for number, line in enumerate(lines, 1):
        text = "" if line.lstrip().startswith("#") else line
        if header := _HEADER.fullmatch(text):
            found.append((header[1].upper(), [header[2]], number))
        elif text.lstrip().startswith("@") or (text.strip() and not found):
            cause = f"expected a label such as @SOURCE:, found {text.strip()[:40]!r}"
            raise InputError(cause, file, number)
        elif found:
            found[-1][1].append(text)
    return [Section(label, "\n".join(body), file, line) for label, body, line in found]
