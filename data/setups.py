"""The table of setups: a list `from,to,machine,time`, a column per machine, or a matrix."""

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from nowait.data.cells import label, listed, quoted
from nowait.data.grid import Grid
from nowait.data.header import find_table
from nowait.data.job_table import Reading, build
from nowait.data.options import ReadOptions
from nowait.data.table import Column, Table
from nowait.data.timeline import Timeline
from nowait.data.vocabulary import key
from nowait.problem.errors import InputError, unknown_name
from nowait.problem.instance import Instance
from nowait.problem.limits import MAX_SETUP_CELLS

_KIND = "(job|order|family|product|group|type)?"
_FROM = re.compile(f"(?:from|previous|prev|predecessor|von|desde|de|z){_KIND}")
_TO = re.compile(f"(?:to|next|successor|nach|zu|hasta|a|vers|do){_KIND}")
_FIRST = ("", "-", "start", "first", "initial", "idle", "none")
_EVERY = ("", "*", "all", "any")


class _Entry(NamedTuple):
    before: str
    after: str
    machine: str
    time: Fraction
    row: int


def has_setups_header(grid: Grid) -> bool:
    for row in grid.rows[:20]:
        keys = [key(label(cell)) for cell in row[:20]]
        if "fromto" in keys or (
            "from" in keys and "to" in keys and len(set(keys) & {"job", "order"}) == 0
        ):
            return True
    return False


def add_setups(reading: Reading, grid: Grid, options: ReadOptions, origin: str) -> Reading:
    """The reading with the setups of `grid`. `origin` says where they are from, for the notes."""
    shop, table = reading.shop, find_table(grid)
    entries, kind = _entries(table, shop, options)
    notes = [note for note in table.notes if "above the table" not in note]
    used = {name for entry in entries for name in (entry.before, entry.after)}
    family, folded = shop.family, set(map(_fold, used))
    if family is None and not folded >= set(map(_fold, shop.jobs)):
        for header, labels in reading.spare_labels.items():
            if all(labels) and set(map(_fold, labels)) <= folded:
                family = tuple(labels)
                notes.append(
                    f"family from column {quoted(header)} after all, as the setups name it"
                )
                break
    members = _members(table, entries, shop.jobs, family or (None,) * shop.n, kind, notes)
    # Jobs that the table cannot tell apart share a group.
    marks: list[list[str]] = [[] for _ in shop.jobs]
    for name, (jobs, _) in members.items():
        for job in jobs:
            marks[job].append(name)
    index: dict[tuple[str, ...], int] = {}
    group = [index.setdefault(tuple(mark), len(index)) for mark in marks]
    groups = {name: sorted({group[job] for job in jobs}) for name, (jobs, _) in members.items()}
    machines = _machines(table, entries, shop)
    layers, size = shop.m if any(k is not None for k in machines.values()) else 1, len(index)
    if layers * size * size > MAX_SETUP_CELLS:
        raise table.error(f"the setups need more than {MAX_SETUP_CELLS:,} entries. Use families")

    # Each distinct time gets a code. The last row holds the setups of the first job.
    codes, times = np.zeros((layers, size + 1, size), dtype=np.int32), {Fraction(0): 0}
    seen: dict[object, _Entry] = {}

    def detail(entry: _Entry) -> tuple[int, bool]:
        by_job = sum(members[name][1] for name in (entry.before, entry.after) if name in members)
        return by_job, machines[entry.machine] is not None

    known = [
        e for e in entries if e.after in members and (e.before in members or _is_first(e.before))
    ]
    for entry in sorted(known, key=detail):  # the more specific row wins
        before, machine = groups.get(entry.before, [size]), machines[entry.machine]
        spot = (detail(entry), machine, *before, None, *groups[entry.after])
        if seen.setdefault(spot, entry).time != entry.time:
            raise table.error("this setup is given twice, with different times", row=entry.row)
        layer = slice(None) if machine is None else machine
        for start in before:
            codes[layer, start, groups[entry.after]] = times.setdefault(entry.time, len(times))
    whole = all(time.denominator == 1 for time in times)
    values = np.array([int(t) for t in times] if whole else list(times))[codes]
    arguments = shop.arguments() | {
        "family": family,
        "setups": values[:, :size],
        "first_setups": values[:, size],
        "setup_groups": group,
    }
    summary = (
        f"{len(known)} setups from {origin}, {'per machine' if layers > 1 else 'for every machine'}"
    )
    return replace(
        reading, shop=build(grid.source, **arguments), notes=[*reading.notes, summary, *notes]
    )


def _fold(name: str) -> str:
    return " ".join(name.casefold().split())


def _is_first(name: str) -> bool:
    return _fold(name).strip("()") in _FIRST


