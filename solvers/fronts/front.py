"""The answer of `pareto`."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from nowait.problem.exact import Number
from nowait.problem.plans.display import card
from nowait.problem.plans.result import Diagnosis, format_version
from nowait.problem.plans.schedule import Schedule
from nowait.problem.shop.instance import Instance
from nowait.solvers.fronts.display import points_html

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Point:
    """One trade-off of a front.

    Attributes
    ----------
    values : pair of numbers
        The values of the front's two terms.
    schedule : Schedule
        The checked schedule that has them.
    proven : bool
        Whether it is proven that no schedule dominates this one.
    """

    values: tuple[Number, Number]
    schedule: Schedule
    proven: bool

    @property
    def sequence(self) -> list[str]:
        """The jobs' names in order."""
        return self.schedule.sequence


@dataclass(frozen=True, repr=False)
class Front:
    """The best trade-offs between two terms, as `pareto` returns them.

    Attributes
    ----------
    objectives : pair of str
        The two terms.
    points : list of Point
        The trade-offs, by rising first value.
    complete : bool
        Whether these are proven to be the whole front. With no points, that means "infeasible".
    shop, method, seconds, notes, diagnosis, interrupted, caps, idle
        As in a `Result`.
    """

    objectives: tuple[str, str]
    points: list[Point]
    complete: bool
    shop: Instance
    method: str
    seconds: float = 0.0
    notes: list[str] = field(default_factory=list)
    diagnosis: Diagnosis | None = None
    interrupted: bool = False
    caps: dict[str, Fraction] = field(default_factory=dict)
    idle: bool = False

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        timed = self.idle or self.shop.flexible  # then a sequence alone does not give the plan
        return {
            "format_version": format_version(self.shop, [*self.objectives, *self.caps], self.idle),
            "objectives": list(self.objectives),
            "points": [
                {"values": list(point.values), "sequence": point.sequence, "proven": point.proven}
                | ({"operations": point.schedule.operations} if timed else {})
                for point in self.points
            ],
            "complete": self.complete,
            "seconds": self.seconds,
            "method": self.method,
            "name": self.shop.name or None,
            "jobs": self.shop.n,
            "machines": self.shop.m,
            "notes": self.notes,
            "interrupted": self.interrupted,
            "conflict": self.diagnosis and self.diagnosis.conflict,
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row per point."""
        import pandas as pd

        rows = [(*point.values, point.proven, point.sequence) for point in self.points]
        return pd.DataFrame(rows, columns=[*self.objectives, "proven", "sequence"])

    def _repr_html_(self) -> str:
        """What a Jupyter notebook shows."""
        state = "complete" if self.points else "infeasible"
        facts = {
            "shop": self.shop.name or None,
            "front": state if self.complete else "incomplete",
            "points": len(self.points),
            "proven": sum(point.proven for point in self.points),
            "method": self.method,
            "seconds": f"{self.seconds:.2f}",
        }
        messages = [self.diagnosis.message, *self.notes] if self.diagnosis else self.notes
        rows = [(point.values, point.proven, point.sequence) for point in self.points]
        return card(facts, messages, points_html(self.objectives, rows))

    def __repr__(self) -> str:
        terms = " and ".join(self.objectives)
        return f"<Front of {terms}: {len(self.points)} points, complete={self.complete}>"
