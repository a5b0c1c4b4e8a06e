"""The method table. The command line, `compare`, the docs and the agreement tests all read it."""

from nowait.solvers.method import Method

_MAKESPAN = frozenset({"makespan"})
_NO_RELEASES = frozenset({"deadlines", "caps", "setups"})
_YING = "Ying, Lu and Lin 2018"
_SCHALLER = "Schaller and Valente 2020"
_ALLAHVERDI = "Allahverdi, Aydilek and Aydilek 2022"


def _rule(name: str, summary: str, reconstruction: bool = False) -> Method:
    target = f"heuristics.rules:{name}"
    return Method(name, "heuristic", target, summary, _SCHALLER, reconstruction, needs_due=True)


def _tour(name: str, target: str, summary: str, source: str, reconstruction: bool = True) -> Method:
    """A heuristic for makespan that sees only the delay matrix."""
    return Method(
        name, "heuristic", target, summary, source, reconstruction, _MAKESPAN, _NO_RELEASES
    )


def _capped(name: str, target: str, summary: str) -> Method:
    return Method(name, "heuristic", target, summary, _ALLAHVERDI, reconstruction=True)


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
    Method(
        "enum-sb",
        "exact",
        "solvers.enumeration:run_sb",
        "depth-first enumeration of positions",
        "Samarghandi and Behroozi 2017",
        reconstruction=True,
    ),
    Method(
        "enum-yll",
        "exact",
        "solvers.enumeration:run_yll",
        "two-phase enumeration, urgent jobs first",
        _YING,
        reconstruction=True,
    ),
)
