"""What a user's pins and bans ask of single source nodes."""

from dataclasses import dataclass, field
from typing import NamedTuple

from rulestore.models.lexical.wordings import Extra
from rulestore.models.words import Tag, TargetWord
from rulestore.structures import Features


class Demand(NamedTuple):
    """One node's share of a rule. What is None or empty is left open."""

    open_rule_id: int
    dropped: bool = False
    lemma: str | None = None
    pos: str | None = None
    features: Features = ()
    extras: tuple[Extra, ...] = ()
    #: Where the rule gives the word another relation: the share of each tag under that one.
    tags: dict[Tag, float] | None = None
    #: Where the rule gives the word its relation: those of the words that go with that one.
    admits: frozenset[str] | None = None

    @property
    def is_open(self) -> bool:
        """Whether any piece with a word meets it."""
        return not (self.dropped or self.lemma or self.pos or self.features or self.extras)

    def is_met(self, word: TargetWord | None, extras: tuple[Extra, ...]) -> bool:
        """By a piece with this anchor, or with none."""
        if word is None or self.dropped:
            return word is None and self.dropped
        return (
            self.lemma in (None, word.lemma)
            and self.pos in (None, word.pos)
            and set(self.features) <= set(word.features)
            and {each.word.lemma for each in self.extras} <= {each.word.lemma for each in extras}
        )

    def leaves_room_for(self, inserted: Extra) -> bool:
        """Whether a word that the classifier inserts may stand beside those that the rule does."""
        return (self.admits is None or inserted.relation in self.admits) and not any(
            inserted.relation == each.relation or inserted.word.lemma == each.word.lemma
            for each in self.extras
        )

    def and_then(self, other: "Demand") -> "Demand | None":
        """Both at once, or None if they clash."""
        values = dict(self.features)
        mine = {each.relation: each.word.lemma for each in self.extras}
        if (
            self.dropped != other.dropped
            or any(
                a and b and a != b for a, b in ((self.lemma, other.lemma), (self.pos, other.pos))
            )
            or any(values.get(name, value) != value for name, value in other.features)
            or any(mine.get(e.relation, e.word.lemma) != e.word.lemma for e in other.extras)
        ):
            return None
        return Demand(
            other.open_rule_id if other.lemma and not self.lemma else self.open_rule_id,
            self.dropped,
            self.lemma or other.lemma,
            self.pos or other.pos,
            tuple(sorted({*self.features, *other.features})),
            self.extras + tuple(each for each in other.extras if each.relation not in mine),
            self.tags or other.tags,
            other.admits if self.admits is None else self.admits,
        )


@dataclass
class Demands:
    """By source row."""

    pinned: dict[int, Demand] = field(default_factory=dict)
    banned: dict[int, list[Demand]] = field(default_factory=dict)

    def allow(self, row: int, word: TargetWord | None, extras: tuple[Extra, ...]) -> bool:
        if row in self.pinned:
            return self.pinned[row].is_met(word, extras)
        return not any(each.is_met(word, extras) for each in self.banned.get(row, ()))
