"""Tree accuracy (Lavoie et al. 2001, section 5.1)."""

from collections.abc import Iterable, Sequence

import numpy as np
import numpy.typing as npt

from rulestore.metrics.base import Metric, Score
from rulestore.metrics.matches import Matches
from rulestore.metrics.tree_comparison import BEAM, FIRST_FEATURE, shared_facts
from rulestore.structures import Structure


class TreeAccuracy(Metric[Structure]):
    name = "tree_f"

    def statistics(self, outputs: Iterable[Structure], reference: Structure) -> list[Matches]:
        listed = list(outputs)
        nodes = [node for structure in (reference, *listed) for node in structure.nodes]
        attributes = sorted({name for node in nodes for name, _ in node.features})
        columns = {name: FIRST_FEATURE + place for place, name in enumerate(attributes)}
        numbers: dict[str | None, int] = {None: 0}
        table, expected = _table(reference, columns, numbers), _facts(reference)
        return [
            Matches(shared_facts(_table(each, columns, numbers), table), _facts(each), expected)
            for each in listed
        ]

    def score(self, statistics: Sequence[Matches]) -> Score:
        total = Matches.total(statistics)
        details = {"tree_precision": total.precision, "tree_recall": total.recall}
        return Score(total.f1, f"case:mixed|beam:{BEAM}", details)


def _facts(structure: Structure) -> int:
    """The lemmas, relations, parts of speech and atomic features of a structure."""
    return sum(2 + (node.pos is not None) + len(node.features) for node in structure.nodes)


def _table(
    structure: Structure, columns: dict[str, int], numbers: dict[str | None, int]
) -> npt.NDArray[np.int32]:
    """(nodes, FIRST_FEATURE + attributes)"""
    rows = []
    for node in structure.nodes:
        labels = (node.lemma, node.relation, node.pos)
        row = [node.head, *(numbers.setdefault(label, len(numbers)) for label in labels)]
        row += [0] * len(columns)
        for attribute, value in node.features:
            row[columns[attribute]] = numbers.setdefault(value, len(numbers))
        rows.append(row)
    return np.array(rows, np.int32).reshape(len(rows), FIRST_FEATURE + len(columns))
