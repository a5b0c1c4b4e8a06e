"""One random shop under any mix of the rules, to find those that make it much harder.

Each rule falls on jobs of its own, picked by their number, so that a mix still has a schedule.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import RandomState

from nowait.problem.errors import unknown_name
from nowait.problem.shop.rules.definitions import RULES

Columns = dict[str, Any]
_NONE, _EACH = "none", "each"
_LONGEST, _PER_JOB = 60, 45  # an operation's time, and about what a job adds to the makespan
_WORK, _DAY = 300, 360
_FAMILIES = 4
_WAIT = 10


def shop_with_rules(rng: RandomState, n: int, m: int, *, rules: str = _NONE) -> Columns:
    """Weighted due dates, and `rules` such as release+breaks. Best with 4 machines."""
    times = rng.randint(1, _LONGEST + 1, (n, m))
    times[0] = times[0] // 6 + 1  # kept in place, it is out of the way of a fixed start
    columns: Columns = {
        "times": times.tolist(),
        "due": times.sum(axis=1) + rng.randint(0, _PER_JOB * n * 3 // 4 + 1, n),
        "weight": rng.randint(1, 11, n),
    }
    for name in _names(rules):
        _ADD[name](rng, columns, n, m)
    return columns


def mixes(pattern: object) -> list[object]:
    """The mixes that a pattern stands for. `each` is every rule that limits or widens the choice of
    schedules, so `each+each` is all pairs of those that a shop can have together."""
    parts = str(pattern).split("+")
    if _EACH not in parts:
        return [pattern]
    every = [name for name, rule in RULES.items() if rule.feature]
    found = []
    for mix in itertools.product(*(every if part == _EACH else [part] for part in parts)):
        names = _names("+".join(mix))
        features = {feature.name for name in names if (feature := RULES[name].feature)}
        if len(names) == len(parts) and not ("follows" in names and features & {"stages", "steps"}):
            found.append("+".join(names))
    return list(dict.fromkeys(found))


def _names(rules: object) -> list[str]:
    """In the order of the table of rules, in which they are added."""
    given = set(str(rules).split("+")) - {_NONE}
    for name in sorted(given - RULES.keys()):
        raise unknown_name("rule", name, RULES)
    return [name for name in RULES if name in given]


def _deadline(_rng: RandomState, columns: Columns, n: int, m: int) -> None:
    columns["deadline"] = [_LONGEST * m + 40 * job if job % 4 == 2 else None for job in range(n)]


def _release(rng: RandomState, columns: Columns, n: int, _m: int) -> None:
    release = rng.randint(1, _PER_JOB * n // 2 + 2, n) * (np.arange(n) % 8 > 2)
    is_free = [deadline is None for deadline in columns.get("deadline", [None] * n)]
    columns["release"] = release * is_free


def _families(columns: Columns, n: int) -> int:
    """Put the jobs into families, and return how many there are."""
    count = min(_FAMILIES, n)
    columns["setup_groups"] = np.arange(n) % count
    columns.setdefault("setups", np.zeros((count, count), dtype=object))
    return count


def _between_families(rng: RandomState, count: int, low: int, high: int) -> Any:
    return rng.randint(low, high + 1, (count, count)) * (1 - np.eye(count, dtype=np.int64))


def _setups(rng: RandomState, columns: Columns, n: int, _m: int) -> None:
    columns["setups"] = _between_families(rng, _families(columns, n), 5, 20).astype(object)


def _forbidden(_rng: RandomState, columns: Columns, n: int, _m: int) -> None:
    if _families(columns, n) == _FAMILIES:
        columns["setups"][1, 0] = columns["setups"][3, 2] = "forbidden"


def _setup_costs(rng: RandomState, columns: Columns, n: int, _m: int) -> None:
    columns["setup_costs"] = _between_families(rng, _families(columns, n), 50, 500)


def _after(_rng: RandomState, columns: Columns, n: int, _m: int) -> None:
    columns["after"] = {str(job + 1): str(job) for job in range(3, n, 4)}


def _follows(_rng: RandomState, columns: Columns, n: int, _m: int) -> None:
    columns["follows"] = {str(job + 1): str(job) for job in range(5, n, 8)}


def _fixed_start(_rng: RandomState, columns: Columns, n: int, _m: int) -> None:
    columns["fixed_start"] = {str(job + 1): job // 8 * _DAY + _LONGEST for job in range(1, n, 16)}


def _breaks(_rng: RandomState, columns: Columns, _n: int, _m: int) -> None:
    columns["breaks"] = [(None, _WORK, _DAY, _DAY)]


def _kept(_rng: RandomState, columns: Columns, _n: int, _m: int) -> None:
    columns |= {"kept": {"1": 0}, "now": _WAIT}


def _stations(_rng: RandomState, columns: Columns, _n: int, m: int) -> None:
    columns.setdefault("stations", [1] * m)[m // 2] = 2


def _waits(_rng: RandomState, columns: Columns, _n: int, m: int) -> None:
    columns.setdefault("max_wait", [0] * m)[(m - 1) // 2] = _WAIT


def _skips(_rng: RandomState, columns: Columns, _n: int, m: int) -> None:
    columns["empty_times"] = "skip"
    for row in columns["times"][2::3] if m > 1 else ():
        row[1] = None


def _steps(_rng: RandomState, columns: Columns, _n: int, m: int) -> None:
    """Every fourth job ends with a second visit to the first machine."""
    columns["machines"] = machines = [f"M{k + 1}" for k in range(m)]
    columns["steps"] = [
        (job + 1, step, machines[k], None, row[k], None)
        for job, row in enumerate(columns.pop("times"))
        for step, k in enumerate([*range(m), *[0] * (job % 4 == 3)], 1)
        if row[k] is not None
    ]


def _blocking(_rng: RandomState, columns: Columns, _n: int, m: int) -> None:
    columns.setdefault("max_wait", [0] * m)[0] = _WAIT
    columns["blocking"] = [k == 0 for k in range(m)]


def _station_breaks(_rng: RandomState, columns: Columns, _n: int, m: int) -> None:
    columns.setdefault("stations", [1] * m)[-1] = 2
    columns.setdefault("breaks", []).append((f"M{m}", _WORK // 2, _WORK, _DAY, 2))


def _idle_costs(rng: RandomState, columns: Columns, _n: int, m: int) -> None:
    columns["idle_cost"] = rng.randint(2, 6, m)


# By the rule's name in `RULES`. A test holds that none is missing.
_ADD: dict[str, Callable[[RandomState, Columns, int, int], None]] = {
    "deadline": _deadline,
    "release": _release,
    "setups": _setups,
    "after": _after,
    "follows": _follows,
    "fixed_start": _fixed_start,
    "forbidden": _forbidden,
    "setup_costs": _setup_costs,
    "breaks": _breaks,
    "kept": _kept,
    "stations": _stations,
    "waits": _waits,
    "skips": _skips,
    "steps": _steps,
    "blocking": _blocking,
    "station_breaks": _station_breaks,
    "idle_costs": _idle_costs,
}
