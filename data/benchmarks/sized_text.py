"""Text files that begin with their size: OR-Library, Taillard, VRF, Reldue and SDST."""

import re
from itertools import islice, takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nowait.data.benchmarks.due_layouts import is_due_column, read_with_due_dates
from nowait.data.benchmarks.lines import NUMBERS, Lines, NumberedLine
from nowait.data.benchmarks.size_line import (
    TITLE,
    is_bare_pairs,
    is_route,
    spaced,
    starts_with_size,
)
from nowait.data.benchmarks.taillard import standard_name
from nowait.data.tables.job_table import Reading, build
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.orientation import ask_layout
from nowait.problem.errors import InputError
from nowait.problem.limits import MAX_SETUP_CELLS, check_size


def is_sized(text: str, source: str, options: ReadOptions) -> bool:
    """Whether the text is such a file, and no ordinary table."""
    head = Lines(spaced(text[:200_000], text), source)
    return options.layout == "pairs" or starts_with_size(head) or is_bare_pairs(head, options)


def read_sized(text: str, source: str, name: str, options: ReadOptions) -> list[Reading]:
    lines, readings, title, is_taillard = Lines(spaced(text, text), source), [], None, False
    while line := lines.peek():
        if line.numeric:
            readings.append(_instance(lines, title or name, is_taillard, options))
            title, is_taillard = None, False
            continue
        if readings and sum(bool(NUMBERS.fullmatch(word)) for word in line.words) > max(
            2, len(line.words) // 2
        ):
            raise lines.error("these numbers belong to no instance")
        if found := TITLE.fullmatch(line.text):
            # A bare number would be confused with the instance's place in the file.
            title = f"instance {found[1]}" if found[1].isdigit() else found[1]
        is_taillard = "seed" in line.text.lower()
        lines.at += 1
    if not readings:
        raise InputError(f"{source}: there are no rows of machine-time pairs")
    for number, reading in enumerate(readings, 1):
        if len(readings) > 1 and reading.shop.name == name:
            reading.shop = reading.shop.replace(name=f"{name}-{number}")
    return readings


class _Size(NamedTuple):
    """A size line. `first` is the number of jobs, unless the matrix shows otherwise."""

    first: int
    second: int
    seed: int | None
    line: NumberedLine
    place: str
    is_stated: bool = True  # False if it is counted from bare rows of machine-time pairs


class _Body(NamedTuple):
    times: NDArray[Any]
    form: str
    machines: list[str] | None = None
    due: NDArray[Any] | None = None


def _instance(lines: Lines, name: str, is_taillard: bool, options: ReadOptions) -> Reading:
    size = _counted_size(lines) or _stated_size(lines)
    check_size(max(size[:2]), min(size[:2]), size.place)
    if (line := lines.peek()) and re.fullmatch(r"[A-Za-z :]+", line.text):
        lines.at += 1  # 'processing times :'
    first_row = line.words if (line := lines.peek()) else []
    body = _body(lines, size, first_row, is_taillard, options.layout)
    notes = [f"{body.form} under a size line" if size.is_stated else body.form]
    extra = {} if body.due is None else {"due": body.due}
    if len(first_row) == 2 and not _may_be_pairs(first_row, size, is_taillard):
        notes.append(f"line {size.line.number} is no job (--header none)")
    extra |= _sections(lines, len(body.times), body.times.shape[1], notes)
    if extra:
        notes.insert(1, "used: " + ", ".join(extra))
    shop = build(size.place, body.times, machines=body.machines, name=name, **extra)
    if size.seed is not None and not extra and (standard := standard_name(shop, size.seed)):
        shop = shop.replace(name=standard)
    return Reading(shop, notes)


