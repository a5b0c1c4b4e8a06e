import random
import signal
from fractions import Fraction

import numpy as np
import pytest

import nowait
from nowait.heuristics.ils.rules import Ordering
from nowait.problem.goals.objective import read_caps
from nowait.problem.goals.terms import TERMS
from nowait.problem.limits import UNLIMITED
from nowait.problem.plans.checker import simulate
from nowait.problem.running.budget import Budget
from nowait.solvers.fronts.archive import ParetoArchive
from nowait.solvers.fronts.candidates import Candidate, CandidateFront
from nowait.solvers.fronts.explorer import Explorer
from nowait.solvers.fronts.neighbours import Neighbours
from nowait.solvers.fronts.tradeoff import Tradeoff
from support import all_schedules, brute_force, random_goal, random_shop

CHANGEOVER_TERMS = [name for name, term in TERMS.items() if term.on_changeovers]
JOB_TERMS = [name for name in TERMS if name not in CHANGEOVER_TERMS]


def true_front(shop, terms, caps=None):
    valid = [s for s in all_schedules(shop) if not s.violations(read_caps(caps))]
    values = {tuple(s.exact_terms[term] for term in terms) for s in valid}
    return sorted(
        (float(a), float(b))
        for a, b in values
        if not any(x <= a and y <= b for x, y in values - {(a, b)})
    )


def assert_exact(shop, terms, caps=None, **how):
    front = nowait.pareto(shop, terms, caps=caps, threads=1, **how)
    assert front.complete
    assert [point.values for point in front.points] == true_front(shop, terms, caps)
    for point in front.points:
        scored = nowait.evaluate(shop, point.sequence, caps=caps)
        assert (scored.status, point.proven) == ("feasible", True)
        assert tuple(scored.terms[term] for term in terms) == point.values
    return front


def random_case(seed, n=None):
    rng = random.Random(seed)
    features = {name: rng.random() < 0.3 for name in ("deadlines", "releases", "setups")}
    shop = random_shop(seed, n, **features)
    return shop, rng.sample(list(TERMS), 2), random_goal(seed, shop)[1] if seed % 3 == 0 else None


@pytest.mark.parametrize("seed", range(40))
def test_the_front_is_exact(seed):
    assert_exact(*random_case(seed))


@pytest.mark.parametrize("method", [name for name, row in nowait.methods().items() if row.proves])
def test_any_exact_method_gives_the_front_or_refuses(method):
    shop = nowait.Instance([[1, 1], [2, 4], [3, 3]], due=[20, 6, 20])
    row = nowait.methods()[method]
    first = "tardiness" if "tardiness" in row.terms else "makespan"
    if "caps" in row.features:
        assert len(assert_exact(shop, (first, "completion"), method=method).points) > 1
    else:
        with pytest.raises(nowait.UnsupportedError, match="cannot handle caps"):
            nowait.pareto(shop, (first, "completion"), method=method)


def exact_front(shop, terms, idle):
    """By the ε-constraint method on the oracles."""
    points, caps = [], {}
    while (first := brute_force(shop, terms[0], caps, idle=idle)) is not None:
        points.append((first, brute_force(shop, terms[1], {terms[0]: first}, idle=idle)))
        caps = {terms[1]: points[-1][1] - Fraction(1, 100)}
    return points


@pytest.mark.parametrize("seed", range(20))
def test_the_front_is_exact_under_a_plants_rules(seed):
    rng = random.Random(seed)
    rules = ("setups", "order_rules", "breaks", "twins", "kept")
    shop = random_shop(seed, 5, changeovers=True, **{name: rng.random() < 0.4 for name in rules})
    terms = [rng.choice(CHANGEOVER_TERMS), rng.choice(JOB_TERMS)]
    assert_exact(shop, rng.sample(terms, 2))


@pytest.mark.parametrize("terms", [("earliness", "tardiness"), ("makespan", "earliness")])
def test_idle_time_fills_the_front_tick_by_tick(terms):
    shop = nowait.Instance([[2, 1], [1, 3], [2, 2]], due=[9, 8, 10], breaks=[(None, 11, 12, None)])
    front = nowait.pareto(shop, terms, idle=True, threads=1)
    assert front.complete
    assert [point.values for point in front.points] == exact_front(shop, terms, idle=True)
    assert len(front.points) > len(nowait.pareto(shop, terms, threads=1).points)
    assert front.to_dict()["points"][0]["operations"] == front.points[0].schedule.operations


@pytest.mark.parametrize("method", ["manne"])
def test_a_flexible_shop_has_an_exact_front(method):
    shop = nowait.Instance([[1, 5], [4, 2], [2, 3], [1, 1]], due=[6, 6, 12, 12], stations=[1, 2])
    terms = ("tardiness", "completion")
    front = nowait.pareto(shop, terms, method=method, threads=1)
    assert (front.complete, len(front.points) > 1) == (True, True)
    assert [point.values for point in front.points] == exact_front(shop, terms, idle=False)


def test_search_alone_finds_the_front_but_proves_nothing():
    shop, terms = nowait.generate("weighted", 13, 5, seed=1), ("tardiness", "completion")
    archive = ParetoArchive(Tradeoff(shop, terms, {}, idle=False))
    explorer = Explorer(archive, Budget(None, threads=1))
    explorer.patience = 20
    explorer.run(1, to_the_end=False)
    exact = [point.values for point in nowait.pareto(shop, terms, threads=1).points]
    assert [point.values for point in archive.points()] == exact
    assert len(exact) > 2
    assert len(archive.open_corners()) >= len(exact) - 1
    assert not any(archive.proven()[1:-1])


