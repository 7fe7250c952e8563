import re
import subprocess
from contextlib import ExitStack, closing

import pytest

from rulestore.explorer import create_app
from rulestore.explorer.served import ServedStore
from tests.commands import COMMAND


@pytest.fixture(scope="module")
def client_for():
    with ExitStack() as stack:

        def client(path, limits=None):
            return create_app(stack.enter_context(closing(ServedStore(path, limits)))).test_client()

        yield client


@pytest.fixture(scope="module")
def serve():
    """Starts `rulestore serve` on a store, and gives its address."""
    with ExitStack() as stack:

        def started(path):
            command = [*COMMAND, "serve", path, "--port", "0"]
            server = stack.enter_context(
                subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
            )
            stack.callback(server.terminate)
            return re.search(r"http://\S+(?=/)", server.stderr.readline())[0], server

        yield started
