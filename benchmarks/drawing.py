"""How soon a pair is drawn, and how large a long one comes out."""

from functools import partial
from statistics import median
from xml.etree import ElementTree

from benchmarks import harness
from rulestore import RuleStore

_BY_LENGTH = """
    SELECT packed_rule_id FROM nodes GROUP BY packed_rule_id
    HAVING max(node) + 1 BETWEEN ? AND ? ORDER BY 1 LIMIT 30
"""


def main() -> None:
    harness.baseline()
    with harness.scratch() as folder, RuleStore(folder / "pud.duckdb") as store:
        store.import_corpus(*harness.training_set("pud-de-en", "all"))
        for words in (20, 40):
            ids = store.sql(_BY_LENGTH, [words - 2, words + 2])["packed_rule_id"]
            drawings = [store.show(each) for each in ids]
            seconds = median(harness.median_seconds(each.svg) for each in drawings)
            harness.report_time(f"SVG of {words} words, median", seconds)
            heights = [
                int(ElementTree.fromstring(each.svg()).attrib["height"]) for each in drawings
            ]
            harness.report(
                "  its height in pixels, median and most", f"{median(heights):g}, {max(heights)}"
            )
        for format in ("png", "pdf", "tex"):
            seconds = harness.median_seconds(partial(drawings[0].render, format), 3)
            harness.report_time(f"{format} of 40 words", seconds)


if __name__ == "__main__":
    main()
