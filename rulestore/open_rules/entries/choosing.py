"""Which rules to give for one word."""

from collections import defaultdict
from collections.abc import Iterator
from math import log
from os.path import commonprefix
from typing import NamedTuple

from rulestore.open_rules.entries.atoms import Atom, Kind
from rulestore.open_rules.entries.background import Background
from rulestore.open_rules.entries.conditions import NEW
from rulestore.open_rules.entries.counting import Word, count_pairs, recurs
from rulestore.open_rules.entries.judging import ANY, UNLINKED, Candidate, Judge
from rulestore.open_rules.entries.sketch import rule_of
from rulestore.open_rules.rules import TransferRule, unlinked_words

#: What holds at this share of a rule's places belongs to the same construction.
_TOGETHER = 0.5
#: A translation with less of a word's places may be bad links. It needs something to tell it.
_RARE = 0.02
#: A word has a rule for having no counterpart if it is lost at this share of its places.
_LOST = 1 / 3
#: Two lemmas may be one word if they share a stem this long, and their endings are no longer.
_STEM = 3
#: The rarer is then taken for a slip, up to this share of the other.
_SLIPS = 0.4
#: A construction tells more than a bare translation: for each pair, its precision times this more.
_CONSTRUCTION = 3
#: That a word is dropped says less than what takes its place, at this share of those places.
_OUTRANKS = 0.1


class Chosen(NamedTuple):
    rule: TransferRule
    #: The partner's lemma, or 0.
    translation: int
    places: set[int]
    pairs: int
    source_pairs: int
    #: How telling it is: the pairs that no rule before it explains.
    weight: float


def choose_rules(word: Word, background: Background, pos: str | None = None) -> list[Chosen]:
    """Most telling first. The rules test for `pos`, if the word's atoms are limited to that."""
    groups = _groups(word, background)
    if not groups:
        return []
    chooser = _Chooser(word, background, pos, groups)
    chosen = [each for translation in groups for each in chooser.rules(translation)]
    # A translation of two words is found from each.
    firsts: dict[TransferRule, Chosen] = {}
    for each in sorted(chosen, key=lambda each: -each.weight):
        firsts.setdefault(each.rule, each)
    return list(firsts.values())


def _groups(word: Word, background: Background) -> dict[int, set[int]]:
    """The translations that may have rules."""
    groups = {each: places for each, places in word.translations().items() if recurs(places)}
    # A head with no link is more often a failure to link than a word that is dropped.
    if 0 in groups and 2 * len(groups[0] & word[ANY].strict) <= len(groups[0]):
        del groups[0]
    texts, by_stem = background.symbols.texts, defaultdict[str, list[int]](list)
    for each in sorted(groups.keys() - {0}, key=lambda each: (-len(groups[each]), each)):
        # A lemmatizer's slips, such as "stande" for "stand", are the lesser spellings of a stem.
        size, own = len(groups[each]), texts[each]
        kept = by_stem[own.lower()[:_STEM]]
        if any(
            size <= _SLIPS * len(groups[other]) and _share_a_stem(own, texts[other])
            for other in kept
        ):
            del groups[each]
        else:
            kept.append(each)
    return groups


def _share_a_stem(one: str, other: str) -> bool:
    stem = len(commonprefix([one.lower(), other.lower()]))  # noqa: RUF071  These are no paths.
    return stem >= max(_STEM, min(len(one), len(other)) - 1, max(len(one), len(other)) - _STEM)


