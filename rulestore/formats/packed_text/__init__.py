"""Packed text: Prolog facts, one on each line. `rulestore.packing.text` gives them meaning."""

from rulestore.formats.packed_text.records import CorpusHeader, PackedRecord, PackedSide
