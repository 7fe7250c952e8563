"""The open rules of a construction: what becomes of the source nodes that a request names."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np
import polars as pl

from rulestore.open_rules.entries.background import Background
from rulestore.open_rules.entries.coding import Sides
from rulestore.open_rules.entries.entry import rule_frame
from rulestore.open_rules.entries.examples import examples
from rulestore.open_rules.entries.markers import read_marker
from rulestore.open_rules.entries.rule_counts import count_rules, pair_ids
from rulestore.open_rules.entries.sketch import SketchSide, finished
from rulestore.open_rules.entries.tallies import pairs_of
from rulestore.open_rules.rules import TransferRule
from rulestore.runtime.errors import InputError
from rulestore.search.queries import Sample, matches_query
from rulestore.search.running import Search
from rulestore.search.syntax import tests_of
from rulestore.search.tables import fetch
from rulestore.store import Reader
from rulestore.store.reading import among
from rulestore.structures import MAX_NODES, IntArray

#: Rules are drawn from this many matches. Their counts are those of the whole store.
_SAMPLE = Sample(3_000)


def construction_rules(
    store: Reader, background: Background, search: Search, limit: int | None
) -> pl.DataFrame:
    """`store` holds just the corpora and links of the search's scope."""
    names = [name for name, side in search.names.items() if side == "source"]
    tested: dict[str, set[str]] = {name: set() for name in names}
    for term, test, kind in tests_of(search.request.pattern):
        if kind == "node" and not (term.linked or test.negated) and term.name in tested:
            tested[term.name].add(test.attribute)
    if not names:
        raise InputError("--rules needs a pattern that names a source node", "the request")
    search.refuse_if_vast()
    matches = fetch(search.store, matches_query(search.request, search.scope, _SAMPLE))
    search.explain(is_empty=matches.is_empty())
    ids = matches[:, 0].to_numpy().astype(np.int64)
    sides = background.read(store, among(ids))
    describer = _Describer(sides, background)
    places = (
        ids * MAX_NODES + matches[:, 1 + list(search.names).index(name)].to_numpy()
        for name in names
    )
    found: dict[TransferRule, list[int]] = defaultdict(list)
    rows_of_matches = np.stack([np.searchsorted(sides[0].place, each) for each in places], axis=1)
    is_tree = np.array([describer.tops(0, rows) == 1 for rows in rows_of_matches.tolist()], bool)
    if len(ids) and not is_tree.any():
        cause = "--rules needs a pattern whose source nodes are joined by edges"
        raise InputError(cause, "the request")
    for pair, rows in zip(ids[is_tree].tolist(), rows_of_matches[is_tree].tolist(), strict=True):
        if rule := describer.rule(dict(zip(rows, tested.values(), strict=True))):
            found[rule].append(pair)
    # A marker that a rule drops or inserts may have a link after all, and then it does not occur.
    commonest = sorted(found, key=lambda rule: -len(found[rule]))
    held = ((r, _pairs_with(r, sides) & set(found[r])) for r in commonest if len(found[r]) > 1)
    recurring = list(islice((each for each in held if len(each[1]) > 1), limit))
    rules = [rule for rule, _ in recurring]
    return rule_frame(_counted(store, background, rules)).with_columns(
        pl.Series("share", [len(found[rule]) / len(ids) for rule in rules], pl.Float64),
        *examples(sides, recurring),
    )


def _counted(
    store: Reader, background: Background, rules: Sequence[TransferRule]
) -> list[tuple[TransferRule, int, int]]:
    """With their pairs and source pairs. If they share a word, only its pairs are read."""
    if not rules:
        return []
    lemmas = ({each.lemma for each in rule.source.mentions if each.lemma} for rule in rules)
    if shared := set.intersection(*lemmas):
        having = f"FROM {background.source_table} JOIN words USING (word_id) WHERE lemma = ?"
        found = store.frame(
            f"SELECT DISTINCT packed_rule_id {having}", [max(sorted(shared), key=len)]
        )
        ids = found.to_series().sort().to_numpy()
    else:
        ids = pair_ids(store)
    counts = count_rules(store, background.symbols, rules, ids, background.reverse).tolist()
    return [(rule, both, one) for rule, (both, one) in zip(rules, counts, strict=True)]


def _pairs_with(rule: TransferRule, sides: Sides) -> set[int]:
    source, target = sides
    rights = source.occurrences(rule, source.matcher.matches(rule.source), target)[1]
    return set(pairs_of(target, rights).tolist())


class _Describer:
    """Nodes are named by their source rows, and inserted ones by negative numbers."""

    def __init__(self, sides: Sides, background: Background) -> None:
        self._sides, self._symbols = sides, background.symbols
        self._chief: list[IntArray] = [
            markers.mark(side).chief
            for markers, side in zip(background.markers, sides, strict=True)
        ]

    def tops(self, side: int, rows: list[int]) -> int:
        return sum(self._sides[side].head[row] not in rows for row in rows)

    def rule(self, tested: Mapping[int, set[str]]) -> TransferRule | None:
        """From each source row, with the attributes that the request tests there."""
        source, target = self._sides
        names = {int(source.partner[row]): row for row in tested if source.partner[row] >= 0}
        if self.tops(1, list(names)) > 1:
            # One word that the request does not name may join the partners.
            heads = {int(target.head[row]) for row in names} - names.keys() - {-1}
            joining = (head for head in sorted(heads) if self.tops(1, [*names, head]) == 1)
            names |= dict.fromkeys(list(joining)[:1], -1)
        if self.tops(1, list(names)) != 1:
            return None
        left, right = self._tree(0, {row: row for row in tested}), self._tree(1, names)
        for row, attributes in tested.items():
            self._mention(left, row, attributes, is_dropped=row not in right)
        for row, name in names.items():
            if name < 0 or left[name].lemma:
                right[name].lemma = self._symbols.texts[target.lemma[row]]
            elif left[name].head is not None or len(names) == 1:
                # The top's marker says how the whole is used, unless the top is all there is.
                self._mark(0, left, name, name)
                self._mark(1, right, name, row)
        rule = finished(left, right)
        # The notation would pair two unpaired roots.
        return rule if rule.partners[0] >= 0 or 0 in rule.partners else None

    def _tree(self, side: int, names: Mapping[int, int]) -> SketchSide:
        coded, sketch = self._sides[side], SketchSide()
        for row, name in names.items():
            if (head := int(coded.head[row])) in names:
                sketch.hang(name, names[head], self._symbols.texts[coded.relation[row]])
            else:
                _ = sketch[name]
        return sketch

    def _mention(self, left: SketchSide, row: int, tested: set[str], is_dropped: bool) -> None:
        source, texts = self._sides[0], self._symbols.texts
        if is_dropped or tested & {"lemma", "form"}:
            left[row].lemma = texts[source.lemma[row]]
        if "upos" in tested:
            left[row].pos = texts[source.pos[row]]
        if tested - {"lemma", "form", "upos"}:
            left[row].features = {a: v for a, v in source.features_of(row) if a in tested}

    def _mark(self, side: int, sketch: SketchSide, name: int, row: int) -> None:
        marker = int(self._chief[side][row])
        _, relation, _ = read_marker(marker, self._symbols)
        if not any((node.head, node.relation) == (name, relation) for node in sketch.values()):
            sketch.mark(name, marker, self._symbols)
