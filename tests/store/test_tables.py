"""The SQL names, as any DuckDB client sees them."""

import duckdb
import pytest

from rulestore import InputError, RuleStore
from rulestore.structures import Edge, Structure
from tests.helpers import EXAMPLES, store_of, tree


@pytest.mark.parametrize(
    ("roots", "counts"), [("aligned", [10, 6, 3, 6, 6, 0]), ("any", [14, 6, 3, 6, 10, 0])]
)
def test_the_examples_have_the_counts_of_the_definitions(tmp_path, roots, counts):
    store = RuleStore(tmp_path / "s")
    store.import_corpus(*EXAMPLES, roots=roots)
    with duckdb.connect(store.path, read_only=True) as client:
        rows = client.sql("SELECT rule_count FROM packed_rules ORDER BY packed_rule_id").fetchall()
    assert [int(count) for (count,) in rows] == counts
    assert [len(list(store.unpack(number + 1))) for number in range(6)] == counts


def test_the_views_of_one_pair(examples):
    def rows(columns, view):
        return examples.sql(
            f"SELECT {columns} FROM {view} WHERE packed_rule_id = 2 ORDER BY ALL"
        ).rows()

    assert rows("corpus, source_id, target_text", "packed_rules") == [
        ("de", "head-switch", "The dog likes swimming")
    ]
    assert rows("variable, source_lemma, target_lemma", "context_variables") == [
        ("A0", "der", "the"),
        ("A1", "Hund", "dog"),
        ("A2", "schwimmen", "swim"),
        ("A3", "gern", "like"),
    ]
    assert rows("side, parent, dependent, obligatory", "dep_relations") == [
        ("source", "A1", "A0", False),
        ("source", "A2", "A1", False),
        ("source", "A2", "A3", True),
        ("target", "A1", "A0", False),
        ("target", "A3", "A1", False),
        ("target", "A3", "A2", True),
    ]
    assert rows("source_lemma, target_lemma, rule_count", "rule_roots") == [
        ("Hund", "dog", 2),
        ("der", "the", 1),
        ("schwimmen", "like", 3),
    ]
    assert ("gern", "like") in rows("source_lemma, target_lemma", "links")


def test_the_largest_rule_has_the_constraints_of_its_pair(tmp_path):
    plain = tree("want[Tense=Past](subj he xcomp go)")
    side = Structure(plain.nodes, (Edge(2, 1, "subj"),))
    store = store_of(tmp_path / "s", [(side, side, [(0, 0), (1, 1), (2, 2)])])
    rules = {rule.lhs: rule.constraints for rule in store.unpack(1)}
    whole = rules["want(subj he xcomp go)"]
    stored = store.sql(f"SELECT {', '.join(whole.columns)} FROM constraints")
    assert set(whole.rows()) == set(stored.rows())
    assert whole.height == stored.height == 2 * (3 + 3 + 1)
    assert ("source", 2, "edge", "subj", "1", True, None) in whole.rows()
    assert rules["want(subj $X0 xcomp go)"]["reentrant"].sum() == 2
    assert not rules["go"]["reentrant"].any()


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM pairs",
        "COPY pairs TO '{out}'",
        "EXPLAIN ANALYZE COPY pairs TO '{out}'",
        "EXPLAIN (ANALYZE) COPY pairs TO '{store}.wal' (USE_TMP_FILE false)",
        "/* */ EXPLAIN ANALYZE COPY pairs TO '{store}.wal' (USE_TMP_FILE false)",
        "CREATE TEMP TABLE t AS PIVOT corpora ON roots",
        "ATTACH '{out}'",
        "SELECT 1; SELECT 2",
        "FROM read_text('{source}')",
        "SET enable_external_access = true",
        "SELEC 1",
        "",
    ],
)
def test_sql_only_reads_the_store(examples, tmp_path, query):
    with pytest.raises(InputError, match="the query"):
        examples.sql(query.format(out=tmp_path / "out", source=EXAMPLES[0], store=examples.path))
    assert list(tmp_path.iterdir()) == [examples.path]
    assert examples.stats().packed_rules == 6


def test_sql_takes_parameters_and_any_type(examples):
    query = "SELECT ? AS a, 2::HUGEINT AS a, INTERVAL 1 DAY AS b, [1, 2] AS c"
    assert examples.sql(query, ["it's"]).rows() == [("it's", 2, "1 day", [1, 2])]
    assert examples.sql("PIVOT (SELECT roots FROM corpora) ON roots").to_dicts() == [{"aligned": 1}]
