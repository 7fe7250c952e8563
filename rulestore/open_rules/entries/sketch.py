"""Puts a rule together, node by node."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from rulestore.open_rules.entries.atoms import Atom, Kind
from rulestore.open_rules.entries.coding import Symbols
from rulestore.open_rules.entries.markers import read_marker
from rulestore.open_rules.rules import NO_PARTNER, Mention, OpenPattern, TransferRule
from rulestore.structures import TOP, preorder


@dataclass
class _Node:
    head: Hashable = None
    relation: str = ""
    lemma: str | None = None
    pos: str | None = None
    features: dict[str, str] = field(default_factory=dict)


class SketchSide(dict[Hashable, _Node]):
    """Its nodes, by any names."""

    def __missing__(self, name: Hashable) -> _Node:
        return self.setdefault(name, _Node())

    def hang(self, name: Hashable, head: Hashable, relation: str, lemma: str | None = None) -> None:
        node, _ = self[name], self[head]
        node.head, node.relation, node.lemma = head, relation, lemma or node.lemma

    def mark(self, name: Hashable, marker: int, symbols: Symbols) -> None:
        is_word, key, value = read_marker(marker, symbols)
        if is_word:
            self.hang((id(self), name), name, key, value)
        elif marker:
            self[name].features[key] = value

    def pattern(self) -> tuple[OpenPattern, list[Hashable]]:
        """With the names of its nodes. Siblings stand in the order of their relations."""
        names = sorted(self, key=lambda name: (self[name].relation, self[name].lemma or ""))
        below = [[n for n, each in enumerate(names) if self[each].head == name] for name in names]
        top = next(n for n, name in enumerate(names) if self[name].head is None)
        names = [names[number] for number in preorder(top, below)]
        nodes = [self[name] for name in names]
        pattern = OpenPattern(
            tuple(TOP if node.head is None else names.index(node.head) for node in nodes),
            tuple(node.relation for node in nodes),
            tuple(Mention(n.lemma, n.pos, tuple(sorted(n.features.items()))) for n in nodes),
        )
        return pattern, names


def finished(source: SketchSide, target: SketchSide) -> TransferRule:
    """Two nodes of one name are paired."""
    (left, sources), (right, targets) = source.pattern(), target.pattern()
    partners = (sources.index(name) if name in sources else NO_PARTNER for name in targets)
    return TransferRule(left, right, tuple(partners))


def rule_of(lemma: int, pos: str | None, atoms: Iterable[Atom], symbols: Symbols) -> TransferRule:
    source, target = SketchSide(), SketchSide()
    source["W"].lemma, source["W"].pos = symbols.texts[lemma], pos
    for atom in atoms:
        _draw(atom, source, target, symbols)
    return finished(source, target)


def _draw(atom: Atom, source: SketchSide, target: SketchSide, symbols: Symbols) -> None:
    # A marker is no text, and is not used as one.
    a, b, c, d, e = (symbols.texts[code] if code < len(symbols.texts) else "" for code in atom[1:])
    if atom.kind >= Kind.HEAD:
        source.hang("W", "H", a)
        target.setdefault("H", _Node())
    match atom.kind:
        case Kind.TRANSLATION:
            target["W"].lemma = a
        case Kind.WORD:
            source.hang(atom, "W", a, b)
        case Kind.TARGET_WORD:
            target.hang(atom, "W", a, b)
        case Kind.SLOT_PAIR:
            source.hang(atom, "W", a)
            under, over = ("W", atom) if atom.e else (atom, "W")
            target.hang(under, over, c)
            source.mark(atom, atom.b, symbols)
            target.mark(atom, atom.d, symbols)
        case Kind.HEAD_PAIR:
            source["H"].lemma, target["H"].lemma = b, c
        case Kind.HEAD_FEATURE:
            target.mark("H", atom.b, symbols)
        case Kind.HEAD_WORD:
            target.hang(atom, "H", b, c)
        case Kind.HEAD_GOVERNOR:
            target.hang("H", atom, b)
            target[atom].lemma = c
            target.mark(atom, atom.d, symbols)
        case Kind.HEAD_SLOT:
            source.hang("H", "G", b)
            target.hang("H", "G", c)
        case Kind.GOVERNOR_PAIR:
            source.hang("H", "G", b)
            target.hang("H", "G", d)
            source["G"].lemma, target["G"].lemma = c, e
        case Kind.SWITCH:
            target.hang("H", "W", b)
