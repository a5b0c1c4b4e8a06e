"""The ordinary shops that restrict and relax a flexible one."""

import random

import numpy as np
import pytest

import nowait
from nowait.data.generators import generate
from nowait.problem.arrays.flexible import flexible_arrays
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.flexible import lagrangian
from nowait.solvers.flexible.derived.delays import JobsToPlan
from nowait.solvers.flexible.derived.relaxation import relax
from nowait.solvers.flexible.derived.restriction import loosened_plan, restrict
from nowait.solvers.flexible.derived.solving import OrdinaryShops, Restriction, solve_relaxation
from nowait.solvers.flexible.lagrangian import lagrangian_bounds
from nowait.solvers.flexible.loads import LoadBounds
from support import brute_force, mixed_shop, random_goal


def nearly_ordinary(seed, n):
    """Any mix of rules, with one or two of them loosened, so that most stages keep their order."""
    rng = random.Random(f"loosened {seed}")
    shop = mixed_shop(seed, n, m=rng.choice([2, 3, 3, 4]), longest=9, setups=rng.random() < 0.6)
    times, machines = shop.times.astype(object), shop.machines
    changes = {"follows": None, "max_wait": {rng.choice(machines[:-1]): rng.choice([0.5, 1, 3])}}
    for _ in range(rng.randint(0, 2)):
        machine, rule = rng.choice(machines), rng.randrange(4)
        if rule == 0:
            changes["stations"] = {machine: rng.choice([2, "unlimited"])}
        elif rule == 1:
            changes["max_wait"][machine] = rng.choice([1, 6, "unlimited"])
        elif rule == 2:
            changes["blocking"] = True
        elif "times" not in changes:
            times[rng.randrange(n), machines.index(machine)] = None
            changes |= {"times": times, "empty_times": "skip"}
    return shop.replace(**changes)


def loads_of(problem):
    return LoadBounds(flexible_arrays(problem), problem.shop.ticks)


def relaxed_optima(problem):
    """For each pivot, by trying every order. No search clips these at its best plan."""
    line = JobsToPlan(problem.shop.ticks)
    for pivot in np.flatnonzero(line.pivots) if len(line.jobs) else ():
        if relaxation := relax(problem, loads_of(problem), line, line.delays(pivot)):
            inner = relaxation.problem
            value = brute_force(inner.shop, inner.objective)
            steps = UNLIMITED if value is None else value / inner.measure.unit
            yield problem.exact_value(relaxation.bound(steps))


def check_relaxations(seed):
    n = 3 + seed % 2
    shop = nearly_ordinary(seed, n) if seed % 5 else mixed_shop(seed, n, flexible=True, longest=9)
    objective, caps = random_goal(seed, shop, machine_idle=seed % 4 == 0)
    bounds = list(relaxed_optima(Problem(shop, objective, caps)))
    if bounds and (optimum := brute_force(shop, objective, caps)) is not None:
        assert max(bounds) <= optimum
        return max(bounds) == optimum


def test_no_relaxation_is_above_the_optimum():
    is_tight = [check_relaxations(seed) for seed in range(60)]
    assert is_tight.count(True) >= 5


@pytest.mark.parametrize(("wait", "in_order"), [(4, True), (5, False)])
def test_a_stage_is_in_order_until_the_wait_lets_a_job_overtake(wait, in_order):
    shop = nowait.Instance([[9, 9], [2, 3]], max_wait=[wait, 0])
    assert JobsToPlan(shop.ticks).delays(0).in_order[1] == in_order


