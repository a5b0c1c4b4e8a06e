"""A seed for the solvers whose search has none: the order of the rows and columns."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nowait.problem.exact import Ints
from nowait.solvers.milp.task import Program, Report, Task, WorkerContext

Solve = Callable[[Task, WorkerContext], Report]


def seeded(solve: Solve) -> Solve:
    """The back end on the program as shuffled by the task's seed. Seed 0 leaves it as written."""

    def solve_shuffled(task: Task, context: WorkerContext) -> Report:
        if task.seed == 0:
            return solve(task, context)
        random, program = np.random.default_rng(task.seed), task.program
        rows = random.permutation(len(program.row_lower))
        columns = random.permutation(len(program.cost))
        back = np.argsort(columns)

        def restored(report: Report) -> Report:
            return report if report.point is None else replace(report, point=report.point[back])

        start = None if task.start is None else task.start[columns]
        shuffled = replace(task, program=_permuted(program, rows, columns), start=start)
        return restored(
            solve(shuffled, replace(context, send=lambda report: context.send(restored(report))))
        )

    return solve_shuffled


def _permuted(program: Program, rows: Ints, columns: Ints) -> Program:
    lengths = np.diff(program.row_starts)
    entries = np.argsort(np.repeat(np.argsort(rows), lengths), kind="stable")
    return Program(
        cost=program.cost[columns],
        lower=program.lower[columns],
        upper=program.upper[columns],
        integer=program.integer[columns],
        row_lower=program.row_lower[rows],
        row_upper=program.row_upper[rows],
        row_starts=np.append(0, lengths[rows].cumsum()),
        columns=np.argsort(columns)[program.columns[entries]],
        coefficients=program.coefficients[entries],
    )
