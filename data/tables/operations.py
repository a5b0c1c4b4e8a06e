"""From a table with one row per operation to the arguments of `Instance`."""

from dataclasses import replace
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

import numpy as np

from nowait.data.doubts import Answer, Doubt, Doubts
from nowait.data.grids.cells import Kind, kind, label, listed, quoted
from nowait.data.tables import leftovers, step_times, words
from nowait.data.tables.alternatives import as_stations, without_needless_stations
from nowait.data.tables.arguments import EMPTY_TIMES, fastest, job_arguments, setup_arguments
from nowait.data.tables.operation_columns import depends_on, describes_steps, find_layout
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.roles import stated_roles
from nowait.data.tables.routes import Step, as_steps, in_flow_order, operations_by_job
from nowait.data.tables.table import Column, Table
from nowait.data.tables.time_scale import Timeline
from nowait.problem.errors import InputError
from nowait.problem.shop.columns import JOB_COLUMNS, TIME_COLUMNS, WEIGHT_COLUMNS

Times = list[Fraction | None]  # by row


def _at(column: Column, rows: list[int]) -> Column:
    cells, lines = [column.cells[row] for row in rows], [column.lines[row] for row in rows]
    return replace(column, cells=cells, lines=lines)


class OperationsTable:
    """The roles of the columns, and each job's route. Doubts go to the table."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self._options = table, options
        self.roles = roles = stated_roles(table, replace(options, machine_columns=None))
        find_layout(table, roles, options)
        self._named = {role: column for role, column in roles.named.items() if column}
        self._timed = step_times.timed_columns(roles)
        job, machine = self._named["job"], self._named["machine"]
        self._account_for_columns()
        operations = operations_by_job(table, job, machine, roles, options)
        self._rows = {name: [each.row for each in rows] for name, rows in operations.items()}
        operations, pools = as_stations(table, operations, roles, options)
        routes = as_steps(table, operations, roles)
        routes, self._pools = without_needless_stations(routes, pools, self._timed.values())
        self._routes, self._machines, self._is_flow = in_flow_order(table, routes, roles, options)

    def _account_for_columns(self) -> None:
        table, roles, job = self.table, self.roles, self._named["job"]
        free = roles.free(table)
        if record := step_times.start_and_end(free):
            roles.leave_out(list(record.values()), "it records an earlier plan")
        roles.leave_out(list(filter(describes_steps, free)), "it describes the steps")
        # Text that is the same in all of a job's rows is judged as in a table of jobs.
        about_jobs = [
            column
            for column in roles.free(table)
            if not column.holds_times and not leftovers.signs_of_bearing(column)
            if len(job.distinct) < len(table) and depends_on(column, job)
        ]
        roles.leave_out(about_jobs, "it describes the jobs")
        for column in roles.free(table):
            is_product = words.PRODUCTS.issuperset(words.nouns(column.header) or [""])
            if is_product and len(column.distinct) < len(table) and not depends_on(column, job):
                why = "it splits a job into parts, which may be jobs of their own"
                leftovers.ask_about(table, roles, column, why)
        names = [job, self._named["machine"]]
        leftovers.account_for(table, roles, roles.free(table), names, self._offers)

    def _offers(self, column: Column) -> list[str]:
        """The roles that a column without one might have."""
        if role := step_times.role_by_quantity(column):
            offers = [role]
        elif step_times.is_quantity(column):
            offers = ["quantity"]
        elif column.holds_times and leftovers.speaks_of_time(column):
            offers = ["setup", "offset"]
        elif column.kinds[Kind.DATE]:
            offers = words.roles_in(column.header)
        elif column.holds_times:
            offers = [] if leftovers.signs_of_bearing(column) else ["step", "station"]
        else:
            offers = ["station"]
        return [role for role in offers if role not in self._named]

    def job_table(self) -> Table:
        """A row per job, with the columns that hold one value for each."""
        job = self._named["job"]
        spare = [c for c in self.roles.ignored if c.kinds[Kind.TEXT] and depends_on(c, job)]
        firsts = [min(rows) for rows in self._rows.values()]
        return replace(self.table, columns=[_at(column, firsts) for column in (job, *spare)])

    def station_places(self) -> dict[tuple[str, str], str]:
        """Where each station of each machine is first named."""
        column = self._named.get("station") or self._named["machine"]
        steps = (step for route in self._routes.values() for step in route)
        rows = {(e.machine, e.station): e.row for s in steps for e in s if e.station}
        return {named: self.table.place(column, row) for named, row in rows.items()}

    def arguments(self) -> dict[str, Any]:
        """All but the name."""
        table, options, jobs = self.table, self._options, list(self._routes)
        named = {r: self._by_job(self._named[r]) for r in JOB_COLUMNS if r in self._named}
        timed = [*self._timed.values(), *(named[r] for r in TIME_COLUMNS if r in named)]
        others = [named[role] for role in WEIGHT_COLUMNS if role in named]
        others += [self._named[role] for role in ("quantity",) if role in self._named]
        timeline = Timeline(table, options, timed, others)
        times = step_times.row_times(table, self.roles, timeline, self._quantities(timeline))
        self._check_empty_times(times)
        work = sum(map(float, filter(None, times)))
        given = job_arguments(self.job_table(), named, timeline, jobs, work, options)
        given |= {"machines": self._machines} | self._steps(times, timeline)
        if self._pools:
            given["stations"] = [self._stations(machine) for machine in self._machines]
            counts = {m: p if isinstance(p, int) else len(p) for m, p in self._pools.items()}
            table.notes.append("stations: " + listed(f"{n} at {m}" for m, n in counts.items()))
        return given | setup_arguments(table, self._setups(timeline))

    def _stations(self, machine: str) -> int | list[str] | None:
        pool = self._pools.get(machine)
        is_numbered = isinstance(pool, list) and all(map(str.isdecimal, pool))
        return sorted(pool, key=int) if isinstance(pool, list) and is_numbered else pool

    def _by_job(self, column: Column) -> Column:
        """Each job's value, which may be written once or in each of its rows."""
        return _at(column, [self._stating(column, rows) for rows in self._rows.values()])

    def _stating(self, column: Column, rows: list[int], owner: str = "the job") -> int:
        """One of the rows, which must agree where they are filled."""
        filled = sorted(row for row in rows if kind(column.cells[row]) is not Kind.EMPTY)
        for row in filled:
            first = column.cells[filled[0]]
            if label(column.cells[row]).casefold() != label(first).casefold():
                cause = f"{owner} has {quoted(first)} here in an earlier row"
                raise self.table.error(cause, column, row)
        return (filled or rows)[0]

    def _quantities(self, timeline: Timeline) -> list[Fraction] | None:
        """Each row's own, or else its job's."""
        if (column := self._named.get("quantity")) is None:
            return None
        values, found = timeline.numbers(column), [Fraction(0)] * len(self.table)
        for rows in self._rows.values():
            has_gaps = any(values[column.cells[row]] is None for row in rows)
            shared = self._stating(column, rows) if has_gaps else None
            for row in rows:
                if (value := values[column.cells[row if shared is None else shared]]) is None:
                    raise self.table.error("the quantity is missing", column, row)
                found[row] = value
        return found

    def _check_empty_times(self, times: Times) -> None:
        """Jobs that lack a time or a machine need `--empty-times`, as either may be a slip."""
        visited = {}
        for job, route in self._routes.items():
            timed = [step for step in route if any(times[each.row] is not None for each in step)]
            visited[job] = {step[0].machine for step in timed}
            if not timed:
                cause = f"job {quoted(job)} has no time at all. Fill in its times, or remove it"
                raise self.table.error(cause, row=self._rows[job][0])
            for step in route if len(timed) < len(route) else ():
                if step not in timed:
                    self._check_empty_step(job, step)
        missing = sum(len(self._machines) - len(machines) for machines in visited.values())
        if missing and self._options.empty_times not in ("zero", "skip"):
            raise self._missing_machine(visited, missing)
        if missing and self._options.empty_times == "skip":
            skipped = f"{missing} empty times are skipped stages"
            self.table.notes.append(skipped if self._is_flow else "jobs take different machines")
        elif missing and not self._is_flow:
            raise self.table.error(
                "--empty-times zero needs one order of the machines for all jobs. Give skip"
            )

    def _check_empty_step(self, job: str, step: Step) -> None:
        column, machine = next(iter(self._timed.values())), quoted(step[0].machine)
        if step[0].station:
            cause = f"this step of job {quoted(job)} fits on no station of {machine}"
            raise self.table.error(f"{cause}, as none has a time", column, step[0].row)
        if self._options.empty_times not in ("zero", "skip"):
            cause = f"job {quoted(job)} has no time on {machine}, perhaps by mistake"
            raise Doubts([Doubt(cause, EMPTY_TIMES, place=self.table.place(column, step[0].row))])

    def _missing_machine(self, visited: dict[str, set[str]], count: int) -> InputError:
        machine, job = next((m, j) for m in self._machines for j in visited if m not in visited[j])
        beside = set[str]().union(*(own for own in visited.values() if machine in own))
        why = "perhaps by mistake"
        for twin in get_close_matches(machine, sorted(visited[job] - beside), n=1):
            why = f"but one on {quoted(twin)}. If that is the same machine, spell them alike"
        cause = f"job {quoted(job)} has no time on {quoted(machine)}"
        cause += f" ({count} are missing in all)" * (count > 1) + f", {why}"
        own_routes = [Answer({"empty_times": "skip"}, "if each job has only its own steps")]
        answers = EMPTY_TIMES if self._is_flow else own_routes
        place = self.table.place(self._named["machine"], self._rows[job][0])
        return Doubts([Doubt(cause, answers, not self._is_flow, place)])

    def _steps(self, times: Times, timeline: Timeline) -> dict[str, Any]:
        """The argument `steps`, or `times` where that says the same, as it is much faster."""
        fills = self._options.empty_times == "zero"
        skipping = {"empty_times": "skip"} if self._options.empty_times == "skip" else {}
        column = self._timed.get("offset")
        offsets = timeline.spans(column) if column else {}
        if self._is_flow and not column and not self.station_places():
            return {"times": self._as_table(times, 0 if fills else None), **skipping}
        rows = []
        for job, route in self._routes.items():
            if column:
                self._check_offsets(column, route, offsets[column.cells[route[0][0].row]])
            numbers = [self._number(k, step, fills) for k, step in enumerate(route, 1)]
            for number, step in zip(numbers, route, strict=True):
                for row, machine, station, _ in step:
                    time = times[row] or 0 if fills and not station else times[row]
                    offset = offsets[column.cells[row]] if column else None
                    rows.append((job, number, machine, station, time, offset))
            passed = set(range(1, len(self._machines) + 1)) - set(numbers) if fills else ()
            rows += [
                (job, k, self._machines[k - 1], None, 0, None) for k in passed if self._is_flow
            ]
        return {"steps": rows, **skipping}

    def _number(self, place: int, step: Step, fills: bool) -> int:
        """Where steps without length are to be filled in, a step has its machine's number."""
        return self._machines.index(step[0].machine) + 1 if fills and self._is_flow else place

    def _check_offsets(self, column: Column, route: list[Step], first: Fraction | None) -> None:
        if first:
            cause = "offsets count from the start of the job's first step, so its own is 0 or empty"
            raise self.table.error(cause, column, route[0][0].row)
        for step in route:
            self._stating(column, [each.row for each in step], "the step")

    def _as_table(self, times: Times, empty: int | None) -> Any:
        index = {machine: k for k, machine in enumerate(self._machines)}
        found = np.full((len(self._routes), len(index)), empty, dtype=object)
        for job, route in enumerate(self._routes.values()):
            for ((row, machine, _, _),) in route:
                if (time := times[row]) is not None:
                    found[job, index[machine]] = fastest(time)
        return found

    def _setups(self, timeline: Timeline) -> list[list[Fraction | int]]:
        """The setup of each job as [machine][job]."""
        if (column := self._timed.get("setup")) is None:
            return []
        values = timeline.spans(column)
        layers = {m: list[Fraction | int]([0] * len(self._routes)) for m in self._machines}
        for job, route in enumerate(self._routes.values()):
            rows: dict[str, list[int]] = {}
            for step in route:
                rows.setdefault(step[0].machine, []).extend(each.row for each in step)
            for machine, own in rows.items():
                owner = f"a job has one setup on {quoted(machine)}, and this one"
                layers[machine][job] = values[column.cells[self._stating(column, own, owner)]] or 0
        return list(layers.values())
