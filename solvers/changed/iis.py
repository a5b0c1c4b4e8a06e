"""An irreducible infeasible subsystem (IIS) of the user's constraints and the deadlines.

Deadlines also shape a model's bounds and big-Ms, so a part of them cannot be tried by switching
constraints off. Each trial goes to the engine, or else to a model that is built for it.
"""

import math
from collections.abc import Sequence, Sized
from contextlib import suppress
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from nowait.models.building import assemble
from nowait.models.horizon import with_horizon
from nowait.problem.errors import InputError
from nowait.problem.exact import plain
from nowait.problem.limits import UNLIMITED
from nowait.problem.plans.result import Diagnosis
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.solvers.changed.changes import Changes, UserConstraint
from nowait.solvers.changed.engine import EngineRoute, NotForEngine
from nowait.solvers.changed.expressions import LinearExpression, Symbol
from nowait.solvers.changed.routes import ModelRun
from nowait.solvers.explain.deletion_filter import drop_needless
from nowait.solvers.explain.diagnosis import diagnose
from nowait.solvers.milp.solver import Solver

_SECONDS = 20.0
_SHARE_PER_TRIAL = 0.3
_NAMES_IN_SENTENCE = 10
Candidate = UserConstraint | int  # a constraint, or the job with a deadline


def find_iis(changes: Changes, budget: Budget, solver: Solver) -> Diagnosis | None:
    """Explain a model that is proven infeasible. None if a schedule turns up after all."""
    problem = changes.origin.problem
    trials = _Trials(changes, budget.child(_SECONDS), solver)
    deadlines = [j for j in range(problem.n) if problem.shop.ticks.deadline[j] < UNLIMITED]
    candidates: list[Candidate] = [*changes.constraints, *deadlines]
    if trials.fit(deadlines) is False:
        return diagnose(problem, budget)
    # Constraints that conflict by themselves are the simpler explanation.
    alone = trials.fit(changes.constraints) is False
    conflict = candidates[: len(changes.constraints)] if alone else candidates.copy()
    minimal = drop_needless(conflict, trials.fit)
    if len(conflict) == len(candidates) and trials.fit(candidates):
        return None
    budget.interrupted |= trials.budget.interrupted
    names = [candidate.name for candidate in conflict if isinstance(candidate, UserConstraint)]
    jobs = [problem.shop.jobs[candidate] for candidate in conflict if isinstance(candidate, int)]
    message = _message(problem, names, jobs, minimal)
    if any(
        _asks_for_later(candidate)
        for candidate in conflict
        if isinstance(candidate, UserConstraint)
    ):
        message += f" {_on_waiting(problem)}"
    return Diagnosis(message, jobs or None, minimal, rows=names)


class _Trials:
    def __init__(self, changes: Changes, budget: Budget, solver: Solver) -> None:
        self._changes, self.budget, self._solver = changes, budget, solver
        self._known: dict[tuple[int, ...], bool | None] = {}

    def fit(self, candidates: Sequence[Candidate]) -> bool | None:
        """Whether a schedule meets just these; None if the time was too short to tell."""
        key = tuple(s if isinstance(s, int) else -id(s) for s in candidates)
        if key not in self._known and not self.budget.expired():
            own = self.budget.child(_SHARE_PER_TRIAL * self.budget.remaining())

            def work() -> None:
                with suppress(InputError):  # such as a formulation that refuses the derived shop
                    self._known[key] = self._try(candidates, own)

            own.supervise(work)
            if own.interrupted:
                self.budget.interrupted = True
                self.budget.stop()
        return self._known.get(key)

    def _try(self, candidates: Sequence[Candidate], budget: Budget) -> bool | None:
        origin = self._changes.origin
        constraints = [
            candidate for candidate in candidates if isinstance(candidate, UserConstraint)
        ]
        problem = _with_deadlines(origin.problem, [s for s in candidates if isinstance(s, int)])
        with suppress(NotForEngine):
            engine = EngineRoute(problem, constraints, LinearExpression())
            engine.run(budget)
            if engine.value_and_bound()[1] == math.inf:
                return False
            if not engine.left_out:
                return True if engine.best else None
        model = assemble(
            problem, origin.formulation, budget.check, sealed=False, options=origin.options
        )
        _copy_constraints(self._changes, constraints, model)
        model.objective.set_value(0)
        run = ModelRun(Changes(model), budget, self._solver)
        run.work()
        if run.search.answer is not None:
            return True
        return False if run.search.proven else None


