"""A user's program, written against version 0.2.0. It must run unchanged on every later release."""

import json
import subprocess
import sys
from datetime import datetime
from itertools import combinations
from pathlib import Path

import highspy
import pyomo.environ as pyo

import nowait
import nowait.data.doubts
import nowait.data.reading
import nowait.models
from nowait.data.instance_files import write_instance


def command(line, code=0):
    done = subprocess.run([sys.executable, "-m", "nowait", *line.split()], capture_output=True)
    assert done.returncode == code, done.stderr
    return json.loads(done.stdout) if "--json" in line else done.stdout.decode()


# A plant's rules.
shop = nowait.Instance(
    [[60, 120], [90, 60], [30, 180], [45, 90]],
    jobs=["A", "B", "C", "D"],
    machines=["Melt", "Cast"],
    due=[300, 420, 600, 900],
    origin=datetime(2026, 3, 2, 6),
    unit="minutes",
)
ordered = shop.replace(after={"A": "B; C"}, follows={"D": "A"}, fixed_start={"B": 30})
assert nowait.solve(ordered).sequence == ["B", "C", "A", "D"]

alloys = shop.replace(
    setup_groups=[0, 1, 0, 2],
    setups=[[0, 20, 20], [45, 0, 20], ["forbidden", 30, 0]],
    first_setups=[5, 5, 5],
    setup_costs=[[0, 100, 150], [400, 0, 80], [0, 250, 0]],
    first_setup_costs=[10, 0, 0],
)
cheap = nowait.solve(alloys, "tardiness+0.5*setup-cost", memory_limit=1, seed=1)
assert (cheap.status, cheap.terms["setup-cost"], cheap.terms["setup-time"]) == ("optimal", 190, 90)

staffed = shop.replace(
    shifts=[(None, "Mon-Fri", "06:00", "14:00")],
    breaks=[("Cast", datetime(2026, 3, 2, 12), datetime(2026, 3, 2, 13))],
)
assert len(staffed.breaks) > 1
assert {"start_time", "end_time"} <= set(nowait.solve(staffed, "tardiness").to_frame().columns)

punctual = nowait.solve(shop, "earliness+tardiness", idle=True)
assert (punctual.idle, punctual.objective, punctual.schedule.completion["D"]) == (True, 0, 900)
assert not any([punctual.schedule.late, punctual.schedule.missed, punctual.schedule.violations()])

stuck = nowait.solve(shop.replace(after={"C": "A"}, deadline={"C": 240}), explain=True)
assert (stuck.status, stuck.diagnosis.minimal) == ("infeasible", True)
assert "C after A" in stuck.diagnosis.rules
assert "C" in stuck.conflict
assert nowait.solve(shop, caps={"makespan": 100}).diagnosis.least_caps == {"makespan": 480}

# Replanning.
plan = nowait.evaluate(shop, ["A", "B", "C", "D"], "tardiness")
nowait.write(plan, "plan.json", inputs=[])
orders = nowait.Instance(
    [[45, 90], [20, 40]], jobs=["D", "rush"], machines=shop.machines, due=[900, 450]
)
new_plan = nowait.solve(orders, "tardiness", keep="plan.json", now="10:00")
assert list(new_plan.shop.kept) == ["A", "B", "C"]
assert {"job": "rush", "old_start": None, "new_start": 400} in new_plan.moved
assert nowait.replanned(orders, plan, "10:00") == new_plan.shop

# A flexible shop.
line = nowait.Instance(
    [[10, 60, 40], [15, None, 45], [10, 45, 30]],
    machines=["Mix", "Proof", "Bake"],
    stations={"Proof": "unlimited", "Bake": 2},
    max_wait={"Mix": 10},
    empty_times="skip",
)
baked = nowait.solve(line)
assert (line.flexible, shop.flexible, baked.status, baked.objective) == (
    True,
    False,
    "optimal",
    110,
)
assert "station" in baked.to_frame().columns
assert nowait.plot_gantt(baked, view="machines").has_data()

# A changed model, on both routes.
model = nowait.models.build(shop, "yll", "flowtime+tardiness", strengthen=True)
end = model.completion
model.rush = pyo.Constraint(expr=end["D"] <= end["C"])
model.follows[nowait.models.DUMMY, "A"].fix(1)
model.objective.set_value(model.term["tardiness"] + 2 * end["B"] - end["D"])
by_engine = nowait.solve_model(model, solver="auto")
assert (by_engine.status, by_engine.stats["route"]) == ("optimal", "engine")
assert by_engine.own_objective == by_engine.objective == pyo.value(model.objective)
by_milp = nowait.solve_model(model, relaxation=True)
assert by_milp.stats["relaxation"] <= by_milp.objective == by_engine.objective

