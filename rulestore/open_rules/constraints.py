"""Which candidates there may be (Lavoie et al., section 4.2). `constraints.txt` shows the file."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from importlib import resources
from typing import NamedTuple

from rulestore.formats.brackets import BracketNode, Word
from rulestore.open_rules.matching import ANY_RELATION
from rulestore.open_rules.notation import find_partners
from rulestore.open_rules.rules import NO_PARTNER, Mention, OpenPattern, TransferRule
from rulestore.open_rules.sections import AID, CLASS, Section, read_sections
from rulestore.runtime.errors import InputError

_MENTION = Word("mention")
_UNMENTIONED, _ALL, _AND = Word("_"), Word("*"), Word("and")
#: The matches grow with the power of a constraint's size.
_MAX_CONSTRAINT_NODES = 5
_MAX_OPEN_FEATURES = 3


class MentionForm(NamedTuple):
    """How much a rule may mention of a node."""

    lemma: bool = False
    pos: bool = False
    named: frozenset[str] = frozenset()
    #: How many further features, of any name. None is all of them.
    others: int | None = 0

    def allows(self, mention: Mention) -> bool:
        """Whether a mention holds at most this much."""
        unnamed = sum(name not in self.named for name, _ in mention.features)
        return (
            self.lemma >= (mention.lemma is not None)
            and self.pos >= (mention.pos is not None)
            and (self.others is None or self.others >= unnamed)
        )

    def is_in(self, mention: Mention) -> bool:
        """Whether a mention holds at least this much."""
        return (
            self.lemma <= (mention.lemma is not None)
            and self.pos <= (mention.pos is not None)
            and self.named <= {name for name, _ in mention.features}
            and len(self.named) + (1 if self.others is None else self.others)
            <= len(mention.features)
        )


#: For a node that names no independent constraint, where the file has no unnamed one either.
_BUILT_IN_FORMS = (MentionForm(lemma=True, pos=True, others=1),)


class Shape(NamedTuple):
    """An alignment constraint."""

    name: str
    #: All that it spells out, with `ANY_RELATION` for each relation variable.
    skeleton: TransferRule
    #: By side and node: the forms that bound what a rule may add to the skeleton.
    forms: tuple[tuple[tuple[MentionForm, ...], ...], ...]
    #: For each relation variable, the side and node of each use.
    same_relations: tuple[tuple[tuple[int, int], ...], ...]


@dataclass
class Constraints:
    shapes: list[Shape] = field(default_factory=list)
    #: The name of the rules of the words' entries, if those are candidates too.
    entries: str | None = None
    #: Of two linked nodes, the source mentions the first just when the target mentions the second.
    concurrent: list[tuple[MentionForm, MentionForm]] = field(default_factory=list)
    #: Features that no candidate mentions.
    ignored: set[str] = field(default_factory=set)


def default_constraints() -> str:
    """The text of the constraints file that `select` uses unless it is given another."""
    return resources.files(__package__).joinpath("constraints.txt").read_text(encoding="utf-8")


def usual_constraints() -> Constraints:
    return read_constraints(default_constraints().split("\n"), "<default>")


def read_constraints(lines: Iterable[str], file: str) -> Constraints:
    constraints = Constraints()
    forms: dict[str, tuple[MentionForm, ...]] = {}
    shapes: list[tuple[str, list[Section]]] = []
    title: Section | None = None
    for section in read_sections(lines, file):
        if shapes and len(shapes[-1][1]) == 1:
            if section.label in ("ALIGNMENT", "INDEPENDENT", "CONCURRENT", shapes[-1][1][0].label):
                raise section.error(f"expected @TARGET:, found @{section.label}:")
            shapes[-1][1].append(section)
        elif section.label == "INDEPENDENT":
            name, body = ("", section) if _opens_with_form(section) else section.titled()
            if name in forms:
                raise section.error(f"there is already an independent constraint named {name!r}")
            if listed := _independent(body):
                forms[name] = listed
        elif section.label == "CONCURRENT":
            constraints.concurrent += _concurrent(section)
        elif section.label == "ENTRIES":
            constraints.entries = " ".join(section.text.split()) or f"line {section.line}"
        elif section.label == "IGNORE":
            constraints.ignored.update(section.words())
        elif section.label == "ALIGNMENT" and title is None:
            title = section
        elif section.label in ("ALIGNMENT", "TARGET"):
            raise section.error(f"expected @SOURCE:, found @{section.label}:")
        else:
            name = " ".join(title.text.split()) if title else ""
            shapes.append((name or f"line {section.line}", [section]))
            title = None
    if unfinished := title or next((sides[0] for _, sides in shapes if len(sides) == 1), None):
        raise unfinished.error("an alignment constraint needs both @SOURCE: and @TARGET:")
    if not (shapes or constraints.entries):
        raise InputError("the file holds no alignment constraint", file)
    forms.setdefault("", _BUILT_IN_FORMS)
    constraints.shapes = [_alignment(name, sides, forms) for name, sides in shapes]
    return constraints


def _opens_with_form(section: Section) -> bool:
    first_word = section.text.partition("\n")[0].replace("[", " ").split()[:1]
    return any(word == _UNMENTIONED.text or word.startswith("$") for word in first_word)


def _independent(section: Section) -> tuple[MentionForm, ...]:
    trees = list(section.trees())
    if not trees:
        raise section.error("an independent constraint lists at least one form")
    # Figure 5 asks for every relation but the root's. That always holds, so it adds no form.
    return tuple(_form(section, tree[0]) for tree in trees if len(tree) == 1)


def _concurrent(section: Section) -> Iterator[tuple[MentionForm, MentionForm]]:
    trees = list(section.trees())
    for start in range(0, len(trees), 3):
        nodes = [node for tree in trees[start : start + 3] for node in tree]
        if len(nodes) != 3 or nodes[1].label != _AND:
            cause = "a concurrent constraint reads like `$X [aid=$1] and $Y [aid=$1]`"
            raise section.error(cause, nodes[0].line)
        yield _form(section, nodes[0]), _form(section, nodes[2])


def _form(section: Section, node: BracketNode) -> MentionForm:
    if not node.label.is_variable and node.label != _UNMENTIONED:
        cause = f"a form starts with $X for the lemma or _ for none, not {node.label.text[:40]!r}"
        raise section.error(cause, node.line)
    attributes = {name: value for name, value in node.attributes if name != AID}
    for name, value in attributes.items():
        if not value.is_variable and value != _ALL:
            raise section.error(f"a form has no values: write {name.text}=$V", node.line)
    others = sum(name.is_variable for name in attributes)
    if others > _MAX_OPEN_FEATURES:
        cause = f"a form has at most {_MAX_OPEN_FEATURES} features of any name; *=* is all of them"
        raise section.error(cause, node.line)
    named = {name.text for name in attributes if not name.is_variable and name not in (CLASS, _ALL)}
    return MentionForm(
        node.label.is_variable,
        CLASS in attributes,
        frozenset(named),
        None if _ALL in attributes else others,
    )


def _alignment(
    name: str, sections: list[Section], forms: dict[str, tuple[MentionForm, ...]]
) -> Shape:
    sides = [(section, section.tree()) for section in sections]
    partners = find_partners(*sides)
    if partners[0] == NO_PARTNER and 0 not in partners:
        raise sections[0].error("at least one of the two roots must have an aid")
    linked = set(partners), {node for node, each in enumerate(partners) if each != NO_PARTNER}
    patterns, allowed, uses = [], [], dict[str, list[tuple[int, int]]]()
    for side, ((section, nodes), kept) in enumerate(zip(sides, linked, strict=True)):
        if len(nodes) > _MAX_CONSTRAINT_NODES:
            raise section.error(f"a side of a constraint has at most {_MAX_CONSTRAINT_NODES} nodes")
        said = [_node_constraint(section, node, n in kept, forms) for n, node in enumerate(nodes)]
        relations = (ANY_RELATION if n.relation.is_variable else n.relation.text for n in nodes)
        heads, mentions = tuple(node.head for node in nodes), tuple(each[0] for each in said)
        patterns.append(OpenPattern(heads, tuple(relations), mentions))
        allowed.append(tuple(each[1] for each in said))
        for number, node in enumerate(nodes):
            if node.relation.is_variable:
                uses.setdefault(node.relation.text, []).append((side, number))
    skeleton = TransferRule(patterns[0], patterns[1], tuple(partners))
    return Shape(name, skeleton, tuple(allowed), tuple(map(tuple, uses.values())))


def _node_constraint(
    section: Section, node: BracketNode, linked: bool, forms: dict[str, tuple[MentionForm, ...]]
) -> tuple[Mention, tuple[MentionForm, ...]]:
    """What the node spells out, and its forms."""
    attributes = dict(node.attributes)
    name = attributes.pop(_MENTION, Word("")).text
    if name not in forms:
        raise section.error(f"no independent constraint is named {name[:40]!r}", node.line)
    # A rule cannot insert or drop a word without saying which.
    allowed = tuple(form for form in forms[name] if linked or form.lemma)
    if not allowed:
        raise section.error("a node with no aid needs a form that mentions its lemma", node.line)
    attributes.pop(AID, None)
    if any(word.is_variable for pair in attributes.items() for word in pair):
        cause = "here an attribute needs a value; @INDEPENDENT: says what rules may mention"
        raise section.error(cause, node.line)
    pos = attributes.pop(CLASS, None)
    features = tuple(sorted((name.text, value.text) for name, value in attributes.items()))
    lemma = None if node.label.is_variable or node.label == _UNMENTIONED else node.label.text
    return Mention(lemma, pos and pos.text, features), allowed
