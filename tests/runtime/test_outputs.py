"""No output replaces a store, its log or an input."""

import io
import os
import shutil
import sys

import pytest

from rulestore import RuleStore, UsageError, copy_sample
from rulestore.cli import main
from tests.helpers import EXAMPLES

WRITERS = {
    "packed": lambda store, out: store.export(out, "packed", overwrite=True),
    "parquet": lambda store, out: store.export(out, "parquet", overwrite=True),
    "picture": lambda store, out: store.show(1).save(out, overwrite=True),
    "selected": lambda store, out: store.export_selected(out, overwrite=True),
    "heat map": lambda store, out: store.feature_heat_map(out, overwrite=True),
}


@pytest.fixture
def store(examples, tmp_path):
    """Named so that it could be any output."""
    (tmp_path / "rules").write_text("@SOURCE: Hund\n@TARGET: dog\n")
    examples.import_selected(tmp_path / "rules")
    return RuleStore(examples.path.rename(tmp_path / "s.svg"))


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_no_name_of_any_store_is_written_to(store, tmp_path, write):
    (tmp_path / "folder").mkdir()
    shutil.copy(store.path, tmp_path / "other.svg")
    os.link(store.path, tmp_path / "hard.svg")
    (tmp_path / "soft.svg").symlink_to(store.path)
    (tmp_path / "log.svg").symlink_to("other.svg.wal")
    before = store.path.read_bytes(), sorted(tmp_path.iterdir())
    names = ["s.svg", "folder/../s.svg", "other.svg", "hard.svg", "soft.svg", "log.svg"]
    for name in [*names, "s.svg.wal", "other.svg.wal"]:
        with pytest.raises(UsageError, match=r"never replaced|ends in \.svg"):
            write(store, tmp_path / name)
    assert (store.path.read_bytes(), sorted(tmp_path.iterdir())) == before
    assert (tmp_path / "other.svg").read_bytes() == before[0]


def test_a_store_inside_an_old_export_is_not_replaced_with_it(store, tmp_path):
    store.export(tmp_path / "tables", "parquet")
    shutil.copy(store.path, tmp_path / "tables" / "mine.parquet")
    with pytest.raises(UsageError, match=r"mine\.parquet is a store"):
        store.export(tmp_path / "tables", "parquet", overwrite=True)


def test_the_sample_and_a_new_store_replace_no_store(store, tmp_path):
    shutil.copy(store.path, tmp_path / "de.conllu")
    with pytest.raises(UsageError, match="is a store"):
        copy_sample(tmp_path, overwrite=True)
    with pytest.raises(UsageError, match="the log of a store"):
        RuleStore(tmp_path / "s.svg.wal").import_corpus(*EXAMPLES)


def test_a_pipe_is_not_replaced_by_a_file(store, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(UsageError, match="a device or a pipe"):
        store.export(tmp_path / "pipe", "links", overwrite=True)


@pytest.mark.parametrize("through", ["command", "API"])
def test_standard_output_has_lf_line_ends_on_windows(store, monkeypatch, through):
    printed = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed, "cp1252", newline="\r\n"))
    if through == "API":
        store.export("-", "links")
    else:
        monkeypatch.setattr(sys, "argv", ["rulestore", "stats", str(store.path), "--format=csv"])
        with pytest.raises(SystemExit):
            main()
    assert b"\n" in printed.getvalue()
    assert b"\r" not in printed.getvalue()
