"""Whatever a program could use in a release is still there."""

import lzma
from pathlib import Path

import pytest

from rulestore import RuleStore
from tests.api import surface
from tests.commands import run_json

TESTS = Path(__file__).parents[1]
RELEASED = {
    fact for file in TESTS.glob("api/released/*") for fact in file.read_text("utf-8").splitlines()
}
#: It is a threshold on open rules now, and was set anew for them.
RETUNED = {"RuleStore.select(min_precision=0.15)", "$ select --min-precision: is 0.15 by default"}
OF_RESULTS = {
    fact for fact in RELEASED if fact.startswith(("SQL", "JSON", "weight")) or "->" in fact
}


def test_names_arguments_flags_and_defaults():
    assert sorted(RELEASED - OF_RESULTS - RETUNED - {*surface.calls(), *surface.options()}) == []


@pytest.mark.slow
def test_columns_attributes_and_json_keys(tmp_path):
    path = tmp_path / "store"
    path.write_bytes(lzma.decompress((TESTS / "store/released/0004.duckdb.xz").read_bytes()))
    with RuleStore(path) as store:
        store.upgrade()
    assert sorted(OF_RESULTS - {*surface.json_keys(path, run_json), *surface.results(path)}) == []
