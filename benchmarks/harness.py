"""What all benchmarks share: the corpora, timed processes, and a baseline from the same run."""

from __future__ import annotations

import compileall
import gzip
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

#: Seconds in the docs' targets assume that the baseline takes this long.
REFERENCE_BASELINE = 12.6

_PARSE_WITH_CONLLU = """
import sys, conllu
for path in sys.argv[1:]:
    with open(path, encoding="utf-8") as file:
        conllu.parse(file.read())
"""


class Run(NamedTuple):
    seconds: float
    peak_mb: float
    output: str


def corpus_folder(name: str) -> Path:
    root = os.environ.get("RULESTORE_CORPORA")
    if not root:
        sys.exit("Set RULESTORE_CORPORA to the folder that holds data/multi30k-de-en and the rest.")
    return Path(root, "data", name)


@cache
def _scratch_root() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="rulestore-benchmark-")


def scratch_root() -> Path:
    """A folder that lasts as long as the process."""
    return Path(_scratch_root().name)


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=scratch_root()) as folder:
        yield Path(folder)


@cache
def plain(corpus: str, name: str) -> Path:
    """A file of a corpus, such as `train.de.conllu`, uncompressed."""
    path = corpus_folder(corpus) / name
    if path.exists():
        return path
    copy = scratch_root() / f"{corpus}.{name}"
    with gzip.open(f"{path}.gz") as packed, copy.open("wb") as file:
        shutil.copyfileobj(packed, file)
    return copy


def multi30k() -> tuple[Path, Path, Path]:
    return training_set("multi30k-de-en")


def training_set(corpus: str, part: str = "train") -> tuple[Path, Path, Path]:
    """The two sides and the links."""
    source, target = (plain(corpus, f"{part}.{code}.conllu") for code in corpus.split("-")[1:])
    return source, target, plain(corpus, f"{part}.links")


def run_process(*command: object) -> Run:
    """Wall time, and the peak memory of the largest process in the tree."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            sys.exit(f"{command} failed:\n{errors.read().decode()}")
        return Run(seconds, usage.ru_maxrss * 1024 / 1e6, output.read().decode())


@cache
def _compile_bytecode() -> None:
    """As an install does. In a checkout where Python may write none, each start would compile."""
    for package in ("rulestore", "rulestore.cli", "rulestore.migrations"):
        spec = find_spec(package)
        for folder in (spec and spec.submodule_search_locations) or ():
            compileall.compile_dir(folder, quiet=1)


def rulestore(*arguments: object) -> Run:
    _compile_bytecode()
    return run_process(sys.executable, "-m", "rulestore", *arguments)


def median_run(run: Callable[[], Run], times: int = 3) -> Run:
    return sorted(run() for _ in range(times))[times // 2]


def median_seconds(work: Callable[[], object], times: int = 5) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return statistics.median(once() for _ in range(times))


@cache
def baseline() -> float:
    """The seconds that the `conllu` package needs only to parse the Multi30k training set."""
    seconds = run_process(sys.executable, "-c", _PARSE_WITH_CONLLU, *multi30k()[:2]).seconds
    print(f"Baseline: conllu parses multi30k-de-en train in {seconds:.1f} s\n", flush=True)
    return seconds


def report(what: str, figure: str) -> None:
    print(f"{what:<60} {figure}", flush=True)


def report_time(what: str, seconds: float, peak_mb: float | None = None) -> None:
    """A time, and the same time as it would be beside the reference baseline."""
    scaled = seconds * REFERENCE_BASELINE / baseline()
    unit, factor = ("s", 1) if seconds >= 0.1 else ("ms", 1000)
    figure = f"{seconds * factor:8.2f} {unit:<2} ({scaled * factor:.2f} scaled)"
    report(what, figure + ("" if peak_mb is None else f", {peak_mb:,.0f} MB"))
