"""Random rows and objectives, by both routes, against brute force."""

import itertools
import operator
import random
from fractions import Fraction

import pyomo.environ as pyo
import pytest

import nowait
from nowait.models import DUMMY
from nowait.problem.plans.checker import simulate
from support import all_schedules, assert_proves, random_goal, random_shop

FORMULATIONS = ["manne", "sb", "yll", "arcflow", "layered"]


def amount(schedule, kind, key):
    order = [DUMMY, *schedule.sequence, DUMMY]
    if kind == "term":
        return schedule.exact_terms[key]
    if kind == "completion":
        return schedule.ends[order.index(key) - 1] * schedule.shop.ticks.unit
    if kind == "follows":
        return int(key in itertools.pairwise(order))
    return int(order.index(key[0]) < order.index(key[1]))


def value(parts, schedule):
    return sum(factor * amount(schedule, kind, key) for factor, kind, key in parts)


def expression(parts, model):
    return sum(float(factor) * model.component(kind)[key] for factor, kind, key in parts)


def random_sum(rng, model):
    kinds = [kind for kind in ("completion", "follows", "before", "term") if model.component(kind)]
    style = rng.random()
    if style < 0.3 and len(model.jobs) > 1:
        first, second = rng.sample(list(model.jobs), 2)
        return [(1, "completion", first), (-1, "completion", second)]
    if style < 0.6:
        kinds = [rng.choice(kinds)]
    keys = sorted({(kind, key) for kind in kinds for key in model.component(kind)}, key=str)
    chosen = rng.sample(keys, min(len(keys), rng.choice([1, 1, 2, 3])))
    return [(rng.choice([1, 1, -1, 2, Fraction(-1, 2)]), *key) for key in chosen]


def random_case(seed, idle=False):
    """A changed model, a test of a schedule for each change by its name, and the objective."""
    rng = random.Random(f"rows {seed}")
    chances = {"deadlines": 0.3, "releases": 0.3, "setups": 0.3}
    chances |= {"order_rules": 0.15, "changeovers": 0.15, "breaks": 0.1}
    features = {name: rng.random() < chance for name, chance in chances.items()}
    size = {"n": rng.randint(2, 3), "m": 2, "longest": 2} if idle else {"n": rng.randint(2, 5)}
    shop = random_shop(seed, **size, **features)
    objective, caps = random_goal(seed, shop)
    name, caps = FORMULATIONS[seed % 5], caps if rng.random() < 0.3 else None
    model = nowait.models.build(shop, name, objective, caps=caps, idle=idle)
    tests, near = {}, simulate(shop, rng.sample(range(shop.n), shop.n))
    for number in range(rng.randint(1, 3)):
        parts = random_sum(rng, model)
        limit = rng.choice([value(parts, near)] * 5 + [0, value(parts, near) + Fraction(1, 2)])
        holds = rng.choice([operator.le, operator.le, operator.ge, operator.ge, operator.eq])
        row = pyo.Constraint(expr=holds(expression(parts, model), float(limit)))
        model.add_component(f"row{number}", row)
        tests[row.name] = lambda s, parts=parts, holds=holds, limit=limit: holds(
            value(parts, s), limit
        )
    goal = [(f, "term", term) for term, f in nowait.Objective(objective).factors.items()]
    if rng.random() < 0.4:
        goal = random_sum(rng, model)
        model.objective.set_value(expression(goal, model))
    return model, tests, goal


def schedules_of(problem):
    shop = problem.shop
    for schedule in all_schedules(shop):
        if not problem.idle:
            yield schedule
            continue
        waits = itertools.product(*(range(end, shop.ticks.horizon + 1) for end in schedule.ends))
        rising = (ends for ends in waits if list(ends) == sorted(ends))
        yield from (simulate(shop, schedule.order, ends) for ends in rising)


def check(seed, solver, idle=False):
    model, tests, goal = random_case(seed, idle)
    problem = model.nowait.problem
    schedules = list(schedules_of(problem))
    valid = [s for s in schedules if all(t(s) for t in tests.values())]
    valid = [s for s in valid if not s.violations(problem.caps)]
    result = nowait.solve_model(model, solver=solver, threads=1, explain=solver == "auto")
    assert_proves(result, min((value(goal, s) for s in valid), default=None))
    if valid:
        assert pyo.value(model.objective) == pytest.approx(result.objective)
        assert model.completion.extract_values() == result.schedule.completion
    elif result.diagnosis is not None and result.diagnosis.rows:
        assert_minimal(result.diagnosis, schedules, tests, problem)
    return result


def assert_minimal(diagnosis, schedules, tests, problem):
    def meets(schedule, name):
        return tests[name](schedule) if name in tests else name not in schedule.missed

    free = [s for s in schedules if len(s.violations(problem.caps)) == len(s.missed)]
    blamed = {*diagnosis.rows, *(diagnosis.conflict or [])}
    assert diagnosis.minimal
    for spared in (None, *blamed):
        fits = any(all(meets(s, name) for name in blamed - {spared}) for s in free)
        assert fits == (spared is not None)


@pytest.mark.parametrize("seed", range(15))
def test_the_automatic_route(seed):
    check(seed, "auto")


@pytest.mark.parametrize("seed", range(5))
def test_the_milp_route(seed):
    assert check(seed, "highs").stats["route"] == "milp"


@pytest.mark.parametrize(("seed", "solver"), [(0, "auto"), (1, "auto"), (4, "highs")])
def test_with_idle_time(seed, solver):
    check(seed, solver, idle=True)
