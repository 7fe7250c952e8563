"""Import, rules by root and feature matching as the corpus grows. All but 29,000 are synthetic.

python -m benchmarks.scale [PAIRS ...]
"""

from __future__ import annotations

import statistics
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks import harness
from benchmarks.harness import median_seconds, report, report_time, rulestore
from benchmarks.synthetic import grow
from rulestore import RuleStore

SIZES = (29_000, 217_666, 290_000, 2_900_000)
#: Lemmas are compared across sizes if they are a rule root in this many pairs.
SAME_OCCURRENCES = 10


def measure(pairs: int, folder: Path) -> dict[str, float]:
    source, target, links = grow(pairs, folder)
    path = folder / "store.duckdb"
    run = rulestore("import", path, source, target, "--links", links)
    report_time(f"{pairs:,} pairs: import", run.seconds, run.peak_mb)
    figures = {"import": run.seconds, "size": path.stat().st_size / 1e6}
    with RuleStore(path) as store:
        lemmas = store.lemmas(limit=0)
        report("  size", f"{figures['size']:8.1f} MB, {lemmas.height:,} source root lemmas")
        chosen = lemmas.filter(pairs=SAME_OCCURRENCES)["lemma"].sample(40, seed=0)
        by_lemma: dict[str, Callable[[str], object]] = {
            "primitive rules of a lemma": store.primitive_rules,
            "rules of a lemma": store.rules,
        }
        for name, fetch in by_lemma.items():
            figures[name] = statistics.median(median_seconds(partial(fetch, e), 3) for e in chosen)
        for method in ("covariation", "predictability") if pairs <= 290_000 else ():
            figures[method] = median_seconds(partial(store.features, method), 3)
    for name in list(figures)[2:]:
        report_time(f"  {name}", figures[name])
    return figures


def main(sizes: tuple[int, ...] = SIZES) -> None:
    harness.baseline()
    figures = {}
    for pairs in sizes:
        with harness.scratch() as folder:
            figures[pairs] = measure(pairs, folder)
    if {29_000, 290_000} <= figures.keys():
        for name, figure in figures[290_000].items():
            report(
                f"29,000 to 290,000 pairs: {name}", f"{figure / figures[29_000][name]:8.2f} times"
            )

    if {290_000, 2_900_000} <= figures.keys():
        ratio = figures[2_900_000]["import"] / figures[290_000]["import"] / 10
        report("cost of a pair at 2.9 million, over that at 290,000", f"{ratio:8.2f} times")


if __name__ == "__main__":
    main(tuple(map(int, sys.argv[1:])) or SIZES)
