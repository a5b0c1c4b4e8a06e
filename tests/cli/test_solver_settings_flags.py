def test_the_log_stays_out_of_the_json(cli):
    run = cli("solve bakery.csv --method yll --solver-option presolve=off --log - --json")
    assert run.json["stats"]["solver_options"] == {"presolve": "off"}
    assert "Solving report" in run.err  # HiGHS prints its banner only once in a process


def test_the_log_replaces_no_input_and_no_output(cli, folder):
    before = (folder / "bakery.csv").read_bytes()
    assert cli("solve bakery.csv --method yll --log bakery.csv").code == 2
    assert (folder / "bakery.csv").read_bytes() == before
    assert "both --log and --out" in cli("solve bakery.csv --log a.csv --out a.csv").err


def test_a_gap_ends_the_solve_as_feasible(cli):
    run = cli("solve ta081 --objective flowtime --gap 0.5 --time-limit inf --json")
    assert (run.code, run.json["status"]) == (0, "feasible")
    assert run.json["gap"] <= 0.5


def test_compare_gives_an_option_to_one_solver(cli):
    run = cli("compare bakery.csv --methods yll --solvers highs,cbc --solver-option cbc:strong=0")
    assert run.code == 0
    assert "cbc strong=0" in run.out
    assert "root bound" in run.out
