"""Reads packed text back. An edit may move variables between the two lists of a dep statement."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby, islice
from operator import itemgetter
from typing import Any, NamedTuple, cast

import numpy as np
import polars as pl

from rulestore.formats.limits import TOO_MANY_NODES
from rulestore.packing.packed import PackedRule, PackedRules, PackedSide, Root
from rulestore.packing.packer import Edits
from rulestore.packing.prolog import (
    ATOM,
    ATOM_OR_NONE,
    ATOMS,
    NUMBER,
    VARIABLE,
    VARIABLES,
    term,
    text_of,
    text_or_none,
    texts_of,
    variables_of,
)
from rulestore.packing.roots import Policy, RootsName, find_roots
from rulestore.packing.text_writer import TEXT_FORMAT
from rulestore.runtime.errors import InputError, UsageError
from rulestore.structures import MAX_NODES, TOP, Edge, Node, Pairs, Structure

_CONSTRAINTS = {
    **dict.fromkeys(["pred", "arguments", "pos", "form", "top"], (NUMBER, ATOM)),
    **dict.fromkeys(["edge", "reentrant", "token"], (NUMBER, ATOM, NUMBER)),
    "feature": (NUMBER, ATOM, ATOM),
    "no_space_after": (NUMBER,),
}
_FACTS = {
    name: re.compile(pattern + r"\s*\.\s*(?:%.*)?")
    for name, pattern in {
        **{name: term("cf", VARIABLE, term(name, *each)) for name, each in _CONSTRAINTS.items()},
        "packed_text": term("packed_text", NUMBER),
        "corpus": term("corpus", ATOM, "(aligned|any)", ATOMS),
        "packed_rule": term("packed_rule", NUMBER),
        "source": term("source", ATOM_OR_NONE, ATOM_OR_NONE),
        "target": term("target", ATOM_OR_NONE, ATOM_OR_NONE),
        "dep": term("dep", VARIABLE, VARIABLES, VARIABLES),
        "link": term("link", VARIABLE),
        "root": term("root", VARIABLE, VARIABLE),
        "fragment": "fragment",
        "end": "end",
    }.items()
}
_NAME = re.compile(r"(?:cf\([^,]*,\s*)?(\w*)")
_ONLY_MOVES = "an edit may only move variables between the two lists of a dep statement"


class Fact(NamedTuple):
    name: str
    arguments: tuple[str, ...]
    line: int


#: The fact that names a rule's corpus, the rule's line, and the rule.
_Placed = tuple[Fact, int, PackedRule]


def read_packed_text(
    lines: Iterable[str], file: str, batch_size: int
) -> Iterator[tuple[str, Policy, Iterator[tuple[Pairs, Edits]]]]:
    """Each corpus: its name, its policy, and its pairs in batches, to be used up in turn."""
    for header, placed in groupby(_rules(_facts(lines, file), file), itemgetter(0)):
        name, roots, obligatory = header.arguments
        policy = Policy(cast(RootsName, roots), texts_of(obligatory))
        yield text_of(name), policy, _batches(placed, batch_size, policy, file)


def _rules(facts: Iterator[Fact], file: str) -> Iterator[_Placed]:
    header = None
    for fact in facts:
        if fact.name == "corpus":
            header = fact
        elif fact.name == "packed_rule" and header:
            yield header, fact.line, _read_rule(fact, facts, file)
        else:
            wanted = "packed_rule(...) or corpus(...)" if header else "corpus(...)"
            raise InputError(f"expected {wanted}", file, fact.line)


def _batches(
    placed: Iterator[_Placed], size: int, policy: Policy, file: str
) -> Iterator[tuple[Pairs, Edits]]:
    while batch := list(islice(placed, size)):
        yield _checked(batch, policy, file)


def _facts(lines: Iterable[str], file: str) -> Iterator[Fact]:
    started = False
    for number, padded in enumerate(lines, 1):
        line = padded.strip()
        if not line or line[0] == "%":
            continue
        name = cast(re.Match[str], _NAME.match(line))[1]
        match = _FACTS[name].fullmatch(line) if name in _FACTS else None
        if started and match:
            yield Fact(name, match.groups(), number)
        elif started:
            raise InputError(f"this is no statement of packed text: {line[:60]}", file, number)
        elif not match or name != "packed_text":
            break
        elif int(match[1]) > TEXT_FORMAT:
            raise InputError("this packed text is from a newer release of rulestore", file, number)
        else:
            started = True
    if not started:
        raise InputError(
            "this is not packed text, a Parquet export or a store; "
            "to import parsed text, give both sides",
            file,
            1,
        )


@dataclass
class _SideFacts:
    start: Fact
    fragment: bool = False
    #: For each node, the fields of `Node` found so far.
    nodes: dict[int, dict[str, Any]] = field(default_factory=dict)
    variables: dict[int, int] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)
    statements: dict[int, Fact] = field(default_factory=dict)

    def add_constraint(self, fact: Fact, file: str) -> None:
        name, (variable, node, *rest), line = fact
        number, text = int(node), text_of(rest[0]) if rest else ""
        if self.variables.setdefault(number, int(variable)) != int(variable):
            raise InputError(f"node {number} has two context variables", file, line)
        found: dict[str, Any]
        if name == "reentrant":
            self.edges.append(Edge(number, int(rest[1]), text))
            return
        if name == "feature":
            self.nodes.setdefault(number, {}).setdefault("features", {})[text] = text_of(rest[1])
            return
        if name == "edge":
            number, found = int(rest[1]), {"head": number, "relation": text}
        elif name == "top":
            found = {"head": TOP, "relation": text}
        elif name == "token":
            found = {"token": text, "token_size": min(int(rest[1]), MAX_NODES)}
        elif name == "no_space_after":
            found = {"space_after": False}
        else:
            found = {"lemma" if name == "pred" else name: text}
        fields = self.nodes.setdefault(number, {})
        if not fields.keys().isdisjoint(found):
            raise InputError(f"node {number} has a second {name}", file, line)
        fields.update(found)
        if len(self.nodes) > MAX_NODES:
            raise InputError(TOO_MANY_NODES, file, self.start.line)

    def structure(self, file: str) -> Structure:
        nodes = []
        for number in range(max(len(self.nodes), 1)):
            fields = self.nodes.get(number, {})
            if not {"lemma", "head"} <= fields.keys():
                cause = f"node {number} lacks its pred, or the edge that leads to it"
                raise InputError(cause, file, self.start.line)
            fields["features"] = tuple(sorted(fields.get("features", {}).items()))
            nodes.append(Node(**fields))
        name, text = map(text_or_none, self.start.arguments)
        try:
            return Structure(tuple(nodes), tuple(self.edges), name, text, self.fragment)
        except UsageError as error:
            cause = f"the edges of this side do not make one tree: {error}"
            raise InputError(cause, file, self.start.line) from None

    def side(self, file: str) -> PackedSide:
        structure = self.structure(file)
        variables = [self.variables[node] for node in range(len(structure.nodes))]
        optional = [False] * len(variables)
        for variable, children in zip(variables, structure.children, strict=True):
            fact = self.statements.pop(variable, None)
            if fact is None:
                raise InputError(f"A{variable} has no dep statement", file, self.start.line)
            free, bound = map(variables_of, fact.arguments[1:])
            expected = sorted(variables[child] for child in children)
            if sorted(free + bound) != expected:
                names = ", ".join(f"A{each}" for each in expected) or "none"
                cause = f"the dependents of A{variable} are {names}; {_ONLY_MOVES}"
                raise InputError(cause, file, fact.line)
            for child in children:
                optional[child] = variables[child] in free
        for variable, fact in self.statements.items():
            raise InputError(f"this side has no variable A{variable}", file, fact.line)
        return PackedSide(structure, variables, optional)


def _read_rule(start: Fact, facts: Iterator[Fact], file: str) -> PackedRule:
    sides: list[_SideFacts] = []
    pairings = []
    for fact in facts:
        if fact.name in _CONSTRAINTS and sides:
            sides[-1].add_constraint(fact, file)
        elif (fact.name, len(sides)) in (("source", 0), ("target", 1)):
            sides.append(_SideFacts(fact))
        elif fact.name == "dep" and sides:
            if sides[-1].statements.setdefault(int(fact.arguments[0]), fact) is not fact:
                raise InputError(
                    f"A{fact.arguments[0]} has a second dep statement", file, fact.line
                )
        elif fact.name == "fragment" and sides:
            sides[-1].fragment = True
        elif fact.name in ("link", "root"):
            pairings.append(fact)
        elif fact.name == "end" and len(sides) == 2:
            break
        else:
            raise InputError(f"{fact.name} is out of place here", file, fact.line)
    else:
        raise InputError("this packed rule has no end: the file is cut short", file, start.line)

    source, target = (side.side(file) for side in sides)
    source_nodes, target_nodes = (
        {variable: node for node, variable in enumerate(side.variables)}
        for side in (source, target)
    )
    found: dict[str, set[tuple[int, int]]] = {"link": set(), "root": set()}
    for name, variables, line in pairings:
        here, there = int(variables[0]), int(variables[-1])
        if here not in source_nodes or there not in target_nodes:
            raise InputError(f"this {name} names a variable that its side lacks", file, line)
        found[name].add((source_nodes[here], target_nodes[there]))
    roots = [Root(*nodes, 0) for nodes in sorted(found["root"])]
    return PackedRule(int(start.arguments[0]), source, target, sorted(found["link"]), roots)


def _checked(batch: list[_Placed], policy: Policy, file: str) -> tuple[Pairs, Edits]:
    _, lines, rules = zip(*batch, strict=True)
    pairs = Pairs.from_structures(
        (rule.source.structure, rule.target.structure, rule.links) for rule in rules
    )
    placed = pairs.source.sentences.with_columns(file=pl.lit(file), line=pl.Series(lines))
    pairs = replace(pairs, source=replace(pairs.source, sentences=placed))

    due = PackedRules.of(pairs, find_roots(pairs, policy)).roots.select("pair", "source", "target")
    listed = {(pair, *root[:2]) for pair, rule in enumerate(rules) for root in rule.roots}
    if wrong := listed.symmetric_difference(due.iter_rows()):
        cause = f"the rule roots are not those that the trees and links give; {_ONLY_MOVES}"
        raise InputError(cause, file, lines[min(wrong)[0]])
    source, target = (
        np.array([flag for rule in rules for flag in rule.sides[side].optional], dtype=bool)
        for side in (0, 1)
    )
    return pairs, Edits(source, target)
