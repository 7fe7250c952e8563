"""Checks the names of a request and of its keys, and finds the side of each."""

from collections.abc import Iterable, Mapping, Sequence

from rulestore.packing import SideName
from rulestore.runtime.errors import LimitError
from rulestore.search import syntax
from rulestore.search.syntax import Clause, EdgeClause, Field, Key, Request, Term, terms_of
from rulestore.search.unsupported import SPECIAL_FEATURES, lacking

#: `X`, `~X` and each `*` are a node each, and count again in each block that brings them in.
_MOST_NODES = 32
_MOST_CLAUSES = 100

#: The side of `X` and of `~X`, for each name.
Sides = Mapping[Term, SideName]


def other_side(side: SideName) -> SideName:
    return "target" if side == "source" else "source"


def check_request(request: Request) -> list[Sides]:
    """The sides in the pattern, and then those in each filter, which include the pattern's."""
    _check_size(request)
    _check_names(request.pattern)
    sides = [_find_sides(request.pattern, {})]
    for block in request.filters:
        _check_names(request.pattern + block.clauses)
        sides.append(_find_sides(block.clauses, sides[0]))
    return sides


def named_edges(clauses: Iterable[Clause]) -> dict[str, EdgeClause]:
    edges: dict[str, EdgeClause] = {}
    for clause in clauses:
        if isinstance(clause, EdgeClause) and clause.name:
            if clause.name in edges:
                raise clause.place.error(f"{clause.name} names another edge already")
            if not (clause.head and clause.dependent):
                raise clause.place.error("an edge with a name needs a name at each end, not *")
            edges[clause.name] = clause
    return edges


def check_key(key: Key, request: Request, sides: Sides) -> None:
    edges = named_edges(request.pattern)
    if isinstance(key, Field) and key.term.name in edges and not key.term.linked:
        if key.attribute not in syntax.LABEL_PARTS:
            raise lacking(key.term.place, f"the key `{key}`", f"{key.term}.label is here")
        return
    terms = terms_of(key)
    for term in terms:
        if term not in sides:
            _refuse_metadata(term)
            names = ", ".join(each.name for each in sides if not each.linked) or "none"
            raise term.place.error(f"{term.name} is no node of the pattern, which names {names}")
        if sides[term] != sides[terms[0]]:
            raise term.place.error(_apart(terms[0], term, sides))
    if isinstance(key, Field):
        _refuse_special(key.term, key.attribute)
    elif isinstance(key, syntax.OrderKey) and len(terms) < len(key.terms):
        raise key.terms[-1].place.error("expected different nodes")


def _check_size(request: Request) -> None:
    bound = terms_of(*request.pattern)
    blocks = [request.pattern, *(block.clauses for block in request.filters)]
    clauses = [clause for block in blocks for clause in block]
    nodes = len(bound) + sum(term not in bound for block in blocks for term in terms_of(*block))
    nodes += sum(isinstance(c, EdgeClause) and not (c.head and c.dependent) for c in clauses)
    parts = len(request.filters) + sum(
        len(clause.alternatives) if isinstance(clause, syntax.NodeClause) else 1
        for clause in clauses
    )
    tests = len(list(syntax.tests_of(clauses)))
    for count, limit, what in (
        (nodes, _MOST_NODES, "nodes"),
        (parts, _MOST_CLAUSES, "clauses"),
        (tests, _MOST_CLAUSES, "tests"),
    ):
        if count > limit:
            raise LimitError(f"the request has {count:,} {what}, and the limit is {limit}")


def _check_names(clauses: Sequence[Clause]) -> None:
    edges = named_edges(clauses)
    for clause in clauses:
        terms = terms_of(clause)
        if isinstance(clause, EdgeClause) and not terms:
            raise clause.place.error("expected a name at one end of this edge")
        for term in terms:
            if term.name in edges:
                if isinstance(clause, syntax.Precedence):
                    raise lacking(term.place, "the position of an edge")
                if any(test.attribute == "label" for _, test, _ in syntax.tests_of([clause])):
                    raise lacking(term.place, "the comparison of edge labels")
                raise term.place.error(f"{term.name} names an edge, and a node is expected here")
    placed = {t.name for c in clauses if not isinstance(c, syntax.Comparison) for t in terms_of(c)}
    for clause in clauses:
        if isinstance(clause, syntax.Comparison):
            left, right = clause.left, clause.right
            is_new = right.term.name not in {*placed, left.term.name}
            if is_new and right.term.name.islower() and right.attribute != left.attribute:
                raise lacking(right.term.place, f"the lexicon, as in `{right}`,")
    for term, test, _ in syntax.tests_of(clauses):
        _refuse_metadata(term)
        _refuse_special(term, test.attribute)


def _refuse_metadata(term: Term) -> None:
    if term.name in ("meta", "global"):
        raise lacking(term.place, f"a sentence's metadata, `{term.name}`,")


def _refuse_special(term: Term, attribute: str) -> None:
    if attribute in SPECIAL_FEATURES:
        raise lacking(term.place, f"the feature `{attribute}`")


def _find_sides(clauses: Sequence[Clause], known: Sides) -> Sides:
    ties = [
        terms
        for clause in clauses
        if not isinstance(clause, syntax.Comparison) and len(terms := terms_of(clause)) == 2
    ]
    sides = dict(known)

    def tied_to(start: Term) -> list[Term]:
        group = [start]
        for term in group:
            group += {end for tie in ties if term in tie for end in tie} - set(group)
        return group

    def spread() -> None:
        while open_ties := [tie for tie in ties if (tie[0] in sides) != (tie[1] in sides)]:
            placed, new = sorted(open_ties[0], key=lambda term: term not in sides)
            sides[new], sides[~new] = sides[placed], other_side(sides[placed])

    # Names that are tied to no ~X come first: nothing could draw them to the target side.
    # Where all are, the first ~X that is written is a target node.
    written = terms_of(*clauses)
    names = [Term(term.name) for term in written]
    free = [name for name in names if not any(term.linked for term in tied_to(name))]
    spread()
    for name in free + [~term for term in written if term.linked]:
        if name not in sides:
            sides[name], sides[~name] = "source", "target"
            spread()
    for one, other in ties:
        if sides[one] != sides[other]:
            raise other.place.error(_apart(one, other, sides))
    return {term: sides[term] for name in [*known, *names] for term in (name, ~name)}


def _apart(one: Term, other: Term, sides: Sides) -> str:
    return (
        f"{one} is on the {sides[one]} side and {other} on the {sides[other]} side, "
        "but edges, paths and word order stay within one side"
    )
