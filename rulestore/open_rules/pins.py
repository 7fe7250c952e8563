"""Pins and bans: the open rules that a user tells the decoder to obey, or never to use."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
import polars as pl

from rulestore.formats import read_lines
from rulestore.formats.text import display_name
from rulestore.formats.word_lists import parse_dictionary
from rulestore.open_rules.entries.coding import Symbols
from rulestore.open_rules.entries.rows import about_first_word, rule_rows
from rulestore.open_rules.entries.rule_counts import pair_ids
from rulestore.open_rules.entries.tallies import sides_of, tally
from rulestore.open_rules.notation import parse_open_rules, read_open_rule, serialize_open_rule
from rulestore.open_rules.rules import NO_PARTNER, Mention, OpenPattern, TransferRule
from rulestore.runtime.errors import LimitError, StoreError
from rulestore.runtime.files import StrPath
from rulestore.runtime.reporting import log
from rulestore.store import Database, Reader, list_corpora
from rulestore.structures import TOP

Origin = Literal["pinned", "banned"]

MAX_PINS = 200_000
_MOST_WARNINGS = 20
_PINS = "FROM open_rules WHERE origin <> 'induced' ORDER BY open_rule_id"
_SHOWN = ["open_rule_id", "origin", "lhs", "rhs", "pairs", "source_pairs"]
_SOURCE_WORDS = """
    SELECT lemma, form, pos, bundle_id, count(*) AS count
    FROM source_nodes JOIN words USING (word_id) GROUP BY ALL ORDER BY count DESC, lemma, form
"""


def pin(database: Database, path: StrPath, origin: Origin, encoding: str | None) -> pl.DataFrame:
    """A row for each rule of the file, with any `problem`. One that has no id was not stored."""
    from rulestore.store.open_rules import change_rows

    known, held = _SourceSide(database), database.frame(_PINS)
    rules = _read(path, encoding, known)
    texts = [_text(rule) for rule in rules]
    others = {_rule(database, row): row for row in held.iter_rows(named=True)}
    identities = {rule.identity() for rule in rules}
    gone = [row["open_rule_id"] for rule, row in others.items() if rule.identity() in identities]
    clashes = _Clashes(
        {rule: row for rule, row in others.items() if row["open_rule_id"] not in gone}
    )
    problems, kept = [], []
    for rule in rules:
        clash, is_kept = clashes.add(rule, origin)
        problems.append(
            "; ".join(filter(None, [next(known.lacks(rule.source), None), clash])) or None
        )
        kept += [rule] * is_kept

    rows, describe = rule_rows([about_first_word(rule, 0, 0) for rule in kept])
    rows = _counted(database, rows, kept).with_columns(
        open_rule_id=pl.lit(None, pl.Int32), origin=pl.lit(origin), listed=False
    )
    with database.writing() as writer:
        change_rows(writer, pl.Series(gone, dtype=pl.Int32), rows, describe)
    warned = [
        f"{text}: {problem}" for text, problem in zip(texts, problems, strict=True) if problem
    ]
    for message in warned[:_MOST_WARNINGS]:
        log.warning("%s: %s", display_name(path), message)
    if len(warned) > _MOST_WARNINGS:
        log.warning(
            "%s: and %s more problems", display_name(path), f"{len(warned) - _MOST_WARNINGS:,}"
        )
    asked = pl.DataFrame(list(map(serialize_open_rule, rules)), ["lhs", "rhs"], orient="row")
    asked = asked.with_columns(pl.Series("problem", problems, pl.String))
    return asked.join(list_pins(database), ["lhs", "rhs"], "left", maintain_order="left").select(
        *_SHOWN, "problem"
    )


def list_pins(store: Reader) -> pl.DataFrame:
    return counted_again(store, store.frame(_PINS)).select(_SHOWN)


def unpin(database: Database, ids: Sequence[int] | None) -> int:
    """Removes those with these ids, or all. Returns how many."""
    from rulestore.store.open_rules import change_rows

    held = database.frame(_PINS)
    for number in set(ids or ()).difference(held["open_rule_id"]):
        raise StoreError(f"{database.path} has no pin or ban {number}; `rulestore pins` lists them")
    gone = held["open_rule_id"] if ids is None else pl.Series(sorted(set(ids)), dtype=pl.Int32)
    with database.writing() as writer:
        change_rows(writer, gone, held.clear(), rule_rows([])[1])
    return len(gone)


def pin_file(store: Reader, origin: Origin) -> Iterator[str]:
    """What `pin` reads back."""
    rows = store.frame(_PINS).filter(origin=origin)
    if rows.is_empty():
        raise StoreError(f"{store.path} has no {origin} rules")
    return (f"{lhs} -> {rhs}\n" for lhs, rhs in rows["lhs", "rhs"].iter_rows())


def counted_again(store: Reader, rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of `open_rules`, the stale ones with the counts that they have now."""
    if (stale := rows.filter("stale")).is_empty():
        return rows
    fresh = _counted(store, stale, [_rule(store, row) for row in stale.iter_rows(named=True)])
    return pl.concat([rows.filter(~pl.col("stale")), fresh], how="vertical_relaxed").sort(
        "open_rule_id"
    )


