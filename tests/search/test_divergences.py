import json
from collections import Counter

import pytest

from rulestore import RuleStore, StoreError
from rulestore.drawing.divergences import divergence_lines
from rulestore.structures import Node, Structure
from tests.commands import run
from tests.helpers import expected, store_of, tree
from tests.search.oracle import Assignment

KINDS = ["pos", "relations", "order"]


def cells_of(pair, kind, subtypes):
    def name(node):
        return node.relation if subtypes else node.relation.split(":")[0]

    source, target = (each.nodes for each in pair.trees)
    partners = dict(pair.links.keys())
    for place, node in enumerate(source):
        if kind == "pos":
            pos = target[partners[place]].pos if place in partners else "__unlinked__"
            yield node.pos or "__undefined__", pos or "__undefined__"
        elif place in partners and node.head in partners:
            up, down = map(Assignment(pair, {"A": node.head, "B": place}).upwards, ("~A", "~B"))
            steps = ["^" + name(target[n]) for n in up if n not in down]
            steps += [name(target[n]) for n in down[::-1] if n not in up]
            order = "kept" if (node.head < place) == (up[0] < down[0]) else "swapped"
            yield name(node), order if kind == "order" else "+".join(steps)


@pytest.mark.parametrize(
    ("kind", "subtypes"), [*((kind, False) for kind in KINDS), ("relations", True)]
)
def test_the_tables_agree_with_brute_force_and_with_their_requests(random_store, kind, subtypes):
    store, pairs = random_store
    cells = Counter(cell for pair in pairs for cell in cells_of(pair, kind, subtypes))
    table = store.divergences(kind, subtypes=subtypes).rows()
    assert {(source, target): count for source, target, count, *_ in table} == cells
    for source, _, count, share, request in table[:: len(table) // 6 or 1]:
        assert share == pytest.approx(count / sum(n for (s, _), n in cells.items() if s == source))
        assert store.search(request, count=True)["count"].item() == count


def test_a_cell_finds_no_path_that_turns_back_or_is_spelled_alike(tmp_path):
    source = tree("h(r d)")
    pairs = [
        (source, tree("top(a h a n(b d))"), [(0, 1), (1, 3)]),
        (source, tree("top(a h(b d))"), [(0, 1), (1, 2)]),
        (source, tree("top(a n(b h) a d)"), [(0, 2), (1, 3)]),
        (source, tree("top(a d(b h))"), [(0, 2), (1, 1)]),
        (source, Structure((Node("h"), Node("d", 0, "x+y"))), [(0, 0), (1, 1)]),
    ]
    store = store_of(tmp_path / "s.duckdb", pairs)
    for number, path in enumerate(["^a+a+b", "b", "^b+^a+a", "^b", "x+y"], 1):
        assert store.divergence_evidence("r", path)["packed_rule_id"].to_list() == [number]
    with pytest.raises(StoreError, match="no row 'q'; the commonest are r"):
        store.divergence_evidence("q", "b")


def test_the_command_prints_and_draws_the_table(examples, tmp_path):
    table = examples.divergences("pos", reverse=True)
    printed = run("divergences", examples.path, "--kind", "pos", "--reverse", "--format", "json")
    assert json.loads(printed.stdout) == table.to_dicts()
    examples.divergence_heat_map(tmp_path / "map.svg")
    source, _, count, share, _ = examples.divergences().row(0)
    assert f">{source} ({count / share:.0f})<" in (tmp_path / "map.svg").read_text("utf-8")


def test_the_text_has_the_commonest_outcomes_that_fit(random_store):
    table = random_store[0].divergences()
    source, target, _, share, _ = table.row(0)
    assert share == table.filter(source=source)["share"].max()
    lines = list(divergence_lines(table, 50))
    assert f"  {target} {share:.0%}, " in lines[1] and " others " in lines[1]
    assert len(lines) == 3 and max(map(len, lines)) <= 50


@pytest.mark.parametrize("kind", KINDS)
def test_the_published_tables_are_reproduced(corpora, real_store, kind):
    store, known = real_store("pud-de-en"), expected(corpora, "requests")["divergences"][kind]
    table = store.divergences(kind)
    assert (table["count"].sum(), table.height) == (known["count"], known["cells"])
    assert set(map(tuple, known["commonest"])) < set(table[:, :3].rows())
    rows = sorted(table["request", "count"].rows(), key=lambda row: -len(row[0]))
    for request, count in rows[:10] + rows[10::20]:
        assert store.search(request, count=True)["count"].item() == count


#: The percentages of English edges that keep their relation, in Nikolaev et al. (2020).
_RELATIONS = "acl advcl advmod amod compound conj nmod nsubj nummod obj obl xcomp"
_KEPT = {
    "fr": [34, 44, 67, 79, 8, 78, 67, 79, 73, 74, 66, 74],
    "ko": [37, 18, 44, 13, 74, 53, 26, 47, 69, 53, 0, 0],
    "ja": [36, 19, 19, 11, 55, 0, 47, 48, 66, 51, 21, 0],
}


@pytest.mark.parametrize(("language", "most"), [("fr", 4), ("ko", 6), ("ja", 6)])
def test_our_links_keep_the_relations_that_people_found_kept(corpora, tmp_path, language, most):
    folder = corpora / "data" / f"pud-en-{language}"
    with RuleStore(tmp_path / "s.duckdb") as store:
        store.import_corpus(*(folder / f"all.{code}.conllu.gz" for code in ("en", language)))
        shares = {(row[0], row[1]): 100 * row[3] for row in store.divergences().rows()}
    published = zip(_RELATIONS.split(), _KEPT[language], strict=True)
    distance = sum(abs(shares.get((name, name), 0) - kept) for name, kept in published) / 12
    assert distance <= most
