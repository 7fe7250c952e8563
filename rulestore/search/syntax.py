"""A request and its keys as immutable trees. `str` gives text that parses to an equal tree."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from rich.cells import cell_len

from rulestore.runtime.errors import InputError
from rulestore.runtime.plain_text import printable

#: Any other name in a node's test is a feature.
ATTRIBUTES = ("lemma", "form", "upos", "xpos", "deprel")
#: What an edge's test or key may look at: its relation, that less its subtype, and the subtype.
LABEL_PARTS = ("label", "1", "2")
#: What stands before the relation of an extra edge.
EXTRA = "E:"
UNDEFINED, UNLINKED = "__undefined__", "__unlinked__"

_SHOWN_AROUND = 60


class Place(NamedTuple):
    """Where a part was written. One that was built in code has no text."""

    text: str = ""
    offset: int = 0
    what: str = "the request"

    def error(self, cause: str) -> InputError:
        if not self.text:
            return InputError(cause, self.what)
        *above, before = self.text[: self.offset].split("\n")
        after = self.text[self.offset :].split("\n")[0].rstrip()
        left, right = (
            printable(part.replace("\t", " "))
            for part in (before[-_SHOWN_AROUND:], after[:_SHOWN_AROUND])
        )
        pointer = f"  {left}{right}\n  {' ' * cell_len(left)}^"
        return InputError(
            f"column {len(before) + 1}: {cause}\n{pointer}", self.what, len(above) + 1
        )


@dataclass(frozen=True)
class _Placed:
    place: Place = field(default=Place(), compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class Term(_Placed):
    """`X`, or with `linked` `~X`: the node that is linked to X."""

    name: str
    linked: bool = False

    def __invert__(self) -> Term:
        return Term(self.name, not self.linked, place=self.place)

    def __str__(self) -> str:
        return "~" * self.linked + self.name


@dataclass(frozen=True)
class Regex(_Placed):
    """Matches a whole value."""

    pattern: str
    any_case: bool = False

    def __str__(self) -> str:
        end = "/" if self.any_case else '"'
        body = re.sub(r"\\.|" + end, lambda found: "\\" + found[0][-1], self.pattern)
        return f"/{body}/i" if self.any_case else f're"{body}"'


Value = str | Regex


@dataclass(frozen=True)
class Test:
    """The attribute has one of the values, or if `negated` another.

    With no values: it is there, or if `negated` it is not.
    """

    attribute: str
    values: tuple[Value, ...] = ()
    negated: bool = False

    def __str__(self) -> str:
        name = spell_attribute(self.attribute)
        if not self.values:
            return "!" * self.negated + name
        return f"{name}{'<>' if self.negated else '='}{'|'.join(map(spell_value, self.values))}"


@dataclass(frozen=True)
class NodeClause:
    """All tests of one of the alternatives hold."""

    term: Term
    alternatives: tuple[tuple[Test, ...], ...] = ((),)

    def __str__(self) -> str:
        return f"{self.term} " + "|".join(f"[{_listed(tests)}]" for tests in self.alternatives)


@dataclass(frozen=True)
class EdgeClause(_Placed):
    """A tree edge whose `label` passes these tests, or an extra edge with a relation in `extra`.

    An end that is None is `*`.
    """

    head: Term | None
    dependent: Term | None
    label: tuple[Test, ...] = ()
    extra: tuple[Value, ...] = ()
    name: str | None = None

    @property
    def in_tree(self) -> bool:
        return bool(self.label) or not self.extra

    def __str__(self) -> str:
        match self.label:
            case [Test("label", values, negated)] if values:
                parts = ["^" * negated + "|".join(map(spell_value, values))]
            case tests:
                written = (f"{t}=*" if not (t.values or t.negated) else t for t in tests)
                parts = [_listed(written)] if tests else []
        parts += (EXTRA + spell_value(value) for value in self.extra)
        arrow = f"-[{'|'.join(parts)}]->" if parts else "->"
        name = f"{self.name}: " if self.name else ""
        return f"{name}{self.head or '*'} {arrow} {self.dependent or '*'}"


@dataclass(frozen=True)
class Dominance:
    above: Term
    below: Term

    def __str__(self) -> str:
        return f"{self.above} ->> {self.below}"


@dataclass(frozen=True)
class Precedence:
    first: Term
    second: Term
    immediate: bool = False

    def __str__(self) -> str:
        return f"{self.first} {'<' if self.immediate else '<<'} {self.second}"


@dataclass(frozen=True)
class Field:
    """`X.Case`, in a comparison or as a key. As a key, the term may name an edge."""

    term: Term
    attribute: str

    def __str__(self) -> str:
        return f"{self.term}.{spell_attribute(self.attribute)}"


@dataclass(frozen=True)
class Comparison:
    left: Field
    right: Field
    equal: bool = True

    def __str__(self) -> str:
        return f"{self.left} {'=' if self.equal else '<>'} {self.right}"


Clause = NodeClause | EdgeClause | Dominance | Precedence | Comparison


@dataclass(frozen=True)
class Filter:
    """A `with` block, or if `negated` a `without` block."""

    clauses: tuple[Clause, ...]
    negated: bool = False

    def __str__(self) -> str:
        return _block("without" if self.negated else "with", self.clauses)


@dataclass(frozen=True)
class Request:
    pattern: tuple[Clause, ...]
    filters: tuple[Filter, ...] = ()

    def __str__(self) -> str:
        return " ".join([_block("pattern", self.pattern), *map(str, self.filters)])


@dataclass(frozen=True)
class OrderKey:
    terms: tuple[Term, ...]

    def __str__(self) -> str:
        return "#".join(map(str, self.terms))


@dataclass(frozen=True)
class PathKey:
    start: Term
    end: Term

    def __str__(self) -> str:
        return f"path({self.start},{self.end})"


@dataclass(frozen=True)
class CorpusKey:
    def __str__(self) -> str:
        return "corpus"


Key = Field | OrderKey | PathKey | CorpusKey


def terms_of(*parts: Clause | Key) -> list[Term]:
    """Each once, in the order in which they are written."""
    return list(dict.fromkeys(term for part in parts for term in _terms(part) if term))


def _terms(part: Clause | Key) -> tuple[Term | None, ...]:
    match part:
        case NodeClause(term) | Field(term):
            return (term,)
        case EdgeClause(one, other):
            return one, other
        case Dominance(one, other) | Precedence(one, other) | PathKey(one, other):
            return one, other
        case Comparison(left, right):
            return left.term, right.term
        case OrderKey(terms):
            return terms
    return ()


def tests_of(clauses: Iterable[Clause]) -> Iterator[tuple[Term, Test, str]]:
    """Each test, with a term on its side, and whether it is of a `node`, `edge` or `extra` edge."""
    for clause in clauses:
        if isinstance(clause, NodeClause):
            yield from ((clause.term, t, "node") for each in clause.alternatives for t in each)
        elif isinstance(clause, Comparison):
            yield from ((f.term, Test(f.attribute), "node") for f in (clause.left, clause.right))
        elif isinstance(clause, EdgeClause) and (term := clause.head or clause.dependent):
            yield from ((term, test, "edge") for test in clause.label)
            if clause.extra:
                yield term, Test("label", clause.extra), "extra"


def spell_value(value: Value) -> str:
    if isinstance(value, Regex):
        return str(value)
    is_plain = re.fullmatch(r"\w+([-:.@]\w+)*", value) and not value.startswith(EXTRA)
    return value if is_plain else _quoted(value)


def spell_attribute(name: str) -> str:
    plain = re.sub(r"\[(\w+)\]\Z", r"__\1", name)
    is_plain = re.fullmatch(r"\w+(-\w+)*", plain) and layered(plain) == name
    return plain if is_plain else _quoted(name)


def layered(name: str) -> str:
    """`Number__psor` is the feature `Number[psor]`."""
    return re.sub(r"(?<=[^\W_])__([^\W_]+)\Z", r"[\1]", name)


def _quoted(text: str) -> str:
    return '"' + re.sub(r'["\\]', r"\\\g<0>", text).replace("\n", r"\n") + '"'


def _listed(parts: Iterable[object]) -> str:
    return ", ".join(map(str, parts))


def _block(keyword: str, clauses: tuple[Clause, ...]) -> str:
    return f"{keyword} {{ {'; '.join(map(str, clauses))} }}"
