"""Trying a solver on a tiny program, so that a bad option or licence shows before any work."""

from dataclasses import replace

import numpy as np

from nowait.problem.errors import InputError, SolverError
from nowait.problem.running.budget import Budget
from nowait.solvers.milp.process import SolverProcess
from nowait.solvers.milp.solver import Log, Solver
from nowait.solvers.milp.task import Program, Report, Task

# Minimise -x with 2 x <= 3. A solver that ignores integrality gives 1.5.
_PROGRAM = Program(
    cost=np.array([-1.0]),
    lower=np.array([0.0]),
    upper=np.array([5.0]),
    integer=np.array([True]),
    row_lower=np.array([-np.inf]),
    row_upper=np.array([3.0]),
    row_starts=np.array([0, 1]),
    columns=np.array([0]),
    coefficients=np.array([2.0]),
)
_passed: list[Solver] = []


def try_out(solver: Solver) -> None:
    """Raise the error that any solve with `solver` would end in."""
    if solver in _passed:
        return
    if solver.options:
        try_out(solver.plain())
    last = _solve(replace(solver, log=Log()))
    if solver.options:
        if last.ending == "failed":
            listed = ", ".join(solver.options)
            raise InputError(f"the solver {solver} cannot run with {listed}: {last.reason}")
    elif last.point is None:
        raise SolverError(f"the solver {solver} cannot run: {last.reason or last.ending}")
    elif abs(last.point[0] - 1) > 1e-3:
        raise InputError(f"{solver} is not a MILP solver: it does not keep integers whole")
    _passed.append(solver)


def _solve(solver: Solver) -> Report:
    budget = Budget(threads=1)
    with SolverProcess(solver, budget) as process:
        return process.solve(Task(solver, _PROGRAM, budget.remaining(), 1, 0), lambda report: None)
