"""The manual's eight questions, on PUD: each answer is what a grammar would say."""

import json
import re
import shlex
from pathlib import Path

from rulestore import RuleStore
from tests.commands import run

PAGE = Path(__file__).parents[2] / "docs" / "search.md"


def test_the_answers_are_those_of_a_grammar(corpora, tmp_path):
    german, english = (corpora / f"data/pud-de-en/all.{code}.conllu.gz" for code in ("de", "en"))
    with RuleStore(tmp_path / "pud.duckdb") as store:
        store.import_corpus(german, english, corpus="de-en", languages=["de", "en"])
        for code in ("es", "fi", "ja", "zh"):
            target = corpora / f"data/pud-more/all.{code}.conllu.gz"
            store.import_corpus(english, target, corpus=f"en-{code}", languages=["en", code])
    commands = re.findall("^rulestore (search pud.*)", PAGE.read_text("utf-8"), re.MULTILINE)
    passives, datives, cases, objects, compounds, subjects, verbs, plurals = (
        json.loads(run(*shlex.split(command), "--format", "json", cwd=tmp_path).stdout)
        for command in commands
    )

    def first(groups, number):
        return [next(iter(group.values())) for group in groups[:number]]

    assert first(passives, 1) == ["nsubj:pass"] and {"nsubj", "obj"} < set(first(passives, 4))
    assert first(datives, 1) == ["to"]
    commonest = {row.pop("P.lemma"): max(row, key=row.get) for row in cases}
    known = {"of": "Gen", "in": "Ine", "as": "Ess", "from": "Ela", "to": "Ill"}
    assert known.items() <= commonest.items()
    before, after = sorted(objects, key=lambda row: row["V#O"])
    share = {name: before[name] / (before[name] + after[name]) for name in list(before)[1:]}
    assert share["en-zh"] < share["en-es"] < 0.1 < share["en-fi"] < 0.3 and share["en-ja"] == 1
    assert first(compounds, 1) == ["nmod"] and {"amod", "__unlinked__"} < set(first(compounds, 3))
    assert set(first(subjects, 5)) < {"it", "he", "she", "they", "I", "we", "that", "who", "which"}
    assert (verbs[0]["V.lemma"], verbs[0]["~V.lemma"]) == ("geben", "be")
    assert {"Polizei", "Euro", "Volk"} < set(first(plurals, 8))
