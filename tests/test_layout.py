"""The package's shape: imports point down, and the public names hold."""

import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import nowait

ROOT = Path(__file__).parents[1]
LAYERS = ["nowait", "experiments", "solvers", "models", "heuristics", "data", "problem"]


def sources(folder):
    linked = set(LAYERS) if folder == "nowait" else set()
    found = (ROOT / folder).rglob("*.py")
    return [path for path in found if path.relative_to(ROOT).parts[1] not in linked]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", LAYERS)
def test_imports_point_down(folder):
    assert sources(folder)
    for path in sources(folder):
        for name in imported(path):
            top, second, *_ = [*name.split("."), ""]
            assert top not in LAYERS[1:], f"{path} imports {name} without the package"
            if top == "nowait" and second != "__version__":
                layer = second if second in LAYERS else "nowait"
                assert LAYERS.index(layer) >= LAYERS.index(folder), f"{path} imports {name}"


@pytest.mark.parametrize("folder", ["solvers", "models", "heuristics", "problem"])
def test_no_solver_reads_known_values(folder):
    assert not [p for p in sources(folder) if any("published" in name for name in imported(p))]


@pytest.mark.parametrize("folder", LAYERS[1:])
def test_mypy_can_reach_each_folder(folder):
    assert (ROOT / "nowait" / folder).resolve() == ROOT.resolve() / folder


def test_every_package_is_built():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent.relative_to(ROOT).parts for layer in LAYERS for path in sources(layer)}
    names = {".".join(p if p[0] == "nowait" else ("nowait", *p)) for p in folders}
    assert names == set(listed)


def test_each_public_name_exists_and_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in nowait.__all__:
        assert getattr(nowait, name).__doc__
        assert f"`{name}" in manual


def test_a_plain_solve_imports_no_table_chart_or_model_library():
    script = (
        "import sys, nowait; nowait.solve(nowait.read('ta001'));"
        "print({'pandas', 'pyomo', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
