"""A packed rule in plain text."""

from collections.abc import Iterator, Mapping

from rulestore.drawing.marks import Mark, Marks
from rulestore.packing import PackedRule, PackedSide
from rulestore.runtime.plain_text import aligned_rows, printable

#: Deeper levels are indented no further, or a long chain would take megabytes.
_MAX_INDENT = 60


def draw_packed_rule(packed: PackedRule, marks: Marks | None = None) -> str:
    counted = f"{packed.rule_count:,} rules at {len(packed.roots):,} rule roots"
    lines = [f"Packed rule {packed.id}: {counted}{', as edited' if packed.edited else ''}"]
    source, target = (side.structure.nodes for side in packed.sides)
    partners = (
        {link[0]: f"{link[1]} {target[link[1]].lemma}" for link in packed.links},
        {link[1]: f"{link[0]} {source[link[0]].lemma}" for link in packed.links},
    )
    for number, (name, side) in enumerate(zip(("Source", "Target"), packed.sides, strict=True)):
        marked = marks.on_side(number) if marks else {}
        structure = side.structure
        title = " ".join(filter(None, [name, structure.id, "(fragment)" * structure.fragment]))
        lines += ["", printable(": ".join(filter(None, [title, structure.text])))]
        header = ["node", "", "linked to", "statement"]
        lines += aligned_rows([header, *_tree_rows(side, partners[number], marked)], right={0})
        lines += (
            printable(
                f"extra edge: A{side.variables[head]} {relation} A{side.variables[dependent]}"
            )
            for head, dependent, relation in structure.edges
        )
    if links := sorted({*packed.links, *packed.provenance.corrections}):
        rows = [[*_described(packed, link), _origin(packed, link)] for link in links]
        lines += ["", "Links", *aligned_rows([["link", "source", "target", "origin"], *rows])]
    rows = [
        [
            f"A{root.source} {source[root.source].lemma}",
            f"A{packed.target.variables[root.target]} {target[root.target].lemma}",
            f"{root.rule_count:,}",
        ]
        for root in packed.roots
    ]
    if rows:
        lines += [
            "",
            "Rule roots",
            *aligned_rows([["source", "target", "rules"], *rows], right={2}),
        ]
    return "\n".join(lines)


def _described(packed: PackedRule, link: tuple[int, int]) -> list[str]:
    """Its numbers and its two words."""
    nodes = (side.structure.nodes[node] for side, node in zip(packed.sides, link, strict=True))
    return [f"{link[0]}-{link[1]}", *(node.form or node.lemma for node in nodes)]


def _origin(packed: PackedRule, link: tuple[int, int]) -> str:
    confidences, corrections = packed.provenance
    if link in corrections:
        return "corrected" if corrections[link] else "removed"
    return f"found, {confidences[link]:.2f}" if link in confidences else "given"


def _tree_rows(
    side: PackedSide, linked: Mapping[int, str], marked: Mapping[int, Mark]
) -> Iterator[list[str]]:
    structure = side.structure
    indents = {structure.top: ""}
    for number, statement in zip(structure.preorder(), side.statements(), strict=True):
        node, branch = structure.nodes[number], ""
        if number != structure.top:
            is_last = structure.children[node.head][-1] == number
            branch = f"{indents[node.head]}{'└─' if is_last else '├─'} {node.relation} "
            indents[number] = (indents[node.head] + ("   " if is_last else "│  "))[-_MAX_INDENT:]
        word = node.lemma
        if mark := marked.get(number):
            word = f"[{mark.name}{mark.name and ':'}{word}]"
        label = f"{branch}A{statement.parent} {word}"
        yield [str(number), label, linked.get(number, ""), str(statement)]
