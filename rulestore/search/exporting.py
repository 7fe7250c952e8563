"""Writes matches as CSV, or as a folder that also has their pairs, ready to import."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from rulestore.formats import write_links
from rulestore.formats.comments import SentenceIds
from rulestore.formats.conllu.writer import write
from rulestore.formats.tables import csv_text
from rulestore.packing import SIDES
from rulestore.runtime.errors import UsageError
from rulestore.runtime.files import guard_output, whole_output, write_text
from rulestore.search.running import Search
from rulestore.store import Reader, read_packed, subset

_MATCHES, _LINKS = "matches.csv", "source-target.links"
_FILES = {_MATCHES, _LINKS, *(f"{side}.conllu" for side in SIDES)}
_PAIRS_PER_BATCH = 2_000


def write_matches(search: Search, out: Path, limit: int | None, overwrite: bool) -> pl.DataFrame:
    inputs = [search.store.path]
    guard_output(out, overwrite, inputs)
    is_csv = ".csv" in (suffix.lower() for suffix in out.suffixes[-2:]) or str(out) == "-"
    if (
        not is_csv
        and out.exists()
        and not (out.is_dir() and {f.name for f in out.iterdir()} <= _FILES)
    ):
        raise UsageError(f"{out} is not a folder of matches, so it is not replaced; name a new one")
    matches = search.matches(limit)
    lines = csv_text(matches.columns, matches.iter_rows())
    if is_csv:
        write_text(out, lines, overwrite, inputs)
        return matches
    with whole_output(out, overwrite=overwrite, inputs=inputs) as folder:
        folder.mkdir()
        linked = subset(search.store, (), search.scope.min_confidence)
        _write_pairs(linked, matches, search.scope.reverse, folder)
        with (folder / _MATCHES).open("w", encoding="utf-8", newline="\n") as file:
            file.writelines(lines)
    return matches


def _write_pairs(store: Reader, matches: pl.DataFrame, reverse: bool, folder: Path) -> None:
    listed = matches.unique("packed_rule_id", maintain_order=True)
    # The two files must pair again by their ids. Where theirs would not, the store's stand in.
    ids = listed["source_id"]
    if ids.has_nulls() or not ids.is_unique().all() or not ids.equals(listed["target_id"]):
        ids = listed["packed_rule_id"].cast(pl.String)
    with (
        (folder / "source.conllu").open("w", encoding="utf-8", newline="\n") as source,
        (folder / "target.conllu").open("w", encoding="utf-8", newline="\n") as target,
        (folder / _LINKS).open("w", encoding="utf-8", newline="\n") as links,
    ):
        taken = SentenceIds(), SentenceIds()
        for start in range(0, listed.height, _PAIRS_PER_BATCH):
            some = slice(start, start + _PAIRS_PER_BATCH)
            pairs = read_packed(store, listed["packed_rule_id"][some].to_numpy()).pairs
            pairs = pairs.swapped() if reverse else pairs
            links.writelines(write_links(pairs))
            for file, side, own in zip(
                (source, target), (pairs.source, pairs.target), taken, strict=True
            ):
                named = replace(side, sentences=side.sentences.with_columns(id=ids[some]))
                file.writelines(write(structure, 0, ids=own) for structure in named)
