"""A request and an open rule from some words of one pair, such that the pair has both."""

from collections.abc import Collection, Mapping, Sequence
from typing import Literal, NamedTuple

from rulestore.open_rules.entries.sketch import SketchSide, finished
from rulestore.open_rules.notation import node_names, serialize_open_rule
from rulestore.open_rules.requests import request_of
from rulestore.open_rules.rules import MAX_PATTERN_NODES, OpenPattern, TransferRule
from rulestore.search.syntax import Request
from rulestore.structures import TOP, Structure

#: What is asked of a picked word: its lemma, its part of speech, or nothing.
Asked = Literal["lemma", "upos", "any"]
_NOTHING = OpenPattern((), (), ())


class Picked(NamedTuple):
    request: str
    #: Keys that show what becomes of the words, where only one side has any.
    keys: list[str]
    #: Whether the request takes the second structure for its source.
    reverse: bool
    #: From the first structure to the second, if words of both are picked.
    rule: str | None


def from_picks(
    structures: Sequence[Structure],
    links: Collection[tuple[int, int]],
    picks: Sequence[Mapping[int, Asked]],
    reverse: bool,
) -> Picked:
    """The words that join the picked ones are taken in too, as any word."""
    if not (all(picks) and links):
        side = int(reverse if all(picks) else not picks[0])
        sketch = _sketch(structures[side], _joined(structures[side], picks[side]), picks[side], {})
        pattern = sketch.pattern()[0]
        rule = TransferRule(pattern, _NOTHING, ())
        names = zip(node_names(rule)[0], pattern.mentions, strict=True)
        keys = [f"~{name}.lemma" for name, mention in names if mention.size][:2]
        return Picked(str(source_request(rule)), keys, bool(side), None)

    def with_link(link: Sequence[int]) -> list[set[int]]:
        return [_joined(structures[side], [*picks[side], link[side]]) for side in (0, 1)]

    # Only a link can tie the two sides of a request.
    nodes = min(map(with_link, sorted(links)), key=lambda each: sum(map(len, each)))
    inside = [link for link in links if link[0] in nodes[0] and link[1] in nodes[1]]
    shared = [{link[side]: link for link in inside} for side in (0, 1)]

    def sketches(asked: Sequence[Mapping[int, Asked]]) -> list[SketchSide]:
        return [_sketch(structures[s], nodes[s], asked[s], shared[s]) for s in (0, 1)]

    request = Request(request_of(finished(*sketches(picks)[:: -1 if reverse else 1])).pattern)
    # A rule spells out a word that it drops or inserts, and both words of a link or neither.
    free = {
        link for link in inside if "lemma" not in (picks[0].get(link[0]), picks[1].get(link[1]))
    }
    spelled: list[dict[int, Asked]] = [
        {n: picks[s].get(n, "any") if shared[s].get(n) in free else "lemma" for n in nodes[s]}
        for s in (0, 1)
    ]
    rule = finished(*sketches(spelled))
    # The notation would pair two unpaired roots.
    is_written = rule.partners[0] >= 0 or 0 in rule.partners
    fits = max(map(len, nodes)) <= MAX_PATTERN_NODES
    text = " -> ".join(serialize_open_rule(rule)) if is_written and fits else None
    return Picked(str(request), [], reverse, text)


def source_request(rule: TransferRule) -> Request:
    """For the rule's source side alone."""
    return Request(request_of(TransferRule(rule.source, _NOTHING, ())).pattern)


def _joined(structure: Structure, nodes: Collection[int]) -> set[int]:
    """The smallest subtree that holds them."""
    chains = []
    for node in nodes:
        chains.append(chain := [node])
        while (head := structure.nodes[chain[-1]].head) != TOP:
            chain.append(head)
    above_all = set(chains[0]).intersection(*chains)
    lowest = next(node for node in chains[0] if node in above_all)
    return set[int]().union(*chains) - above_all | {lowest}


def _sketch(
    structure: Structure,
    nodes: Collection[int],
    asked: Mapping[int, Asked],
    shared: Mapping[int, object],
) -> SketchSide:
    """Linked nodes take their link as their name, which pairs them."""
    sketch = SketchSide()
    names = {node: shared.get(node, object()) for node in sorted(nodes)}
    for number, name in names.items():
        node = structure.nodes[number]
        sketch[name].lemma = node.lemma if asked.get(number) == "lemma" else None
        sketch[name].pos = node.pos if asked.get(number) == "upos" else None
        if node.head in names:
            sketch.hang(name, names[node.head], node.relation)
    return sketch
