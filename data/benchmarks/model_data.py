"""Shops in OPL's .dat and MiniZinc's .dzn files, and in nested lists."""

import re
from typing import Any

import numpy as np

from nowait.data.benchmarks.literals import Bare, Flat, Number, Statement, statements
from nowait.data.doubts import Answer, Doubt, Doubts, items
from nowait.data.grids import vocabulary
from nowait.data.grids.cells import listed, quoted
from nowait.data.tables.job_table import Reading, build
from nowait.data.tables.matching import given_roles
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.orientation import ask_layout
from nowait.data.tables.roles import ROLES
from nowait.problem.errors import InputError
from nowait.problem.limits import check_size
from nowait.problem.shop.columns import TIME_COLUMNS, WEIGHT_COLUMNS

_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|(?://|%|#)[^\n]*", re.DOTALL)
_NUMBERS = r"(?:[\[({][\s\[({|<]{0,200}+-?[0-9.]++[\s,]++-?[0-9.]|\[\s*+[\[|]\s*+[0-9])"
_LIST = re.compile(_NUMBERS)
# Perhaps a size line, and then a list of numbers or an assignment.
_START = re.compile(
    rf"(?:[0-9]++[\s,;]*+){{0,5}}+(?:{_NUMBERS}"
    r"""|["']?[^\W\d]\w{0,99}+["']?\s*+(?:=\s*+[\w\[({"]|:\s*+\[))"""
)
_AMPL = re.compile(r"^[ \t]*+param\b[^\n]{0,200}:=", re.MULTILINE)
_COUNT = "(?:n|nb|no|nr|num|number|numberof)?"
_SIZES = {
    "jobs": re.compile(f"n|{_COUNT}(?:jobs?|orders)(?:count)?"),
    "machines": re.compile(f"m|{_COUNT}(?:machines?|machs?|mchs?|stages|res|resources)(?:count)?"),
}
_TIMES = re.compile(
    r"(?:op|job|task)?(?:durations?|durs?|(?:p|proc|process|processing)?times?|pt?|d)"
)
_ROUTES = re.compile(r"(?:job|task|op){0,2}(?:mc|machines?)")
_LETTERS = {"d": "due", "r": "release", "w": "weight"}
_MOST_ARRAYS = 100
_ROLES = (*TIME_COLUMNS, *WEIGHT_COLUMNS)


def is_model_data(text: str, source: str) -> bool:
    head = _COMMENT.sub("", text[:100_000]).lstrip()
    if _AMPL.search(head):
        raise InputError(f"{source}: AMPL's data format is not read. Write the times as a table")
    return bool(_START.match(head) and _LIST.search(head))


def read_model_data(text: str, source: str, name: str, options: ReadOptions) -> Reading:
    """--ignore-columns and --columns name the file's arrays."""
    data = _Data(statements(text, source), source, options)
    rows, line = data.take_times()
    times = np.array(rows, dtype=object)
    turned, notes = _is_turned(data, times.shape, line, options)
    times = times.T if turned else times
    check_size(len(times), times.shape[1], f"{source}, line {line}")
    given = data.take_others(times.shape, turned)
    notes.insert(0, f"lists with {'machines' if turned else 'jobs'} as rows")
    notes += ["used: " + ", ".join(given)] * bool(given)
    notes += ["ignored: " + listed(data.ignored)] * bool(data.ignored)
    return Reading(build(source, times, name=name, **given), notes)


def _shape(value: Any) -> tuple[int, ...]:
    """Judged by the first entry at each depth."""
    return (len(value), *_shape(value[0])) if isinstance(value, list) and value else ()


class _Data:
    """The file's statements. Each is taken once, and what is left over becomes a question."""

    def __init__(self, found: list[Statement], source: str, options: ReadOptions) -> None:
        self.source, self.sizes, self.size_line = source, dict[str, int](), list[int]()
        self.roles = {name: role for role, name in given_roles(options, ROLES).items()}
        self.ignored = dict.fromkeys(items(options.ignore_columns))
        for name in {*self.ignored, *self.roles} - {statement.name for statement in found}:
            raise InputError(f"{source}: the file has no array {quoted(name)}")
        self.arrays: list[Statement] = []
        self.rows_are: str | None = None  # 'jobs' or 'machines', if the rows' names tell
        names: set[str] = set()
        for statement in found:
            if statement.name in names:
                raise self.error(f"{quoted(statement.name)} is given twice", statement)
            names.update(filter(None, [statement.name]))
            if statement.name not in self.ignored:
                self._file(
                    statement, size_line=not self.arrays and statement.line <= found[0].line + 1
                )

    def _file(self, statement: Statement, *, size_line: bool) -> None:
        name, value, _ = statement
        key = vocabulary.key(name)
        size = next((what for what, names in _SIZES.items() if names.fullmatch(key)), None)
        if isinstance(value, range) and size:
            self.sizes[size] = len(value)
        elif isinstance(value, Number) and size and value.isdigit():
            self.sizes[size] = int(value)
        elif isinstance(value, Number) and not name and size_line and value.isdigit():
            self.size_line.append(int(value))
        elif isinstance(value, Bare) and not name and size_line and all(map(str.isdigit, value)):
            self.size_line += map(int, value)
        elif isinstance(value, list) or not name:
            self.arrays.append(statement)
        else:
            self.ignored[name] = None

    def error(self, cause: str, statement: Statement) -> InputError:
        return InputError(f"{self.source}, line {statement.line}: {cause}")

    def take_times(self) -> tuple[list[list[Number]], int]:
        """The table of times as it is written, and its line."""
        if width := self.sizes.get("machines"):
            for k, (name, value, line) in enumerate(self.arrays):
                if isinstance(value, Flat):
                    rows = [value[at : at + width] for at in range(0, len(value), width)]
                    self.arrays[k] = Statement(name, rows, line)
        tables = [s for s in self.arrays if len(_shape(s.value)) > 1]
        if not tables:
            return self._take_rows()
        named = [s for s in tables if self.roles.get(s.name) == "time"]
        named = named or [s for s in tables if _TIMES.fullmatch(vocabulary.key(s.name))] or tables
        if len(named) > 1 and not all(s.name for s in named):
            raise self.error("this is a second table. Put each shop in a file of its own", named[1])
        if len(named) > 1:
            answers = [Answer({"columns": f"time={s.name}"}) for s in named[:8]]
            cause = f"any of {listed(s.name for s in named)} could hold the times"
            raise Doubts([Doubt(cause, answers, place=self.source)])
        table = named[0]
        self.arrays.remove(table)
        shape = _shape(table.value)
        if len(shape) == 3 and shape[2] == 2:  # each operation is <machine, time>
            self._check(table, shape)
            self._check_routes(table, [[pair[0] for pair in row] for row in table.value])
            self.sizes.setdefault("jobs", shape[0])
            return [[pair[1] for pair in row] for row in table.value], table.line
        self._check(table, shape[:2])
        return table.value, table.line

    def _take_rows(self) -> tuple[list[list[Number]], int]:
        """A list on each line, as in '[16, 44]' or 'J1 = [16, 44]'."""
        kinds = [
            (vocabulary.number_in(s.name, "job"), vocabulary.number_in(s.name, "machine"), s)
            for s in self.arrays
        ]
        rows = [s for job, machine, s in kinds if not s.name or (job, machine) != (None, None)]
        if not rows:
            raise InputError(f"{self.source}: there is no list of lists with the processing times")
        for row in rows:
            self._check(row, _shape(rows[0].value)[:1] or (1,))
        if rows[0].name:
            is_machine = vocabulary.number_in(rows[0].name, "machine") is not None
            self.rows_are = "machines" if is_machine else "jobs"
        taken = set(map(id, rows))
        self.arrays = [s for s in self.arrays if id(s) not in taken]
        return [row.value for row in rows], rows[0].line

    def _check(self, statement: Statement, shape: tuple[int, ...]) -> None:
        """Refuse a ragged table, or one with anything but numbers."""
        level, title = [statement.value], quoted(statement.name) if statement.name else "the list"
        for size in shape:
            for k, row in enumerate(level, 1):
                if not isinstance(row, list) or len(row) != size:
                    where = f"row {k} of {title}" if len(level) > 1 else title
                    count = len(row) if isinstance(row, list) else 1
                    raise self.error(f"{where} should have {size} values, not {count}", statement)
            level = [value for row in level for value in row]
        for value in level:
            if not isinstance(value, Number):
                raise self.error(f"{title} has {quoted(str(value))} among its numbers", statement)

    def _check_routes(self, statement: Statement, routes: list[list[Number]]) -> None:
        if any(route != routes[0] for route in routes) or len(set(routes[0])) < len(routes[0]):
            cause = "the jobs visit the machines in different orders, or one twice"
            raise self.error(f"{cause}. That is a job shop, not a flow shop", statement)

    def take_others(self, shape: tuple[int, ...], turned: bool) -> dict[str, Any]:
        """The arguments that the other arrays add."""
        given: dict[str, Any] = {}
        doubts, (jobs, machines) = [], shape
        if len(self.arrays) > _MOST_ARRAYS:
            raise self.error("there are too many arrays for one shop", self.arrays[_MOST_ARRAYS])
        for statement in self.arrays:
            name, value, line = statement
            key, own = vocabulary.key(name), _shape(value)
            role = self.roles.get(name) or _LETTERS.get(key) or vocabulary.meaning(name)
            texts = len(own) == 1 and all(type(entry) is str for entry in value)
            if not name:
                raise self.error("these values belong to no table", statement)
            if role in _ROLES and role not in given:
                self._check(statement, (jobs,))
                given[role] = list(map(str, value))
            elif texts and own == (jobs,) and key.startswith(("job", "order", "name")):
                given["jobs"] = value
            elif texts and own == (machines,) and key.startswith(("machine", "stage")):
                given["machines"] = value
            elif _ROUTES.fullmatch(key) and len(own) == 2 and not turned:
                self._check(statement, shape)
                self._check_routes(statement, value)
            elif key in ("setup", "setups", "setuptimes") and own == (jobs, jobs) != shape:
                self._check(statement, own)
                given["setups"] = np.array(value, dtype=object)
            else:
                answers = [Answer({"ignore_columns": name}, "to leave it out")]
                if own == (jobs,) and not texts:
                    answers += [Answer({"columns": f"{r}={name}"}) for r in _LETTERS.values()]
                cause = f"the use of {quoted(name)} is unclear"
                doubts.append(Doubt(cause, answers, True, f"{self.source}, line {line}"))
        if doubts:
            raise Doubts(doubts)
        return given


def _is_turned(
    data: _Data, shape: tuple[int, ...], line: int, options: ReadOptions
) -> tuple[bool, list[str]]:
    """Whether the rows are machines, and a note if that is only assumed."""
    place, (rows, width) = f"{data.source}, line {line}", shape
    stated = dict(data.sizes)
    for name, value, _ in data.arrays:
        if (
            vocabulary.meaning(name) in ("job", *_ROLES)
            and len(_shape(value)) == 1
            and len(value) in shape
        ):
            stated.setdefault("jobs", len(value))
    fits = [
        turned
        for turned, (jobs, machines) in ((False, shape), (True, shape[::-1]))
        if (stated.get("jobs", jobs), stated.get("machines", machines)) == (jobs, machines)
    ]
    if not fits or (data.size_line and sorted(data.size_line[:2]) != sorted(shape)):
        sizes = [f"{n} {what}" for what, n in stated.items()] or map(str, data.size_line[:2])
        raise InputError(
            f"{place}: the file announces {' and '.join(sizes)}, and has {rows} rows of {width}"
        )
    if (layout := options.layout or data.rows_are) in ("jobs", "machines"):
        if (layout == "machines") not in fits:
            raise InputError(f"{place}: by the file's own sizes, the rows are no {layout}")
        return layout == "machines", []
    if len(fits) == 1:
        return fits[0], []
    if data.size_line and data.size_line[0] > data.size_line[1]:
        return rows < width, []
    if data.size_line or stated or width > rows:
        raise ask_layout(f"{rows} rows of {width} times could be either way round").at(place)
    return False, ["the orientation is assumed (--layout)"]
