"""One solve of a changed model: by the engine where it can, and else by a MILP solver."""

import math
from collections.abc import Callable

import numpy as np
import pyomo.environ as pyo

from nowait.models.additions import missing_constraints
from nowait.models.preparing import still_holds
from nowait.models.solutions.plans import Plan
from nowait.models.solutions.starts import plan_of_schedule
from nowait.problem.exact import plain
from nowait.problem.running.budget import Budget, OutOfTime
from nowait.problem.running.search import Progress, Search
from nowait.solvers.changed.changes import Changes
from nowait.solvers.changed.duals import load_duals, wants_duals
from nowait.solvers.changed.engine import EngineRoute, NotForEngine
from nowait.solvers.changed.validation import ModelSearch, ModelValidator
from nowait.solvers.milp.encoding import Encoding
from nowait.solvers.milp.method import open_stats
from nowait.solvers.milp.plans import best_plan, times_are_free
from nowait.solvers.milp.process import SolverProcess
from nowait.solvers.milp.solver import Solver

_ENGINE_SHARE = 0.95  # the rest is for the variables that a schedule does not set
# From the constraints that the engine can take, before the MILP solver starts.
_SHARE_FOR_A_BOUND = 0.3


class ModelRun:
    """`work` does it all, and `search` holds the outcome at every moment."""

    def __init__(
        self,
        changes: Changes,
        budget: Budget,
        solver: Solver,
        warm_start: Callable[[Search], None] | None = None,
        *,
        relaxation: bool = False,
        prefer_engine: bool = False,
    ) -> None:
        self.search, self._changes = ModelSearch(changes, budget), changes
        self._warm_start, self._relaxation = warm_start, relaxation or wants_duals(changes.model)
        self._solver = solver
        self._engine: EngineRoute | None = None
        self._engines_budget: Budget | None = None
        self._validator: ModelValidator | None = None
        self._trace: list[Progress] = []
        self._start: Plan | None = None
        if changes.removed:
            self.search.notes.append(still_holds(changes.removed[0][0]))
        if not prefer_engine:
            self._choose_milp()
        elif changes.altered:
            self._choose_milp(changes.altered[0])
        else:
            self._choose_route()
        if changes.altered:
            self.search.notes.append(_on_alteration(changes))

    def _choose_route(self) -> None:
        changes = self._changes
        try:
            self._engine = EngineRoute(self.search.problem, changes.constraints, changes.objective)
        except NotForEngine as obstacle:
            self._choose_milp(str(obstacle))
            return
        if self._engine.left_out:
            self._choose_milp(self._engine.left_out[0])
        else:
            self.search.stats["route"] = "engine"

    def _choose_milp(self, reason: str = "") -> None:
        self.search.stats["route"] = "milp"
        open_stats(self.search, self._solver, self._relaxation)
        if reason:
            self.search.notes.append(f"The model went to the MILP solver, as {reason}.")

    @property
    def by_engine(self) -> bool:
        return bool(self.search.stats["route"] == "engine")

    def work(self) -> None:
        search, budget = self.search, self.search.budget
        with SolverProcess(self._solver, budget) as process:
            self._find_start()
            if self._engine is not None and self.by_engine:
                self._prepare(process, pyo.Block(concrete=True))
                self._finish_by_engine(self._engine)
                if self.by_engine:
                    return
            validator = self._prepare(
                process, missing_constraints(self._changes.model, budget.check)
            )
            validator.require_bounded_objective()
            if self._engine is not None and not search.problem.shop.flexible:
                self._run_engine(self._engine, _SHARE_FOR_A_BOUND)
                self.take_engines_answer(thorough=True)
                if search.proven:
                    search.notes.append("The engine's bound without it was enough for the proof.")
                    return
                if self._is_within_gap(search.progress()):
                    return
            self._engine = None
            validator.run()

    def _find_start(self) -> None:
        """It knows nothing of the user's constraints, so it is kept apart until it is checked."""
        if self._warm_start is not None:
            trial = Search(self.search.problem, self.search.budget)
            self._warm_start(trial)
            self._start = best_plan(trial)
            self.search.stats.update(start=trial.stats["start"], start_objective=None)

    def _prepare(self, process: SolverProcess, extra: pyo.Block) -> ModelValidator:
        """Compile the model, and try the start on it."""
        search, changes = self.search, self._changes
        extra.restored_constraints = pyo.ConstraintList()
        for _, constraint in changes.removed:
            extra.restored_constraints.add(constraint)
        encoding = Encoding(changes.model, extra, search.budget.check)
        try:
            scaled = encoding.scaled(
                steps=search.objective.steps, whole=times_are_free(search.problem)
            )
        except OutOfTime:
            self._keep_start_without_compiling(encoding)
            raise
        validator = ModelValidator(search, encoding, scaled, self._solver, process)
        if self._start is not None and search.answer is None:
            validator.offer(self._start, thorough=True)
            search.stats["start_objective"] = search.progress().objective
        if self._relaxation:
            search.stats["relaxation"] = validator.relaxation()
        if wants_duals(changes.model):
            load_duals(validator, extra)
        self._validator = validator
        return validator

    def _keep_start_without_compiling(self, encoding: Encoding) -> None:
        """With no time to compile the model, a start is held to the user's changes alone."""
        search, plan = self.search, self._start
        if plan is None or not search.needs_only_schedule:
            return
        schedule, point = search.candidate(plan), encoding.point(plan)
        if schedule is not None and not np.isnan(point).any():
            search.keep(plan, schedule, encoding, point)
            search.stats["start_objective"] = search.progress().objective

    def _run_engine(self, engine: EngineRoute, share: float) -> bool:
        """Say whether it ended before its time was up."""
        budget = self.search.budget
        own = self._engines_budget = budget.child(share * budget.remaining())
        with own.phase():
            engine.run(own, None if self._start is None else self._start.order)
            return not own.expired()
        return False

    def _finish_by_engine(self, engine: EngineRoute) -> None:
        ended = self._run_engine(engine, _ENGINE_SHARE)
        fits = self.take_engines_answer(thorough=True)
        self.search.notes += engine.notes
        self._engine = None
        if self.search.budget.expired() or (fits and (self.search.proven or not ended)):
            self.search.stats.update(engine.stats)
        elif fits:
            self._choose_milp("the engine stopped short of a proof")
        else:
            self._choose_milp("the engine's schedule does not meet the model's own rows")

    def take_engines_answer(self, *, thorough: bool = False) -> bool:
        """Check it against the model. False if the model has no values that fit it."""
        search, engine, validator = self.search, self._engine, self._validator
        if engine is None or validator is None:
            return True
        engine.collect()
        if (schedule := engine.best) is not None:
            validator.offer(plan_of_schedule(search.problem, schedule), thorough=thorough)
        bound = engine.value_and_bound()[1]
        with search.lock:
            if bound > -math.inf and (search.answer is None or bound <= search.answer.value):
                search.raise_bound(search.objective.count(bound))
            if self.by_engine:
                search.trace[:] = [*self._trace, search.progress()]
        return schedule is None or search.upper <= search.objective.count(engine.value)

    def progress(self) -> Progress:
        """While the engine runs, its own figures. They are validated at the end."""
        if (engine := self._engine) is None or not self.by_engine:
            return self.search.progress()
        # Finite values are fractions, so a float stands for infinity.
        sign = self._changes.sign
        value, bound = (
            None if isinstance(x, float) else plain(sign * x) for x in engine.value_and_bound()
        )
        point = Progress(self.search.budget.elapsed(), value, bound)
        if point[1:] != (self._trace[-1][1:] if self._trace else (None, None)):
            self._trace.append(point)
        return point

    def stop_within_gap(self, point: Progress) -> None:
        """The engine stops alone, as its answer is yet to be checked against the model."""
        budget = self._engines_budget if self.by_engine else self.search.budget
        if budget is not None and not self.search.proven and self._is_within_gap(point):
            budget.stop()

    def _is_within_gap(self, point: Progress) -> bool:
        return self.search.budget.is_within_gap(point.objective, point.bound)


def _on_alteration(changes: Changes) -> str:
    return (
        f"You have changed the formulation itself: {changes.altered[0]}. solve_model still takes "
        "only schedules with all the jobs, under all the shop's rules, and its status is about "
        "those. If you mean to allow more, such as rejecting jobs, call "
        "nowait.models.prepare(model) and solve the model with Pyomo's SolverFactory."
    )
