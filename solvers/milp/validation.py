"""Running a solver on a model, and validating its solutions, bounds and proofs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nowait.models.solutions.plans import Plan, plan_of_order
from nowait.problem.exact import Floats
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.search import Search
from nowait.solvers.methods.registry import find_method
from nowait.solvers.methods.start import plan_start
from nowait.solvers.milp.encoding import Encoding
from nowait.solvers.milp.linear import is_trivially_infeasible, satisfies, with_row
from nowait.solvers.milp.plans import best_plan, times_are_free
from nowait.solvers.milp.process import SolverProcess
from nowait.solvers.milp.scaling import Scaled
from nowait.solvers.milp.solver import HIGHS, Solver
from nowait.solvers.milp.subtours import SubtourCuts
from nowait.solvers.milp.task import Program, Report, Task

_MOST_ROUNDS = 30
_SHARE_FOR_AUXILIARY_SOLVES = 0.3
# The simplex method stalls on the relaxation of a time-indexed model.
_FOR_TIME_GRIDS = replace(HIGHS, options={"solver": "ipm"})


class Validator:
    """Only plans are taken from the solver, to be scored exactly, and bounds, rounded safely."""

    def __init__(
        self,
        search: Search,
        encoding: Encoding,
        scaled: Scaled,
        solver: Solver,
        process: SolverProcess,
    ) -> None:
        self.search, self.encoding, self.scaled = search, encoding, scaled
        self._solver, self._process = solver, process
        self._excluded: set[tuple[int, ...]] = set()
        self._earlier_nodes = 0
        self._claimed_bound = -UNLIMITED  # the highest bound of this round
        self._ceiling = UNLIMITED
        self._points: list[Floats] = []  # the solutions of this round
        self._subtours = SubtourCuts(encoding.lazy_arcs())
        self._trusted = not (scaled.doubt or solver.doubtful_options)
        program = self.scaled.program
        binary = program.integer & (program.lower >= 0) & (program.upper <= 1)
        search.stats.update(
            rows=len(program.row_lower), columns=len(program.cost), binaries=int(binary.sum())
        )
        search.stats.setdefault("root_bound", None)
        if solver.options:
            search.stats["solver_options"] = dict(solver.options)
        if solver.interface:  # Pyomo passes on neither
            search.stats.update(nodes=None, start_accepted=None)

    def relaxation(self, share: float = _SHARE_FOR_AUXILIARY_SOLVES) -> float | None:
        """The value of the LP relaxation in the user's units, if it has one and time allows."""
        last = self._cut_relaxation(share)[1]
        if last.ending != "optimal" or last.point is None:
            return None
        return float(f"{self.scaled.objective(last.point):.10g}")

    def _cut_relaxation(self, share: float) -> tuple[Program, Report]:
        """The program with the subtour constraints that its relaxation needs, and that solved."""
        program, budget = self.scaled.program, self.search.budget
        allowed = budget.child(share * budget.remaining())
        while True:
            last = self.solve_lp(program, share)
            if last.ending != "optimal" or last.point is None:
                return program, last
            if (tighter := self._subtours.separate(program, [last.point])) is None:
                return program, last
            program = tighter
            if allowed.expired():
                return program, Report(ending="stopped")

    def solve_lp(self, program: Program, share: float = _SHARE_FOR_AUXILIARY_SOLVES) -> Report:
        """Solve the LP relaxation of `program` with HiGHS, in a `share` of the time left."""
        relaxed = replace(program, integer=np.zeros_like(program.integer))
        return self._solve_auxiliary(
            relaxed, share, _FOR_TIME_GRIDS if self.encoding.has_time_grid else HIGHS
        )

    def offer(self, plan: Plan, point: Floats | None = None, *, thorough: bool = False) -> bool:
        """Pass a plan to the search, and say whether its validity and value are now known."""
        search = self.search
        if plan.starts is not None and plan.stations is not None:
            search.offer_plan(plan.starts, plan.stations)
            return True
        self._drop_refuted_bound(search.problem.value(plan.order))
        search.offer(plan.order)
        if search.problem.idle:  # under a cap, the solver's times may be the better ones
            search.offer(plan.order, plan.ends)
        return True

    def _drop_refuted_bound(self, value: int | None) -> None:
        """Drop a bound that a valid value refutes. A later round may still give a sound one."""
        lower = self.search.lower
        if value is not None and lower is not None and value < lower:
            self.search.lower = None

    def values(self, plan: Plan, hint: Floats | None, solve: bool) -> tuple[Floats | None, bool]:
        """Values of `scaled.exact` that fit `plan`, and whether none are better for certain.

        Variables that the plan does not set are taken from `hint`, or else solved for.
        """
        exact, coarse = self.scaled.exact, self.scaled.coarse
        known = self.encoding.point(plan) / self.scaled.units
        free = np.isnan(known)

        def filled(point: Floats | None) -> Floats | None:
            if point is None:
                return None
            full = np.where(free, np.where(exact.integer, np.rint(point), point * coarse), known)
            return full if satisfies(exact, full) else None

        if not free.any():
            return filled(known), True
        program = self.scaled.program
        found = filled(np.clip(0.0, program.lower, program.upper) if hint is None else hint)
        settled = found is not None and not exact.cost[free].any()
        if settled or not solve:
            return found, settled
        if (known < exact.lower - 1e-6).any() or (known > exact.upper + 1e-6).any():
            return None, True
        known = np.where(exact.integer, np.rint(known), known)
        lower = np.where(free, program.lower, known / coarse)
        upper = np.where(free, program.upper, known / coarse)
        last = self._solve_auxiliary(replace(program, lower=lower, upper=upper))
        if (solved := filled(last.point)) is None:
            return found, found is None and last.ending == "infeasible"
        return solved, last.ending == "optimal" or not exact.cost[free].any()

    def run(self, ceiling: int = UNLIMITED) -> None:
        """Solve until a proof passes validation, or time is up.

        A model that may lack the plans of value `ceiling` or more can prove no more than that.
        """
        self._ceiling = ceiling
        search, doubt = self.search, not self._trusted
        program = self.scaled.program
        if self._subtours.are_lazy:
            program = self._cut_relaxation(_SHARE_FOR_AUXILIARY_SOLVES)[0]
        self._note_doubts()
        start, presolve, gap, rounds = self._start(), True, search.budget.gap, 0
        while rounds < _MOST_ROUNDS:
            last = self._round(program, start, presolve, gap)
            plan = None if last.point is None else self.encoding.plan(last.point, self.scaled)
            validated = plan is not None and self.offer(plan, last.point, thorough=True)
            self._take_report(Report(bound=last.bound))  # the best value may have changed since
            if last.ending == "infeasible" and not doubt:
                self._bound(UNLIMITED)
            if search.proven:
                self._try_to_refute()
            if last.ending == "stopped" or search.proven or self._is_within_gap():
                return
            finished = last.ending == "optimal" and not self._contradicted()
            if finished and (tighter := self._subtours.separate(program, self._points)):
                program, start = tighter, None if self._excluded else self._start()
                continue
            if ceiling <= self._claimed_bound < UNLIMITED:
                return
            rounds += 1
            if doubt and search.best is not None:
                return
            if last.ending == "optimal" and _left_a_gap(program, last):
                if gap:  # it measures the gap without the objective's constant
                    start, gap = None if self._excluded else self._start(), 0.0
                    continue
                if self._solver.options:
                    return
            if presolve and (last.ending == "failed" or self._contradicted()):
                if "memory" in last.reason:
                    break
                presolve = False  # the usual cause
                continue
            if last.ending != "optimal" or plan is None or not validated or self._contradicted():
                break
            if times_are_free(search.problem):  # other times might suit that order better
                break
            # Its optimum holds only within tolerances. That order is scored now: ask for the next.
            exclusion = self.encoding.exclusion(plan.order)
            if exclusion is None or tuple(plan.order) in self._excluded:
                break
            self._excluded.add(tuple(plan.order))
            program, start = with_row(program, *exclusion), None
        if last.ending == "failed":
            search.notes.append(f"The solver {self._solver} gave up: {last.reason}.")
        elif self._contradicted():
            search.notes.append(
                "A valid schedule contradicts the solver's bound, which was dropped: "
                "the solver or the formulation is at fault."
            )
        elif not doubt:
            search.notes.append(self._why_unproven())

    def _why_unproven(self) -> str:
        return (
            "The solver reported an optimum, but its bound does not safely reach the exact "
            "value of a valid schedule, so nothing is proven."
        )

    def _round(self, program: Program, start: Floats | None, presolve: bool, gap: float) -> Report:
        search = self.search
        search.budget.check()
        self._earlier_nodes, self._claimed_bound = search.stats["nodes"] or 0, -UNLIMITED
        self._points = []
        if log := self._solver.log:
            constant = self.scaled.in_units(0)
            factor = self.scaled.in_units(1) - constant
            log.write(
                f"nowait: {self._solver} on {search.problem.shop.name or 'the shop'}. "
                f"The objective is {factor:.10g} * (the solver's value) + {constant:.10g}.\n"
            )
        task = self._task(self._solver, program, search.budget.remaining())
        task = replace(task, start=start, presolve=presolve, gap=gap)
        return self._solve(task, self._take_report)

    def _note_doubts(self) -> None:
        if doubt := self.scaled.doubt:
            self.search.notes.append(
                f"The solver's bounds and proofs are not used, as the numbers are beyond its "
                f"tolerances: {doubt}. Round the data, or use the method auto, which is exact."
            )
        if options := self._solver.doubtful_options:
            self.search.notes.append(
                f"The solver's bounds and proofs are not used, as it may pass over better "
                f"schedules with {', '.join(options)} set."
            )

    def _is_within_gap(self) -> bool:
        point = self.search.progress()
        return self.search.budget.is_within_gap(point.objective, point.bound)

    def _try_to_refute(self) -> None:
        """Let the default start, if it has not run, try to refute a proof: solvers have bugs."""
        search = self.search
        if search.stats.get("start") == "ils" or search.budget.expired():
            return
        trial = Search(search.problem, search.budget)
        if heuristic := plan_start(search.problem, find_method("yll"), None):
            heuristic(trial)
        if (plan := best_plan(trial)) is not None:
            self.offer(plan, thorough=True)

    def _start(self) -> Floats | None:
        best = self._best_plan()
        point = None if best is None else self.values(best, None, solve=True)[0]
        return None if point is None else point / self.scaled.coarse

    def _best_plan(self) -> Plan | None:
        return best_plan(self.search)

    def _task(self, solver: Solver, program: Program, seconds: float) -> Task:
        return Task(solver, program, seconds, self.search.budget.threads, self.search.budget.seed)

    def _solve_auxiliary(
        self, program: Program, share: float = _SHARE_FOR_AUXILIARY_SOLVES, solver: Solver = HIGHS
    ) -> Report:
        seconds = share * self.search.budget.remaining()
        if not seconds:
            return Report(ending="stopped")
        return self._solve(self._task(solver, program, seconds))

    def _solve(
        self, task: Task, on_report: Callable[[Report], None] = lambda report: None
    ) -> Report:
        if is_trivially_infeasible(task.program):
            return Report(ending="infeasible")
        return self._process.solve(task, on_report)

    def _take_report(self, report: Report) -> None:
        stats = self.search.stats
        if report.start_accepted:
            stats["start_accepted"] = True
        if report.nodes is not None:
            stats["nodes"] = self._earlier_nodes + report.nodes
        if report.point is not None:
            self._take_point(report.point, as_it_was_found=not report.ending or bool(self._points))
        if not self._trusted:
            return
        root = report.root_bound
        if root is not None and abs(root) < 1e18 and stats.get("root_bound") is None:
            stats["root_bound"] = float(f"{self.scaled.in_units(root):.10g}")
        bound = None if report.bound is None else self._safe_bound(report.bound)
        if bound is not None:
            self._bound(bound)

    def _take_point(self, point: Floats, as_it_was_found: bool) -> None:
        before = self.search.upper
        self._points.append(point)
        self.offer(self.encoding.plan(point, self.scaled), point)
        problem = self.search.problem
        if (order := self._subtours.patched(point, problem)) is not None:
            self.offer(plan_of_order(problem, order))
        if self.search.upper < before and not as_it_was_found:
            self.search.stats["seconds_to_best"] = None  # the trace has only the solver's end

    def _safe_bound(self, bound: float) -> int | None:
        return self.scaled.safe_bound(bound)

    def _tolerance(self) -> int:
        """By how much a bound may differ from the best value, and still count as equal to it."""
        return 0

    def _contradicted(self) -> bool:
        best = self.search.best
        in_model = best is not None and tuple(best) not in self._excluded
        return in_model and self._claimed_bound > self.search.upper + self._tolerance()

    def _bound(self, bound: int) -> None:
        bound = min(bound, self._ceiling)
        self._claimed_bound = max(self._claimed_bound, bound)
        with self.search.lock:
            if self._contradicted():
                self.search.lower = None
            else:
                reaches = bound >= self.search.upper - self._tolerance()
                self.search.raise_bound(self.search.upper if reaches else bound)


def _left_a_gap(program: Program, last: Report) -> bool:
    """Whether the solver itself does not hold its last solution to be the best."""
    if last.point is None or last.bound is None:
        return True
    return float(program.cost @ last.point) - last.bound > 0.5
