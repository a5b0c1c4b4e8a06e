"""The rules of the shop, each tested on the operations alone."""

from collections.abc import Iterator, Sequence

import numpy as np

from nowait.problem.errors import CheckError
from nowait.problem.exact import Flags
from nowait.problem.plans.break_times import BreakTimes
from nowait.problem.plans.placement import FIRST, NO_QUEUE, Placement
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules.definitions import binding_rules

# The checker shares no logic with the table of rules, and so it lists what it knows. `Schedule`
# tests the deadlines, and costs rule nothing out.
CHECKED_RULES = frozenset(
    {"kept", "skips", "waits", "stations", "setups", "release", "fixed_start", "after", "follows"}
    | {"forbidden", "breaks", "deadline", "setup_costs"}
    | {"steps", "blocking", "station_breaks", "idle_costs"}
)


def broken_rules(shop: Instance, order: Sequence[int], placement: Placement) -> list[str]:
    """A phrase for each rule that the operations break. Deadlines and caps are left out."""
    for rule in binding_rules(shop.ticks):
        if rule.name not in CHECKED_RULES:
            raise CheckError(f"the checker has no test for {rule.words}")
    audit = _Audit(shop, order, placement)
    return [
        *audit.kept_jobs(),
        *audit.routes(),
        *audit.stations(),
        *audit.dates(),
        *audit.precedences(),
        *audit.changeovers(),
        *audit.breaks(),
    ]


def _first_per_job(faults: Flags) -> Iterator[tuple[int, int]]:
    """(job, step) of each job's first fault: one early job would otherwise fill a page."""
    for job in np.flatnonzero(faults.any(axis=1)):
        yield int(job), int(faults[job].argmax())


