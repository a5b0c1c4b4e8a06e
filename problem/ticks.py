"""A shop's times as integers, which is what every method computes with."""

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

    @cached_property
    def total(self) -> Ints:
        """Each job's time from start to completion."""
        return np.asarray(self.times.sum(axis=1))

    @cached_property
    def head(self) -> Ints:
        """head[j, k]: the time job j spends on the machines before k, for k in 0..m."""
        return np.pad(self.times.cumsum(axis=1), ((0, 0), (1, 0)))

    @cached_property
    def horizon(self) -> int:
        """A time by which every order is complete."""
        longest_setup = max(int(self.setups.max()), int(self.first_setups.max()))
        work = sum(self.total.tolist())
        return int(self.release.max()) + int(work) + len(self.times) * longest_setup

    def setup(self, previous: int | None, job: int) -> Ints:
        """The setup on each machine before `job`; `previous` is None for the first job."""
        group = self.setup_group[job]
        if previous is None:
            layers = self.first_setups[:, group]
        else:
            layers = self.setups[:, self.setup_group[previous], group]
        return np.broadcast_to(layers, self.times.shape[1])