def week(n, seed=0):
    """An ordinary shop with a dozen products in four families."""
    rng = np.random.default_rng(seed)
    product = rng.integers(12, size=n)
    return nowait.Instance(
        10 * rng.integers(2, 14, (12, 5))[product],
        setups=rng.choice([30, 40, 50], (4, 4)) * (1 - np.eye(4, dtype=int)),
        setup_groups=product % 4,
        due=960 * rng.integers(1, n // 8, n),
        weight=rng.choice([1, 2, 5], n),
    )


def loosened(shop, rule):
    if rule == "skip":
        times = np.where(shop.times, shop.times.astype(object), None)
        return shop.replace(times=times, empty_times="skip")
    return shop.replace(**rule)


LOOSENINGS = [
    {"max_wait": {"M2": 5}},
    {"max_wait": "unlimited", "blocking": True},
    {"stations": {"M3": 2}},
    {"stations": {"M1": "unlimited"}},
    "skip",
]


@pytest.mark.parametrize("rule", LOOSENINGS, ids=str)
@pytest.mark.parametrize(("objective", "n"), [("makespan", 60), ("weighted-tardiness", 20)])
def test_a_loosened_rule_gives_no_worse_plan(rule, objective, n):
    """No flexible search runs here, and the loose shops are too large for it to prove."""
    times = week(n).times.copy()
    times[::7, 3] = 0
    tight = week(n).replace(times=times)
    if rule == "skip":
        tight = tight.replace(setups=None)
    search = Search(Problem(loosened(tight, rule), objective), Budget(None, threads=1))
    with (budget := search.budget.child()).phase():
        Restriction(search).solve(budget)
    best = nowait.solve(tight, objective)
    assert best.status == "optimal"
    assert search.progress().objective <= best.objective


def test_with_shifts_the_restriction_leads_to_no_worse_plan():
    tight = generate("week", 16, 5, seed=1, hours=9, load=1.6)
    problem = Problem(tight.replace(max_wait={"M2": 5}), "weighted-tardiness")
    search = Search(problem, Budget(None, threads=1))
    shops = OrdinaryShops(search, loads_of(problem), search.budget)
    search.budget.supervise(shops.lead)
    best = nowait.solve(tight, "weighted-tardiness", threads=1)
    assert best.status == "optimal"
    assert search.progress().objective <= best.objective


def check_restriction(seed):
    shop = nearly_ordinary(seed, 4)
    problem = Problem(shop, *random_goal(seed, shop, machine_idle=True))
    tight, ticks = restrict(problem), shop.ticks
    assert not tight.shop.flexible
    if not ticks.times.all() and (ticks.has_setups or ticks.has_forbidden or ticks.has_setup_costs):
        return False
    inner, outer = Search(tight, Budget()), Search(problem, Budget())
    for order in np.random.default_rng(seed).permuted(np.tile(np.arange(4), (8, 1)), axis=1):
        if inner.offer(order):
            outer.offer_plan(*loosened_plan(shop, tight.shop, order, tight.timing(order)))
            assert outer.plan is not None
            assert problem.exact_value(outer.upper) <= tight.exact_value(inner.upper)
    return inner.best is not None


def test_a_plan_of_the_restriction_is_valid_and_no_worse():
    assert sum(map(check_restriction, range(80))) >= 10


def test_the_bound_with_a_short_wait_is_close():
    problem = Problem(week(40).replace(max_wait={"M2": 5}))
    search = Search(problem, Budget(None, threads=1))
    with (budget := search.budget.child()).phase():
        solve_relaxation(search, loads_of(problem), budget)
    _, objective, bound = search.progress()
    assert "bound_contradicted" not in search.stats
    assert problem.to_units(loads_of(problem).bound()) < 0.97 * objective < bound


@pytest.mark.parametrize("rule", [{"stations": {"M3": 3}}, {"max_wait": {"M2": 10}}], ids=str)
def test_an_earlier_result_is_the_least_that_a_looser_shop_gets(rule):
    """The plan waits on purpose, so placing its order would not bring it back."""
    shop = week(40).replace(stations={"M3": 2}, max_wait={"M2": 5}, due=range(0, 20_000, 500))
    goal = "earliness+tardiness"
    earlier = nowait.solve(shop, goal, method="ils", options={"iterations": 5})
    how = {"method": "ils", "options": {"iterations": 0}}
    looser = shop.replace(**rule).subset(shop.jobs[::-1])
    from_plan, from_order = (
        nowait.solve(looser, goal, start=start, **how) for start in (earlier, earlier.sequence)
    )
    assert from_plan.objective <= from_plan.stats["start_objective"] <= earlier.objective
    assert from_order.stats["start_objective"] > earlier.objective


def test_a_result_without_a_schedule_is_no_start():
    shop = nowait.Instance([[2, 2]], stations=2)
    refuted = nowait.solve(shop, caps={"makespan": 3}, explain=False)
    with pytest.raises(nowait.InputError, match="start: that result is infeasible"):
        nowait.solve(shop, start=refuted)


def test_a_second_turn_goes_on_from_the_first():
    search = Search(Problem(week(40).replace(max_wait={"M2": 5})), Budget(None, threads=1))
    restriction = Restriction(search)
    restriction.solve(search.budget.child())
    first = restriction.last
    with (budget := search.budget.child()).phase():
        budget.stop()
        restriction.solve(budget)
    assert restriction.last is not first
    assert (restriction.last.upper, restriction.last.lower) == (first.upper, first.lower)


def test_the_bound_on_many_jobs_sees_both_stages():
    """It is above that of the shortest times first on the single station."""
    times = np.random.default_rng(0).integers(1, [200, 100], (60, 2))
    shop = nowait.Instance(times, stations=[2, 1])
    plan = nowait.solve(shop, "flowtime", method="ils", options={"iterations": 200})
    loads = loads_of(Problem(shop, "flowtime"))
    bound = max(lagrangian_bounds(loads, plan.terms["makespan"], plan.objective))
    assert 1.05 * np.sort(times[:, 1]).cumsum().sum() < bound <= plan.objective


@pytest.mark.parametrize("seed", range(20))
def test_no_bound_from_the_fluid_start_is_above_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(lagrangian, "_FEW_JOBS", 0)
    shop = mixed_shop(seed, 3, 0.2, flexible=True, steps=seed % 2 == 0, longest=5)
    objective = ("weighted-flowtime", "completion+earliness", "tardiness+tardy-jobs")[seed % 3]
    problem = Problem(shop, objective)
    if (optimum := brute_force(shop, objective)) is not None:
        guide = 2 * int(optimum / problem.measure.unit) + 1
        bounds = lagrangian_bounds(loads_of(problem), shop.ticks.horizon // 4, guide)
        assert problem.exact_value(max(bounds, default=0)) <= optimum
