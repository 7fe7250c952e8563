"""How much memory the work may take. Batches and DuckDB's share are sized from it."""

import gc
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rulestore.runtime.errors import UsageError

#: A setting of the process, in the environment so that worker processes have it too.
VARIABLE = "RULESTORE_MEMORY_LIMIT"
DEFAULT = "3GB"
LEAST = 500_000_000
_AMPLE = 2_000_000_000
_UNITS = {"m": 10**6, "g": 10**9, "t": 10**12, "mi": 2**20, "gi": 2**30, "ti": 2**40}


def memory_budget() -> int:
    """In bytes."""
    text = os.environ.get(VARIABLE) or DEFAULT
    match = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*([mgt]i?)b?\s*", text.lower())
    if not match:
        raise UsageError(f"the memory limit is a size such as 800MB or 4GB, not {text!r}")
    budget = int(float(match[1]) * _UNITS[match[2]])
    if budget < LEAST:
        raise UsageError(f"the memory limit cannot be under {LEAST // 10**6}MB")
    return budget


def batch_pairs() -> int:
    """How many pairs to handle at once. Results never depend on it."""
    return min(10_000, memory_budget() // 300_000)


def is_memory_tight() -> bool:
    """Whether some speed must be given up in order to fit."""
    return memory_budget() < _AMPLE


def release_freed_memory() -> None:
    """Where it is tight. Each library has an allocator of its own, which keeps what was freed."""
    if is_memory_tight():
        import pyarrow as pa

        pa.default_memory_pool().release_unused()
        call_allocator("malloc_trim", 0)


def call_allocator(function: str, *arguments: int) -> None:
    """A function of glibc's, if that is what runs here."""
    if sys.platform == "linux":
        import ctypes

        if found := getattr(ctypes.CDLL(None), function, None):
            found(*arguments)


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes many objects and no cycles, which the collector would search in vain."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()