class _Audit:
    def __init__(self, shop: Instance, order: Sequence[int], placement: Placement) -> None:
        self.shop, self.ticks, self.names = shop, shop.ticks, shop.jobs
        self.order, self.placement = order, placement
        self.starts, self.ends, self.previous = placement.starts, placement.ends, placement.previous
        self.kept = self.ticks.kept_start >= 0
        # A changeover is history, unless a job that is planned anew takes part in it.
        after_new = (self.previous >= 0) & ~self.kept[np.maximum(self.previous, 0)]
        self.changing = ~self.kept[:, None] | after_new
        self.begins = self.starts - placement.setups * self.changing

    def _time(self, ticks: int) -> str:
        return self.shop.axis.show(int(ticks) * self.ticks.unit)

    def _machine(self, job: int, step: int) -> str:
        return self.shop.machines[self.ticks.machine[job, step]]

    def _job(self, job: int, step: int) -> str:
        """With the step, where the machine does not tell it."""
        return self.names[job] + f" (step {step + 1})" * (not self.ticks.is_table)

    def kept_jobs(self) -> Iterator[str]:
        ticks = self.ticks
        if not len(ticks.kept_order):
            return
        moved = (self.starts != ticks.kept_operation_starts) | (
            (self.placement.stations != ticks.kept_stations) & (ticks.stations[ticks.machine] > 0)
        )
        for job, k in _first_per_job(moved & self.kept[:, None]):
            yield f"{self.names[job]} is kept, but has moved on {self._machine(job, k)}"
        if not ticks.flexible and list(self.order[: len(ticks.kept_order)]) != list(
            ticks.kept_order
        ):
            yield f"the kept jobs must come first, as {', '.join(self.shop.kept)}"

    def routes(self) -> Iterator[str]:
        ticks, units = self.ticks, self.shop.to_units
        last = np.maximum.accumulate(
            np.where(ticks.visits, np.arange(ticks.visits.shape[1]), -1), 1
        )
        last = last[:, :-1]
        waits = self.starts[:, 1:] - np.take_along_axis(self.ends, last, axis=1)
        left = np.take_along_axis(ticks.machine, last, axis=1)
        moving = ticks.visits[:, 1:] & (last >= 0) & (ticks.offset[:, 1:] < 0) & ~self.kept[:, None]
        limited = np.array(
            [wait != "unlimited" for wait in self.shop.max_wait or [0] * self.shop.m]
        )
        too_long = (waits > ticks.max_wait[left]) & limited[left]
        for job, k in _first_per_job(moving & ((waits < 0) | too_long)):
            stage, wait = self.shop.machines[left[job, k]], units(waits[job, k])
            if wait < 0:
                name, machine = self._job(job, k + 1), self._machine(job, k + 1)
                yield f"{name} starts on {machine} before it leaves {stage}"
            else:
                name, most = self._job(job, last[job, k]), units(ticks.max_wait[left[job, k]])
                yield f"{name} waits {wait} after {stage}, where at most {most} is allowed"
        delays = self.starts - self.starts[:, :1]
        for job, k in _first_per_job((ticks.offset >= 0) & (delays != ticks.offset)):
            yield (
                f"{self._job(job, k)} starts {units(delays[job, k])} after the first step, "
                f"not at its offset {units(ticks.offset[job, k])}"
            )

    def stations(self) -> Iterator[str]:
        ticks, stations = self.ticks, self.placement.stations
        unknown = (stations < 0) | (stations >= ticks.stations[ticks.machine])
        for job, k in _first_per_job(unknown & (self.previous != NO_QUEUE)):
            number, machine = stations[job, k] + 1, self._machine(job, k)
            yield f"{self._job(job, k)} is on station {number}, which {machine} lacks"
        for job, k in _first_per_job(~unknown & ~ticks.allows(stations)):
            machine = self._machine(job, k)
            label = self.shop.pools.label(machine, int(stations[job, k]))
            yield f"{self._job(job, k)} may not take station {label} of {machine}"
        free = self.placement.freed
        for job, k in _first_per_job((self.previous >= 0) & (self.begins < free)):
            other = self._job(self.previous[job, k], self.placement.previous_step[job, k])
            name, machine = self._job(job, k), self._machine(job, k)
            if self.starts[job, k] < free[job, k]:
                yield f"{name} starts on {machine} before {other} has left it"
            else:
                yield f"there is no time for the setup from {other} to {name} on {machine}"

    def dates(self) -> Iterator[str]:
        ticks, starts = self.ticks, self.placement.job_starts
        early = ticks.visits & (self.begins < ticks.now) & ~self.kept[:, None]
        for job, k in _first_per_job(early):
            what = "the setup for " * bool(self.starts[job, k] >= ticks.now) + self.names[job]
            yield f"{what} starts on {self._machine(job, k)} before {self._time(ticks.now)}"
        for job in np.flatnonzero((starts < ticks.release) & (ticks.release > 0)).tolist():
            yield f"{self.names[job]} starts before its release at {self._time(ticks.release[job])}"
        for job in np.flatnonzero(
            (ticks.fixed_start >= 0) & (starts != ticks.fixed_start)
        ).tolist():
            yield (
                f"{self.names[job]} starts at {self._time(starts[job])}, "
                f"not at its fixed start {self._time(ticks.fixed_start[job])}"
            )

    def precedences(self) -> Iterator[str]:
        ticks, names = self.ticks, self.names
        earlier, later = ticks.after.T
        if ticks.flexible:
            starts, ends = self.placement.job_starts, self.placement.job_ends
            wrong = (starts[later] < starts[earlier]) | (ends[later] < ends[earlier])
        else:
            position = np.argsort(self.order)
            wrong = position[later] <= position[earlier]
        for first, second in ticks.after[wrong]:
            yield f"{names[second]} must come after {names[first]}"
        for job in np.flatnonzero((ticks.follows >= 0) & (ticks.follows != self.previous[:, 0])):
            yield f"{names[job]} must directly follow {names[ticks.follows[job]]}"

    def changeovers(self) -> Iterator[str]:
        if not self.ticks.has_forbidden:
            return
        for job, k in _first_per_job(self.placement.forbidden & self.changing):
            other = self.previous[job, k]
            place = "first" if other == FIRST else f"directly after {self.names[other]}"
            machine = f" on {self._machine(job, k)}" * self.ticks.flexible
            yield f"{self.names[job]} may not come {place}{machine}"

    def breaks(self) -> Iterator[str]:
        if not len(self.ticks.breaks):
            return
        ticks, stations = self.ticks, self.placement.stations
        times = breaks = BreakTimes(self.shop)
        by_route = not ticks.is_table or (ticks.break_station >= 0).any()
        ends = np.where(self.kept[:, None], self.starts, self.ends)
        for job in self.order:
            if by_route:
                times = breaks.on_route(ticks.machine[job], stations[job])
            rows, over = times.clashes(self.begins[job], ends[job])
            if len(rows):
                row, k = rows[0], times.step[rows[0]]
                begin = over[0] - (times.end[row] - times.start[row])
                what = "the setup for " * bool(over[0] <= self.starts[job, k]) + self._job(job, k)
                place = self._machine(job, k)
                if (ticks.break_station[ticks.breaks[:, 0] == ticks.machine[job, k]] >= 0).any():
                    place += f" {self.shop.pools.label(place, int(stations[job, k]))}"
                yield (
                    f"{what} runs into the break of {place} "
                    f"from {self._time(begin)} to {self._time(over[0])}"
                )
