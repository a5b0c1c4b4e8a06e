"""`ils`: iterated local search for every objective and every rule of a single order."""

import numpy as np

from nowait.heuristics.ils.candidates import new_candidates
from nowait.heuristics.ils.cooling import Cooling
from nowait.heuristics.ils.descent import SearchState, Settings, iterate
from nowait.heuristics.ils.rules import Ordering
from nowait.heuristics.ils.start import continued, first_orders
from nowait.heuristics.ils.timed_order import new_timed_order
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search


class IteratedLocalSearch:
    """A search that can be run a little at a time. It offers each improvement to `search`."""

    def __init__(self, search: Search, seed: int) -> None:
        self.search, self.iterations, self.improved_at = search, 0, 0
        problem, n = search.problem, search.problem.n
        self._ordering = ordering = Ordering(problem.arrays)
        start = search.start if search.best is None else search.best
        if start is None:
            orders = []
            for order in first_orders(problem.arrays, ordering):
                search.offer(order)
                orders.append(order)
            start = orders[0] if search.best is None else search.best
        self._timed = new_timed_order(problem)
        self._candidates = new_candidates(problem, ordering)
        self._cooling = Cooling(problem.arrays, self._timed, self._candidates.rules, search.budget)
        # About how many iterations in an ordinary shop take as long as one here.
        if not self._timed.pauses:
            self.effort = 1
        elif self._timed.waiting.convex:
            self.effort = 3
        else:
            self.effort = 5 + (n // 5 if problem.arrays.idle else 0)
        self._state = SearchState(
            active=np.ones(n + 1, dtype=np.int64),
            current=ordering.arranged(start),
            best=np.zeros((2, n), dtype=np.int64),
            best_value=np.full(1, UNLIMITED, dtype=np.int64),
            excess=np.zeros((2, len(self._timed.penalty))),
            usual_loss=np.zeros(1),
            random=np.random.default_rng(seed).integers(2**62, size=1),
            cuts=np.zeros(n + 2, dtype=np.int64),
        )

    @property
    def since_polishing(self) -> int:
        """The iterations since the end of the last `polish`; negative while that goes on."""
        return self.iterations - self._cooling.cold_until

    def polish(self, beginning: Ints) -> None:
        """Spend the next iterations on an order that begins so, and goes on like the best one."""
        state = self._state
        known = state.current if self.search.best is None else self.search.best
        order = continued(beginning, known)
        state.current[:], state.active[:] = self._ordering.arranged(order), 1
        self._cooling.stay_cold(self.iterations)

    def run(self, iterations: int, budget: Budget) -> None:
        """Go on for so many iterations, or until `budget` ends or the problem is settled."""
        search, state = self.search, self._state
        goal = self.iterations + iterations
        while not (search.settled or search.upper == 0 or budget.expired()):
            step = self._cooling.step(self.iterations, goal - self.iterations)
            busy = step.settings.move_temperature or self.since_polishing < 0
            overtaken = search.upper < state.best_value[0] and not busy
            if search.best is not None and (overtaken or step.from_best):
                state.current[:], state.best_value[0] = search.best, search.upper
            self.iterations += step.iterations
            self._iterate(step.settings, step.rounds, budget)
            if self.iterations >= goal:
                break

    def _iterate(self, settings: Settings, rounds: int, budget: Budget) -> None:
        search, state = self.search, self._state
        arrays, before = search.problem.arrays, state.best_value[0]
        iterate(arrays, self._timed, self._candidates, state, settings, rounds, budget.flag)
        if state.best_value[0] < min(before, search.upper):
            order, ends = state.best
            if search.offer(order, ends if arrays.idle else None):
                self.improved_at = self.iterations
            if arrays.idle and (len(arrays.limits) > 1 or arrays.max_tardiness_rate):
                search.offer(order)  # our timetable was a guess at the multipliers or the level


def run(search: Search, *, iterations: int | None = None) -> None:
    """Perturb `iterations` times, or by default until 100 n² in a row have brought nothing."""
    local_search, budget = IteratedLocalSearch(search, search.budget.seed), search.budget
    if iterations is not None:
        local_search.run(iterations, budget)
    else:
        patience = 100 * search.problem.n**2
        while (left := local_search.improved_at + patience - local_search.iterations) > 0:
            local_search.run(left, budget)
            if budget.expired() or search.upper == 0:
                break
    search.stats["iterations"] = local_search.iterations
