"""The columns that requests read, and queries as text.

The declared schema is slow to import. A test holds these columns to it.
"""

from typing import Any

import polars as pl
import sqlalchemy as sa

from rulestore.runtime.errors import InputError
from rulestore.store import Reader
from rulestore.store.dialect import StandardDialect

Column = sa.ColumnElement[Any]
Query = sa.Select[*tuple[Any, ...]]


def _table(name: str, columns: str) -> sa.TableClause:
    return sa.table(name, *map(sa.column, columns.split()))


_NODE = "packed_rule_id node head relation_id word_id space_after"
NODES = {
    "source": _table("source_nodes", _NODE),
    "target": _table("target_nodes", f"{_NODE} variable linked confidence"),
}
corpora = _table("corpora", "corpus_id name")
pairs = _table("pairs", "packed_rule_id corpus_id source_id target_id source_text target_text")
words = _table("words", "word_id lemma form pos xpos bundle_id token token_size")
bundle_features = _table("bundle_features", "bundle_id attribute value")
relations = _table("relations", "relation_id relation")
extra_edges = _table("extra_edges", "packed_rule_id side head dependent relation")


_DIALECT = StandardDialect(paramstyle="qmark")


def prepared(query: Query) -> tuple[str, list[Any]]:
    """The text to run, and its parameters. No value of a request is in the text."""
    state = query.compile(dialect=_DIALECT).construct_expanded_state()
    return state.statement, list(state.positional_parameters)


def standalone(query: Query) -> str:
    """With the values written out, for another client."""
    # The dialect would take a value such as %(a)s for a parameter, if it numbered them.
    named = StandardDialect(paramstyle="named")
    try:
        return f"{query.compile(dialect=named, compile_kwargs={'literal_binds': True})};"
    except sa.exc.CompileError as error:
        raise InputError(f"it cannot be written out as SQL: {error}", "the request") from error


def fetch(store: Reader, query: Query) -> pl.DataFrame:
    return store.frame(*prepared(query))
