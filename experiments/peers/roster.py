"""The peers by name, and the way into them."""

from collections.abc import Mapping
from typing import Any

from nowait.problem.errors import SolverError, UnsupportedError
from nowait.problem.goals.capabilities import JOB_AND_CHANGEOVER_TERMS, JOB_TERMS, ORDER_FEATURES
from nowait.problem.plans.result import Result, checked_result
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.problem.shop.instance import Instance
from nowait.solvers.methods.method import Method

_ORDERS = ORDER_FEATURES | {"fixed starts"}
_TIMES = _ORDERS | {"breaks", "idle", "stages", "steps"}


def _peer(
    name: str, module: str, summary: str, terms: frozenset[str], features: frozenset[str]
) -> Method:
    target = f"experiments.peers.{module}:run"
    return Method(name, "engine", target, summary, terms=terms, features=features)


PEERS = {
    row.name: row
    for row in (
        _peer("cpsat", "circuit", "a direct CP-SAT model", JOB_AND_CHANGEOVER_TERMS, _TIMES),
        _peer("didppy", "beam", "didppy's beam search, CABS", JOB_AND_CHANGEOVER_TERMS, _ORDERS),
        _peer(
            "pyjobshop",
            "intervals",
            "PyJobShop on CP-SAT",
            JOB_TERMS - {"max-tardiness"},
            _TIMES - {"caps"},
        ),
    )
}


def solve_by_peer(
    shop: Instance,
    objective: str,
    caps: Mapping[str, object],
    *,
    method: str,
    options: Mapping[str, object],
    idle: bool,
    **limits: Any,
) -> Result:
    """Like `solve`: the clock counts model building, and our checker scores the peer's order."""
    peer = PEERS[method]
    try:
        run = peer.load()
    except ModuleNotFoundError as error:
        raise SolverError(f"{method} needs {error.name}: pip install 'nowait[bench]'") from None
    budget = Budget(**limits)
    search = Search(Problem(shop, objective, caps, idle=idle), budget)
    if obstacle := peer.obstacle(search.problem):
        raise UnsupportedError(f"{method} cannot handle {obstacle}")
    arguments = peer.read_options(options)
    budget.supervise(lambda: run(search, **arguments))
    return checked_result(search, method)
