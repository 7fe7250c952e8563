"""The keys by which a request's matches could be grouped."""

from collections import defaultdict
from collections.abc import Sequence

import sqlalchemy as sa

from rulestore.packing import SIDES
from rulestore.search import syntax, tables
from rulestore.search.browsing import Line
from rulestore.search.checking import named_edges
from rulestore.search.running import Search
from rulestore.search.syntax import Field, Key, OrderKey, PathKey, Term
from rulestore.store import list_corpora

#: What a key is about, or "" for several nodes; and for each such key, its last part and its text.
Choices = dict[str, list[tuple[str, str]]]


def key_choices(search: Search, lines: Sequence[Line]) -> Choices:
    """Each node is offered the attributes and features that it has in these matches."""
    held = _attributes(search, lines)
    choices: Choices = {}
    for term in (Term(name, linked) for name in search.names for linked in (False, True)):
        own = held[str(term)]
        names = ["lemma", *(each for each in ("form", "upos") if each in own), "deprel"]
        names += sorted(own.difference(syntax.ATTRIBUTES))
        choices[str(term)] = [(name, str(Field(term, name))) for name in names]
    others: list[Key] = [Field(Term(name), "label") for name in named_edges(search.request.pattern)]
    for ends in _ties(search):
        for one, other in (ends, (~ends[0], ~ends[1])):
            if "form" in held[str(one)]:
                others.append(OrderKey((one, other)))
        others.append(PathKey(~ends[0], ~ends[1]))
    if len(search.scope.corpora or list_corpora(search.store)) > 1:
        others.append(syntax.CorpusKey())
    if others:
        choices[""] = [(text, text) for text in dict.fromkeys(map(str, others))]
    return choices


def first_keys(request: syntax.Request) -> list[str]:
    """One key to begin with: about something that the request leaves open, if it names a node."""
    clauses = [*request.pattern, *(c for each in request.filters for c in each.clauses)]
    edges = [each for each in request.pattern if isinstance(each, syntax.EdgeClause)]
    mentioned = syntax.terms_of(*clauses)
    for edge in edges:
        ends = syntax.terms_of(edge)
        if edge.dependent and not any(end.linked for end in ends) and ~ends[-1] not in mentioned:
            return [str(Field(~edge.dependent, "deprel"))]
    tests = syntax.tests_of(request.pattern)
    spelled = {term for term, test, _ in tests if test.attribute == "lemma"}
    named = syntax.terms_of(*request.pattern)
    terms = [*named, *(~term for term in named if ~term not in mentioned)]
    keys = [Field(term, "lemma") for term in terms if term not in spelled]
    return list(map(str, [*keys, *(Field(term, "deprel") for term in named)][:1]))


def fitting_keys(request: syntax.Request, keys: Sequence[Key]) -> list[str]:
    """Those that are about names which the request has."""
    names = {term.name for term in syntax.terms_of(*request.pattern)}
    names.update(named_edges(request.pattern))
    return [str(key) for key in keys if {term.name for term in syntax.terms_of(key)} <= names]


def _ties(search: Search) -> list[tuple[Term, Term]]:
    ends = (
        syntax.terms_of(clause)
        for clause in search.request.pattern
        if isinstance(clause, syntax.EdgeClause | syntax.Dominance | syntax.Precedence)
    )
    return [(each[0], each[1]) for each in ends if len(each) == 2]


def _attributes(search: Search, lines: Sequence[Line]) -> dict[str, set[str]]:
    held: dict[str, set[str]] = defaultdict(set)
    words, features = tables.words, tables.bundle_features
    described = words.outerjoin(features, words.c.bundle_id == features.c.bundle_id)
    for number, side in enumerate(SIDES):
        names: dict[tuple[int, int], list[str]] = defaultdict(list)
        for line in lines:
            for node, own in line.marks[number].items():
                names[line.packed_rule_id, node] += own
        if not names:
            continue
        nodes = tables.NODES[search.scope.stored(side)].c
        query = (
            sa.select(
                nodes.packed_rule_id, nodes.node, words.c.form, words.c.pos, features.c.attribute
            )
            .select_from(described)
            .where(
                nodes.word_id == words.c.word_id,
                nodes.packed_rule_id.in_({pair for pair, _ in names}),
            )
        )
        for pair, node, form, pos, feature in search.store.rows(*tables.prepared(query)):
            for name in names.get((pair, node), ()):
                held[name].update(filter(None, [form and "form", pos and "upos", feature]))
    return held