@pytest.mark.parametrize("terms", [("tardiness", "completion"), ("makespan", "max-tardiness")])
def test_neighbours_have_the_values_that_the_checker_gives(terms):
    shop = nowait.generate("plant", 12, 3)
    tradeoff = Tradeoff(shop, terms, {}, idle=False)
    order = Ordering(tradeoff.alone[0].arrays).arranged(np.arange(12))
    own = tradeoff.values(simulate(shop, order))
    for side in (0, 1):
        values, orders = Neighbours(tradeoff).nondominated(
            order, side, np.array([own]), Budget().flag
        )
        schedules = [simulate(shop, order) for order in orders]
        assert [tuple(row) for row in values] == [tradeoff.values(s) for s in schedules] != []
        assert (values[:, side] < own[side]).all()
        assert not any(schedule.violations() for schedule in schedules)


def test_a_full_candidate_front_keeps_its_ends_and_its_knee():
    candidates, values = (
        CandidateFront(3),
        np.array([[0, 100], [1, 99], [10, 10], [20, 20], [99, 1], [100, 0]]),
    )
    candidates.add(values, [Candidate(row) for row in values])
    assert candidates.front[0].tolist() == [[0, 100], [10, 10], [100, 0]]
    assert [entry.order.tolist() for entry in candidates.front[1]] == candidates.front[0].tolist()


def test_a_valid_schedule_refutes_a_proof():
    shop = nowait.Instance([[1], [3]], due=[9, 3])
    archive = ParetoArchive(Tradeoff(shop, ("tardiness", "completion"), {}, idle=False))
    archive.rule_out(0, UNLIMITED, UNLIMITED)
    assert not archive.open_corners()
    archive.add(simulate(shop, [0, 1]))
    assert (archive.proven(), len(archive.open_corners()), len(archive.notes)) == ([False], 2, 1)


def test_a_notebook_shows_the_points_and_keeps_names_as_text():
    shop = nowait.Instance([[1], [3]], jobs=["<script>", "b"], due=[9, 3], name="<i>")
    page = nowait.pareto(shop, "tardiness,completion")._repr_html_()
    assert (page.count("<circle"), page.count("&lt;script&gt;")) == (2, 2)
    assert "<script>" not in page
    assert "<i>" not in page


def test_steps_are_as_fine_as_the_data():
    shop = random_shop(6, 5, 3)
    fine = shop.replace(
        times=shop.times.astype(object) * Fraction(1, 1000),
        due=[due and Fraction(due, 1000) for due in shop.due],
        flow_weight=["0.1", "0.25", "0.5", "0.3", "0.01"],
    )
    assert len(assert_exact(fine, ("earliness", "weighted-flowtime")).points) > 2


def test_an_infeasible_front_is_complete_and_says_why():
    shop = nowait.Instance([[5], [5]], due=6)
    front = nowait.pareto(shop, "makespan,completion", hard_due_dates=True)
    assert (front.complete, front.points, front.diagnosis.conflict) == (True, [], ["1", "2"])


def test_without_time_the_front_is_incomplete():
    front = nowait.pareto(random_shop(1, 30, 5), "tardiness,completion", time_limit=0)
    assert front.to_dict()["complete"] is False
    assert not any(point.proven for point in front.points)


def test_ctrl_c_keeps_the_points_so_far():
    shop, terms = random_shop(6, 6, 3), ("earliness", "completion")
    front = nowait.pareto(
        shop, terms, progress=lambda count: count >= 2 and signal.raise_signal(signal.SIGINT)
    )
    assert (front.interrupted, front.complete) == (True, False)
    assert [point.values for point in front.points if point.proven] == true_front(shop, terms)[:2]
    assert list(front.to_frame().columns) == [*terms, "proven", "sequence"]


@pytest.mark.parametrize(
    ("objectives", "how", "cause"),
    [
        ("makespan", {}, "two different terms"),
        ("makespan,Makespan", {}, "two different terms"),
        ("makespan,tardy", {}, "unknown objective term"),
        ("makespan,tardiness", {}, "needs due dates"),
        ("makespan,completion", {"method": "ils"}, "needs an exact method"),
    ],
)
def test_refuses_bad_requests(objectives, how, cause):
    with pytest.raises(nowait.InputError, match=cause):
        nowait.pareto(nowait.Instance([[1, 2]]), objectives, **how)


@pytest.mark.parametrize("seed", range(10))
def test_a_front_with_machine_idle_time_is_exact(seed):
    shop = random_shop(seed, 5, 3, idle_costs=True, releases=seed % 3 == 0, setups=seed % 2 == 0)
    assert_exact(shop, ["machine-idle", "tardiness"][:: 1 if seed < 5 else -1])


@pytest.mark.parametrize("seed", range(4))
def test_a_front_of_a_general_shop_is_exact(seed):
    shop, cap, expected = random_shop(seed, 3, 2, steps=True, longest=3), {}, []
    while (least := brute_force(shop, "makespan", cap)) is not None:
        other = brute_force(shop, "completion", {"makespan": least})
        expected.append((least, other))
        if other == 0:
            break
        cap = {"completion": Fraction(str(other)) - shop.ticks.unit}
    front = nowait.pareto(shop, "makespan,completion", threads=1)
    assert front.complete
    assert [point.values for point in front.points] == expected
