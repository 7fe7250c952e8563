"""Rules and trees from text, for tests."""

import polars as pl

from rulestore.formats import parse_treebank, write_structures
from rulestore.open_rules import Grammar, RuleSet, read_rules


def structure(text):
    (parsed,) = parse_treebank(text, "dsynts")
    return parsed


def rule_set(*rules, single="", defaults=""):
    lines = [f"@SINGLE_RELATIONS: {single}", f"@DEFAULTS: {defaults}"]
    for rule in rules:
        source, target = rule.split(" -> ")
        lines += [f"@SOURCE: {source}", f"@TARGET: {target}"]
    return read_rules(lines, "rules") if rules or defaults else RuleSet([], [])


def dictionary(*entries):
    names = ["source_lemma", "source_pos", "target_lemma", "target_pos"]
    frame = pl.DataFrame(entries, dict.fromkeys(names, pl.String), orient="row")
    return frame.with_row_index("preference")


def transfer(text, *rules, entries=(), **more):
    (result,) = Grammar(dictionary(*entries), rule_set(*rules, **more)).transfer([structure(text)])
    return result


def unordered(tree, node=None):
    """Equal for trees that differ only in the order of their nodes."""
    node = tree.top if node is None else node
    own = tree.nodes[node]
    below = sorted((tree.nodes[c].relation, unordered(tree, c)) for c in tree.children[node])
    return own.lemma, own.pos or "", own.features, below


def write_dsynts(path, texts):
    path.write_text("".join(write_structures(map(structure, texts), "dsynts")), encoding="utf-8")
    return path
