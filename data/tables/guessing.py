"""Which columns are machines and which names the jobs, where nobody has said."""

import re

from nowait.data.doubts import Answer, Doubt
from nowait.data.grids import vocabulary
from nowait.data.grids.cells import Kind, counts_up, kind, label, listed, quoted, rough
from nowait.data.tables import words
from nowait.data.tables.evidence import Clue, Verdict, weigh
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.pairs import join_pairs
from nowait.data.tables.roles import NAMING, Roles, stated_roles
from nowait.data.tables.table import Column, Table
from nowait.data.tables.totals import is_total
from nowait.problem.limits import MAX_MACHINES, check_size

_BRACKETED = re.compile(r"[\[({]+ ?[0-9][0-9.,; ]*[\])}]*|[0-9.,]+ ?([(\[].*)?[\])}]+[,;]?")


def find_roles(table: Table, options: ReadOptions) -> Roles:
    """The role of every column of a table that has a row per job. Doubts go to the table."""
    roles = stated_roles(table, options)
    if not roles.machines:
        join_pairs(table, roles, options)
        _find_machines(table, roles)
    if "job" not in roles.named and roles.machines:
        names = roles.named["job"] = _find_names(table, roles)
        if names is not None:
            roles.reasons[names.number] = "it is the likeliest to name the jobs"
    if not options.machine_columns:
        _doubt_lines(table, roles)
    roles.ignored = sorted({*roles.ignored, *roles.free(table)}, key=lambda column: column.number)
    return roles


def _find_machines(table: Table, roles: Roles) -> None:
    free = roles.free(table)
    numeric = {c for c in free if _number(c) is not None or c.holds_times or c in roles.kept}
    if len(numeric) > 2 * MAX_MACHINES:
        check_size(1, len(numeric), table.grid.source)
    _refuse_brackets(table, [column for column in free if column not in numeric])
    places = [column.number for column in numeric if not column.meaning] or [0]
    spoilt = {c for c in free[1:] if c not in numeric and _is_spoilt(c, min(places), max(places))}
    columns = [column for column in free if column in numeric or column in spoilt]
    others = [column for column in columns[1:] if not column.meaning]
    if others and columns[0] is table.columns[0] and _is_id(table, roles, columns[0], others):
        roles.reasons[columns.pop(0).number] = "it is the first column, and numbers the rows"
    verdicts = weigh(table, columns, roles.kept)
    _find_total(table, verdicts, roles)
    roles.machines = [column for column in columns if verdicts[column].accepted]
    for column, verdict in verdicts.items():
        roles.reasons[column.number] = verdict.reason
        if not verdict.accepted and not verdict.rejected:
            roles.unclear.append(column)
            table.doubts.append(_doubt(table, roles, column, verdict))
        elif verdict.accepted and verdict.points < -1:
            table.notes.append(f"{column.title} is taken for a machine on little evidence")
    if not roles.machines and not roles.unclear:
        # Rates give times together with a quantity, which `plausibility` asks for.
        roles.machines = [column for column in columns if vocabulary.rate_unit(column.header)]
    if not roles.machines and not roles.unclear:
        known = listed(column.header or column.number for column in table.columns)
        raise table.error(
            f"no column holds processing times, among: {known}. If these are not the table's "
            "columns, check --delimiter and --header; if they are, give --machine-columns"
        )
    _check_order(table, roles)


def _doubt_lines(table: Table, roles: Roles) -> None:
    """Jobs that a column sends to different machines do not queue for one."""
    for column in roles.free(table):
        names = [cell for cell in column.distinct if kind(cell) is Kind.TEXT]
        is_place = vocabulary.key(column.header) in words.LINES or "machine" in (
            column.meaning,
            *map(vocabulary.meaning, words.nouns(column.header)[-1:]),
        )
        if is_place and 1 < len(names) < len(table) and not column.holds_times:
            cause = f"this splits the jobs among {listed(names, 4)}, which need a table each"
            answer = Answer({"ignore_columns": table.handle(column)}, "if all share one line")
            roles.unclear.append(column)
            roles.reasons[column.number] = "it names several machines"
            table.doubts.append(Doubt(cause, [answer], likely=True, place=table.place(column)))


def _refuse_brackets(table: Table, texts: list[Column]) -> None:
    """Cells like '[16' would pass for names, and their times would be lost."""
    for column in texts:
        cells = [cell for cell in column.distinct if isinstance(cell, str) and cell]
        found = [cell for cell in cells if _BRACKETED.fullmatch(cell[:200])]
        # A first column of '(1)', '(2)' or '1)', '2)' does name the jobs.
        names = column is table.columns[0] and all(cell[-1] in ")]" for cell in found)
        if found and 2 * len(found) >= len(cells) and not names and not column.meaning:
            raise table.error(
                f"{quoted(found[0])} has brackets. If these are times, leave one plain number "
                "in each cell",
                column,
                column.cells.index(found[0]),
            )


def _is_spoilt(column: Column, first: int, last: int) -> bool:
    """A machine whose times are all missing or like '10-15'. It must be reported, not dropped."""
    texts = [label(cell) for cell in column.distinct if kind(cell) is not Kind.EMPTY]
    if column.meaning or not all(re.match(r"[~<>]?[0-9][^%]*$", text) for text in texts):
        return False
    between = bool(texts) and first < column.number < last
    return between or vocabulary.is_stage(column.header, surely=not texts)


def _number(column: Column) -> int | None:
    return vocabulary.number_in(column.header, "machine")


