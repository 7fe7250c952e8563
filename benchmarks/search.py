"""Requests on Multi30k: beside treesearch and plain SQL, and at ten times the pairs.

treesearch needs Python 3.12 or later, so it gets an environment of its own. RULESTORE_PEER_PYTHON
names the interpreter, if none is found on the path or among pyenv's.
"""

import json
import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import duckdb

from benchmarks import harness, synthetic
from benchmarks.harness import median_run, median_seconds, report, report_time, rulestore
from rulestore import RuleStore

#: Each as a request, and in the language of treesearch.
_SIDE_BY_SIDE = {
    "a verb with a prepositional noun": (
        "V [upos=VERB]; N [upos=NOUN]; P [upos=ADP]; V -[obl]-> N; N -[case]-> P",
        'V [upos="VERB"]; N [upos="NOUN"]; P [upos="ADP"]; V -[obl]-> N; N -[case]-> P;',
    ),
    "warten with an obl": (
        "V [lemma=warten]; V -[obl]-> N",
        'V [lemma="warten"]; N []; V -[obl]-> N;',
    ),
}
_PLAIN_SQL = """
    WITH n AS (FROM nodes WHERE side = 'source')
    SELECT count(*) FROM n verb
    JOIN n noun ON noun.packed_rule_id = verb.packed_rule_id AND noun.head = verb.node
    JOIN n marker ON marker.packed_rule_id = noun.packed_rule_id AND marker.head = noun.node
    WHERE verb.pos = 'VERB' AND noun.relation = 'obl' AND noun.pos = 'NOUN'
      AND marker.relation = 'case' AND marker.pos = 'ADP'
"""
#: Prints the number of matches, and the median seconds of a search alone.
_TREESEARCH = """
import statistics, sys, time, treesearch
def once():
    start = time.perf_counter()
    count = sum(1 for _ in treesearch.search(sys.argv[1], "MATCH {%s}" % sys.argv[2]))
    return time.perf_counter() - start, count
print(*statistics.median_low(once() for _ in range(7)))
"""


def treesearch_python(folder: Path) -> Path | None:
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    found = [os.environ.get("RULESTORE_PEER_PYTHON"), shutil.which("python3.12")]
    found += map(str, sorted(pyenv.glob("versions/3.1[2-4]*/bin/python")))
    own = folder / "bin" / "python"
    for python in filter(None, found):
        steps = (
            [python, "-m", "venv", "--clear", str(folder)],
            [str(own), "-m", "pip", "install", "treesearch-ud==0.3.1"],
        )
        if not any(subprocess.run(step, capture_output=True).returncode for step in steps):
            return own
    print("treesearch cannot be installed, so only plain SQL stands beside us.", file=sys.stderr)
    return None


def side_by_side(store: RuleStore, peer: Path | None) -> None:
    times = []
    for name, (ours, theirs) in _SIDE_BY_SIDE.items():
        search = partial(store.search, f"pattern {{ {ours} }}", count=True)
        count = search()["count"].item()
        times.append(median_seconds(search, 15))
        report_time(f"{name}: {count:,} matches", times[-1])
        listing = partial(store.search, f"pattern {{ {ours} }}", limit=0)
        report_time("  listed, each with its two sentences", median_seconds(listing))
        if peer:
            run = harness.run_process(peer, "-c", _TREESEARCH, harness.multi30k()[0], theirs)
            seconds, matches = map(float, run.output.split())
            report_time(f"  treesearch: {matches:,.0f} matches", seconds)
            report("  times as fast", f"{seconds / times[-1]:8.1f}")
    with duckdb.connect(store.path, read_only=True) as client:
        plain = median_seconds(lambda: client.execute(_PLAIN_SQL).fetchall(), 15)
    report_time("the first in plain SQL", plain)
    report("  the request, as a share of that", f"{times[0] / plain:8.2f}")


def published(store: RuleStore) -> None:
    file = harness.corpus_folder("multi30k-de-en").parents[1] / "expected" / "requests.json"
    for number, each in enumerate(json.loads(file.read_text("utf-8"))["requests"], 1):
        request, by = each["request"], each["by"]
        search = partial(store.search, request, by=by, count=not by)
        report_time(f"request {number} of requests.json", median_seconds(search))
        options = [part for key in by for part in ("--by", key)] or ["--count"]
        run = median_run(partial(rulestore, "search", store.path, request, *options))
        report_time("  as a whole command", run.seconds)
    for kind in ("relations", "pos", "order"):
        run = median_run(partial(rulestore, "divergences", store.path, "--kind", kind))
        report_time(f"divergences --kind {kind}", run.seconds)


def by_lemma(store: RuleStore, size: str) -> None:
    """The rare lemma stands only in the first copy of the synthetic corpus."""
    for lemma in ("Zebra", "warten"):
        search = partial(store.search, f"pattern {{ X [lemma={lemma}]; X -> Y }}", count=True)
        what = f"{lemma}, {size}: {search()['count'].item():,} matches"
        report_time(what, median_seconds(search, 15))


def main() -> None:
    harness.baseline()
    with harness.scratch() as folder:
        with RuleStore(folder / "store.duckdb") as store:
            store.import_corpus(*harness.multi30k())
            side_by_side(store, treesearch_python(folder / "treesearch"))
            published(store)
            by_lemma(store, "29,000 pairs")
        with RuleStore(folder / "large.duckdb") as store:
            store.import_corpus(*synthetic.grow(290_000, folder))
            by_lemma(store, "290,000 pairs")


if __name__ == "__main__":
    main()
