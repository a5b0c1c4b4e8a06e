"""Every row of the method table, held to brute force on whatever the row says it handles."""

import itertools
import random
from fractions import Fraction
from functools import cache

import pytest

import nowait
from nowait.problem.goals.side_constraints import Form, SideConstraints
from nowait.problem.problem import FEATURES, Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.methods.built_in import METHODS
from nowait.solvers.methods.running import run_method
from support import all_schedules, assert_proves, brute_force, random_goal, random_shop

ROWS = list(nowait.methods().values())
PROVERS = [row for row in METHODS if row.proves]
HEURISTICS = [row for row in METHODS if not row.proves]
# How `random_shop` is asked for each feature. One that is missing here fails the tests below.
SWITCHES = {
    "deadlines": {"deadlines": True},
    "releases": {"releases": True},
    "setups": {"setups": True},
    "precedences": {"order_rules": True},
    "arcs": {"changeovers": True},
    "fixed starts": {"order_rules": True},
    "breaks": {"breaks": True},
    "kept jobs": {"kept": True},
    "stages": {"flexible": True},
    "caps": {},
    "idle": {"longest": 4},
    "rows": {},
    "steps": {"steps": True, "longest": 3},
    "timed machine-idle": {"releases": True, "longest": 4},
}
COMES_WITH = {"steps": {"stages"}, "timed machine-idle": {"releases", "idle"}}


@cache
def case(seed, terms, features):
    """A shop, an objective and caps within `terms` and the papers' features, and the optimum."""
    rng = random.Random(f"case {seed}")
    wanted = {f: rng.random() < 0.4 and f in features for f in ("deadlines", "releases", "setups")}
    shop = random_shop(seed, **wanted)
    objective, caps = random_goal(seed, shop)
    if not nowait.Objective(objective).factors.keys() <= terms:
        chosen = rng.sample(sorted(terms), rng.randint(1, len(terms)))
        objective = "+".join(f"{rng.choice([1, 1, 3])}*{term}" for term in chosen)
    caps = caps if "caps" in features else {}
    return shop, objective, caps, brute_force(shop, objective, caps)


def problem_with(feature, term, seed):
    shop = random_shop(seed, 4, 2, **SWITCHES[feature])
    if feature == "caps":
        return Problem(shop, term, {"completion": brute_force(shop, "completion")})
    if feature == "idle":
        return Problem(shop, "earliness+tardiness", idle=True)
    if feature == "timed machine-idle":
        return Problem(shop, "machine-idle+makespan", idle=True)
    if feature == "rows":
        second_before_first = Form(completions={1: Fraction(1), 0: Fraction(-1)})
        return Problem(shop, term, side_constraints=SideConstraints((second_before_first,)))
    return Problem(shop, term)


def optimum_of(problem):
    if "rows" not in problem.features:
        return brute_force(problem.shop, problem.objective, problem.caps, problem.idle)
    valid = (s for s in all_schedules(problem.shop) if not problem.broken_rows(s))
    return min(map(problem.own_value, valid), default=None)


@cache
def telling_case(feature, term):
    """A problem with that feature alone, whose optimum would be another without it."""
    for seed in itertools.count():
        assert seed < 500, f"no random shop shows {feature} in {term}"
        problem = problem_with(feature, term, seed)
        if problem.features == {feature, *COMES_WITH.get(feature, ())}:
            shop, optimum = problem.shop, optimum_of(problem)
            weights = ("flow_weight", "tardiness_weight", "earliness_weight")
            columns = {name: getattr(shop, name) for name in ("due", *weights)}
            plain = nowait.Instance(shop.ticks.times * shop.ticks.unit, **columns)
            if optimum not in (None, brute_force(plain, problem.objective)):
                return problem, optimum


def check_answer(row, problem, optimum):
    start = "none" if row.proves else None
    result = run_method(
        problem, Budget(threads=1), method=row.name, start=start, options=brief(row)
    )
    if row.proves:
        assert_proves(result, optimum)
    elif result.schedule is None:
        assert result.status == "unknown"
        assert problem.features & {"deadlines", "caps"}
    else:
        assert result.objective >= float(optimum)
        assert result.status == "feasible" or result.objective == float(optimum)


def brief(row):
    return {"iterations": 5} if "iterations" in row.parameters() else {}


@pytest.mark.parametrize("row", PROVERS, ids=lambda row: row.name)
def test_proofs_agree_with_brute_force(row):
    for seed in range(50):
        shop, objective, caps, optimum = case(seed, row.terms, row.features)
        start = "none" if seed % 2 else shop.jobs  # a good start would hide a bad prune
        result = nowait.solve(
            shop, objective, caps=caps, method=row.name, start=start, threads=1, explain=False
        )
        assert_proves(result, optimum)


@pytest.mark.parametrize("row", HEURISTICS, ids=lambda row: row.name)
def test_heuristics_are_valid_and_claim_no_proof(row):
    for seed in range(40):
        shop, objective, caps, optimum = case(seed, row.terms, row.features)
        result = nowait.solve(shop, objective, caps=caps, method=row.name, options=brief(row))
        if result.schedule is None:
            assert result.status == "unknown"
            assert caps or shop.deadline
        else:
            assert result.objective >= float(optimum)
            assert result.status == "feasible" or result.objective == float(optimum)


@pytest.mark.parametrize("row", HEURISTICS, ids=lambda row: row.name)
def test_heuristics_give_an_order_for_any_problem(row):
    """As a warm start, a heuristic is also handed problems outside its row."""
    shops = [random_shop(seed, releases=seed % 2, setups=seed % 3) for seed in range(20)]
    problems = [Problem(shop, random_goal(seed, shop)[0]) for seed, shop in enumerate(shops)]
    problems += [
        Problem(nowait.Instance([[0, 0]] * 5, due=0), "tardiness"),
        Problem(nowait.Instance([[3, 1], [2, 2], [1, 4]], deadline=[99, None, 50])),
        Problem(nowait.Instance([[3, 1], [2, 2], [1, 4]]), "flowtime"),
        Problem(nowait.Instance([[1.5]])),
    ]
    for problem in problems:
        search = Search(problem, Budget(threads=1))
        row.load()(search, **row.read_options(brief(row)))
        assert search.best is not None


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)
def test_a_feature_is_honoured_if_the_row_lists_it_and_else_refused(row, feature):
    term = "tardiness" if "tardiness" in row.terms else "makespan"
    problem, optimum = telling_case(feature, term)
    if feature in row.features:
        check_answer(row, problem, optimum)
    else:
        with pytest.raises(nowait.UnsupportedError, match=f"{row.name} cannot handle .*auto"):
            run_method(problem, Budget(), method=row.name)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)
def test_each_term_that_a_row_lists_is_priced(row):
    shop = nowait.Instance(
        [[3, 1], [2, 6], [5, 4], [1, 2]],
        due=[60, 4, 9, 12],
        weight=[2, 3, 1, 4],
        setup_costs=[[0, 2, 7, 3], [4, 0, 1, 9], [2, 8, 0, 5], [6, 3, 2, 0]],
    )
    if "setups" in row.features:
        shop = shop.replace(setups=[[0, 1, 3, 2], [2, 0, 1, 4], [1, 5, 0, 2], [3, 1, 2, 0]])
    for term in sorted(row.terms):
        optimum = brute_force(shop, term)
        assert optimum > 0, "a term that is priced at zero would pass"
        check_answer(row, Problem(shop, term), optimum)
