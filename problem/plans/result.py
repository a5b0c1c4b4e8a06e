"""The answer that every method gives."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal

from nowait.problem.errors import CheckError
from nowait.problem.exact import Number, plain
from nowait.problem.goals.objective import Objective
from nowait.problem.goals.terms import TERMS
from nowait.problem.limits import UNLIMITED
from nowait.problem.plans.checker import simulate, timetable
from nowait.problem.plans.display import card, jobs_html
from nowait.problem.plans.schedule import Schedule, operation_columns
from nowait.problem.running.search import Progress, Search
from nowait.problem.shop.instance import Instance, shop_format_version
from nowait.problem.shop.rules.definitions import RULES

if TYPE_CHECKING:
    import pandas as pd

# The newest. A result is written in the oldest version that can hold it.
FORMAT_VERSION = max(
    *(rule.format_version for rule in RULES.values()),
    *(term.format_version for term in TERMS.values()),
)
_IDLE_SINCE = _OWN_MODEL_SINCE = 2
Status = Literal["optimal", "feasible", "infeasible", "unknown"]


def format_version(shop: Instance, terms: Iterable[str], idle: bool) -> int:
    """The oldest version of the JSON form that holds an answer to such a problem."""
    of_terms = (TERMS[term].format_version for term in terms)
    return max(shop_format_version(shop), _IDLE_SINCE if idle else 1, *of_terms)


@dataclass(frozen=True)
class Diagnosis:
    """Why there is no schedule, and what comes closest.

    Attributes
    ----------
    message : str
        The explanation in sentences.
    conflict : list of str or None
        The jobs whose deadlines and rules cannot all be met.
    minimal : bool
        Whether it is proven that without any one of those deadlines and rules, the rest fit.
    least_late : Schedule or None
        If deadlines take part, the schedule that meets all other rules and misses them least.
    least_caps : dict of str to number
        For each cap at fault, the least value that it could have.
    rules : list of str
        A phrase for each rule in the conflict. It is empty if only deadlines clash.
    rows : list of str
        For a changed model, the added constraints in the conflict.
    """

    message: str
    conflict: list[str] | None = None
    minimal: bool = False
    least_late: Schedule | None = None
    least_caps: dict[str, Number] = field(default_factory=dict)
    rules: list[str] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)


@dataclass(frozen=True, repr=False)
class Result:
    """A checked schedule, a bound, or the proof that there is none. Numbers are in user units.

    Attributes
    ----------
    status : {"optimal", "feasible", "infeasible", "unknown"}
        `optimal` and `infeasible` are proven. `feasible` has a valid schedule and no proof, and
        `unknown` has neither.
    shop : Instance
        The shop that was solved. After replanning, it has the kept jobs too.
    goal : Objective
        What was minimised.
    caps : dict of str to Fraction
        The greatest value that each capped term may have.
    method : str
        The name of the method that gave the answer.
    seconds : float
        How long it took.
    schedule : Schedule or None
        The best timetable found.
    bound : number or None
        No schedule has a better objective than this.
    stats : dict
        The method's own counts, such as nodes or iterations.
    notes : list of str
        What the reader should know, such as the rules that an evaluated order breaks.
    trace : list of Progress
        The seconds, the best objective and the bound at each improvement.
    diagnosis : Diagnosis or None
        Why an infeasible problem has no schedule.
    interrupted : bool
        Whether Ctrl-C stopped the search.
    idle : bool
        Whether jobs were allowed to wait on purpose.
    own_objective : number or None
        The value of a changed model's own objective, which then takes the place of `goal`.
    moved : list of dict or None
        After replanning, the `job`, `old_start` and `new_start` of each that moved, came or went.
    """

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
    interrupted: bool = False
    idle: bool = False
    own_objective: Number | None = None
    moved: list[dict[str, Any]] | None = None

    @property
    def objective(self) -> Number | None:
        """The value of the schedule, or None without one."""
        if self.schedule is None:
            return None
        if self.own_objective is not None:
            return self.own_objective
        return plain(self.goal.value(self.schedule.exact_terms))

    @property
    def gap(self) -> float | None:
        """`|objective - bound| / |objective|`, so 0.01 is 1%."""
        objective = self.objective
        if objective is None or self.bound is None:
            return None
        if not objective:
            return None if self.bound else 0.0
        return abs(objective - self.bound) / abs(objective)

    @property
    def format_version(self) -> int:
        """The oldest version of the JSON form that can hold this result."""
        own_model = self.own_objective is not None or (self.diagnosis and self.diagnosis.rows)
        terms = [*self.goal.factors, *self.caps]
        version = format_version(self.shop, terms, self.idle)
        return max(version, _OWN_MODEL_SINCE) if own_model else version

    @property
    def sequence(self) -> list[str] | None:
        """The jobs' names in the planned order, or None without a schedule."""
        return None if self.schedule is None else self.schedule.sequence

    @property
    def terms(self) -> dict[str, Number | None] | None:
        """The value of every term, as in `Schedule.terms`, or None without a schedule."""
        return None if self.schedule is None else self.schedule.terms

    @property
    def conflict(self) -> list[str] | None:
        """The jobs whose deadlines and rules cannot all be met, if the diagnosis names any."""
        return None if self.diagnosis is None else self.diagnosis.conflict

    def to_frame(self) -> "pd.DataFrame":
        """The operations as a table.

        Returns
        -------
        pandas.DataFrame
            That of `Schedule.to_frame`, with no rows if there is no schedule.
        """
        import pandas as pd

        if self.schedule is None:
            return pd.DataFrame(columns=list(operation_columns(self.shop)))
        return self.schedule.to_frame()

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON values.

        Returns
        -------
        dict
            The object that `--json` prints. It lacks the shop, which `write` stores too.
        """
        why = self.diagnosis
        return {
            "format_version": self.format_version,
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
            "idle": self.idle,
            "own_objective": self.own_objective,
            "moved": self.moved,
            "conflict": self.conflict,
            "diagnosis": why
            and {
                "message": why.message,
                "minimal": why.minimal,
                "least_late": why.least_late and why.least_late.sequence,
                "least_caps": why.least_caps,
                "rules": why.rules,
                "rows": why.rows,
            },
        }

    def _repr_html_(self) -> str:
        """What a Jupyter notebook shows."""
        why, gap = self.diagnosis, self.gap
        facts = {
            "shop": self.shop.name or None,
            "status": self.status,
            "goal": self.goal if self.own_objective is None else "the model's own",
            "objective": self.objective,
            "bound": self.bound,
            "gap": None if gap is None else f"{gap:.2%}",
            "method": self.method,
            "seconds": f"{self.seconds:.2f}",
        }
        messages = [why.message, *self.notes] if why else self.notes
        shown = self.schedule or (why.least_late if why else None)
        return card(facts, messages, jobs_html(shown) if shown else "")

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
        ends, plan = search.ends, search.plan
        stats, notes, trace = dict(search.stats), list(search.notes), list(search.trace)
    schedule = own_objective = None
    status: Status = "infeasible" if proven else "unknown"
    if best is not None:
        if plan is not None:
            schedule = timetable(problem.shop, *plan)
        else:
            schedule = simulate(problem.shop, best.tolist(), ends if problem.idle else None)
        faults = schedule.violations(problem.caps) + problem.broken_rows(schedule)
        if problem.side_constraints.objective is None:
            value = problem.objective.value(schedule.exact_terms)
        else:
            value = problem.own_value(schedule)
            own_objective = plain(value)
        if value != problem.exact_value(upper):
            faults.insert(0, f"its objective is {plain(value)}, not {problem.to_units(upper)}")
        if faults:
            listed = "; ".join(faults[:10])
            raise CheckError(f"the schedule from {method} failed the check: {listed}")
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
        idle=problem.idle,
        own_objective=own_objective,
    )
