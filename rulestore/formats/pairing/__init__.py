"""Reads two sides and their links in step, a batch at a time."""

from rulestore.formats.pairing.reader import read_pairs
