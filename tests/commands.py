"""Runs the command in a process of its own, forked from one that has loaded the libraries.

That spares each run a second of start-up. `COMMAND` starts it as a user does.
"""

import json
import marshal
import multiprocessing
import os
import socket
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path

COMMAND = [sys.executable, "-m", "rulestore"]

_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(["tests.preloaded"])
_CLIENT = """#!{python} -IS
import marshal, os, socket, sys
server = socket.socket(socket.AF_UNIX)
server.connect({address!r})
socket.send_fds(server, [marshal.dumps([sys.argv[1:], os.getcwd(), dict(os.environ)])], [0, 1, 2])
sys.exit(server.recv(1)[0])
"""


def run(*arguments, status=0, cwd=None, input="", before=None):
    """`before` is called in the new process. A `status` of None allows any."""
    with tempfile.TemporaryFile() as given, ThreadPoolExecutor(2) as threads:
        given.write(input.encode())
        given.seek(0)
        # Pipes, since a test may limit the size of files.
        (out, err), ends = zip(os.pipe(), os.pipe(), strict=True)
        printed = threads.map(_read_all, (out, err))
        streams = [os.dup(given.fileno()), *ends]
        code = _fork(arguments, cwd or Path.cwd(), dict(os.environ), streams, before)
        done = subprocess.CompletedProcess(arguments, code, *printed)
    assert "Traceback" not in done.stderr, done.stderr
    assert status in (None, done.returncode), done.stderr
    return done


def run_json(*arguments):
    return json.loads(run(*arguments, "--format", "json").stdout)


@contextmanager
def on_the_path(folder):
    """Puts a `rulestore` into the folder, for shell scripts, that hands its call to the server."""
    with socket.socket(socket.AF_UNIX) as listener, tempfile.TemporaryDirectory() as short:
        listener.bind(address := f"{short}/socket")
        listener.listen()
        (folder / "rulestore").write_text(_CLIENT.format(python=sys.executable, address=address))
        (folder / "rulestore").chmod(0o755)
        threading.Thread(target=_answer_calls, args=[listener], daemon=True).start()
        yield
        listener.shutdown(socket.SHUT_RDWR)


def _answer_calls(listener):
    def answer(client):
        with client:
            call, streams, _, _ = socket.recv_fds(client, 1 << 20, 3)
            client.send(bytes([_fork(*marshal.loads(call), streams) % 256]))

    with suppress(OSError):
        while True:
            threading.Thread(target=answer, args=[listener.accept()[0]]).start()


def _read_all(descriptor):
    with os.fdopen(descriptor, encoding="utf-8") as file:
        return file.read()


def _fork(arguments, folder, environment, streams, before=None):
    """Takes over the three descriptors, and gives the exit status."""
    with ExitStack() as stack:
        passed = [stack.enter_context(Connection(each)) for each in streams]
        call = list(map(str, arguments)), folder, environment, passed, before
        process = _SERVER.Process(target=_main, args=call)
        process.start()
    process.join()
    return process.exitcode


def _main(arguments, folder, environment, streams, before):
    from rulestore.cli import main

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for number, stream in enumerate(streams):
        os.dup2(stream.fileno(), number)
        stream.close()
    sys.stdin, sys.stdout, sys.stderr = (
        os.fdopen(number, mode, 1, encoding="utf-8") for number, mode in enumerate("rww")
    )
    sys.argv = ["rulestore", *arguments]
    if before:
        before()
    main()
