"""The entries of all words at once, as `lookup` would give each, and the rules of no word."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.open_rules.constraints import usual_constraints
from rulestore.open_rules.entries.background import Background
from rulestore.open_rules.entries.choosing import choose_rules
from rulestore.open_rules.entries.counting import RECURRING, Word, count_pairs, words_in
from rulestore.open_rules.entries.general import Generalizer
from rulestore.open_rules.entries.rule_counts import count_rules, pair_ids
from rulestore.open_rules.rules import TransferRule
from rulestore.runtime.memory import batch_pairs, memory_budget
from rulestore.runtime.parallel import read_ahead
from rulestore.runtime.reporting import progress
from rulestore.store import Database, Reader, Writer, stats
from rulestore.store.reading import among
from rulestore.structures import IntArray

#: About what the atoms of one node take while they are grouped.
_NODE_BYTES = 40_000
#: A rule of no lemma occurs this often in the sample. So many are tried that rarer ones are chance.
_LEAST_GENERAL = 5


class CountedRule(NamedTuple):
    rule: TransferRule
    #: The word that it is about, and that one's translation.
    source_lemma: str | None
    target_lemma: str | None
    pairs: int
    source_pairs: int


def induce_rules(database: Database, store: Reader) -> list[CountedRule]:
    """By lemma, most telling first; and then the rules of no lemma, commonest first.

    `store` is the part of `database` to learn from.
    """
    background = Background(store, reverse=False)
    return word_rules(database, store, background, pair_ids(store)) + _general_rules(
        store, background
    )


def _general_rules(store: Reader, background: Background) -> list[CountedRule]:
    """They are found in the sample, and counted in all pairs."""
    constraints = usual_constraints()
    generalizer = Generalizer(background.sample, constraints, _LEAST_GENERAL, words=False)
    found = (rule for shape in constraints.shapes for rule in generalizer.rules(shape))
    rules = [rule for rule in dict.fromkeys(found) if _changes_something(rule)]
    counts = count_rules(store, background.symbols, rules).tolist()
    counted = (
        CountedRule(rule, None, None, *row[:2]) for rule, row in zip(rules, counts, strict=True)
    )
    return sorted((each for each in counted if each.pairs > 1), key=lambda each: -each.pairs)


def _changes_something(rule: TransferRule) -> bool:
    source, target, partners = rule
    if source[:2] != target[:2] or partners != tuple(range(len(partners))):
        return True
    nodes = zip(source.mentions, target.mentions, strict=True)
    return any(set(given.features) - set(tested.features) for tested, given in nodes)


def word_rules(
    database: Database, store: Reader, background: Background, ids: IntArray
) -> list[CountedRule]:
    """The entries of all words, in the pairs with these ids."""
    texts, found = background.symbols.texts, []
    totals = stats(store)
    nodes = totals.source_nodes * len(ids) // max(totals.packed_rules, 1)
    parts = max(nodes * _NODE_BYTES // memory_budget(), 1)
    with database.open_read_only(memory_budget() // 5) as connection:
        scratch = Writer(database.path, connection.execute("USE memory"))
        _gather_atoms(store, background, ids, scratch, parts)
        with progress("Choosing rules", parts) as advance:
            for words in read_ahead(_words(scratch, part) for part in range(parts)):
                found += [
                    CountedRule(
                        each.rule,
                        texts[word.lemma],
                        texts[each.translation] or None,
                        count_pairs(each.places),
                        each.source_pairs,
                    )
                    for word in words
                    for each in choose_rules(word, background)
                ]
                advance(1)
    found.sort(key=lambda each: each.source_lemma or "")
    # Two words of one rule may both find it. It then belongs to the one at its top.
    owners = {each.rule: each for each in sorted(found, key=_is_about_its_top)}
    return [each for each in found if owners[each.rule] is each]


def _gather_atoms(
    store: Reader, background: Background, ids: IntArray, scratch: Writer, parts: int
) -> None:
    """Into a table for each part of the lemmas, so that each can be grouped by itself."""
    size = batch_pairs() // 4
    batches = [ids[start : start + size] for start in range(0, len(ids), size)]

    def atoms_of(batch: IntArray) -> pl.DataFrame:
        sides = background.read(store, among(batch))
        return background.atoms(sides, np.arange(len(sides[0])))

    with scratch.lending(no_atoms=atoms_of(ids[:0])):
        for part in range(parts):
            scratch.execute(f"CREATE TABLE atoms_{part} AS FROM no_atoms")
    with progress("Reading the pairs", len(batches)) as advance:
        for atoms in read_ahead(map(atoms_of, batches)):
            for (part,), rows in atoms.group_by(pl.col("lemma") % parts):
                scratch.insert(f"atoms_{part}", rows)
            advance(1)


def _words(scratch: Writer, part: int) -> Iterator[Word]:
    scratch.execute(f"ALTER TABLE atoms_{part} RENAME TO atoms")
    recurring = scratch.frame(RECURRING)
    scratch.execute("DROP TABLE atoms")
    return words_in(recurring)


def _is_about_its_top(counted: CountedRule) -> bool:
    return counted.rule.source.mentions[0].lemma == counted.source_lemma
