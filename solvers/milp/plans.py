"""Plans, as the search holds them and as the checker sees them."""

from nowait.models.solutions.plans import Plan, plan_of_operations, plan_of_order
from nowait.problem.plans.checker import simulate, timetable
from nowait.problem.plans.schedule import Schedule
from nowait.problem.problem import Problem
from nowait.problem.running.search import Search


def best_plan(search: Search) -> Plan | None:
    with search.lock:
        order, ends, operations = search.best, search.ends, search.plan
    if operations is not None:
        return plan_of_operations(search.problem, *operations)
    if order is None or search.problem.shop.flexible:
        return None
    return plan_of_order(search.problem, order, ends)


def checked(problem: Problem, plan: Plan) -> Schedule:
    """The checker's timetable of `plan`. It may have violations."""
    if plan.starts is not None and plan.stations is not None:
        return timetable(problem.shop, plan.starts, plan.stations)
    return simulate(problem.shop, plan.order, plan.ends if problem.idle else None)


def times_are_free(problem: Problem) -> bool:
    """Whether an order leaves the start times open."""
    return problem.idle or problem.shop.flexible
