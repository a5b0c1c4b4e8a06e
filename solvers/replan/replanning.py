"""A new input joined with the jobs that an earlier plan has started."""

import os
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from nowait.data.stored.result_json import load_result
from nowait.problem.errors import InputError
from nowait.problem.exact import plain
from nowait.problem.limits import derived_shop
from nowait.problem.plans.break_times import BreakTimes
from nowait.problem.plans.result import Result
from nowait.problem.plans.schedule import Schedule
from nowait.problem.shop.arguments import Shape
from nowait.problem.shop.columns import JOB_COLUMNS, TIME_COLUMNS
from nowait.problem.shop.instance import Instance, require_instance, stated_rules
from nowait.problem.shop.rules.definitions import ARGUMENTS, arguments_shaped
from nowait.solvers.replan.axes import Conversion, common_axis, read_now
from nowait.solvers.replan.changeovers import with_changeovers
from nowait.solvers.replan.routes import joined_work, kept_places, on_common_machines

Keep = Result | str | os.PathLike[str] | None


def replanned(shop: Instance, keep: Keep, now: object) -> Instance:
    """`shop` with the jobs that the plan `keep` started before `now`, fixed where they are.

    `solve` and `evaluate` do this themselves. The joined shop serves `pareto`, `compare` and
    `models.build`.

    Parameters
    ----------
    shop : Instance
        The new input. It may lack jobs that have started, and its rules are the ones that count.
    keep : Result, str, path or None
        The earlier plan, or its JSON file. With None, only `now` applies.
    now : number, str, datetime, time or timedelta
        All other work starts then or later. A number, or a length such as "90 min", counts from
        the old plan's 0. A time of day such as "10:00" is the first such after that plan began.

    Returns
    -------
    Instance
        The shop with `kept` and `now`, in the new input's unit and from the earlier origin.
    """
    return Replanning(shop, keep, now).shop


class Replanning:
    """`shop` is the one to solve, and `report` adds to its result what has changed."""

    def __init__(self, shop: Instance, keep: Keep, now: object) -> None:
        self.shop, self._notes = require_instance(shop), list[str]()
        self._old_starts: dict[str, Fraction] | None = None
        if keep is not None:
            if now is None:
                raise InputError("keep: give `now` too; the jobs started before then are kept")
            self._join(shop, _old_schedule(keep), now)
        elif now is not None:
            same = Conversion(Fraction(1), Fraction(0))
            self.shop = shop.replace(now=read_now(now, shop.axis, same, Fraction(0)))

    def _join(self, new: Instance, plan: Schedule, given: object) -> None:
        old = plan.shop
        axis, from_old, from_new = common_axis(old, new)
        ordered_machines = new.machines
        new, aligned_old = on_common_machines(new, old, from_old.factor)
        self._old_starts = starts = {
            job: from_old.moment(start * old.ticks.unit)
            for job, start in zip(plan.sequence, plan.starts, strict=True)
        }
        began = min(starts.values()) if old.now is None else from_old.moment(old.now)
        now = read_now(given, axis, from_old, began)
        kept = [job for job in plan.order if starts[old.jobs[job]] < now]
        arguments = self._jobs(new, plan, kept, from_old, from_new)
        arguments |= {"origin": axis.origin, "unit": axis.unit, "now": now}
        for name, argument in ARGUMENTS.items():
            if argument.shifted and name in arguments:
                arguments[name] = [
                    argument.shifted(row, new.origin, axis) for row in arguments[name]
                ]
        arguments["kept"] = {old.jobs[job]: starts[old.jobs[job]] for job in kept}
        for job in kept if old.flexible else ():
            arguments["kept"][old.jobs[job]] = [
                (machine, from_old.moment(start * old.ticks.unit), station)
                for machine, start, station in kept_places(plan, job)
            ]
        with derived_shop():
            self.shop = with_changeovers(Instance(**arguments), new, aligned_old, from_old.factor)
        self._notes.insert(
            0, f"Replanned from {axis.show(now)}, with {len(kept)} of {old.n} jobs kept."
        )
        if clashes := _kept_in_breaks(self.shop):
            listed = ", ".join(clashes[:10]) + ", ..." * (len(clashes) > 10)
            self._notes.append(f"Kept jobs run into breaks, and stay where they are: {listed}.")
        if gone := _still_in_use(self.shop, ordered_machines):
            self._notes.append(
                f"Kept jobs still need {', '.join(gone)}, which the new input lacks. "
                "If it has the same machine under another name, correct that name."
            )
        remaining = stated_rules(self.shop)
        for rule in stated_rules(old):
            if rule.noted_if_lost and rule not in remaining:
                self._notes.append(f"The old plan had {rule.words}, but the new input has none.")

    def _jobs(
        self,
        new: Instance,
        plan: Schedule,
        kept: list[int],
        from_old: Conversion,
        from_new: Conversion,
    ) -> dict[str, Any]:
        """The arguments for the new jobs and the kept ones together, without changeovers."""
        old, ordered = plan.shop, set(new.jobs)
        ours, theirs = new.arguments(), old.arguments()
        absent = [job for job in kept if old.jobs[job] not in ordered]
        joined, changed = joined_work(new, plan, kept, from_old.factor)
        if changed:
            self._notes.append(
                f"The new input has other times for {', '.join(changed)}. "
                "As they have started, they keep the times of the old plan."
            )
        joined["jobs"] = [*new.jobs, *(old.jobs[job] for job in absent)]
        for column in JOB_COLUMNS:
            counts = column in theirs and ARGUMENTS[column].counts_in_history
            first = ours.get(column, [None] * new.n)
            rest = [theirs[column][job] if counts else None for job in absent]
            if column in TIME_COLUMNS:
                first, rest = map(from_new.moment, first), list(map(from_old.moment, rest))
            joined[column] = [*first, *rest]
        others = {key: ours[key] for key in ours.keys() - arguments_shaped(Shape.CHANGEOVERS)}
        return others | joined

    def report(self, result: Result) -> Result:
        if self._old_starts is None:
            return result
        moved = None if result.schedule is None else _moves(self._old_starts, result.schedule)
        return replace(result, moved=moved, notes=[*self._notes, *result.notes])


