"""The definitions, read as slowly and literally as possible. Shares no code with the package."""

from itertools import combinations, permutations


def below(structure, top):
    found = {top}
    for _ in structure.nodes:
        found |= {number for number, node in enumerate(structure.nodes) if node.head in found}
    return found


def rule_roots(source, target, links, policy="aligned", obligatory=()):
    found = []
    for s, source_node in enumerate(source.nodes):
        for t, target_node in enumerate(target.nodes):
            here = {link for link in links if link[0] in below(source, s)}
            there = {link for link in links if link[1] in below(target, t)}
            linked = s in {i for i, _ in links} and t in {j for _, j in links}
            tops = source_node.head == target_node.head == -1
            allowed = policy == "any" or linked or tops
            if here and here == there and allowed and source_node.relation not in obligatory:
                found.append((s, t))
    return found


def rules(source, target, links, policy="aligned", obligatory=()):
    """Each rule as (root, the roots that are variables)."""
    roots = rule_roots(source, target, links, policy, obligatory)
    under = {(s, t): (below(source, s), below(target, t)) for s, t in roots}

    def apart(one, other):
        return not (under[one][0] & under[other][0] or under[one][1] & under[other][1])

    for s, t in roots:
        lower = [
            (i, j) for i, j in roots if i in under[s, t][0] - {s} and j in under[s, t][1] - {t}
        ]
        for size in range(min(len(lower), len(links)) + 1):
            for chosen in combinations(lower, size):
                if all(apart(*two) for two in combinations(chosen, 2)):
                    yield (s, t), chosen


def tree(structure, top, names):
    if top in names:
        return ("variable", names[top], ())
    children = [
        (node.relation, tree(structure, number, names))
        for number, node in enumerate(structure.nodes)
        if node.head == top
    ]
    return ("lemma", structure.nodes[top].lemma, tuple(sorted(children)))


def rule_type(source, target, root, variables):
    """The least pair of trees over all numberings of the variables."""
    return min(
        (
            tree(source, root[0], {s: n for n, (s, _) in enumerate(order)}),
            tree(target, root[1], {t: n for n, (_, t) in enumerate(order)}),
        )
        for order in permutations(variables)
    )


def side_type(structure, top, variable_nodes):
    return tree(structure, top, dict.fromkeys(variable_nodes, 0))


def type_of(rule):
    """The type of one of the package's rules."""
    there = {name: node for node, name in rule.target.variables.items()}
    variables = [(node, there[name]) for node, name in rule.source.variables.items()]
    root = (rule.source.root, rule.target.root)
    return rule_type(rule.source.structure, rule.target.structure, root, variables)


def primitive(source, target, root, all_rules):
    """Of the rules at a root, the one that spells out the fewest nodes."""

    def hidden(variables):
        return sum(len(below(source, s)) + len(below(target, t)) for s, t in variables)

    return max((variables for at, variables in all_rules if at == root), key=hidden)
