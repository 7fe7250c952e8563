"""Where a request or a rule of either kind occurs in one pair, as the marks of a picture."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from rulestore.drawing.marks import Mark, Marks, Place
from rulestore.formats.brackets import parse_rule
from rulestore.open_rules.notation import node_names, read_open_rule
from rulestore.open_rules.requests import request_of
from rulestore.open_rules.rules import NO_PARTNER, TransferRule
from rulestore.packing import SIDES, PackedRule, Rule, RuleCounter, read_rule
from rulestore.runtime.errors import InputError, StoreError, UsageError
from rulestore.search.running import Search
from rulestore.search.scope import SearchScope
from rulestore.search.syntax import CorpusKey, Request
from rulestore.store import Database, Reader, find_rule, list_corpora, read_one, read_packed

#: A match's place among the matches, from 1, or its nodes by name. None is any clear one.
Which = int | Mapping[str, int] | None


class Occurrences:
    """Without a pair's id, each method looks in all pairs of the scope."""

    def __init__(self, sandbox: Database, store: Reader, scope: SearchScope) -> None:
        self._sandbox, self._store, self._scope = sandbox, store, scope

    def of_request(
        self, request: Request, pair: int | None, which: Which
    ) -> tuple[PackedRule, Marks]:
        packed, nodes = self._match(request, pair, which, "the request")
        return packed, Marks.of_match(packed, nodes)

    def of_rule(self, text: str, pair: int | None, which: Which) -> tuple[PackedRule, Marks]:
        """A rule that can be read both ways is exact where it occurs so, and else open."""
        if (exact := _as_exact(text)) and not isinstance(which, Mapping):
            for place, (number, rule) in enumerate(self._exact(exact, pair, which is None), 1):
                if place == (which or 1):
                    return read_one(self._store, number), Marks.of_rule(rule, self._scope.reverse)
        opened = read_open_rule(text)
        packed, nodes = self._match(request_of(opened), pair, which, "the rule")
        return packed, _open_marks(packed, opened, nodes, self._scope.reverse)

    def _exact(self, rule: Rule, pair: int | None, smallest: bool) -> Iterator[tuple[int, Rule]]:
        if pair is None:
            places = find_rule(self._store, rule, self._scope.reverse).places
            found = [each for own in places.values() for each in own]
        else:
            packed = read_packed(self._store, [read_one(self._store, pair).id])
            counter = RuleCounter(packed.swapped() if self._scope.reverse else packed)
            found = counter.find(rule).instances
        rules = ((each.packed_rule_id, each.make_rule()) for each in found)
        if smallest:
            return iter(sorted(rules, key=lambda each: len(each[1].source.structure.nodes)))
        return rules

    def _match(
        self, request: Request, pair: int | None, which: Which, what: str
    ) -> tuple[PackedRule, dict[str, Place]]:
        scope, packed = self._scope, None if pair is None else read_one(self._store, pair)
        if packed and not isinstance(which, Mapping):
            corpus = next(each for each in list_corpora(self._store) if packed.id in each.pairs)
            scope = replace(
                scope, corpora=(corpus._replace(pairs=range(packed.id, packed.id + 1)),)
            )
        search = Search(self._sandbox, request, scope, [CorpusKey()])
        sides = {name: SIDES.index(scope.stored(side)) for name, side in search.names.items()}
        if isinstance(which, Mapping):
            return _given(packed, sides, which)
        found = search.first_matches(which or 1)
        if found and pair is None and which is None:
            found = search.groups(1, examples=True)["example"].to_list()
        if len(found) < (which or 1):
            raise self._too_few(request, pair, len(found), what)
        number, *nodes = found[-1]
        named = {name: (sides[name], node) for name, node in zip(sides, nodes, strict=True)}
        return packed or read_one(self._store, number), named

    def _too_few(self, request: Request, pair: int | None, found: int, what: str) -> StoreError:
        where = self._store.path if pair is None else f"pair {pair}"
        if found:
            return StoreError(f"{what} has only {found:,} match{'es' * (found > 1)} in {where}")
        # Counting also says why, where there is no match at all.
        is_elsewhere = Search(self._sandbox, request, self._scope).count()["count"][0] > 0
        advice = "; leave out the ID to find a pair that has one" * is_elsewhere
        return StoreError(f"{what} has no match in {where}{advice}")


def _given(
    packed: PackedRule | None, sides: Mapping[str, int], nodes: Mapping[str, int]
) -> tuple[PackedRule, dict[str, Place]]:
    if packed is None:
        raise UsageError("the nodes of a match need the id of its pair")
    if set(nodes) != set(sides):
        raise UsageError(f"a match has a node for each of {', '.join(sides)}, and no other")
    for name, node in nodes.items():
        if not 0 <= node < len(packed.sides[sides[name]].structure.nodes):
            raise UsageError(f"pair {packed.id} has no {SIDES[sides[name]]} node {node} for {name}")
    return packed, {name: (side, nodes[name]) for name, side in sides.items()}


def _as_exact(text: str) -> Rule | None:
    """Only an open rule tests features."""
    if any(node.attributes for tree in parse_rule(text, "the rule") for node in tree):
        return None
    try:
        return read_rule(text)
    except InputError:
        return None


def _open_marks(
    packed: PackedRule, rule: TransferRule, nodes: Mapping[str, Place], reverse: bool
) -> Marks:
    links = {link[reverse]: link[not reverse] for link in packed.links}
    words = {}
    for side, names in enumerate(node_names(rule)):
        for node, (name, mention) in enumerate(zip(names, rule[side].mentions, strict=True)):  # type: ignore[union-attr]
            place = nodes[name]
            if side and rule.partners[node] != NO_PARTNER:
                place = 1 - place[0], links[place[1]]
            is_variable = mention.lemma is None
            note = " ".join(filter(None, [mention.pos, *map("=".join, mention.features)]))
            words[place] = Mark(f"${name}" * (is_variable and name[0] == "X"), is_variable, note)
    return Marks(words)
