"""Other solvers than our four, options, logs and gaps. Each test runs the real solver."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from importlib.util import find_spec

import psutil
import pyomo.environ as pyo
import pytest
from pyomo.contrib import appsi
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

import nowait
from nowait.solvers.milp.backends import BACKENDS, find_cbc, require_solver
from nowait.solvers.milp.workers import close_idle_workers
from support import assert_proves, brute_force, random_shop

SHOP, HARD = nowait.generate("uniform", 6, 3), nowait.generate("uniform", 14, 3)
OPTIMUM = 2035  # of SHOP's sum of completions; a test below confirms it
LIBRARIES = {"gurobi": "gurobipy", "cplex": "cplex", "xpress": "xpress"}
pytestmark = pytest.mark.filterwarnings("ignore:Using the Community license")


def need(name):
    if not (find_spec(LIBRARIES[name]) if name in LIBRARIES else BACKENDS[name].find()):
        pytest.skip(f"{name} is not installed")
    return name


@pytest.fixture(params=LIBRARIES)
def commercial(request):
    return need(request.param)


@pytest.fixture(params=[*BACKENDS, *LIBRARIES])
def any_solver(request):
    return need(request.param)


def solve(solver, shop=SHOP, **arguments):
    arguments = {"method": "manne", "threads": 1} | arguments
    return nowait.solve(shop, "completion", solver=solver, **arguments)


def test_a_commercial_solver_proves_and_refutes(commercial):
    assert brute_force(SHOP, "completion") == OPTIMUM
    assert_proves(solve(commercial, start="none"), OPTIMUM)
    assert solve(commercial, caps={"completion": OPTIMUM - 1}, explain=False).status == "infeasible"
    for seed, method in enumerate(("yll", "sb", "dfj")):
        shop = random_shop(seed, 5, 3, setups=True)
        result = nowait.solve(shop, method=method, solver=commercial, start="none", threads=1)
        assert_proves(result, brute_force(shop))


@pytest.mark.parametrize("name", ["gurobi", "cplex"])
def test_ctrl_c_keeps_what_a_commercial_solver_found_from_its_start(name):
    first, pressed = nowait.evaluate(HARD, HARD.jobs, "completion").objective, []

    def press_once_it_improves(progress):
        if progress.bound and progress.objective < first and not pressed:
            pressed.append(True)
            raise KeyboardInterrupt

    result = solve(need(name), HARD, start=HARD.jobs, progress=press_once_it_improves)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert result.bound < result.objective < first
    assert result.stats["start_accepted"]


def test_a_commercial_solver_stops_at_the_time_limit(commercial):
    result = solve(commercial, HARD, start=HARD.jobs, time_limit=0.5)
    assert (result.status, result.notes) == ("feasible", [])


def test_the_size_limit_of_a_licence_is_named(commercial):
    large = nowait.generate("uniform", 75, 2)
    with pytest.raises(nowait.SolverError, match=r"its licence .* rows and"):  # noqa: PT012
        solve(commercial, large, method="yll", start="none", gap=0.99)
        pytest.skip("this licence has no limit")


def test_a_licence_that_does_not_work_is_named(monkeypatch, tmp_path):
    (tmp_path / "gurobi.lic").write_text("TYPE=NODE\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    with pytest.raises(nowait.SolverError, match="gurobi cannot run: it has no licence"):
        solve(need("gurobi"))


def with_options(made, **options):
    made.options.update(options)
    return made


def configured(made, **settings):
    made.config.set_value(settings)
    return made


@pytest.mark.parametrize(
    ("needed", "make", "options"),
    [
        ("highs", lambda: pyo.SolverFactory("highs", options={"threads": 1}), {"threads": 1}),
        ("highs", lambda: configured(NewFactory("highs"), rel_gap=0), {"mip_rel_gap": 0}),
        ("highs", lambda: configured(appsi.solvers.Highs(), time_limit=50), {"time_limit": 50}),
        ("cbc", lambda: pyo.SolverFactory("cbc", executable=find_cbc()), None),
        ("glpk", lambda: with_options(pyo.SolverFactory("glpk"), pcost=""), {"pcost": ""}),
        ("gurobi", lambda: with_options(pyo.SolverFactory("gurobi_direct"), Cuts=0), {"Cuts": 0}),
        ("cplex", lambda: pyo.SolverFactory("cplex_persistent"), None),
        ("xpress", lambda: NewFactory("xpress_direct"), None),
    ],
)
def test_a_pyomo_object_brings_its_options(needed, make, options):
    need(needed)
    result = solve(make(), method="yll")
    assert_proves(result, OPTIMUM)
    assert result.stats.get("solver_options") == options


def test_what_is_no_solver_is_refused():
    with pytest.raises(nowait.InputError, match="Did you mean 'gurobi'"):
        solve("gurobbi")
    with pytest.raises(nowait.InputError, match="expected a name or a Pyomo solver object"):
        solve(42)
    with pytest.raises(nowait.InputError, match="auto is not a MILP formulation"):
        nowait.solve(SHOP, tee=True)


def test_an_unknown_option_is_an_error_even_with_no_time_to_solve(any_solver):
    with pytest.raises(nowait.InputError, match="nonsens"):
        solve(any_solver, solver_options={"nonsens": 1}, time_limit=0)


@pytest.mark.parametrize("name", ["highs", "cbc", "gurobi"])
def test_a_value_that_an_option_does_not_take_is_an_error(name):
    with pytest.raises(nowait.InputError, match="presolve"):
        solve(need(name), solver_options={"presolve": "sometimes"})


# Each makes its solver stop early, or pass over the optimum.
STOPS = {
    "highs": ["mip_rel_gap=0.5", "mip_abs_gap=900", "mip_max_improving_sols=1", "mip_max_nodes=1"],
    "cbc": ["ratioGap=0.5", "allow=900", "maxSolutions=1", "maxNodes=1"],
    "scip": ["limits/gap=0.9", "limits/solutions=1"],
    "glpk": ["mipgap=0.5"],
    "gurobi": ["MIPGap=0.5", "SolutionLimit=1", "BestObjStop=9000"],
    "cplex": ["mip_tolerances_mipgap=0.5", "mip.limits.solutions=1"],
    "xpress": ["maxmipsol=1"],
}
CUTS_OFF = {
    "highs": ["objective_bound=1900", "mip_feasibility_tolerance=0.4", "solve_relaxation=true"],
    "cbc": ["cutoff=1900", "increment=900", "integerTolerance=0.4"],
    "scip": ["numerics/dualfeastol=0.001"],
    "glpk": ["nomip=true"],
    "gurobi": ["Cutoff=1900", "IntFeasTol=0.1"],
    "cplex": ["mip.tolerances.uppercutoff=1900", "mip.tolerances.objdifference=900"],
    "xpress": ["miprelstop=0.5", "mipabscutoff=1900"],
}


def test_an_option_that_stops_the_solver_leaves_a_true_bound(any_solver):
    for text in STOPS[any_solver]:
        result = solve(any_solver, solver_options=dict([text.split("=")]), start=SHOP.jobs)
        assert (result.status, result.notes) == ("feasible", []), text
        assert (result.bound or 0) <= OPTIMUM, text


def test_an_option_that_may_hide_the_optimum_costs_the_proof(any_solver):
    for text in CUTS_OFF[any_solver]:
        name, value = text.split("=")
        result = solve(any_solver, solver_options={name: value}, start="none")
        assert result.status in ("feasible", "unknown"), text
        assert result.bound is None
        assert name in result.notes[0]


def test_the_log_goes_where_it_is_asked_for_and_nowhere_else(any_solver, tmp_path, capfd):
    (path := tmp_path / "solver.log").write_text("an earlier run")
    solve(any_solver, log=path, tee=True)
    shown = capfd.readouterr().out
    assert shown == path.read_text(encoding="utf-8")
    assert shown.startswith(f"nowait: {any_solver} on")
    assert shown.count("\n") > 8
    solve(any_solver)
    assert capfd.readouterr() == ("", "")


def test_a_solver_stops_within_the_gap(any_solver):
    result = solve(any_solver, HARD, gap=0.75, time_limit=None)
    assert (result.status, result.notes) == ("feasible", [])
    assert 0 < result.gap <= 0.75


@pytest.mark.parametrize(
    ("method", "name", "objective"),
    [
        ("auto", "ta081", "flowtime"),
        ("atsp", "ta111", "makespan"),
        ("enum-sb", "ta031", "makespan"),
    ],
)
def test_an_exact_method_stops_within_the_gap(method, name, objective):
    result = nowait.solve(nowait.read(name), objective, method=method, gap=0.99, time_limit=None)
    assert result.status == "feasible"
    assert 0 < result.gap <= 0.99


def test_a_gap_is_a_share_and_needs_a_bound():
    with pytest.raises(nowait.InputError, match=r"such as 0\.01 for 1%"):
        nowait.solve(SHOP, gap=5)
    with pytest.raises(nowait.InputError, match="the heuristic ils has none"):
        nowait.solve(SHOP, method="ils", gap=0.1)


def test_one_worker_serves_solve_after_solve():
    close_idle_workers()
    others = set(psutil.Process().children())
    solve("highs", method="yll")
    (worker,) = set(psutil.Process().children()) - others
    assert_proves(solve("highs", method="yll", threads=2), OPTIMUM)
    assert_proves(solve(require_solver("cbc"), method="yll"), OPTIMUM)
    assert set(psutil.Process().children()) - others == {worker}


@pytest.mark.parametrize("leave", ["pass", "os._exit(0)"])
def test_no_worker_outlives_its_program(leave, tmp_path):
    program = (
        "import os, psutil\n"
        "from nowait.solvers.milp import solver, trial\n"
        "trial.try_out(solver.HIGHS)\n"
        f"print(psutil.Process().children()[0].pid, flush=True); {leave}"
    )
    environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP"), str(tmp_path))
    pid = int(subprocess.check_output([sys.executable, "-c", program], env=environment))
    with suppress(psutil.NoSuchProcess):
        worker = psutil.Process(pid)
        while worker.status() != psutil.STATUS_ZOMBIE:
            assert leave != "pass"  # only after a crash does it have to notice for itself
            time.sleep(0.01)
    assert not list(tmp_path.iterdir())


def test_a_solver_class_of_ones_own_is_run_by_pyomo(monkeypatch, tmp_path):
    text = "from pyomo.contrib.appsi.solvers import Highs\nclass OwnHighs(Highs): pass\n"
    (tmp_path / "own_solver.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    from own_solver import OwnHighs

    result = solve(OwnHighs(), method="yll", start="none")
    assert_proves(result, OPTIMUM)
    assert result.stats["solver"] == "ownhighs"
    with pytest.raises(nowait.InputError, match="nonsens"):
        solve(OwnHighs(), solver_options={"nonsens": 1})


def test_a_changed_model_takes_a_solver_object_and_a_gap(tmp_path):
    model = nowait.models.build(HARD, "manne", "completion")
    model.rush = pyo.Constraint(expr=model.completion["4"] <= model.completion["2"])
    made = pyo.SolverFactory(f"{need('gurobi')}_direct")
    result = nowait.solve_model(model, solver=made, gap=0.7, log=tmp_path / "log", threads=1)
    assert result.status == "feasible"
    assert 0 < result.gap <= 0.7
    assert result.sequence.index("4") < result.sequence.index("2")
    assert "Gurobi Optimizer" in (tmp_path / "log").read_text()
