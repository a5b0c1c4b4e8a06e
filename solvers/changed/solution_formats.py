"""The values in the solution files of HiGHS, CBC, GLPK, SCIP, Gurobi and CPLEX.

A file is known by its content, as the solvers' endings are all alike. Most formats leave out zeros.
"""

import json
import math
import re
from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import NamedTuple
from xml.etree import ElementTree

from nowait.problem.errors import InputError

SOLVERS = "HiGHS, CBC, GLPK, SCIP, Gurobi or CPLEX"
_CBC_HEAD = re.compile(r"(.*) - objective value ")
_GLPK_HEAD = re.compile(r"(c )?Problem:")
# A long name has its numbers on the next line. A star marks an integer.
_GLPK_COLUMN = re.compile(r"^ {0,6}\d+ (\S+)\s+(?:\*\s+|(?:B|N[LUFS]) +)?(\S+)", re.MULTILINE)
_CPLEX_POOL = re.compile(r"integer (feasible|optimal)|populate")
_NO_SOLUTION = re.compile(r"infeasible|unbounded|no integer|no solution|undefined|empty", re.I)


class UnnamedSolution(NamedTuple):
    """GLPK's plain format, which HiGHS can write too: values in the order of the model's file."""

    columns: list[float]
    rows: list[float]


class NamedSolution(NamedTuple):
    values: dict[str, float]
    digits: int = 15  # how many significant ones its format keeps


def read_values(text: str) -> NamedSolution | UnnamedSolution:
    """The columns' values. The errors' messages lack the file's name."""
    text = text.strip().replace("\r\n", "\n")
    lines = [line for line in text.splitlines() if line.strip()]
    if not lines:
        raise InputError("the file is empty")
    head, digits = lines[0], 15
    if head.startswith("<"):
        pairs = _cplex(text)
    elif head.startswith("{"):
        pairs = _gurobi_json(text)
    elif head.startswith("Model status"):
        pairs = _highs(lines)
    elif head == "Columns":
        pairs, digits = _highs_table(lines), 6
    elif glpk := _GLPK_HEAD.match(head):
        status = re.search(r"Status: *(.*)", text)
        _require_solution(status[1] if status else "undefined")
        if glpk[1]:
            return UnnamedSolution(_glpk_plain(lines, "j "), _glpk_plain(lines, "i "))
        pairs, digits = _glpk_printout(text), 6
    elif cbc := _CBC_HEAD.match(head):
        _require_solution(cbc[1])
        # Two stars mark a value outside its bounds.
        pairs = (_fields(line, line.removeprefix("**").split(), 1, 2) for line in lines[1:])
        digits = 8
    else:
        pairs = _name_and_value(lines)
    values = {name: _number(value, name) for name, value in pairs}
    if not values:
        raise InputError("the file holds no solution")
    return NamedSolution(values, digits)


def _require_solution(status: str) -> None:
    if _NO_SOLUTION.search(status):
        raise InputError(f"the file holds no solution: the solver says {status.strip()[:80]!r}")


def _number(value: object, name: str) -> float:
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"the value of {name[:80]!r} is {str(value)[:40]!r}, which is no number")
    return number


def _fields(line: str, fields: list[str], name: int, value: int) -> tuple[str, str]:
    if len(fields) < max(2, value + 1):
        raise InputError(f"expected a variable and its value, not {line.strip()[:60]!r}")
    return fields[name], fields[value]


def _highs(lines: list[str]) -> Iterator[tuple[str, object]]:
    start = next((k for k, line in enumerate(lines) if line.startswith("# Columns")), None)
    if start is None or "Feasible" not in lines[:start]:
        status = " ".join(lines[1:2])
        raise InputError(f"the file holds no solution: the solver says {status[:80]!r}")
    columns = list(takewhile(lambda line: not line.startswith("#"), lines[start + 1 :]))
    if str(len(columns)) not in re.findall(r"\d+", lines[start]):
        raise InputError(f"the file is cut short, after {len(columns)} variables")
    return (_fields(line, line.split(), 0, 1) for line in columns)


def _highs_table(lines: list[str]) -> Iterator[tuple[str, object]]:
    """The style called pretty. Cells can be empty, so the value is found by its place."""
    _require_solution(next((line for line in lines if line.startswith("Model status")), ""))
    edge = "".join(lines[1:2]).find("Primal") + len("Primal")
    for line in takewhile(lambda line: line != "Rows", lines[2:]):
        yield line.split()[-1], line[max(0, edge - 12) : edge].strip()


def _glpk_printout(text: str) -> Iterator[tuple[str, object]]:
    table = text.partition("Column name")[2].partition("\n\n")[0]
    columns = _GLPK_COLUMN.findall(table)
    stated = re.search(r"Columns: *(\d+)", text)
    if stated is None or stated[1] != str(len(columns)):
        raise InputError(f"the file is cut short, after {len(columns)} variables")
    return iter(columns)


def _glpk_plain(lines: list[str], mark: str) -> list[float]:
    if lines[-1].split()[0] != "e":
        raise InputError("the file is cut short")
    place = 3 if any(line.startswith("s bas") for line in lines) else 2
    pairs = (_fields(line, line.split(), 1, place) for line in lines if line.startswith(mark))
    return [_number(value, mark + number) for number, value in pairs]


def _name_and_value(lines: Iterable[str]) -> Iterator[tuple[str, object]]:
    """SCIP's and Gurobi's files, and CBC's as comma-separated values."""
    separator = None
    for line in lines:
        if line.startswith(("solution status:", "no solution available")):
            _require_solution(line.removeprefix("solution status:"))
        elif line == "name,solution":
            separator = ","
        elif not line.startswith(("#", "objective value:", "=obj=")):
            fields = line.partition("(obj:")[0].rsplit(separator, 1)
            if len(fields) != 2 or len(fields[0].split()) != 1 or fields[1].isalpha():
                raise InputError(
                    f"this is no solution file of {SOLVERS}: it has the line {line.strip()[:60]!r}"
                )
            yield fields[0].strip(), fields[1]


def _gurobi_json(text: str) -> Iterator[tuple[str, object]]:
    try:
        document = json.loads(text)
        document["SolutionInfo"]
        return iter([(str(entry["VarName"]), entry["X"]) for entry in document.get("Vars", [])])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError("this JSON is not Gurobi's solution, with a VarName and X each") from None


def _cplex(text: str) -> Iterator[tuple[str, object]]:
    """Of a pool of solutions, the incumbent or else the least. Of several starts, the first."""
    try:
        root = None if "<!DOCTYPE" in text else ElementTree.fromstring(text)  # it has no entities
    except ElementTree.ParseError as error:
        raise InputError(f"the XML is broken: {error}") from None
    solutions = [] if root is None else list(root.iter("CPLEXSolution"))
    if not solutions:
        raise InputError("this XML is not a solution of CPLEX")

    def header(solution: ElementTree.Element) -> dict[str, str]:
        return next((found.attrib for found in solution.iter("header")), {})

    def rank(solution: ElementTree.Element) -> tuple[bool, float]:
        facts = header(solution)
        value = _number(facts.get("objectiveValue", 0), "objective")
        return facts.get("solutionName") != "incumbent", value

    best = min(solutions, key=rank)
    # Every member of a pool but the incumbent is marked as not primal feasible, though it is.
    status = header(best).get("solutionStatusString", "infeasible")
    if header(best).get("primalFeasible") == "0" and not _CPLEX_POOL.search(status):
        raise InputError(f"the file holds no solution: the solver says {status[:80]!r}")
    return ((entry.get("name", ""), entry.get("value")) for entry in best.iter("variable"))
