import csv
from dataclasses import fields
from pathlib import Path

import pytest

import nowait
from nowait.data.tables.options import ReadOptions, flag
from nowait.problem.goals.terms import TERMS
from nowait.solvers.methods import registry
from nowait.solvers.methods.method import Method
from support import brute_force, random_shop

BEST_TARDINESS = 87  # of bakery.csv


def rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines()))


def test_solve_prints_the_answer_and_how_the_file_was_read(cli):
    run = cli("solve bakery.csv --objective tardiness --quiet")
    assert run.code == 0
    assert run.out.startswith(f"status     optimal\nobjective  {BEST_TARDINESS} (tardiness)\n")
    assert run.out.count("late by") == 3
    (explanation,) = run.err.splitlines()
    assert "8 jobs" in explanation


def test_json_has_the_promised_fields(cli):
    answer = cli("solve steel.csv --json").json
    promised = "format_version status objective bound gap sequence seconds method jobs machines"
    assert answer.keys() >= {*promised.split(), "terms", "operations", "stats", "conflict"}
    assert (answer["status"], answer["jobs"], answer["conflict"]) == ("optimal", 10, None)


def test_infeasible_exits_3_with_the_reason(cli):
    run = cli("solve bakery.csv --hard-due-dates")
    assert run.code == 3
    assert all(part in run.out for part in ("cannot", "conflict", "closest", "MISSED by"))
    run = cli(f"solve bakery.csv --cap tardiness={BEST_TARDINESS - 1} --json")
    assert (run.code, run.json["diagnosis"]["least_caps"]) == (3, {"tardiness": BEST_TARDINESS})


def test_a_heuristic_that_fails_exits_4(cli):
    run = cli("solve bakery.csv --hard-due-dates --method ils --option iterations=5 --json")
    assert (run.code, run.json["status"], run.json["sequence"]) == (4, "unknown", None)


def test_solve_writes_every_file(cli):
    run = cli("solve bakery.csv --out plan.csv --out plan.json --out gantt.svg --json")
    assert len(rows("plan.csv")) == 8 * 5
    assert nowait.load_result("plan.json").sequence == run.json["sequence"]
    assert "<svg" in Path("gantt.svg").read_text()


def test_a_printed_order_can_be_pasted_back(cli):
    Path("odd.csv").write_text('job,M1,M2\n"a,b",1,5\n"say ""c""",2,1\nd e,3,3\n')
    out = cli("solve odd.csv").out
    order = out.split("sequence   ")[1].splitlines()[0]
    best = cli(f"solve odd.csv --method enum-sb --start '{order}' --json").json
    assert best["stats"]["start_objective"] == best["objective"]
    assert cli(f"evaluate odd.csv --sequence '{order}' --json").json["objective"] == 10
    Path("order.txt").write_text('d e\r\n\r\na,b\r\nsay "c"\r\n', encoding="utf-8-sig")
    scored = cli("evaluate odd.csv --sequence-file order.txt --json").json
    assert scored["sequence"] == ["d e", "a,b", 'say "c"']


def test_evaluate_marks_dates_and_shows_the_saving(cli):
    own = cli("evaluate bakery.csv --objective tardiness --best --json").json
    assert own["best"]["objective"] == BEST_TARDINESS
    assert own["saving"] == own["objective"] - BEST_TARDINESS > 0
    run = cli("evaluate bakery.csv --objective tardiness --best")
    assert (run.code, run.out.count("late by")) == (0, own["terms"]["tardy-jobs"])
    assert f"it saves {own['saving']} " in run.out
    best = ",".join(own["best"]["sequence"])
    run = cli(f"evaluate bakery.csv --objective tardiness --best --sequence '{best}'")
    assert "Your order is optimal." in run.out


def test_evaluate_exits_4_for_an_order_that_is_not_valid(cli):
    run = cli("evaluate steel.csv")
    assert run.code == 4
    assert "H106 misses its deadline" in run.out
    assert "MISSED by" in run.out


