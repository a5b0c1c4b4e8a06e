"""What a job could do at best with the shop to itself. If it fails there, it fails anywhere."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from nowait.problem.exact import Ints
from nowait.problem.plans.break_times import BreakTimes
from nowait.problem.shop.instance import Instance
from nowait.solvers.explain.rules import Rule, of_kind


class Alone:
    """Each job has the shortest setups that it could have, and may wait without limit wherever it
    may wait at all. Its steps do not compete for stations, except in `overlapping_steps`."""

    def __init__(self, shop: Instance) -> None:
        self.shop, self.ticks = shop, shop.ticks
        self.breaks = BreakTimes(shop)
        self.setups = self._shortest_setups() if shop.breaks else np.zeros_like(self.ticks.times)
        self._varies = self.ticks.longest_times > self.ticks.times

    def _shortest_setups(self) -> Ints:
        ticks = self.ticks
        members = np.bincount(ticks.setup_group, minlength=len(ticks.forbidden))
        possible = members[:, None] > np.eye(len(members), dtype=bool)
        between = ticks.setups.min(axis=1, where=possible, initial=ticks.first_setups.max())
        by_machine = np.where(ticks.stations > 0, np.minimum(between, ticks.first_setups).T, 0)
        shortest = by_machine[ticks.setup_group[:, None], ticks.machine]
        # A job that comes back to a machine may follow itself, which takes no setup.
        calls = np.zeros((self.shop.n, self.shop.m), dtype=np.int64)
        np.add.at(calls, (np.arange(self.shop.n)[:, None], ticks.machine), ticks.visits)
        once = np.take_along_axis(calls, ticks.machine, axis=1) == 1
        return np.where(ticks.visits & once, shortest, 0)

    @cached_property
    def _choices(self) -> dict[tuple[int, int], set[tuple[int, int]]]:
        """(station, time) for the steps whose stations differ; -1 is any without its own breaks."""
        ticks = self.ticks
        own = ticks.break_station >= 0
        resting = set(
            zip(ticks.breaks[own, 0].tolist(), ticks.break_station[own].tolist(), strict=True)
        )
        choices: dict[tuple[int, int], set[tuple[int, int]]] = {}
        for job, step, station, time in ticks.own_times.tolist():
            rests = (ticks.machine[job, step], station) in resting
            choices.setdefault((job, step), set()).add((station if rests else -1, time))
        for k in {machine for machine, _ in resting}:
            stations = range(ticks.stations[k])
            if all((k, station) in resting for station in stations):
                for job, step in np.argwhere(ticks.visits & (ticks.machine == k)).tolist():
                    time = int(ticks.times[job, step])
                    choices.setdefault((job, step), {(station, time) for station in stations})
        return choices

    def only(self, rules: Sequence[Rule]) -> BreakTimes:
        return BreakTimes(self.shop, [rule.subject for rule in of_kind(rules, "break")])

    def fits(self, job: int, rules: Sequence[Rule], breaks: BreakTimes) -> bool:
        """Whether the job may meet `breaks`, and its fixed start and deadline if among `rules`."""
        ticks, kinds = self.ticks, {rule.kind for rule in rules}
        fixed = int(ticks.fixed_start[job]) if "fixed start" in kinds else -1
        start, ends = fixed, np.zeros_like(ticks.times[job])
        if ticks.kept_start[job] >= 0:
            ends = ticks.kept_operation_starts[job] + ticks.times[job]
        else:
            for before, piece in self._pieces(job).items():
                ready = (
                    max(int(ticks.release[job]), ticks.now, fixed) if before < 0 else ends[before]
                )
                begin = self._earliest(job, piece, int(ready), breaks)
                if begin is None:
                    return False
                start = begin if before < 0 else start
                ends[piece] = begin + self._leads(job, piece) + ticks.times[job, piece]
        return fixed in (-1, start) and (
            "deadline" not in kinds or ends.max() <= ticks.deadline[job]
        )

    def _pieces(self, job: int) -> dict[int, list[int]]:
        """The steps whose starts are a fixed time apart, by the step that they follow, or -1."""
        ticks, pieces = self.ticks, dict[int, list[int]]()
        before = -1
        for step in np.flatnonzero(ticks.visits[job]).tolist():
            before = -1 if ticks.offset[job, step] >= 0 else before
            pieces.setdefault(before, []).append(step)
            before = step if ticks.wait[job, step] or self._varies[job, step] else before
        return pieces

    def _leads(self, job: int, piece: list[int]) -> Ints:
        return np.asarray(self.ticks.head[job, piece] - self.ticks.head[job, piece[0]])

    def _earliest(self, job: int, piece: list[int], ready: int, breaks: BreakTimes) -> int | None:
        """The first start from `ready` on at which each step has a station that has no break."""
        ticks = self.ticks
        if not len(ticks.breaks):
            return ready
        leads, setups = self._leads(job, piece), self.setups[job, piece]
        machines = ticks.machine[job, piece]
        # One of the alternatives of each need must be met: (breaks, begins, ends).
        on_any = breaks.on_route(machines, np.full(len(piece), -1))
        needs = [[(on_any, leads - setups, leads + ticks.times[job, piece])]]
        for at, step in enumerate(piece):
            here = slice(at, at + 1)
            if choices := self._choices.get((job, step)):
                needs.append(
                    [
                        (
                            breaks.on_route(machines[here], np.array([station])),
                            (leads - setups)[here],
                            leads[here] + time,
                        )
                        for station, time in choices
                    ]
                )
        regular_from, cycle = ticks.break_cycle
        start, settled = ready, -1
        while start != settled:
            settled = start
            for need in needs:
                found = (times.delay(start + begins, start + ends) for times, begins, ends in need)
                delay = min((delay for delay in found if delay is not None), default=None)
                if delay is None:
                    return None
                start += delay
            # Once the breaks repeat, a whole cycle without a start means that there is none.
            if start > max(ready, regular_from + int(setups.max())) + cycle:
                return None
        return start

    def crowded(self, job: int, rules: Sequence[Rule]) -> tuple[int, ...]:
        """A step that never fits, or else all that have breaks in their way."""
        ticks, breaks = self.ticks, self.only(rules)
        route = np.flatnonzero(ticks.visits[job]).tolist()
        for step in route:
            if self._earliest(job, [step], max(int(ticks.release[job]), ticks.now), breaks) is None:
                return (step,)
        stopped = {self.shop.breaks[rule.subject].machine for rule in of_kind(rules, "break")}
        return tuple(
            k for k in route if stopped & {None, self.shop.machines[ticks.machine[job, k]]}
        )

    def overlapping_steps(self, job: int) -> tuple[int, ...]:
        """Steps that run at once on one machine, and are more than its stations; or none."""
        ticks = self.ticks
        piece = np.array(self._pieces(job)[-1])
        machines, begins = ticks.machine[job, piece], ticks.head[job, piece]
        ends = begins + ticks.times[job, piece]
        running = (
            (machines[:, None] == machines) & (begins <= begins[:, None]) & (begins[:, None] < ends)
        )
        stations = ticks.stations[machines]
        for at in np.flatnonzero((stations > 0) & (running.sum(axis=1) > stations)):
            return tuple(piece[running[at]].tolist())
        return ()
