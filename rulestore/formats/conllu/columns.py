"""Which columns a file has, and how one untidy line falls into them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain

COLUMNS = ["id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc"]
#: How CoNLL-U Plus names its columns. It holds until the next such line, or the file's end.
DECLARATION = re.compile(rb"#[ \t]*global\.columns[ \t]*=(.*)")
STANDARD_DECLARATION = b"# global.columns = " + " ".join(COLUMNS).upper().encode()

_OLD_NAMES = {"upostag": "upos", "cpostag": "upos", "xpostag": "xpos", "postag": "xpos"}
_HEAD = re.compile(r"[0-9]+|_?")
_LINE_BREAK = "\n"


class ColumnLayout:
    """The columns of a file, in its order."""

    def __init__(self, names: list[str], fallback: ColumnLayout | None = None) -> None:
        self._names = [_OLD_NAMES.get(name, name) for name in map(str.lower, names)]
        self._places = [
            self._names.index(name) if name in self._names else len(names) for name in COLUMNS
        ]
        self._words = sorted(place for place in self._places[1:3] if place < len(names))
        self._fallback = fallback

    @classmethod
    def declared(cls, names: str) -> ColumnLayout:
        if names.lower().split() == COLUMNS:
            return STANDARD
        # A plain file may have been joined to the end of this one.
        return cls(names.split(), cls(COLUMNS))

    def standard_line(self, line: str) -> str:
        """The line with the ten usual columns. A ValueError says why it has none."""
        if "id" not in self._names or not self._words:
            lacking = "ID" if self._words else "FORM or LEMMA"
            raise ValueError(f"`# global.columns` names no {lacking} column")
        tabbed = line.split("\t")
        by_tabs = self._arranged(tabbed) or (self._fallback or self)._arranged(tabbed)
        # Spaces for some tabs give a line the width of a narrower layout, but seldom its HEAD.
        is_sure = by_tabs and (len(tabbed) >= len(self._names) or by_tabs[6].isdecimal())
        first, second = ([by_tabs], []) if is_sure else ([], [by_tabs])
        others = self._fallback._otherwise(line) if self._fallback else ()
        for row in chain(first, self._otherwise(line), second, others):
            if row and _is_plausible(row):
                return "\t".join(row)
        # The reader names what is wrong with a column, if the tabs at least are right.
        if by_tabs:
            return "\t".join(by_tabs)
        cause = f"expected {len(self._names)} columns separated by tabs"
        cause += "" if self is STANDARD else ", as `# global.columns` names"
        found = len(tabbed) if len(tabbed) > 1 else "no tab"
        cause += f", found {found} in {line.strip()[:50]!r}"
        if len(tabbed) > len(self._names):
            cause += "; does a word hold a tab, or does `# global.columns` need to name more?"
        raise ValueError(cause)

    def rejoined(self, lines: list[str]) -> str | None:
        """The standard line of a word whose FORM or LEMMA has line breaks, if these are one."""
        fields = self._with_tabs_in_words(_LINE_BREAK.join(lines).split("\t"))
        row = self._arranged(fields)
        return "\t".join(row) if row and _is_plausible(row) else None

    def _otherwise(self, line: str) -> Iterator[list[str] | None]:
        return map(self._arranged, self._splits(line))

    def _splits(self, line: str) -> Iterator[list[str]]:
        """The ways to cut a line other than at each tab, likeliest first."""
        tabbed, bare = line.split("\t"), line.strip()
        yield bare.split("\t")
        if len(tabbed) > len(self._names) and not "".join(tabbed[1:3]).strip():
            yield self._with_tabs_in_words(tabbed)
        # Runs of spaces come before single ones, which may stand inside a form.
        yield re.split(r"[ \t]{2,}|\t", bare)
        fields: list[str] = []
        for field in bare.split("\t"):
            fields += [field] if len(fields) in self._words else re.split(" +", field.strip(" "))
        yield fields
        if len(tabbed) > len(self._names):
            yield self._with_tabs_in_words(tabbed)
        else:
            yield re.split(r"[ \t]+", bare)

    def _with_tabs_in_words(self, fields: list[str]) -> list[str]:
        """Surplus fields go back into FORM and LEMMA, where it is plain which goes where."""
        surplus = len(fields) - len(self._names)
        first, last = self._words[0], self._words[-1]
        if surplus < 0 or last - first > 1:
            return []
        before, after = fields[:first], fields[last + surplus + 1 :]
        parts = fields[first : last + surplus + 1]
        if _LINE_BREAK in "".join(before + after):
            return []
        half = len(parts) // 2
        if first == last:
            words = [parts]
        elif parts[-1] == "_" or not "".join(parts[:-1]).strip():
            words = [parts[:-1], parts[-1:]]
        elif not surplus or "\t".join(parts[:half]).lower() == "\t".join(parts[half:]).lower():
            words = [parts[:half], parts[half:]]
        else:
            return []
        fields = [*before, *(" ".join(" ".join(word).split()) or " " for word in words), *after]
        # Surplus columns of another kind would leave HEAD and DEPREL out of place.
        row = self._arranged(fields)
        return fields if row and row[6].isdecimal() and not row[7].isdecimal() else []

    def _arranged(self, fields: list[str]) -> list[str] | None:
        if len(fields) != len(self._names):
            return None
        # A word may be a space, in the output of some parsers.
        fields = [*(field.strip(" ") or field for field in fields), "_"]
        row = [fields[place] for place in self._places]
        return row if row[0].strip() else None


def _is_plausible(row: list[str]) -> bool:
    return _HEAD.fullmatch(row[6]) is not None and " " not in row[0] + row[3] + row[7]


#: CoNLL-X files often leave out the last two columns.
STANDARD = ColumnLayout(COLUMNS, ColumnLayout(COLUMNS[:8]))
