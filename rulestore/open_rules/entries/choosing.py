"""Which rules to give for one word."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import reduce
from typing import NamedTuple

from rulestore.open_rules.entries.association import is_raised
from rulestore.open_rules.entries.atoms import Atom, Kind
from rulestore.open_rules.entries.background import Background
from rulestore.open_rules.entries.counting import Word, count_pairs, recurs
from rulestore.open_rules.entries.sketch import rule_of
from rulestore.open_rules.rules import TransferRule, unlinked_words

#: A condition tells a translation if it makes that this much likelier, and right half the time.
_TELLING = 2
#: A change is the word's own if it is this much likelier than with other words. A feature has few
#: values, so one of them cannot be raised as far.
_CHANGE, _FEATURE_CHANGE = 3, 2
#: A change must happen this often where it could, under the word and at its head.
_SHARE_BELOW, _SHARE_ABOVE = 0.25, 0.1
#: Articles and auxiliaries come and go anywhere. A word that is dropped with this one, or inserted
#: in its place, belongs to it only if it is this much likelier than with other words.
_BELONGING = 8
#: A word's own marker says how it is used, and joins its rule only at this share of its places.
_FIXED = 0.75
#: A word that is dropped or inserted must lack a link at this share of its places.
_UNLINKED = 0.4
#: Fewer cases than this say nothing of what is usual.
_FEW = 3
#: What holds at this share of a rule's places belongs to the same construction.
_TOGETHER = 0.5
#: A rule is explained by those before it unless this share of its places is new.
_NEW = 1 / 3

_ANY = Atom(Kind.ANY)


class Chosen(NamedTuple):
    rule: TransferRule
    #: The partner's lemma, or 0.
    translation: int
    places: set[int]
    source_pairs: int
    #: How telling it is: the pairs that no rule before it explains.
    weight: int


class _Candidate(NamedTuple):
    atoms: tuple[Atom, ...]
    #: The places at which they hold, with the translation that they are for.
    places: set[int]
    #: Whether it is there as a change, and not just for what it tells.
    is_change: bool


def choose_rules(word: Word, background: Background, pos: str | None = None) -> list[Chosen]:
    """Most telling first. The rules test for `pos`, if the word's atoms are limited to that."""
    chooser = _Chooser(word, background, pos)
    chosen = [each for translation in chooser.groups for each in chooser.rules(translation)]
    return sorted(chosen, key=lambda each: -each.weight)


def translations(word: Word) -> dict[int, set[int]]:
    """The places of each."""
    return {atom.a: at.all for atom, at in word.atoms.items() if atom.kind == Kind.TRANSLATION}


