"""Alembic's own commands in a checkout, and the schema that they hold the migrations to."""

import hashlib
import lzma
import shutil
from pathlib import Path

import duckdb
import pytest
import sqlalchemy as sa
from alembic.config import main

from rulestore import RuleStore
from rulestore.migrations.blank import blank_script
from rulestore.store import versions
from rulestore.store.schema import VIEWS, metadata
from rulestore.store.schema.base import declare
from rulestore.store.versions import current_version
from tests.store.test_released import RELEASED

ROOT = Path(__file__).parents[2]


@pytest.fixture
def alembic(tmp_path, monkeypatch):
    """Runs a command in a copy of the checkout's migrations."""
    shutil.copytree(ROOT / "migrations", tmp_path / "migrations")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: main(list(map(str, arguments)))


def test_the_declared_tables_and_views_are_those_of_the_migrations(alembic, examples):
    alembic("upgrade", "head")
    alembic("check")
    views = examples.sql("SELECT view_name FROM duckdb_views() WHERE NOT internal")["view_name"]
    assert set(views) == set(VIEWS)


def test_a_newly_declared_table_gets_the_next_migration(alembic, tmp_path):
    table = declare("notes", "import", sa.Column("packed_rule_id", sa.Integer))
    try:
        alembic("revision", "--autogenerate", "-m", "Notes")
    finally:
        metadata.remove(table)
    number = f"{int(current_version()) + 1:04}"
    text = (tmp_path / "migrations" / "versions" / f"{number}_notes.py").read_text()
    assert f'revision = "{number}"' in text
    assert "op.create_table('notes'" in text


def test_upgrade_migrates_a_named_store(alembic, tmp_path):
    (tmp_path / "old").write_bytes(lzma.decompress((RELEASED / "0004.duckdb.xz").read_bytes()))
    alembic("-x", "store=old", "upgrade", "head")
    assert RuleStore(tmp_path / "old").check() == []


@pytest.mark.parametrize(("last", "digest"), [(4, "aece629d2fed6a76"), (11, "817a76a7643ec746")])
def test_released_migrations_never_change(last, digest):
    released = sorted(ROOT.glob("migrations/versions/0*.py"))[:last]
    text = "".join(file.read_text("utf-8") for file in released)
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == digest


def test_the_blank_script_is_current_and_makes_what_the_migrations_make():
    assert versions.BLANK_SCRIPT.read_text("utf-8") == blank_script(), "run `make reference`"
    catalog = """
        SELECT sql FROM duckdb_tables() UNION ALL SELECT sql FROM duckdb_indexes()
        UNION ALL SELECT sql FROM duckdb_views() WHERE NOT internal
        UNION ALL SELECT macro_definition FROM duckdb_functions() WHERE NOT internal
        UNION ALL FROM rulestore_version ORDER BY 1
    """
    with duckdb.connect() as quick, duckdb.connect() as slow:
        versions.migrate(quick)
        versions.run_migrations(slow)
        assert quick.sql(catalog).fetchall() == slow.sql(catalog).fetchall()
