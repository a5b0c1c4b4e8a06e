import json
import subprocess

import highspy
import pyomo.environ as pyo
import pytest

import nowait
from nowait.solvers.changed.solution import evaluate_solution
from nowait.solvers.milp.backends import find_cbc, find_glpk
from support import brute_force

SHOP = nowait.Instance(
    [[3, 1.5], [1, 4], [2, 2.25], [0.5, 1]],
    jobs=["a b", "a_b", "0", "Crème brûlée, the very large one"],
    due=[5, 6, 17, 8],
)


def by_highs(model_file, *styles):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(model_file))
    highs.run()
    files = [model_file.with_suffix(f".highs{style}") for style in styles or [0]]
    for file, style in zip(files, styles or [0], strict=True):
        highs.writeSolution(str(file), style)
    return files


def written_by(solver, model_file):
    """A file in each of the solver's formats."""
    files = [model_file.with_suffix(f".{solver}{number}") for number in range(3)]
    if solver == "highs":
        return by_highs(model_file, 0, 1, 2, 3, 4)
    if solver == "scip":
        scip = pytest.importorskip("pyscipopt").Model()
        scip.hideOutput()
        scip.readProblem(str(model_file))
        scip.optimize()
        scip.writeBestSol(str(files[0]))
        return files[:1]
    if solver == "cbc":
        command = [find_cbc(), model_file, "-solve", "-solution", files[0]]
        for style, file in zip(("all", "csv"), files[1:], strict=True):
            command += ["-printingOptions", style, "-solution", file]
    else:
        kind, files = "--lp" if model_file.suffix == ".lp" else "--freemps", files[:2]
        command = [find_glpk(), kind, model_file, "--output", files[0], "--write", files[1]]
    subprocess.run(command, capture_output=True, check=True)
    return files


def export(path, name="yll", objective="completion", shop=SHOP, **options):
    nowait.models.export(nowait.models.build(shop, name, objective, **options), path)
    return path


def test_every_format_of_the_open_solvers(solver, tmp_path):
    optimum = brute_force(SHOP, "completion")
    for name in ("manne.lp", "sb.mps", "layered.lp", "layered.mps"):
        model_file = export(tmp_path / name, name.partition(".")[0])
        for file in written_by(solver, model_file):
            result = evaluate_solution(SHOP, file, "completion")
            assert (result.status, result.objective) == ("feasible", optimum), file.name
            with pytest.raises(nowait.InputError, match="solution of another shop"):
                evaluate_solution(SHOP.replace(times=SHOP.times / 2), file)


def test_an_infeasible_model_has_no_solution_to_read(solver, tmp_path):
    model = nowait.models.build(SHOP, "yll")
    model.rush = pyo.Constraint(expr=model.completion["a b"] + model.completion["a_b"] <= 10)
    nowait.models.export(model, tmp_path / "model.lp")
    if solver == "scip":
        files = [tmp_path / "model.sol"]  # as its shell writes it
        files[0].write_text("solution status: infeasible\nno solution available\n")
    else:
        files = written_by(solver, tmp_path / "model.lp")
    for file in files:
        with pytest.raises(nowait.InputError, match=r"no solution|relaxation|cannot do"):
            evaluate_solution(SHOP, file)


def test_a_file_from_windows(tmp_path):
    [file] = by_highs(export(tmp_path / "model.lp"), 3)
    file.write_text(file.read_text(), encoding="utf-16", newline="\r\n")
    assert evaluate_solution(SHOP, file, "completion").objective == brute_force(SHOP, "completion")


def values_in(file):
    columns = file.read_text().partition("# Columns")[2].partition("# Rows")[0]
    return dict(line.split() for line in columns.splitlines()[1:])


def cplex(values, objective=1):
    variables = (
        f'  <variable name="{name}" index="{index}" value="{value}"/>\n'
        for index, (name, value) in enumerate(values.items())
    )
    return (
        f'<CPLEXSolution version="1.2">\n <header objectiveValue="{objective}"/>\n'
        f" <variables>\n{''.join(variables)} </variables>\n</CPLEXSolution>\n"
    )


def gurobi(values):
    return "# Objective value = 1\n" + "".join(f"{name} {x}\n" for name, x in values.items())


@pytest.fixture
def values(tmp_path):
    return values_in(by_highs(export(tmp_path / "model.lp"))[0])


