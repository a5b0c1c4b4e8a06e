import pytest

import nowait
from nowait.solvers.milp import probing
from support import all_schedules, assert_proves, brute_force, random_shop

NAMES = ["dfj", "yll", "manne", "layered", "arcflow", "wilson", "mtz"]


def solve(shop, objective="makespan", method="dfj", **arguments):
    return nowait.solve(
        shop, objective, method=method, options={"probe": True}, explain=False, **arguments
    )


def check(seed):
    """The start is the second best value, so that a wrong prune loses the optimum."""
    rules = {"releases": seed % 3 == 0, "setups": seed % 4 == 0, "twins": seed % 5 == 0}
    shop = random_shop(seed, 4 + seed % 3, deadlines=True, **rules)
    valid = {s.exact_terms["makespan"]: s for s in all_schedules(shop) if not s.missed}
    start = valid[sorted(valid)[:2][-1]].sequence if valid else "none"
    result = solve(shop, method=NAMES[seed % len(NAMES)], start=start)
    assert_proves(result, brute_force(shop))
    return result


def test_against_brute_force(monkeypatch):
    monkeypatch.setattr(probing, "_ARCS_PER_JOB", 1)
    results = list(map(check, range(28)))
    assert any(result.status == "infeasible" for result in results)
    assert any(0 < result.stats.get("probed_arcs", 0) < 12 for result in results)


def test_a_clash_among_the_urgent_jobs_needs_no_model_of_the_others():
    result = solve(nowait.generate("deadline", 20, 10, seed=2, tightness=3))
    assert (result.status, result.stats["columns"]) == ("infeasible", None)


def test_another_objective_is_refused():
    with pytest.raises(nowait.UnsupportedError, match="probe needs the objective makespan"):
        solve(random_shop(0), "flowtime")
