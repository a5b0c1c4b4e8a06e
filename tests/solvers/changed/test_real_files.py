"""Solutions that the solvers write, in their rarer forms, and the starts that they read."""

import gzip
import re
import subprocess

import highspy
import pyomo.environ as pyo
import pytest

import nowait
from nowait.cli import main
from nowait.models.catalog import FORMULATIONS
from nowait.solvers.milp.backends import find_cbc, find_glpk
from support import brute_force

SHOP = nowait.Instance(
    [[3, 1.5], [1, 4], [2, 2], [0.5, 1]], jobs=["a b", "a_b", "0", "é"], due=[5, 6, 17, 8]
)
BEST = brute_force(SHOP, "completion")


def export(path, name="yll", objective="completion", shop=SHOP, **options):
    model = nowait.models.build(shop, name, objective, **options)
    nowait.models.export(model, path)
    return model


def loaded_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(path))
    return highs


def cbc(*arguments):
    return subprocess.run([find_cbc(), *arguments], capture_output=True, text=True, check=True)


def loaded_gurobi(path):
    gurobipy = pytest.importorskip("gurobipy")
    return gurobipy.read(str(path), gurobipy.Env(params={"OutputFlag": 0}))


def loaded_cplex(path):
    solver = pytest.importorskip("cplex").Cplex()
    for silence in (solver.set_results_stream, solver.set_log_stream, solver.set_warning_stream):
        silence(None)
    solver.read(str(path))
    return solver


def value_in(path, shop=SHOP):
    result = nowait.evaluate_solution(shop, path, "completion")
    assert result.status == "feasible"
    return result.objective


@pytest.mark.parametrize("name", FORMULATIONS)
def test_files_with_only_the_integer_columns(name, tmp_path):
    export(tmp_path / "model.lp", name)
    cbc(tmp_path / "model.lp", "-solve", "-printingOptions", "integer", "-solution", tmp_path / "a")
    assert "completion(" not in (tmp_path / "a").read_text()
    assert value_in(tmp_path / "a") == BEST
    with pytest.raises(nowait.InputError, match="solution of another shop"):
        value_in(tmp_path / "a", SHOP.replace(times=SHOP.times * 2))


def test_an_order_whose_binaries_are_all_zero(tmp_path):
    shop = nowait.Instance([[9], [4], [1]])
    export(tmp_path / "model.lp", "manne", shop=shop)
    cbc(tmp_path / "model.lp", "-solve", "-printingOptions", "integer", "-solution", tmp_path / "a")
    assert nowait.evaluate_solution(shop, tmp_path / "a").sequence == ["3", "2", "1"]


def test_integer_columns_of_an_export_whose_fingerprint_was_continuous(tmp_path):
    export(tmp_path / "model.lp")
    text = re.sub(r"(?m)^  nowait_\w+\n", "", (tmp_path / "model.lp").read_text())
    (tmp_path / "model.lp").write_text(text)
    cbc(tmp_path / "model.lp", "-solve", "-printingOptions", "integer", "-solution", tmp_path / "a")
    result = nowait.evaluate_solution(SHOP, tmp_path / "a", "completion")
    assert result.objective == BEST
    assert "only the order" in result.notes[0]


def test_gurobis_files(tmp_path):
    export(tmp_path / "model.mps", "manne")
    gurobi = loaded_gurobi(tmp_path / "model.mps")
    gurobi.optimize()
    for name in ("a.sol", "a.mst", "a.json", "a.sol.gz"):
        gurobi.write(str(tmp_path / name))
        assert value_in(tmp_path / name) == BEST


def test_cplexs_files_and_pool(tmp_path):
    export(tmp_path / "model.lp")
    cplex, file = loaded_cplex(tmp_path / "model.lp"), tmp_path / "a.sol"
    cplex.populate_solution_pool()
    pool = cplex.solution.pool
    assert pool.get_num() > 1
    for member in range(pool.get_num()):
        pool.write(str(file), member)
        assert value_in(file) <= pool.get_objective_value(member) + 1e-6
    cplex.parameters.output.writelevel.set(2)
    for write in (pool.write, cplex.solution.write, cplex.MIP_starts.write):
        write(str(file))
        assert value_in(file) == BEST


def test_packed_files_that_cannot_be_read(tmp_path):
    for data, message in (
        (gzip.compress(b"x 1\n" * 99)[:20], "cannot unpack"),
        (b"7z\xbc\xaf\x27\x1c\x00\x04", "no text file"),
    ):
        (tmp_path / "a.gz").write_bytes(data)
        with pytest.raises(nowait.InputError, match=message):
            value_in(tmp_path / "a.gz")


def six_digit_files(model_file):
    highs = loaded_highs(model_file)
    highs.run()
    highs.writeSolution(str(pretty := model_file.with_suffix(".pretty")), 1)
    yield pretty
    if find_glpk():
        command = [find_glpk(), "--lp", model_file, "--output", model_file.with_suffix(".out")]
        subprocess.run(command, capture_output=True, check=True)
        yield model_file.with_suffix(".out")


LATE = nowait.Instance([[3, 2], [1, 4], [2, 2]], release=1234561, due=[1234577, 1234583, 1234591])


