"""Serves the explorer on the loopback address."""

import logging
from collections.abc import Callable

import waitress

from rulestore.explorer.app import create_app
from rulestore.explorer.guards import LOOPBACK
from rulestore.explorer.served import ServedStore
from rulestore.runtime.errors import RulestoreError
from rulestore.runtime.files import StrPath


def serve(path: StrPath, port: int, on_ready: Callable[[str], None]) -> None:
    """Runs until interrupted. Port 0 takes any free one."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with ServedStore(path) as served:
        try:
            server = waitress.create_server(create_app(served), host=LOOPBACK, port=port)
        except OSError as error:
            cause = f"cannot listen on port {port}: {error.strerror}; give another --port"
            raise RulestoreError(cause) from error
        on_ready(f"http://{LOOPBACK}:{server.effective_port}/")
        server.run()
