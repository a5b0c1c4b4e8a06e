"""Seeded random instances, in the designs of the papers and of several kinds of plant."""

import inspect
import math
from collections.abc import Callable
from datetime import datetime
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.random import RandomState  # unlike Generator, its stream is the same in every release

from nowait.data.rule_mixes import shop_with_rules
from nowait.problem.errors import InputError, unknown_name
from nowait.problem.exact import Ints, Number, exact, plain
from nowait.problem.limits import check_size
from nowait.problem.plans.checker import simulate
from nowait.problem.plans.schedule import Schedule
from nowait.problem.shop.instance import Instance

Columns = dict[str, Any]
_MAX_SEED = 2**32 - 1
_ORDERS_IN_CAP = 10
# By tightness: the range of a deadline's slack, as shares of a random order's makespan.
_SLACK = {1: ("0.2", "0.8"), 2: ("0", "0.4"), 3: ("-0.1", "0.2"), 4: ("-0.2", "0.1")}
_DAY = 86_400
_MONDAY_MORNING = datetime(2026, 3, 2, 6)
_STAGES = ("Mix", "Rest", "Shape", "Bake", "Cool", "Pack")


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
    return {"times": times, "due": _due_dates(rng, bound, tardiness, spread, n)}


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


def _steel(
    rng: RandomState, n: int, m: int, *, families: int = 6, tardiness: float = 0.4
) -> Columns:
    """A heat-treatment week in seconds: few families, long setups with costs, due by the day."""
    count = _whole(families, "families", 1, 1000)
    # A few families have most of the jobs, and half of the jobs repeat a standard size.
    popularity = 1 / np.arange(1, count + 1) ** 1.5
    family = rng.choice(count, n, p=popularity / popularity.sum()).astype(np.int64)
    standard = _draw(rng, 2, 60, count, 3)[family, _draw(rng, 0, 2, n)]
    size = np.where(_draw(rng, 0, 1, n), standard, _draw(rng, 2, 60, n))
    times = size[:, None] * _draw(rng, 100, 190, count, m)[family]
    # The furnace changes its temperature slowly, and heating it costs energy.
    temperature = _draw(rng, 0, 200, count)
    rise = temperature - temperature[:, None]
    changes = 1 - np.eye(count, dtype=np.int64)
    setups = (_draw(rng, 2000, 6000, count, count) + 60 * np.abs(rise)) * changes
    load = int(times.max(axis=1).sum() + setups.mean() * count * 2)
    days = max(1, math.ceil(load * (1 - _share(tardiness, "tardiness")) / _DAY))
    return {
        "times": times,
        "due": _draw(rng, 1, days, n) * _DAY,
        "family": [f"F{number + 1}" for number in family],
        "setup_groups": np.unique(family, return_inverse=True)[1],
        "setups": setups[np.ix_(used := np.unique(family), used)],
        "first_setups": _draw(rng, 2000, 16000, count)[used],
        "setup_costs": ((_draw(rng, 0, 400, count, count) + 30 * rise.clip(0)) * changes)[
            np.ix_(used, used)
        ],
        "unit": "seconds",
    }


