"""Training and translating: time, memory and quality.

    python -m benchmarks.translation             both corpora, both directions
    python -m benchmarks.translation ablation    what each part of the model adds, on dev
    python -m benchmarks.translation errors      the causes of the errors on dev

`quality` gives the scores of the first without its timings.
"""

from __future__ import annotations

import random
import re
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, get_args

from benchmarks.harness import (
    baseline,
    median_run,
    multi30k,
    plain,
    report,
    report_time,
    rulestore,
    scratch,
)
from rulestore import Node, RuleStore, Scores, Structure
from rulestore.formats import read_treebank, write_structures
from rulestore.metrics.bleu import Bleu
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


FORWARD = Task("multi30k-de-en", "de", "en"), Task("atis-tr-en", "tr", "en")
REVERSE = tuple(Task(corpus, target, source) for corpus, source, target in FORWARD)


@contextmanager
def imported(task: Task) -> Iterator[RuleStore]:
    with scratch() as folder, RuleStore(folder / "store.duckdb") as store:
        links = plain(task.corpus, "train.links").read_text()
        if task in REVERSE:
            links = re.sub(r"(\d+)-(\d+)", r"\2-\1", links)
        (folder / "links").write_text(links)
        store.import_corpus(*task.files("train"), folder / "links")
        yield store


def speed() -> None:
    baseline()
    task = FORWARD[0]
    # All in other processes, since a child's peak memory starts from its parent's.
    with scratch() as folder:
        rulestore("demo", folder / "demo.duckdb")  # Compiles the kernels, as happens once.
        path, (source, target, links) = folder / "store.duckdb", multi30k()
        rulestore("import", path, source, target, "--links", links)
        before = path.stat().st_size
        report_time("train", *rulestore("train", path)[:2])
        report(
            "store size before and after",
            f"{before / 1e6:.1f} MB, {path.stat().st_size / 1e6:.1f} MB",
        )
        test, first = task.files("test")[0], path.with_name("first.conllu")
        first.write_text(next(write_structures(read_treebank(test), "conllu")), "utf-8")
        cold = median_run(lambda: rulestore("translate", path, first))
        report_time("cold start to the first translation", *cold[:2])
        for name, options in (
            ("1,000 test sentences to CoNLL-U", []),
            ("the same to text", ["--to", "text"]),
            ("the same in one process", ["--to", "text", "--jobs", "1"]),
        ):
            report_time(name, *rulestore("translate", path, test, *options)[:2])
        long = plain("pud-de-en", "all.de.conllu")
        report_time("1,000 long sentences of pud-de-en", *rulestore("translate", path, long)[:2])
        report_time("tune", *rulestore("tune", path, *task.files("dev"))[:2])


def quality() -> None:
    for task in (*FORWARD, *REVERSE):
        with imported(task) as store:
            store.train()
            report(f"{task}, default weights", _summary(store.evaluate(*task.files("test"))))
            store.tune(*task.files("dev"))
            report(f"{task}, tuned", _summary(store.evaluate(*task.files("test"))))
            references = list(read_treebank(task.files("test")[1]))
            texts = [each.text or "" for each in store.generate(map(_stripped, references))]
            score = Bleu().corpus_score(texts, [each.text or "" for each in references]).value
            report(f"{task}, generation alone", f"BLEU {score:.2f}")


def ablation() -> None:
    """Each row is tuned on the first half of dev, and scored on the second."""
    for task in FORWARD:
        with imported(task) as store:
            store.train()
            halves: list[list[Path]] = [[], []]
            for file in task.files("dev"):
                chunks = list(write_structures(read_treebank(file), "conllu"))
                middle = len(chunks) // 2
                for number, half in enumerate((chunks[:middle], chunks[middle:])):
                    halves[number].append(store.path.with_name(f"{number}.{file.name}"))
                    halves[number][-1].write_text("".join(half), "utf-8")
            both_models: list[Part] = ["string-model", "dependency-model"]
            for without in ([], *([part] for part in get_args(Part)), both_models):
                rounds = 4 if "string-model" in without else 2
                store.tune(*halves[0], rounds=rounds, without=without)
                scores = store.evaluate(*halves[1], without=without, jobs=1)
                report(f"{task}, without {' and '.join(without) or 'nothing'}", _summary(scores))


def errors() -> None:
    """Gives a cause to each two adjacent words of a reference that the output lacks."""
    for task in FORWARD:
        with imported(task) as store:
            store.train()
            sources, references = (list(read_treebank(file)) for file in task.files("dev"))
            decoder = store._translators.get().decoder
            forests = (
                p for batch in in_batches(sources) for p in decoder.prepare(batch, SearchSettings())
            )
            causes: Counter[str] = Counter()
            for forest, result, reference in zip(
                forests, store.translate(sources), references, strict=True
            ):
                symbols = (
                    symbol for hyperedge in forest.graph.hyperedges for symbol in hyperedge.symbols
                )
                offered = {symbol.word.lemma.lower() for symbol in symbols if symbol.word}
                causes.update(_causes(result.structure, reference, offered))
            for cause, count in causes.most_common():
                report(f"{task}: {cause}", f"{100 * count / causes.total():.0f}%")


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
    numbers = ((name, value) for name, value in scores._asdict().items() if type(value) is float)
    return "  ".join(f"{name} {value:.2f}" for name, value in numbers)


def main() -> None:
    speed()
    quality()


if __name__ == "__main__":
    parts = {"all": main, "quality": quality, "ablation": ablation, "errors": errors}
    parts[sys.argv[1] if len(sys.argv) > 1 else "all"]()
