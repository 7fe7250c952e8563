"""One rule of a packed rule, chosen by turning context variables on and off."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from rulestore.packing.packed import PackedRule, Root
from rulestore.packing.rule import Rule
from rulestore.packing.unpacking import Assignments, Unpacker


@dataclass(frozen=True)
class Choice:
    root: Root
    _assignments: Assignments
    _true: int

    @classmethod
    def of(cls, packed: PackedRule, root: Root, on: Iterable[int] = ()) -> Choice:
        """The least rule at the root in which these variables are true. Others are passed over."""
        assignments = Unpacker(packed).at(root)
        wanted = set(on).intersection(assignments.variables)
        return cls(root, assignments, assignments.turn_on(assignments.least, wanted))

    @classmethod
    def of_rule(cls, packed: PackedRule, rule: Rule) -> Choice:
        root = next(
            each for each in packed.roots if each[:2] == (rule.source.root, rule.target.root)
        )
        on = (
            side.variables[node]
            for side, pattern in zip(packed.sides, rule, strict=True)
            for node in pattern.children
            if node in pattern
        )
        return cls.of(packed, root, on)

    @property
    def on(self) -> list[int]:
        """The variables that are true by choice."""
        chosen = self._true & ~self._assignments.least
        return [variable for variable in range(chosen.bit_length()) if chosen >> variable & 1]

    @property
    def rule(self) -> Rule:
        return self._assignments.rule(self._true)

    def is_free(self, variable: int) -> bool:
        """Whether the variable is true in some rules at this root, and false in others."""
        assignments = self._assignments
        return variable in assignments.variables and not assignments.least >> variable & 1

    def turned(self, variable: int) -> Choice:
        """With one variable changed, and whatever the dep statements change with it."""
        if not self.is_free(variable):
            return self
        if self._true >> variable & 1:
            true = self._assignments.turn_off(self._true, variable)
        else:
            true = self._assignments.turn_on(self._true, [variable])
        return Choice(self.root, self._assignments, true)
