"""CoNLL-U and CoNLL-X."""

from rulestore.formats.conllu.reader import read
from rulestore.formats.conllu.writer import write

__all__ = ["read", "write"]
