"""The answer that every method gives."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal

from nowait.problem.checker import simulate
from nowait.problem.errors import CheckError
from nowait.problem.exact import Number, plain
from nowait.problem.instance import Instance
from nowait.problem.limits import UNLIMITED
from nowait.problem.objective import Objective
from nowait.problem.schedule import OPERATION_FIELDS, Schedule
from nowait.problem.search import Progress, Search

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class Diagnosis:
    """Why there is no schedule, and what comes closest."""

    message: str
    conflict: list[str] | None = None  # jobs whose deadlines cannot all be met
    minimal: bool = False  # proven: without any one of them, the rest fit
    least_late: Schedule | None = None
    least_caps: dict[str, Number] = field(default_factory=dict)  # proven least feasible values


@dataclass(frozen=True, repr=False)
class Result:
    """A checked schedule, a bound, or the proof that there is none. Numbers are in user units."""

    status: Status
    shop: Instance
    goal: Objective
    caps: dict[str, Fraction]
    method: str
    seconds: float
    schedule: Schedule | None = None
    bound: Number | None = None
    stats: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    trace: list[Progress] = field(default_factory=list)
    diagnosis: Diagnosis | None = None
    interrupted: bool = False  # by Ctrl-C

    @property
    def objective(self) -> Number | None:
        return None if self.schedule is None else plain(self.goal.value(self.schedule.exact_terms))

    @property
    def gap(self) -> float | None:
        """(objective - bound) / objective, so 0.01 is 1%."""
        objective = self.objective
        if objective is None or self.bound is None:
            return None
        return (objective - self.bound) / objective if objective else 0.0

    @property
    def sequence(self) -> list[str] | None:
        return None if self.schedule is None else self.schedule.sequence

    @property
    def terms(self) -> dict[str, Number | None] | None:
        return None if self.schedule is None else self.schedule.terms

    @property
    def conflict(self) -> list[str] | None:
        return None if self.diagnosis is None else self.diagnosis.conflict

    def to_frame(self) -> "pd.DataFrame":
        """A row per operation; no rows without a schedule."""
        import pandas as pd

        if self.schedule is None:
            return pd.DataFrame(columns=list(OPERATION_FIELDS))
        return self.schedule.to_frame()

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        why = self.diagnosis
        return {
            "format_version": FORMAT_VERSION,
            "status": self.status,
            "objective": self.objective,
            "bound": self.bound,
            "gap": self.gap,
            "sequence": self.sequence,
            "seconds": self.seconds,
            "method": self.method,
            "name": self.shop.name or None,
            "jobs": self.shop.n,
            "machines": self.shop.m,
            "goal": str(self.goal),
            "caps": {term: plain(cap) for term, cap in self.caps.items()},
            "terms": self.terms,
            "operations": self.schedule and self.schedule.operations,
            "stats": self.stats,
            "notes": self.notes,
            "trace": [list(point) for point in self.trace],
            "interrupted": self.interrupted,
            "conflict": self.conflict,
            "diagnosis": why
            and {
                "message": why.message,
                "minimal": why.minimal,
                "least_late": why.least_late and why.least_late.sequence,
                "least_caps": why.least_caps,
            },
        }

    def __repr__(self) -> str:
        return (
            f"Result(status={self.status!r}, objective={self.objective}, bound={self.bound}, "
            f"method={self.method!r}, seconds={self.seconds:.2f})"
        )


def checked_result(search: Search, method: str) -> Result:
    """What `search` has found, once the checker agrees with it."""
    problem = search.problem
    with search.lock:
        best, upper, lower, proven = search.best, search.upper, search.lower, search.proven
        stats, notes, trace = dict(search.stats), list(search.notes), list(search.trace)
    schedule = None
    status: Status = "infeasible" if proven else "unknown"
    if best is not None:
        schedule = simulate(problem.shop, best.tolist())
        faults = schedule.violations(problem.caps)
        value = problem.objective.value(schedule.exact_terms)
        if value != upper * problem.measure.unit:
            faults.append(f"its objective is {plain(value)}, not {problem.to_units(upper)}")
        if faults:
            raise CheckError(f"the schedule from {method} failed the check: {'; '.join(faults)}")
        status = "optimal" if proven else "feasible"
    return Result(
        status=status,
        shop=problem.shop,
        goal=problem.objective,
        caps=problem.caps,
        method=method,
        seconds=search.budget.elapsed(),
        schedule=schedule,
        bound=None if lower is None or lower == UNLIMITED else problem.to_units(lower),
        stats=stats,
        notes=notes,
        trace=trace,
        interrupted=search.budget.interrupted,
    )
