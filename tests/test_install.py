"""Installed away from the checkout, the gateway finds its mappings and runs."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
OFFLINE = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]


def run(*command, **options):
    return subprocess.check_output(command, text=True, **options)


def git_url(folder):
    """A repository of the files as they are now, less those that git ignores."""
    for name in ("gateway", "mappings"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    # Under a git hook, GIT_DIR would point these commands at the real repository.
    clean = {"PATH": os.environ["PATH"], "GIT_CONFIG_NOSYSTEM": "1"}
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test"]):
        run(*git, *step, cwd=folder, env=clean)
    return f"git+{folder.as_uri()}"


def test_an_installed_copy_runs(tmp_path):
    """pip builds a wheel from the repository, and installs that."""
    target = tmp_path / "installed"
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", target, git_url(tmp_path / "source"))
    shutil.copytree(ROOT / "config", tmp_path / "site", ignore=shutil.ignore_patterns("data"))
    # -S keeps the editable install out; its dependencies are named by path instead.
    libraries = [entry for entry in sys.path if entry.endswith("-packages")]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(target), *libraries])}

    def gateway(*arguments):
        script = target / "bin" / "modbus-gateway"
        return run(sys.executable, "-S", script, *arguments, cwd=tmp_path, env=environment)

    listed = {mapping["name"] for mapping in json.loads(gateway("points", "--json"))}
    assert listed == {path.stem for path in (ROOT / "mappings").glob("*.yaml")}
    assert "upm209" in listed
    assert "is valid" in gateway("check", "site/example.yaml")
