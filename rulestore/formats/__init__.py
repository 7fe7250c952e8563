"""Each kind of file that is read or written. `registry` tells how to add a format of structures."""

from rulestore.formats.complex_values import split_complex
from rulestore.formats.links import LinkOptions, write_links
from rulestore.formats.pairing import read_pairs
from rulestore.formats.sides import (
    ReadOptions,
    SideReader,
    open_side,
    parse_treebank,
    read_treebank,
    read_treebanks,
    write_structures,
)
from rulestore.formats.text import read_lines