class _Chooser:
    def __init__(
        self, word: Word, background: Background, pos: str | None, groups: dict[int, set[int]]
    ) -> None:
        self._word, self._groups = word, groups
        self._symbols, self._pos = background.symbols, pos
        self._judge = judge = Judge(word, background, groups)
        self._candidates: dict[int, list[Candidate]] = {each: [] for each in groups}
        # A common word has many atoms, so chance brings more of them together.
        for atom, translation, hits in word.proposals(least=log(len(judge.every)) - 2):
            if translation in groups and (found := judge.candidate(atom, translation, hits)):
                self._candidates[translation].append(found)

    def rules(self, translation: int) -> Iterator[Chosen]:
        """Constructions first, and then the bare translation, for the places that they leave."""
        group, explained, least = self._groups[translation], set[int](), float("inf")
        candidates = sorted(self._candidates[translation], key=lambda each: -len(each.places))
        is_rare = len(group) < _RARE * len(self._judge.every)
        for seed in [*candidates, *self._bare(translation)]:
            if (is_rare and not seed.tells) or not _is_new(seed.places, explained):
                continue
            for atoms in dict.fromkeys(
                [self._grown(seed, candidates, group), frozenset(seed.atoms)]
            ):
                chosen = self._counted(atoms, translation, explained)
                # With the links tested, a rule may hold at far fewer places than its atoms do.
                is_true = len(chosen.places) >= UNLINKED * _TOGETHER * len(seed.places)
                if is_true and _is_new(chosen.places, explained):
                    if not (translation or seed.is_change):
                        chosen = chosen._replace(weight=min(chosen.weight, least))
                    elif not seed.tells and len(chosen.places) >= _OUTRANKS * len(group):
                        least = min(least, chosen.weight)
                    explained |= chosen.places
                    yield chosen

    def _bare(self, translation: int) -> Iterator[Candidate]:
        """A word with no counterpart needs a head to make a rule: that of its usual relation."""
        if translation:
            yield Candidate((), self._groups[translation])
            return
        losses = self._word.atoms(Kind.LOST)
        if lost := max(losses, key=lambda atom: self._word[atom].times_apt, default=None):
            head = Atom(Kind.HEAD, lost.a)
            chances = max(len(self._word[head.source()].all), _LOST * len(self._judge.every))
            if self._word[lost].times_apt >= _LOST * chances:
                yield Candidate((head,), self._word[head].strict)

    def _grown(
        self, seed: Candidate, candidates: list[Candidate], group: set[int]
    ) -> frozenset[Atom]:
        """The candidates come with the commonest first."""
        atoms, places, judge = frozenset(seed.atoms), seed.places, self._judge
        for other in candidates if atoms else ():
            if len(other.places) < _TOGETHER * len(places):
                break
            both = places & other.places
            if len(both) >= _TOGETHER * len(places) and _fit(atoms, other.atoms):
                given = frozenset(each.source() for each in atoms)
                if other.is_change or judge.tells(other.atoms[0].source(), group, given):
                    atoms, places = atoms.union(other.atoms), both
        return atoms

    def _counted(self, atoms: frozenset[Atom], translation: int, explained: set[int]) -> Chosen:
        if not any(atom.kind == Kind.HEAD for atom in atoms):
            atoms = atoms | {Atom(Kind.TRANSLATION, translation)}
        rule, judge = rule_of(self._word.lemma, self._pos, atoms, self._symbols), self._judge
        held = (self._word[atom] for atom in atoms)
        is_strict = bool(unlinked_words(rule))
        places = set.intersection(
            *sorted((at.strict if is_strict else at.all for at in held), key=len)
        )
        sources = frozenset(atom.source() for atom in atoms)
        source_pairs = judge.once(sources, lambda: count_pairs(judge.holding(sources, judge.every)))
        pairs = count_pairs(places)
        new = count_pairs(places - explained) if explained else pairs
        weight = new * (1 + _CONSTRUCTION * (len(atoms) > 1) * pairs / source_pairs)
        return Chosen(rule, translation, places, pairs, source_pairs, weight)


def _is_new(places: set[int], explained: set[int]) -> bool:
    new = places - explained
    return len(new) >= NEW * len(places) and recurs(new)


def _fit(atoms: frozenset[Atom], others: tuple[Atom, ...]) -> bool:
    """No two dependents of a rule have one relation, so its atoms never vie for one node."""
    both = atoms.union(others)
    kinds = sorted(atom.kind for atom in both)
    if kinds[-1] >= Kind.HEAD:
        return kinds == [Kind.HEAD, Kind.HEAD_PAIR, Kind.HEAD_WORD]
    claims = [claim for atom in both for claim in _claims(atom)]
    return len(set(claims)) == len(claims)


def _claims(atom: Atom) -> list[tuple[int, int]]:
    if atom.kind == Kind.SLOT_PAIR:
        return [(0, atom.a), (1, 0 if atom.e else atom.c)]
    return [(atom.kind == Kind.TARGET_WORD, atom.a)]
