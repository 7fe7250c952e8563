"""Runs a request on a store, within its limits, and gives the answers as frames."""

from collections.abc import Sequence

import duckdb
import polars as pl
import sqlalchemy as sa

from rulestore.packing import SideName
from rulestore.runtime.errors import LimitError, StoreError
from rulestore.runtime.reporting import log
from rulestore.search import queries, syntax, tables
from rulestore.search.checking import check_key
from rulestore.search.combinations import combination_queries
from rulestore.search.compiler import Compiler
from rulestore.search.concordance import marked
from rulestore.search.hints import key_hints, request_hints
from rulestore.search.queries import Sample
from rulestore.search.scope import SearchScope
from rulestore.search.syntax import Key, Request
from rulestore.search.tables import fetch
from rulestore.store import Database, Reader, list_corpora

#: Of matches or of groups, in one frame. Counting has no such limit.
MAX_ROWS = 500_000
#: Of nodes, to try for one request. A large store may try this many for each pair.
MAX_COMBINATIONS, COMBINATIONS_PER_PAIR = 50_000_000, 200
_PAIR = "packed_rule_id"


class Search:
    """What is wrong with the request or its keys, on this store, is raised when one is made."""

    def __init__(
        self,
        store: Database,
        request: Request,
        scope: SearchScope,
        keys: Sequence[Key] = (),
        sample: Sample | None = None,
    ) -> None:
        self.store, self.request, self.scope = store, request, scope
        self.keys, self.sample = keys, sample
        self._compiler = Compiler(request, scope)
        self._is_within_limit = False
        #: The side of each name of the pattern, in the order of their columns.
        self.names = {
            term.name: self._compiler.sides[term]
            for term in self._compiler.pattern.terms()
            if not term.linked
        }
        for key in keys:
            check_key(key, request, self._compiler.sides)
        self._check_regular_expressions()
        self._check_word_order()

    def count(self) -> pl.DataFrame:
        frame = self._run(queries.count_query(self.request, self.scope, self.sample))
        self.explain(is_empty=not frame["count"][0])
        return frame

    def groups(self, limit: int | None = None, *, examples: bool = False) -> pl.DataFrame:
        """The keys' columns are named as `str` spells the keys."""
        query = queries.groups_query(
            self.request, self.keys, self.scope, self.sample, examples=examples
        )
        frame = self._run(query.limit(min(limit or MAX_ROWS + 1, MAX_ROWS + 1)))
        frame = frame.rename(dict(zip(frame.columns, map(str, self.keys), strict=False)))
        if frame.height > MAX_ROWS:
            raise LimitError(f"there are more groups than the limit of {MAX_ROWS:,}; give --limit")
        self.explain(frame, is_empty=frame.is_empty())
        return frame

    def groups_with_examples(self, limit: int | None, context: int | None) -> pl.DataFrame:
        frame = self.groups(limit, examples=True)
        examples = frame["example"].to_list()
        texts = marked(self.store, self.scope, self.names, examples, context).drop("partners")
        return frame.drop("example").with_columns(
            frame["example"].list.first().alias(_PAIR), *texts
        )

    def matches(
        self, limit: int | None, context: int | None = None, marks: bool = True
    ) -> pl.DataFrame:
        if not limit or limit > MAX_ROWS:
            total = self._run(queries.count_query(self.request, self.scope, self.sample))[0, 0]
            if total > MAX_ROWS:
                raise LimitError(
                    f"there are {total:,} matches, and the limit for listing them is "
                    f"{MAX_ROWS:,}; give --count, --by, --sample or --limit"
                )
            limit = None
        frame = self._run(queries.listing_query(self.request, self.scope, self.sample, limit))
        self.explain(is_empty=frame.is_empty())
        columns = frame.columns[frame.width - len(self.names) :]
        nodes = frame.select(columns).rename(dict(zip(columns, self.names, strict=True)))
        named = (
            nodes.to_struct() if columns else pl.Series([{}] * frame.height, dtype=pl.Struct({}))
        )
        listed = frame.drop(columns).with_columns(nodes=named)
        if not marks:
            return listed
        matches = frame[[_PAIR, *columns]].rows()
        return listed.hstack(marked(self.store, self.scope, self.names, matches, context))

    def first_matches(self, limit: int) -> list[tuple[int, ...]]:
        """Each a pair's id and a node for each name."""
        query = queries.matches_query(self.request, self.scope)
        return self._run(query.limit(min(limit, MAX_ROWS))).rows()

    def sql(self, count: bool, limit: int | None) -> str:
        if count:
            return tables.standalone(queries.count_query(self.request, self.scope, self.sample))
        if not self.keys:
            listing = queries.listing_query(self.request, self.scope, self.sample, limit)
            return tables.standalone(listing)
        query = queries.groups_query(self.request, self.keys, self.scope, self.sample)
        columns = list(query.selected_columns)
        named = [each.label(str(key)) for key, each in zip(self.keys, columns, strict=False)]
        return tables.standalone(
            query.with_only_columns(*named, *columns[len(named) :]).limit(limit)
        )

    def refuse_if_vast(self) -> None:
        for counting in () if self._is_within_limit else combination_queries(self._compiler):
            if (total := fetch(self.store, counting)[0, 0]) > MAX_COMBINATIONS:
                pairs = sum(
                    len(each.pairs) for each in self.scope.corpora or list_corpora(self.store)
                )
                if total > (limit := max(MAX_COMBINATIONS, COMBINATIONS_PER_PAIR * pairs)):
                    raise LimitError(
                        f"the request would try {total:.2g} combinations of nodes, and the limit "
                        f"is {limit:,}; join its names by edges, or give them a lemma, a part of "
                        "speech or a relation"
                    )
        self._is_within_limit = True

    def explain(self, groups: pl.DataFrame | None = None, *, is_empty: bool) -> None:
        """Warn of why nothing matches, or of why a key has no value in any group."""
        hints = request_hints(self.store, self._compiler) if is_empty else []
        if groups is not None and groups.height:
            for key, values in zip(self.keys, groups, strict=False):
                if values.is_in([syntax.UNDEFINED, syntax.UNLINKED]).all():
                    hints += key_hints(self.store, self._compiler, key)
        for hint in hints:
            log.warning("%s", hint)

    def _run(self, query: tables.Query) -> pl.DataFrame:
        self.refuse_if_vast()
        return fetch(self.store, query)

    def _check_regular_expressions(self) -> None:
        blocks = [self._compiler.pattern, *self._compiler.filters]
        tests = syntax.tests_of(clause for block in blocks for clause in block.clauses)
        for value in (value for _, test, _ in tests for value in test.values):
            if isinstance(value, syntax.Regex):
                try:
                    self.store.rows("SELECT regexp_full_match('', ?)", [value.pattern])
                except duckdb.InvalidInputException as error:
                    cause = str(error).partition("Error: ")[2].split("\n")[0]
                    raise value.place.error(f"expected a regular expression: {cause}") from None

    def _check_word_order(self) -> None:
        ordered: dict[SideName, object] = {
            block.sides[clause.first]: clause
            for block in [self._compiler.pattern, *self._compiler.filters]
            for clause in block.clauses
            if isinstance(clause, syntax.Precedence)
        }
        for key in self.keys:
            if isinstance(key, syntax.OrderKey):
                ordered[self._compiler.sides[key.terms[0]]] = key
        for side, part in ordered.items():
            require_word_order(self.store, self.scope, side, f"`{part}`")


def require_word_order(store: Reader, scope: SearchScope, side: SideName, what: str) -> None:
    """Nodes stand in word order where they have forms. The first pair nearly always tells."""

    def has_forms(pairs: range) -> bool:
        nodes, words = scope.nodes(side).subquery().c, tables.words.c
        with_forms = sa.select(nodes.node).where(
            nodes.pair.between(pairs.start, pairs.stop - 1),
            nodes.word_id == words.word_id,
            words.form.is_not(None),
        )
        return not fetch(store, with_forms.limit(1)).is_empty()

    for corpus in scope.corpora or list_corpora(store):
        if corpus.pairs and not (has_forms(corpus.pairs[:1]) or has_forms(corpus.pairs)):
            raise StoreError(
                f"{store.path}: {what} asks for word order, but the {side} side of "
                f"{corpus.name!r} has none: its nodes have no word forms, as in XLE and DSyntS"
            )
