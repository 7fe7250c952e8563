"""The demo runs from an installed copy, away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


def installed(requirement, site):
    subprocess.run(
        [*PIP, "install", "--no-deps", "--no-compile", "--target", site, requirement], check=True
    )
    assert {path.name.split("-")[0] for path in site.iterdir()} == {"rulestore", "bin"}
    return {file.relative_to(site): file.read_bytes() for file in site.glob("rulestore/**/*.*")}


def test_the_demo_runs_when_installed(demo, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("rulestore", "cli", "migrations"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "Test"]):
        subprocess.run(["git", *step], cwd=source, check=True)
    subprocess.run([*PIP, "wheel", "--no-deps", "-w", tmp_path, source], check=True)
    (wheel,) = tmp_path.glob("*.whl")

    files = installed(wheel, site)
    assert installed(f"git+{source.as_uri()}", tmp_path / "from git") == files
    assert {file.relative_to(source) for file in source.glob("rulestore/**/*.*")} <= files.keys()

    # The checkout's compiled kernels serve, given the times of the files that they came from.
    for file in [*ROOT.glob("rulestore/**/*.py"), *ROOT.glob("rulestore/**/*.nb[ic]")]:
        copy = site / file.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        (shutil.copystat if file.suffix == ".py" else shutil.copy)(file, copy)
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
