"""The command as a process: pipes, terminals, encodings and signals."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

pty = pytest.importorskip("pty")
NOWAIT = [sys.executable, "-m", "nowait"]
NAMES = ["[bold]a[/bold]", "[/b]", ":smile:", "x\x1b]0;title\x07", "炉1"]


def write_names():
    shop = {"job": NAMES, "M1": [1, 2, 3, 4, 5], "M2": [5, 3, 4, 1, 2]}
    lines = [",".join(map(str, row)) for row in (shop, *zip(*shop.values(), strict=True))]
    Path("names.csv").write_text("\n".join(lines), encoding="utf-8")


def on_terminal(line, columns=80, interrupt_at=None):
    """The exit code and the screen's text. Ctrl-C is sent once `interrupt_at` has appeared."""
    ours, theirs = pty.openpty()
    environment = os.environ | {"COLUMNS": str(columns), "TERM": "xterm"}
    process = subprocess.Popen(
        [*NOWAIT, *line.split()], stdout=theirs, stderr=theirs, env=environment
    )
    os.close(theirs)
    screen = b""
    with suppress(OSError):  # how Linux reports the end
        while chunk := os.read(ours, 4096):
            screen += chunk
            if interrupt_at is not None and re.search(interrupt_at, screen):
                process.send_signal(signal.SIGINT)
                interrupt_at = None
    os.close(ours)
    return process.wait(), re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", screen.decode())


def imported_by(line):
    script = "import sys, nowait.cli; nowait.cli.main(); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script, *line.split()], capture_output=True, text=True
    )
    assert done.stdout
    return set(done.stderr.split())


def test_start_up_imports_only_what_it_needs():
    heavy = {"pandas", "pyomo", "matplotlib"}
    assert not imported_by("solve --help") & {"numpy", "numba", *heavy}
    assert not imported_by("solve ta001 --out plan.csv") & heavy


def test_names_are_neither_markup_nor_escapes(cli):
    write_names()
    for line in (
        "evaluate names.csv",
        "evaluate names.csv --sequence '\x1b[2J'",
        "solve '--\x1b[2J'",
    ):
        run = cli(line)
        assert "\x1b" not in run.out + run.err
    out = cli("evaluate names.csv").out
    assert all(out.count(name) == 2 for name in (*NAMES[:3], r"x\x1b]0;title\x07", "炉1"))


def test_an_ascii_terminal_shows_escapes():
    write_names()
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    for line, expected in (("evaluate names.csv", rb"\u70891"), ("solve --help", b"--objective")):
        done = subprocess.run([*NOWAIT, *line.split()], capture_output=True, env=environment)
        assert done.returncode == 0
        assert expected in done.stdout


def test_a_closed_pipe_loses_neither_the_file_nor_the_exit_code():
    reader, writer = os.pipe()
    os.close(reader)
    line = "evaluate steel.csv --out plan.json --quiet"
    done = subprocess.run([*NOWAIT, *line.split()], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, len(done.stderr.splitlines())) == (4, 1)
    assert json.loads(Path("plan.json").read_text())["method"] == "evaluate"


def test_a_narrow_terminal_cuts_off_nothing(cli):
    line = "evaluate foundry.xlsx"
    piped = cli(line).out
    _, screen = on_terminal(line, columns=50)
    shown = screen[screen.index("status") :]
    assert max(map(len, shown.splitlines())) <= 50
    assert set(piped.split()) <= set(shown.split())


def test_ctrl_c_prints_and_writes_the_best_so_far():
    line = "solve ta061 --objective flowtime --out plan.json"
    code, screen = on_terminal(line, interrupt_at=rb"best \d+")
    assert code == 130
    assert "stopped by Ctrl-C" in screen
    assert len(json.loads(Path("plan.json").read_text())["sequence"]) == 100
