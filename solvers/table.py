"""The method table. The command line, `compare`, the docs and the agreement tests all read it."""

from nowait.solvers.method import Method

_MAKESPAN = frozenset({"makespan"})

METHODS = (
    Method("auto", "engine", "solvers.auto:run", "a good order at once, then the proof"),
    Method(
        "atsp",
        "engine",
        "solvers.atsp.method:run",
        "branch and cut on the delay matrix",
        terms=_MAKESPAN,
        features=frozenset({"setups"}),
    ),
    Method("dp", "engine", "solvers.dp.method:run", "Lagrangian bounds and exact labels"),
    Method("ils", "heuristic", "heuristics.ils:run", "iterated local search"),
)