def test_the_formats_of_gurobi_and_cplex(values, tmp_path):
    listed = [{"VarName": name, "X": x} for name, x in values.items() if float(x)]
    head = '<?xml version = "1.0" encoding="UTF-8" standalone="yes"?>\n'
    for text in (
        gurobi(values),
        gurobi(values).replace("\n", "\r\n"),
        json.dumps({"SolutionInfo": {"Status": 2}, "Vars": listed}),
        head + cplex(values),
        f"{head}<CPLEXSolutions>{cplex({'x': 1}, 2)}{cplex(values, 1)}</CPLEXSolutions>",
    ):
        (tmp_path / "model.sol").write_bytes(text.encode())
        result = evaluate_solution(SHOP, tmp_path / "model.sol", "completion")
        assert result.objective == brute_force(SHOP, "completion")


def test_a_file_that_does_not_spell_out_a_plan_is_refused(values, tmp_path):
    arc = next(name for name in values if name.startswith("follows(a_b,C"))
    whole = (tmp_path / "model.highs0").read_text()
    for text, message in (
        ("", "is empty"),
        ("job,M1,M2\na,1,2\n", "no solution file of HiGHS, CBC"),
        ("x 1\n", "no solution of a model that was exported"),
        ("<CPLEXSolution>", "XML is broken"),
        ('{"jobs": []}', "not Gurobi's"),
        (whole[: whole.index("follows")], "cut short"),
        (gurobi(values | {arc: "1e999"}), "no number"),
        (gurobi(values | {arc: 0.5}), "only the relaxation"),
        (gurobi(values | {arc: 1 - float(values[arc])}), "in one order"),
        (gurobi(values | {"completion(a_b)": 1}), "cut short or edited"),
    ):
        (tmp_path / "model.sol").write_text(text)
        with pytest.raises(nowait.InputError, match=rf"model\.sol: .*{message}"):
            evaluate_solution(SHOP, tmp_path / "model.sol")


def test_without_a_fingerprint_the_times_must_be_this_shops(values, tmp_path):
    bare = {name: x for name, x in values.items() if not name.startswith("nowait_")}
    (file := tmp_path / "model.sol").write_text(gurobi(bare))
    assert evaluate_solution(SHOP, file).terms["completion"] == brute_force(SHOP, "completion")
    with pytest.raises(nowait.InputError, match="of another shop"):
        evaluate_solution(SHOP.replace(times=SHOP.times / 2), file)


def test_a_solution_without_names_needs_its_model(tmp_path):
    model_file = export(tmp_path / "model.lp")
    (tmp_path / "elsewhere").mkdir()
    file = by_highs(model_file, 2)[0].rename(tmp_path / "elsewhere" / "answer")
    export(file.with_suffix(".lp"), shop=SHOP.replace(times=SHOP.times / 2))
    with pytest.raises(nowait.InputError, match="no names, and none of the LP and MPS files"):
        evaluate_solution(SHOP, file)
    assert evaluate_solution(SHOP, file, model_file=model_file).status == "feasible"


def test_idle_time_and_a_broken_cap_come_back(tmp_path):
    goal = "earliness+tardiness"
    [file] = by_highs(export(tmp_path / "model.lp", objective=goal, idle=True))
    result = evaluate_solution(SHOP, file, goal, caps={"makespan": 12})
    assert result.objective == brute_force(SHOP, goal, idle=True) < brute_force(SHOP, goal)
    assert (result.idle, result.status) == (True, "unknown")
    assert result.notes == ["makespan is 17, above its cap of 12"]


def test_a_flexible_plan_comes_back(tmp_path):
    shop = SHOP.replace(stations=[1, 2])
    [file] = by_highs(export(tmp_path / "model.mps", "manne", shop=shop))
    result = evaluate_solution(shop, file, "completion")
    assert (result.status, result.objective) == ("feasible", brute_force(shop, "completion"))


def test_a_fixed_variable_comes_back(tmp_path):
    model = nowait.models.build(SHOP, "manne", "completion")
    model.before["a b", "a_b"].fix(1)
    model.before["a b", "0"].fix(1)
    nowait.models.export(model, tmp_path / "model.lp")
    result = evaluate_solution(SHOP, by_highs(tmp_path / "model.lp", 4)[0], "completion")
    assert result.sequence == nowait.solve_model(model).sequence