def _entries(table: Table, shop: Instance, options: ReadOptions) -> tuple[list[_Entry], str | None]:
    """The table's setups, and 'job' or 'family' if its header says which it names."""
    before, after = (
        next((c for c in table.columns if pattern.fullmatch(key(c.header))), None)
        for pattern in (_FROM, _TO)
    )
    machine = next((c for c in table.columns if c.meaning == "machine"), None)
    rest = [column for column in table.columns if column not in (before, after, machine)]
    names = {_fold(name) for name in (*shop.jobs, *filter(None, shop.family or ()))}
    kind = None
    if before and after and not (after.holds_times and _fold(after.header) in names):
        stages = set(map(_fold, shop.machines))
        wide = machine is None and any(_fold(column.name) in stages for column in rest)
        timed = [
            c for c in rest if (c.holds_times and c.meaning not in ("other", "counter", "total"))
        ]
        if not wide and len(timed) > 1:
            timed = [column for column in timed if column.meaning in ("time", "doubtful")]
        if not wide and len(timed) != 1 and len(table):
            raise table.error("expected one column 'time', or one for each machine by its name")
        for column in rest:
            # A machine column under a name that we do not know.
            if (
                machine is None
                and column not in timed
                and {_fold(label(c)) for c in column.distinct} & stages
            ):
                machine = column
        kind = next((k for k in ("job", "family") if key(before.header).endswith(k)), None)
    else:
        before, *timed = [column for column in table.columns if column is not machine] or [machine]
        after, wide = None, False
        if not table.has_header or not {_fold(c.name) for c in timed} & {
            _fold(label(c)) for c in before.cells
        }:
            raise table.error(
                "expected setups under the header from,to,machine,time, or a matrix with "
                "the names of jobs or families above it and to its left"
            )
        table.notes.append("in the setups matrix, the row comes before the column")
    options = replace(options, unit=shop.unit, origin=None)
    table.settings.pop("origin", None)
    timeline = Timeline(table, options, timed, [])
    if timeline.unit != shop.unit:
        raise table.error(f"the setups are in {timeline.unit}. Give the jobs' unit with --unit")
    return list(_walk(table, timeline, (before, after, machine), timed, wide)), kind


def _walk(
    table: Table,
    timeline: Timeline,
    keys: tuple[Column | None, Column | None, Column | None],
    timed: list[Column],
    wide: bool,
) -> Iterator[_Entry]:
    starts, ends, machines = (table.labels(c) if c else None for c in keys)
    for column in timed:
        values = timeline.spans(column)
        for row, cell in enumerate(column.cells):
            if (time := values[cell]) is not None:
                machine = machines[row] if machines else column.name if wide else ""
                yield _Entry(
                    starts[row] if starts else "",
                    ends[row] if ends else column.name,
                    machine,
                    time,
                    row,
                )
            elif ends and not wide:
                raise table.error("the time is missing", column, row)


def _machines(table: Table, entries: list[_Entry], shop: Instance) -> dict[str, int | None]:
    """The index for each name of a machine, or None for every machine."""
    index: dict[str, int | None] = dict.fromkeys(_EVERY)
    index |= {_fold(name): k for k, name in enumerate(shop.machines)}
    index |= {name: k for k, name in enumerate(shop.machines)}
    found = {}
    for entry in entries:
        if (name := entry.machine) not in found:
            spelling = next((s for s in (name, _fold(name), f"m{name}") if s in index), None)
            if spelling is None:
                raise table.error(
                    str(unknown_name("machine", name[:60], shop.machines)), row=entry.row
                )
            found[name] = index[spelling]
    return found


def _members(
    table: Table,
    entries: list[_Entry],
    jobs: tuple[str, ...],
    family: tuple[str | None, ...],
    kind: str | None,
    notes: list[str],
) -> dict[str, tuple[list[int], bool]]:
    """For each name in the table: its jobs, and whether it is a job's own name."""
    by_job: dict[str, list[int]] = {}
    by_family: dict[str, list[int]] = {}
    for job, (name, group) in enumerate(zip(jobs, family, strict=True)):
        if kind != "family":
            by_job.setdefault(_fold(name), []).append(job)
        if kind != "job" and group:
            by_family.setdefault(_fold(group), []).append(job)
    rows = {e.before: e.row for e in reversed(entries)} | {
        e.after: e.row for e in reversed(entries)
    }
    starts, ends = {e.before for e in entries}, {e.after for e in entries}
    found, unknown = {}, []
    for name, row in rows.items():
        own, shared = by_job.get(_fold(name)), by_family.get(_fold(name))
        if own and len(own) > 1:
            own = [job for job in own if jobs[job] == name]
        if own and shared and own != shared:
            raise table.error(
                f"{quoted(name)} is both a job and a family. Name the columns 'from job' and "
                "'to job', or 'from family' and 'to family'",
                row=row,
            )
        if members := own or shared:
            found[name] = (members, bool(own))
        elif name in ends or not _is_first(name):
            unknown.append(name)
    # A plant's table may know more products than this plan has. A misspelt name is
    # different: it leaves jobs without setups, or stands on one side only.
    covered = {job for members, _ in found.values() for job in members}
    for name in unknown:
        if len(covered) < len(jobs) or not (name in starts and name in ends):
            choices = dict.fromkeys((*filter(None, family), *jobs))
            error: InputError = unknown_name("job or family", name[:60], choices)
            raise table.error(str(error), row=rows[name])
    if unknown:
        notes.append(f"no job needs the setups of {listed(sorted(unknown), 6)}")
    if bare := [family[job] or name for job, name in enumerate(jobs) if job not in covered]:
        notes.append(f"no setups are given for {listed(dict.fromkeys(bare), 6)}")
    return found
