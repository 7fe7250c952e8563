"""`select`: its time and memory, its scores on the test sets, and accuracy by number of rules."""

from __future__ import annotations

import json
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from benchmarks import harness
from rulestore.formats import read_treebank
from rulestore.metrics.tree_accuracy import TreeAccuracy
from rulestore.metrics.triple_f1 import TripleF1
from rulestore.open_rules import load_grammar
from rulestore.store import Database

_RULE_COUNTS = (0, 10, 30, 100, 300, 1_000)


def measure(corpus: str) -> None:
    def sides(part: str) -> list[Path]:
        return [harness.plain(corpus, f"{part}.{code}.conllu") for code in corpus.split("-")[1:]]

    with harness.scratch() as folder:
        store = folder / "store.duckdb"
        harness.rulestore("import", store, *sides("train"))
        run = harness.rulestore("select", store, "--format", "json")
        totals = json.loads(run.output)
        harness.report_time(f"{corpus}, select", run.seconds, run.peak_mb)
        harness.report("  candidates, rules", f"{totals['candidates']:,}, {totals['rules']:,}")
        for using in ("baseline", "selected"):
            options = "--using", using, "--format", "json"
            scores = json.loads(
                harness.rulestore("evaluate", store, *sides("test"), *options).output
            )
            shown = "tree_precision", "tree_recall", "tree_f", "triple_f1"
            harness.report(f"  {using}", ", ".join(f"{key} {scores[key]:.1f}" for key in shown))
        curve(store, *sides("test"))


def curve(store: Path, source: Path, target: Path) -> None:
    with closing(Database(store)) as database:
        grammar = load_grammar(database)
    sources, references = read_treebank(source), list(read_treebank(target))
    rules = grammar.rule_set.rules
    for count in (*(count for count in _RULE_COUNTS if count < len(rules)), len(rules)):
        first = replace(grammar, rule_set=grammar.rule_set._replace(rules=rules[:count]))
        outputs = [result.structure for result in first.transfer(sources)]
        tree, triple = (
            m().corpus_score(outputs, references).value for m in (TreeAccuracy, TripleF1)
        )
        harness.report(f"  the first {count:,} rules", f"tree_f {tree:.1f}, triple_f1 {triple:.1f}")


def main() -> None:
    harness.baseline()
    for corpus in ("atis-tr-en", "multi30k-de-en"):
        measure(corpus)


if __name__ == "__main__":
    main()
