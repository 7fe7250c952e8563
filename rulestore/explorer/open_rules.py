"""Open rules as a page shows them: with their examples' words marked, and their requests."""

import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from rulestore.explorer.served import served
from rulestore.open_rules.notation import read_open_rule
from rulestore.open_rules.picking import source_request
from rulestore.packing import SIDES
from rulestore.search.concordance import Stretch
from rulestore.store import sentences

_MARK = re.compile(r"\[(?:(X[0-9]+):)?([^\[\]]+|[\[\]])\]")


def shown_rules(rules: pl.DataFrame) -> list[dict[str, Any]]:
    """The rows of `lookup`, with `text`, `source_request` and `example`."""
    pairs = sentences(served().database, rules["packed_rule_id"].to_numpy())
    texts = {row[0]: f"{row[4]} {row[5]}" for row in pairs.iter_rows()}
    shown = rules.to_dicts()
    for rule in shown:
        rule["text"] = f"{rule['lhs']} -> {rule['rhs']}"
        rule["source_request"] = str(source_request(read_open_rule(rule["text"])))
        written = texts[rule["packed_rule_id"]]
        rule["example"] = [list(_stretches(rule[f"{side}_marked"], written)) for side in SIDES]
    return shown


def _stretches(marked: str, written: str) -> Iterator[Stretch]:
    start = 0
    for mark in _MARK.finditer(marked):
        # The sentence may have square brackets of its own.
        if mark[0] not in written:
            yield Stretch(marked[start : mark.start()])
            yield Stretch(mark[2], [f"${mark[1]}"] if mark[1] else [])
            start = mark.end()
    yield Stretch(marked[start:])
