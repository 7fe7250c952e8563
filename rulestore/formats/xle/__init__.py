"""LFG f-structures in the Prolog format of XLE."""

from rulestore.formats.xle.reader import read
from rulestore.formats.xle.writer import write

__all__ = ["read", "write"]
