"""The constraints of one reading, solved into a graph of f-structures."""

from collections.abc import Iterable
from typing import NamedTuple

from rulestore.formats.prolog import Term, Variable
from rulestore.runtime.errors import InputError


class SemanticForm(NamedTuple):
    lemma: str
    thematic: list[Term]
    non_thematic: list[Term]


class Cell:
    """An f-structure, a set, a value, or nothing yet. Each part has its constraint's number."""

    __slots__ = ("attributes", "members", "merged_into", "value")

    def __init__(self, value: str | SemanticForm | None = None) -> None:
        self.value = value
        self.attributes: dict[str, tuple[Cell, int]] = {}
        self.members: list[tuple[Cell, int]] = []
        self.merged_into: Cell | None = None

    @property
    def atom(self) -> str | None:
        return self.value.lemma if isinstance(self.value, SemanticForm) else self.value

    def atom_at(self, attribute: str) -> str | None:
        return self.attributes[attribute][0].atom if attribute in self.attributes else None


class Graph:
    """After solving, no cell refers to one that was merged into another."""

    def __init__(self, facts: Iterable[Term]) -> None:
        self._variables: dict[int, Cell] = {}
        self._owners: list[Cell] = []
        for number, fact in enumerate(facts):
            match fact:
                case ("eq", ("attr", int(variable), str(attribute)), value):
                    self._set(self.variable(variable), attribute, self._cell(value, number), number)
                case ("eq", left, right):
                    self._unify(self._cell(left, number), self._cell(right, number))
                case ("in_set", member, group):
                    owner = self._cell(group, number)
                    self._owners.append(owner)
                    owner.members.append((self._cell(member, number), number))
        #: Every f-structure and set.
        self.cells = list(dict.fromkeys(map(_current, self._owners)))
        for cell in self.cells:
            for attribute, (value, number) in cell.attributes.items():
                if value.merged_into:
                    cell.attributes[attribute] = (_current(value), number)
            if cell.members:
                cell.members.sort(key=lambda member: member[1])
                cell.members = [(_current(member), number) for member, number in cell.members]

    def variable(self, number: int) -> Cell:
        if number not in self._variables:
            self._variables[number] = Cell()
        return _current(self._variables[number])

    def _cell(self, term: Term, number: int) -> Cell:
        if type(term) is int:
            return self.variable(term)
        if type(term) is str:
            return Cell(term)
        path = []
        while True:
            match term:
                case ("attr", inner, str(attribute)):
                    path.append(attribute)
                    term = inner
                case ("semform", str(lemma), _, list(thematic), list(non_thematic)):
                    return Cell(SemanticForm(str(lemma), thematic, non_thematic))
                case ("semform" | "attr" | "var" as functor, *_):
                    raise InputError(f"constraint {number + 1} has a malformed {functor}()")
                case int():
                    break
                case str() if not isinstance(term, Variable) and not path:
                    return Cell(term)
                case _:
                    # A projection, or an unbound value: nothing leads here, so it is left out.
                    return Cell()
        cell = self.variable(term)
        for attribute in reversed(path):
            self._set(cell, attribute, value := Cell(), number)
            cell = _current(value)
        return cell

    def _set(self, owner: Cell, attribute: str, value: Cell, number: int) -> None:
        if not owner.attributes:
            self._owners.append(owner)
        known = owner.attributes.setdefault(attribute, (value, number))[0]
        if known is not value:
            self._unify(known, value)

    def _unify(self, one: Cell, other: Cell) -> None:
        waiting = [(one, other)]
        while waiting:
            kept, gone = map(_current, waiting.pop())
            if kept is gone:
                continue
            if len(kept.attributes) + len(kept.members) < len(gone.attributes) + len(gone.members):
                kept, gone = gone, kept
            if kept.value is None:
                kept.value = gone.value
            elif gone.value is not None and kept.atom != gone.atom:
                raise InputError(f"one value is said to be both {kept.atom!r} and {gone.atom!r}")
            gone.merged_into = kept
            kept.members += gone.members
            for attribute, (value, number) in gone.attributes.items():
                known, earlier = kept.attributes.setdefault(attribute, (value, number))
                kept.attributes[attribute] = (known, min(number, earlier))
                waiting.append((known, value))


def _current(cell: Cell) -> Cell:
    last = cell
    while last.merged_into:
        last = last.merged_into
    while cell.merged_into:
        cell.merged_into, cell = last, cell.merged_into
    return last
