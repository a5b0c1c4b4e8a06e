"""Running ruin and recreate: its timetable, its settings and its cooling."""

from collections.abc import Iterator

import numpy as np

from nowait.heuristics.placing.cooling import cooling
from nowait.heuristics.placing.placer import fill, finished_plan, new_deals, slots_of
from nowait.heuristics.placing.rebuilding import Guidance, RebuildingState, rebuild
from nowait.heuristics.placing.starts import tick_costs, usual_step, work_per_job
from nowait.heuristics.placing.timetable import empty_timetable
from nowait.problem.arrays.flexible import flexible_arrays, waiting_pays
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Plan, Search

_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 1.0, 0.15  # in usual steps between two jobs
_PACE, _OVERRUN, _AIM, _MOST = 0.02, 1.0, 1.0, 8
_BACK = 48
_PENALTY, _HIGHEST_PENALTY, _SUMS = 4.0, 1e6, 0.4
_TRIES = 6  # per job, in one sweep
_SLICE = 2_000  # tries between two returns to Python


class PlanSearch:
    """It starts each round from a plan that it is given, and offers its best plans."""

    def __init__(self, search: Search, seed: int) -> None:
        self.search, self.ticks = search, search.problem.shop.ticks
        self.arrays = arrays = flexible_arrays(search.problem, crews=True)
        self.work_per_sweep = 0.0
        work, slots = work_per_job(arrays) + 1e-9, empty_timetable(arrays).slots
        self.state = RebuildingState(
            movable=np.flatnonzero(~arrays.jobs.kept),
            chosen=np.zeros(len(work), dtype=np.int64),
            saved=slots,
            best=slots.copy(),
            best_value=np.full(1, UNLIMITED),
            weight=work / work.mean(),
            tick_cost=tick_costs(arrays),
            deals=new_deals(arrays, self.ticks),
            free=np.zeros(len(arrays.stations), dtype=np.int64),
            random=np.random.default_rng([seed, 2]).integers(2**62, size=1),
        )

    @property
    def best_plan(self) -> Plan | None:
        """Of those that this search has found itself."""
        if self.state.best_value[0] == UNLIMITED:
            return None
        return finished_plan(self.arrays, self.ticks, self.state.best)

    def cool(
        self, plan: Plan, length: int, budget: Budget, share: float, heat: float = 1.0
    ) -> Iterator[float]:
        """See `cooling`. Until the search has a plan, this may break deadlines and caps.

        It yields the sweeps that it makes.
        """
        arrays, state, search = self.arrays, self.state, self.search
        slots, count = slots_of(arrays, self.ticks, plan), len(state.movable)
        if not count:
            return
        reach = int(slots.end.max())
        table = empty_timetable(arrays, until=2 * reach)
        table.slots[:] = slots
        fill(arrays, table, np.arange(len(arrays.jobs)), False)
        step, unit, waiting = usual_step(arrays), float(state.tick_cost[0]), waiting_pays(arrays)
        # The makespan alone is steered by the overrun, which several jobs may pay at once.
        is_makespan = search.problem.objective.factors.keys() == {"makespan"}
        scale, penalty = arrays.makespan_rate if is_makespan else _SUMS * unit, _PENALTY
        if search.plan is not None:
            penalty = _HIGHEST_PENALTY
        for sweeps, progress in cooling(length, _SLICE // (_TRIES * count), budget, share):
            ratio = heat * _FIRST_TEMPERATURE * (_LAST_TEMPERATURE / _FIRST_TEMPERATURE) ** progress
            guidance = Guidance(
                temperature=ratio * step * scale,
                step=step,
                pace=0.0 if waiting else _PACE * unit,
                goal=reach - int(_AIM * step),
                overrun=_OVERRUN * arrays.makespan_rate,
                penalty=penalty * unit,
                most=min(_MOST, count),
                back=_BACK,
                waiting_pays=waiting,
            )
            best, work = state.best_value[0], table.work[0]
            reached = rebuild(arrays, table, state, guidance, sweeps * _TRIES * count, budget.flag)
            self.work_per_sweep = (table.work[0] - work) / sweeps
            if state.best_value[0] < min(best, search.upper):
                search.offer_plan(*finished_plan(arrays, self.ticks, state.best))
            if reached < UNLIMITED:  # once the deadlines and caps hold, they are kept
                penalty = _HIGHEST_PENALTY
            elif progress > 0.7:
                penalty = min(1.1 * penalty, _HIGHEST_PENALTY)
            reach = min(reach, int(table.runs.end.max()))
            yield sweeps
