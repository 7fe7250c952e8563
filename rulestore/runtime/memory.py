"""How much memory the work may take. Batches and DuckDB's share are sized from it."""

import os
import re

from rulestore.runtime.errors import UsageError

#: A setting of the process, in the environment so that worker processes have it too.
VARIABLE = "RULESTORE_MEMORY_LIMIT"
DEFAULT = "3GB"
LEAST = 500_000_000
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
