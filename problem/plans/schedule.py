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

OPERATION_FIELDS = ("job", "machine", "start", "end", "setup")


def operation_fields(shop: Instance) -> tuple[str, ...]:
    """The keys of the records in `Schedule.operations`."""
    return (*OPERATION_FIELDS, "station") if shop.flexible else OPERATION_FIELDS


@dataclass(frozen=True, repr=False)
class Schedule:
    """Made by the checker. `order`, `starts` and `ends` go by position, and times are in ticks.

    In a flexible shop, `order` lists the jobs by their starts.
    """

    shop: Instance
    order: tuple[int, ...]
    starts: tuple[int, ...]
    ends: tuple[int, ...]
    exact_terms: dict[str, Fraction]  # without due dates, the terms that need them are absent
    placement: Placement

    @property
    def operation_starts(self) -> Ints:
        """[job, step], in ticks; -1 where there is no step. In a table, step k is machine k."""
        return self.placement.starts

    @property
    def stations(self) -> Ints:
        """[job, step], from 0; -1 where there is no step."""
        return self.placement.stations

    @property
    def sequence(self) -> list[str]:
        return [self.shop.jobs[job] for job in self.order]

    @property
    def terms(self) -> dict[str, Number | None]:
        """The value of every term, or None for those that need absent due dates."""
        known = self.exact_terms
        return {term: plain(known[term]) if term in known else None for term in TERMS}

    @property
    def completion(self) -> dict[str, Number]:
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
        """A phrase for each broken rule, missed deadline and exceeded cap."""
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
        """A record per operation. `setup` is the length of the setup that comes before `start`.

        In a flexible shop there is also the `station`, from 1.
        """
        shop, ticks = self.shop, self.shop.ticks
        top, bottom = ticks.unit.numerator, ticks.unit.denominator

        def in_units(count: int) -> Number:
            whole, rest = divmod(count * top, bottom)
            return count * top / bottom if rest else whole

        fields, placement = operation_fields(shop), self.placement
        tables = (placement.starts, placement.ends, placement.setups)
        records = []
        for job in self.order:
            times = (map(in_units, table[job].tolist()) for table in tables)
            machines = [shop.machines[k] for k in ticks.machine[job].tolist()]
            labels = map(shop.pools.label, machines, placement.stations[job].tolist())
            rows = zip(machines, *times, labels, strict=True)
            for row in compress(rows, ticks.visits[job].tolist()):
                records.append(dict(zip(fields, (shop.jobs[job], *row), strict=False)))
        return records

    def to_frame(self) -> "pd.DataFrame":
        """The operations as a table, with clock times if the shop has an origin."""
        import pandas as pd

        frame = pd.DataFrame(self.operations)
        if self.shop.origin is not None:
            for column in ("start", "end"):
                # In the origin's zone, as a column with several offsets would be one of objects.
                clocks = (self.shop.clock_time(t) for t in frame[column].tolist())
                zone = self.shop.axis.zone
                frame[f"{column}_time"] = [c.astimezone(zone) if c and zone else c for c in clocks]
        return frame

    def __repr__(self) -> str:
        return f"<Schedule of {self.shop.n} jobs, makespan {self.terms['makespan']}>"
