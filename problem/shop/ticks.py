"""A shop's times as integers, which is what every method computes with."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from nowait.problem.exact import Flags, Ints


@dataclass(frozen=True, eq=False)
class Ticks:
    """All times as multiples of `unit`, the largest step that divides them. Never changed."""

    unit: Fraction
    times: Ints  # [job, machine]
    release: Ints
    due: Ints  # 0 where not has_due
    has_due: Flags
    deadline: Ints  # UNLIMITED where there is none
    # Jobs of one group share their setups, so families cost no memory per pair of jobs.
    setup_group: Ints  # [job]
    setups: Ints  # [machine, from group, to group]; a single layer holds for every machine
    first_setups: Ints  # [machine, group]; likewise
    forbidden: Flags  # [from group, to group]
    first_forbidden: Flags  # [group]
    setup_costs: Ints  # [from group, to group], in multiples of cost_unit
    first_setup_costs: Ints  # [group]
    cost_unit: Fraction
    # Kept jobs are exempt from the next three, so theirs are left out.
    after: Ints  # [pair, 2]: (earlier, later)
    follows: Ints  # [job]: the job directly before, or -1
    fixed_start: Ints  # [job], or -1
    breaks: Ints  # [row, 4]: (machine or -1 for all, start, end, period or 0)
    kept_order: Ints  # the kept jobs, by start
    kept_start: Ints  # [job], or -1
    kept_operation_starts: Ints  # [job, machine], or -1
    kept_stations: Ints  # [job, machine], from 0; or -1
    now: int  # nothing that is not kept starts earlier, not even a setup
    stations: Ints  # [machine]; 0 is unlimited, and such a stage has no setups
    max_wait: Ints  # [machine]: until the job's next operation; the horizon if unlimited
    visits: Flags  # [job, machine]; the time is 0 where false

    @cached_property
    def flexible(self) -> bool:
        """Whether jobs may overtake each other, so that a plan is more than an order."""
        return bool((self.stations != 1).any() or self.max_wait.any() or not self.visits.all())

    @cached_property
    def has_setups(self) -> bool:
        return bool(self.setups.any() or self.first_setups.any())

    @cached_property
    def has_setup_costs(self) -> bool:
        return bool(self.setup_costs.any() or self.first_setup_costs.any())

    @cached_property
    def has_forbidden(self) -> bool:
        return bool(self.forbidden.any() or self.first_forbidden.any())

    @cached_property
    def total(self) -> Ints:
        """Each job's time from start to completion."""
        return np.asarray(self.times.sum(axis=1))

    @cached_property
    def head(self) -> Ints:
        """head[j, k]: the time job j spends on the machines before k, for k in 0..m."""
        return np.pad(self.times.cumsum(axis=1), ((0, 0), (1, 0)))

    @cached_property
    def break_cycle(self) -> tuple[int, int]:
        """(from when, how often) the pattern of breaks repeats; the latter is 0 if none does."""
        periods = [period for period in self.breaks[:, 3].tolist() if period]
        return int(self.breaks[:, 2].max(initial=0)), math.lcm(*periods) if periods else 0

    @cached_property
    def busy_horizon(self) -> int:
        """A time by which some best plan is complete, if earlier is never worse.

        Methods use it as a deadline, so every valid plan must have a counterpart that ends by
        then, with the same order on each station and no operation later.

        Operations with no wait between them form a piece, which with its setups covers one stretch
        of time. After the last date, take a stretch that no piece covers, and move all that follows
        it earlier by whole cycles of the breaks, or by ticks if none repeats. Waits only shrink,
        and no rule is broken. What is left before each piece is at most a cycle, or else nothing.

        The exception is a flexible shop with times of 0. Operations at one instant on one station
        count by index, so any other order of them takes a tick, which must stay.
        """
        regular_from, cycle = self.break_cycle
        kept_until = (self.kept_operation_starts + self.times)[self.kept_order].max(initial=0)
        dates = (self.release.max(), self.fixed_start.max(), self.now, kept_until, regular_from)
        longest_setup = max(int(self.setups.max()), int(self.first_setups.max()))
        has_instants = self.flexible and not self.times[self.visits].all()
        longest_idle = max(cycle, 1 if has_instants else 0)
        pieces = len(self.times) * (1 + int(np.count_nonzero(self.max_wait)))
        work: int = sum(self.total.tolist())
        return max(map(int, dates)) + work + pieces * (longest_setup + longest_idle)

    @cached_property
    def horizon(self) -> int:
        """A time by which some best plan is complete, also if jobs wait for their due dates.

        The argument of `busy_horizon` holds with the last due date among the dates: no job is moved
        to before it, so none becomes early. No wait in such a plan is longer than this either,
        which is why it can stand for an unlimited one.
        """
        return self.busy_horizon + max(0, int(self.due.max()) - int(self.release.max()))

    def setup(self, previous: int | None, job: int) -> Ints:
        """The setup on each machine before `job`; `previous` is None for the first job."""
        group = self.setup_group[job]
        if previous is None:
            layers = self.first_setups[:, group]
        else:
            layers = self.setups[:, self.setup_group[previous], group]
        return np.where(self.stations, layers, 0)