def test_six_digits_are_retimed_from_the_order(tmp_path):
    export(tmp_path / "model.lp", "manne", "earliness+tardiness", LATE, idle=True)
    for file in six_digit_files(tmp_path / "model.lp"):
        result = nowait.evaluate_solution(LATE, file, "earliness+tardiness")
        assert (result.status, result.objective) == ("feasible", 0)
        assert "only 6 digits" in result.notes[0]


def test_six_digits_of_a_flexible_plan_are_refused(tmp_path):
    shop = LATE.replace(stations=[1, 2])
    export(tmp_path / "model.lp", "manne", shop=shop)
    for file in six_digit_files(tmp_path / "model.lp"):
        with pytest.raises(nowait.InputError, match=r"only 6 digits.*--write"):
            value_in(file, shop)


@pytest.mark.parametrize("changes", [{}, {"max_wait": ["unlimited", 0]}])
def test_a_plan_past_the_usual_horizon_comes_back(changes, tmp_path):
    shop = SHOP.replace(**changes)
    model = nowait.models.build(shop, "manne", "completion", idle=True, horizon=900)
    model.held = pyo.Constraint(expr=model.completion["0"] >= 800)
    nowait.models.export(model, tmp_path / "model.lp")
    for style in ("normal", "integer"):
        cbc(tmp_path / "model.lp", "-solve", "-printingOptions", style, "-solution", tmp_path / "a")
        assert nowait.evaluate_solution(shop, tmp_path / "a").schedule.completion["0"] == 800


def first_value(solver, model_file, start_file):
    """The objective of the solver's first solution, which is the start if it takes that."""
    if solver == "highs":
        highs, found = loaded_highs(model_file), []
        highs.readSolution(str(start_file), 0)
        highs.cbMipImprovingSolution += lambda e: found.append(e.data_out.objective_function_value)
        highs.run()
        return found[0]
    if solver == "scip":
        scip = pytest.importorskip("pyscipopt").Model()
        scip.hideOutput()
        scip.readProblem(str(model_file))
        start = scip.readSolFile(str(start_file))
        assert scip.checkSol(start, original=True)
        return scip.getSolObjVal(start)
    if solver == "cbc":
        log = cbc(model_file, "-mipstart", start_file, "-preprocess", "off", "-solve").stdout
        return float(re.search(r"MIPStart provided solution with cost (\S+)", log)[1])
    if solver == "gurobi":
        gurobi = loaded_gurobi(model_file)
        gurobi.read(str(start_file))
        gurobi.Params.SolutionLimit = 1
        gurobi.optimize()
        return gurobi.ObjVal
    cplex = loaded_cplex(model_file)
    cplex.MIP_starts.read(str(start_file))
    cplex.parameters.mip.limits.solutions.set(1)
    cplex.solve()
    return cplex.solution.get_objective_value()


@pytest.mark.parametrize("reader", ["highs", "scip", "cbc", "gurobi", "cplex"])
@pytest.mark.parametrize("model_file", ["layered.lp", "manne.mps", "yll.lp"])
def test_each_solver_takes_its_start(reader, model_file, tmp_path):
    order, goal = ["0", "a b", "a_b", "é"], "flowtime+tardiness"
    shop = SHOP.replace(release=[0, 1, 0, 2])  # which gives the objective a constant
    model = nowait.models.build(shop, model_file.partition(".")[0], goal)
    model.slack = pyo.Var()
    model.measured = pyo.Constraint(expr=model.slack == 20 - model.completion["é"])
    start = tmp_path / ("start.mst" if reader in ("gurobi", "cplex") else "start.sol")
    nowait.models.export(model, tmp_path / model_file)
    nowait.models.export(model, start, start=order, solver=reader)
    assert model.completion["0"].value is None
    value = nowait.evaluate(shop, order, goal).objective
    assert first_value(reader, tmp_path / model_file, start) == pytest.approx(value)


def test_the_command_writes_a_start_beside_its_model(tmp_path, capsys):
    command = ["export", "data/examples/bakery.csv", "--out", str(tmp_path / "model.lp")]
    start = ["--out", str(tmp_path / "start.mst")]
    assert main([*command, *start, "--start", "edd"]) == 0
    shop = nowait.read("data/examples/bakery.csv")
    back = nowait.evaluate_solution(shop, tmp_path / "start.mst")
    assert back.sequence == nowait.solve(shop, method="edd").sequence
    for wrong in (start, ["--start", "edd"], [*start, "--start", "edd", "--solver", "glpk"]):
        assert main([*command, *wrong]) == 2
        assert "warm start" in capsys.readouterr().err


def test_an_mps_file_minimises_the_negated_objective(tmp_path):
    model = nowait.models.build(SHOP, "yll", "completion")
    model.objective.sense = pyo.maximize
    with pytest.warns(UserWarning, match="negated"):
        nowait.models.export(model, tmp_path / "model.mps")
    highs = loaded_highs(tmp_path / "model.mps")
    highs.run()
    assert -highs.getObjectiveValue() == pytest.approx(nowait.solve_model(model).objective)
