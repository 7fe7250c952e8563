"""The README and the tutorial show what commands print. These run them, and compare."""

import gzip
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.commands import on_the_path, run

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
#: A command, and the lines up to the next one or to the end of its block.
STEP = re.compile(r"^\$ (.*)\n((?:(?!\$ |```).*\n)*)", re.MULTILINE)


def assert_transcript(page, folder, download=None):
    """Steps that install software or start a server stand as they are. Other tests run those."""

    def replayed(step):
        command = step[1]
        if command.startswith("curl"):
            download(command.rpartition("/")[2])
        if not re.match("rulestore (?!serve)", command):
            return step[0]
        path = f"{folder}{os.pathsep}{os.environ['PATH']}"
        environment = {name: each for name, each in os.environ.items() if name != "COLUMNS"}
        done = subprocess.run(
            command,
            shell=True,
            cwd=folder,
            env={**environment, "PATH": path},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        assert done.returncode == 0, done.stdout
        return f"$ {command}\n{done.stdout}"

    written = page.read_text("utf-8")
    with on_the_path(folder):
        (fresh := folder / page.name).write_text(STEP.sub(replayed, written), "utf-8")
    message = f"if the prose still holds, copy {fresh} over {page}"
    assert fresh.read_text("utf-8") == written, message


def test_the_readme_shows_what_its_commands_print_and_draw(demo, tmp_path):
    shutil.copy(demo / "demo.duckdb", tmp_path)
    assert_transcript(ROOT / "README.md", tmp_path)
    shown = (ROOT / "docs/match.svg").read_bytes()
    drawn = tmp_path / "match.svg"
    assert drawn.read_bytes() == shown, f"copy {drawn} into docs"
    assert (demo / "demo.svg").read_bytes() == shown


def test_the_demo_shows_what_the_readme_does_and_replaces_no_other_picture(demo, tmp_path):
    (tmp_path / "demo.svg").write_text("mine")
    printed = run("demo", cwd=tmp_path).stdout
    steps = [step[0] for step in STEP.finditer((ROOT / "README.md").read_text("utf-8"))]
    asked = [step.replace("match.svg", "demo.svg") for step in steps if "$ rulestore" in step]
    assert [step in printed for step in asked] == [True] * 3
    assert (tmp_path / "demo.svg").read_text() == "mine"


def test_the_tutorial_shows_what_its_commands_print(corpora, tmp_path):
    def download(name):
        copy = corpora / "data" / "pud-de-en" / f"all.{name[:2]}.conllu.gz"
        (tmp_path / name).write_bytes(gzip.decompress(copy.read_bytes()))

    assert_transcript(ROOT / "docs/tutorial.md", tmp_path, download)
    assert (tmp_path / "es-gibt.pdf").read_bytes().startswith(b"%PDF")
    assert r"\depedge" in (tmp_path / "es-gibt.tex").read_text("utf-8")
    words = re.findall(r"<title>(\d+: \w+)", (tmp_path / "pair.svg").read_text("utf-8"))
    assert {"13: geben", "7: be"} <= set(words)
