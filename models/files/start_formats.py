"""A warm start in the format of each solver."""

from collections.abc import Callable, Iterator, Mapping

from nowait.problem.errors import InputError, unknown_name

Columns = Mapping[str, float]  # by label, which never needs quoting
Format = Callable[[Columns, float], Iterator[str]]  # also gets the objective's value


def _gurobi(columns: Columns, objective: float) -> Iterator[str]:
    yield "# MIP start"
    yield from (f"{name} {value}" for name, value in columns.items())


def _miplib(columns: Columns, objective: float) -> Iterator[str]:
    yield f"=obj= {objective}"
    yield from (f"{name} {value}" for name, value in columns.items())


def _cbc(columns: Columns, objective: float) -> Iterator[str]:
    yield f"Stopped on iterations - objective value {objective}"
    yield from (f"{k} {name} {value}" for k, (name, value) in enumerate(columns.items()))


def _cplex(columns: Columns, objective: float) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>'
    yield '<CPLEXSolution version="1.2">'
    yield ' <header solutionName="nowait"/>'
    yield " <variables>"
    yield from (f'  <variable name="{name}" value="{value}"/>' for name, value in columns.items())
    yield " </variables>"
    yield "</CPLEXSolution>"


_FORMATS = {"highs": _miplib, "scip": _miplib, "cbc": _cbc, "gurobi": _gurobi, "cplex": _cplex}
DEFAULT_SOLVERS = {".sol": "highs", ".mst": "gurobi"}  # by ending


def start_format(ending: str, solver: str | None) -> Format:
    name = DEFAULT_SOLVERS[ending] if solver is None else str(solver).lower()
    if name == "glpk":
        raise InputError("GLPK cannot take a warm start")
    if name not in _FORMATS:
        raise unknown_name("solver for a start file", solver, _FORMATS)
    return _FORMATS[name]
