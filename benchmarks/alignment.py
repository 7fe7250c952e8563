"""The aligners beside eflomal: link F1 against people's links, and time and memory."""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import harness
from rulestore import align, score_links
from rulestore.alignment import METHODS, Knowledge
from rulestore.alignment import align as align_pairs
from rulestore.formats import read_lines, read_treebank
from rulestore.formats.links import parse_links
from rulestore.metrics import link_matches
from rulestore.structures import IntArray, Pairs, Treebank

_FEW = 100
_RUN_EFLOMAL = """
import sys, eflomal
source, target, forward, reverse = sys.argv[1:]
eflomal.Aligner().align(open(source), open(target), forward, reverse)
"""


def eflomal(source: Path, target: Path) -> tuple[harness.Run, pl.DataFrame]:
    """Both directions over depth-first lemmas, intersected. Reading the trees is not timed."""
    with harness.scratch() as folder:
        files = [folder / name for name in ("source", "target", "forward", "reverse")]
        orders = _write_lemmas(source, files[0]), _write_lemmas(target, files[1])
        run = harness.run_process(sys.executable, "-c", _RUN_EFLOMAL, *files)
        forward, reverse = (file.read_text().splitlines() for file in files[2:])
    lines = []
    for one, other, left, right in zip(forward, reverse, *orders, strict=True):
        agreed = (link.split("-") for link in set(one.split()) & set(other.split()))
        lines.append(" ".join(f"{left[int(i)]}-{right[int(j)]}" for i, j in agreed))
    return run, pl.DataFrame({"links": lines})


def _write_lemmas(side: Path, path: Path) -> list[IntArray]:
    orders = []
    with path.open("w", encoding="utf-8") as file:
        for structure in read_treebank(side):
            orders.append(np.array(structure.preorder()))
            lemmas = (structure.nodes[node].lemma for node in orders[-1])
            print(*("_".join(lemma.lower().split()) for lemma in lemmas), file=file)
    return orders


def quality() -> None:
    for language in ("fr", "ko"):
        corpus = f"pud-en-{language}"
        source, target = (harness.plain(corpus, f"all.{code}.conllu") for code in ("en", language))
        found: dict[str, pl.DataFrame] = {
            method: align(source, target, method=method) for method in METHODS
        }
        for name, links in {**found, "eflomal": eflomal(source, target)[1]}.items():
            scores = score_links(links, harness.plain(corpus, "gold.links"))
            figure = f"F1 {scores.f1:.1f} (P {scores.precision:.1f}, R {scores.recall:.1f})"
            harness.report(f"{corpus}, {name}", figure)


def hard_cases() -> None:
    """The default method on tiny corpora, with and without known links, and with no tags."""
    for language in ("fr", "ko"):
        corpus = f"pud-en-{language}"
        sides = (read_treebank(harness.plain(corpus, f"all.{c}.conllu")) for c in ("en", language))
        gold = parse_links(pl.Series(read_lines(harness.plain(corpus, "gold.links"))))
        pairs = Pairs(next(sides), next(sides), gold)
        few, rest = pairs.take(np.arange(_FEW)), pairs.take(np.arange(_FEW, len(pairs)))
        known = Knowledge.of(align_pairs(rest))
        for size in (1, _FEW):
            alone, helped = (
                Pairs.concat([align_pairs(part, known=given) for part in few.batches(size)])
                for given in (None, known)
            )
            figure = f"F1 {_f1(alone, few):.1f} alone, {_f1(helped, few):.1f} with the rest known"
            harness.report(f"{corpus}, {size} at a time", figure)
        bare = Pairs(_untagged(pairs.source, "a"), _untagged(pairs.target, "b"), gold)
        harness.report(f"{corpus}, no shared tags", f"F1 {_f1(align_pairs(bare), pairs):.1f}")


def _f1(found: Pairs, gold: Pairs) -> float:
    return link_matches(found.links, gold.links).f1


def _untagged(side: Treebank, prefix: str) -> Treebank:
    nodes = side.nodes.with_columns(
        pos=pl.lit(None, pl.String), features=pl.lit(""), relation=prefix + pl.col("relation")
    )
    return Treebank(side.sentences, nodes, side.edges)


def speed() -> None:
    source, target, _ = harness.multi30k()
    peer = harness.median_run(lambda: eflomal(source, target)[0])
    harness.report_time("multi30k-de-en, eflomal", peer.seconds, peer.peak_mb)
    for method in METHODS:
        run = harness.median_run(
            partial(harness.rulestore, "align", source, target, "--method", method)
        )
        harness.report_time(f"multi30k-de-en, {method}", run.seconds, run.peak_mb)
        harness.report("  as a share of eflomal's time", f"{run.seconds / peer.seconds:8.2f}")


def main() -> None:
    harness.baseline()
    quality()
    hard_cases()
    speed()


if __name__ == "__main__":
    main()
