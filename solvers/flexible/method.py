"""`auto` for flexible shops: first plans and bounds, then the search and the proof together."""

import math
from functools import partial

import numpy as np

from nowait.heuristics.ils.threads import together
from nowait.heuristics.placing.annealing import anneal
from nowait.heuristics.placing.placer import place_order
from nowait.heuristics.placing.searching import PlacementSearch
from nowait.problem.arrays.flexible import FlexibleArrays, flexible_arrays
from nowait.problem.running import clock
from nowait.problem.running.budget import Budget
from nowait.problem.running.compiled import is_better_spared
from nowait.problem.running.search import Search
from nowait.solvers.flexible import ordinary
from nowait.solvers.flexible.derived.solving import OrdinaryShops
from nowait.solvers.flexible.lagrangian import lagrangian_bounds
from nowait.solvers.flexible.loads import LoadBounds
from nowait.solvers.flexible.without_cpsat import has_cpsat, prove_by_milp

_PROVABLE = 18  # with more jobs to plan than this, the proof gets little time once a plan is known
_WORTH_A_TRY = 40  # and with more than this, none
_FEW_JOBS, _SECONDS_FOR_PROOF_ALONE = 10, 5.0
_SHORT_SECONDS = 4  # in less, placing needs all the time on a shop that cannot be proven
_POLISHED_UP_TO = 70  # jobs, for large neighbourhood search
_BEFORE_POLISHING, _POLISHING_PATIENCE = 0.4, 0.4  # shares of the time left
_MOST_OPTIONS, _MOST_ARCS = 3_000, 100_000  # in a model for CP-SAT
_FIRST_SWEEPS, _FIRST_SHARE = 60, 0.03  # of the time, so that the restriction gets its turn
# A turn is counted in work, not by the clock, so that one thread always gives the same answer.
_FIRST_TURN, _TURN_GROWTH = 0.15, 3  # in CP-SAT's deterministic seconds
_PLACES_PER_SECOND = 500_000  # sweeps times operations, for each of those


def run(search: Search, *, local_search: bool = True) -> None:
    """Without `local_search`, plans come from CP-SAT alone."""
    if not search.problem.shop.flexible:
        ordinary.run(search, local_search=local_search)
        return
    problem, budget = search.problem, search.budget.child()
    loads = LoadBounds(flexible_arrays(problem), problem.shop.ticks)
    search.raise_bound(loads.bound())
    if search.settled:
        return
    if local_search and _to_plan(search) <= _FEW_JOBS and is_better_spared(anneal, budget):
        _try_proof_alone(search, loads, budget)
        if search.settled:
            return
    is_short = budget.remaining() < _SHORT_SECONDS
    tried_up_to = _PROVABLE if is_short else _WORTH_A_TRY
    is_mid_sized = _PROVABLE < _to_plan(search) <= _POLISHED_UP_TO
    polishes = is_mid_sized and not is_short and has_cpsat() and _fits_a_model(loads.arrays)

    def opening(share: float = _BEFORE_POLISHING) -> Budget:
        return budget.child(share * budget.remaining()) if polishes else budget

    def go_on(placing: PlacementSearch) -> None:
        placing.run(math.inf)
        if polishes and not (search.settled or budget.expired()):
            _polish(search, loads, placing.seed, budget)
            PlacementSearch(search, placing.seed + budget.threads, budget).run(math.inf)

    placing = first_plans(search, opening()) if local_search else None
    ordinary_shops = OrdinaryShops(search, loads, budget)
    if local_search and _to_plan(search) > _PROVABLE:
        ordinary_shops.lead()

    def bound_and_prove() -> None:
        if local_search:
            ordinary_shops.restrict()
        raise_bounds(search, loads, budget)
        if local_search:
            ordinary_shops.relax()
        hopeless = local_search and search.plan is not None and _to_plan(search) > tried_up_to
        if not (search.settled or hopeless) and _fits_a_model(loads.arrays):
            _prove(search, loads, placing, budget)
        if placing is not None:
            go_on(placing)

    def improve(seed: int) -> None:
        # On sums over many jobs, annealing gains more than polishing does.
        is_makespan = problem.objective.factors.keys() == {"makespan"}
        go_on(PlacementSearch(search, seed, opening() if is_makespan else opening(0.9)))

    helpers = budget.threads - _provers(search, budget) if local_search else 0
    seeds = range(budget.seed + 1, budget.seed + 1 + helpers)
    together(budget, bound_and_prove, *(partial(improve, seed) for seed in seeds))


