"""Table 1 of Graham and van Genabith (2008) again: packed rules against enumerated ones."""

from __future__ import annotations

import re
import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from benchmarks import harness
from rulestore import RuleStore
from rulestore.formats import read_lines, read_pairs
from rulestore.formats.prolog import ATOM, unquote_atom
from rulestore.packing import Policy, Unpacker
from rulestore.packing.text import read_packed_text
from rulestore.store import Database, pack_shard, packed_batches
from rulestore.store.loading import CorpusLoader
from rulestore.structures import Pairs

SAMPLES, SAMPLE_SIZE = 10, 1_000

_NUMBER = "([0-9]{1,9})"
_CONSTRAINT = re.compile(rf"cf\(1, (\w+)\({_NUMBER}(?:, {ATOM})?(?:, {ATOM}|, {_NUMBER})?\)\)\.")
_Result = TypeVar("_Result")


def load_enumerated(path: Path) -> list[list[object]]:
    """Each rule's constraints, parsed as those of packed text are, but not checked."""
    rules: list[list[object]] = []
    for line in read_lines(path):
        if match := _CONSTRAINT.match(line):
            kind, node, name, value, number = match.groups()
            rules[-1].append(
                (
                    kind,
                    int(node),
                    name and unquote_atom(name),
                    value and unquote_atom(value),
                    number,
                )
            )
        elif line.startswith("rule("):
            rules.append([])
    return rules


def measure(pairs: Pairs, folder: Path) -> dict[str, float]:
    figures: dict[str, float] = {}

    def timed(name: str, work: Callable[[], _Result]) -> _Result:
        start = time.perf_counter()
        result = work()
        figures[name] = time.perf_counter() - start
        return result

    paths = {name: folder / name for name in ("store", "packed text", "enumerated")}

    def write_store() -> None:
        with Database(paths["store"]).writing(create=True) as writer:
            loader = CorpusLoader(writer, "sample", Policy())
            loader.add(pack_shard(pairs, Policy()))
            loader.finish()

    timed("write store", write_store)
    with RuleStore(paths["store"]) as store:
        figures["rules"] = store.stats().rules
        timed("write packed text", lambda: store.export(paths["packed text"], "packed"))
        timed(
            "write enumerated", lambda: store.export(paths["enumerated"], "rules", constraints=True)
        )
    figures |= {f"size {name}": path.stat().st_size / 1e6 for name, path in paths.items()}

    text = read_packed_text(read_lines(paths["packed text"]), "packed text", SAMPLE_SIZE)
    timed("load packed text", lambda: [list(batches) for _, _, batches in text])
    packed = timed("load store", lambda: [*next(packed_batches(Database(paths["store"])))])
    listed = timed("load enumerated", lambda: load_enumerated(paths["enumerated"]))
    rules = (rule for each in packed for rule in Unpacker(each).rules())
    unpacked = timed("unpack store", lambda: sum(bool(rule.constraints()) for rule in rules))
    figures["unpack packed text"] = figures["unpack store"]
    fetched = timed("unpack enumerated", lambda: sum(bool(list(rule)) for rule in listed))
    assert unpacked == fetched == figures["rules"]
    return figures


def main() -> None:
    harness.baseline()
    files = harness.training_set("atis-tr-en")
    pairs, random = Pairs.concat(list(read_pairs(*files))), np.random.default_rng(0)
    samples = defaultdict(list)
    for _ in range(SAMPLES):
        chosen = np.sort(random.choice(len(pairs), SAMPLE_SIZE, replace=False))
        with harness.scratch() as folder:
            for name, figure in measure(pairs.take(chosen), folder).items():
                samples[name].append(figure)
    mean = {name: statistics.mean(figures) for name, figures in samples.items()}
    print(f"Means of {SAMPLES} samples of {SAMPLE_SIZE:,} pairs, with {mean['rules']:,.0f} rules")
    for what, unit in (("size", "MB"), ("write", "s"), ("load", "s"), ("unpack", "s")):
        enumerated = mean[f"{what} enumerated"]
        harness.report(f"{what}: enumerated", f"{enumerated:8.3f} {unit}")
        for form in ("packed text", "store"):
            figure = mean[f"{what} {form}"]
            harness.report(
                f"{what}: {form}", f"{figure:8.3f} {unit}, ratio {enumerated / figure:.3g}"
            )


if __name__ == "__main__":
    main()
