"""Training and translating: time, memory and quality.

    python -m benchmarks.translation             times, and the scores of five tasks
    python -m benchmarks.translation ablation    what each part of the model adds, on dev
    python -m benchmarks.translation errors      the causes of the errors on dev

`speed` and `quality` give the two halves of the first. `quality de-en` gives one task.
"""

from __future__ import annotations

import os
import random
import shutil
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, get_args

from benchmarks.harness import (
    baseline,
    median_run,
    median_seconds,
    plain,
    report,
    report_time,
    rulestore,
    scratch,
    scratch_root,
)
from rulestore import Node, RuleStore, Scores, Structure
from rulestore.formats import read_treebank, write_structures
from rulestore.hypergraphs.hypergraph import NONE, WORD
from rulestore.metrics.bleu import Bleu
from rulestore.metrics.significance import paired_bootstrap
from rulestore.metrics.triple_f1 import TripleF1
from rulestore.runtime.choices import Part, SearchSettings
from rulestore.translation.streaming import in_batches


class Task(NamedTuple):
    corpus: str
    source: str
    target: str

    def files(self, part: str) -> tuple[Path, Path]:
        source, target = (plain(self.corpus, f"{part}.{side}.conllu") for side in self[1:])
        return source, target

    def __str__(self) -> str:
        return f"{self.corpus.split('-')[0]} {self.source}-{self.target}"


TASKS = {
    "de-en": Task("multi30k-de-en", "de", "en"),
    "en-de": Task("multi30k-de-en", "en", "de"),
    "tr-en": Task("atis-tr-en", "tr", "en"),
    "ja-en": Task("tanaka-en-ja", "ja", "en"),
    "en-ja": Task("tanaka-en-ja", "en", "ja"),
}
FORWARD = TASKS["de-en"], TASKS["tr-en"]


def _trained_store(task: Task) -> Path:
    """Where it is kept: for this run, or in the folder that `RULESTORE_BENCHMARK_STORES` names."""
    folder = os.environ.get("RULESTORE_BENCHMARK_STORES") or scratch_root()
    return Path(folder, f"{task.source}-{task.target}.duckdb")


@contextmanager
def trained(task: Task) -> Iterator[RuleStore]:
    """With our own links, and the default weights."""
    if not (path := _trained_store(task)).exists():
        with RuleStore(path) as store:
            store.import_corpus(*task.files("train"))
            store.train()
    with scratch() as folder, RuleStore(shutil.copy(path, folder / "copy.duckdb")) as store:
        yield store


def speed() -> None:
    baseline()
    task = FORWARD[0]
    # All in other processes, since a child's peak memory starts from its parent's.
    with scratch() as folder:
        rulestore("demo", folder / "demo.duckdb")  # Compiles the kernels, as happens once.
        path = folder / "store.duckdb"
        rulestore("import", path, *task.files("train"))
        before = path.stat().st_size
        report_time("train", *rulestore("train", path)[:2])
        shutil.copy(path, _trained_store(task))
        report(
            "store size before and after",
            f"{before / 1e6:.1f} MB, {path.stat().st_size / 1e6:.1f} MB",
        )
        test, first = task.files("test")[0], path.with_name("first.conllu")
        first.write_text(next(write_structures(read_treebank(test), "conllu")), "utf-8")
        cold = median_run(lambda: rulestore("translate", path, first))
        report_time("cold start to the first translation", *cold[:2])
        text = partial(rulestore, "translate", path, test, "--to", "text")
        report_time("the 1,000 test sentences to text", *median_run(text)[:2])
        report_time("the same with --jobs 1", *text("--jobs", "1")[:2])
        report_time("the same to CoNLL-U", *rulestore("translate", path, test)[:2])
        long = plain("pud-de-en", "all.de.conllu")
        report_time("1,000 long sentences of pud-de-en", *rulestore("translate", path, long)[:2])
        report_time("tune", *rulestore("tune", path, *task.files("dev"))[:2])
        report_time("link, on the open store", _link_seconds(path))
        report_time("import of the dev set", *rulestore("import", path, *task.files("dev"))[:2])
        report("  and its BLEU then", f"{RuleStore(path).evaluate(*task.files('dev')).bleu:.2f}")
        with RuleStore(path) as store:
            report("  twenty nouns pinned to invented words", _pinned(store, task, folder))


def _link_seconds(path: Path) -> float:
    with RuleStore(shutil.copy(path, path.with_name("linked.duckdb"))) as store:
        ids = iter(range(1, 29_000, 4_000))
        return median_seconds(lambda: store.link(next(ids), add="0-1"))


