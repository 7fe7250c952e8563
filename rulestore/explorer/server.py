"""Serves the explorer on the loopback address."""

import logging
import threading
from collections.abc import Callable

import waitress

from rulestore.explorer.app import create_app
from rulestore.explorer.guards import LOOPBACK
from rulestore.explorer.served import ServedStore
from rulestore.runtime.errors import RulestoreError
from rulestore.runtime.files import StrPath

#: Enough for other pages to be served while a few slow queries wait for their turn.
_THREADS = 8


def serve(path: StrPath, port: int, on_ready: Callable[[str], None]) -> None:
    """Runs until interrupted. Port 0 takes any free one."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with ServedStore(path) as served:
        try:
            app = create_app(served)
            server = waitress.create_server(app, host=LOOPBACK, port=port, threads=_THREADS)
        except OSError as error:
            cause = f"cannot listen on port {port}: {error.strerror}; give another --port"
            raise RulestoreError(cause) from error
        threading.Thread(target=served.warm_up, daemon=True).start()
        on_ready(f"http://{LOOPBACK}:{server.effective_port}/")
        server.run()
