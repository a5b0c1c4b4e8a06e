"""A shop's times as integers, which is what every method computes with."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from nowait.problem.exact import Flags, Ints


@dataclass(frozen=True, eq=False)
class Ticks:
    """All times as multiples of `unit`, the largest step that divides them. Never changed.

    A job is a row of steps. In a table of times, step k is machine k, and a skipped stage leaves a
    hole in the row. Otherwise the steps come first in the row, and the rest is padding.
    """

    unit: Fraction
    # The step of all times but the due dates. Operations without length that meet on a station are
    # in the order of the input, so any other order needs a pause between them.
    pause: int
    is_table: bool
    visits: Flags  # [job, step]: there is such a step
    machine: Ints  # [job, step]; 0 in the padding
    times: Ints  # [job, step]: the least of its stations; 0 where there is no step
    own_times: Ints  # [row, 4]: (job, step, station, time), for the steps whose stations differ
    offset: Ints  # [job, step]: from the job's start; -1 if it follows the step before, or is first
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
    break_station: Ints  # [row]: from 0, or -1 for all of the machine's
    break_source: Ints  # [row]: the row of `Instance.breaks`, which a time zone turns into several
    kept_order: Ints  # the kept jobs, by start
    kept_start: Ints  # [job], or -1
    kept_operation_starts: Ints  # [job, step], or -1
    kept_stations: Ints  # [job, step], from 0; or -1
    now: int  # nothing that is not kept starts earlier, not even a setup
    stations: Ints  # [machine]; 0 is unlimited, and such a stage has no setups
    max_wait: Ints  # [machine]: until the job's next operation; the horizon if unlimited
    blocking: Flags  # [machine]; false where no job may wait, and on an unlimited stage
    idle_cost: Ints  # [machine], in multiples of idle_cost_unit; 0 on an unlimited stage
    idle_cost_unit: Fraction
    least_horizon: int = 0  # a modeller may ask for more room

    @cached_property
    def flexible(self) -> bool:
        """Whether jobs may overtake each other, so that a plan is more than an order."""
        is_line = self.is_table and self.visits.all()
        return bool(not is_line or (self.stations != 1).any() or self.max_wait.any())

    @cached_property
    def station_times(self) -> Ints:
        """[job, step, station], or -1 where it is not allowed. An unlimited stage has station 0."""
        counts = np.maximum(self.stations, 1)
        exists = self.visits[..., None] & (np.arange(counts.max()) < counts[self.machine, None])
        table = np.where(exists, self.times[..., None], -1)
        job, step, station, time = self.own_times.T
        table[job, step] = -1
        table[job, step, station] = time
        return table

    def times_on(self, stations: Ints) -> Ints:
        """[job, step]: the time on these stations, or the least where one is not allowed."""
        if not len(self.own_times):
            return self.times
        job, step, station, time = self.own_times.T
        taken, times = stations[job, step] == station, self.times.copy()
        times[job[taken], step[taken]] = time[taken]
        return times

    def allows(self, stations: Ints) -> Flags:
        """[job, step]: whether the step may take this station, if its machine has it."""
        job, step, station, _ = self.own_times.T
        taken, allowed = stations[job, step] == station, np.ones_like(self.visits)
        allowed[job, step] = False
        allowed[job[taken], step[taken]] = True
        return allowed

    @cached_property
    def longest_times(self) -> Ints:
        """[job, step]: the time on its slowest station."""
        times = self.times.copy() if len(self.own_times) else self.times
        np.maximum.at(times, (self.own_times[:, 0], self.own_times[:, 1]), self.own_times[:, 3])
        return times

    @cached_property
    def follower(self) -> Ints:
        """[job, step]: the job's next step, or -1 if there is none or that one has an offset."""
        n, width = self.visits.shape
        found, upcoming = np.empty((n, width), dtype=np.int64), np.full(n, -1)
        for step in reversed(range(width)):
            found[:, step] = np.where(self.visits[:, step], upcoming, -1)
            follows = np.where(self.offset[:, step] < 0, step, -1)
            upcoming = np.where(self.visits[:, step], follows, upcoming)
        return found

    @cached_property
    def wait(self) -> Ints:
        """[job, step]: the longest wait until its follower starts; 0 if it has none."""
        return np.where(self.follower >= 0, self.max_wait[self.machine], 0)

    @cached_property
    def blocks(self) -> Flags:
        """[job, step]: its station stays taken until its follower starts."""
        return np.asarray((self.follower >= 0) & self.blocking[self.machine])

    def unhindered_starts(self, times: Ints) -> Ints:
        """[job, step]: from the job's start to the step's, with these times and no waits."""
        if self.is_table:
            return np.asarray(times.cumsum(axis=1) - times)
        starts = np.zeros_like(times)
        for step in range(1, times.shape[1]):
            follows = starts[:, step - 1] + times[:, step - 1]
            starts[:, step] = np.where(self.offset[:, step] < 0, follows, self.offset[:, step])
        return starts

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
        """Each job's least time from start to completion."""
        if self.is_table:
            return np.asarray(self.times.sum(axis=1))
        return np.asarray((self.unhindered_starts(self.times) + self.times).max(axis=1))

    @cached_property
    def head(self) -> Ints:
        """head[j, k]: the least time from job j's start to its step k. The last is `total`."""
        return np.column_stack([self.unhindered_starts(self.times), self.total])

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

        Steps that are tied by an offset, or follow with no wait, form a piece. With its setups and
        its inner gaps, a piece covers one stretch of time. After the last date, take a stretch that
        no piece covers, and move all that follows it earlier by whole cycles of the breaks, or by
        ticks if none repeats. Waits, blocked times and idle times only shrink, and no rule is
        broken. What is left before each piece is at most a cycle, or else nothing.

        The exception is a flexible shop with times of 0. Operations at one instant on one station
        count by index, so any other order of them takes a pause, which must stay.
        """
        regular_from, cycle = self.break_cycle
        kept_ends = self.kept_operation_starts + self.times_on(self.kept_stations)
        kept_until = kept_ends[self.kept_order].max(initial=0)
        dates = (self.release.max(), self.fixed_start.max(), self.now, kept_until, regular_from)
        longest_setup = max(int(self.setups.max()), int(self.first_setups.max()))
        has_instants = self.flexible and not self.times[self.visits].all()
        longest_idle = max(cycle, self.pause if has_instants else 0)
        pieces, work = self._pieces()
        return max(map(int, dates)) + work + pieces * (longest_setup + longest_idle)

    def _pieces(self) -> tuple[int, int]:
        """At most how many pieces there are, and how much time they cover without their setups."""
        n = len(self.times)
        if self.is_table:
            return n * (1 + int(np.count_nonzero(self.max_wait))), sum(self.total.tolist())
        times = self.longest_times
        in_first_piece = np.ones_like(self.visits)
        for step in range(1, times.shape[1]):
            tied = in_first_piece[:, step - 1] & (self.wait[:, step - 1] == 0)
            in_first_piece[:, step] = tied | (self.offset[:, step] >= 0)
        first = np.where(in_first_piece, self.unhindered_starts(times) + times, 0).max(axis=1)
        others = np.where(in_first_piece, 0, times).sum(axis=1)
        return n + int(np.count_nonzero(self.wait)), sum((first + others).tolist())

    @cached_property
    def horizon(self) -> int:
        """A time by which some best plan is complete, also if jobs wait for their due dates.

        The argument of `busy_horizon` holds with the last due date among the dates: no job is moved
        to before it, so none becomes early. No wait in such a plan is longer than this either,
        which is why it can stand for an unlimited one.
        """
        for_due_dates = max(0, int(self.due.max()) - int(self.release.max()))
        return max(self.busy_horizon + for_due_dates, self.least_horizon)

    def setup(self, previous: int | None, job: int) -> Ints:
        """The setup on each machine before `job`; `previous` is None for the first job."""
        group = self.setup_group[job]
        if previous is None:
            layers = self.first_setups[:, group]
        else:
            layers = self.setups[:, self.setup_group[previous], group]
        return np.where(self.stations, layers, 0)