def test_compare_shows_answers_and_models(cli):
    shop = random_shop(14, 5, 3)
    Path("small.csv").write_text(
        "job,M1,M2,M3\n" + "".join(f"J{j},{a},{b},{c}\n" for j, (a, b, c) in enumerate(shop.times))
    )
    run = cli("compare small.csv --methods yll,enum-yll --out table.csv --out table.md")
    assert run.code == 0
    assert all(word in run.out for word in ("nodes", "binaries", "relaxation"))
    assert [int(row["objective"]) for row in rows("table.csv")] == [brute_force(shop)] * 2
    assert Path("table.md").read_text().count("\n") == 4


def test_compare_takes_all_instances_of_a_file(cli):
    Path("two.txt").write_text(
        "instance one\n+++\nfirst\n2 2\n0 1 1 2\n0 3 1 4\n+++\n"
        "instance two\n+++\nsecond\n3 2\n0 5 1 6\n0 7 1 8\n0 1 1 1\n"
    )
    run = cli("compare two.txt --methods enum-sb --json --quiet")
    assert [answer["jobs"] for answer in run.json] == [2, 3]
    assert len(run.err.splitlines()) == 2
    assert len(cli("compare two.txt --methods enum-sb --instance 2 --json").json) == 1


def test_compare_fails_loudly_on_a_false_proof(cli, monkeypatch):
    def hasty(search):
        search.offer(range(search.problem.n))
        search.prove()

    monkeypatch.setitem(registry._heuristics, "hasty", Method("hasty", "exact", hasty, ""))
    run = cli("compare bakery.csv --methods hasty,enum-yll --start none --out table.csv")
    assert run.code == 1
    assert "DISAGREE" in run.err
    assert run.out.count("optimal") == len(rows("table.csv")) == 2


def test_export_writes_the_problem_that_solve_solves(cli):
    import highspy

    problem = "steel.csv --cap completion=4200"
    assert cli(f"export {problem} --model yll --out model.lp --out model.mps").code == 0
    for path in ("model.lp", "model.mps"):
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(path)
        highs.run()
        expected = cli(f"solve {problem} --json").json["objective"]
        assert highs.getObjectiveValue() == pytest.approx(expected)


def test_pareto_prints_and_writes_the_front(cli):
    line = "pareto bakery.csv --objectives tardiness,completion"
    front = cli(f"{line} --json --out front.csv --out front.svg").json
    assert front["complete"]
    assert front["points"][0]["values"][0] == BEST_TARDINESS
    written = [[int(row["tardiness"]), int(row["completion"])] for row in rows("front.csv")]
    assert written == [point["values"] for point in front["points"]]
    assert "<svg" in Path("front.svg").read_text()
    assert cli(line).out.count(" yes ") == len(written)
    assert cli(f"{line} --hard-due-dates").code == 3
    assert cli(f"{line} --time-limit 0").code == 4


def test_generate_prints_or_writes_the_same_shop(cli):
    line = "generate jit --jobs 6 --machines 3 --seed 4 --option spread=0.2"
    Path("printed.csv").write_text(cli(line).out)
    assert cli(f"{line} --out written.json").out == ""
    shop = nowait.generate("jit", 6, 3, seed=4, spread=0.2)
    for path in ("printed.csv", "written.json"):
        assert nowait.read(path).replace(name=shop.name) == shop
    assert "tightness=2" in cli("generate").out


def test_methods_reads_the_table(cli):
    assert [row["name"] for row in cli("methods --json").json] == list(nowait.methods())
    assert all(f"\n{name}" in cli("methods").out for name in nowait.methods())
    assert "dominance=true" in cli("methods bnb-sv").out


