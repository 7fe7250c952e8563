"""Open rules, and a word's entry, for a terminal."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from rulestore.drawing.answers import percent, sentence_lines
from rulestore.runtime.plain_text import printable
from rulestore.runtime.reporting import counted

#: Translations with no rule are named up to this many.
_MOST_OTHERS = 8


def entry_lines(
    lemma: str, translations: pl.DataFrame, rules: pl.DataFrame, width: int
) -> Iterator[str]:
    total = translations["count"].sum()
    yield printable(f"{lemma}: {counted(int(total), 'occurrence')}")
    others = []
    for translation, count, _, share in translations.iter_rows():
        name = printable(translation or "no counterpart")
        own = (
            rules.filter(pl.col("translation").eq_missing(translation)) if count > 1 else rules[:0]
        )
        if own.is_empty():
            others.append(f"{name} {percent(share)}")
            continue
        yield f"\n{name}  {percent(share)}"
        for rule in own.iter_rows(named=True):
            yield from (f"  {line}" for line in _one_rule(rule, width - 2))
    if others:
        more = [f"and {len(others) - _MOST_OTHERS:,} more"] * (len(others) > _MOST_OTHERS)
        yield "\n" + "Also: " * bool(rules.height) + ", ".join(others[:_MOST_OTHERS] + more)


def rule_lines(rules: pl.DataFrame, width: int) -> Iterator[str]:
    for number, rule in enumerate(rules.iter_rows(named=True)):
        yield from [""] * (number > 0)
        yield from _one_rule(rule, width)


def _one_rule(rule: dict[str, Any], width: int) -> Iterator[str]:
    counts = f"{rule['pairs']:,} of {rule['source_pairs']:,} pairs, {percent(rule['precision'])}"
    yield printable(f"{rule['lhs']} -> {rule['rhs']}    {counts}")
    source, *rest = sentence_lines(rule, width - 2)
    together = "  ".join([source, *rest])
    yield from (
        f"  {line}"
        for line in ([together] if len(together) < min(width - 2, 100) else [source, *rest])
    )
    yield printable(f"    {rule['request']}")
