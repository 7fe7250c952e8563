"""Which atoms matter for one translation of a word."""

from collections.abc import Callable, Hashable, Iterable
from functools import reduce
from typing import Any, NamedTuple, TypeVar

from rulestore.open_rules.entries.association import doubled, is_raised
from rulestore.open_rules.entries.atoms import Atom, Kind
from rulestore.open_rules.entries.background import Background
from rulestore.open_rules.entries.counting import Word
from rulestore.open_rules.entries.markers import name_of

#: A condition tells a translation if it makes that this much likelier, and right half the time.
_TELLING = 2
#: A change is the word's own if it is this much likelier than with other words. A feature has few
#: values, so one of them cannot be raised as far.
_CHANGE, _FEATURE_CHANGE = 3, 2
#: A change must happen this often where it could, under the word and at its head.
_SHARE_BELOW, _SHARE_ABOVE = 0.25, 0.1
#: Articles and auxiliaries come and go anywhere. A word that is dropped with this one, or inserted
#: with it, belongs to it only if it is this much likelier than with other words.
_BELONGING = 8
#: A word's own marker, or a word that goes with `_COMMON` of all others too, says how it is used.
#: It joins its rule only at this share of its places.
_FIXED, _COMMON = 0.75, 0.02
#: An atom must be apt at this share of the places where it holds: its words must lack a link there,
#: and its variable must have no other marker.
UNLINKED = 0.4
#: A value that has this share of its attribute is no word's doing.
_USUAL_VALUE = 0.75
#: Fewer cases than this say nothing of what is usual.
_FEW = 3

ANY = Atom(Kind.ANY)
_Value = TypeVar("_Value")


class Candidate(NamedTuple):
    atoms: tuple[Atom, ...]
    #: The places at which they hold, with the translation that they are for.
    places: set[int]
    #: Why it matters: it changes in translation, or it tells this translation from the others.
    is_change: bool = False
    tells: bool = False


