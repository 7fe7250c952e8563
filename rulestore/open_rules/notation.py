"""Open rules as text, in the notation of Lavoie et al., Figures 2 and 3."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

from rulestore.formats.brackets import (
    BracketNode,
    Word,
    parse_rule,
    quote,
    serialize_attributes,
    serialize_tree,
)
from rulestore.open_rules.rules import NO_PARTNER, Mention, OpenPattern, TransferRule
from rulestore.open_rules.sections import AID, CLASS, Section, read_sections
from rulestore.runtime.errors import InputError
from rulestore.structures import TOP

_RATIO = "-2xLOG_LIKELIHOOD"
_SINGLE, _DEFAULTS = "SINGLE_RELATIONS", "DEFAULTS"
_OPENING = """\
# Transfer rules, best first. Edit them, then read them back with `rulestore import-selected`.
# Where two rules clash, the more specific one applies, and of two equals the earlier.

# No word is added under one of these relations where the node has such a dependent already.
"""


class RatedRule(NamedTuple):
    rule: TransferRule
    ratio: float | None = None
    error_removed: int | None = None


class RuleSet(NamedTuple):
    rules: Sequence[RatedRule]
    single_relations: Sequence[str]
    #: Of a part of speech or of a word: the features to give where no rule does.
    defaults: Sequence[Mention] = ()


def serialize_open_rule(rule: TransferRule) -> tuple[str, str]:
    """The two sides, each on one line."""
    return _serialize(rule, indented=False)


def serialize_default(default: Mention) -> str:
    word = "$X0" if default.lemma is None else quote(default.lemma)
    return _serialize_pattern(OpenPattern((TOP,), ("",), (default,)), [word], {}, indented=False)


def node_names(rule: TransferRule) -> tuple[list[str], list[str]]:
    """For requests and examples: a variable's own name, and `W0`, `W1` and so on for words."""
    variables, words = map("X{}".format, count()), map("W{}".format, count())
    sources = [
        next(words if each.lemma is not None else variables) for each in rule.source.mentions
    ]
    return sources, [next(words) if each == NO_PARTNER else sources[each] for each in rule.partners]


def _serialize(rule: TransferRule, indented: bool) -> tuple[str, str]:
    """A variable or an `aid` pairs two nodes; the two roots need neither."""
    names = map("$X{}".format, count())
    words = [
        [None if mention.lemma is None else quote(mention.lemma) for mention in side.mentions]
        for side in rule[:2]
    ]
    aids: tuple[dict[int, str], dict[int, str]] = {}, {}
    targets = {source: target for target, source in enumerate(rule.partners)}
    for source in range(len(words[0])):
        if (target := targets.get(source)) is None:
            continue
        if words[0][source] is None and words[1][target] is None:
            words[0][source] = words[1][target] = next(names)
        elif source or target:
            aids[0][source] = aids[1][target] = f"${len(aids[0]) + 1}"
    source_text, target_text = (
        _serialize_pattern(side, [word or next(names) for word in labels], marks, indented)
        for side, labels, marks in zip(rule[:2], words, aids, strict=True)
    )
    return source_text, target_text


def _serialize_pattern(
    pattern: OpenPattern, words: list[str], aids: dict[int, str], indented: bool
) -> str:
    def label(node: int) -> str:
        mention = pattern.mentions[node]
        attributes = [(AID.text, aids[node])] if node in aids else []
        if mention.pos is not None:
            attributes.append((CLASS.text, quote(mention.pos)))
        attributes += [
            (f'"{name}"' if Word(name) in (AID, CLASS) else quote(name), quote(value))
            for name, value in mention.features
        ]
        gap = " " * indented
        return words[node] + (gap + serialize_attributes(attributes) if attributes else "")

    nodes = range(len(words))
    children = [[child for child in nodes if pattern.heads[child] == node] for node in nodes]
    return serialize_tree(
        0, children, label, lambda node: quote(pattern.relations[node]), indented=indented
    )


def write_rules(rule_set: RuleSet) -> Iterator[str]:
    yield _OPENING
    yield " ".join([f"@{_SINGLE}:", *map(quote, rule_set.single_relations)]) + "\n"
    for rank, (rule, ratio, removed) in enumerate(rule_set.rules, 1):
        source, target = (side.replace("\n", "\n  ") for side in _serialize(rule, indented=True))
        yield f"\n# {rank}" + ("" if removed is None else f": removed {removed:,} errors")
        yield f"\n@SOURCE:\n  {source}\n@TARGET:\n  {target}\n"
        if ratio is not None:
            yield f"@{_RATIO}: {ratio:.2f}\n"
    if rule_set.defaults:
        yield f"\n# What a part of speech, or a word, is given where no rule says.\n@{_DEFAULTS}:\n"
        yield from (f"  {serialize_default(each)}\n" for each in rule_set.defaults)


