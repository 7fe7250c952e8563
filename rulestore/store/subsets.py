"""A store as if it held only some of its corpora, or only its surer links."""

import math
import threading
from collections.abc import Sequence

from rulestore.store.connections import Connection, explained
from rulestore.store.corpora import list_corpora, of_corpora
from rulestore.store.database import Database, Reader
from rulestore.store.parts import TABLES

#: `target_nodes.confidence` counts in these parts of 1.
CONFIDENCE_STEPS = 1_000


class Subset(Reader):
    """Temporary views take the tables' names, also inside stored views. So no query need know.

    A link below `min_confidence` is not `linked`, but keeps its confidence. Rule roots, counts and
    the index follow from all links, so `reading` works them out again.
    """

    def __init__(self, database: Database, names: Sequence[str], min_confidence: float) -> None:
        self.path, self.corpora, self.min_confidence = database.path, names, min_confidence
        self._database = database
        self._threads = threading.local()
        self._views = subset_views(database, names, min_confidence)

    def connection(self) -> Connection:
        whole = self._database.connection()
        # The store may have been closed and opened again meanwhile.
        if getattr(self._threads, "whole", None) is not whole:
            with explained(self.path):
                self._threads.own = whole.cursor().execute(f"USE store; {self._views}")
            self._threads.whole = whole
        own: Connection = self._threads.own
        return own


def subset(database: Database, names: Sequence[str] = (), min_confidence: float = 0) -> Reader:
    """No names mean all corpora."""
    return Subset(database, names, min_confidence) if names or min_confidence else database


def least_confidence(min_confidence: float) -> int:
    """The lowest stored confidence that passes."""
    return math.ceil(round(min_confidence * CONFIDENCE_STEPS, 6))


def subset_views(store: Reader, names: Sequence[str], min_confidence: float = 0) -> str:
    """The statements that turn a connection to a store into one to a subset.

    They come from the file's catalog and not from the schema, which is slow to import.
    """
    corpora = list_corpora(store, names) if names else []
    passes = f"coalesce(confidence >= {least_confidence(min_confidence)}, true)"
    views = []
    for table, typed in store.rows(TABLES):
        condition = of_corpora(dict(typed), corpora) if names else "true"
        shown = "*"
        if table == "target_nodes" and min_confidence:
            shown = f"* REPLACE (linked AND {passes} AS linked)"
        if (shown, condition) != ("*", "true"):
            rows = f'SELECT {shown} FROM store.main."{table}" WHERE {condition}'
            views.append(f'CREATE TEMP VIEW "{table}" AS {rows}')
    return "; ".join(views)
