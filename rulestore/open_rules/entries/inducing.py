"""The entries of all words at once, as `lookup` would give each, and the rules of no word."""

from collections.abc import Iterable
from typing import NamedTuple, cast

import numpy as np
import polars as pl

from rulestore.formats.spool import Spool
from rulestore.open_rules.constraints import usual_constraints
from rulestore.open_rules.entries.background import Background
from rulestore.open_rules.entries.choosing import choose_rules
from rulestore.open_rules.entries.conditions import USUAL
from rulestore.open_rules.entries.counting import Word, recurring_words
from rulestore.open_rules.entries.general import Generalizer
from rulestore.open_rules.entries.rule_counts import count_rules, pair_ids
from rulestore.open_rules.rules import TransferRule
from rulestore.runtime.memory import batch_pairs, memory_budget
from rulestore.runtime.parallel import read_ahead
from rulestore.runtime.reporting import progress
from rulestore.store import Database, Reader, list_corpora
from rulestore.store.reading import among
from rulestore.structures import IntArray

#: About what the atoms of one node take while they are grouped.
_NODE_BYTES = 40_000
#: A rule of no lemma occurs this often in the sample. So many are tried that rarer ones are chance.
_LEAST_GENERAL = 5
_AS_PRECISE = 0.75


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
    of_words = word_rules(database, store, background, pair_ids(store))
    general = general_candidates(background)
    return of_words + needed_rules(general, count_rules(store, background.symbols, general))


def general_candidates(background: Background) -> list[TransferRule]:
    """They are found in the sample, and have yet to be counted in all pairs."""
    constraints = usual_constraints()
    generalizer = Generalizer(background.sample, constraints, _LEAST_GENERAL, words=False)
    found = (rule for shape in constraints.shapes for rule in generalizer.rules(shape))
    return [rule for rule in dict.fromkeys(found) if _changes_something(rule)]


def needed_rules(rules: list[TransferRule], counts: IntArray) -> list[CountedRule]:
    counted = (
        CountedRule(rule, None, None, *row)
        for rule, row in zip(rules, counts.tolist(), strict=True)
    )
    usual = [each for each in counted if each.pairs >= max(USUAL * each.source_pairs, 2)]
    needed = (each for each in usual if not any(_explains(other, each) for other in usual))
    return sorted(needed, key=lambda each: -each.pairs)


def _explains(simple: CountedRule, other: CountedRule) -> bool:
    """Whether it has the same trees with fewer tests or features, and is about as precise."""
    return (
        all(a[:2] == b[:2] for a, b in zip(simple.rule[:2], other.rule[:2], strict=True))
        and simple.rule.parts() < other.rule.parts()
        and simple.pairs * other.source_pairs >= _AS_PRECISE * other.pairs * simple.source_pairs
        and (simple.rule.target == other.rule.target or other.pairs >= _AS_PRECISE * simple.pairs)
    )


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
    found, parts = [], lemma_parts(store, len(ids))
    buckets = _spooled_atoms(store, background, ids, parts).buckets()
    grouped = (recurring_words(database, pl.concat(rows for (rows,) in each)) for each in buckets)
    with progress("Choosing rules", parts) as advance:
        for words in read_ahead(grouped):
            found += chosen_rules(words, background)
            advance(1)
    return by_owner(found)


def lemma_parts(store: Reader, pairs: int) -> int:
    """Into how many parts the lemmas must go, for the atoms of one part to fit in memory."""
    all_pairs = sum(len(corpus.pairs) for corpus in list_corpora(store))
    nodes: int = store.value("SELECT count(*) FROM source_nodes") * pairs // max(all_pairs, 1)
    return max(nodes * _NODE_BYTES // memory_budget(), 1)


def chosen_rules(words: Iterable[Word], background: Background) -> list[CountedRule]:
    texts = background.symbols.texts
    return [
        CountedRule(
            each.rule,
            texts[word.lemma],
            texts[each.translation] or None,
            each.pairs,
            each.source_pairs,
        )
        for word in words
        for each in choose_rules(word, background)
    ]


def by_owner(found: list[CountedRule]) -> list[CountedRule]:
    found.sort(key=lambda each: each.source_lemma or "")
    # Two words of one rule may both find it. It then belongs to the one at its top.
    owners = {each.rule: each for each in sorted(found, key=_is_about_its_top)}
    return [each for each in found if owners[each.rule] is each]


def _spooled_atoms(store: Reader, background: Background, ids: IntArray, parts: int) -> Spool:
    """In a bucket for each part of the lemmas, so that each can be grouped by itself."""
    spool, size = Spool(), batch_pairs() // 2
    batches = [ids[start : start + size] for start in range(0, len(ids), size)]
    with progress("Reading the pairs", len(batches)) as advance:
        for atoms in read_ahead(atoms_in(store, background, batch) for batch in batches):
            for (part,), rows in atoms.group_by(pl.col("lemma") % parts):
                spool.put(rows, bucket=cast(int, part))
            advance(1)
    return spool


def atoms_in(store: Reader, background: Background, ids: IntArray) -> pl.DataFrame:
    sides = background.read(store, among(ids))
    return background.atoms(sides, np.arange(len(sides[0]))).drop("pos")


def _is_about_its_top(counted: CountedRule) -> bool:
    return counted.rule.source.mentions[0].lemma == counted.source_lemma
