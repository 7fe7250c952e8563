"""CoNLL-U and CoNLL-X."""

from rulestore.formats.conllu.reader import read
from rulestore.formats.conllu.writer import SentenceIds, write

__all__ = ["SentenceIds", "read", "write"]
