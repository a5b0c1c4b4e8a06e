"""Whether a table has one row per operation, and which columns say what."""

from itertools import combinations

from nowait.data.doubts import Answer, Doubt, Doubts
from nowait.data.grids import vocabulary
from nowait.data.grids.cells import Kind, counts_up, label
from nowait.data.tables import matching, words
from nowait.data.tables.matching import given_roles, match_names
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.orientation import machine_like
from nowait.data.tables.roles import NAMING, OPERATION_ROLES, ROLES, Roles
from nowait.data.tables.step_times import find_times, start_and_end
from nowait.data.tables.table import Column, Table
from nowait.problem.shop.columns import JOB_COLUMNS

_ASK = "--columns job=COLUMN,machine=COLUMN,time=COLUMN"
# Names that have these meanings only in a table of operations.
_WORDS = matching.words(
    order="aufnr shoporder productionorder prodorder manufacturingorder fertigungsauftrag",
    step="opsequence operationsequence opseq operseq oprseq operationseq stepsequence routingstep "
    "routingsequence activity processstep vornr arbeitsgang arbeitsfolge",
    machine="mc arbpl",
    offset="offset startoffset versatz zeitversatz desfase decalage",
)


def _meaning(column: Column) -> str | None:
    """Also of a name with a word like 'id' or 'no', such as 'item_no'."""
    bare = vocabulary.meaning(" ".join(words.nouns(column.name)))
    role = matching.role_of(column.header, _WORDS)
    return role or (bare if bare in (*NAMING, "step") else column.meaning)


def rows_are_operations(table: Table, options: ReadOptions) -> bool:
    if given_roles(options, ROLES).keys() & set(OPERATION_ROLES):
        return True
    if _named_like_operations(table):
        return True
    if options.machine_columns or not (found := _by_their_cells(table)):
        return False
    if _meaning(found["machine"]) == "machine":
        return True
    roles = ",".join(f"{role}={table.handle(column)}" for role, column in found.items())
    answers = [
        Answer({"layout": "operations", "columns": roles}),
        Answer({"layout": "jobs"}, "if each row is a job"),
    ]
    pair = f"{found['job'].title} and {found['machine'].title}"
    cause = f"{pair} look like jobs and machines, with a row per operation"
    raise Doubts([Doubt(cause, answers, likely=True, place=table.place())])


def _named_like_operations(table: Table) -> bool:
    # 'Item no' beside 'Machine no' may well describe the jobs of a table with a row per job.
    for meaning_of in (lambda column: column.meaning, _meaning):
        meanings = {column: meaning_of(column) for column in table.columns}
        naming = [c for name in NAMING for c in table.columns if meanings[c] == name]
        if naming and {"machine", "step"}.intersection(meanings.values()):
            unknown = any(column.holds_times and not _meaning(column) for column in table.columns)
            repeats = len(naming[0].distinct) < len(table)
            return repeats or ("time" in meanings.values() and not unknown)
    return False


