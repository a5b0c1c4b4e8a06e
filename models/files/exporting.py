"""`export`: a model as a file that every solver reads alike, its warm start, or its mathematics."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.opt import guess_format

from nowait.data.stored.files import atomic_write
from nowait.models.building import origin_of
from nowait.models.files.labels import CONSTANT, Labeler
from nowait.models.files.standalone import only_objective, standalone
from nowait.models.files.start_formats import DEFAULT_SOLVERS, Format, start_format
from nowait.models.mathematics.documents import document
from nowait.models.solutions.plans import Plan
from nowait.models.solutions.starts import Start, keeping_values, load_start, start_plan
from nowait.problem.errors import InputError

START_ENDINGS = tuple(DEFAULT_SOLVERS)
ENDINGS = (".lp", ".mps", *START_ENDINGS, ".tex", ".md")
_INTEGER_BOUNDS = (
    (rb"^ LI (\S+ \S+) -10E20\s+UI \1 10E20", rb" FR \1"),
    (rb"^ LI (\S+ \S+) -10E20", rb" MI \1"),
    (rb"^ LI ", b" LO "),
    (rb"^ UI ", b" UP "),
)


def export(
    model: pyo.Block,
    path: str | os.PathLike[str],
    *,
    start: Start = None,
    solver: str | None = None,
) -> None:
    """Write a model with your changes and the constraints that they need, or a warm start for it.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        A model from `build`. It is left as it is.
    path : str or path
        The ending says what is written: the model for a solver (".lp", ".mps"), a warm start for
        that file (".sol", ".mst"), or the formulation as mathematics (".tex", ".md").
    start : sequence of job names, or Result, optional
        The schedule for a warm start. If it breaks a constraint, a warning names that.
    solver : str, optional
        The solver that is to read the warm start: "highs", "scip", "cbc", "gurobi" or "cplex".
        By default ".sol" is for HiGHS and SCIP, and ".mst" for Gurobi.
    """
    problem, ending = origin_of(model).problem, Path(path).suffix.lower()
    with _blaming(path):
        if ending not in ENDINGS:
            raise InputError(
                "a model file ends in .lp or .mps, a warm start in .sol or .mst, "
                "and the mathematics in .tex or .md"
            )
        only_objective(model)
        if ending in START_ENDINGS:
            if start is None:
                raise InputError("a warm start needs a start: give an order of the jobs")
            plan, lines = start_plan(problem, start), start_format(ending, solver)
        elif start is not None or solver is not None:
            raise InputError("a warm start has a file of its own, which ends in .sol or .mst")
    with atomic_write(path) as temporary, _blaming(path):
        if ending in START_ENDINGS:
            _write_start(model, temporary, plan, lines)
        elif ending in (".tex", ".md"):
            temporary.write_text(document(model, ending), encoding="utf-8")
        else:
            with standalone(model) as labeler:
                (_write_lp if ending == ".lp" else _write_mps)(model, temporary, labeler)


@contextmanager
def _blaming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except (InputError, ValueError, RuntimeError, PyomoException) as error:
        raise InputError(f"{path}: {error}") from None


def _write_lp(model: pyo.Block, path: Path, labeler: Labeler) -> dict[str, pyo.Var]:
    """Returns the file's columns by name."""
    _, number = model.write(str(path), guess_format(".lp"), io_options={"labeler": labeler})
    symbols = model.solutions.symbol_map[number].bySymbol
    model.solutions.delete_symbol_map(number)
    return {name: part for name, part in symbols.items() if part.ctype is pyo.Var}


def _write_mps(model: pyo.Block, path: Path, labeler: Labeler) -> None:
    # GLPK rejects the OBJSENSE section, and without markers PuLP loses the binaries.
    options = {"labeler": labeler, "skip_objective_sense": True}
    with _minimising(only_objective(model)):
        _, number = model.write(
            str(path), guess_format(".mps"), io_options=options, int_marker=True
        )
    model.solutions.delete_symbol_map(number)
    _use_plain_bounds(path)


@contextmanager
def _minimising(goal: pyo.Objective) -> Iterator[None]:
    if goal.is_minimizing():
        yield
        return
    warnings.warn(
        "Not every solver reads an MPS file that maximises, so it minimises the negated objective.",
        stacklevel=5,
    )
    expression = goal.expr
    goal.expr, goal.sense = -expression, pyo.minimize
    try:
        yield
    finally:
        goal.expr, goal.sense = expression, pyo.maximize


def _write_start(model: pyo.Block, path: Path, plan: Plan, lines: Format) -> None:
    with keeping_values(model), standalone(model) as labeler, TemporaryDirectory() as folder:
        # Solvers reject a name that the model's file lacks, and only the writer knows which it has.
        columns = _write_lp(model, Path(folder, "model.lp"), labeler)
        load_start(model, plan)
        values = {name: part.value for name, part in columns.items() if part.value is not None}
        if CONSTANT in columns:
            values[CONSTANT] = 1
        objective = pyo.value(only_objective(model), exception=False) or 0
    path.write_text("".join(f"{line}\n" for line in lines(values, objective)), encoding="ascii")


def _use_plain_bounds(path: Path) -> None:
    """PuLP cannot read the bounds that Pyomo writes for integers; the markers say the same."""
    body, heading, bounds = path.read_bytes().rpartition(b"\nBOUNDS")
    for pattern, simpler in _INTEGER_BOUNDS:
        bounds = re.sub(pattern, simpler, bounds, flags=re.MULTILINE)
    path.write_bytes(body + heading + bounds)
