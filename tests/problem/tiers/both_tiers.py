"""A program that makes the first calls of each kernel twice: interpreted, and compiled.

It runs the rehearsals, and with an argument also that many random shops. It prints as JSON what
differed, and the signatures that each of the two parts used.
"""

import json
import random
import sys
from collections import Counter
from functools import partial
from itertools import count

import numba
import numpy as np

from nowait.problem.running.tiers import interpreter, tiering

CALLS, POLLS = 3, 60  # for each kernel in each solve; longer calls test the undoing
SWITCHES = ("deadlines", "releases", "setups", "order_rules", "changeovers", "breaks", "twins")
calls, compared, faults, signatures = Counter(), Counter(), [], set()


def arrays_in(value):
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for part in value:
            yield from arrays_in(part)


def same(left, right):
    if left.dtype.names:
        return all(same(left[name], right[name]) for name in left.dtype.names)
    if left.dtype.kind == "f":
        return np.allclose(left, right, rtol=1e-5, atol=1e-9, equal_nan=True)
    return np.array_equal(left, right)


def run_both(kernel, twin, arguments):
    name = f"{kernel.py_func.__module__}.{kernel.__name__}"
    calls[name] += 1
    if calls[name] > CALLS:
        return twin(*arguments)
    signatures.add(f"{name}{tuple(map(numba.typeof, arguments))}")
    arrays, polls = [a for a in arrays_in(arguments) if a.flags.writeable], count()
    before = [array.copy() for array in arrays]
    try:
        answer = interpreter.interpret(kernel, arguments, lambda: next(polls) < POLLS)
    except interpreter.Abandoned as reason:
        if isinstance(reason, interpreter.Unsupported):
            faults.append(f"{name} cannot be interpreted: {reason}")
        if not all(map(same, arrays, before)):
            faults.append(f"{name} was not undone")
        return twin(*arguments)
    after = [array.copy() for array in arrays]
    for array, old in zip(arrays, before, strict=True):
        array[...] = old
    expected = twin(*arguments)
    compared[name] += 1
    if not all(map(same, arrays, after)):
        faults.append(f"{name} wrote something else")
    if answer != expected and not same(np.array(answer), np.array(expected)):
        faults.append(f"{name} gave {answer}, not {expected}")
    return expected


def take_over(self, kernel, _cached_as):
    """The kernel itself never gets machine code from Python's calls, so each comes here."""
    twin = numba.jit(**kernel.targetoptions)(kernel.py_func)
    twin._cache = kernel._cache
    call = lambda *arguments: run_both(kernel, twin, arguments)  # noqa: E731
    kernel._compile_for_args = lambda *_: call


def main(shops):
    tiering.Tiers.__init__ = take_over
    from nowait.solvers.methods.rehearsals import rehearsals

    for rehearse in rehearsals():
        calls.clear()
        rehearse()
    rehearsed = sorted(signatures)
    for solve in random_solves(shops):
        calls.clear()
        solve()
    others = sorted(signatures.difference(rehearsed))
    print(
        json.dumps(
            {"faults": faults, "compared": compared, "rehearsed": rehearsed, "others": others}
        )
    )


def random_solves(shops):
    import nowait
    from support import random_goal, random_shop

    for seed in range(shops):
        rng = random.Random(seed)
        switches = {name: rng.random() < 0.3 for name in SWITCHES}
        switches |= [{}, {"longest": 5}, {"flexible": True}, {}, {"steps": True}][seed % 5]
        shop = random_shop(seed, 4 if seed % 5 in (2, 4) else 7, **switches)
        objective, caps = random_goal(seed, shop)
        how = {"caps": caps, "idle": "longest" in switches, "threads": 1, "explain": False}
        if shop.flexible:
            how |= {"method": "ils", "options": {"iterations": 20}}
        yield partial(nowait.solve, shop, objective, **how)


if __name__ == "__main__":
    main(int(sys.argv[1]))