def read_rules(lines: Iterable[str], file: str) -> RuleSet:
    """The two sides may be labelled with any two names, such as those of their languages."""
    rules: list[RatedRule] = []
    single: list[str] = []
    defaults: list[Mention] = []
    labels: list[str] = []
    source: Section | None = None
    for section in read_sections(lines, file):
        if section.label == _SINGLE:
            single += section.words()
        elif section.label == _DEFAULTS:
            defaults += (_default(section, tree) for tree in section.trees())
        elif section.label == _RATIO.upper():
            if source is not None or not rules or rules[-1].ratio is not None:
                raise section.error(f"@{_RATIO}: belongs after the two sides of a rule")
            rules[-1] = rules[-1]._replace(ratio=_ratio(section))
        else:
            side = int(source is not None)
            if len(labels) == side and section.label not in [*labels, ("TARGET", "SOURCE")[side]]:
                labels.append(section.label)
            wanted = labels[side] if side < len(labels) else ("SOURCE", "TARGET")[side]
            if section.label != wanted:
                raise section.error(f"expected @{wanted}:, found @{section.label[:40]}:")
            if source is not None:
                rules.append(RatedRule(parse_sides(source, section)))
            source = None if side else section
    if source is not None:
        raise source.error("this rule has no target side")
    if not (rules or defaults):
        raise InputError("the file holds no rule", file)
    return RuleSet(rules, sorted(set(single)), defaults)


def _default(section: Section, nodes: list[BracketNode]) -> Mention:
    if len(nodes) > 1:
        raise section.error("a default is one node, with no dependents", nodes[1].line)
    return _pattern(section, nodes).mentions[0]


def _ratio(section: Section) -> float:
    try:
        if math.isfinite(ratio := float(section.text.replace(",", "."))):
            return ratio
    except ValueError:
        pass
    raise section.error(f"expected a number, found {section.text.strip()[:40]!r}")


def read_open_rule(text: str, file: str = "the rule", line: int = 1) -> TransferRule:
    """From `lhs -> rhs`."""
    whole = Section("", text, file, line)
    return _paired(whole, whole, *map(whole.checked, parse_rule(text, file, line)))


def parse_open_rules(lines: Iterable[str], file: str) -> list[TransferRule]:
    """A rule on each line. Those that start with # are comments."""
    numbered = enumerate(lines, 1)
    rules = [read_open_rule(text, file, at) for at, text in numbered if text.strip()[:1] not in "#"]
    if not rules:
        raise InputError("the file holds no rule", file)
    return list({rule.identity(): rule for rule in rules}.values())


def parse_sides(source: Section, target: Section) -> TransferRule:
    return _paired(source, target, source.tree(), target.tree())


def _paired(
    source: Section, target: Section, left: list[BracketNode], right: list[BracketNode]
) -> TransferRule:
    partners = find_partners((source, left), (target, right))
    if partners[0] == NO_PARTNER and 0 not in partners:
        partners[0] = 0
    linked = set(partners), {node for node, each in enumerate(partners) if each != NO_PARTNER}
    for section, nodes, kept in zip((source, target), (left, right), linked, strict=True):
        for number, node in enumerate(nodes):
            if node.label.is_variable and number not in kept:
                raise section.error(
                    f"{node.label.text} has no partner on the other side", node.line
                )
    return TransferRule(_pattern(source, left), _pattern(target, right), tuple(partners))


def find_partners(*sides: tuple[Section, list[BracketNode]]) -> list[int]:
    """For each node of the second side, the node of the first with its `aid` or its variable."""
    sources, targets = (_names(*side) for side in sides)
    for (section, nodes), names, others in zip(
        sides, (sources, targets), (targets, sources), strict=True
    ):
        for name, node in names.items():
            if name not in others and not name.startswith("$"):
                raise section.error(f"{name} has no partner on the other side", nodes[node].line)
    section, nodes = sides[1]
    partners = [NO_PARTNER] * len(nodes)
    for name, target in targets.items():
        if name in sources and partners[target] != sources[name]:
            if partners[target] != NO_PARTNER or sources[name] in partners:
                raise section.error(f"{name} gives a node a second partner", nodes[target].line)
            partners[target] = sources[name]
    return partners


def _names(section: Section, nodes: list[BracketNode]) -> dict[str, int]:
    names: dict[str, int] = {}
    for number, node in enumerate(nodes):
        given = [f"aid={value.text}" for name, value in node.attributes if name == AID]
        for name in [node.label.text] * node.label.is_variable + given:
            if names.setdefault(name, number) != number:
                raise section.error(f"{name} stands twice on one side", node.line)
    return names


def _pattern(section: Section, nodes: list[BracketNode]) -> OpenPattern:
    mentions = []
    for node in nodes:
        attributes = {name: value for name, value in node.attributes if name != AID}
        for word in (node.relation, *attributes, *attributes.values()):
            if word.is_variable:
                cause = f"only a lemma can be a variable; if {word.text} is text, put it in quotes"
                raise section.error(cause, node.line)
        pos = attributes.pop(CLASS, None)
        features = {name.text: value.text for name, value in attributes.items()}
        if len(features) < len(attributes):
            raise section.error("an attribute is given twice", node.line)
        lemma = None if node.label.is_variable else node.label.text
        mentions.append(Mention(lemma, pos and pos.text, tuple(sorted(features.items()))))
    heads, relations = zip(*((node.head, node.relation.text) for node in nodes), strict=True)
    return OpenPattern(heads, relations, tuple(mentions))
