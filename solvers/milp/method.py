"""The method behind every formulation: build the model, and run a solver on it."""

from typing import Any

import pyomo.environ as pyo

from nowait.models.building import assemble
from nowait.models.catalog import find_formulation
from nowait.problem.running.search import Search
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
    relaxation: bool = False,
    relaxation_only: bool = False,
    **own_options: Any,
) -> None:
    """With `relaxation`, the value of the LP relaxation is found first and put in the stats.

    With `relaxation_only` that is all, and it may take all the time. For `strengthen`, see `build`.
    """
    solver, budget = require_solver(solver), search.budget
    open_stats(search, solver, relaxation or relaxation_only)
    budget.check()
    problem, wants_relaxation = search.problem, relaxation or relaxation_only
    narrows = strengthen or problem.shop.flexible or find_formulation(formulation).narrows
    upper = search.upper if narrows and search.best is not None else None

    with SolverProcess(solver, budget) as process:

        def validator_for(upper: int | None) -> Validator:
            model = assemble(
                problem,
                formulation,
                budget.check,
                strengthen=strengthen,
                upper=upper,
                options=own_options,
            )
            encoding = Encoding(model, pyo.Block(concrete=True), budget.check)
            # Without a cap on a sum, the best times of a sequence are whole ticks by themselves.
            scaled = encoding.scaled(whole=times_are_free(problem) and bool(problem.capped_sums))
            return Validator(search, encoding, scaled, solver, process)

        # The relaxation is that of the formulation, whatever the start.
        validator = validator_for(None if wants_relaxation else upper)
        if relaxation_only:
            search.stats["relaxation"] = validator.relaxation(share=1)
            return
        if relaxation:
            search.stats["relaxation"] = validator.relaxation()
            validator = validator if upper is None else validator_for(upper)
        validator.run()


def open_stats(search: Search, solver: Solver, relaxation: bool) -> None:
    """The stats as they stand if time runs out before the solver is reached."""
    search.stats.update(solver=solver.name, nodes=0, start_accepted=False)
    search.stats.update(rows=None, columns=None, binaries=None)
    if relaxation:
        search.stats["relaxation"] = None
