"""Kills every writing command at seeded random moments: `python -m benchmarks.kills [KILLS]`.

After each kill the store must hold its old content or its new, pass `check`, and take a write.
"""

from __future__ import annotations

import logging
import multiprocessing
import random
import shutil
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, Literal, get_args

from benchmarks import harness
from benchmarks.doomed import Moment, run_to_end, run_until
from benchmarks.writes import WRITES, prepare
from rulestore import RuleStore
from rulestore.runtime.store_files import log_path
from rulestore.store import Database, versions
from rulestore.store.parts import TABLES

#: A kill that is too late finds the command finished. It does not count, and another follows.
Outcome = Literal["old", "new", "faulty", "too late"]
Content = dict[str, list[tuple[Any, ...]]]


def content(path: Path) -> Content | None:
    """Every row of every table, in whichever format. None where there is no store."""
    if not path.exists():
        return None
    with Database(path).open_read_only(10**9, any_version=True) as connection:
        names = [name for name, _ in connection.execute(TABLES).fetchall()]
        return {name: connection.execute(f"FROM {name} ORDER BY ALL").fetchall() for name in names}


class Trial:
    """One command of `WRITES`, run again and again on copies of its store."""

    def __init__(self, name: str, folder: Path) -> None:
        """`folder` is what `prepare` has filled, and the command's working folder."""
        self.name, self.folder = name, folder
        self.path = folder / "runs" / name / "store"
        # A first run may compile kernels, and then most of its moments are too late for any other.
        run_to_end(self.fresh(), folder)
        arguments = self.fresh()
        self._old, self._size = content(self.path), self._bytes()
        self._sound_old_file: bytes | None = None
        self.whole = run_to_end(arguments, folder)
        self._new = content(self.path)
        assert self.outcome() == "new", f"{name} changes nothing"

    def fresh(self) -> list[str]:
        """Puts the old store in place, and gives the command's arguments."""
        write = WRITES[self.name]
        shutil.rmtree(self.path.parent, ignore_errors=True)
        self.path.parent.mkdir(parents=True)
        if write.store:
            original = self.folder / write.store
            (shutil.copytree if original.is_dir() else shutil.copy)(original, self.path)
        command, *rest = write.command.split()
        return [command, str(self.path), *rest]

    def kill(self, moment: Moment) -> Outcome:
        if not run_until(moment, self.fresh(), self.folder):
            return "too late"
        try:
            return self.outcome()
        except Exception as error:
            error.add_note(f"After a kill of {self.name!r} at {moment}")
            raise

    def moment(self, number: int) -> Moment:
        """Of four seeds, two fall as it lands, one at any time, and one right on a last step."""
        chance, whole = random.Random(f"{self.name} {number}"), self.whole
        if number % 4 == 3:
            # The first of them land it, and many others may only read for the closing notice.
            steps = whole.last_steps()
            return Moment(steps[int(len(steps) * chance.random() ** 3)], 0)
        return whole.moment(chance.uniform(0 if number % 2 else whole.landing(), whole.seconds))

    def outcome(self) -> Outcome:
        """Which content the store has. It must be sound, too, and is written to."""
        has_log = log_path(self.path).exists()
        # Reading and checking take most of the time, and the same bytes need them only once.
        data = self.path.read_bytes() if self.path.is_file() and not has_log else None
        is_known = data is not None and data == self._sound_old_file
        found = self._old if is_known else content(self.path)
        assert found in (self._old, self._new), "the store has neither content"
        is_new = self._bytes() < self._size if self._old == self._new else found == self._new
        with RuleStore(self.path) as store:
            if found and found[versions.VERSION_TABLE] != [(versions.current_version(),)]:
                store.upgrade()
                assert content(self.path) == self._new, "a later upgrade gives another content"
            assert not (problems := found and not is_known and store.check()), problems
            self._write_next(store)
            # A reader only looks at a log. The writer has now replayed it into the file.
            assert not (problems := has_log and store.check()), problems
        assert (left := list(self.path.parent.iterdir())) == [self.path], left
        if data and not is_new:
            self._sound_old_file = data
        return "new" if is_new else "old"

    def _write_next(self, store: RuleStore) -> None:
        languages = "a", "b"
        if self.path.is_file():
            store.set_languages(store.corpora()["corpus"][0], languages)
        else:
            files = (self.folder / name for name in ("de.dsynts", "en.dsynts", "dsynts.links"))
            is_folder = "--parts" in WRITES[self.name].command
            store.import_corpus(*files, replace=True, languages=languages, parts=is_folder)
        assert store.corpora()["source_language"][0] == languages[0]

    def _bytes(self) -> int:
        return self.path.stat().st_size if self.path.is_file() else 0


def kill_often(folder: Path, name: str, kills: int) -> tuple[Counter[Outcome], float]:
    """The outcomes, and the seconds that it took."""
    logging.getLogger("rulestore").setLevel(logging.ERROR)
    start, trial, numbers = time.perf_counter(), Trial(name, folder), count()
    outcomes: Counter[Outcome] = Counter()
    while outcomes.total() - outcomes["too late"] < kills:
        try:
            outcomes[trial.kill(trial.moment(next(numbers)))] += 1
        except Exception:
            traceback.print_exc()
            outcomes["faulty"] += 1
    return outcomes, time.perf_counter() - start


def shares(kills: int) -> list[int]:
    """For each of `WRITES`, by its weight."""
    turns = [name for turn in range(3) for name, write in WRITES.items() if turn < write.weight]
    dealt = Counter(turns[number % len(turns)] for number in range(kills))
    return [dealt[name] for name in WRITES]


def main(kills: int = 1_000, processes: int = 2) -> None:
    def report(what: str, outcomes: Counter[Outcome], seconds: float) -> None:
        figures = ", ".join(f"{outcomes[each]:4} {each}" for each in get_args(Outcome))
        harness.report(f"killing {what}", f"{figures}, {seconds:4.0f} s")

    total: Counter[Outcome] = Counter()
    start, context = time.perf_counter(), multiprocessing.get_context("spawn")
    with harness.scratch() as folder, ProcessPoolExecutor(processes, context) as pool:
        prepare(folder)
        results = pool.map(partial(kill_often, folder), WRITES, shares(kills))
        for name, (outcomes, seconds) in zip(WRITES, results, strict=True):
            report(name, outcomes, seconds)
            total += outcomes
    report(f"all, {kills:,} times", total, time.perf_counter() - start)
    if total["faulty"]:
        sys.exit("Some kills did harm.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
