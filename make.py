"""Install nowait into .venv, and run one of the `TASKS` there. It needs Python alone."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
_METHODS = "manne,yll,arcflow,enum-sb,enum-yll,auto"
# For each task: the extra that it needs, and the modules that it runs.
TASKS = {
    "demo": (
        "base",
        [f"nowait compare data/examples/steel.csv --methods {_METHODS}", "nowait solve ta111"],
    ),
    "test": ("test", ["nowait compile", "pytest -q -n 2 --dist worksteal"]),
    "lint": ("dev", ["ruff check .", "ruff format --check .", "mypy"]),
    # A warning, such as that of a broken link or anchor, fails the build.
    "docs": ("docs", ["sphinx --fail-on-warning --fresh-env --quiet -c docs/site . build/site"]),
}


def run(*command: str | Path) -> None:
    print(*command, flush=True)
    if code := subprocess.run(command, cwd=ROOT).returncode:
        sys.exit(code)


def install(extra: str) -> Path:
    """The environment's Python, with nowait and `extra` installed as pyproject.toml now says."""
    venv = ROOT / os.environ.get("VENV", ".venv")
    python = venv / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not python.exists():
        run(sys.executable, "-m", "venv", venv)
    stamp = venv / f".{extra}"
    if not stamp.exists() or stamp.stat().st_mtime < (ROOT / "pyproject.toml").stat().st_mtime:
        wanted = "." if extra == "base" else f".[{extra}]"
        run(python, "-m", "pip", "install", "--quiet", "--editable", wanted)
        stamp.touch()
    return python


def main(tasks: list[str]) -> None:
    if not tasks or set(tasks) - TASKS.keys():
        sys.exit(f"usage: python make.py {'|'.join(TASKS)}")
    for task in tasks:
        extra, commands = TASKS[task]
        python = install(extra)
        for command in commands:
            if command == "mypy" and not (ROOT / "nowait" / "problem").is_dir():
                sys.exit("mypy would miss most files: clone with 'git -c core.symlinks=true'")
            run(python, "-m", *command.split())


if __name__ == "__main__":
    main(sys.argv[1:])
