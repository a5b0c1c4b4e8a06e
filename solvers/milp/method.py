"""The method behind every formulation: build the model, and run a solver on it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from nowait.models.building import assemble
from nowait.models.catalog import Formulation, find_formulation
from nowait.models.parameters.shop import ShopData
from nowait.models.parameters.tour_relaxation import trial_lengths
from nowait.problem.running.search import Search
from nowait.solvers.milp import probing
from nowait.solvers.milp.backends import require_solver
from nowait.solvers.milp.encoding import Encoding
from nowait.solvers.milp.plans import times_are_free
from nowait.solvers.milp.process import SolverProcess
from nowait.solvers.milp.solver import Solver
from nowait.solvers.milp.validation import Validator


def run(
    search: Search,
    *,
    formulation: str,
    solver: str | Solver,
    strengthen: bool = False,
    probe: bool = False,
    relaxation: bool = False,
    relaxation_only: bool = False,
    **own_options: Any,
) -> None:
    """With `relaxation`, the value of the LP relaxation is found first and put in the stats.

    With `relaxation_only` that is all, and it may take all the time. For `strengthen`, see `build`.
    `probe` rules out arcs and times that cannot beat the start's makespan: see `probing`.
    """
    solver, row = require_solver(solver), find_formulation(formulation)
    open_stats(search, solver, relaxation or relaxation_only)
    search.budget.check()
    row.check(search.problem)
    if probe:
        probing.require_probing(search.problem)
    with SolverProcess(solver, search.budget) as process:
        models = _Models(row, strengthen, own_options, solver, process)
        # The relaxation is that of the whole formulation, whatever the start.
        whole = models.validator(search) if relaxation or relaxation_only else None
        if whole is not None and relaxation_only:
            search.stats["relaxation"] = whole.relaxation(share=1)
            return
        if whole is not None:
            search.stats["relaxation"] = whole.relaxation()
        if probe and search.best is None and probing.urgent_jobs_clash(search, models.solve_part):
            search.prove()
        elif probe and (probed := probing.probe_arcs(search)):
            models.validator(search, search.upper, probed).run(ceiling=search.upper)
        else:
            models.solve(search, whole)


@dataclass(frozen=True)
class _Models:
    """Builds the models of one solve, and runs the solver on them."""

    formulation: Formulation
    strengthen: bool
    options: Mapping[str, Any]
    solver: Solver
    process: SolverProcess

    def validator(
        self, search: Search, upper: int | None = None, probed: probing.Probed | None = None
    ) -> Validator:
        problem, check_time = search.problem, search.budget.check
        model = assemble(
            problem,
            self.formulation.name,
            check_time,
            strengthen=self.strengthen,
            upper=upper,
            options=self.options,
        )
        if probed is not None:
            probed.restrict(model, model.nowait.shop)
        encoding = Encoding(model, pyo.Block(concrete=True), check_time)
        # Without a cap on a sum, the best times of a sequence are whole ticks by themselves.
        scaled = encoding.scaled(whole=times_are_free(problem) and bool(problem.capped_sums))
        return Validator(search, encoding, scaled, self.solver, self.process)

    def solve(self, search: Search, whole: Validator | None = None) -> None:
        """`whole` has the model that is not narrowed by a start, if that is built already."""
        for trial in _trial_values(search) if self.formulation.lazy_subtours else ():
            if trial >= search.upper:
                break
            self.validator(search, trial).run(ceiling=trial + 1)
            if search.proven or (search.lower or 0) <= trial:  # it has not ruled that value out
                return
        narrows = self.strengthen or self.formulation.narrows or search.problem.shop.flexible
        if narrows and search.best is not None:
            self.validator(search, search.upper).run()
        else:
            (whole or self.validator(search)).run()

    def solve_part(self, part: Search) -> None:
        open_stats(part, self.solver, relaxation=False)
        self.solve(part)


def _trial_values(search: Search) -> Iterator[int]:
    """Values that the shortest tour may well reach. A model held to one has very few arcs."""
    problem = search.problem
    if list(problem.objective.factors) == ["makespan"] and problem.features <= {"setups"}:
        for length in trial_lengths(ShopData(problem, search.budget.check)):
            yield length * problem.measure.makespan_rate


def open_stats(search: Search, solver: Solver, relaxation: bool) -> None:
    """The stats as they stand if time runs out before the solver is reached."""
    search.stats.update(solver=solver.name, nodes=0, start_accepted=False)
    search.stats.update(rows=None, columns=None, binaries=None)
    if relaxation:
        search.stats["relaxation"] = None
