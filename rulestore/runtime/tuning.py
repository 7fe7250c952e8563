"""Settings of the whole process, for the commands. A program that imports us keeps its own."""

import gc
import os
import sys

from rulestore.runtime.memory import call_allocator, is_memory_tight

# The options of glibc's `mallopt`.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


def tune_process() -> None:
    """Call before the libraries are loaded."""
    # Imports and searches make many objects and little garbage.
    gc.set_threshold(300_000)
    # A thread in NumPy or Polars wants the GIL back after every call, and waits this long for it.
    sys.setswitchinterval(0.0002)
    # Idle BLAS threads spin for 2 to the power of this many cycles.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")


def tune_allocators() -> None:
    """Call once the memory limit is known, and before Polars and PyArrow are loaded."""
    if is_memory_tight():
        # Memory that one thread or library has freed must not be kept from the others.
        os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:0,muzzy_decay_ms:0")
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        options = {_ARENA_MAX: 1, _MMAP_THRESHOLD: 1 << 20, _TRIM_THRESHOLD: 8 << 20}
    else:
        # A freed array that went back to the system would fault in again, page by page.
        options = {_MMAP_THRESHOLD: 32 << 20, _TRIM_THRESHOLD: 64 << 20}
        # So would one that lay in another thread's arena, and glibc allows eight for each core.
        options[_ARENA_MAX] = max(1, (os.cpu_count() or 1) // 2)
    for option in options.items():
        call_allocator("mallopt", *option)
