"""The demo runs from an installed copy, away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_runs_when_installed(origin, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("rulestore", "cli", "migrations"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    if origin == "wheel":
        subprocess.run([*PIP, "wheel", "--no-deps", "-w", tmp_path, source], check=True)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for step in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "Test"]):
            subprocess.run(["git", *step], cwd=source, check=True)
        requirement = f"git+{source.as_uri()}"
    subprocess.run([*PIP, "install", "--no-deps", "--target", site, requirement], check=True)

    assert {path.name.split("-")[0] for path in site.iterdir()} == {"rulestore", "bin"}
    data = {p.relative_to(source) for p in source.glob("rulestore/**/*.*")}
    assert [name for name in data if not (site / name).exists()] == []

    script = "import rulestore.cli as cli; print(cli.__file__); cli.main()"
    done = subprocess.run(
        [sys.executable, "-c", script, "demo"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(site))
    assert "-> The child sees the dog." in done.stdout