def _pinned(store: RuleStore, task: Task, folder: Path) -> str:
    sources = list(read_treebank(task.files("test")[0]))
    nouns = Counter(node.lemma for each in sources for node in each.nodes if node.pos == "NOUN")
    letters = "bcdfghjklmnpqrstvwxz"
    words = {
        lemma: f"{one}lorp" for (lemma, _), one in zip(nouns.most_common(), letters, strict=False)
    }
    (folder / "pins").write_text(
        "".join(f"{one}\t{other}\n" for one, other in words.items()), "utf-8"
    )
    store.pin(folder / "pins")
    counts: Counter[str] = Counter()
    for result in store.translate(sources):
        for lemma, word in words.items():
            given = [node for node in result.source.nodes if node.lemma == lemma]
            made = [node for node in result.structure.nodes if node.lemma == word]
            plurals = sum(("Number", "Plur") in node.features for node in given)
            inflected = sum((node.form or word).lower() != word for node in made)
            counts.update(
                given=len(given), made=len(made), plurals=plurals, inflected=min(inflected, plurals)
            )
    return "{made} of {given} obey; {inflected} of {plurals} plurals inflected".format_map(counts)


def quality(*names: str) -> None:
    for task in map(TASKS.__getitem__, names or TASKS):
        with trained(task) as store:
            report(f"{task}, default weights", _summary(store.evaluate(*task.files("test"))))
            store.tune(*task.files("dev"))
            report(f"{task}, tuned", _summary(store.evaluate(*task.files("test"))))
            references = list(read_treebank(task.files("test")[1]))
            texts = [each.text or "" for each in store.generate(map(_stripped, references))]
            due = [each.text or "" for each in references]
            score = Bleu("char" if task.target == "ja" else "13a").corpus_score(texts, due).value
            report(f"{task}, generation alone", f"BLEU {score:.2f}")


def ablation() -> None:
    """On dev, with the default weights, each row beside the whole model by paired bootstrap."""
    for task in FORWARD:
        with trained(task) as store:
            sources, references = (list(read_treebank(file)) for file in task.files("dev"))
            texts, whole = [each.text or "" for each in references], list[str]()
            for without in ([], *([part] for part in get_args(Part))):
                results = list(store.translate(sources, without=without))
                outputs = [each.text or "" for each in results]
                whole = whole or outputs
                found = paired_bootstrap(whole, outputs, texts, "13a")
                triples = TripleF1().corpus_score([each.structure for each in results], references)
                figure = "BLEU {against_bleu:.2f}, p {bleu_p_value:.3f}".format_map(found)
                report(
                    f"{task}, without {''.join(without) or 'nothing'}",
                    f"{figure}, triple F1 {triples.value:.2f}",
                )


def errors() -> None:
    """Gives a cause to each two adjacent words of a reference that the output lacks."""
    for task in FORWARD:
        with trained(task) as store:
            sources, references = (list(read_treebank(file)) for file in task.files("dev"))
            causes: Counter[str] = Counter()
            for offered, result, reference in zip(
                _offered(store, sources), store.translate(sources), references, strict=True
            ):
                causes.update(_causes(result.structure, reference, offered))
            for cause, count in causes.most_common():
                report(f"{task}: {cause}", f"{100 * count / causes.total():.0f}%")


def _offered(store: RuleStore, sources: list[Structure]) -> Iterator[set[str]]:
    """For each input, the lemmas in its forest."""
    for batch in in_batches(sources):
        forests = store._translators.get().prepare(batch, SearchSettings())
        for graph in forests.graphs:
            numbers = set(graph.symbols[:, WORD].tolist()) - {NONE}
            yield {forests.inputs.labels.word(each).lemma.lower() for each in numbers}


def _causes(output: Structure, reference: Structure, offered: set[str]) -> Iterator[str]:
    def form(node: Node) -> str:
        return (node.form or "").lower()

    def cause(node: Node) -> tuple[int, str]:
        if not missing[form(node)]:
            return 0, "word order, or a word too many in between"
        if node.pos in ("DET", "ADP", "AUX", "PRON", "PART", "CCONJ", "SCONJ", "PUNCT"):
            return 1, "a function word or punctuation"
        if node.lemma.lower() in lemmas:
            return 2, "the right lemma in another form"
        if node.lemma.lower() in offered:
            return 3, "a content word that was offered and not chosen"
        return 4, "a content word that no step offers"

    lemmas = {node.lemma.lower() for node in output.nodes}
    missing = Counter(map(form, reference.nodes)) - Counter(map(form, output.nodes))
    written = Counter(pairwise(map(form, output.nodes)))
    for one, other in pairwise(reference.nodes):
        written[form(one), form(other)] -= 1
        if written[form(one), form(other)] < 0:
            yield max(cause(one), cause(other))[1]


def _stripped(structure: Structure) -> Structure:
    order = random.Random(0).sample(range(len(structure.nodes)), len(structure.nodes))
    places = {node: place for place, node in enumerate(order)} | {-1: -1}
    nodes = (structure.nodes[node] for node in order)
    return Structure(tuple(Node(node.lemma, places[node.head], *node[2:5]) for node in nodes))


def _summary(scores: Scores) -> str:
    numbers = (
        (name, value) for name, value in scores._asdict().items() if type(value) in (float, int)
    )
    return "  ".join(f"{name} {value:.2f}" for name, value in numbers)


def main() -> None:
    speed()
    quality()


if __name__ == "__main__":
    name, *arguments = sys.argv[1:] or ["main"]
    parts: dict[str, Callable[..., None]] = {
        each.__name__: each for each in (main, speed, quality, ablation, errors)
    }
    parts[name](*arguments)
