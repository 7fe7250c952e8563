"""How soon `import` refuses input that is past each stated limit. The inputs are made here."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks import harness
from rulestore import RuleStore
from rulestore.formats import limits
from rulestore.structures import MAX_NODES


def _conllu(heads: list[int]) -> str:
    return "".join(f"{n}\tw\tw\tX\t_\t_\t{head}\tdep\t_\t_\n" for n, head in enumerate(heads, 1))


def _xle(facts: list[str]) -> str:
    listed = ",\n".join(["cf(1,eq(attr(var(0),'PRED'),semform('w',0,[],[])))", *facts])
    return f"fstructure('w',[],[],[],[\n{listed}\n],[]).\n"


def _edge(head: int, name: str, dependent: int) -> str:
    return f"cf(1,eq(attr(var({head}),'{name}'),var({dependent})))"


def _preds(count: int) -> list[str]:
    pred = "cf(1,eq(attr(var({0}),'PRED'),semform('w',{0},[],[])))"
    return [fact for n in range(1, count) for fact in (_edge(0, f"A{n}", n), pred.format(n))]


def sides() -> Iterator[tuple[str, str]]:
    """Each limit, and a side that is past it."""
    many, deep, word = MAX_NODES + 1, limits.MAX_NESTING + 1, _conllu([0])
    too_long = limits.MAX_STRUCTURE_BYTES + (1 << 20)
    for count in (many, 500 * many):
        yield f"{count:,} nodes, CoNLL-U", _conllu(list(range(count)))
        yield f"{count:,} nodes, DSyntS", "w (\n" + "dep w\n" * count + ")\n"
        yield f"{count:,} nodes in a chain, DSyntS", "w" + " (\n  dep w [a=b]" * count + ")" * count
    for count in (many, 100 * many):
        yield f"{count:,} nodes, XLE", (text := _xle(_preds(count)))
        packed = text.replace("cf(1,", "cf(A1,").replace("[],[],[]", "[],[choice([A1,A2],1)],[]")
        yield f"{count:,} nodes in one reading, XLE", packed
    yield "a line", f"# text = {'w' * 50 * limits.MAX_LINE_BYTES}\n{word}"
    yield "a structure's text, CoNLL-U", word + "# note\n" * (too_long // 7) + word
    yield "a structure's text, DSyntS", "w (\n" + "dep w\n" * (too_long // 6)
    yield "a structure's text, XLE", _xle([_edge(0, "A", 1)] * (too_long // 35))
    yield "nesting of terms", _xle(["f(" * 100 * deep + "a" + ")" * 100 * deep])
    for depth in (2 * deep, 200 * deep):
        yield f"f-structures {depth:,} deep", _xle([_edge(n, "A", n + 1) for n in range(depth)])
    shared = [_edge(n, name, n + 1) for n in range(40) for name in "AB"]
    yield "attribute paths", _xle([*shared, "cf(1,eq(attr(var(40),'C'),'c'))"])
    owners = [_edge(n, "B", many) for n in range(1, MAX_NODES)]
    value = [_edge(many, f"A{n}", many + n) for n in range(1, 1_000)]
    yield "attribute paths of many owners", _xle([*_preds(MAX_NODES), *owners, *value])


def calls(folder: Path) -> Iterator[tuple[str, list[object]]]:
    """Each limit, and the arguments of an import that is past it."""
    side, links, text = folder / "side", folder / "links", folder / "packed"
    links.write_text("0-0\n")
    for name, content in sides():
        side.write_text(content)
        yield name, [side, side, "--links", links]
    side.write_text(_conllu(list(range(MAX_NODES))))
    links.write_text(f"{MAX_NODES - 1}-{MAX_NODES - 1}\n")
    yield "rule roots", [side, side, "--links", links, "--roots", "any"]
    side.write_text(_conllu([0] + [1] * 60))
    links.write_text(" ".join(f"{n}-{n}" for n in range(61)) + "\n")
    with RuleStore(folder / "wide") as store:
        store.import_corpus(side, side, links)
        store.export(text, "packed")
    text.write_text(text.read_text().replace(",A60], [])", "], [A60])"))
    yield "rules of an edited pair", [text]


def main() -> None:
    harness.baseline()
    with harness.scratch() as folder:
        for name, arguments in calls(folder):
            command = [sys.executable, "-m", "rulestore", "import", folder / "store", *arguments]
            start = time.perf_counter()
            run = subprocess.run(list(map(str, command)), capture_output=True, text=True)
            harness.report_time(f"refusing {name}", time.perf_counter() - start)
            assert run.returncode == 1, run.stderr
            assert "limit" in run.stderr, run.stderr


if __name__ == "__main__":
    main()
