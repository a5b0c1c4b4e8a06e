"""Between plans and the values of a model's variables."""

from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any

import numpy as np
import pyomo.environ as pyo

from nowait.models.additions import is_added, needed_constraints
from nowait.models.building import origin_of
from nowait.models.catalog import FORMULATIONS
from nowait.models.solutions.plans import Plan, read_plan
from nowait.models.solutions.values import plan_values
from nowait.problem.exact import Floats, Ints
from nowait.solvers.milp.linear import Columns
from nowait.solvers.milp.scaling import Scaled, Steps


class Encoding:
    """A model, and a block of further constraints for it, as numbered columns."""

    def __init__(self, model: pyo.Block, extra: pyo.Block, check_time: Callable[[], None]) -> None:
        self._model, self._extra, self._origin = model, extra, origin_of(model)
        self.columns = Columns([model, extra], check_time)
        own = [v for v in model.component_objects(pyo.Var) if not is_added(model, v)]
        number = self.columns.number
        self._named: dict[str, dict[Any, int]] = {
            variable.local_name: {index: number[id(entry)] for index, entry in variable.items()}
            for variable in (*own, *extra.component_objects(pyo.Var))
        }

    def scaled(
        self, rows: Iterable[Any] | None = None, *, steps: Steps | None = None, whole: bool = False
    ) -> Scaled:
        """The program with `rows`, or with all that are needed.

        `steps` are those of the objective, if it is not the problem's. With `whole`, the jobs'
        times are integer variables, so that no constraint can be met by a part of a tick.
        """
        if rows is None:
            further = self._extra.component_data_objects(pyo.Constraint, active=True)
            rows = chain(needed_constraints(self._model), further)
        objective = next(self._model.component_data_objects(pyo.Objective, active=True))
        problem, variables = self._origin.problem, self.columns.variables
        decisive = ["start"] if problem.shop.flexible else self._origin.times
        return Scaled(
            *self.columns.program(objective, rows),
            tick=float(problem.shop.ticks.unit),
            steps=steps or Steps(problem.measure.unit, problem.measure.offset),
            times=self._columns_of(self._origin.times),
            shares=np.array([variable.domain is pyo.UnitInterval for variable in variables]),
            whole=self._columns_of(decisive if whole else []),
        )

    def _columns_of(self, names: Iterable[str]) -> Ints:
        return np.array([c for name in names for c in self._named[name].values()], dtype=np.int64)

    def point(self, plan: Plan) -> Floats:
        """The values in `plan`, in the user's units; NaN where it sets none."""
        point = np.full(len(self.columns.variables), np.nan)
        for name, entries in plan_values(self._origin, plan, self._named).items():
            columns = self._named.get(name, {})
            point[list(columns.values())] = 0
            for index in entries.keys() & columns.keys():
                point[columns[index]] = entries[index]
        return point

    def plan(self, point: Floats, scaled: Scaled) -> Plan:
        """The plan that a solver's point stands for. Any point gives one, valid or not."""
        values = (point * scaled.coarse * scaled.units).tolist()

        def entries(name: str) -> dict[Any, float]:
            return {index: values[column] for index, column in self._named.get(name, {}).items()}

        return read_plan(self._origin.problem, entries)

    @property
    def has_time_grid(self) -> bool:
        return "starts_at" in self._named

    def lazy_arcs(self) -> Ints:
        """[arc, 3]: the two stops and the column of each arc, if subtours are to be cut off."""
        formulation, number = FORMULATIONS.get(self._origin.formulation), self._origin.shop.number
        arcs = self._named["follows"] if formulation and formulation.lazy_subtours else {}
        listed = [(number[i], number[j], column) for (i, j), column in arcs.items()]
        return np.array(listed, dtype=np.int64).reshape(-1, 3)

    def exclusion(self, order: Ints) -> tuple[Floats, float] | None:
        """(constraint, upper) such that `row @ x <= upper` is a no-good cut for `order` alone."""
        kind = "follows" if "follows" in self._named else "before"
        jobs = self._origin.shop.jobs
        position = {jobs[job]: place for place, job in enumerate(order.tolist())}
        pairs = [
            (position[j] - position[i], column)
            for (i, j), column in self._named.get(kind, {}).items()
            if i != j and i in position and j in position
        ]
        apart, columns = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        if np.isin(apart, (1,) if kind == "follows" else (1, -1)).sum() < len(order) - 1:
            return None  # the model has no binary for some of its neighbours
        row = np.zeros(len(self.columns.variables))
        row[columns] = apart == 1 if kind == "follows" else np.sign(apart)
        return row, float((row > 0).sum() - 1)
