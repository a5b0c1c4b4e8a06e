"""Seeded random instances, in the designs of the papers."""

import inspect
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.random import RandomState  # unlike Generator, its stream is the same in every release

from nowait.problem.checker import simulate
from nowait.problem.errors import InputError, unknown_name
from nowait.problem.exact import Ints, Number, exact, plain
from nowait.problem.instance import Instance
from nowait.problem.limits import check_size

Columns = dict[str, Any]
_MAX_SEED = 2**32 - 1
_ORDERS_IN_CAP = 10
# By tightness: the range of a deadline's slack, as shares of a random order's makespan.
_SLACK = {1: ("0.2", "0.8"), 2: ("0", "0.4"), 3: ("-0.1", "0.2"), 4: ("-0.2", "0.1")}


def _uniform(rng: RandomState, n: int, m: int) -> Columns:
    """Komaki and Kayvanfar: times from 1 to 99."""
    return {"times": _draw(rng, 1, 99, n, m)}


def _weighted(rng: RandomState, n: int, m: int, *, longest: int = 99) -> Columns:
    """Madhushini and Rajendran: due dates and three weights."""
    longest = _whole(longest, "longest", 1, 10**9)
    times = _draw(rng, 1, longest, n, m)
    return {
        "times": times,
        "due": times.sum(axis=1) + _draw(rng, 0, (longest + 1) // 2 * (n - 1), n),
        "flow_weight": _draw(rng, 11, 20, n),
        "earliness_weight": _draw(rng, 21, 40, n),
        "tardiness_weight": _draw(rng, 41, 80, n),
    }


def _jit(
    rng: RandomState, n: int, m: int, *, tardiness: float = 0.2, spread: float = 0.6
) -> Columns:
    """Schaller and Valente: due dates around Taillard's bound on the makespan."""
    times = _draw(rng, 1, 100, n, m)
    before = times.cumsum(axis=1) - times
    after = times.sum(axis=1)[:, None] - before - times
    by_machine = before.min(axis=0) + times.sum(axis=0) + after.min(axis=0)
    bound = int(max(by_machine.max(), times.sum(axis=1).max()))
    middle, half = 1 - _share(tardiness, "tardiness"), _share(spread, "spread") / 2
    return {"times": times, "due": _draw(rng, bound * (middle - half), bound * (middle + half), n)}


def _capped(
    rng: RandomState,
    n: int,
    m: int,
    *,
    tardiness: float = 0.5,
    spread: float = 0.5,
    printed_range: bool = False,
) -> Columns:
    """Allahverdi, Aydilek and Aydilek: due dates for tardiness under a cap on completion."""
    times = _draw(rng, 1, 100, n, m)
    least = times.min(axis=0)
    bound = int((times.sum(axis=0) + least.sum() - least.cumsum()).max())
    factor, half = _share(tardiness, "tardiness"), _share(spread, "spread") / 2
    top = 1 + factor if _switch(printed_range, "printed_range") else 1 - factor
    due = _draw(rng, bound * (1 - factor - half), bound * (top + half), n)
    return {"times": times, "due": due}


def _deadline(rng: RandomState, n: int, m: int, *, tightness: int = 2) -> Columns:
    """Hard due dates around a random order: tightness 1 and 2 can be met, 3 and 4 may not."""
    low, high = map(Fraction, _SLACK[_whole(tightness, "tightness", 1, len(_SLACK))])
    times = _draw(rng, 1, 99, n, m)
    order = rng.permutation(n)
    shop = Instance(times)
    ends = np.array([shop.to_units(end) for end in simulate(shop, order).ends])
    makespan = int(ends[-1])
    deadline = ends[order.argsort()] + _draw(rng, low * makespan, high * makespan, n)
    return {"times": times, "deadline": np.maximum(deadline, times.sum(axis=1))}


# A design's docstring is its summary, and its keyword-only parameters are the user's.
DESIGNS: dict[str, Callable[..., Columns]] = {
    "uniform": _uniform,
    "weighted": _weighted,
    "jit": _jit,
    "capped": _capped,
    "deadline": _deadline,
}


def design_parameters(design: str) -> dict[str, Any]:
    """The parameters of a design, with their defaults."""
    if not isinstance(design, str) or design not in DESIGNS:
        raise unknown_name("design", design, DESIGNS)
    parameters = inspect.signature(DESIGNS[design]).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


def generate(
    design: str, jobs: int, machines: int, *, seed: int = 0, **parameters: object
) -> Instance:
    """A random shop in one of the `DESIGNS`. The same arguments always give the same shop."""
    known = design_parameters(design)
    for name in sorted(parameters.keys() - known.keys()):
        raise unknown_name(f"parameter of the design {design}", name, known)
    n, m = _whole(jobs, "jobs", 1), _whole(machines, "machines", 1)
    check_size(n, m)
    seed = _whole(seed, "seed", 0, _MAX_SEED)
    columns = DESIGNS[design](RandomState(seed), n, m, **parameters)
    settings = [f"{key}={parameters[key]}" for key in known if key in parameters]
    return Instance(**columns, name="-".join([design, f"{n}x{m}", *settings, f"seed{seed}"]))


def random_order_cap(shop: Instance, seed: int = 0) -> Number:
    """Allahverdi's cap on `completion`: its mean over ten random orders."""
    rng = RandomState([_whole(seed, "seed", 0, _MAX_SEED), 1])  # not the stream of the times
    orders = (rng.permutation(shop.n) for _ in range(_ORDERS_IN_CAP))
    total = sum((simulate(shop, order).exact_terms["completion"] for order in orders), Fraction(0))
    return plain(total / _ORDERS_IN_CAP)


def _draw(rng: RandomState, low: int | Fraction, high: int | Fraction, *shape: int) -> Ints:
    """Whole numbers from `low` to `high`, or the next above if there is none between them."""
    first = math.ceil(low)
    return rng.randint(first, max(first, math.floor(high)) + 1, shape, dtype=np.int64)


def _whole(value: object, what: str, least: int, most: float = math.inf) -> int:
    number = exact(value, what)
    if number.denominator != 1 or not least <= number <= most:
        span = f"from {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{what}: expected a whole number {span}, not {value!r}")
    return int(number)


def _share(value: object, what: str) -> Fraction:
    number = exact(value, what)
    if not 0 <= number <= 2:
        raise InputError(f"{what}: expected a share of the makespan from 0 to 2, not {value!r}")
    return number


def _switch(value: object, what: str) -> bool:
    if str(value).lower() not in ("true", "false"):
        raise InputError(f"{what}: expected true or false, not {value!r}")
    return str(value).lower() == "true"
