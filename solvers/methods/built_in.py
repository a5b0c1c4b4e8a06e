"""The method table. The command line, `compare`, the docs and the agreement tests all read it."""

from nowait.problem.goals.capabilities import (
    CHANGEOVER_TERMS,
    JOB_AND_CHANGEOVER_TERMS,
    WAITING_FEATURES,
)
from nowait.solvers.methods.method import Method

_MAKESPAN = frozenset({"makespan"})
_NO_RELEASES = frozenset({"deadlines", "caps", "setups"})
_YING = "Ying, Lu and Lin 2018"
_SCHALLER = "Schaller and Valente 2020"
_ALLAHVERDI = "Allahverdi, Aydilek and Aydilek 2022"


def _rule(name: str, summary: str, reconstruction: bool = False) -> Method:
    target = f"heuristics.papers.rules:{name}"
    return Method(name, "heuristic", target, summary, _SCHALLER, reconstruction, needs_due=True)


def _descent(name: str, summary: str, speed_up: bool) -> Method:
    target, fixed = "heuristics.papers.h1ins:run", {"speed_up": speed_up}
    return Method(name, "heuristic", target, summary, _SCHALLER, needs_due=True, fixed=fixed)


def _tour(name: str, target: str, summary: str, source: str, reconstruction: bool = True) -> Method:
    """A heuristic for makespan that sees only the delay matrix."""
    return Method(
        name, "heuristic", target, summary, source, reconstruction, _MAKESPAN, _NO_RELEASES
    )


def _capped(name: str, target: str, summary: str) -> Method:
    return Method(name, "heuristic", target, summary, _ALLAHVERDI, reconstruction=True)


_ATSP = Method(
    "atsp",
    "engine",
    "solvers.atsp.method:run",
    "branch and cut on the delay matrix",
    terms=_MAKESPAN | CHANGEOVER_TERMS | {"machine-idle"},
    features=frozenset({"setups", "precedences", "arcs"}),
)
_DP = Method(
    "dp",
    "engine",
    "solvers.dp.method:run",
    "Lagrangian bounds and exact labels",
    terms=JOB_AND_CHANGEOVER_TERMS | {"machine-idle"},
    features=WAITING_FEATURES | {"rows"},
)
# It is no method by itself, as it takes only what the other two cannot.
_FLEXIBLE = Method(
    "flexible",
    "engine",
    "solvers.flexible.method:run",
    "placing search, beside CP-SAT",
    terms=JOB_AND_CHANGEOVER_TERMS | {"machine-idle"},
    features=WAITING_FEATURES | {"stages", "steps", "timed machine-idle"},
)
# `auto` runs the first of these that can handle the problem.
ENGINES = (_ATSP, _DP, _FLEXIBLE)
METHODS = (
    Method(
        "auto",
        "engine",
        "solvers.methods.auto:run",
        "a good order at once, then the proof",
        terms=frozenset().union(*(engine.terms for engine in ENGINES)),
        features=frozenset().union(*(engine.features for engine in ENGINES)),
    ),
    _ATSP,
    _DP,
    Method(
        "ils",
        "heuristic",
        "solvers.methods.auto:improve",
        "iterated local search",
        terms=JOB_AND_CHANGEOVER_TERMS | {"machine-idle"},
        features=WAITING_FEATURES | {"rows", "stages", "steps"},
    ),
    Method(
        "enum-sb",
        "exact",
        "solvers.papers.enumeration:run_sb",
        "depth-first enumeration of positions",
        "Samarghandi and Behroozi 2017",
        reconstruction=True,
    ),
    Method(
        "enum-yll",
        "exact",
        "solvers.papers.enumeration:run_yll",
        "two-phase enumeration, urgent jobs first",
        _YING,
        reconstruction=True,
    ),
    Method(
        "bnb-mr",
        "exact",
        "solvers.papers.bnb_mr:run",
        "best-first branch and bound on job-by-position assignments",
        "Madhushini and Rajendran 2020",
        features=frozenset({"deadlines", "caps"}),
    ),
    Method(
        "bnb-sv",
        "exact",
        "solvers.papers.bnb_sv:run",
        "branch and bound for earliness and tardiness",
        _SCHALLER,
        terms=frozenset({"earliness", "tardiness"}),
        features=_NO_RELEASES,
    ),
    _rule("edd", "earliest due date"),
    _rule("mdd", "modified due date"),
    _rule("slk", "least slack"),
    _rule("slkp", "least slack per required time"),
    _rule("lin1", "LIN-ET; of very early jobs, the longest"),
    _rule("lin2", "LIN-ET; of very early jobs, the least slack per time"),
    _rule("fv", "an index chosen by how tight the dates are", reconstruction=True),
    _rule("crsa", "critical ratio and shortest time"),
    _rule("crsb", "crsa with the offset"),
    _rule("slra", "slack per remaining time and shortest time"),
    _rule("slrb", "slra with the offset"),
    _rule("h1", "lin1, with the offset set against its mean"),
    _rule("h2", "lin2, with the offset set against its mean"),
    _descent("h1ins", "h1, then insertion descent", speed_up=False),
    _descent("h1inb", "h1ins with the sensitive-job speed-up", speed_up=True),
    _tour(
        "habd",
        "heuristics.papers.habd:run",
        "pairs by least delay, then reinsertion",
        "Komaki and Kayvanfar",
        False,
    ),
    _tour(
        "raj",
        "heuristics.papers.constructions:raj",
        "insertion in the later half",
        "Rajendran 1994",
    ),
    _tour(
        "fn", "heuristics.papers.constructions:fn", "farthest insertion", "Framinan and Nagano 2008"
    ),
    _tour(
        "lc",
        "heuristics.papers.constructions:lc",
        "insertion of pairs",
        "Laha and Chakraborty 2009",
    ),
    _capped(
        "pca",
        "heuristics.papers.pca:run",
        "construction, exchanges to meet the cap, iterated insertion",
    ),
    _capped("adp-l", "heuristics.papers.adapted:adp_l", "NEH from the EDD order, repeated"),
    _capped("adp-d", "heuristics.papers.adapted:adp_d", "iterated greedy"),
    _capped(
        "adp-a", "heuristics.papers.adapted:adp_a", "simulated annealing, then insertion descent"
    ),
)
