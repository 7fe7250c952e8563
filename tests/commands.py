"""Runs the command in a process of its own, forked from one that has loaded the libraries.

That spares each run a second of start-up. `COMMAND` starts it as a user does.
"""

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

COMMAND = [sys.executable, "-m", "rulestore"]

_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(["tests.preloaded"])


def run(*arguments, status=0, cwd=None, input="", before=None):
    """`before` is called in the new process. A `status` of None allows any."""
    with tempfile.NamedTemporaryFile("w", encoding="utf-8") as given:
        given.write(input)
        given.flush()
        call = list(map(str, arguments)), str(cwd or Path.cwd()), dict(os.environ), given.name
        (out, writing_out), (err, writing_err) = _SERVER.Pipe(False), _SERVER.Pipe(False)
        process = _SERVER.Process(
            target=_main,
            args=(*call, writing_out, writing_err, before),
        )
        process.start()
        writing_out.close()
        writing_err.close()
        with ThreadPoolExecutor(2) as threads:
            printed = list(threads.map(_read_all, (out, err)))
        process.join()
    done = subprocess.CompletedProcess(arguments, process.exitcode, *printed)
    assert "Traceback" not in done.stderr, done.stderr
    assert status in (None, done.returncode), done.stderr
    return done


def run_json(*arguments):
    return json.loads(run(*arguments, "--format", "json").stdout)


def _read_all(pipe):
    with pipe, open(pipe.fileno(), encoding="utf-8", closefd=False) as file:
        return file.read()


def _main(arguments, folder, environment, given, out, err, before):
    from rulestore.cli import main

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    os.dup2(os.open(given, os.O_RDONLY), 0)
    for number, pipe in enumerate((out, err), 1):
        os.dup2(pipe.fileno(), number)
        pipe.close()
    sys.stdin, sys.stdout, sys.stderr = (
        os.fdopen(number, mode, 1, encoding="utf-8") for number, mode in enumerate("rww")
    )
    sys.argv = ["rulestore", *arguments]
    if before:
        before()
    main()
