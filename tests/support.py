"""Seeded random problems, and brute force to hold the methods to."""

import itertools
import random
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
import pytest
from every_order import EveryOrder
from oracles import best_flexible_plan, best_with_idle_time, in_steps, term_units

import nowait
from nowait.problem.goals.objective import read_caps
from nowait.problem.goals.terms import TERMS
from nowait.problem.plans.checker import simulate, timetable
from nowait.problem.shop.instance import shop_features

REFERENCE = Path(__file__).parent / "reference"
_MIXED = (
    "deadlines",
    "releases",
    "setups",
    "order_rules",
    "changeovers",
    "breaks",
    "kept",
    "twins",
)
_SHARED = Path(__file__).parents[2] / "shared"


def third_party(path):
    """A public file that is not ours to ship; the test is skipped without it."""
    if not (_SHARED / path).exists():
        pytest.skip(f"{path} is not beside the checkout")
    return _SHARED / path


def random_shop(
    seed,
    n=None,
    m=None,
    *,
    deadlines=False,
    releases=False,
    setups=False,
    order_rules=False,
    changeovers=False,
    breaks=False,
    twins=False,
    flexible=False,
    steps=False,
    idle_costs=False,
    kept=False,
    longest=None,
):
    """A small shop with due dates and weights. Zero times, ties, n = 1 and m = 1 all occur.

    `changeovers` adds costs and forbidden ones, and `kept` a `now` with the jobs started before it.
    Some shops with rules have no schedule. A small `longest` time keeps idle time quick to search.
    `steps` gives up to `m + 1` steps per job, with all that a general shop can have.
    """
    rng = random.Random(seed)
    n, m = n or rng.choice([1, 2, 3, 4, 5, 5, 6, 6]), m or rng.randint(1, 4)
    top, zeros = rng.choice([2, 9, 99]), rng.choice([0, 0, 0.3, 0.7])
    top = min(top, longest or top)

    def time():
        return 0 if rng.random() < zeros else rng.randint(1, top)

    times = [[time() for _ in range(m)] for _ in range(n)]
    span = max(2, int((n * (1.5 + setups) + m) * top * (1 - zeros) / 2))
    columns = {
        name: [rng.randint(0, 5) for _ in range(n)]
        for name in ("flow_weight", "tardiness_weight", "earliness_weight")
    }
    due = [rng.randint(0, span) for _ in range(n)]
    columns["due"] = [None if job and rng.random() < 0.1 else due[job] for job in range(n)]
    if deadlines:
        columns["deadline"] = [
            None if rng.random() < 0.3 else sum(row) + rng.randint(0, span) for row in times
        ]
    if releases:
        columns["release"] = [rng.choice([0, rng.randint(0, span // 2)]) for _ in range(n)]
    if setups:
        layers = range(rng.choice([1, m]))
        columns["setups"] = [
            [[time() * rng.choice([0, 1, 3]) for _ in due] for _ in due] for _ in layers
        ]
        columns["first_setups"] = [[time() for _ in due] for _ in layers]
    columns["times"] = times
    extras = (
        (twins, _add_twins),
        (changeovers, _add_changeovers),
        (flexible and not steps, _add_stages),
        (steps, _add_steps),
        (kept, _add_kept_steps if steps else _add_kept_jobs),
        (order_rules, _add_order_rules),
        (breaks, _add_breaks),
        (idle_costs or steps, _add_idle_costs),
    )
    for add in (add for wanted, add in extras if wanted):
        add(rng, columns, n, m, top)
    return nowait.Instance(**columns)


def mixed_shop(seed, n=None, share=0.3, **fixed):
    """Each kind of rule comes with a chance of `share`."""
    rng = random.Random(f"mix {seed}")
    return random_shop(seed, n, **{name: rng.random() < share for name in _MIXED} | fixed)


def _add_twins(rng, columns, n, m, top):
    """A few families, whose jobs mostly share their times, and often their dates and weights."""
    family = [rng.randrange(min(n, rng.randint(1, 3))) for _ in range(n)]
    for values in (columns[name] for name in columns if "setups" not in name):
        share = 0.8 if values is columns["times"] else rng.choice([0.5, 1])
        values[:] = [values[family[j] if rng.random() < share else j] for j in range(n)]
    if "setups" in columns:
        size = max(family) + 1
        columns["setups"] = np.array(columns["setups"])[:, :size, :size]
        if rng.random() < 0.7:
            columns["setups"] *= 1 - np.eye(size, dtype=int)
        columns["first_setups"] = np.array(columns["first_setups"])[:, :size]
    columns["setup_groups"] = family


def _add_changeovers(rng, columns, n, m, top):
    size = max(columns.get("setup_groups", [n - 1])) + 1
    step, banned = rng.choice([1, 1, 0.5, 10]), rng.choice([0, 0.1, 0.3])
    for name, shape in (("setup", (size, size)), ("first_setup", (size,))):
        costs = [step * rng.randint(0, 9) for _ in np.ndindex(shape)]
        columns[f"{name}_costs"] = np.reshape(costs, shape)
        columns[f"{name}s"] = np.array(columns.get(f"{name}s", np.zeros(shape)), dtype=object)
        for index in np.ndindex(shape):
            if rng.random() < banned:
                columns[f"{name}s"][..., *index] = "forbidden"


def _add_stages(rng, columns, n, m, top):
    stations = [rng.choice([1, 1, 2, 2, 3, "unlimited"]) for _ in range(m)]
    waits = [rng.choice([0, 0, 0, 0, 1, top, "unlimited"]) for _ in range(m)]
    skipped = rng.choice([0, 0.3])
    for job, row in enumerate(columns["times"]):
        sure = rng.randrange(m)
        columns["times"][job] = [
            None if k != sure and rng.random() < skipped else row[k] for k in range(m)
        ]
    if (
        set(stations) == {1}
        and not any(waits[:-1])
        and all(None not in row for row in columns["times"])
    ):
        stations[rng.randrange(m)] = 2
    columns |= {"stations": stations, "max_wait": waits, "empty_times": "skip"}


def _add_steps(rng, columns, n, m, top):
    """Each feature is absent from some shops, so that none hides a fault in another."""
    routed, differing, offsets, blocked, resting = (rng.choice([0, 0.3, 0.6]) for _ in range(5))
    machines = [f"M{k + 1}" for k in range(m)]
    counts = [rng.choice([1, 1, 1, 2, 2, 3, "unlimited"]) for _ in machines]
    blocking = [rng.random() < blocked for _ in machines]
    waits = [rng.choice([0] * (0 if b else 5) + [1, top, "unlimited"]) for b in blocking]
    if set(counts) == {1} and not any(waits[:-1]):
        counts[rng.randrange(m)] = 2  # so that it is flexible, whatever the routes
    rows = []
    for job, times in enumerate(columns.pop("times"), 1):
        route = range(m)
        if rng.random() < routed:
            route = [rng.randrange(m) for _ in range(rng.randint(1, m + 1))]
        busy_until = dict.fromkeys(route, 0)
        clock = 0
        for step, k in enumerate(route, 1):
            choices = {None: times[k]}
            if counts[k] != "unlimited" and rng.random() < differing:
                stations = rng.sample(range(1, counts[k] + 1), rng.randint(1, counts[k]))
                choices = {s: rng.choice([times[k], rng.randint(0, top)]) for s in stations}
            offset = None
            if step > 1 and rng.random() < offsets:
                # Now and then a job overlaps itself on one station, and has no plan.
                earliest = busy_until[k] * (rng.random() < 0.8)
                clock = offset = rng.randint(earliest, max(earliest, clock) + top // 2)
            clock += max(choices.values())
            busy_until[k] = max(busy_until[k], clock)
            rows += [(job, step, machines[k], s, time, offset) for s, time in choices.items()]
    columns["breaks"] = []
    for machine, count in zip(machines, counts, strict=True):
        for station in range(1, count + 1) if count != "unlimited" else ():
            if rng.random() < resting / 2:
                start, repeat = rng.randint(0, n * top), rng.choice([None, None, (m + 3) * top])
                columns["breaks"].append(
                    (machine, start, start + rng.randint(1, top), repeat, station)
                )
    columns |= {"steps": rows, "machines": machines, "stations": counts}
    columns |= {"max_wait": waits, "blocking": blocking}


def _add_idle_costs(rng, columns, n, m, top):
    columns["idle_cost"] = [rng.choice([0, 1, 1, 2, 0.5]) for _ in range(m)]


def _add_kept_steps(rng, columns, n, m, top):
    """Jobs that start before `now` on random stations, some with waits, wherever they can have."""
    columns["now"], columns["kept"] = rng.randint(1, 2 * top), {}
    shop = nowait.Instance(**columns)
    ticks = shop.ticks
    for job in rng.sample(range(n), (n + 1) // 2):
        rows, start = [], rng.randrange(columns["now"])
        for step in np.flatnonzero(ticks.visits[job]):
            if ticks.offset[job, step] >= 0:
                start = rows[0][1] + shop.to_units(ticks.offset[job, step])
            times = ticks.station_times[job, step]
            station = rng.choice(np.flatnonzero(times >= 0).tolist())
            rows.append((shop.machines[ticks.machine[job, step]], start, station + 1))
            start += shop.to_units(times[station]) + rng.randint(0, min(ticks.wait[job, step], 1))
        with suppress(nowait.InputError):  # it overlaps another kept job
            kept = columns["kept"] | {shop.jobs[job]: rows}
            columns["kept"] = shop.replace(kept=kept).kept


def _add_kept_jobs(rng, columns, n, m, top):
    """The old plan knew no setups and no rules."""
    shop = nowait.Instance([[time or 0 for time in row] for row in columns["times"]])
    old = simulate(shop, rng.sample(range(n), n))
    starts = dict(zip(old.sequence, map(shop.to_units, old.starts), strict=True))
    columns["now"] = rng.choice(list(starts.values())[: n // 2 + 1]) + rng.choice([0, 1, top])
    columns["kept"] = {job: start for job, start in starts.items() if start < columns["now"]}


def _add_order_rules(rng, columns, n, m, top):
    """Rules that one hidden order meets, and now and then one that it does not."""
    names = [str(job + 1) for job in rng.sample(range(n), n)]
    density = rng.choice([0.1, 0.3])
    after = {job: [i for i in names[:at] if rng.random() < density] for at, job in enumerate(names)}
    if rng.random() < 0.1:
        after[rng.choice(names)].append(rng.choice(names))
    columns["after"] = after
    if "stations" not in columns:
        columns["follows"] = {j: i for i, j in itertools.pairwise(names) if rng.random() < 0.15}
    columns["fixed_start"] = {
        job: columns.get("now", 0) + rng.randint(at * top, (2 * at + 2) * top)
        for at, job in enumerate(names)
        if rng.random() < 0.1
    }


def _add_breaks(rng, columns, n, m, top):
    period = rng.randint(m + 1, 2 * m + 4) * top
    columns.setdefault("breaks", [])
    for _ in range(rng.randint(1, 3)):
        repeat = rng.choice([None, None, period, period, 2 * period])
        start = rng.randint(-top, repeat or n * top)
        machine = rng.choice([None, f"M{rng.randint(1, m)}"])
        columns["breaks"].append((machine, start, start + rng.randint(1, top), repeat))


def _some_schedule(shop, order):
    """In a flexible shop the jobs go one after the other, as on single stations."""
    if not shop.flexible:
        return simulate(shop, order)
    if "steps" in shop_features(shop):
        stations = (shop.ticks.station_times >= 0).argmax(axis=2)
        times = shop.ticks.times_on(stations)
        starts = shop.ticks.unhindered_starts(times)
        lengths = (starts + times).max(axis=1)[order]
        starts[order] += (lengths.cumsum() - lengths)[:, None] * 2 // 3
        return timetable(shop, starts, stations)
    plain = shop.replace(times=shop.times, stations=None, max_wait=None, kept=None)
    starts = simulate(plain, order).operation_starts * int(plain.ticks.unit / shop.ticks.unit)
    return timetable(shop, starts, np.zeros_like(starts))


def random_goal(seed, shop, machine_idle=False):
    """An objective of one to three terms, and often caps near a random order's values.

    With `machine_idle`, that term is in the objective or the caps of about half the goals.
    """
    rng = random.Random(f"goal {seed}")
    choices = list(TERMS)[:12] if shop.ticks.has_setup_costs else list(TERMS)[:10]
    choices += ["machine-idle"] * 3 * machine_idle
    terms = rng.sample(choices, rng.choice([1, 1, 2, 3]))
    objective = "+".join(f"{rng.choice([1, 1, 2, 0.5])}*{term}" for term in terms)
    values = _some_schedule(shop, rng.sample(range(shop.n), shop.n)).exact_terms
    capped = rng.sample(choices, rng.choice([0, 0, 1, 1, 2]))
    return objective, {term: int(values[term] * rng.choice([1, 1, 0.9, 0.7])) for term in capped}


@lru_cache(maxsize=2)
def all_schedules(shop):
    return [simulate(shop, order) for order in itertools.permutations(range(shop.n))]


every_order = lru_cache(maxsize=2)(EveryOrder)


def brute_force(shop, objective="makespan", caps=None, idle=False):
    """The exact optimum over all orders, or None if there is no valid one.

    With `idle` it is over all starts too, and in a flexible shop over all plans (by CP-SAT).
    """
    goal, limits = nowait.Objective(objective), read_caps(caps)
    if shop.flexible:
        return (best_flexible_plan(shop, goal, limits) or [None])[0]
    if idle:
        return best_with_idle_time(shop, goal, limits)
    return _best_order(shop, goal, limits)


def _best_order(shop, goal, caps):
    """The checker confirms the order that is found."""
    every, unit = every_order(shop), term_units(shop)
    valid = every.valid()
    for term, cap in caps.items():
        most = cap / unit(term)
        valid &= every.steps(term) * most.denominator <= most.numerator
    if not valid.any():
        return None
    factors, scale, _ = in_steps(shop, goal, {})
    values = sum(factor * every.steps(term)[valid] for term, factor in factors.items())
    best = simulate(shop, every.jobs[valid][values.argmin()])
    assert not best.violations(caps)
    assert goal.value(best.exact_terms) * scale == values.min()
    return goal.value(best.exact_terms)


def assert_proves(result, optimum):
    """`optimum` is None for an infeasible problem."""
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.objective) == ("optimal", float(optimum))
        assert result.bound == result.objective