def _old_schedule(keep: Keep) -> Schedule:
    if not isinstance(keep, Result | str | os.PathLike):
        raise InputError(f"keep: expected a result or its JSON file, not {type(keep).__name__}")
    result = keep if isinstance(keep, Result) else load_result(keep)
    if result.schedule is None:
        raise InputError(f"keep: the old result is {result.status}, so it has no plan to keep")
    return result.schedule


def _still_in_use(shop: Instance, known: tuple[str, ...]) -> list[str]:
    """The machines on which kept jobs have work ahead, other than the `known` ones."""
    ticks = shop.ticks
    ends = ticks.kept_operation_starts + ticks.times_on(ticks.kept_stations)
    busy = np.unique(ticks.machine[(ticks.kept_operation_starts >= 0) & (ends > ticks.now)])
    return [shop.machines[k] for k in busy if shop.machines[k] not in known]


def _kept_in_breaks(shop: Instance) -> list[str]:
    """Where the work that is still ahead of a kept job meets a break."""
    ticks, breaks, found = shop.ticks, BreakTimes(shop), []
    times = ticks.times_on(ticks.kept_stations)
    for job in ticks.kept_order.tolist():
        starts = ticks.kept_operation_starts[job]
        own = breaks.on_route(ticks.machine[job], ticks.kept_stations[job])
        rows, _ = own.clashes(np.maximum(starts, ticks.now), starts + times[job])
        if len(rows):
            machine = shop.machines[ticks.machine[job, own.step[rows].min()]]
            found.append(f"{shop.jobs[job]} on {machine}")
    return found


def _moves(old: dict[str, Fraction], plan: Schedule) -> list[dict[str, Any]]:
    """The jobs that moved or are new, in their new order, and then those that were dropped."""
    unit = plan.shop.ticks.unit
    new = {job: start * unit for job, start in zip(plan.sequence, plan.starts, strict=True)}
    return [
        {
            "job": job,
            "old_start": plain(old[job]) if job in old else None,
            "new_start": plain(new[job]) if job in new else None,
        }
        for job in new | old
        if old.get(job) != new.get(job)
    ]
