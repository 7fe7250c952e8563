"""The one reading that is taken of a packed parse."""

from rulestore.formats.prolog import Term
from rulestore.runtime.errors import InputError

_CONSTANTS = {"1": True, "0": False}


class ChoiceSpace:
    """At each choice, the alternative that `select` names or implies, else the first."""

    def __init__(self, choices: list[Term], equivalences: list[Term]) -> None:
        self._alternatives: dict[str, list[str]] = {}
        #: For an alternative, the context of its choice. For a defined name, its definition.
        self._contexts: dict[str, Term] = {}
        #: The alternative taken, by the first alternative of its choice.
        self._taken: dict[str, str] = {}
        self._truth = dict(_CONSTANTS)
        selected = []
        for term in choices + equivalences:
            match term:
                case ("choice", list(names), context) if all(isinstance(n, str) for n in names):
                    self._alternatives |= dict.fromkeys(names, names)
                    self._contexts |= dict.fromkeys(names, context)
                case ("define", str(name), context):
                    self._contexts[name] = context
                case ("select", context, "1"):
                    selected.append(context)
                case ("choice" | "define", *_):
                    raise InputError(f"a {term[0]} is not of the form that XLE writes")
        self.is_packed = bool(self._alternatives)
        self.is_selected = self.is_packed and bool(selected)
        self._select(selected)

    def _select(self, selected: list[Term]) -> None:
        """Takes the named alternatives, then those that they can only hold under."""
        for name in selected:
            if isinstance(name, str) and name in self._alternatives:
                self._take(name)
        waiting, seen = selected[::-1], set()
        while waiting:
            match waiting.pop():
                case str(name) if name in self._contexts and name not in seen:
                    seen.add(name)
                    if name in self._alternatives:
                        self._take(name)
                    waiting.append(self._contexts[name])
                case ("and", *parts):
                    waiting += parts
                case ("or", *parts) if parts:
                    waiting.append(self._easiest(parts))

    def _take(self, name: str) -> None:
        first = self._alternatives[name][0]
        if first not in self._taken:
            self._taken[first] = name
            if name != first:
                self._truth = dict(_CONSTANTS)

    def _easiest(self, parts: list[Term]) -> Term:
        """A disjunct that holds already, else one that goes against nothing taken so far."""
        names = [part for part in parts if isinstance(part, str)]
        holding = [name for name in names if self.holds(name)]
        return next(iter(holding or [part for part in parts if self._is_open(part)] or parts))

    def _is_open(self, context: Term) -> bool:
        while isinstance(context, str) and context in self._alternatives:
            if self._taken.get(self._alternatives[context][0], context) != context:
                return False
            context = self._contexts[context]
        return True

    def holds(self, context: Term) -> bool:
        if isinstance(context, str) and context in self._truth:
            return self._truth[context]
        values: list[bool] = []
        entered: set[str] = set()
        # Each term is met twice: to queue its parts, and then to combine their values.
        waiting: list[tuple[Term, bool]] = [(context, False)]
        while waiting:
            term, parts_done = waiting.pop()
            match term:
                case str(name) if name in self._truth:
                    values.append(self._truth[name])
                case str(name) if parts_done:
                    values[-1] = self._truth[name] = values[-1] and self._is_taken(name)
                case str(name):
                    if name in entered or name not in self._contexts:
                        fault = "depends on itself" if name in entered else "is never declared"
                        raise InputError(f"the context {name[:40]} {fault}")
                    entered.add(name)
                    waiting += [(name, True), (self._contexts[name], False)]
                case ("and" | "or" | "not" as operator, *parts) if parts and parts_done:
                    own = values[-len(parts) :]
                    value = all(own) if operator == "and" else any(own) == (operator == "or")
                    values[-len(parts) :] = [value]
                case ("and" | "or" | "not", *parts) if parts:
                    waiting += [(term, True), *((part, False) for part in parts)]
                case _:
                    raise InputError("a context is none of 1, a choice, and(), or() and not()")
        return values[0]

    def _is_taken(self, name: str) -> bool:
        first = self._alternatives.get(name, [name])[0]
        return self._taken.get(first, first) == name