def _counted(store: Reader, rows: pl.DataFrame, rules: Sequence[TransferRule]) -> pl.DataFrame:
    """In the corpora that the decoder follows, or in all."""
    names = store.value("SELECT names FROM followed_corpora")
    ids = pair_ids(store)
    if names:
        ids = np.concatenate([np.array(each.pairs) for each in list_corpora(store, names)])
    is_plain = [
        rule == _word_rule(*row)
        for rule, row in zip(rules, rows["source_lemma", "target_lemma"].iter_rows(), strict=True)
    ]
    counts = tally(
        rows.with_columns(pl.Series("is_plain", is_plain, pl.Boolean)),
        lambda some: [rules[each] for each in some["index"]],
        sides_of(store, Symbols(store), ids),
    )
    example = pl.Series(counts[:, 2]).replace(0, None)
    return rows.with_columns(
        pairs=counts[:, 0], source_pairs=counts[:, 1], example=example, stale=False
    )


def _read(path: StrPath, encoding: str | None, known: "_SourceSide") -> list[TransferRule]:
    """A word list gives each word's best translation first."""
    lines, name = list(read_lines(path, encoding)), display_name(path)
    if len(lines) > MAX_PINS:
        raise LimitError(f"{name} has {len(lines):,} lines, and at most {MAX_PINS:,} can be pinned")
    if any("->" in line for line in lines if not line.lstrip().startswith("#")):
        return parse_open_rules(lines, name)
    entries = parse_dictionary(lines, name).with_row_index()
    entries = entries.sort(pl.min("index").over("source"), -pl.col("weight"), maintain_order=True)
    rules = (
        _word_rule(known.spelling(one), other)
        for one, other in entries["source", "target"].iter_rows()
    )
    return list(dict.fromkeys(rules))


def _word_rule(source: str | None, target: str | None) -> TransferRule:
    one, other = (
        OpenPattern((TOP,), ("",), (Mention(lemma),)) for lemma in (source or "", target or "")
    )
    return TransferRule(one, other, (0,))


def _rule(store: Reader, row: dict[str, object]) -> TransferRule:
    return read_open_rule(
        f"{row['lhs']} -> {row['rhs']}", f"{store.path}: open rule {row['open_rule_id']}"
    )


def _text(rule: TransferRule) -> str:
    return " -> ".join(serialize_open_rule(rule))


class _SourceSide:
    """What the store's source trees have."""

    def __init__(self, store: Reader) -> None:
        words = store.frame(_SOURCE_WORDS)
        self._lemmas, self._tags = set(words["lemma"]), set(words["pos"])
        rarest_first = words.reverse()
        self._by_case = {each.lower(): each for each in rarest_first["lemma"]}
        self._by_form = {
            (form or "").lower(): lemma for lemma, form in rarest_first["lemma", "form"].iter_rows()
        }
        features = store.frame("FROM bundle_features").join(words, "bundle_id", "semi")
        self._features = set(features["attribute", "value"].iter_rows())
        query = "SELECT DISTINCT relation FROM source_nodes JOIN relations USING (relation_id)"
        self._relations = set(store.frame(query).to_series())

    def spelling(self, word: str) -> str:
        """A word list is read in any letter case."""
        return word if word in self._lemmas else self._by_case.get(word.lower(), word)

    def lacks(self, pattern: OpenPattern) -> Iterator[str]:
        never = "it can never match, since no source word has"
        for relation in pattern.relations[1:]:
            if relation not in self._relations:
                yield f"{never} the relation {relation!r}"
        for _, pos, features in pattern.mentions:
            if pos is not None and pos not in self._tags:
                yield f"{never} the part of speech {pos!r}"
            yield from (f"{never} {n}={v}" for n, v in features if (n, v) not in self._features)
        for lemma, _, _ in pattern.mentions:
            if lemma is None or lemma in self._lemmas:
                continue
            if near := self._by_case.get(lemma.lower()) or self._by_form.get(lemma.lower()):
                yield f"it may never match, since the store has {lemma!r} under the lemma {near!r}"
            elif " " in lemma:
                yield f"it may never match, since {lemma!r} is no lemma; write words as a rule"
            else:
                yield f"it may never match, since no pair has the lemma {lemma!r}"


class _Clashes:
    """Two pins clash if they ask different things of one word, and neither is more specific."""

    def __init__(self, held: dict[TransferRule, dict[str, object]]) -> None:
        self._by_word: dict[object, list[tuple[TransferRule, object, bool]]] = defaultdict(list)
        for rule, row in held.items():
            for word in _outcomes(rule):
                self._by_word[word].append((rule, row["origin"], False))

    def add(self, rule: TransferRule, origin: Origin) -> tuple[str | None, bool]:
        """What it clashes with, and whether it is to be stored all the same."""
        problem = None
        for word, outcome in _outcomes(rule).items():
            for other, kind, is_new in self._by_word[word]:
                is_same = _outcomes(other)[word] == outcome
                if origin != kind and is_same:
                    ban = rule if origin == "banned" else other
                    if ban.source.specificity <= 1 or rule.source == other.source:
                        problem = f"it clashes with the {kind} {_text(other)}; the pin applies"
                elif (
                    origin == kind == "pinned"
                    and not is_same
                    and rule.precedence[0] == other.precedence[0]
                ):
                    if is_new and rule.source == other.source:
                        return f"it clashes with {_text(other)}, and is left out", False
                    problem = f"it clashes with {_text(other)}; where both match, the newer applies"
        for word in _outcomes(rule):
            self._by_word[word].append((rule, origin, True))
        return problem, True


def _outcomes(rule: TransferRule) -> dict[object, object]:
    """What becomes of its source side, and of each word that it spells and pairs."""
    pairs = [
        (rule.source.mentions[n].lemma, each.lemma)
        for n, each in zip(rule.partners, rule.target.mentions, strict=True)
        if n != NO_PARTNER
    ]
    return {rule.source: rule.identity(), **{one: other for one, other in pairs if one and other}}
