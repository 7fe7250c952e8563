"""Pins and bans: the open rules that a user tells the decoder to obey, or never to use."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Literal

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
from rulestore.store import Database, Reader
from rulestore.store.subsets import subset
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

    known = _SourceSide(database)
    rules, clashes, replaced = _read(path, encoding, known), _Clashes(), []
    identities = {rule.identity() for rule in rules}
    for row in database.frame(_PINS).iter_rows(named=True):
        if (rule := _rule(database, row)).identity() in identities:
            replaced.append(row["open_rule_id"])
        else:
            clashes.hold(rule, row["origin"], is_new=False)
    problems, kept = [], []
    for rule in rules:
        clash, is_kept = clashes.add(rule, origin)
        lack = next(known.lacks(rule.source), None)
        problems.append("; ".join(filter(None, [lack, clash])) or None)
        kept += [rule] * is_kept

    rows, describe = rule_rows([about_first_word(rule, 0, 0) for rule in kept])
    rows = _counted(database, rows, kept).with_columns(
        open_rule_id=pl.lit(None, pl.Int32), origin=pl.lit(origin), listed=False
    )
    with database.writing() as writer:
        change_rows(writer, pl.Series(replaced, dtype=pl.Int32), rows, describe)
    asked = pl.DataFrame(list(map(serialize_open_rule, rules)), ["lhs", "rhs"], orient="row")
    asked = asked.with_columns(pl.Series("problem", problems, pl.String))
    _warn(display_name(path), asked.drop_nulls("problem"))
    return asked.join(list_pins(database), ["lhs", "rhs"], "left", maintain_order="left").select(
        *_SHOWN, "problem"
    )


def _warn(file: str, problems: pl.DataFrame) -> None:
    for row in problems.head(_MOST_WARNINGS).iter_rows():
        log.warning("%s: %s -> %s: %s", file, *row)
    if len(problems) > _MOST_WARNINGS:
        log.warning("%s: and %s more problems", file, f"{len(problems) - _MOST_WARNINGS:,}")


def list_pins(store: Database) -> pl.DataFrame:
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


def counted_again(store: Database, rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of `open_rules`, the stale ones with the counts that they have now."""
    if (stale := rows.filter("stale")).is_empty():
        return rows
    fresh = _counted(store, stale, [_rule(store, row) for row in stale.iter_rows(named=True)])
    return pl.concat([rows.filter(~pl.col("stale")), fresh], how="vertical_relaxed").sort(
        "open_rule_id"
    )


def _counted(store: Database, rows: pl.DataFrame, rules: Sequence[TransferRule]) -> pl.DataFrame:
    """In the corpora that the decoder follows, or in all."""
    ids = pair_ids(subset(store, store.value("SELECT names FROM followed_corpora") or ()))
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
    lines, name = list(islice(read_lines(path, encoding), MAX_PINS + 1)), display_name(path)
    if len(lines) > MAX_PINS:
        raise LimitError(f"{name} has more than {MAX_PINS:,} lines, and no more can be pinned")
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

    def __init__(self) -> None:
        #: By word, and then by origin and outcome: the rules, and whether each is of this file.
        self._held: dict[object, dict[tuple[Origin, object], list[tuple[TransferRule, bool]]]]
        self._held = defaultdict(lambda: defaultdict(list))

    def hold(self, rule: TransferRule, origin: Origin, is_new: bool) -> None:
        for word, outcome in _outcomes(rule).items():
            self._held[word][origin, outcome].append((rule, is_new))

    def add(self, rule: TransferRule, origin: Origin) -> tuple[str | None, bool]:
        """What it clashes with, and whether it is to be stored all the same."""
        problem = None
        for other, kind, is_new in self._rivals(rule, origin):
            if kind != origin:
                ban = rule if origin == "banned" else other
                if ban.source.specificity <= 1 or rule.source == other.source:
                    problem = f"it clashes with the {kind} {_text(other)}; the pin applies"
            elif is_new and rule.source == other.source:
                return f"it clashes with {_text(other)}, and is left out", False
            elif rule.source.specificity == other.source.specificity:
                problem = f"it clashes with {_text(other)}; where both match, the newer applies"
        self.hold(rule, origin, is_new=True)
        return problem, True

    def _rivals(
        self, rule: TransferRule, origin: Origin
    ) -> Iterator[tuple[TransferRule, Origin, bool]]:
        """A pin and a ban are rivals if they say the same of a word, and two pins if they don't."""
        for word, outcome in _outcomes(rule).items():
            for (kind, theirs), others in self._held[word].items():
                if (kind != origin) if theirs == outcome else (kind == origin == "pinned"):
                    yield from ((other, kind, is_new) for other, is_new in others)


def _outcomes(rule: TransferRule) -> dict[object, object]:
    """What becomes of its source side, and of each word that it spells and pairs."""
    pairs = [
        (rule.source.mentions[n].lemma, each.lemma)
        for n, each in zip(rule.partners, rule.target.mentions, strict=True)
        if n != NO_PARTNER
    ]
    return {rule.source: rule.identity(), **{one: other for one, other in pairs if one and other}}
