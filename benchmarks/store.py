"""Import, size and rules by root, on the Multi30k training set."""

from __future__ import annotations

import statistics
from functools import partial

from benchmarks import harness
from benchmarks.harness import median_run, median_seconds, report, report_time, rulestore
from rulestore import RuleStore


def main() -> None:
    source, target, links = harness.multi30k()
    harness.baseline()

    def import_afresh() -> harness.Run:
        path.unlink(missing_ok=True)
        return rulestore("import", path, source, target, "--links", links)

    with harness.scratch() as folder:
        path = folder / "store.duckdb"
        run = median_run(import_afresh, 5)
        report_time("import, links given", run.seconds, run.peak_mb)
        report("  as a share of the baseline", f"{run.seconds / harness.baseline():8.2f}")
        report("store size", f"{path.stat().st_size / 1e6:8.2f} MB")

        with RuleStore(path) as store:
            lemmas = store.lemmas(limit=0)
            for name, chosen in (
                ("a random lemma", lemmas["lemma"].sample(500, seed=0)),
                ("one of the 500 commonest lemmas", lemmas["lemma"].head(500)),
            ):
                times = [median_seconds(partial(store.primitive_rules, each), 1) for each in chosen]
                report_time(f"primitive rules of {name}, median", statistics.median(times))
            commonest = [
                store.sql(
                    "SELECT source_lemma FROM links WHERE source_pos = ? "
                    "GROUP BY ALL ORDER BY count(*) DESC LIMIT 1",
                    [pos],
                )[0, 0]
                for pos in ("VERB", "NOUN", "DET")
            ]
        for lemma in commonest:
            report_time(
                f"rules {lemma}", median_run(partial(rulestore, "rules", path, lemma)).seconds
            )
        report_time("stats", median_run(partial(rulestore, "stats", path)).seconds)
        report_time("check", rulestore("check", path).seconds)
        report_time("--help", median_run(partial(rulestore, "--help"), 5).seconds)


if __name__ == "__main__":
    main()
