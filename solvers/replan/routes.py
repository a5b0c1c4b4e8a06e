"""The machines and the steps of the old plan's kept jobs, joined with those of the new input."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.limits import derived_shop
from nowait.problem.plans.schedule import Schedule
from nowait.problem.shop.arguments import Shape
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules.definitions import arguments_shaped
from nowait.problem.shop.rules.steps import Step

Place = tuple[str, int, str]  # a kept step's machine, its start in the old ticks, and its station


def on_common_machines(new: Instance, old: Instance, factor: Fraction) -> tuple[Instance, Instance]:
    """Both shops on one list of machines. `factor` converts the old times to the new unit.

    With routes, an input has only the machines that its jobs take, in any order. Those that only
    the old plan has stay as they were there.
    """
    if new.steps is None and old.steps is None:
        if old.machines != new.machines:
            raise InputError(
                f"keep: the old plan has the machines {', '.join(old.machines[:20])}, "
                f"but the new input has {', '.join(new.machines[:20])}"
            )
        return new, old
    machines = list(dict.fromkeys([*new.machines, *old.machines]))
    ours, theirs = _by_machine(new), _by_machine(old)
    waits = theirs["max_wait"].items()
    inherited = theirs | {
        "max_wait": {k: w if isinstance(w, str) else w * factor for k, w in waits}
    }
    # A shop holds no wait for its last machine if nothing follows it, but a kept step may.
    ticks = new.ticks
    if not (ticks.follower[ticks.machine == new.m - 1] >= 0).any():
        ours["max_wait"].pop(new.machines[-1], None)
    joined = {name: inherited[name] | ours[name] for name in ours}
    return _on(new, machines, joined), _on(old, machines, theirs)


def _by_machine(shop: Instance) -> dict[str, dict[str, Any]]:
    defaults = {"stations": 1, "max_wait": 0}
    return {
        name: dict(
            zip(shop.machines, getattr(shop, name) or [defaults.get(name)] * shop.m, strict=True)
        )
        for name in arguments_shaped(Shape.PER_MACHINE)
    }


def _on(shop: Instance, machines: list[str], values: dict[str, dict[str, Any]]) -> Instance:
    arguments: dict[str, Any] = {**shop.arguments(), **values, "times": None, "machines": machines}
    arguments["steps"] = [row for rows in _rows_by_job(shop).values() for row in rows]
    for name in arguments.keys() & {"setups", "first_setups"}:
        if len(arguments[name]) > 1:
            layers = dict(zip(shop.machines, arguments[name], strict=True))
            none = np.zeros_like(arguments[name][0])
            arguments[name] = np.stack([layers.get(machine, none) for machine in machines])
    with derived_shop():
        widened = Instance(**arguments)
    widened.setups_source = shop.setups_source
    return widened


def _rows_by_job(shop: Instance) -> dict[str, list[Step]]:
    rows: dict[str, list[Step]] = {job: [] for job in shop.jobs}
    for row in shop.steps or ():
        rows[row.job].append(row)
    for job, times in zip(shop.jobs, shop.arguments().get("times", ()), strict=False):
        route = [
            (k, time)
            for k, time in zip(shop.machines, times.tolist(), strict=True)
            if time is not None
        ]
        rows[job] = [
            Step(job, step, k, None, Fraction(time), None)
            for step, (k, time) in enumerate(route, 1)
        ]
    return rows


def kept_places(plan: Schedule, job: int) -> list[Place]:
    """Where and when each step of a job runs. A station goes by its name, if it has one."""
    shop, steps = plan.shop, plan.shop.ticks.visits[job]
    machines = [shop.machines[k] for k in shop.ticks.machine[job, steps]]
    labels = map(shop.pools.label, machines, plan.stations[job, steps].tolist())
    return list(
        zip(machines, plan.operation_starts[job, steps].tolist(), map(str, labels), strict=True)
    )


def joined_work(
    new: Instance, plan: Schedule, kept: Sequence[int], factor: Fraction
) -> tuple[dict[str, Any], list[str]]:
    """`times` or `steps` for the new jobs and then the other kept ones, and the names of the kept
    jobs for which the new input has other times. Those keep the old ones."""
    old = plan.shop
    if new.steps is None and old.steps is None and new.machines == old.machines:
        times = dict(zip(new.jobs, new.arguments()["times"].tolist(), strict=True))
        before = old.arguments()["times"]
        started = {old.jobs[job]: [t and t * factor for t in before[job].tolist()] for job in kept}
        table = np.array(list((times | started).values()), dtype=object)
        return {"times": table, "empty_times": "skip"}, _changed(times, started)
    rows, earlier = _rows_by_job(new), _rows_by_job(old)
    scaled, taken = {}, {}
    for job in kept:
        name, places = old.jobs[job], kept_places(plan, job)
        scaled[name] = [
            row._replace(time=row.time * factor, offset=row.offset and row.offset * factor)
            for row in earlier[name]
        ]
        # The stations that it did not take may be gone.
        taken[name] = [
            row
            for row in scaled[name]
            if row.station is None or str(row.station) == places[row.step - 1][2]
        ]
        for machine, _, station in places:
            if new.pools.count(machine):
                new.pools.index(machine, station, f"keep: the kept job {name!r}")
    steps = [row for route in (rows | taken).values() for row in route]
    return {"times": None, "steps": steps}, _changed(rows, scaled)


def _changed(ours: dict[str, Any], started: dict[str, Any]) -> list[str]:
    return [job for job, work in started.items() if ours.get(job, work) != work]
