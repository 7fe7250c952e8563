"""Holds the arguments of public calls to their annotations, so that a wrong one is named."""

import inspect
import numbers
import os
import reprlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cache, wraps
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, Unpack, get_args, get_origin, get_type_hints

import numpy as np

from rulestore.runtime.errors import UsageError

_Function = TypeVar("_Function", bound=Callable[..., Any])

#: For each annotated class: what passes for it, and what to call it.
_PLAIN: dict[Any, tuple[Any, str]] = {
    bool: (numbers.Integral | np.bool_, "True or False"),
    int: (numbers.Integral, "a whole number"),
    float: (numbers.Real, "a number"),
    str: (str, "text"),
    os.PathLike: (os.PathLike, "a path"),
    NoneType: (NoneType, "None"),
    Any: (object, "anything"),
}


def checked(function: _Function) -> _Function:
    """None stands for an argument's default, and 1e6 for a whole number."""
    signature = inspect.signature(function)
    positional = [p.name for p in signature.parameters.values() if p.kind < p.VAR_POSITIONAL]

    def accepted(name: str, value: Any) -> Any:
        kind = _annotations(function).get(name, Any)
        if _fits(value, kind):
            return value
        parameter = signature.parameters.get(name)
        if value is None and parameter and parameter.default is not parameter.empty:
            return parameter.default
        if isinstance(value, float) and value.is_integer() and _fits(int(value), kind):
            return int(value)
        raise UsageError(
            f"{function.__name__}: {name} is {_described(kind)}, not {reprlib.repr(value)}"
        )

    @wraps(function)
    def call(*values: Any, **keywords: Any) -> Any:
        return function(
            *map(accepted, positional, values),
            *values[len(positional) :],
            **{name: accepted(name, value) for name, value in keywords.items()},
        )

    return call  # type: ignore[return-value]


class Checked:
    """The public methods of a subclass are `checked`."""

    def __init_subclass__(cls) -> None:
        for name, member in list(vars(cls).items()):
            if inspect.isfunction(member) and (name == "__init__" or not name.startswith("_")):
                setattr(cls, name, checked(member))


@cache
def _annotations(function: Callable[..., Any]) -> dict[str, Any]:
    # The types of results are often imported for type checkers alone.
    written = {name: text for name, text in function.__annotations__.items() if name != "return"}
    holder = type("Holder", (), {"__annotations__": written})
    kinds: dict[str, Any] = {}
    for name, kind in get_type_hints(holder, function.__globals__, {}).items():
        kinds |= get_type_hints(get_args(kind)[0]) if get_origin(kind) is Unpack else {name: kind}
    return kinds


def _fits(value: Any, kind: Any) -> bool:
    origin, parts = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        return any(_fits(value, part) for part in parts)
    if origin is Literal:
        return isinstance(value, str) and value in parts
    if origin in _PLAIN:
        return isinstance(value, _PLAIN[origin][0])
    if origin is Mapping:
        items = value.items() if isinstance(value, Mapping) else None
        return items is not None and all(all(map(_fits, item, parts)) for item in items)
    if not parts:
        return isinstance(value, origin)
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return False
    # Looking into an iterator would use it up.
    is_lazy = isinstance(value, Iterator) or not isinstance(value, Collection)
    return is_lazy or all(_fits(each, parts[0]) for each in value)


def _described(kind: Any) -> str:
    origin, parts = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        is_path = os.PathLike[str] in parts
        return " or ".join(_described(part) for part in parts if not (is_path and part is str))
    if origin is Literal:
        return "one of " + ", ".join(parts)
    if origin in _PLAIN:
        return _PLAIN[origin][1]
    if origin is Mapping:
        return "a mapping from {} to {}".format(*map(_described, parts))
    return f"a list with each item {_described(parts[0])}" if parts else f"a {origin.__name__}"
