"""Grows the Multi30k training set to any size. Its output is synthetic, and good only for timing.

The trees and links repeat. In each further copy the rarest lemmas are new ones, and the rare ones
are new in every third, so the vocabulary keeps growing, faster than that of real text does.

    python -m benchmarks.synthetic PAIRS FOLDER
"""

from __future__ import annotations

import sys
from pathlib import Path

import polars as pl

from benchmarks import harness

_RAREST, _RARE = 2, 20


def grow(pairs: int, folder: Path) -> tuple[Path, Path, Path]:
    """Writes the two sides and the links, and returns their paths."""
    source, target, links = harness.multi30k()
    lines = links.read_text(encoding="utf-8").splitlines(keepends=True)
    sizes = [min(len(lines), pairs - done) for done in range(0, pairs, len(lines))]
    paths = folder / "source.conllu", folder / "target.conllu", folder / "synthetic.links"
    _grow_side(source, paths[0], sizes)
    _grow_side(target, paths[1], sizes)
    with paths[2].open("w", encoding="utf-8") as file:
        for size in sizes:
            file.writelines(lines[:size])
    return paths


def _grow_side(original: Path, path: Path, sizes: list[int]) -> None:
    line, column = pl.col("line"), pl.col("line").str.splitn("\t", 4).struct
    rows = pl.DataFrame({"line": original.read_text(encoding="utf-8").splitlines()}).with_columns(
        sentence=line.eq("").shift(fill_value=False).cum_sum(),
        number=column[0],
        form=column[1],
        lemma=column[2],
        rest=column[3],
    )
    rows = rows.with_columns(frequency=pl.len().over("lemma"))
    with path.open("wb") as file:
        for copy, size in enumerate(sizes):
            suffix = (
                pl.when(pl.col("frequency") <= _RAREST)
                .then(pl.lit(_letters(copy)))
                .when(pl.col("frequency") <= _RARE)
                .then(pl.lit(_letters(copy // 3)))
                .otherwise(pl.lit(""))
            )
            word = pl.concat_str(
                "number", pl.col("form") + suffix, pl.col("lemma") + suffix, "rest", separator="\t"
            )
            comment = line.str.replace("^# sent_id = ", f"# sent_id = {copy}-")
            rows.filter(pl.col("sentence") < size).select(pl.coalesce(word, comment)).write_csv(
                file, include_header=False, quote_style="never"
            )


def _letters(number: int) -> str:
    return "q" + str(number).translate(str.maketrans("0123456789", "abcdefghij")) if number else ""


if __name__ == "__main__":
    Path(sys.argv[2]).mkdir(parents=True, exist_ok=True)
    print(*grow(int(sys.argv[1]), Path(sys.argv[2])), sep="\n")
