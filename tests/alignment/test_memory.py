"""Under a low memory limit the aligner sets its pairs aside, and at last takes fewer at a time."""

import pytest

from rulestore import RuleStore
from rulestore.alignment import aligner
from tests.helpers import EXAMPLES, all_tables


@pytest.mark.parametrize("method", ["combined", "statistical", "tree"])
def test_pairs_that_were_set_aside_are_stored_alike(tmp_path, monkeypatch, method):
    monkeypatch.setattr(aligner, "CHUNK_CELLS", 200)
    tables = []
    for limit in ("3GB", "1GB"):
        monkeypatch.setenv("RULESTORE_MEMORY_LIMIT", limit)
        with RuleStore(tmp_path / limit) as store:
            store.import_corpus(*EXAMPLES[:2], method=method)
            tables.append(all_tables(store))
    assert tables[0] == tables[1]


def test_smaller_chunks_come_with_one_warning(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("RULESTORE_MEMORY_LIMIT", "500MB")
    RuleStore(tmp_path / "whole").import_corpus(*EXAMPLES[:2])
    assert "links differ" not in caplog.text
    monkeypatch.setattr(aligner, "_CELL_BYTES", 1_000_000)
    assert RuleStore(tmp_path / "cut").import_corpus(*EXAMPLES[:2]).packed_rules == 6
    assert caplog.text.count("links differ") == 1
