"""The clauses of a pattern or of a filter as a graph, and an order in which to join its nodes."""

from collections.abc import Collection
from typing import NamedTuple

from rulestore.search.checking import Sides
from rulestore.search.syntax import (
    Clause,
    Dominance,
    EdgeClause,
    NodeClause,
    Precedence,
    Term,
    terms_of,
    tests_of,
)


class Join(NamedTuple):
    term: Term
    #: The earlier term that this one is reached from. None where nothing connects them.
    origin: Term | None = None
    #: What ties the two. None for a link.
    clause: Clause | None = None


class Block(NamedTuple):
    """Each `*` has become a term, whose name starts with that sign."""

    clauses: tuple[Clause, ...]
    sides: Sides
    negated: bool = False

    def terms(self) -> list[Term]:
        """As they are written. `~X` needs its X."""
        written = terms_of(*self.clauses)
        return list(dict.fromkeys(each for term in written for each in (Term(term.name), term)))

    def named_words(self) -> list[Term]:
        """The terms that must have one of some lemmas or forms."""
        return terms_of(
            *(
                clause
                for clause in self.clauses
                if isinstance(clause, NodeClause)
                and all(
                    any(
                        t.attribute in ("lemma", "form") and t.values and not t.negated for t in own
                    )
                    for own in clause.alternatives
                )
            )
        )

    def joins(self, known: Collection[Term] = ()) -> list[Join]:
        """A spanning forest of the other terms, from those that are likely to be rarest."""
        ties = [Join(term, ~term) for term in self.terms() if term.linked]
        # Dominance ties most loosely, so it is taken last.
        for clause in sorted(self.clauses, key=lambda clause: isinstance(clause, Dominance)):
            is_next = isinstance(clause, Precedence) and clause.immediate
            if is_next or isinstance(clause, EdgeClause | Dominance):
                ties.append(Join(terms_of(clause)[0], terms_of(clause)[-1], clause))
        ties += [Join(tie.origin, tie.term, tie.clause) for tie in ties if tie.origin]
        ties.sort(key=lambda tie: isinstance(tie.clause, Dominance))
        tested = [term for term, _, _ in tests_of(self.clauses)]
        starts = [Join(term) for term in (*self.named_words(), *tested, *self.terms())]
        reached: set[Term | None] = {None, *known}
        joins = []
        while join := next(
            (each for each in ties + starts if each.origin in reached and each.term not in reached),
            None,
        ):
            joins.append(join)
            reached.add(join.term)
        return joins