def _plant(
    rng: RandomState,
    n: int,
    m: int,
    *,
    night: int = 8,
    weekends: bool = False,
    precedences: float = 0.3,
    tardiness: float = 0.5,
    spread: float = 0.6,
) -> Columns:
    """Weighted due dates in minutes. Work stops for `night` hours, and at `weekends` if asked."""
    hours = 24 - _whole(night, "night", 0, 15)
    days = "Mon-Fri" if _switch(weekends, "weekends") else "daily"
    columns: Columns = {
        "times": _draw(rng, 1, min(99, hours * 60 // m), n, m),  # every job fits into a day
        "shifts": [(None, days, 6, (6 + hours) % 24)],
        "origin": _MONDAY_MORNING,
        "unit": "minutes",
    }
    order, shop = rng.permutation(n), Instance(**columns)
    makespan = simulate(shop, _closely_packed(shop)).exact_terms["makespan"]
    due = _due_dates(rng, makespan, tardiness, spread, n)
    columns |= {"due": np.maximum(due, shop.times.sum(axis=1)), "weight": _draw(rng, 1, 10, n)}
    share = exact(precedences, "precedences")
    if not 0 <= share <= 1:
        raise InputError(
            f"precedences: expected a share of the jobs from 0 to 1, not {precedences!r}"
        )
    # Each such job comes after one that is earlier in the random order, so there is no circle.
    places = rng.permutation(np.arange(1, n))[: round(share * n)]
    columns["after"] = {
        shop.jobs[order[at]]: shop.jobs[order[_draw(rng, 0, at - 1, 1)[0]]] for at in places
    }
    return columns


def _week(
    rng: RandomState, n: int, m: int, *, sizes: int = 1, hours: int = 16, load: float = 1.2
) -> Columns:
    """Twelve products in four families, due at the end of a shift. 24 `hours` never stop."""
    shift = 60 * _whole(hours, "hours", 8, 24)
    longest = min(70, (shift - 90) // (2 * m))  # every job fits into a shift
    product, batch = _draw(rng, 0, 11, n), _draw(rng, 2, 1 + _whole(sizes, "sizes", 1, 3), n)
    times = _draw(rng, min(15, longest), longest, 12, m)[product] * batch[:, None] // 2
    used, family = np.unique(product % 4, return_inverse=True)
    setups = rng.choice([20, 30, 45, 90], (4, 4)) * (1 - np.eye(4, dtype=np.int64))
    # Changeovers, and filling and draining the line, add about half to the longest operations.
    work = Fraction(3, 2) * int(times.max(axis=1).sum())
    day = _draw(rng, 0, work / shift / max(_share(load, "load"), Fraction(1, 10)) - 1, n)
    columns: Columns = {
        "times": times,
        "due": (day + 1) * shift,
        "weight": rng.choice([1, 1, 1, 2, 2, 5], n),
        "family": [f"F{number + 1}" for number in product % 4],
        "setup_groups": family,
        "setups": setups[np.ix_(used, used)],
        "unit": "minutes",
    }
    if shift < 1440:
        columns["due"] = (day + day // 5 * 2) * 1440 + shift
        columns["breaks"] = [(None, shift, 1440, 1440), (None, 4 * 1440 + shift, 10080, 10080)]
    return columns


def _closely_packed(shop: Instance) -> list[int]:
    """An order in which each job is the one that leaves the machines idle for the least time."""
    head, order = shop.ticks.head, [0]
    left = np.arange(1, shop.n)
    while len(left):
        lead = head[order[-1], 1:] - head[left, :-1]
        best = int((lead.max(axis=1) * shop.m - lead.sum(axis=1)).argmin())
        order.append(int(left[best]))
        left = np.delete(left, best)
    return order


def _line(
    rng: RandomState,
    n: int,
    m: int,
    *,
    ovens: int = 0,
    wait: int = 0,
    tardiness: float = 0.5,
    spread: float = 0.8,
) -> Columns:
    """A bakery, best with 6 machines: two unlimited stages, 2 or 3 ovens, two often skipped."""
    drawn = int(_draw(rng, 2, 3, 1)[0])
    count = _whole(ovens, "ovens", 0, 100) or drawn
    # Minutes, such that the four stages that hold a machine have about the same load.
    ranges = [(5, 25), (20, 90), (8, 36), (8 * count, 24 * count), (10, 60), (8, 36)]
    kinds = [k % len(_STAGES) for k in range(m)]
    times = np.column_stack([_draw(rng, *ranges[kind], n) for kind in kinds])
    stations = [
        {"Rest": "unlimited", "Cool": "unlimited", "Bake": count}.get(_STAGES[kind], 1)
        for kind in kinds
    ]
    for k in (k for k in range(m) if _STAGES[kinds[k]] in ("Shape", "Pack")):
        times[rng.permutation(n)[: round(n / 3)], k] = 0
    load = max(int(times[:, k].sum()) // s for k, s in enumerate(stations) if isinstance(s, int))
    return {
        "times": np.where(times, times.astype(object), np.array(None)),
        "machines": [
            _STAGES[kind] + f" {k // len(_STAGES) + 1}" * (m > len(_STAGES))
            for k, kind in enumerate(kinds)
        ],
        "stations": stations,
        "max_wait": _whole(wait, "wait", 0, 10**6),
        "empty_times": "skip",
        "due": times.sum(axis=1) + _due_dates(rng, load, tardiness, spread, n).clip(0),
        "unit": "minutes",
    }


def _batch(
    rng: RandomState,
    n: int,
    m: int,
    *,
    wait: int = 20,
    tardiness: float = 0.5,
    spread: float = 0.8,
) -> Columns:
    """A batch plant: unequal reactors that a batch blocks while it waits, and repeat visits."""
    stations = [2 + k % 4 // 2 if k % 2 == 0 else 1 for k in range(m)]
    names = [
        f"{'Filter' if k % 2 else 'Reactor'} {chr(65 + k // 2 % 26)}{k // 52 or ''}"
        for k in range(m)
    ]
    slowness = [_draw(rng, 100, 150, count) for count in stations]  # in percent
    steps, work, total = [], np.zeros(m), np.zeros(n, dtype=np.int64)
    for job in range(n):
        route = list(range(m))
        if rng.rand() < 0.4:  # it goes back to an earlier unit
            left = int(_draw(rng, min(1, m - 1), m - 1, 1)[0])
            route.insert(left + 1, int(_draw(rng, 0, left - 1, 1)[0]))
        for step, k in enumerate(route, 1):
            count = stations[k]
            times = _draw(rng, 10 * count, 40 * count, 1) * slowness[k] // 100
            too_small = _draw(rng, 0, 3 * count, 1)[0] if count > 1 else -1
            allowed = [s for s in range(count) if s != too_small]
            steps += [(job + 1, step, names[k], s + 1, int(times[s]), None) for s in allowed]
            work[k] += times.mean() / count
            total[job] += times[allowed].min()
    return {
        "steps": steps,
        "machines": names,
        "stations": stations,
        "max_wait": [_whole(wait, "wait", 0, 10**6) * (count > 1) for count in stations],
        "blocking": [count > 1 for count in stations],
        "due": total + _due_dates(rng, int(work.max()), tardiness, spread, n).clip(0),
        "unit": "minutes",
    }


def _bakery(rng: RandomState, n: int, m: int, *, staff: int = 3, ovens: int = 3) -> Columns:
    """Doughs of several products, and staff in shifts. Best with 5 machines; more are kneaders."""
    people, count = _whole(staff, "staff", 2, 100), _whole(ovens, "ovens", 1, 100)
    kneaders = [f"Kneader {number + 1}" for number in range(max(m - 4, 1))]
    machines = ["Staff", "Oven", kneaders[0], "Rest", "Divider", *kneaders[1:]][:m]
    steps = []
    for job in range(1, n + 1):
        weigh, knead, divide = rng.randint([3, 8, 5], [9, 21, 16]).tolist()
        kneader = kneaders[job % len(kneaders)]
        route = [("Staff", weigh, None), (kneader, knead, None), ("Divider", divide, None)]
        ready = weigh + knead + divide
        for _ in range(_draw(rng, 1, 3, 1)[0]):
            # The products of a dough are shaped one after another, and then go their own ways.
            shape, prove, bake, pack = rng.randint([3, 20, 15, 2], [13, 71, 51, 7]).tolist()
            route += [("Staff", shape, ready), ("Rest", prove, None), ("Oven", bake, None)]
            route.append(("Staff", pack, None))
            ready += shape + (0 if min(count, people) > 2 else prove + bake + pack)
        present = (step for step in route if step[0] in machines)
        steps += [(job, at, name, None, *rest) for at, (name, *rest) in enumerate(present, 1)]
    # Each works for eight hours in every twelve, and their shifts start at even distances.
    off = [(person + 1, 480 + 720 * person // people) for person in range(people)]
    breaks = [("Staff", max(t - 720, 0), t - 480, None, who) for who, t in off if t > 480]
    stations = {"Staff": people, "Oven": count, "Rest": "unlimited"}
    return {
        "steps": steps,
        "machines": machines,
        "stations": [stations.get(name, 1) for name in machines],
        "idle_cost": [int(name == "Oven") for name in machines],
        "breaks": breaks + [("Staff", t, t + 240, 720, who) for who, t in off],
        "empty_times": "skip",
        "unit": "minutes",
    }


# A design's docstring is its summary, and its keyword-only parameters are the user's.
DESIGNS: dict[str, Callable[..., Columns]] = {
    "uniform": _uniform,
    "weighted": _weighted,
    "jit": _jit,
    "capped": _capped,
    "deadline": _deadline,
    "steel": _steel,
    "plant": _plant,
    "week": _week,
    "line": _line,
    "batch": _batch,
    "bakery": _bakery,
    "rules": shop_with_rules,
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
    """Make a random shop. The same arguments always give the same shop.

    Parameters
    ----------
    design : str
        The kind of shop, such as "uniform". `nowait generate` lists the designs.
    jobs, machines : int
        The size of the shop.
    seed : int
        For the random choices.
    **parameters
        The design's own parameters, such as `tightness=3`.

    Returns
    -------
    Instance
        The shop, with a name that states these arguments.
    """
    known = design_parameters(design)
    for name in sorted(parameters.keys() - known.keys()):
        raise unknown_name(f"parameter of the design {design}", name, known)
    n, m = _whole(jobs, "jobs", 1), _whole(machines, "machines", 1)
    check_size(n, m)
    seed = _whole(seed, "seed", 0, _MAX_SEED)
    columns = DESIGNS[design](RandomState(seed), n, m, **parameters)
    settings = [f"{key}={parameters[key]}" for key in known if key in parameters]
    return Instance(**columns, name="-".join([design, f"{n}x{m}", *settings, f"seed{seed}"]))


def random_order_cap(
    shop: Instance, seed: int = 0, place: Callable[[Instance, Ints], Schedule] = simulate
) -> Number:
    """Allahverdi's cap on `completion`: its mean over ten random orders.

    Parameters
    ----------
    shop : Instance
        The shop, usually of the design "capped".
    seed : int
        For the random orders.
    place : callable, optional
        Makes the schedule of an order of job indices. A flexible shop needs one.
    """
    rng = RandomState([_whole(seed, "seed", 0, _MAX_SEED), 1])  # not the stream of the times
    orders = (rng.permutation(shop.n) for _ in range(_ORDERS_IN_CAP))
    total = sum((place(shop, order).exact_terms["completion"] for order in orders), Fraction(0))
    return plain(total / _ORDERS_IN_CAP)


def _draw(rng: RandomState, low: int | Fraction, high: int | Fraction, *shape: int) -> Ints:
    """Whole numbers from `low` to `high`, or the next above if there is none between them."""
    first = math.ceil(low)
    return rng.randint(first, max(first, math.floor(high)) + 1, shape, dtype=np.int64)


def _due_dates(
    rng: RandomState, span: int | Fraction, tardiness: object, spread: object, n: int
) -> Ints:
    """Dates around (1 - `tardiness`) of `span`, in a range that is `spread` of it."""
    middle, half = 1 - _share(tardiness, "tardiness"), _share(spread, "spread") / 2
    return _draw(rng, span * (middle - half), span * (middle + half), n)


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
