"""Rows that are no jobs: hidden ones, and those that say something about the stages."""

import re
from collections import Counter
from collections.abc import Iterator

from nowait.data.doubts import Answer, Doubt, items
from nowait.data.grids import vocabulary
from nowait.data.grids.cells import Kind, kind, label, listed, quoted, rough
from nowait.data.tables import words
from nowait.data.tables.evidence import Clue, Verdict
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.table import Column, Table

_ENDS = 4  # so many rows at the top and at the bottom are weighed


def without_hidden(table: Table, options: ReadOptions) -> Table:
    """A filter may hide finished orders, or be left over from a search. So it is a question."""
    lines = table.columns[0].lines
    hidden = {row for row, line in enumerate(lines) if line in table.grid.hidden_rows}
    if not hidden:
        return table
    count = f"{len(hidden)} hidden row{'s' * (len(hidden) > 1)}"
    if options.hidden_rows == "skip":
        if len(hidden) == len(table):
            raise table.error("all rows are hidden")
        table.notes.append(f"{count} left out (--hidden-rows)")
        return table.without(hidden)
    if options.hidden_rows is None and table.grid.filtered:
        answers = [
            Answer({"hidden_rows": "read"}, "to plan them too"),
            Answer({"hidden_rows": "skip"}, "to plan only the rows that show"),
        ]
        where = listed((str(lines[row]) for row in sorted(hidden)), 6)
        table.doubts.append(
            Doubt(f"a filter leaves {count}: {where}", answers, place=table.place())
        )
    table.notes.append(f"hidden rows are read too: {len(hidden)} (--hidden-rows)")
    return table


def _labels(table: Table) -> Column:
    """The column in which a row says what it is."""
    return next((c for c in table.columns[:3] if c.kinds[Kind.TEXT]), table.columns[0])


def named_rows(table: Table, names: object) -> set[int]:
    """The rows with one of those names. Next week's table may lack them, which is no error."""
    naming = [c for c in table.columns[:3] if c is _labels(table) or c.kinds[Kind.TEXT]]
    wanted: dict[Column, set[str]] = {}
    for name in items(names):
        header, _, value = name.partition("=")
        by_column = value and table.has(header)
        for column in [table.find(header, "--ignore-rows")] if by_column else naming:
            wanted.setdefault(column, set()).add(vocabulary.key(value if by_column else name))
    return {
        row
        for column, keys in wanted.items()
        for row, cell in enumerate(column.cells)
        if vocabulary.key(label(cell)) in keys
    }


def without_named(table: Table, options: ReadOptions) -> Table:
    """The table without the rows of `ignore_rows` and `stations_row`."""
    rows = named_rows(table, options.ignore_rows)
    if rows:
        names = (label(_labels(table).cells[row]) for row in sorted(rows))
        table.notes.append(f"left out: {listed(dict.fromkeys(names))} (--ignore-rows)")
    elif options.ignore_rows:
        table.notes.append("--ignore-rows names no row")
    if options.stations_row is not None:
        found = named_rows(table, [options.stations_row])
        if len(found) != 1:
            raise table.error(f"--stations-row: {quoted(options.stations_row)} names no single row")
        row = min(found)
        table.stations = {c.number: label(c.cells[row]) or None for c in table.columns}
        table.notes.append(f"stations from {quoted(options.stations_row)}")
        rows |= found
    if rows and len(rows) == len(table):
        raise table.error("the options leave out every row")
    return table.without(rows)


def doubt_odd_rows(table: Table, options: ReadOptions) -> Table:
    """The table without the rows at its ends that may be no jobs. Each leaves a doubt."""
    names = _labels(table)
    if options.totals == "keep" or len(table) < 3 or not names.kinds[Kind.TEXT]:
        return table
    kept, odd = named_rows(table, options.keep_rows), set[int]()
    ends = {*range(min(_ENDS, len(table))), *range(max(0, len(table) - _ENDS), len(table))}
    shapes = Counter(_shape(label(cell)) for cell in names.cells)
    usual = shapes.most_common(1)[0][0]
    jobs = [row for row, cell in enumerate(names.cells) if _shape(label(cell)) == usual]
    for row in sorted(ends - kept):
        name = label(names.cells[row])
        clues = list(_name_clues(name))
        if usual and row not in jobs and name and len(jobs) >= max(3, len(table) - _ENDS):
            clues.append(Clue(-1, "it is not named like the jobs"))
            if not jobs[0] < row < jobs[-1]:
                clues.append(Clue(-1, "it stands outside them"))
        if row in (0, len(table) - 1) and _breaks_the_series(names, row):
            clues = [Clue(-3, "its name is unlike all the others"), *_name_clues(name)]
        if clues:
            clues += _value_clues(table, row, [r for r in jobs[:200] if r != row])
        if not (verdict := Verdict(clues)).accepted:
            odd.add(row)
            table.doubts.append(_doubt(table, row, name, verdict))
    return table.without(odd) if len(odd) < len(table) else table


def _shape(name: str) -> bool:
    """Whether a name is a code, such as B-410."""
    return any(map(str.isdigit, name))


def _breaks_the_series(names: Column, row: int) -> bool:
    """Like 'Idle until' below W-10, W-13 and so on. Another code, such as R-1, is a job."""
    texts = list(map(label, names.cells))
    name = texts.pop(row)
    patterns = {re.sub(r"[0-9]+|^[A-Z]$", "#", text) for text in texts}
    is_series = len(texts) > 3 and len(patterns) == 1 and "#" in min(patterns)
    own = set(re.findall(r"\b[^\W\d]{3,}\b", name)) - set(words.split(min(patterns)))
    return is_series and bool(own) and (" " in name or not _shape(name))


def _name_clues(name: str) -> Iterator[Clue]:
    parts = [] if _shape(name) else words.of(vocabulary.split_unit(name)[0].partition("(")[0])
    parts = [word for word in parts if word not in words.TIME]
    if parts and (words.COUNT_OF.fullmatch(" ".join(parts)) or set(parts) <= words.ABOUT_STAGES):
        yield Clue(-3, "its name says something about the stages")
    elif words.ABOUT_STAGES.intersection(parts):
        yield Clue(-2, "its name may say something about the stages")


def _value_clues(table: Table, row: int, jobs: list[int]) -> Iterator[Clue]:
    outside, small, gaps = [], [], 0
    for column in table.columns[:50]:
        values = [value for r in jobs if (value := rough(column.cells[r])) is not None]
        own = rough(column.cells[row])
        if kind(column.cells[row]) is Kind.EMPTY:
            gaps += all(kind(column.cells[r]) is not Kind.EMPTY for r in jobs)
        elif own is not None and len(values) > 1:
            outside.append(2 * own < min(values) or own > 2 * max(values))
            small.append(own <= 6 and own < min(values))
    if len(outside) > 1 and (all(outside) or all(small)):
        yield Clue(-1, "its numbers are unlike the jobs'")
    if gaps > 1:
        yield Clue(-1, "it lacks what every job has")


def _doubt(table: Table, row: int, name: str, verdict: Verdict) -> Doubt:
    handle = " ".join(re.sub(r"[^\w .()/-]", " ", name[:200]).split()).lstrip("-") or name
    answers = [
        Answer({"ignore_rows": handle}, "to leave it out"),
        Answer({"keep_rows": handle}, "if it is one"),
    ]
    if words.STATIONS.intersection(words.of(name)):
        answers.insert(0, Answer({"stations_row": handle}, "if it counts each stage's stations"))
    cause = f"{quoted(name)} may not be a job, as {verdict.reason}"
    return Doubt(cause, answers, likely=True, place=table.place(row=row))