def test_a_study_runs_and_is_reported(cli):
    Path("tiny.toml").write_text(
        'methods = ["edd", "enum-yll"]\ngenerate = { design = "jit", sizes = "5x2", count = 2 }\n'
    )
    run = cli("study tiny.toml --folder runs --workers 1")
    assert (run.code, run.out.splitlines()[0]) == (0, "The runs are stored in runs: 4 done")
    assert "enum-yll" in Path(cli("report runs").out.splitlines()[0]).read_text()
    assert "komaki" in cli("study").out


def test_version(cli):
    assert cli("--version") == (0, f"nowait {nowait.__version__}\n", "")


@pytest.mark.parametrize("command", ["solve", "evaluate", "compare", "export", "pareto"])
def test_every_command_has_the_problem_and_reading_options(cli, command):
    text = cli(f"{command} --help").out
    shared = ["--cap", "--hard-due-dates", "--idle", "--keep", "--now"]
    shared += [flag(field.name) for field in fields(ReadOptions)]
    assert [name for name in shared if name not in text] == []
    assert command == "pareto" or all(term in text for term in TERMS)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve", "Missing argument"),
        ("slove x", "Did you mean 'solve'"),
        ("solve bakery.csv --tim-limit 1", "--time-limit"),
        ("solve missing.csv", "missing.csv"),
        ("solve bakery.csv --time-limit soon", "valid number"),
        ("solve bakery.csv --time-limit nan", "time limit"),
        ("solve bakery.csv --threads 0", "threads"),
        ("solve bakery.csv --memory-limit 0", "memory limit"),
        ("solve bakery.csv --objective tardines", "Did you mean 'tardiness'"),
        ("solve bakery.csv --cap makespan", "completion=5200"),
        ("solve bakery.csv --cap makespan=1 --cap makespan=2", "twice"),
        ("solve bakery.csv --method ils --option iteration=1", "Did you mean 'iterations'"),
        ("solve bakery.csv --start Baguette,Cake", "unknown job 'Cake'"),
        ("solve bakery.csv --unit weeks", "--unit"),
        ("solve ta001 --objective tardiness", "needs due dates"),
        ("evaluate bakery.csv --sequence ''", "leaves out"),
        ("evaluate bakery.csv --sequence-file missing.txt", "missing.txt"),
        ("evaluate bakery.csv --sequence a --sequence-file b", "not both"),
        ("compare bakery.csv --methods yll --solvers nosuch", "nosuch"),
        ("export bakery.csv", "--out"),
        ("export bakery.csv --model dp --out model.lp", "dp"),
        ("pareto bakery.csv --objectives tardiness", "two different terms"),
        ("generate uniform --jobs 1000000000", "above the limit"),
        ("generate jit --option seed=1", "unknown parameter"),
        ("methods best", "unknown method"),
        ("study missing.toml", "missing.toml"),
        ("report missing", "missing"),
    ],
)
def test_bad_input_gives_one_message(cli, line, cause):
    run = cli(line)
    assert (run.code, run.out, run.err.count("error: ")) == (2, "", 1)
    assert cause in run.err.splitlines()[-1]


@pytest.mark.parametrize(
    "command", ["solve", "evaluate", "compare", "export", "pareto --objectives makespan,tardiness"]
)
@pytest.mark.parametrize("path", ["bakery.csv", "missing/plan.csv", "plan.doc"])
def test_a_bad_output_path_is_refused_first(cli, command, path):
    before = Path("bakery.csv").read_bytes()
    run = cli(f"{command} bakery.csv --out {path}")
    assert (run.code, run.out) == (2, "")
    assert run.err.startswith("error: ")
    assert Path("bakery.csv").read_bytes() == before


def test_long_output_is_abridged_unless_asked_for(cli):
    cli("generate jit --jobs 300 --machines 2 --out long.csv")
    short = cli("evaluate long.csv --hard-due-dates").out
    assert len(short.splitlines()) < 50
    assert "--full" in short
    assert len(cli("evaluate long.csv --full").out.splitlines()) > 300
