"""The store, as the explorer holds it."""

import threading

from flask import current_app

from rulestore.api import RuleStore
from rulestore.runtime.files import StrPath
from rulestore.store.query_process import QueryLimits, QueryProcess

#: After this long with no request the file is let go, so that `import` or `train` can write to it.
IDLE_SECONDS = 2.0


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

    def enter(self) -> None:
        with self._lock:
            self._requests += 1

    def leave(self) -> None:
        with self._lock:
            self._requests -= 1
            if self._timer:
                self._timer.cancel()
            self._timer = threading.Timer(IDLE_SECONDS, self._let_go)
            self._timer.daemon = True
            self._timer.start()

    def _let_go(self) -> None:
        with self._lock:
            if not self._requests:
                super().close()

    def close(self) -> None:
        self.queries.close()
        self._let_go()


def served() -> ServedStore:
    current: ServedStore = current_app.extensions["rulestore"]
    return current
