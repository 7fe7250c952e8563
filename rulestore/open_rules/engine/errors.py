"""The error that the filter lowers: how far the outputs are from their references."""

from typing import NamedTuple

import numpy as np

from rulestore.metrics.tree_comparison import HEAD, LEMMA, RELATION, shared_facts
from rulestore.open_rules.engine.programs import Ints
from rulestore.open_rules.engine.rewriting import Tables, rewrite
from rulestore.runtime.kernels import kernel
from rulestore.structures import IntArray

_ERROR_BITS = 12


class References(NamedTuple):
    nodes: Ints
    starts: Ints
    #: For each structure, the facts that tree accuracy expects.
    facts: Ints
    #: For each text, a number that it shares with its other letter cases.
    folded: Ints
    #: A random odd number for each column, to hash outputs with.
    multipliers: IntArray
    #: By structure, 2^n hashes of recent outputs, each with its error in the lowest bits.
    memo: IntArray


@kernel()
def score_matches(
    tables: Tables, references: References, rule: int, found: Ints, structures: Ints, errors: Ints
) -> None:
    """Set the error of each structure, were `found` added. It stays if they are all blocked."""
    end = 0
    for number in range(len(structures)):
        structure, first = structures[number], end
        while end < len(found) and found[end, 0] == structure:
            end += 1
        output, _ = rewrite(tables, structure, rule, found[first:end])
        if len(output) == 0:
            continue
        # Kindred candidates make the same change over and over, so errors are remembered.
        facts, key = references.facts[structure] + len(output), 0
        for node in range(len(output)):
            row_key = 0
            for column in range(output.shape[1]):
                facts += column != HEAD and output[node, column] != 0
                row_key += output[node, column] * references.multipliers[column]
            key = (key ^ (key >> 32) ^ row_key) * 0x2545F4914F6CDD1D
        memo = references.memo[structure]
        place, key = (key >> 40) & (len(memo) - 1), (key ^ (key >> 32)) << _ERROR_BITS
        if (memo[place] ^ key) >> _ERROR_BITS:
            start, stop = references.starts[structure], references.starts[structure + 1]
            reference = references.nodes[start:stop]
            right = shared_facts(output, reference)
            right += _shared_triples(output, reference, references.folded)
            errors[number] = facts + len(reference) - 2 * right
            if errors[number] >> _ERROR_BITS == 0:
                memo[place] = key | errors[number]
        else:
            errors[number] = memo[place] ^ key


@kernel()
def _shared_triples(output: Ints, reference: Ints, folded: Ints) -> int:
    triples = np.zeros((len(output) + len(reference), 3), np.int32)
    for row in range(len(triples)):
        tree, node = (output, row) if row < len(output) else (reference, row - len(output))
        triples[row, 0] = folded[tree[node, LEMMA]]
        if tree[node, HEAD] >= 0:
            triples[row, 1] = folded[tree[tree[node, HEAD], LEMMA]]
            triples[row, 2] = tree[node, RELATION]
    shared = 0
    for one in range(len(output)):
        for other in range(len(output), len(triples)):
            if (
                triples[one, 0] == triples[other, 0]
                and triples[one, 1] == triples[other, 1]
                and triples[one, 2] == triples[other, 2]
            ):
                triples[other, 0] = -1
                shared += 1
                break
    return shared
