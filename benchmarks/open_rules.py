"""`lookup` and `induce` on Multi30k with our own links, and `induce` at ten times the pairs."""

import statistics
from functools import partial
from pathlib import Path

from benchmarks import harness, synthetic
from benchmarks.harness import median_run, median_seconds, report, report_time, rulestore
from rulestore import RuleStore

_BY_FREQUENCY = "SELECT lemma FROM nodes WHERE side = 'source' GROUP BY 1 ORDER BY count(*) DESC, 1"


def look_up(path: Path) -> None:
    with RuleStore(path) as store:
        lemmas = store.sql(_BY_FREQUENCY)["lemma"]
        times = [median_seconds(partial(store.lookup, lemma), 3) for lemma in lemmas[:200]]
    report_time("lookup, the median of the 200 commonest lemmas", statistics.median(times))
    report_time(f"lookup of the commonest, {lemmas[0]!r}", times[0])
    run = median_run(partial(rulestore, "lookup", path, "warten"))
    report_time("lookup as a whole command", run.seconds, run.peak_mb)


def induce(path: Path, what: str) -> float:
    before, run = path.stat().st_size, rulestore("induce", path)
    with RuleStore(path) as store:
        rules = store.sql("SELECT count(*) FROM open_rules").item()
    report_time(f"induce, {what}: {rules:,} rules", run.seconds, run.peak_mb)
    report("  added to the store, MB", f"{(path.stat().st_size - before) / 1e6:8.1f}")
    return run.seconds


def main() -> None:
    harness.baseline()
    with harness.scratch() as folder:
        rulestore("import", path := folder / "store.duckdb", *harness.multi30k()[:2])
        look_up(path)
        induce(path, "own links")
        seconds = []
        for pairs in (29_000, 290_000):
            source, target, links = synthetic.grow(pairs, folder)
            rulestore("import", path := folder / str(pairs), source, target, "--links", links)
            seconds.append(induce(path, f"{pairs:,} pairs with given links"))
        report("ten times the pairs", f"{seconds[1] / seconds[0]:8.1f} times as long")


if __name__ == "__main__":
    main()
