"""The rules behind a translation, in the rule notation, with their scores and their sources."""

from collections.abc import Sequence

from rulestore.decoding import Hypothesis, TranslationForest, feature_names
from rulestore.formats.brackets import quote
from rulestore.hypergraphs import NONE, Hyperedge
from rulestore.models import Floats
from rulestore.packing import Pattern, Rule, RuleText, serialize
from rulestore.store import Reader, sentences
from rulestore.structures import TOP, Node, Structure
from rulestore.translation.results import RuleKind, RuleUse


def explain(
    store: Reader, hypotheses: Sequence[Hypothesis], weights: Floats
) -> list[tuple[RuleUse, ...]]:
    uses = [
        [
            _use(each.forest, number, weights)
            for number in sorted(each.derivation.hyperedges.tolist(), reverse=True)
            if each.forest.graph.item_of_hyperedge[number] >= 0
        ]
        for each in hypotheses
    ]
    ids = {use.packed_rule_id for rules in uses for use in rules if use.packed_rule_id is not None}
    rows = sentences(store, ids).select("packed_rule_id", "source_text", "target_text")
    texts = {row.pop("packed_rule_id"): row for row in rows.iter_rows(named=True)}
    return [
        tuple(use._replace(**texts.get(use.packed_rule_id, {})) for use in rules) for rules in uses
    ]


def _use(forest: TranslationForest, number: int, weights: Floats) -> RuleUse:
    hyperedge, values = forest.graph.hyperedges[number], forest.hyperedge_values[number]
    source, root = forest.structure, forest.graph.item_of_hyperedge[number] - forest.start
    words = []
    for symbol in hyperedge.symbols:
        if symbol.word is not None:
            words.append(symbol.word.form or symbol.word.lemma)
        else:
            node = source.nodes[symbol.item - forest.start] if symbol.item >= 0 else Node("...")
            words.append(f"<{node.form or node.lemma}>")
    rule = hyperedge.rule
    variables = {each.item - forest.start: 0 for each in hyperedge.symbols if each.word is None}
    held = Pattern(source, root, variables).children.keys() - variables.keys() if rule else {root}
    return RuleUse(
        _kind(hyperedge),
        str(serialize(rule.rule))
        if rule
        else _serialize_piece(source.nodes[root].lemma, hyperedge),
        " ".join(words),
        tuple(sorted(held)),
        float(values @ weights[: len(values)]),
        {name: each for name, each in zip(feature_names(), values.tolist(), strict=False) if each},
        rule.occurrences if rule else None,
        rule.lhs_count if rule else None,
        hyperedge.example,
    )


def _serialize_piece(lemma: str, hyperedge: Hyperedge) -> str:
    """A back-off hyperedge says nothing of the dependents, so its rule leaves them out."""
    places = [place for place, symbol in enumerate(hyperedge.symbols) if symbol.word]
    nodes = tuple(
        Node(word.lemma, TOP if parent == NONE else places.index(parent), relation or "dep")
        for _, parent, word, relation, _, _ in hyperedge.symbols
        if word
    )
    if not nodes:
        return str(RuleText(quote(lemma), "()"))
    target = Structure(nodes)
    return str(
        serialize(Rule(Pattern(Structure((Node(lemma),)), 0, {}), Pattern(target, target.top, {})))
    )


def _kind(hyperedge: Hyperedge) -> RuleKind:
    if hyperedge.rule:
        return "stored"
    (choice,) = hyperedge.choices
    if choice.core.passed or choice.core.guessed:
        return "passed" if choice.core.passed else "guessed"
    return "dropped" if choice.dropped else "back-off"