def _counted_size(lines: Lines) -> _Size | None:
    """The size of a file that has rows of machine-time pairs, and no size line."""
    top = lines.all[lines.at]
    above = islice(lines.all, lines.at)
    if len(top.words) < 4 or not is_route(top.words) or any(line.numeric for line in above):
        return None
    rows = len(list(takewhile(lambda line: line.numeric, lines.all[lines.at :])))
    place = f"{lines.source}, line {top.number}"
    return _Size(rows, len(top.words) // 2, None, top, place, is_stated=False)


def _stated_size(lines: Lines) -> _Size:
    """The size may take two lines, and the parameters of its generator may follow it."""
    top = lines.all[lines.at]
    words, place = top.words, f"{lines.source}, line {top.number}"
    lines.at += 1
    if len(words) == 1 and (second := lines.peek()) and second.numeric and second.text.isdigit():
        words, lines.at = [*words, second.text], lines.at + 1
    is_size = 2 <= len(words) <= 5 and all(map(str.isdecimal, words[:2]))
    if is_size and len(words) == 2 and not lines.peek():
        check_size(int(words[0]), int(words[1]), place)
    has_parameters = not all(map(str.isdecimal, words))
    if (
        not is_size
        or not lines.peek()
        or (has_parameters and not is_due_column(lines, lines.at - 1))
    ):
        cause = "more rows than the size line announced, or no size line 'jobs machines'"
        raise lines.error(cause, top)
    seed = int(words[2]) if len(words) > 2 and not has_parameters else None
    return _Size(int(words[0]), int(words[1]), seed, top, place)


def _may_be_pairs(row: list[str], size: _Size, is_taillard: bool) -> bool:
    fits = len(row) == 2 * size.second and not is_taillard
    return fits and (len(row) != size.first or is_route(row))


def _body(
    lines: Lines, size: _Size, row: list[str], is_taillard: bool, layout: str | None
) -> _Body:
    """What follows the size line. `row` is its first line."""
    may_be_pairs = _may_be_pairs(row, size, is_taillard)
    are_pairs = not size.is_stated or layout == "pairs"
    is_plain = not (are_pairs or is_taillard or (may_be_pairs and is_route(row)))
    if is_plain and (found := read_with_due_dates(lines, size.first, size.second, layout)):
        times, due, form = found
        return _Body(times, form, due=due)
    if are_pairs or (may_be_pairs and (layout is None or len(row) != size.first)):
        check_size(size.first, size.second, size.place)
        times, machines = _pairs(lines, size.first, size.second)
        return _Body(times, "machine-time pairs", machines)
    return _matrix(lines, size, len(row), is_taillard, layout)


def _matrix(lines: Lines, size: _Size, width: int, is_taillard: bool, layout: str | None) -> _Body:
    """Only a size line with the larger number first tells which way round the matrix is."""
    first, second = size[:2]
    count, width = (second, first) if width == first else (first, second)
    times = lines.matrix(count, width, "times")
    layout = layout or ("machines" if is_taillard and width == first else None)
    if layout is None and first <= second and not np.array_equal(times, times.T):
        job = " (if this line is a job, give --header none)" * (width == 2)
        cause = f"{count} rows of {width} times could be either way round{job}"
        raise ask_layout(cause).at(size.place)
    if layout == "machines" or (layout is None and count != first):
        return _Body(times.T, "machines as rows")
    return _Body(times, "jobs as rows")


def _pairs(lines: Lines, jobs: int, machines: int) -> tuple[NDArray[Any], list[str]]:
    start = lines.at
    table = lines.matrix(jobs, 2 * machines, "machine-time pairs")
    route = lines.all[start].words
    if not is_route(route):
        raise lines.error(
            "expected each machine's number once, from 0 or 1, before its time", lines.all[start]
        )
    for job in np.flatnonzero((table[:, ::2] != table[0, ::2]).any(axis=1)):
        raise lines.error(
            "this job visits the machines in another order than the first job. "
            "That is a job shop, not a flow shop",
            lines.all[start + job],
        )
    numbers = list(map(int, route[::2]))
    return table[:, 1::2], [f"M{number - min(numbers) + 1}" for number in numbers]


def _sections(lines: Lines, jobs: int, machines: int, notes: list[str]) -> dict[str, Any]:
    """The arguments that a Reldue and an SSD section add."""
    found: dict[str, Any] = {}
    while (line := lines.peek()) and line.text.lower() in ("reldue", "ssd"):
        lines.at += 1
        if line.text.lower() == "reldue":
            found |= _releases_and_due_dates(lines, jobs)
            continue
        found["setups"] = _setups(lines, line, jobs, machines)
        if found["setups"].diagonal(axis1=1, axis2=2).astype(float).any():
            notes.append("the diagonals of the setup matrices have no effect")
    return found


def _releases_and_due_dates(lines: Lines, jobs: int) -> dict[str, Any]:
    table = lines.matrix(jobs, 4, "release, due date, -1 and weight", least=-1)
    columns = {
        role: [None if float(value) == -1 else value for value in table[:, k]]
        for role, k in (("release", 0), ("due", 1), ("weight", 3))
    }
    return {role: values for role, values in columns.items() if values.count(None) < jobs}


def _setups(lines: Lines, heading: NumberedLine, jobs: int, machines: int) -> NDArray[Any]:
    if machines * jobs * jobs > MAX_SETUP_CELLS:
        raise lines.error(f"the setups have more than {MAX_SETUP_CELLS:,} entries", heading)
    layers, base = [], 0
    for machine in range(machines):
        title = re.fullmatch(r"M ?([0-9]{1,3})", (lines.peek() or heading).text, re.IGNORECASE)
        if title and not machine:
            base = int(int(title[1]) == 1)
        if not title or int(title[1]) != base + machine:
            raise lines.error(f"expected the line M{base + machine} and its setups")
        lines.at += 1
        layers.append(lines.matrix(jobs, jobs, "setups"))
    return np.array(layers)
