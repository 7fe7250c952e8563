"""An open rule as the request that finds just its occurrences."""

from collections.abc import Iterator, Sequence

import polars as pl
import sqlalchemy as sa

from rulestore.open_rules.notation import node_names
from rulestore.open_rules.rules import NO_PARTNER, OpenPattern, TransferRule, unlinked_words
from rulestore.search.queries import matches_query
from rulestore.search.running import Search
from rulestore.search.scope import SearchScope
from rulestore.search.syntax import Clause, EdgeClause, Filter, NodeClause, Request, Term, Test
from rulestore.search.tables import fetch
from rulestore.store import Database
from rulestore.structures import TOP


def request_of(rule: TransferRule) -> Request:
    """Both sides match, the nodes that it pairs are linked, and its `unlinked_words` are not."""
    sources, targets = _terms(rule)
    pattern = [*_clauses(rule.source, sources), *_clauses(rule.target, targets)]
    terms = sources, targets
    alone = (NodeClause(~terms[side][node]) for side, node in unlinked_words(rule))
    return Request(tuple(pattern), tuple(Filter((each,), negated=True) for each in alone))


def count_rule(store: Database, scope: SearchScope, rule: TransferRule) -> tuple[int, int]:
    """The pairs in which it occurs, and those in which its source side matches."""
    source = Request(tuple(_clauses(rule.source, _terms(rule)[0])))
    both, one = (
        Search(store, each, scope).count()["pairs"][0] for each in (request_of(rule), source)
    )
    return both, one


def pairs_with(
    store: Database, scope: SearchScope, rule: TransferRule, limit: int | None
) -> pl.DataFrame:
    """`packed_rule_id` and `count`: the pairs in which it occurs, and how often it does."""
    request = request_of(rule)
    search = Search(store, request, scope)
    search.refuse_if_vast()
    pair = matches_query(request, scope).subquery().c.packed_rule_id
    counted = sa.select(pair, sa.func.count().label("count")).group_by(pair)
    found = fetch(store, counted.order_by(pair).limit(limit))
    search.explain(is_empty=found.is_empty())
    return found


def _terms(rule: TransferRule) -> tuple[list[Term], list[Term]]:
    sources, targets = ([Term(name) for name in side] for side in node_names(rule))
    paired = zip(targets, rule.partners, strict=True)
    return sources, [own if partner == NO_PARTNER else ~sources[partner] for own, partner in paired]


def _clauses(pattern: OpenPattern, terms: Sequence[Term]) -> Iterator[Clause]:
    for term, head, relation, mention in zip(terms, *pattern, strict=True):
        if head != TOP:
            yield EdgeClause(terms[head], term, (Test("label", (relation,)),))
        said = [("lemma", mention.lemma), ("upos", mention.pos), *mention.features]
        tests = tuple(Test(name, (value,)) for name, value in said if value is not None)
        if tests or len(terms) == 1:
            yield NodeClause(term, (tests,))
