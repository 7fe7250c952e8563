"""Parsed sentences, one at a time and in columns. Nothing here knows files or a database."""

from rulestore.structures.bundles import Features, read_bundle, serialize_bundle
from rulestore.structures.forest import (
    BoolArray,
    Forest,
    IntArray,
    dense_ranks,
    ranges,
    stable_order,
)
from rulestore.structures.nodes import ANNOTATIONS, MAX_NODES, TOP, Edge, Node
from rulestore.structures.pairs import CORRECTION_SCHEMA, LINK_SCHEMA, Pairs, Provenance
from rulestore.structures.structure import Structure
from rulestore.structures.treebank import (
    EDGE_SCHEMA,
    NODE_SCHEMA,
    SENTENCE_SCHEMA,
    Treebank,
    ranked,
    take_groups,
)
from rulestore.structures.walks import ChildLists, preorder