class Judge:
    def __init__(self, word: Word, background: Background, groups: dict[int, set[int]]) -> None:
        """`groups` are the places of each translation."""
        self._word, self._background = word, background
        self._groups, self.every = groups, word[ANY].all
        self._known: dict[Hashable, Any] = {}
        sizes = sorted(map(len, groups.values()))
        #: The commonest translation needs nothing to tell it.
        self._most = sizes[-1] if sizes and sizes[-2:-1] != sizes[-1:] else 0

    def candidate(self, atom: Atom, translation: int, hits: int) -> Candidate | None:
        """`hits` is how often the atom is apt with this translation."""
        if atom.kind >= Kind.HEAD:
            return self._above(atom, translation, hits)
        group, kind = self._groups[translation], atom.kind
        if not translation or (self._is_marker(atom) and hits < _FIXED * len(group)):
            return None
        is_change = kind != Kind.WORD_PAIR and self._is_change_below(atom, group, hits)
        may_tell = kind != Kind.TARGET_WORD and (kind != Kind.SLOT_PAIR or len(group) != self._most)
        tells = may_tell and self.tells(atom.source(), group)
        if not (is_change or tells):
            return None
        # Whether two spelled words are linked to each other makes no other rule.
        as_words = atom.source(), Atom(Kind.TARGET_WORD, atom.c, atom.d)
        atoms = as_words if kind == Kind.WORD_PAIR else (atom,)
        places = self.holding(atoms, group)
        is_true = kind == Kind.WORD_PAIR or hits >= UNLINKED * len(places)
        if is_true and len(places) >= _SHARE_BELOW * len(self.holding([atom.source()], group)):
            return Candidate(atoms, places, is_change, tells)
        return None

    def tells(self, condition: Atom, group: set[int], given: frozenset[Atom] = frozenset()) -> bool:
        """Among the places where the `given` atoms hold."""

        def times_given(among: set[int]) -> int:
            return self.once((given, id(among)), lambda: len(self.holding(given, among)))

        def test() -> bool:
            having = self.holding(given, self._word[condition].all)
            hits = len(having & group)
            return 2 * hits >= len(having) and is_raised(
                hits,
                len(having),
                times_given(group) - hits,
                times_given(self.every) - len(having),
                _TELLING,
            )

        return self.once((condition, id(group), given), test)

    def holding(self, atoms: Iterable[Atom], among: set[int]) -> set[int]:
        """Not to be changed, since it may be one of the atoms' own sets."""
        sets = [among, *(self._word[atom].all for atom in atoms)]
        sets = [each for each in sets if len(each) < len(self.every)]
        return reduce(set.intersection, sorted(sets, key=len) or [self.every])

    def once(self, key: Hashable, work: Callable[[], _Value]) -> _Value:
        """A common word's atoms ask the same of its largest sets many times."""
        if key not in self._known:
            self._known[key] = work()
        value: _Value = self._known[key]
        return value

    def _is_marker(self, atom: Atom) -> bool:
        return self._background.markers[atom.kind == Kind.TARGET_WORD].has_relation(atom.a)

    def _is_change_below(self, atom: Atom, group: set[int], hits: int) -> bool:
        given = atom.source() if atom.kind == Kind.SLOT_PAIR else ANY
        if given == ANY:
            is_common = self._others(atom) > _COMMON * self._others(ANY)
            share = _FIXED if is_common else 0.5 if atom.kind == Kind.WORD else _SHARE_BELOW
            return hits >= _FEW * is_common and self._is_change(
                atom, ANY, group, hits, share, _BELONGING
            )
        # A slot that other words hardly have is judged as a dropped word is.
        if (atom.b or atom.a != atom.c) and self._others(given) < _FEW:
            return self._is_change(atom, ANY, group, hits, 0.5, _BELONGING)
        return (
            hits >= _FEW
            and self._is_change(atom, given, group, hits, _SHARE_BELOW, _CHANGE)
            and not self._may_be_misparsed(atom, group, hits)
        )

    def _may_be_misparsed(self, slot: Atom, group: set[int], hits: int) -> bool:
        """Where no word marks it, a relation or a case is easily mistaken for another.

        So such a slot must be the main source of its counterpart, and must differ from it.
        """
        if slot.b % 2 or slot.d % 2 or slot.e:
            return False
        counterparts = self._word[slot._replace(b=0, d=0)].all & group
        if slot.a == slot.c:
            return not (slot.b or slot.d) or (bool(slot.b) and 2 * hits <= len(counterparts))
        unchanged = self._word.find(Atom(Kind.SLOT_PAIR, slot.c, 0, slot.c))
        return bool(unchanged and len(unchanged.all & group) > len(counterparts))

    def _above(self, atom: Atom, translation: int, hits: int) -> Candidate | None:
        group, head = self._groups[translation], Atom(Kind.HEAD, atom.a)
        atoms: tuple[Atom, ...] = (head, atom)
        tells = False
        if atom.kind == Kind.SWITCH:
            atoms = (atom,)
            wanted = hits >= max(_SHARE_ABOVE * len(group), _FEW) and (
                hits >= _SHARE_BELOW * len(self.holding([head], group))
            )
        elif atom.kind in (Kind.HEAD_PAIR, Kind.GOVERNOR_PAIR):
            # A particle mostly has one head, which then has nothing to tell it from.
            is_bound = atom.kind == Kind.HEAD_PAIR and not translation
            is_bound &= 2 * len(self._word[atom.source()].all) > len(self.every)
            wanted = tells = is_bound or self._head_tells(atom, translation)
            if wanted and not translation and not self._is_lost(atom):
                atoms += self._commonest_word(atom, 0)
                wanted = len(atoms) > 2
        elif translation:
            # With its translation, the other word makes one of several, such as a preposition.
            wanted = atom.kind in (Kind.HEAD_WORD, Kind.HEAD_GOVERNOR) and atom.c != translation
            wanted = wanted and self._is_marker(atom) and hits >= max(len(group) / 2, _FEW)
            wanted = wanted and self._is_change(atom, head, group, hits, 0.5, _BELONGING)
        else:
            wanted = self._takes_its_place(atom, group, hits)
        if wanted and translation and atom.kind != Kind.SWITCH:
            atoms += self._commonest_word(atom, translation)
            wanted = len(atoms) > 2
        if wanted:
            places = self.holding(atoms, group)
            among = group if atom.kind == Kind.SWITCH else self.every
            if len(places) >= _SHARE_ABOVE * len(self.holding([atom.source()], among)):
                return Candidate(atoms, places, is_change=True, tells=tells)
        return None

    def _head_tells(self, atom: Atom, translation: int) -> bool:
        """Whether the lemma above tells more than the relations on the way there."""
        group, condition = self._groups[translation], atom.source()
        if (translation and len(group) == self._most) or not self.tells(condition, group):
            return False
        is_near = atom.kind == Kind.HEAD_PAIR
        way = Atom(Kind.UNDER, atom.a) if is_near else Atom(Kind.UNDER_SLOT, atom.a, atom.b)
        among = self._word[way].all
        # Where the relation tells enough, a head that has much of it is one that binds a particle.
        binds = not translation and len(self._word[condition].all) >= _SHARE_ABOVE * len(among)
        return binds or not self.tells(way, group) or self.tells(condition, group, frozenset([way]))

    def _is_lost(self, atom: Atom) -> bool:
        """Whether mostly no other word takes this one's place, where an atom holds."""
        places = self._word[atom].all & self._groups[0]
        lost = self._word.find(Atom(Kind.LOST, atom.a))
        return lost is not None and 2 * len(lost.all & places) > len(places)

    def _takes_its_place(self, atom: Atom, group: set[int], hits: int) -> bool:
        """For a word with no link."""
        head = Atom(Kind.HEAD, atom.a)
        if atom.kind == Kind.HEAD_SLOT:
            return atom.b != atom.c and self._is_change(
                atom, atom.source(), group, hits, _SHARE_ABOVE, _CHANGE
            )
        if atom.kind == Kind.HEAD_FEATURE:
            return self._is_change(
                atom, head, group, hits, _SHARE_ABOVE, _FEATURE_CHANGE
            ) and self._is_own_value(atom, group, hits)
        if hits < _FEW:
            return False
        # A word by the same relation is a translation that has failed to be linked.
        replaces = atom.kind == Kind.HEAD_WORD and atom.a == atom.b
        return (replaces and hits >= _SHARE_BELOW * self._trials(head, group)) or self._is_change(
            atom, head, group, hits, _SHARE_ABOVE, _BELONGING
        )

    def _is_own_value(self, feature: Atom, group: set[int], hits: int) -> bool:
        """Whether the word chooses this value, and not just a kind of head with the attribute."""
        values = self._word.atoms(feature.kind, feature.a)
        alike = (each for each in values if name_of(each.b) == name_of(feature.b))
        having = sum(len(self._word[each].all & group) for each in alike)
        markers = self._background.markers[1]
        usual = markers.share_of(feature.b)
        return (
            feature.b != markers.unmarked
            and 2 * having >= self._trials(Atom(Kind.HEAD, feature.a), group)
            and (usual == 1 or (usual < _USUAL_VALUE and hits >= having * float(doubled(usual))))
        )

    def _commonest_word(self, atom: Atom, translation: int) -> tuple[Atom, ...]:
        """The word for this one under the head's partner, if it is the same at half the places.

        That is its translation; or, if it has none, any word by the same relation.
        """

        def words() -> list[Atom]:
            if not translation:
                return self._word.atoms(Kind.HEAD_WORD, atom.a, atom.a)
            under = self._word.atoms(Kind.HEAD_WORD, atom.a)
            return [each for each in under if each.c == translation]

        places = self.holding([atom], self._groups[translation])
        counts = {
            each: len(self._word[each].apt & places)
            for each in self.once((Kind.HEAD_WORD, atom.a, translation), words)
        }
        best = max(counts, key=counts.__getitem__, default=None)
        return (best,) if best and 2 * counts[best] >= len(places) else ()

    def _is_change(
        self, atom: Atom, given: Atom, group: set[int], hits: int, share: float, factor: float
    ) -> bool:
        trials = self._trials(given, group)
        return hits >= share * trials and is_raised(
            hits, max(trials, hits), self._others(atom), self._others(given), factor
        )

    def _trials(self, given: Atom, group: set[int]) -> int:
        return self.once((given, id(group)), lambda: len(self._word[given].apt & group))

    def _others(self, atom: Atom) -> int:
        word = self._word
        return self.once(atom, lambda: self._background.others(atom, word.pos, word.find(atom)))
