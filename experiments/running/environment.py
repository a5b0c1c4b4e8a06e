"""The hardware, libraries and code with which a run was made."""

import hashlib
import platform
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import psutil

from nowait.problem.running.budget import all_cores

_OURS = ("nowait", "numpy", "scipy", "numba", "pyomo", "highspy", "pulp", "pyscipopt")
_OTHER_SOLVERS = ("gurobipy", "cplex", "xpress", "mosek")
_PEERS = ("ortools", "didppy", "pyjobshop")
# The packages whose code can change an answer or its time. Reports and the command line cannot.
_SOLVING = ("problem", "models", "heuristics", "solvers", "experiments.peers")


def code_digest() -> str:
    """A short name for the solving code on disk, the same on every system.

    The version number alone would miss each change between two releases.
    """
    digest = hashlib.sha256()
    for package in _SOLVING:
        spec = find_spec(f"nowait.{package}")
        assert spec is not None
        home = Path(str(spec.origin)).parent
        for name in sorted(path.relative_to(home).as_posix() for path in home.rglob("*.py")):
            text = (home / name).read_bytes().replace(b"\r\n", b"\n")
            digest.update(hashlib.sha256(f"{package}/{name}".encode() + text).digest())
    return digest.hexdigest()[:12]


def libraries() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in (*_OURS, *_OTHER_SOLVERS, *_PEERS):
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


def environment() -> dict[str, Any]:
    hardware = {
        "processor": _processor(),
        "cores": all_cores(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9),
        "system": f"{platform.system()} {platform.machine()}",
    }
    return {"hardware": hardware, "libraries": libraries(), "code": code_digest()}


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
