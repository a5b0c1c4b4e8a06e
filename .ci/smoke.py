"""Imports every module of the installed package, and uses each dependency once.

It compiles few kernels, so that it is quick enough to run on several sets of versions.
"""

import importlib
import json
import pkgutil
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
from distributed import Client
from python_calamine import CalamineWorkbook

import nowait
import nowait.models
from nowait.data.instance_files import write_instance

EXAMPLES = Path(__file__).parents[1] / "data" / "examples"
OPTIONAL = {"cplex", "didppy", "gurobipy", "ortools", "pyjobshop"}
STUDY = """
objectives = "tardiness"
methods = ["enum-yll", "edd"]
starts = "none"
generate = { design = "jit", jobs = [5, 6], machines = 3, count = 2 }

[[plot]]
x = "jobs"
measure = "objective"

[[test]]
measure = "objective"
"""


def command(*arguments):
    return subprocess.check_output([sys.executable, "-m", "nowait", *arguments], text=True)


def import_everything():
    for module in pkgutil.walk_packages(nowait.__path__, "nowait."):
        try:
            if module.name != "nowait.__main__":
                importlib.import_module(module.name)
        except ModuleNotFoundError as error:
            if error.name not in OPTIONAL:
                raise


def read_and_write(shop):
    for name in ("shop.csv", "shop.xlsx", "shop.json"):
        write_instance(shop, name)
        assert nowait.read(name).jobs == shop.jobs
    assert CalamineWorkbook.from_path("shop.xlsx").sheet_names
    assert nowait.read(EXAMPLES / "foundry.xlsx").origin is not None


def solve_in_every_way(shop):
    best = nowait.solve(shop, method="enum-yll", start="none")
    assert best.status == "optimal"
    runs = [("atsp", "highs"), ("yll", "highs"), ("manne", "cbc"), ("arcflow", "scip")]
    for method, solver in runs:
        result = nowait.solve(shop, method=method, solver=solver, start="none", threads=1)
        assert (result.status, result.objective) == ("optimal", best.objective), (method, solver)

    model = nowait.models.build(shop, "yll")
    first, last = best.sequence[0], best.sequence[-1]
    model.rush = pyo.Constraint(expr=model.completion[last] <= model.completion[first])
    changed = nowait.solve_model(model, start="none")
    assert changed.sequence.index(last) < changed.sequence.index(first)
    nowait.models.export(model, "model.mps")
    return best


def prove_a_flexible_shop(shop):
    """By CP-SAT, or on a Python without OR-Tools by HiGHS."""
    result = nowait.solve(shop.replace(stations=[1, 2, 1]), "flowtime")
    assert result.status == "optimal"


def report(result):
    for ending in ("csv", "xlsx", "html", "png", "convergence.svg", "json"):
        nowait.write(result, f"plan.{ending}")
    assert nowait.load_result("plan.json") == result


def use_the_command_line(best):
    assert "--time-limit" in command("solve", "--help")
    solve = ["solve", "shop.json", "--method", "enum-yll", "--start", "none", "--json"]
    printed = json.loads(command(*solve))
    assert printed["objective"] == best.objective
    assert "optimal" in command("compare", "shop.json", "--methods", "enum-sb", "--start", "none")


def study_on_a_cluster():
    Path("study.toml").write_text(STUDY)
    with Client(n_workers=1, host="127.0.0.1", dashboard_address=None) as client:
        nowait.study("study.toml", folder="runs", scheduler=client.scheduler.address)
    runs = [json.loads(line) for line in Path("runs/runs.jsonl").read_text().splitlines()]
    assert {run["status"] for run in runs} == {"optimal", "feasible"}
    assert nowait.report("runs")


if __name__ == "__main__":
    import_everything()
    shop = nowait.Instance([[4, 3, 2], [1, 5, 3], [3, 1, 4], [5, 2, 1], [2, 6, 2], [7, 1, 5]])
    read_and_write(shop)
    best = solve_in_every_way(shop)
    prove_a_flexible_shop(shop)
    report(best)
    use_the_command_line(best)
    study_on_a_cluster()
