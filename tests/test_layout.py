"""The package's shape: imports point down, and the public names hold."""

import ast
import graphlib
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import nowait
from nowait.problem.running.kernel_cache import reachable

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


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts if parts[0] == "nowait" else ("nowait", *parts)).removesuffix(".__init__")


MODULES = {module_name(path): path for layer in LAYERS for path in sources(layer)}


def imported_modules(module):
    """Also those imported late or for types only, which would hide a circle."""
    names = (n if n in MODULES else n.rpartition(".")[0] for n in imported(MODULES[module]))
    return {name for name in names if name in MODULES and name != "nowait"}


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: imported_modules(module) for module in MODULES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(MODULES)


@pytest.mark.parametrize("layer", ["data", "experiments", "heuristics"])
def test_no_folders_import_each_other_in_a_circle(layer):
    folders = {m for m in MODULES if m.startswith(f"nowait.{layer}.") and is_folder(m)}
    graph = {folder: set() for folder in folders}
    for module in MODULES:
        if (home := module.rpartition(".")[0]) in folders:
            others = {name.rpartition(".")[0] for name in imported_modules(module)}
            graph[home] |= (others & folders) - {home}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == folders


def is_folder(module):
    return MODULES[module].name == "__init__.py"


def test_each_folder_says_its_job_and_names_its_entries():
    for folder in filter(is_folder, MODULES):
        text = ast.get_docstring(ast.parse(MODULES[folder].read_text(encoding="utf-8")))
        entries = re.findall(r"`(\w+)`", text.partition("Entr")[2].partition(".")[0])
        assert entries or folder in ("nowait", "nowait.heuristics"), folder
        assert all(f"{folder}.{entry}" in MODULES for entry in entries), folder


def test_the_kernel_cache_sees_every_import():
    for module in (m for m in MODULES if m.startswith(tuple(f"nowait.{x}" for x in LAYERS[2:]))):
        assert imported_modules(module) <= set(reachable(module)), module


@pytest.mark.parametrize("folder", ["solvers", "models", "heuristics", "problem"])
def test_no_solver_reads_known_values(folder):
    assert not [p for p in sources(folder) if any("published" in name for name in imported(p))]


@pytest.mark.parametrize("folder", LAYERS[1:])
def test_mypy_can_reach_each_folder(folder):
    if (ROOT / "nowait" / folder).is_file():
        pytest.skip("this checkout has no symbolic links")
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
