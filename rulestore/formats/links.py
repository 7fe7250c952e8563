"""Links files in the Pharaoh format, with the extras that aligners add."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from rulestore.errors import InputError, UsageError
from rulestore.files import StrPath
from rulestore.formats.text import display_name, read_blocks
from rulestore.structures import LINK_SCHEMA, IntArray, Pairs, Treebank

_NUMBER = r"-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_LINK = (
    r"^(?<source>[0-9]{1,9})(?<mark>[-?pP])(?<target>[0-9]{1,9})"
    rf"(?:[-:/|,=(](?<probability>{_NUMBER})\)?)?$"
)
#: With this many sentence lengths among the linked pairs, some first word should have a link.
_LENGTHS_TO_EXPECT_ZERO = 10


@dataclass(frozen=True)
class LinkOptions:
    #: The number of a sentence's first node. None means 0, unless the links look 1-based.
    base: int | None = None
    #: Whether each link names its target node first.
    swap: bool = False
    encoding: str | None = None


class LinkReader:
    """Reads as many lines at a time as there are pairs, and checks them against the pairs."""

    def __init__(self, path: StrPath, options: LinkOptions) -> None:
        if options.base not in (None, 0, 1):
            raise UsageError(f"--links-base is 0 or 1, not {options.base}")
        self.name = display_name(path)
        #: Lines handed out, and links dropped to make them one to one.
        self.lines_read = self.dropped = 0
        self._options = options
        self._blocks = read_blocks(path, options.encoding)
        self._held = pl.Series("text", [], pl.String)

    def take_lines(self, count: int) -> pl.Series:
        while len(self._held) < count and (block := next(self._blocks, None)) is not None:
            self._held = self._held.append(pl.Series(block.decode().split("\n")[:-1]))
        lines, self._held = self._held[:count], self._held[count:]
        self.lines_read += len(lines)
        return lines

    def count_all_lines(self, expected: int) -> int:
        """Reads to the end. Blank lines after the expected ones do not count."""
        total = self.lines_read
        while len(lines := self.take_lines(100_000)):
            filled = np.flatnonzero((lines.str.strip_chars() != "").to_numpy())
            if len(filled):
                total = self.lines_read - len(lines) + int(filled[-1]) + 1
        return max(total, min(expected, self.lines_read))

    def links(
        self, lines: pl.Series, source: Treebank, target: Treebank
    ) -> tuple[pl.DataFrame, dict[int, InputError]]:
        """The links of the lines taken last, and the error of each pair whose line is invalid."""
        first_line = self.lines_read - len(lines) + 1
        links = parse_links(lines)
        errors = {
            pair: InputError(f"{text[:40]!r} is no link such as 0-1", self.name, first_line + pair)
            for pair, text in _first_of_each_pair(links.filter(pl.col("source").is_null()), "text")
        }
        whole = pl.Series((source.sizes > 0) & (target.sizes > 0)).gather(links["pair"])
        links = links.filter(whole & pl.col("source").is_not_null())
        fit = _Fit(links, source.sizes, target.sizes)
        base, swap = self._options.base or 0, self._options.swap
        outside = fit.outside(base, swap)
        advice, certain = fit.better_reading(base, swap) if first_line == 1 else ("", False)
        for pair, text in _first_of_each_pair(links.filter(pl.Series(outside)), "text"):
            cause = (
                f"the link {text} is out of range: the source has {source.sizes[pair]} nodes "
                f"and the target {target.sizes[pair]}, counted from {base}{advice}"
            )
            errors.setdefault(pair, InputError(cause, self.name, first_line + pair))
            # Skipping pairs would mend nothing where the whole file is numbered another way.
            if certain:
                raise InputError(cause, self.name, first_line + pair)
        if first_line == 1 and self._options.base is None and fit.lacks_zero():
            raise InputError(
                "the links look 1-based, as none names a node 0: give --links-base 1, "
                "or --links-base 0 if they are right as they stand",
                self.name,
                first_line,
            )
        sources, targets = ("target", "source") if swap else ("source", "target")
        links = links.filter(~pl.col("pair").is_in(list(errors))).with_columns(
            source=pl.col(sources) - base, target=pl.col(targets) - base
        )
        return self._one_to_one(links, source, target), errors

    def _one_to_one(self, links: pl.DataFrame, source: Treebank, target: Treebank) -> pl.DataFrame:
        """Best first, keeps each link whose two nodes are both still free."""
        pair = links["pair"].to_numpy()
        left = source.starts[pair] + links["source"].to_numpy()
        right = target.starts[pair] + links["target"].to_numpy()
        keep = (np.bincount(left)[left] == 1) & (np.bincount(right)[right] == 1)
        if not keep.all():
            rivals = (
                links.with_row_index()
                .with_columns(
                    left=left,
                    right=right,
                    depth=source.forest.depth[left] + target.forest.depth[right],
                )
                .filter(pl.Series(~keep))
                .sort("possible", -pl.col("probability"), "depth", "left", "right")
                .unique(["left", "right"], keep="first", maintain_order=True)
            )
            taken_left, taken_right = set(), set()
            for place, one, other in rivals.select("index", "left", "right").iter_rows():
                if one in taken_left or other in taken_right:
                    self.dropped += 1
                else:
                    taken_left.add(one)
                    taken_right.add(other)
                    keep[place] = True
        kept = np.flatnonzero(keep)
        return links.select(LINK_SCHEMA.names())[kept[np.argsort(left[kept], kind="stable")]]


class _Fit:
    """How well links fit their sentences under each way to read the numbers."""

    def __init__(self, links: pl.DataFrame, source_sizes: IntArray, target_sizes: IntArray) -> None:
        self._pair = links["pair"].to_numpy()
        self._ends = links["source"].to_numpy(), links["target"].to_numpy()
        self._sizes = source_sizes[self._pair], target_sizes[self._pair]

    def outside(self, base: int, swap: bool) -> np.typing.NDArray[np.bool_]:
        source, target = self._ends[::-1] if swap else self._ends
        below = np.minimum(source, target) < base
        return np.asarray(
            below | (source - base >= self._sizes[0]) | (target - base >= self._sizes[1])
        )

    def lacks_zero(self) -> bool:
        varied = len(np.unique(self._sizes[0])) >= _LENGTHS_TO_EXPECT_ZERO
        return varied and all(ends.min() == 1 for ends in self._ends)

    def better_reading(self, base: int, swap: bool) -> tuple[str, bool]:
        """Advice on the options under which the links do fit, and whether it is beyond chance."""
        misfits = self._misfits(base, swap)
        if not misfits:
            return "", False
        for new_base, new_swap in [(1 - base, swap), (base, not swap), (1 - base, not swap)]:
            if self._misfits(new_base, new_swap) * 10 >= misfits:
                continue
            looks, options = [], []
            if new_base != base:
                looks.append(f"{new_base}-based")
                options.append(f"give --links-base {new_base}")
            if new_swap != swap:
                looks.append("swapped" if new_swap else "not swapped")
                options.append("give --swap-links" if new_swap else "leave out --swap-links")
            advice = f". The links look {' and '.join(looks)}: {' and '.join(options)}"
            return advice, misfits > 1 or new_base != base
        return "", False

    def _misfits(self, base: int, swap: bool) -> int:
        return len(np.unique(self._pair[self.outside(base, swap)]))


def parse_links(lines: pl.Series) -> pl.DataFrame:
    """A row for each link. `source` is null where the text is no link."""
    items = _items(lines)
    ends = items["text"].str.splitn("-", 2).struct.unnest().cast(pl.Int32, strict=False)
    source, target = ends.get_columns()
    if not (source.has_nulls() or target.has_nulls() or (target < 0).any()):
        return items.with_columns(source=source, target=target, possible=False, probability=1.0)
    # SimAlign puts a sentence number first, and some aligners a space before a probability.
    lines = lines.str.replace(r"^\s*[0-9]+\t", "").str.replace_all(r"\s+", " ")
    lines = lines.str.replace_all(r" (\([-+.0-9eE]+\))", "$1")
    lines = lines.str.replace_all(r" ([0-9]*\.[0-9]+(?:[eE][-+]?[0-9]+)?|[01]( |$))", ":$1")
    items = _items(lines)
    return items.hstack(items["text"].str.extract_groups(_LINK).struct.unnest()).with_columns(
        pl.col("source", "target").cast(pl.Int32),
        pl.col("probability").cast(pl.Float64, strict=False).fill_null(1.0),
        possible=pl.col("mark") != "-",
    )


def _items(lines: pl.Series) -> pl.DataFrame:
    frame = pl.DataFrame(
        {"pair": np.arange(len(lines), dtype=np.int32), "text": lines.str.split(" ")}
    )
    return frame.explode("text").filter(pl.col("text") != "")


def _first_of_each_pair(links: pl.DataFrame, column: str) -> list[tuple[int, str]]:
    firsts = links.unique("pair", keep="first", maintain_order=True)
    return list(zip(firsts["pair"], firsts[column], strict=True))


def write_links(pairs: Pairs) -> Iterator[str]:
    """A line for each pair, with its line end."""
    spelled = pairs.links.group_by("pair").agg(pl.format("{}-{}", "source", "target").str.join(" "))
    lines = dict(spelled.iter_rows())
    return (lines.get(pair, "") + "\n" for pair in range(len(pairs)))
