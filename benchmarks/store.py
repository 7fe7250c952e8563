"""Import, size and rules by root, on the Multi30k training set."""

from __future__ import annotations

import statistics
import time
from functools import partial
from itertools import pairwise
from pathlib import Path

from benchmarks import harness
from benchmarks.harness import median_run, median_seconds, report, report_time, rulestore
from rulestore import RuleStore
from rulestore.formats import read_pairs
from rulestore.packing import Policy
from rulestore.store import Database, pack_shard
from rulestore.store.loading import CorpusLoader


def stages(path: Path) -> None:
    """The processor time of each stage of an import, run one after the other."""
    marks = [time.process_time()]
    batches = list(read_pairs(*harness.multi30k()))
    marks.append(time.process_time())
    shards = [pack_shard(pairs, Policy()) for pairs in batches]
    marks.append(time.process_time())
    with Database(path).writing(create=True) as writer:
        creating = time.process_time() - marks[-1]
        loader = CorpusLoader(writer, "stages", Policy())
        for shard in shards:
            loader.add(shard)
        loader.finish()
    marks.append(time.process_time() - creating)
    for name, (start, end) in zip(("reading", "packing", "loading"), pairwise(marks), strict=True):
        report_time(f"processor time of {name}", end - start)


def main() -> None:
    source, target, links = harness.multi30k()
    harness.baseline()

    def import_afresh(*options: object, before: tuple[str, ...] = ()) -> harness.Run:
        path.unlink(missing_ok=True)
        return rulestore(*before, "import", path, source, target, *options)

    with harness.scratch() as folder:
        path = folder / "store.duckdb"
        for limit in ("1GB", "500MB"):
            run = import_afresh(before=("--memory-limit", limit))
            report_time(f"import, own links, --memory-limit {limit}", run.seconds, run.peak_mb)
        for name, options in (("own links", ()), ("links given", ("--links", links))):
            run = median_run(partial(import_afresh, *options), 5)
            report_time(f"import, {name}", run.seconds, run.peak_mb)
            report("  as a share of the baseline", f"{run.seconds / harness.baseline():8.2f}")
            report("  store size", f"{path.stat().st_size / 1e6:8.2f} MB")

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
        stages(folder / "stages.duckdb")


if __name__ == "__main__":
    main()
