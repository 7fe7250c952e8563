"""Tree accuracy (Lavoie et al. 2001, section 5.1)."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import numpy.typing as npt

from rulestore.metrics.matches import Matches
from rulestore.structures import Structure

#: The columns of a tree as a table of numbers. Each attribute has a further column of its own.
#: Apart from the head, 0 stands for no value.
HEAD, LEMMA, RELATION, POS, FIRST_FEATURE = range(5)


def tree_matches(outputs: Iterable[Structure], reference: Structure) -> list[Matches]:
    """The counts of each output against one reference, as for an n-best list."""
    # Numba is slow to import, and the other metrics do without it.
    from rulestore.metrics.tree_comparison import shared_facts

    listed = list(outputs)
    nodes = [node for structure in (reference, *listed) for node in structure.nodes]
    attributes = sorted({name for node in nodes for name, _ in node.features})
    columns = {name: FIRST_FEATURE + place for place, name in enumerate(attributes)}
    numbers: dict[str | None, int] = {None: 0}
    table, expected = _table(reference, columns, numbers), count_facts(reference)
    return [
        Matches(shared_facts(_table(each, columns, numbers), table), count_facts(each), expected)
        for each in listed
    ]


def tree_accuracy(outputs: Iterable[Structure], references: Iterable[Structure]) -> Matches:
    """The counts of a corpus."""
    pairs = zip(outputs, references, strict=True)
    return Matches.total(tree_matches([output], reference)[0] for output, reference in pairs)


def count_facts(structure: Structure) -> int:
    """The lemmas, relations, parts of speech and atomic features of a structure."""
    return sum(2 + (node.pos is not None) + len(node.features) for node in structure.nodes)


def _table(
    structure: Structure, columns: dict[str, int], numbers: dict[str | None, int]
) -> npt.NDArray[np.int32]:
    rows = []
    for node in structure.nodes:
        labels = (node.lemma, node.relation, node.pos)
        row = [node.head, *(numbers.setdefault(label, len(numbers)) for label in labels)]
        row += [0] * len(columns)
        for attribute, value in node.features:
            row[columns[attribute]] = numbers.setdefault(value, len(numbers))
        rows.append(row)
    return np.array(rows, np.int32).reshape(len(rows), FIRST_FEATURE + len(columns))