def _try_proof_alone(search: Search, loads: LoadBounds, budget: Budget) -> None:
    """CP-SAT proves most small shops in less time than the searches take to compile."""
    if has_cpsat() and _fits_a_model(loads.arrays):
        search.offer_plan(*place_order(search.problem, np.arange(search.problem.n)))
        seconds = min(budget.remaining() / 3, _SECONDS_FOR_PROOF_ALONE)
        with (trial := budget.child(seconds)).phase():
            _prove(search, loads, None, trial)


def first_plans(search: Search, budget: Budget) -> PlacementSearch:
    """Offer the first plans. Every search goes on from the best plan that anybody has offered."""
    placing = PlacementSearch(search, budget.seed, budget)
    sweeps = _FIRST_SWEEPS * min(1, 50 / search.problem.n)
    ends = search.budget.elapsed() + _FIRST_SHARE * search.budget.remaining()
    while placing.sweeps < sweeps and not placing.finished:
        placing.run(min(1, sweeps - placing.sweeps))
        if search.budget.elapsed() > ends and _to_plan(search) > _PROVABLE:
            break
    return placing


def raise_bounds(search: Search, loads: LoadBounds, budget: Budget) -> None:
    """The bounds that take some time, and gain from a known plan."""
    work = (
        one.finish(0, loads.arrays.operations.time[loads.on(machine)].sum())
        for machine, one in loads.capacity.items()
    )
    end = int(loads.end.max() + max(work, default=0))
    if search.plan is not None:
        end = int((search.plan[0] + search.problem.shop.ticks.times).max())
    with (phase := budget.child(budget.remaining() / 5)).phase():
        for bound in lagrangian_bounds(loads, end, search.upper):
            search.raise_bound(bound)
            if search.settled or phase.expired():
                break


def _fits_a_model(arrays: FlexibleArrays) -> bool:
    users = np.bincount(arrays.options.lane)
    arcs = (users[arrays.lanes.changes_over] ** 2).sum()
    return bool(len(arrays.options) <= _MOST_OPTIONS and arcs <= _MOST_ARCS)


def _to_plan(search: Search) -> int:
    return search.problem.n - len(search.problem.shop.ticks.kept_order)


def _provers(search: Search, budget: Budget) -> int:
    """The threads for CP-SAT."""
    return (budget.threads + 1) // 2 if _to_plan(search) <= _PROVABLE else 1


def _prove(
    search: Search, loads: LoadBounds, placing: PlacementSearch | None, budget: Budget
) -> None:
    """Attempts of growing length, for as long as there is hope of a proof or there is no plan."""
    if not has_cpsat():
        prove_by_milp(search)
        return
    with clock.paused():
        from nowait.solvers.flexible.cpsat.proving import build_model, prove
    shop, turn = build_model(search, loads, budget), _FIRST_TURN
    is_provable = _to_plan(search) <= _PROVABLE
    while shop is not None and not (search.settled or budget.expired()):
        own = budget.child(threads=_provers(search, budget))
        if placing is None:
            prove(shop, own)
            return
        if is_provable and budget.threads > 1:  # other threads do the placing
            prove(shop, own, patience=turn)
        else:
            prove(shop, own, effort=turn)
            if search.plan is not None and not is_provable:
                return
            placing.run(turn * _PLACES_PER_SECOND / len(loads.arrays.operations))
        turn *= _TURN_GROWTH


def _polish(search: Search, loads: LoadBounds, seed: int, budget: Budget) -> None:
    with clock.paused():
        from nowait.solvers.flexible.cpsat.large_neighbourhood import LargeNeighbourhoodSearch
        from nowait.solvers.flexible.cpsat.plans import PlanModel
        from nowait.solvers.flexible.cpsat.proving import build_model
    if search.plan is not None and isinstance(
        shop := build_model(search, loads, budget), PlanModel
    ):
        LargeNeighbourhoodSearch(shop, seed).run(budget, _POLISHING_PATIENCE * budget.remaining())
