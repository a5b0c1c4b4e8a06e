"""An interpreted kernel must do what its machine code does, or leave no trace."""

import ast
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.cpython.unsafe.numbers import trailing_zeros

from nowait.problem.running.compiled import draw
from nowait.problem.running.tiers import interpreter

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def both_tiers():
    command = [sys.executable, str(Path(__file__).with_name("both_tiers.py")), "20"]
    path = os.pathsep.join(filter(None, [str(ROOT / "tests"), os.environ.get("PYTHONPATH")]))
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path}))


def all_kernels():
    for folder in ("problem", "heuristics", "models", "solvers"):
        for path in (ROOT / folder).rglob("*.py"):
            module = ".".join(("nowait", *path.relative_to(ROOT).with_suffix("").parts))
            for name in re.findall(r"@(?:lean_)?kernel\ndef (\w+)", path.read_text("utf-8")):
                yield f"{module}.{name}"


def test_every_kernel_does_the_same_in_both_tiers(both_tiers):
    assert both_tiers["faults"] == []
    assert set(both_tiers["compared"]) == set(all_kernels())


def test_nothing_is_left_to_compile_after_the_rehearsals(both_tiers):
    rehearsed = {signature.partition("(")[0] for signature in both_tiers["rehearsed"]}
    assert rehearsed == set(all_kernels()), "add a case to solvers/methods/rehearsals.py"
    assert both_tiers["others"] == []


@numba.njit(error_model="numpy")
def corners(out, small, flags, state):
    out[0] = small[0] + small[0]
    out[1] = flags[0] + flags[0] + (not ~flags[0])
    top = 1 << (62 + flags[0])
    out[2], out[3] = top >> 60, top & (top - 1) != 0
    out[4] = trailing_zeros(top)
    out[5] = (np.uint64(top) >> np.uint64(60)) - 9
    out[6] = -7.9
    small[1] = (1 << 32) + 5
    out[7 + draw(state, 2)] += 3
    out[9] = out[10] = draw(state, 1000)
    out[11:13] = min(out[2], 4)
    out[0], out[1] = out[1], out[0]
    return np.int32(out[1])


@numba.njit(error_model="numpy")
def divides(out, by):
    for turn in range(200):
        for at in range(len(out)):
            out[at] += turn
        out[2:4] = turn
    return 1 / by


@pytest.fixture(autouse=True)
def _own_source(monkeypatch):
    body = ast.parse(Path(__file__).read_text("utf-8")).body
    own = {node.name: node for node in body if isinstance(node, ast.FunctionDef)}
    others = interpreter._definitions
    monkeypatch.setattr(interpreter, "_definitions", lambda m: own if m == __name__ else others(m))


def test_numbers_behave_as_in_machine_code():
    def arguments():
        small = np.full(2, 2**31 - 1, dtype=np.int32)
        return np.zeros(13, dtype=np.int64), small, np.ones(1, dtype=bool), np.array([-(2**62)])

    plain, compiled = arguments(), arguments()
    assert interpreter.interpret(corners, plain, lambda: True) == corners(*compiled)
    assert [array.tolist() for array in plain] == [array.tolist() for array in compiled]


@pytest.mark.parametrize(("by", "go_on"), [(0, True), (1, False)])
def test_a_call_that_fails_or_is_stopped_is_undone(by, go_on, monkeypatch):
    monkeypatch.setattr(interpreter, "_LONGEST_JOURNAL", 4000)  # so that it is shortened
    out = np.arange(50)
    with pytest.raises(interpreter.Abandoned) as caught:
        interpreter.interpret(divides, (out, by), lambda: go_on)
    assert isinstance(caught.value, interpreter.Unsupported) == go_on
    assert out.tolist() == list(range(50))
