"""A timetable: when and where every operation runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import compress
from typing import TYPE_CHECKING, Any

from nowait.problem.exact import Ints, Number, plain
from nowait.problem.goals.terms import TERMS
from nowait.problem.plans.placement import Placement
from nowait.problem.plans.violations import broken_rules
from nowait.problem.shop.instance import Instance

if TYPE_CHECKING:
    import pandas as pd

OPERATION_FIELDS = ("job", "machine", "start", "end", "setup", "station", "step")


def operation_columns(shop: Instance) -> tuple[str, ...]:
    """The fields that tables show: the station and the step only if they can say something."""
    if not shop.flexible:
        return OPERATION_FIELDS[:-2]
    return OPERATION_FIELDS[:-1] if shop.ticks.is_table else OPERATION_FIELDS


@dataclass(frozen=True, repr=False)
class Schedule:
    """A timetable: when and where every operation runs. Only the checker makes one.

    Attributes
    ----------
    shop : Instance
        The shop that it is for.
    order : tuple of int
        The jobs' indices in the planned order. In a flexible shop, that is by their starts.
    starts, ends : tuple of int
        When each job of `order` starts and completes, in ticks. `Instance.to_units` converts them.
    exact_terms : dict of str to Fraction
        The value of each term. Without due dates, the terms that need them are absent.
    placement : Placement
        Each operation's times, station and predecessor on that station, as arrays in ticks.
    """

    shop: Instance
    order: tuple[int, ...]
    starts: tuple[int, ...]
    ends: tuple[int, ...]
    exact_terms: dict[str, Fraction]
    placement: Placement

    @property
    def operation_starts(self) -> Ints:
        """Each operation's start in ticks, as [job, step]; -1 where there is no step.

        In a table of times, step k is machine k.
        """
        return self.placement.starts

    @property
    def stations(self) -> Ints:
        """Each operation's station from 0, as [job, step]; -1 where there is no step."""
        return self.placement.stations

    @property
    def sequence(self) -> list[str]:
        """The jobs' names in the planned order."""
        return [self.shop.jobs[job] for job in self.order]

    @property
    def terms(self) -> dict[str, Number | None]:
        """The value of every term, or None for those that need absent due dates."""
        known = self.exact_terms
        return {term: plain(known[term]) if term in known else None for term in TERMS}

    @property
    def completion(self) -> dict[str, Number]:
        """When each job completes, by name, in the shop's unit."""
        return dict(zip(self.sequence, map(self.shop.to_units, self.ends), strict=True))

    @property
    def late(self) -> dict[str, Number]:
        """The jobs that complete after their due date, and by how much."""
        ticks = self.shop.ticks
        return {
            self.shop.jobs[job]: self.shop.to_units(end - ticks.due[job])
            for job, end in zip(self.order, self.ends, strict=True)
            if ticks.has_due[job] and end > ticks.due[job]
        }

    @property
    def missed(self) -> dict[str, Number]:
        """The jobs that complete after their deadline, and by how much."""
        deadline = self.shop.ticks.deadline
        return {
            self.shop.jobs[job]: self.shop.to_units(end - deadline[job])
            for job, end in zip(self.order, self.ends, strict=True)
            if end > deadline[job]
        }

    def violations(self, caps: Mapping[str, Fraction] | None = None) -> list[str]:
        """A phrase for each broken rule, missed deadline and exceeded cap.

        Parameters
        ----------
        caps : mapping of str to Fraction, optional
            The greatest value that each of some terms may have, such as `Result.caps`.

        Returns
        -------
        list of str
            It is empty if the schedule is valid.
        """
        return [
            *broken_rules(self.shop, self.order, self.placement),
            *(f"{job} misses its deadline by {by}" for job, by in self.missed.items()),
            *(
                f"{term} is {plain(self.exact_terms[term])}, above its cap of {plain(cap)}"
                for term, cap in (caps or {}).items()
                if self.exact_terms[term] > cap
            ),
        ]

    @property
    def operations(self) -> list[dict[str, Any]]:
        """A record per operation, by job in the planned order and then by step.

        Each has its `job`, `step` (from 1), `machine`, `station` (its name, or its number from 1),
        `start` and `end`, and the length of the `setup` before `start`, in the shop's unit.
        """
        shop, ticks = self.shop, self.shop.ticks
        top, bottom = ticks.unit.numerator, ticks.unit.denominator

        def in_units(count: int) -> Number:
            whole, rest = divmod(count * top, bottom)
            return count * top / bottom if rest else whole

        placement, records = self.placement, []
        tables = (placement.starts, placement.ends, placement.setups)
        for job in self.order:
            times = (map(in_units, table[job].tolist()) for table in tables)
            machines = [shop.machines[k] for k in ticks.machine[job].tolist()]
            labels = map(shop.pools.label, machines, placement.stations[job].tolist())
            rows = compress(zip(machines, *times, labels, strict=True), ticks.visits[job].tolist())
            for step, row in enumerate(rows, 1):
                records.append(
                    dict(zip(OPERATION_FIELDS, (shop.jobs[job], *row, step), strict=True))
                )
        return records

    def to_frame(self) -> "pd.DataFrame":
        """The operations as a table.

        Returns
        -------
        pandas.DataFrame
            The fields of `operations`, with `station` only in a flexible shop, and `step` only if
            the shop has `steps`. With an origin, `start_time` and `end_time` are the clock times.
        """
        import pandas as pd

        frame = pd.DataFrame(self.operations, columns=list(operation_columns(self.shop)))
        if self.shop.origin is not None:
            for column in ("start", "end"):
                # In the origin's zone, as a column with several offsets would be one of objects.
                clocks = (self.shop.clock_time(t) for t in frame[column].tolist())
                zone = self.shop.axis.zone
                frame[f"{column}_time"] = [c.astimezone(zone) if c and zone else c for c in clocks]
        return frame

    def __repr__(self) -> str:
        return f"<Schedule of {self.shop.n} jobs, makespan {self.terms['makespan']}>"
