"""A packed rule in plain text."""

from collections.abc import Iterator, Mapping

from rulestore.packing import PackedRule, PackedSide
from rulestore.runtime.plain_text import aligned_rows, printable

#: Deeper levels are indented no further, or a long chain would take megabytes.
_MAX_INDENT = 60


def draw_packed_rule(packed: PackedRule) -> str:
    counted = f"{packed.rule_count:,} rules at {len(packed.roots):,} rule roots"
    lines = [f"Packed rule {packed.id}: {counted}{', as edited' if packed.edited else ''}"]
    source, target = (side.structure.nodes for side in packed.sides)
    partners = (
        {here: target[there].lemma for here, there in packed.links},
        {there: source[here].lemma for here, there in packed.links},
    )
    for name, side, linked in zip(("Source", "Target"), packed.sides, partners, strict=True):
        structure = side.structure
        title = " ".join(filter(None, [name, structure.id, "(fragment)" * structure.fragment]))
        lines += ["", printable(": ".join(filter(None, [title, structure.text])))]
        lines += aligned_rows([["", "linked to", "statement"], *_tree_rows(side, linked)])
        lines += (
            printable(
                f"extra edge: A{side.variables[head]} {relation} A{side.variables[dependent]}"
            )
            for head, dependent, relation in structure.edges
        )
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


def _tree_rows(side: PackedSide, linked: Mapping[int, str]) -> Iterator[list[str]]:
    structure = side.structure
    indents = {structure.top: ""}
    for number, statement in zip(structure.preorder(), side.statements(), strict=True):
        node, branch = structure.nodes[number], ""
        if number != structure.top:
            is_last = structure.children[node.head][-1] == number
            branch = f"{indents[node.head]}{'└─' if is_last else '├─'} {node.relation} "
            indents[number] = (indents[node.head] + ("   " if is_last else "│  "))[-_MAX_INDENT:]
        yield [f"{branch}A{statement.parent} {node.lemma}", linked.get(number, ""), str(statement)]
