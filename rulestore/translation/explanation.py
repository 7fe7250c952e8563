"""The rules behind a translation: their ids, their counts, their scores and a pair for each."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rulestore.decoding import NBest, TranslationForests, feature_names
from rulestore.formats.brackets import quote
from rulestore.hypergraphs import NONE
from rulestore.models import Floats
from rulestore.open_rules.pins import counted_again
from rulestore.packing import Rule, serialize
from rulestore.store import Database, sentences
from rulestore.store.reading import among
from rulestore.store.rules import source_counts
from rulestore.translation.results import RuleKind, RuleUse

#: The fields of a `RuleUse`, and for a stored rule the rule itself.
_Draft = dict[str, Any]


def explain(
    store: Database, forests: TranslationForests, lists: Sequence[NBest], weights: Floats
) -> list[tuple[RuleUse, ...]]:
    """For each translation of each input. The counts are those that `lookup` and `rules` print."""
    drafts = [
        list(_uses(forests, sentence, taken, weights))
        for sentence, found in enumerate(lists)
        for taken in found.hyperedges
    ]
    every = [use for uses in drafts for use in uses]
    _count_open_rules(store, [use for use in every if use.get("open_rule_id")])
    stored: dict[str, Rule] = {use["rule"]: use.pop("exact") for use in every if "exact" in use}
    counts = dict(zip(stored, source_counts(store, list(stored.values())), strict=True))
    rows = sentences(store, {use.get("packed_rule_id") or 0 for use in every})
    texts = {
        row[0]: row[1:] for row in rows["packed_rule_id", "source_text", "target_text"].iter_rows()
    }
    for use in every:
        if use["kind"] == "stored":
            use["occurrences"], use["lhs_count"] = counts[use["rule"]]
        use["source_text"], use["target_text"] = texts.get(use.get("packed_rule_id"), (None, None))
    return [tuple(RuleUse.of(**use) for use in uses) for uses in drafts]


def _count_open_rules(store: Database, uses: list[_Draft]) -> None:
    chosen = among({use["open_rule_id"] for use in uses}, "open_rule_id")
    rows = store.frame(f"SELECT * EXCLUDE (request) FROM open_rules WHERE {chosen}")
    rules = {row["open_rule_id"]: row for row in counted_again(store, rows).iter_rows(named=True)}
    for use in uses:
        row = rules[use["open_rule_id"]]
        use["kind"] = "pinned" if row["origin"] == "pinned" else use["kind"]
        use["rule"], use["packed_rule_id"] = f"{row['lhs']} -> {row['rhs']}", row["example"]
        use["pairs"], use["source_pairs"] = row["pairs"], row["source_pairs"]


def _uses(
    forests: TranslationForests, sentence: int, taken: np.ndarray, weights: Floats
) -> Iterator[_Draft]:
    """From the top down. A rule that shares a hyperedge with the one before it has no score."""
    start, named = int(forests.inputs.source.treebank.starts[sentence]), set()
    for own in sorted(taken[taken != NONE].tolist(), reverse=True):
        number = forests.first_hyperedges[sentence] + own
        if forests.item_of_hyperedge[number] >= len(forests.inputs.nodes):
            continue
        (kind, place), values = forests.made_of(number), forests.values[number]
        rows = kind.choices.row[kind.choices.hyperedge == place]
        choices = kind.choices.rows[rows].to_dicts() if len(rows) else []
        uses = []
        if applied := forests.applied(number):
            nodes = tuple(sorted(row - start for row in applied.nodes))
            uses.append(
                _bare("stored", str(serialize(applied.rule)), nodes)
                | {"exact": applied.rule, "packed_rule_id": applied.packed_rule_id}
            )
            choices = [each for each in choices if each["node"] not in applied.nodes]
        for choice in choices:
            uses.append(_piece(forests, choice, start))
            if choice["insertion_rule_id"] and not applied:
                uses.append(_bare("inserted") | {"open_rule_id": choice["insertion_rule_id"]})
        features = zip(feature_names(), values.tolist(), strict=False)
        uses[0] |= {
            "words": _words(forests, sentence, own),
            "score": float(values @ weights[: len(values)]),
            "features": {name: value for name, value in features if value},
        }
        named |= {use.get("open_rule_id") for use in uses}
        yield from uses
    for shape in forests.steering.shapes.get(sentence, ()):
        if not (shape.is_banned or shape.open_rule_id in named):
            named.add(shape.open_rule_id)
            yield _bare("pinned") | {"open_rule_id": shape.open_rule_id}


def _piece(forests: TranslationForests, choice: dict[str, Any], start: int) -> _Draft:
    """A word that is passed through has no rule, so one is spelled for it."""
    kinds: list[RuleKind] = ["passed", "guessed", "dropped"]
    kind: RuleKind = next((each for each in kinds if choice[each]), "back-off")
    lemma = quote(forests.inputs.nodes[choice["node"]].lemma)
    nodes = tuple(
        sorted(choice[name] - start for name in ("node", "absorbed") if choice[name] >= 0)
    )
    return _bare(kind, f"{lemma} -> {lemma}", nodes) | {"open_rule_id": choice["open_rule_id"]}


def _bare(kind: RuleKind, rule: str = "", nodes: tuple[int, ...] = ()) -> _Draft:
    return {
        "kind": kind,
        "rule": rule,
        "words": "",
        "source_nodes": nodes,
        "score": 0.0,
        "features": {},
    }


def _words(forests: TranslationForests, sentence: int, hyperedge: int) -> str:
    nodes, words = forests.inputs.nodes, []
    for symbol in forests.graphs[sentence].target_side(hyperedge):
        if symbol.item == NONE:
            word = forests.inputs.labels.word(symbol.word)
            words.append(word.form or word.lemma)
        else:
            row = forests.items[forests.first_items[sentence] + symbol.item]
            words.append(f"<{nodes[row].form if row < len(nodes) else '...'}>")
    return " ".join(words)
