"""The rules behind a translation, in the rule notation, with their scores and their sources."""

from __future__ import annotations

from collections.abc import Sequence

from rulestore.decoding import STEP_FEATURES, Hypothesis, Problem
from rulestore.decoding.learning import Floats
from rulestore.decoding.search import NONE, Step
from rulestore.formats.brackets import quote
from rulestore.packing import Pattern, Rule, RuleText, serialize
from rulestore.store import Reader, sentences
from rulestore.structures import TOP, Node, Structure
from rulestore.translation.options import RuleUse, StepKind


def explain(
    store: Reader, hypotheses: Sequence[Hypothesis], weights: Floats
) -> list[tuple[RuleUse, ...]]:
    uses = [
        [
            _use(each.problem, number, weights)
            for number in sorted(each.derivation.steps.tolist(), reverse=True)
            if each.problem.graph.item_of_step[number] >= 0
        ]
        for each in hypotheses
    ]
    ids = {use.packed_rule_id for rules in uses for use in rules if use.packed_rule_id is not None}
    rows = sentences(store, ids).select("packed_rule_id", "source_text", "target_text")
    texts = {row.pop("packed_rule_id"): row for row in rows.iter_rows(named=True)}
    return [
        tuple(use._replace(**texts.get(use.packed_rule_id, {})) for use in rules) for rules in uses
    ]


def _use(problem: Problem, number: int, weights: Floats) -> RuleUse:
    step, values = problem.graph.steps[number], problem.step_values[number]
    source, root = problem.structure, problem.graph.item_of_step[number] - problem.start
    words = []
    for symbol in step.symbols:
        if symbol.word is not None:
            words.append(symbol.word.form or symbol.word.lemma)
        else:
            node = source.nodes[symbol.item - problem.start] if symbol.item >= 0 else Node("...")
            words.append(f"<{node.form or node.lemma}>")
    rule = step.rule
    variables = {each.item - problem.start: 0 for each in step.symbols if each.word is None}
    held = Pattern(source, root, variables).children.keys() - variables.keys() if rule else {root}
    return RuleUse(
        _kind(step),
        str(serialize(rule.rule)) if rule else _spell_piece(source.nodes[root].lemma, step),
        " ".join(words),
        tuple(sorted(held)),
        float(values @ weights[: len(values)]),
        {f.name: value for f, value in zip(STEP_FEATURES, values.tolist(), strict=True) if value},
        rule.occurrences if rule else None,
        rule.lhs_count if rule else None,
        step.example,
    )


def _spell_piece(lemma: str, step: Step) -> str:
    """A back-off step says nothing of the dependents, so its rule leaves them out."""
    places = [place for place, symbol in enumerate(step.symbols) if symbol.word]
    nodes = tuple(
        Node(word.lemma, TOP if parent == NONE else places.index(parent), relation or "dep")
        for _, parent, word, relation, _, _ in step.symbols
        if word
    )
    if not nodes:
        return str(RuleText(quote(lemma), "()"))
    target = Structure(nodes)
    return str(
        serialize(Rule(Pattern(Structure((Node(lemma),)), 0, {}), Pattern(target, target.top, {})))
    )


def _kind(step: Step) -> StepKind:
    if step.rule:
        return "stored"
    if step.evidence.passed or step.evidence.guessed:
        return "passed" if step.evidence.passed else "guessed"
    return "dropped" if step.evidence.dropped else "back-off"
