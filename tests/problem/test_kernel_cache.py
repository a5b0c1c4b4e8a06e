"""An upgrade is tried on a copy of the package, with a kernel whose helper is two imports away."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

FILES = {
    "rate.py": "RATE = 2\n",
    "scale.py": "from nowait.problem import rate\n"
    "from nowait.problem.running.compiled import helper\n"
    "@helper\ndef scale(x):\n    return rate.RATE * x\n",
    "total.py": "from nowait.problem.running.compiled import kernel\n"
    "from nowait.problem.scale import (\n    scale,\n)\n"
    "@kernel\ndef total(x):\n    return scale(x)\n",
}
USE = "from nowait.problem.total import total; print(total(5), len(total.stats.cache_hits))"
EARLIER_FOLDER = (
    "from nowait.problem.running.kernel_cache import _folders, _source;"
    "print(_folders(_source('nowait.problem'))[0])"
)


@pytest.fixture
def package(tmp_path):
    for folder in ("problem", "heuristics", "solvers"):
        source, skip = Path(__file__).parents[2] / folder, shutil.ignore_patterns("__pycache__")
        shutil.copytree(source, tmp_path / "nowait" / folder, ignore=skip)
    (tmp_path / "nowait" / "__init__.py").touch()
    for name, text in FILES.items():
        (tmp_path / "nowait" / "problem" / name).write_text(text)
    return tmp_path / "nowait" / "problem"


def run(package, script=USE, **settings):
    kept = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "PYTHONPATH")}
    command = [sys.executable, "-B", "-c", script]
    return subprocess.check_output(command, cwd=package.parents[1], env=kept | settings, text=True)


@pytest.mark.parametrize("elsewhere", [False, True])
def test_a_changed_constant_recompiles_and_clears_the_old_code(package, tmp_path, elsewhere):
    settings = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} if elsewhere else {}
    assert run(package, **settings) == "10 0\n"
    assert run(package, **settings) == "10 1\n"
    (old,) = tmp_path.rglob("*.nbc")
    assert old.is_relative_to(tmp_path / "cache") == elsewhere
    earlier = Path(run(package, EARLIER_FOLDER, **settings).strip())
    (earlier / "kernels").mkdir(parents=True)
    (earlier / "delays._fill_delays-27.py311.1.nbc").touch()  # as version 0.1 left it
    (earlier / "kernels" / "scoring.value-9.py311.1.nbc").touch()  # and version 0.2
    (old.parents[1] / "nowait.problem.gone-0123").mkdir()

    before = (package / "rate.py").stat()
    (package / "rate.py").write_text("RATE = 3\n")  # the same size and date
    os.utime(package / "rate.py", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run(package, **settings) == "15 0\n"
    (new,) = tmp_path.rglob("*.nbc")
    assert list(old.parents[1].iterdir()) == [new.parent] != [old.parent]


def test_code_loaded_before_an_upgrade_is_not_stored_as_the_new_code(package):
    upgrade = "import time; from pathlib import Path; from nowait.problem import rate; "
    upgrade += "time.sleep(0.05); Path(rate.__file__).write_text('RATE = 30'); "
    assert run(package, upgrade + USE) == "10 0\n"
    assert run(package) == "150 0\n"
