"""The store, as the explorer holds it."""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar, Unpack

from flask import current_app

from rulestore.api import RuleStore
from rulestore.api.features import FeatureScope
from rulestore.api.searching import Within
from rulestore.explorer import answering
from rulestore.features import Observations
from rulestore.runtime.errors import RulestoreError
from rulestore.runtime.files import StrPath
from rulestore.search.scope import SearchScope
from rulestore.store.query_process import QueryLimits, QueryProcess

#: After this long with no request the file is let go, so that `import` or `link` can write to it.
IDLE_SECONDS = 2.0

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")


class ServedStore(RuleStore):
    """Shared by all requests. It lets go of the file while there are none."""

    def __init__(self, path: StrPath, limits: QueryLimits | None = None) -> None:
        super().__init__(path)
        #: For what the pages show beyond the public API: packed rules as objects.
        self.database = self._database
        self.database.connection()
        self.database.close()
        self.queries = QueryProcess(self.path, limits or QueryLimits())
        self._lock = threading.Lock()
        self._requests = 0
        self._timer: threading.Timer | None = None
        #: Whether the process of `queries` holds the file too.
        self.is_open_there = False
        self._observed: tuple[object, Observations] | None = None

    def scope(self, **within: Unpack[Within]) -> SearchScope:
        return self._search_scope(**within, pools=False)

    def observations(self, **scope: Unpack[FeatureScope]) -> Observations:
        """Several pages share them, so the last ones are kept while the corpora stay the same."""
        key = self.database.fingerprint(), scope
        if (kept := self._observed) is None or kept[0] != key:
            kept = self._observed = key, self._observations(**scope)
        return kept[1]

    def warm_up(self) -> None:
        """Loads what a first request needs, while the user reads the first page."""
        with suppress(RulestoreError):
            self.queries.call(answering.warm_up)

    def enter(self) -> None:
        with self._lock:
            self._requests += 1

    def leave(self) -> None:
        with self._lock:
            self._requests -= 1
            if self._timer:
                self._timer.cancel()
            self._timer = threading.Timer(IDLE_SECONDS, self.let_go)
            self._timer.daemon = True
            self._timer.start()

    def let_go(self) -> None:
        with self._lock:
            if self._requests:
                return
            super().close()
            was_open_there, self.is_open_there = self.is_open_there, False
        if was_open_there:
            with suppress(RulestoreError):
                self.queries.call(answering.let_go)

    def close(self) -> None:
        self.queries.close()
        self.let_go()


def served() -> ServedStore:
    current: ServedStore = current_app.extensions["rulestore"]
    return current


def ask(
    function: Callable[Concatenate[Path, QueryLimits, _Arguments], _Answer],
    *arguments: _Arguments.args,
    **keywords: _Arguments.kwargs,
) -> _Answer:
    """Runs a function of `answering` in the process that has limits."""
    store = served()
    store.is_open_there = True
    return store.queries.call(function, *arguments, **keywords)
