"""Compiles functions with Numba, behind a cache that is never stale and never in the way."""

import os
import stat
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numba
import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[_Function], _Function]:
    """`njit`, cached and without the GIL."""

    def compiled(function: _Function) -> _Function:
        # Numba names its cache files after the function, and checks only the function's own file.
        function.__qualname__ += "_" + _version(function.__module__)
        dispatcher: Any = numba.njit(nogil=True, **options)(function)
        try:
            dispatcher.enable_caching()
        except RuntimeError:
            _cache_in_temporary_folder(dispatcher)
        return dispatcher

    return compiled


@cache
def _version(module_name: str) -> str:
    """A digest of all that can be compiled into a module's kernels: its text and its imports."""
    module = sys.modules[module_name]
    imported = [(name, _frozen(value)) for name, value in vars(module).items() if name[:2] != "__"]
    return blake2b(_source(module) + repr(imported).encode(), digest_size=6).hexdigest()


def _frozen(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if isinstance(value, tuple):
        return [_frozen(each) for each in value]
    if isinstance(value, int | float | str | np.generic):
        return value
    if isinstance(value, ModuleType):
        return _source(value) if value.__name__.startswith("rulestore.") else None
    # A kernel's name holds its own module's version, and a named tuple is compiled by its fields.
    return getattr(value, "__qualname__", None), getattr(value, "_fields", None)


def _source(module: ModuleType) -> bytes:
    return module.__loader__.get_data(module.__file__)  # type: ignore[union-attr]


def _cache_in_temporary_folder(dispatcher: Any) -> None:
    """For a read-only install with no home. Failing this too, each process compiles for itself."""
    config: Any = numba.config
    usual = config.CACHE_DIR
    with suppress(OSError, RuntimeError, AttributeError):
        folder = Path(tempfile.gettempdir(), f"rulestore-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        # A cache holds code, so nobody else may be able to write there.
        found = folder.lstat()
        if found.st_uid == os.getuid() and found.st_mode == stat.S_IFDIR | 0o700:
            config.CACHE_DIR = str(folder)
            dispatcher.enable_caching()
    config.CACHE_DIR = usual
