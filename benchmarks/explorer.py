"""How soon each view of the explorer answers. No answer is cached."""

from __future__ import annotations

import statistics
import time
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from urllib.parse import urlencode

from benchmarks import harness
from rulestore import RuleStore
from rulestore.explorer import create_app
from rulestore.explorer.served import ServedStore
from rulestore.explorer.views.sql import EXAMPLES

SAMPLE = 30


def time_views(path: Path, views: dict[str, Iterable[str]]) -> None:
    with closing(ServedStore(path)) as served:
        client = create_app(served).test_client()
        client.get("/sql?query=SELECT+1")
        for name, addresses in views.items():
            times = []
            for address in addresses:
                start = time.perf_counter()
                assert client.get(address, follow_redirects=True).status_code == 200, address
                times.append(time.perf_counter() - start)
            harness.report_time(
                f"{name}, median (slowest {max(times):.2f} s)", statistics.median(times)
            )


def main() -> None:
    harness.baseline()
    with harness.scratch() as folder, RuleStore(folder / "multi30k.duckdb") as store:
        store.import_corpus(*harness.multi30k())
        store.select(max_pairs=2_000)
        # Drawn as often as they occur, since people look up common words.
        roots = store.sql(
            "SELECT source_lemma FROM rule_roots JOIN links USING (packed_rule_id, source_node, "
            "source_lemma) WHERE source_pos IN ('NOUN', 'VERB', 'ADJ') ORDER BY ALL"
        )
        lemmas = roots["source_lemma"].sample(SAMPLE, seed=0)
        rules = [" -> ".join(store.rules(lemma, limit=1).row(0)[:2]) for lemma in lemmas]
        ids = range(1, 29_000, 29_000 // SAMPLE)
        methods = ("covariation", "predictability")
        time_views(
            store.path,
            {
                "overview": ["/"] * 5,
                "rules of a lemma": (f"/rules?{urlencode({'lemma': each})}" for each in lemmas),
                "one rule": (f"/rule?{urlencode({'rule': each})}" for each in rules),
                "pairs by text": (f"/pairs?{urlencode({'text': each})}" for each in lemmas),
                "one pair": (f"/pairs/{each}" for each in ids),
                "turning a variable": (f"/pairs/{each}?turn=0" for each in ids),
                **{f"heat map, {each}": [f"/features?method={each}"] * 5 for each in methods},
                "values and evidence": ["/features/match?source=Number&target=Number"] * 5,
                "selected rules": ["/selected"] * 5,
                "example queries": (f"/sql?{urlencode({'query': each})}" for _, each in EXAMPLES),
            },
        )
    with harness.scratch() as folder, RuleStore(folder / "pud.duckdb") as store:
        store.import_corpus(*harness.training_set("pud-de-en", "all"))
        number, rules_there = store.sql(
            "SELECT packed_rule_id, rule_count FROM packed_rules ORDER BY 2 DESC LIMIT 1"
        ).row(0)
        addresses = (f"/pairs/{number}?turn={variable}" for variable in range(SAMPLE))
        time_views(store.path, {f"the pair with {rules_there:,} rules": addresses})


if __name__ == "__main__":
    main()