def _find_total(table: Table, verdicts: dict[Column, Verdict], roles: Roles) -> None:
    """Add the clue that a column at either end is the sum of the machines."""
    possible = [column for column, verdict in verdicts.items() if not verdict.rejected]
    accepted = [column for column in possible if verdicts[column].accepted]
    unclear = [column for column in possible if not verdicts[column].accepted]
    for end in dict.fromkeys([*accepted[-1:], *accepted[:1], *unclear[:10]]):
        if _number(end) is not None or end in roles.kept or len(table) < 2:
            continue
        if any(is_total(end, [c for c in some if c is not end]) for some in (accepted, possible)):
            # In a few rows it may be so by chance.
            verdicts[end] = Verdict([Clue(-9, "it is the sum of the others", len(table) > 3)])
            return


def _doubt(table: Table, roles: Roles, column: Column, verdict: Verdict) -> Doubt:
    name, parts = table.handle(column), words.of(column.header)
    answers = [
        Answer({"ignore_columns": name}, "to leave it out"),
        Answer({"keep_columns": name}, "if it is one"),
    ]
    if words.SETUP.search(" ".join(parts)) and "setup" not in roles.named:
        answers.append(Answer({"columns": f"setup={name}"}, "for the job's setup on every machine"))
    if not words.WEEK.intersection(parts):
        open_roles = (role for role in words.roles_in(column.header) if role not in roles.named)
        answers += [Answer({"columns": f"{role}={name}"}) for role in open_roles]
    if not roles.machines and column is roles.unclear[0]:
        answers[:2] = answers[1::-1]  # a shop needs one
    cause = f"this may not be a machine, as {verdict.reason}"
    return Doubt(cause, answers, likely=True, place=table.place(column))


def _is_id(table: Table, roles: Roles, column: Column, others: list[Column]) -> bool:
    """Whether the first column, which holds numbers, names or numbers the jobs."""
    unnamed = "job" in roles.named and roles.named["job"] is None
    if _number(column) is not None or column in roles.kept or table.transposed:
        return False
    if column.meaning and column.meaning != "doubtful":
        return False  # its name is evidence enough
    if column.header or not unnamed:
        if (not column.header and others[0].header) or 2 * column.kinds[Kind.TEXT] > len(table):
            return True
        if vocabulary.is_stage(column.header) and len(table) < 5:
            return False
    counts = len(table) > 1 and counts_up(column.cells, None if len(table) > 4 else (0, 1))
    if unnamed:
        if (counts and column.header) or _may_be_ids(column, others):
            roles.kept[column] = "--columns says that no column names the jobs"
        return False
    return counts or _doubt_ids(table, roles, column, others)


def _doubt_ids(table: Table, roles: Roles, column: Column, others: list[Column]) -> bool:
    """Ask about numbers that could name the jobs, if no other column does."""
    is_named = roles.named.get("job") or any(c.meaning in NAMING[:2] for c in table.columns)
    if is_named or not _may_be_ids(column, others):
        return False
    answers = [
        Answer({"columns": f"job={table.handle(column)}"}, "for job numbers"),
        Answer({"columns": "job=none"}, "for times"),
    ]
    cause = "these could be job numbers or times"
    table.doubts.append(Doubt(cause, answers, likely=True, place=table.place(column)))
    return True


def _may_be_ids(column: Column, others: list[Column]) -> bool:
    values = sorted(rough(cell) or 0.0 for cell in column.cells)
    if len(set(values)) < max(3, len(values)) or not all(map(float.is_integer, values)):
        return False
    largest = max(rough(cell) or 0 for other in others for cell in other.distinct)
    return (
        (len(values) > 5 and counts_up(list(values)))
        or values[0] >= max(100, 5 * largest)
        or any(len(text) > 1 and text[0] == "0" for text in map(label, column.cells))
    )


def _check_order(table: Table, roles: Roles) -> None:
    numbers = {c: number for c in roles.machines if (number := _number(c)) is not None}
    by_number = iter(sorted(numbers, key=numbers.__getitem__))
    ranked = [next(by_number) if column in numbers else column for column in roles.machines]
    # The answer lists all machines, so it waits until they are known.
    if ranked != roles.machines and not roles.unclear:
        answers = [
            Answer({"machine_columns": ",".join(map(table.handle, order))})
            for order in (roles.machines, ranked)
        ]
        cause = "the machines are not in the order of their numbers, so the flow order is unclear"
        table.doubts.append(Doubt(cause, answers, place=table.place()))


def _can_name(column: Column) -> bool:
    """Numbers that repeat describe the jobs, as a plant's number does."""
    return not column.holds_times or len(column.distinct) == len(column.cells) or column.number == 1


def _find_names(table: Table, roles: Roles) -> Column | None:
    """The likeliest column with a name of its own for each job."""
    # A column that may be something else does not name the jobs either.
    free = [column for column in roles.free(table) if column not in roles.unclear]
    front = [c for c in free if not c.meaning and c.number < roles.machines[0].number]

    def rank(column: Column) -> int:
        if column.meaning != "job" and counts_up(column.cells):
            return len(NAMING)
        return NAMING.index(column.meaning or "name")

    candidates = [c for c in free if c.meaning in NAMING] + [
        c for c in front if not c.kinds[Kind.DATE] and _can_name(c)
    ]
    candidates = sorted((c for c in candidates if any(map(label, c.distinct))), key=rank)
    for column in candidates:
        if len(column.distinct) == len(table) and all(map(label, column.distinct)):
            return column
        if column.meaning == "job":
            break
    return candidates[0] if candidates else None  # its fault is reported when it is read
