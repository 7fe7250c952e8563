"""Runs the examples of each page in order, in a folder with the demo store and the sample.

`console` blocks install software or start servers. The tests of installing, of the explorer and of
the cluster run those commands.
"""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rulestore
from rulestore.cli.app import COMMANDS, TASKS
from rulestore.explorer.views.sql import EXAMPLES
from tests.commands import on_the_path, run

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def blocks(text):
    return re.findall(r"^```(sh|python|sql)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def commands(tmp_path_factory):
    with on_the_path(folder := tmp_path_factory.mktemp("bin")):
        yield folder


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_the_examples_run(page, demo, tmp_path, commands):
    shutil.copytree(demo, tmp_path, dirs_exist_ok=True)
    path = os.pathsep.join([str(commands), str(Path(sys.executable).parent), os.environ["PATH"]])
    for language, code in blocks(page.read_text("utf-8")):
        if language == "sql":
            with rulestore.RuleStore(tmp_path / "demo.duckdb") as store:
                assert store.sql(code).height, code
            continue
        command = ["bash", "-euo", "pipefail"] if language == "sh" else [sys.executable]
        done = subprocess.run(
            [*command, "-c", code],
            cwd=tmp_path,
            env={**os.environ, "PATH": path},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, f"{code}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}


def test_the_manual_names_the_whole_api():
    methods = [name for name in dir(rulestore.RuleStore) if not name.startswith("_")]
    names = rulestore.__all__ + methods
    assert [name for name in names if not re.search(rf"`{name}\b", text_of("api.md"))] == []


def test_the_command_reference_is_current():
    is_current = runpy.run_path(ROOT / "docs/reference.py")["page"]() == text_of("commands.md")
    assert is_current, "docs/commands.md is out of date: run `make reference`"


def test_the_help_and_the_reference_list_every_command_under_its_task():
    modules = {path.stem.rstrip("_") for path in ROOT.glob("cli/commands/[a-z]*.py")}
    assert {name.replace("-", "_") for name in COMMANDS} == modules
    sections = re.findall(r"^(\S.*):\n((?: .*\n)+)", run("--help").stdout, re.MULTILINE)
    listed = {task: re.findall(r"^  (\S+)", rows, re.MULTILINE) for task, rows in sections}
    assert TASKS.items() <= listed.items()
    assert re.findall(r"^### (.*)", text_of("commands.md"), re.MULTILINE) == COMMANDS


def test_the_explorer_offers_the_queries_of_the_manual():
    queries = [code for language, code in blocks(text_of("queries.md")) if language == "sql"]
    assert queries == [query for _, query in EXAMPLES]
