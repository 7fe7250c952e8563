"""How soon each view of the explorer answers.

No answer is cached, but the pages of features keep the counts that they made last. The best matches
and the evidence are timed with those at hand, so their slowest visit is the first.
"""

from __future__ import annotations

import html
import re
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
from rulestore.search.syntax import spell_value

SAMPLE = 30
_GROUP, _CELL = r'<td><a href="(/search[^"]*)', r'href="(/divergences/sentences[^"]*target[^"]*)'


def time_views(path: Path, views: dict[str, Iterable[str]], *, after_idling: bool = False) -> None:
    with closing(ServedStore(path)) as served:
        client = create_app(served).test_client()
        # Libraries load once, and so does what `lookup` knows of the whole store.
        for first in ("/sql?query=SELECT+1", "/word?lemma=.", "/search/rules?request=pattern{X[]}"):
            client.get(first)
        for name, own in views.items():
            times = []
            for address in own:
                if after_idling:
                    served.let_go()
                start = time.perf_counter()
                assert client.get(address, follow_redirects=True).status_code == 200, address
                times.append(time.perf_counter() - start)
            harness.report_time(
                f"{name}, median (slowest {max(times):.2f} s)", statistics.median(times)
            )


def links_to_answers(path: Path) -> tuple[list[str], list[str], list[str]]:
    """The first page's questions, the first group of each, and some cells of a heat map."""
    with closing(ServedStore(path)) as served:
        client = create_app(served).test_client()

        def links(address: str, pattern: str) -> list[str]:
            return list(map(html.unescape, re.findall(pattern, client.get(address).text)))

        questions, cells = links("/", r'href="(/search[^"]*)'), links("/divergences", _CELL)
        groups = [group for each in questions for group in links(each, _GROUP)[:1]]
        return questions, groups, cells[:: len(cells) // SAMPLE]


def addresses(view: str, name: str, values: Iterable[str]) -> list[str]:
    return [f"{view}?{urlencode({name: value})}" for value in values]


def multi30k_views(store: RuleStore) -> dict[str, Iterable[str]]:
    # Drawn as often as they occur, since people look up common words.
    roots = store.sql(
        "SELECT source_lemma FROM rule_roots JOIN links USING (packed_rule_id, source_node, "
        "source_lemma) WHERE source_pos IN ('NOUN', 'VERB', 'ADJ') ORDER BY ALL"
    )
    lemmas = roots["source_lemma"].sample(SAMPLE, seed=0)
    rules = [" -> ".join(store.rules(lemma, limit=1).row(0)[:2]) for lemma in lemmas]
    requests = [f"pattern {{ X [lemma={spell_value(each)}]; H -> X }}" for each in lemmas]
    questions, groups, cells = links_to_answers(store.path)
    ids = range(1, 29_000, 29_000 // SAMPLE)
    methods = ("covariation", "predictability")
    return {
        "first page": ["/"] * 5,
        "a word, from the box": addresses("/", "q", lemmas),
        "a request that names a word": addresses("/search", "request", requests),
        "its rules": addresses("/search/rules", "request", requests),
        "the questions on offer": questions,
        "one group of each": groups,
        **{
            f"divergences, {kind}": [f"/divergences?kind={kind}"] * 5
            for kind in ("relations", "pos", "order")
        },
        "a cell's sentences": cells,
        "pairs by text": addresses("/pairs", "text", lemmas),
        "one pair, with words picked": (f"/pairs/{each}?pick=s1&pick=t1" for each in ids),
        "turning a variable": (f"/pairs/{each}?turn=0" for each in ids),
        "exact rules of a lemma": addresses("/rules", "lemma", lemmas),
        "one exact rule": addresses("/rule", "rule", rules),
        # The direction alternates, so that each visit counts the links anew.
        **{
            f"features, {method}": [f"/features?method={method}&reverse={n % 2}" for n in range(6)]
            for method in methods
        },
        **{
            f"best matches, {method}": [f"/features/matches?method={method}"] * 5
            for method in methods
        },
        "values and evidence": ["/features/match?source=Number&target=Number"] * 5,
        "selected rules": ["/selected"] * 5,
        "example queries": addresses("/sql", "query", (query for _, query in EXAMPLES)),
        "the store's totals": ["/store"] * 5,
    }


def main() -> None:
    harness.baseline()
    with harness.scratch() as folder, RuleStore(folder / "multi30k.duckdb") as store:
        store.import_corpus(*harness.multi30k())
        store.select(max_pairs=2_000)
        views = multi30k_views(store)
        time_views(store.path, views)
        reopened = ("a word, from the box", "a request that names a word")
        idle = {f"{name}, after the store was let go": views[name] for name in reopened}
        time_views(store.path, idle, after_idling=True)
    with harness.scratch() as folder, RuleStore(folder / "pud.duckdb") as store:
        store.import_corpus(*harness.training_set("pud-de-en", "all"))
        number, rules_there = store.sql(
            "SELECT packed_rule_id, rule_count FROM packed_rules ORDER BY 2 DESC LIMIT 1"
        ).row(0)
        turns = (f"/pairs/{number}?turn={variable}" for variable in range(SAMPLE))
        time_views(store.path, {f"the pair with {rules_there:,} rules": turns})


if __name__ == "__main__":
    main()
