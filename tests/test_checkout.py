"""A checkout as Windows makes it: without symbolic links, make or .venv/bin."""

import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).parents[1]
LINKED = ("data", "experiments", "heuristics", "models", "problem", "solvers")


def test_the_package_imports_from_a_root_without_links(tmp_path):
    shutil.copytree(ROOT / "nowait", tmp_path / "nowait", ignore=lambda *_: LINKED)
    for folder in LINKED:
        shutil.copytree(
            ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
        (tmp_path / "nowait" / folder).write_text(f"../{folder}")  # what git writes for a link
    script = "import nowait.data.reading as r; print(r.read('ta001').n, r.__file__)"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.split(maxsplit=1) == ["20", f"{tmp_path / 'data' / 'reading.py'}\n"]


@pytest.mark.parametrize(
    ("platform", "python"), [("win32", "Scripts/python.exe"), ("linux", "bin/python")]
)
def test_the_tasks_find_the_environment_and_install_once(tmp_path, monkeypatch, platform, python):
    spec = importlib.util.spec_from_file_location("make", ROOT / "make.py")
    spec.loader.exec_module(make := importlib.util.module_from_spec(spec))
    python, commands = tmp_path / python, []

    def run(*command):
        commands.append((command[0], command[2]))
        python.parent.mkdir(exist_ok=True)
        python.touch()

    monkeypatch.setenv("VENV", str(tmp_path))
    make.run, make.sys = run, SimpleNamespace(platform=platform, executable="py")
    make.main(["test", "test"])
    each_time = [(python, "nowait"), (python, "pytest")]
    assert commands == [("py", "venv"), (python, "pip"), *each_time, *each_time]