def _with_deadlines(problem: Problem, jobs: Sequence[int]) -> Problem:
    shop, ticks = problem.shop, problem.shop.ticks
    if shop.deadline is None:
        return problem
    dates = {shop.jobs[job]: int(ticks.deadline[job]) * ticks.unit for job in jobs}
    fewer = shop.replace(deadline=dates or None)
    if (coarser := fewer.ticks.unit / ticks.unit) > 1 and (problem.idle or shop.flexible):
        # Jobs start at whole ticks, so one deadline stays, out of reach, to keep the ticks as fine.
        spare = next(job for job in shop.jobs if job not in dates)
        fewer = shop.replace(deadline=dates | {spare: (coarser * ticks.horizon + 1) * ticks.unit})
    room = math.ceil(ticks.least_horizon * ticks.unit / fewer.ticks.unit)
    return with_horizon(problem.but(shop=fewer), room)


def _copy_constraints(
    changes: Changes, constraints: Sequence[UserConstraint], model: pyo.Block
) -> None:
    components = list(model.component_objects((pyo.Var, pyo.Expression)))
    by_local_name = {component.local_name: component for component in components}
    by_full_name = {component.name: component for component in components}
    variables, copied = pyo.VarList(), pyo.ConstraintList()
    model.add_component(unique_component_name(model, "own_variables"), variables)
    model.add_component(unique_component_name(model, "own_constraints"), copied)
    copies: dict[Symbol, Any] = {}

    def counterpart(symbol: Symbol) -> Any:
        original = changes.component(symbol)
        if not symbol.own:
            full_name = original.parent_component().name
            built = by_full_name.get(full_name, by_local_name.get(symbol.kind, {}))
            if symbol.key not in built:
                raise InputError(f"this model has no {symbol.kind}[{symbol.key}]")
            return built[symbol.key]
        if symbol not in copies:
            copies[symbol] = variables.add()
            copies[symbol].domain, copies[symbol].bounds = original.domain, original.bounds
        return copies[symbol]

    for side in (side for constraint in constraints for side in constraint.sides):
        parts = [plain(factor) * counterpart(q) for q, factor in side.factors.items()]
        body = sum(parts) if parts else 0 * model.completion[model.jobs.first()]
        copied.add((None, body, plain(Fraction(-side.constant))))


def _message(problem: Problem, names: list[str], jobs: list[str], minimal: bool) -> str:
    parts = [f"the row{_plural(names)} {_listed(names)}"] if names else []
    if jobs:
        parts.append(f"the deadline{_plural(jobs)} of {_listed(jobs)}")
    wanted = " together with ".join(parts) or "the model's rows"
    if problem.caps:
        wanted += f", within the cap{_plural(problem.caps)} on {_listed([*problem.caps])}"
    sentences = [f"No schedule meets {wanted}."]
    if minimal and len(names) + len(jobs) > 1:
        sentences.append("This set is minimal: drop any one and the rest of it fits.")
    return " ".join(sentences)


def _asks_for_later(constraint: UserConstraint) -> bool:
    factors = (item for side in constraint.sides for item in side.factors.items())
    return any(q.kind in ("completion", "start", "term") and factor < 0 for q, factor in factors)


def _on_waiting(problem: Problem) -> str:
    if problem.idle or problem.shop.flexible:
        horizon = problem.shop.to_units(problem.shop.ticks.horizon)
        return f"In this model no job completes after {horizon}: build it with a later horizon."
    return "Each job starts as early as it can: to let jobs wait, build the model with idle=True."


def _plural(things: Sized) -> str:
    return "s" if len(things) > 1 else ""


def _listed(names: list[str]) -> str:
    shown = names[:_NAMES_IN_SENTENCE]
    if len(names) > len(shown):
        shown.append(f"{len(names) - len(shown)} more")
    return shown[0] if len(shown) == 1 else f"{', '.join(shown[:-1])} and {shown[-1]}"