model.early = pyo.Constraint(expr=end["D"] <= 200)
assert "early" in nowait.solve_model(model, solver="auto").diagnosis.rows
model.early.deactivate()

nowait.models.export(model, "model.lp")
highs = highspy.Highs()
highs.setOptionValue("output_flag", False)
highs.readModel("model.lp")
highs.run()
highs.writeSolution("model.sol", 0)
back = nowait.evaluate_solution(shop, "model.sol", "tardiness", model_file="model.lp")
assert (back.status, back.sequence) == ("feasible", by_engine.sequence)
assert nowait.models.build(shop, "manne").before["A", "B"].is_binary()


# A formulation and a heuristic of the user's.
def pairwise(model, shop):
    assert set(shop.stops) == {*shop.jobs, nowait.models.DUMMY}
    assert (shop.time["A", "Melt"], shop.tail["A", "Melt"]) == (60, 180)
    assert (shop.setup("A", "B", "Cast"), list(shop.machines)) == (20, ["Melt", "Cast"])
    assert shop.least_gap["A", "B"] <= shop.gap["A", "B"] == 80
    assert shop.release["A"] <= shop.earliest["A"] <= shop.opening["A"] <= shop.latest["A"]
    assert (shop.due["A"], dict(shop.deadline)) == (300, {})
    assert not shop.may_pause
    assert not shop.has_releases
    model.before = pyo.Var(list(combinations(model.jobs, 2)), within=pyo.Binary)
    model.apart = pyo.ConstraintList()
    end = model.completion
    for (a, b), before in model.before.items():
        for i, j, off in ((a, b, 1 - before), (b, a, before)):
            gap = shop.least_gap[i, j]
            model.apart.add(end[j] >= end[i] + gap - shop.big_m(i, j, gap) * off)


def shortest_first(shop, objective, caps, seed, time_limit):
    return [shop.jobs[j] for j in shop.times.sum(axis=1).argsort()]


nowait.register_formulation("pairwise", pairwise, "a binary per pair", waits=True)
own = nowait.solve(alloys, "tardiness+0.5*setup-cost", method="pairwise")
assert (own.status, own.objective) == ("optimal", cheap.objective)
nowait.register_heuristic("spt", shortest_first, "shortest total time first")
started = nowait.solve(shop, "completion", method="yll", start="spt")
assert started.objective <= started.stats["start_objective"]

# An unclear file.
Path("orders.csv").write_text("Job,Saw,Oil,Lead time\nA,5,7,30\nB,4,1,20\nC,8,3,25\n")
try:
    nowait.read("orders.csv", answers="none")
except nowait.data.doubts.Doubts as error:
    unclear = error
assert isinstance(unclear, nowait.InputError)
assert (len(unclear.doubts), unclear.line.split()[0]) == (1, "--ignore-columns")
assert nowait.data.reading.read_all("orders.csv", ignore_columns="Lead time")[0].m == 2

# A study.
design = {"generate": {"jobs": 5, "machines": 2, "count": 2}, "methods": ["spt", "edd"]}
runs = nowait.study(design, folder="runs", only={"label": "spt"}, workers=1)
assert runs.objective.notna().sum() == 2
assert all(Path(file).exists() for file in nowait.report("runs"))

# The command line.
write_instance(orders, "orders.json")
Path("breaks.csv").write_text("machine,start,end\nSaw,10,12\n")
Path("stages.csv").write_text("machine,stations\nSaw,2\n")
printed = command(
    "solve orders.json --objective tardiness --keep plan.json --now 240 --idle allowed "
    "--cap makespan=2000 --threads 1 --seed 2 --memory-limit 1 --time-limit 30 "
    "--out new.xlsx --full --quiet --json"
)
assert (printed["format_version"], printed["idle"], printed["status"]) == (2, True, "optimal")
assert printed["moved"][0].keys() == {"job", "old_start", "new_start"}

command("inspect orders.csv --machine-columns Saw,Oil --save-answers")
printed = command("evaluate orders.csv --breaks breaks.csv --stages stages.csv --best --json")
assert printed["saving"] == printed["objective"] - printed["best"]["objective"]
assert {"job", "machine", "start", "end", "setup", "station"} <= printed["operations"][0].keys()

printed = command("solve orders.json --hard-due-dates --now 500 --json", code=3)
fields = {"message", "minimal", "least_late", "least_caps", "rules", "rows"}
assert fields <= printed["diagnosis"].keys()

printed = command("pareto orders.csv --objectives makespan,completion --json")
assert (printed["objectives"], printed["complete"]) == (["makespan", "completion"], True)
assert {"values", "sequence", "proven"} <= printed["points"][0].keys()

command("export orders.csv --model manne --option strengthen=true --out strong.mps")
write_instance(shop, "shop.json")
assert command("evaluate shop.json --solution model.sol --json")["sequence"] == back.sequence
print("ran to the end")
