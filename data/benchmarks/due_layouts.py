"""Layouts that put due dates among the times, below the lines with the size."""

from collections.abc import Sequence
from itertools import takewhile
from typing import Any

from numpy.typing import NDArray

from nowait.data.benchmarks.lines import Lines
from nowait.data.tables.orientation import ask_layout

Found = tuple[NDArray[Any], NDArray[Any], str]  # the times, the due dates, and the layout's name


def has_three_lines_a_job(lines: Lines, at: int, jobs: int) -> bool:
    """Whether the lines from `at` are a job's number, its due date, its times, and so on."""
    block = lines.all[at : at + 3 * min(jobs, 3)]
    if len(block) < 6 or not all(line.numeric for line in block):
        return False
    numbers = [line.text for line in block[::3]]
    counted = any(numbers == [str(k + base) for k in range(len(numbers))] for base in (0, 1))
    return counted and len(block[1].words) == 1 and len(block[2].words) > 1


def is_due_column(lines: Lines, at: int) -> bool:
    """Whether the line `at` is a size, above a line for each job's due date and then the times."""
    return _due_column(lines, at + 1, lines.all[at].words[:2]) is not None


def _due_column(lines: Lines, at: int, size: Sequence[object]) -> tuple[int, int] | None:
    """The numbers of jobs and machines, which the size may give in either order."""
    if len(size) < 2 or not all(str(number).isdecimal() for number in size):
        return None
    first, second = (int(str(number)) for number in size)
    block = lines.all[at : at + max(first, second) + 1]
    jobs = len(list(takewhile(lambda line: line.numeric and len(line.words) == 1, block)))
    fits = 1 < jobs < len(block) and jobs in (first, second) and block[jobs].numeric
    return (
        (jobs, first + second - jobs)
        if fits and len(block[jobs].words) in (first, second)
        else None
    )


def _below_due_column(lines: Lines, jobs: int, machines: int, layout: str | None) -> Found:
    top = lines.all[lines.at]
    due = lines.matrix(jobs, 1, "due dates")[:, 0]
    if jobs == machines and layout is None:
        cause = f"{jobs} rows of {jobs} times could be either way round"
        raise ask_layout(cause).at(f"{lines.source}, line {lines.all[lines.at].number}")
    turned = layout == "machines" if jobs == machines else len(lines.all[lines.at].words) == jobs
    times = lines.matrix(*((machines, jobs) if turned else (jobs, machines)), "times")
    form = f"due dates from line {top.number}, then {'machines' if turned else 'jobs'} as rows"
    return (times.T if turned else times), due, form


def read_with_due_dates(lines: Lines, jobs: int, machines: int, layout: str | None) -> Found | None:
    """None if the next lines are in none of the layouts."""
    if has_three_lines_a_job(lines, lines.at, jobs):
        return _three_lines_a_job(lines, jobs, machines)
    if size := _due_column(lines, lines.at, (jobs, machines)):
        return _below_due_column(lines, *size, layout)
    block = lines.all[lines.at : lines.at + jobs + 2]
    if len(block) < 2 or [len(line.words) for line in block[:2]] != [jobs, machines]:
        return None
    if not block[0].numeric or machines < 2:
        return None
    if jobs == machines:
        # Only one row too many, with larger numbers, tells this from a plain matrix.
        rows = [line for line in block[: jobs + 1] if line.numeric and len(line.words) == jobs]
        sums = [sum(map(float, line.words)) for line in rows]
        if len(rows) <= jobs or jobs < 3 or sums[0] < 1.5 * max(sums[1:]):
            return None
    due = lines.matrix(1, jobs, "due dates")[0]
    times = lines.matrix(jobs, machines, "times")
    if due.astype(float).max() < times.astype(float).sum(axis=1).min():
        raise lines.error("these numbers are too small for due dates, and are no times", block[0])
    return times, due, f"due dates on line {block[0].number}, then jobs as rows"


def _three_lines_a_job(lines: Lines, jobs: int, machines: int) -> Found:
    start, first = lines.at, int(lines.all[lines.at].text)
    if len(lines.all) - start < 3 * jobs:
        raise lines.error(f"the file ends before its {jobs} jobs do", lines.all[-1])
    block = lines.all[start : start + 3 * jobs]
    for job, line in enumerate(block[::3], first):
        if line.text != str(job):
            raise lines.error(f"expected the number of job {job}", line)
    lines.all[start : start + 3 * jobs] = [*block[::3], *block[1::3], *block[2::3]]
    lines.at += jobs
    due = lines.matrix(jobs, 1, "due dates")[:, 0]
    times = lines.matrix(jobs, machines, "times")
    return times, due, "three lines a job" + ", with its job 0 as job 1" * (first == 0)
