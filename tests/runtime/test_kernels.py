"""Compiled code is cached, but never stale, and needs no particular place to write."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import rulestore

pytestmark = pytest.mark.slow

INNER = """
from rulestore.runtime.kernels import kernel
OFFSET = {offset}

@kernel()
def inner(x):
    return x * {factor}
"""
OUTER = """
from inner import OFFSET, inner
from rulestore.runtime.kernels import kernel

@kernel()
def outer(x):
    return inner(x) + OFFSET
"""
REPORT = "from outer import outer; print(outer(1), sum(outer.stats.cache_hits.values()))"


def result_and_cache_hits(folder, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-B", "-c", REPORT]
    printed = subprocess.check_output(command, cwd=folder, env=environment)
    return tuple(map(int, printed.split()))


def test_a_change_in_another_file_is_compiled_anew(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER)
    for factor, offset, expected in [(2, 10, (12, 0)), (2, 10, (12, 1)), (3, 10, (13, 0))]:
        if not expected[1]:
            (tmp_path / "inner.py").write_text(INNER.format(factor=factor, offset=offset))
        assert result_and_cache_hits(tmp_path) == expected


def test_a_read_only_install_with_no_home_caches_in_a_private_folder(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER)
    (tmp_path / "inner.py").write_text(INNER.format(factor=2, offset=10))
    # Permissions do not bind the superuser, but nobody can make a folder under a file.
    nowhere = tmp_path / "__pycache__"
    nowhere.touch()
    homeless = {"HOME": str(nowhere), "XDG_CACHE_HOME": str(nowhere), "TMPDIR": str(tmp_path)}
    assert [result_and_cache_hits(tmp_path, **homeless) for _ in range(2)] == [(12, 0), (12, 1)]
    (folder,) = tmp_path.glob("rulestore-kernels-*")
    folder.chmod(0o777)
    assert result_and_cache_hits(tmp_path, **homeless) == (12, 0)


def test_all_compiled_code_goes_through_that_cache():
    files = Path(rulestore.__file__).parent.rglob("*.py")
    assert [file.name for file in files if "njit" in file.read_text("utf-8")] == ["kernels.py"]