def _by_their_cells(table: Table) -> dict[str, Column] | None:
    """Job, machine and time under unknown headers: two columns in which no pair occurs twice."""
    front = [c for c in table.columns[:6] if c.meaning not in JOB_COLUMNS]
    labels = [c for c in front if 1 < len(c.distinct) <= 2 * len(table) // 3]
    named = any(c.kinds[Kind.TEXT] and len(c.distinct) == len(table) for c in front)
    if any(c.meaning == "job" and len(c.distinct) == len(table) for c in table.columns):
        return None
    for pair in combinations(labels, 2):
        times = _times_beside(table, pair, labels)
        pairs = len(pair[0].distinct) * len(pair[1].distinct)
        texts = sum(not column.holds_times for column in pair)
        # Jobs may skip machines, but then more must speak for it.
        dense = pairs == len(table) or (texts == 2 and not named and 3 * len(table) >= pairs)
        likely = times and dense and (texts or len(table) >= 9)
        if likely and _count_pairs(*pair) == len(table):
            job, machine = sorted(pair, key=_machine_rank)
            return {"job": job, "machine": machine, **times}
    return None


def _times_beside(
    table: Table, pair: tuple[Column, ...], labels: list[Column]
) -> dict[str, Column]:
    """The only column that could hold the times, or a start and an end on the calendar."""
    ends = start_and_end([column for column in table.columns if column.kinds[Kind.DATE]])
    times = [
        c
        for c in table.columns
        if c.holds_times and c not in pair and c.meaning in (None, "time")
        if not counts_up(c.cells, None if ends else (0, 1))
    ]
    varied = [c for c in times if (c not in labels and len(c.distinct) > bool(ends)) or c.meaning]
    if ends and not varied:
        return ends
    times = varied or times[-1:]
    return {"time": times[0]} if len(times) == 1 else {}


def _count_pairs(first: Column, second: Column) -> int:
    return len(set(zip(first.cells, second.cells, strict=True)))


def depends_on(column: Column, other: Column) -> bool:
    """Whether rows that agree in `other` agree in `column` too."""
    return _count_pairs(column, other) == len(other.distinct)


def _machine_rank(column: Column) -> tuple[bool, bool, int]:
    names = list(map(label, list(column.distinct)[:100]))
    return _meaning(column) == "machine", _meaning(column) not in NAMING, machine_like(names)


def find_layout(table: Table, roles: Roles, options: ReadOptions) -> None:
    """Enter in `roles` the columns of a table of operations."""
    named = roles.named
    _find_station(table, roles)
    _find_job_and_machine(table, roles)
    _find_step(table, roles)
    match_names(table, roles, lambda c: "offset" if _meaning(c) == "offset" else None)
    has_times = find_times(table, roles, options)
    if not (named["job"] and named["machine"] and has_times):
        raise table.error(f"one row per operation needs a job, a machine and a time. Give {_ASK}")
    stages = (c for c in roles.free(table) if _is_coarser(c, named["machine"]))
    named.setdefault("stage", next(stages, None))


def _candidates(table: Table, roles: Roles, *meanings: str) -> list[Column]:
    """The free columns with the first of the meanings that any has. Plain names come first."""
    free = roles.free(table)
    for meaning_of in (lambda column: column.meaning, _meaning):
        for meaning in meanings:
            if found := [column for column in free if meaning_of(column) == meaning]:
                return found
    return []


def _find_station(table: Table, roles: Roles) -> None:
    """'Station' is also a word for a machine or a stage, so it needs another such column."""
    machines = [column for column in roles.free(table) if _meaning(column) == "machine"]
    station = next((c for c in machines if words.nouns(c.header) == ["station"]), None)
    others = filter(None, [roles.named.get("machine"), *machines])
    machine = next((column for column in others if column is not station), None)
    if "station" in roles.named or not (station and machine):
        return
    if not station.kinds[Kind.EMPTY] and len(station.distinct) > 1:
        is_finer = depends_on(machine, station) and words.nouns(machine.header) != ["machine"]
        has_steps = any(_meaning(c) == "step" and c.holds_times for c in table.columns)
        is_twin = len(station.distinct) == len(machine.distinct) > 2
        is_number = station.holds_times and has_steps and not is_twin
        if is_finer or (depends_on(station, machine) and not is_number):
            return
    roles.named["station"] = station


def _find_job_and_machine(table: Table, roles: Roles) -> None:
    named = roles.named
    if "job" not in named:
        # A row number or a product names the jobs only if nothing better does.
        found = [c for m in NAMING for c in roles.free(table) if _meaning(c) == m]
        named["job"] = next(iter(found), None)
    if "machine" not in named:
        machines = _candidates(table, roles, "machine")
        # The finer of 'Stage' and 'Machine'.
        named["machine"] = max(machines, key=lambda column: len(column.distinct), default=None)
    guess = None if named["job"] else _by_their_cells(table)
    if guess and named["machine"] is guess["machine"]:
        named["job"] = guess["job"]


def _find_step(table: Table, roles: Roles) -> None:
    """Without a column of machines, that of the steps names them."""
    named = roles.named
    if named["machine"] is None:
        steps = [named.pop("step", None), *_candidates(table, roles, "step")]
        machine = named["machine"] = next(filter(None, steps), None)
        if machine is None or machine.holds_times:
            return
    if "step" in named or not (job := named["job"]):
        return
    for meaning in ("step", "order", "counter"):
        for column in roles.free(table):
            counts_rows = len(column.distinct) == len(table) and len(job.distinct) > 1
            is_about_job = len(job.distinct) < len(table) and depends_on(column, job)
            fits = meaning == "step" or not (counts_rows or is_about_job)
            if _meaning(column) == meaning and column.holds_times and fits:
                named["step"] = column
                roles.guessed += [column] * (meaning != "step")
                return


def _is_coarser(column: Column, machine: Column) -> bool:
    """Whether the column names each machine's stage."""
    return (
        _meaning(column) in ("machine", "step")
        and len(column.distinct) < len(machine.distinct)
        and depends_on(column, machine)
    )


def describes_steps(column: Column) -> bool:
    """Like 'Operation' beside a machine: it says what is done, and not where or when."""
    return _meaning(column) == "step" and not column.holds_times