class _Chooser:
    def __init__(self, word: Word, background: Background, pos: str | None) -> None:
        self._word, self._atoms, self._background, self._pos = word, word.atoms, background, pos
        self._every = word.atoms[_ANY].all
        self._counts: dict[Hashable, int] = {}
        self.groups = {
            translation: places
            for translation, places in translations(word).items()
            if recurs(places)
        }
        # A head with no link is more often a failure to link than a word that is dropped.
        lone = self.groups.get(0, set())
        if 2 * len(lone & word.atoms[_ANY].strict) <= len(lone):
            self.groups.pop(0, None)
        self._candidates: dict[int, list[_Candidate]] = {each: [] for each in self.groups}
        of_place = {place: each for each, places in self.groups.items() for place in places}
        for atom, at in word.atoms.items():
            if at.times_apt > 1 and atom.kind in _PROPOSING and of_place:
                for translation, hits in Counter(map(of_place.get, at.apt)).items():
                    if hits > 1 and translation is not None:
                        self._candidates[translation] += self._judge(atom, translation, hits)

    def rules(self, translation: int) -> Iterator[Chosen]:
        """Constructions first, and then the bare translation, for the places that they leave."""
        group, explained, first = self.groups[translation], set[int](), 0
        candidates = sorted(self._candidates[translation], key=lambda each: -len(each.places))
        for seed in [*candidates, *self._bare(translation)]:
            if not _is_new(seed.places, explained):
                continue
            for atoms in dict.fromkeys(
                [self._grown(seed, candidates, group), frozenset(seed.atoms)]
            ):
                chosen = self._counted(atoms, translation, explained)
                # With the links tested, a rule may hold at far fewer places than its atoms do.
                if _is_new(chosen.places, explained) and len(
                    chosen.places
                ) >= _UNLINKED * _TOGETHER * len(seed.places):
                    if not translation and len(explained) >= _NEW * len(group):
                        # That a word is dropped says less than what takes its place.
                        chosen = chosen._replace(weight=min(chosen.weight, first))
                    first = first or chosen.weight
                    explained |= chosen.places
                    yield chosen

    def _judge(self, atom: Atom, translation: int, hits: int) -> Iterator[_Candidate]:
        """`hits` is how often the atom is apt with this translation."""
        group, kind = self.groups[translation], atom.kind
        if kind >= Kind.HEAD:
            yield from self._judge_above(atom, translation, hits)
        elif translation and not (self._is_marker(atom) and hits < _FIXED * len(group)):
            is_change = kind != Kind.WORD_PAIR and self._is_change_below(atom, group, hits)
            if is_change or (kind != Kind.TARGET_WORD and self._tells(atom.source(), group)):
                atoms = _as_words(atom)
                places = self._holding(atoms, group)
                is_true = kind >= Kind.WORD_PAIR or hits >= _UNLINKED * len(places)
                if is_true and len(places) >= _SHARE_BELOW * len(
                    self._holding([atom.source()], group)
                ):
                    yield _Candidate(atoms, places, is_change)

    def _judge_above(self, atom: Atom, translation: int, hits: int) -> Iterator[_Candidate]:
        group, head = self.groups[translation], Atom(Kind.HEAD, atom.a)
        atoms: tuple[Atom, ...] = (head, atom)
        if atom.kind == Kind.SWITCH:
            atoms = (atom,)
            wanted = hits >= _SHARE_BELOW * len(self._holding([head], group))
        elif atom.kind in (Kind.HEAD_PAIR, Kind.GOVERNOR_PAIR):
            # A particle mostly has one head, which then has nothing to tell it from.
            is_bound = atom.kind == Kind.HEAD_PAIR and not translation
            is_bound &= 2 * len(self._atoms[atom.source()].all) > len(self._every)
            wanted = is_bound or self._tells(atom.source(), group)
            if wanted and translation:
                atoms += self._own_word(atom, translation)
                wanted = len(atoms) > 2
        else:
            is_same = atom.kind == Kind.HEAD_SLOT and atom.b == atom.c
            given = atom.source() if atom.kind == Kind.HEAD_SLOT else head
            factor = {Kind.HEAD_FEATURE: _FEATURE_CHANGE, Kind.HEAD_WORD: _BELONGING}.get(
                Kind(atom.kind), _CHANGE
            )
            wanted = not (translation or is_same) and self._is_change(
                atom, given, group, hits, _SHARE_ABOVE, factor
            )
        if wanted:
            places = self._holding(atoms, group)
            among = group if atom.kind == Kind.SWITCH else self._every
            if len(places) >= _SHARE_ABOVE * len(self._holding([atom.source()], among)):
                yield _Candidate(atoms, places, is_change=True)

    def _is_marker(self, atom: Atom) -> bool:
        relations = self._background.markers[atom.kind == Kind.TARGET_WORD].relations
        return atom.a in relations

    def _own_word(self, atom: Atom, translation: int) -> tuple[Atom, ...]:
        """The translation as a dependent of the head's partner, by its commonest relation."""
        places = self._holding([atom], self.groups[translation])
        counts = {
            each: len(at.apt & places)
            for each, at in self._atoms.items()
            if each.kind == Kind.HEAD_WORD and (each.a, each.c) == (atom.a, translation)
        }
        return (max(counts, key=counts.__getitem__),) if counts else ()

    def _is_change_below(self, atom: Atom, group: set[int], hits: int) -> bool:
        if atom.kind == Kind.SLOT_PAIR and atom.a == atom.c and not (atom.b or atom.d or atom.e):
            return False
        given = atom.source() if atom.kind == Kind.SLOT_PAIR else _ANY
        # A slot that other words hardly have is judged as a dropped word is.
        if atom.kind == Kind.WORD or (atom.b and given != _ANY and self._others(given) < _FEW):
            return self._is_change(atom, _ANY, group, hits, 0.5, _BELONGING)
        return self._is_change(atom, given, group, hits, _SHARE_BELOW, _CHANGE)

    def _is_change(
        self, atom: Atom, given: Atom, group: set[int], hits: int, share: float, factor: float
    ) -> bool:
        trials = self._once((given, id(group)), lambda: len(self._atoms[given].apt & group))
        return hits >= share * trials and is_raised(
            hits, max(trials, hits), self._others(atom), self._others(given), factor
        )

    def _tells(self, condition: Atom, group: set[int], among: set[int] | None = None) -> bool:
        having = self._atoms[condition].all
        if among is not None:
            having, group = having & among, group & among
        hits, every = len(having & group), len(self._every if among is None else among)
        others = len(group) - hits, every - len(having)
        return 2 * hits >= len(having) and is_raised(hits, len(having), *others, _TELLING)

    def _bare(self, translation: int) -> Iterator[_Candidate]:
        """A word with no counterpart needs a head to make a rule: that of its usual relation."""
        group = self.groups[translation]
        if translation:
            yield _Candidate((), group, is_change=False)
            return
        heads = (atom for atom in self._atoms if atom.kind == Kind.HEAD)
        for atom in sorted(heads, key=lambda atom: -len(self._atoms[atom].strict))[:1]:
            yield _Candidate((atom,), self._atoms[atom].strict, is_change=False)

    def _grown(
        self, seed: _Candidate, candidates: list[_Candidate], group: set[int]
    ) -> frozenset[Atom]:
        atoms, places = frozenset(seed.atoms), seed.places
        for other in candidates if atoms else ():
            both = places & other.places
            if len(both) >= _TOGETHER * len(places) and _fit(atoms, other.atoms):
                among = self._holding([each.source() for each in atoms], self._every)
                if other.is_change or self._tells(other.atoms[0].source(), group, among):
                    atoms, places = atoms.union(other.atoms), both
        return atoms

    def _counted(self, atoms: frozenset[Atom], translation: int, explained: set[int]) -> Chosen:
        if not any(atom.kind == Kind.HEAD for atom in atoms):
            atoms = atoms | {Atom(Kind.TRANSLATION, translation)}
        rule = rule_of(self._word.lemma, self._pos, atoms, self._background.symbols)
        held = (self._atoms[atom] for atom in atoms)
        is_strict = bool(unlinked_words(rule))
        places = set.intersection(*(at.strict if is_strict else at.all for at in held))
        sources = frozenset(atom.source() for atom in atoms)
        source_pairs = self._once(sources, lambda: count_pairs(self._holding(sources, self._every)))
        return Chosen(rule, translation, places, source_pairs, count_pairs(places - explained))

    def _holding(self, atoms: Iterable[Atom], among: set[int]) -> set[int]:
        """Not to be changed, since it may be one of the atoms' own sets."""
        sets = [among, *(self._atoms[atom].all for atom in atoms)]
        sets = [each for each in sets if len(each) < len(self._every)]
        return reduce(set.intersection, sorted(sets, key=len) or [self._every])

    def _once(self, key: Hashable, count: Callable[[], int]) -> int:
        """A common word's atoms are asked for the same counts many times."""
        if key not in self._counts:
            self._counts[key] = count()
        return self._counts[key]

    def _others(self, atom: Atom) -> int:
        return self._once(
            atom, lambda: self._background.others(atom, self._word.pos, self._atoms[atom].apt)
        )


_PROPOSING = {
    *(Kind.WORD, Kind.TARGET_WORD, Kind.WORD_PAIR, Kind.SLOT_PAIR),
    *(kind for kind in Kind if kind > Kind.HEAD),
}


def _is_new(places: set[int], explained: set[int]) -> bool:
    new = places - explained
    return len(new) >= _NEW * len(places) and recurs(new)


def _as_words(atom: Atom) -> tuple[Atom, ...]:
    """Whether two spelled words are linked to each other makes no other rule."""
    if atom.kind != Kind.WORD_PAIR:
        return (atom,)
    return atom.source(), Atom(Kind.TARGET_WORD, atom.c, atom.d)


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
