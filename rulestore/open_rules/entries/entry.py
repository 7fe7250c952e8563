"""What `lookup` gives: a word's translations and rules, counted from the pairs that have it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.drawing.notebooks import entry_html
from rulestore.open_rules.entries.background import Background
from rulestore.open_rules.entries.choosing import choose_rules
from rulestore.open_rules.entries.coding import Sides
from rulestore.open_rules.entries.counting import Word, count_pairs, one_word
from rulestore.open_rules.entries.examples import examples
from rulestore.open_rules.notation import serialize_open_rule
from rulestore.open_rules.requests import request_of
from rulestore.open_rules.rules import TransferRule
from rulestore.runtime.reporting import log
from rulestore.store import Reader
from rulestore.structures import MAX_NODES

_RULE_SCHEMA = pl.Schema(
    {
        "lhs": pl.String,
        "rhs": pl.String,
        "pairs": pl.Int64,
        "source_pairs": pl.Int64,
        "precision": pl.Float64,
        "request": pl.String,
    }
)
_TRANSLATION_SCHEMA = pl.Schema({"translation": pl.String, "count": pl.Int64, "pairs": pl.Int64})


class Entry(NamedTuple):
    #: The one that was asked for, or else that of the word form that was.
    lemma: str
    translations: pl.DataFrame
    rules: pl.DataFrame

    def _repr_html_(self) -> str:
        return entry_html(*self)


def look_up(
    store: Reader, background: Background, text: str, pos: str | None, limit: int | None
) -> Entry:
    lemma, sides, word = text, *_word(store, background, text, pos)
    if word is None and (found := _lemma_of_form(store, background, text, pos)):
        log.info("%r is no lemma here. It is a form of %s.", text, ", ".join(map(repr, found)))
        lemma, sides, word = found[0], *_word(store, background, found[0], pos)
    texts = background.symbols.texts
    groups = word.translations() if word else {}
    rows = [
        (texts[each] if each else None, len(at), count_pairs(at)) for each, at in groups.items()
    ]
    shares = (
        pl.DataFrame(rows, _TRANSLATION_SCHEMA, orient="row")
        .sort("count", descending=True, maintain_order=True)
        .with_columns(share=pl.col("count") / pl.sum("count"))
    )
    chosen = choose_rules(word, background, pos)[:limit] if word else []
    counted = [(each.rule, each.pairs, each.source_pairs) for each in chosen]
    total = sum(map(len, groups.values()))
    pairs = [(each.rule, {place // MAX_NODES for place in each.places}) for each in chosen]
    rules = rule_frame(counted).with_columns(
        pl.Series("translation", [texts[each.translation] or None for each in chosen], pl.String),
        pl.Series("share", [len(groups[each.translation]) / total for each in chosen], pl.Float64),
        *examples(sides, pairs),
    )
    return Entry(lemma, shares, rules)


def rule_frame(counted: Sequence[tuple[TransferRule, int, int]]) -> pl.DataFrame:
    """From each rule with its pairs and its source pairs."""
    rows = [
        (*serialize_open_rule(rule), pairs, sources, pairs / max(sources, 1), str(request_of(rule)))
        for rule, pairs, sources in counted
    ]
    return pl.DataFrame(rows, _RULE_SCHEMA, orient="row")


def _word(
    store: Reader, background: Background, lemma: str, pos: str | None
) -> tuple[Sides, Word | None]:
    symbols = background.symbols
    is_wanted = symbols.lemma_of_word == (symbols.code(lemma) or -1)
    if pos is not None:
        is_wanted &= symbols.pos_of_word == (symbols.code(pos) or -1)
    sides = background.pairs_with(store, np.flatnonzero(is_wanted))
    is_word = is_wanted[sides[0].word]
    if not is_word.any():
        return sides, None
    return sides, one_word(store, background.atoms(sides, np.flatnonzero(is_word)))


def _lemma_of_form(store: Reader, background: Background, text: str, pos: str | None) -> list[str]:
    """Commonest first, but a form that is written just so comes before one in another case."""
    query = f"""
        SELECT lemma FROM {background.source_table} JOIN words USING (word_id)
        WHERE lower($text) IN (lower(form), lower(lemma)) AND coalesce(pos = $pos, $pos IS NULL)
        GROUP BY lemma ORDER BY bool_or(form IS NOT DISTINCT FROM $text) DESC, count(*) DESC, lemma
    """
    return [lemma for (lemma,) in store.rows(query, {"text": text, "pos": pos})]
