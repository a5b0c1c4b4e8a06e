import re
import shutil
import subprocess

import pyomo.environ as pyo
import pytest

import nowait
from nowait.models.catalog import FORMULATIONS

JOBS = ["a", r"\input{x} $1_% & #^~", "Crème 炉", "]<b>*x*</b>\n# y", "e", "f"]
SHOP = nowait.Instance(
    [[3, 1, 2], [1, 4, 1], [2, 2, 5], [1, 1, 3], [4, 2, 1], [2, 3, 3]],
    jobs=JOBS,
    due=[5, 16, 7, 18, 12, 9],
    name="50% off}",
)


def written(model, path):
    nowait.models.export(model, path)
    return path.read_text(encoding="utf-8")


def changed(name="yll", shop=SHOP):
    model = nowait.models.build(shop, name, "tardiness+makespan")
    end = model.completion
    model.add_component("my $var", overtime := pyo.Var(model.jobs, within=pyo.Binary))
    model.shift = pyo.Constraint(model.jobs, rule=lambda _, j: end[j] <= 20 + 9 * overtime[j])
    model.add_component("rush]%", pyo.Constraint(expr=end[JOBS[2]] >= end[JOBS[1]] + 3))
    end[JOBS[3]].fix(9)
    return model


def test_the_lines_are_those_of_the_paper(tmp_path):
    text = written(nowait.models.build(SHOP, "yll", "tardiness"), tmp_path / "model.tex")
    for formula in (
        r"\min \quad \sum_{j} T_{j}",
        r"\sum_{i} x_{i,j} = 1 \qquad j \in J_0",
        r"C_{i} + \delta_{i,j} \le C_{j} + M_{i,j} (1 - x_{i,j}) "
        r"\qquad i \in J,\ j \in J,\ i \ne j",
        r"C_{j} \le T_{j} + d_{j} \qquad j \in J",
    ):
        assert rf"$\displaystyle {formula}$" in text


@pytest.mark.parametrize("name", FORMULATIONS)
def test_each_family_has_a_line_or_a_few(name, tmp_path):
    model = changed(name)
    names = re.findall(r"\n(.*):\n\n\$\$", written(model, tmp_path / "model.md"))
    names = [re.sub(r"\\(.)", r"\1", escaped) for escaped in names]
    for family in model.component_objects(pyo.Constraint):
        assert min(1, len(family)) <= names.count(family.name) <= 3, family.name


def test_a_users_constraints_and_names(tmp_path):
    text = written(changed(), tmp_path / "model.md")
    assert r"C_{J_{3}} \ge C_{J_{2}} + 3" in text
    assert r"C_{J_{4}} = 9" in text
    assert r"C_{j} \le 9 \operatorname{my\thinspace var}_{j} + 20 \qquad j \in J" in text
    assert r"- $J_{4}$: the job \]\<b\>\*x\*\</b\> \# y" in text


def test_a_list_of_constraints_gets_indices(tmp_path, monkeypatch):
    def pairwise(model, shop):
        pairs = [(i, j) for i in shop.jobs for j in shop.jobs if i != j]
        model.before = pyo.Var(pairs, within=pyo.Binary)
        model.apart, end = pyo.ConstraintList(), model.completion
        for i, j in pairs:
            least = shop.separation[i, j]
            off = shop.big_m(i, j, least) * (1 - model.before[i, j])
            model.apart.add(end[j] >= end[i] + least - off)

    monkeypatch.setitem(FORMULATIONS, "pairwise", None)  # so that it goes again
    nowait.register_formulation("pairwise", pairwise)
    text = written(nowait.models.build(SHOP, "pairwise"), tmp_path / "model.tex")
    assert text.count("[apart]") == 1
    assert r"C_{j} + \delta_{j,i} \le C_{i} + M_{i,j} (1 - y_{j,i})" in text


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not installed")
@pytest.mark.parametrize(
    ("name", "rules"),
    [("layered", {"breaks": [(None, 7, 8, 30)]}), ("timed", {}), ("manne", {"stations": 2})],
)
def test_latex_compiles(name, rules, tmp_path):
    written(changed(name, SHOP.replace(**rules)), tmp_path / "model.tex")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "model.tex"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert ended.returncode == 0, ended.stdout.decode(errors="replace")[-800:]
