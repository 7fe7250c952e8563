"""Reading speed and memory for each format: `python -m benchmarks.formats`."""

from __future__ import annotations

import gzip
import logging
import random
import sys
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from benchmarks import harness
from rulestore.formats import open_side, read_treebanks, write_structures

_READ_PAIRS = """
import sys, time
from rulestore.formats import read_pairs
start = time.perf_counter()
pairs = sum(map(len, read_pairs(*sys.argv[1:])))
print(pairs, time.perf_counter() - start)
"""
_CONVERTED = 5_000
_COPIES = 10


def main() -> None:
    logging.getLogger("rulestore").setLevel(logging.ERROR)
    harness.baseline()
    source, target, links = harness.multi30k()
    _report_pairs("CoNLL-U", source, target, links)
    with harness.scratch() as folder:
        run = harness.median_run(
            lambda: harness.rulestore(
                "import", _fresh(folder / "store.duckdb"), source, target, "--links", links
            )
        )
        harness.report_time("CoNLL-U, the whole import", run.seconds, run.peak_mb)
        saved = [_as_windows_saves(path, folder) for path in (source, target, links)]
        _report_pairs("CoNLL-U in UTF-16 with CRLF, gzipped", *saved)
        _report_copies(source, target, links, folder)
        for format in ("xle", "dsynts"):
            path = folder / format
            structures = islice(next(read_treebanks(source)), _CONVERTED)
            _write(path, write_structures(structures, format))
            _report_side(f"German sentences written as {format}", [path])
    real = [harness.corpus_folder("xle") / name for name in ("mrs-nb", "mrs-ka")]
    _report_side("packed XLE parses, mrs-nb and mrs-ka", real)


def _report_pairs(what: str, *paths: Path, times: int = 3) -> None:
    run = harness.median_run(
        lambda: harness.run_process(sys.executable, "-c", _READ_PAIRS, *paths), times
    )
    pairs, seconds = run.output.split()
    harness.report_time(f"{what}: {int(pairs):,} pairs", float(seconds), run.peak_mb)


def _report_copies(source: Path, target: Path, links: Path, folder: Path) -> None:
    """Memory should not grow with the corpus, even where the target is in another order."""
    copies = [folder / name for name in ("source", "target", "links", "shuffled")]
    texts = [path.read_text("utf-8") for path in (source, target, links)]
    sentences = texts[1].strip().split("\n\n")
    texts.append("\n\n".join(random.Random(0).sample(sentences, len(sentences))) + "\n\n")
    for copy, text in zip(copies, texts, strict=True):
        _write(copy, (text.replace("sent_id = ", f"sent_id = {n}-") for n in range(_COPIES)))
    _report_pairs("CoNLL-U, ten copies", *copies[:3], times=1)
    _report_pairs("CoNLL-U, ten copies, target shuffled", copies[0], copies[3], copies[2], times=1)


def _report_side(what: str, sides: list[Path]) -> None:
    def count() -> int:
        batches = (batch for side in sides for batch in open_side(side).with_failures())
        return sum(int((batch.sizes > 0).sum()) for batch in batches)

    files = [file for side in sides for file in (side.iterdir() if side.is_dir() else [side])]
    megabytes = sum(file.stat().st_size for file in files) / 1e6
    structures, seconds = count(), harness.median_seconds(count, 3)
    harness.report_time(f"{structures:,} {what}", seconds)
    harness.report("", f"{megabytes / seconds:8.1f} MB/s, {structures / seconds:,.0f} structures/s")


def _as_windows_saves(path: Path, folder: Path) -> Path:
    copy = folder / f"{path.name}.gz"
    text = path.read_text("utf-8").replace("\n", "\r\n")
    copy.write_bytes(gzip.compress(text.encode("utf-16"), compresslevel=1))
    return copy


def _write(path: Path, chunks: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(chunks)


def _fresh(path: Path) -> Path:
    path.unlink(missing_ok=True)
    return path


if __name__ == "__main__":
    main()
