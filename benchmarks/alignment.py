"""The aligners beside eflomal: link F1 against people's links, and time and memory."""

from __future__ import annotations

import sys
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import harness
from rulestore.alignment import METHODS, Knowledge, align
from rulestore.formats import read_lines, read_treebank
from rulestore.formats.links import parse_links
from rulestore.formats.links.unlinked import read_unlinked
from rulestore.metrics import link_matches, strict_link_matches
from rulestore.structures import IntArray, Pairs, Treebank

_LANGUAGES = "fr", "ko", "ja"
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


def _with_gold(language: str) -> tuple[list[Path], Pairs, pl.DataFrame]:
    """The two files, the pairs with people's links, and the nodes that they left unlinked."""
    names = "all.en.conllu", f"all.{language}.conllu", "gold.links", "gold.unlinked"
    *sides, gold, unlinked = (harness.plain(f"pud-en-{language}", name) for name in names)
    source, target = map(read_treebank, sides)
    pairs = Pairs(source, target, parse_links(pl.Series(read_lines(gold))))
    return sides, pairs, read_unlinked(unlinked, None, 0, len(pairs))


def _scores(*frames: pl.DataFrame, only: pl.Expr | bool = True) -> str:
    links, gold, unlinked = (frame.filter(only) for frame in frames)
    plain, strict = link_matches(links, gold), strict_link_matches(links, gold, unlinked)
    return (
        f"strict F1 {strict.f1:.1f} (P {strict.precision:.1f}), "
        f"F1 {plain.f1:.1f} (P {plain.precision:.1f}), R {plain.recall:.1f}"
    )


def _partners(pairs: Pairs, **source: str) -> tuple[pl.DataFrame, int]:
    """The target nodes of the source nodes with these values, and the number of those."""
    rows = pairs.source.nodes.with_row_index().filter(**source)["index"]
    return pairs.target.nodes[pairs.link_rows[1][np.isin(pairs.link_rows[0], rows)]], len(rows)


def quality() -> None:
    for language in _LANGUAGES:
        sides, pairs, unlinked = _with_gold(language)
        for method in METHODS:
            found, name = align(pairs, method), f"en-{language}, {method}"
            frames = found.links, pairs.links, unlinked
            harness.report(name, _scores(*frames))
            fifths = np.array_split(found.links["confidence"].arg_sort(), 5)
            scored = (strict_link_matches(found.links[part], *frames[1:]) for part in fifths)
            harness.report("  by confidence", " ".join(f"{s.precision:.1f}" for s in scored))
            means = (np.mean(found.links["confidence"].to_numpy()[part]) for part in fifths)
            harness.report("  mean confidence", " ".join(f"{mean:.2f}" for mean in means))
            if method == "combined":
                for rest, half in enumerate(("even", "odd")):
                    harness.report(f"  {half}", _scores(*frames, only=pl.col("pair") % 2 == rest))
                partners, uses = _partners(found, lemma="the")
                fitting = partners["pos"].is_in(["DET", "PRON"]).sum()
                shares = f"{fitting / uses:.1%}, {(len(partners) - fitting) / uses:.1%}"
                harness.report("  the: to a determiner or pronoun, to another word", shares)
        peer = parse_links(eflomal(*sides)[1]["links"])
        harness.report(f"en-{language}, eflomal", _scores(peer, pairs.links, unlinked))
    english = read_treebank(harness.plain("pud-de-en", "all.en.conllu"))
    finnish = read_treebank(harness.plain("pud-more", "all.fi.conllu"))
    found = align(Pairs(english, finnish, pairs.links.clear()))
    partners, uses = _partners(found, lemma="have", pos="VERB")
    copulas = (partners["lemma"] == "olla").sum()
    harness.report("en-fi, main verb have", f"{len(partners)} of {uses} linked, {copulas} to olla")


def hard_cases() -> None:
    """The default method on tiny corpora, with and without known links, and with no tags."""
    for language in _LANGUAGES:
        _, pairs, unlinked = _with_gold(language)
        few, rest = pairs.take(np.arange(_FEW)), pairs.take(np.arange(_FEW, len(pairs)))
        for size, known in product((1, _FEW), (None, Knowledge.of(align(rest)))):
            found = Pairs.concat([align(part, known=known) for part in few.batches(size)])
            name = f"en-{language}, {size} at a time, {'the rest known' if known else 'alone'}"
            harness.report(name, _scores(found.links, few.links, unlinked))
        bare = align(Pairs(_untagged(pairs.source, "a"), _untagged(pairs.target, "b"), pairs.links))
        harness.report(f"en-{language}, no shared tags", _scores(bare.links, pairs.links, unlinked))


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
