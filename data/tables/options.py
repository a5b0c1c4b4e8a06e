"""The options that override each guess of the readers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from typing import Any

from nowait.data.doubts import LISTS, items
from nowait.data.doubts import flag as flag
from nowait.data.grids.vocabulary import UNITS
from nowait.problem.errors import unknown_name

# The tables beside that of the jobs. Each has an option for its file, and one for its sheet.
RULE_TABLES = ("setups", "breaks", "shifts", "stages")
OTHER_TABLES = (*RULE_TABLES, "recipes")

# `_option` only wraps `field`, so it shares no mutable default.
# ruff: noqa: RUF009


def _option(text: str, metavar: str = "", choices: tuple[str, ...] = ()) -> Any:
    metadata = {"help": text, "metavar": metavar or "|".join(choices), "choices": choices}
    return field(default=None, metadata=metadata)


@dataclass(frozen=True)
class ReadOptions:
    """The field `x_y` is the flag `--x-y`. Each takes text; None leaves it to the reader."""

    instance: str | int | None = _option(
        "One of a file's several instances, by name or by number from 1.", "NAME"
    )
    setups: Any = _option("A table of setups with the columns from, to, machine and time.", "FILE")
    breaks: Any = _option(
        "A table of breaks with the columns machine, start, end and repeat.", "FILE"
    )
    shifts: Any = _option(
        "A table of working hours with the columns machine, days, start and end.", "FILE"
    )
    stages: Any = _option("A table with the columns machine, stations and max_wait.", "FILE")
    recipes: Any = _option("A table of each product's times, for a table of orders.", "FILE")
    sheet: str | int | None = _option(
        "The workbook's sheet with the jobs, by name or by number from 1.", "NAME"
    )
    setups_sheet: str | int | None = _option("The sheet with the setups, or 'none'.", "NAME")
    breaks_sheet: str | int | None = _option("The sheet with the breaks, or 'none'.", "NAME")
    shifts_sheet: str | int | None = _option("The sheet with the shifts, or 'none'.", "NAME")
    stages_sheet: str | int | None = _option("The sheet with the stages, or 'none'.", "NAME")
    recipes_sheet: str | int | None = _option("The sheet with the recipes, or 'none'.", "NAME")
    origin: datetime | str | None = _option(
        "The date and time at which the plan starts, such as '2026-03-02 06:00'.", "DATETIME"
    )
    time_zone: str | None = _option(
        "The plant's time zone, such as Europe/Berlin, so that shifts follow its clock.", "ZONE"
    )
    unit: str | None = _option(
        "The unit of the times.", choices=("seconds", "minutes", "hours", "days")
    )
    layout: str | None = _option(
        "What a row holds: a job, a machine, an operation, or a job's machine-time pairs.",
        choices=("jobs", "machines", "operations", "pairs"),
    )
    header: str | int | None = _option("The line or row with the column names, or 'none'.", "LINE")
    columns: str | Mapping[str, object] | None = _option(
        "What columns mean, by name or number: 'job=Order,due=Ship by,weight=5'; "
        "'job=none' if there is no such column; 'shifts:start=From' for another table.",
        "ROLE=COLUMN,...",
    )
    machine_columns: str | Sequence[object] | None = _option(
        "The columns that are machines, in flow order: 'Mix,Bake' or 'Mix..Pack'.", "COLUMNS"
    )
    ignore_columns: str | Sequence[object] | None = _option(
        "Columns to leave out: 'Code', or 'shifts:Team' for another table.", "COLUMNS"
    )
    keep_columns: str | Sequence[object] | None = _option(
        "Columns that are machines, though they may not look it.", "COLUMNS"
    )
    pairs: str | Sequence[object] | None = _option(
        "Of columns like 'Mix min' and 'Mix max', the one that gives the time: 'max'; or "
        "'difference' for a start and an end, or 'both' if each is a machine.",
        "WORD",
    )
    alternatives: str | None = _option(
        "What machines like 'Oven 1' and 'Oven 2' are, in a table of operations.",
        choices=("stations", "stages"),
    )
    empty_times: str | None = _option(
        "What an empty time means: a time of 0, or a stage that the job skips.",
        choices=("error", "zero", "skip"),
    )
    ignore_rows: str | Sequence[object] | None = _option(
        "Rows to leave out, by name or like 'Status=Done'.", "NAMES"
    )
    keep_rows: str | Sequence[object] | None = _option(
        "Rows that are jobs, though they may not look it.", "NAMES"
    )
    stations_row: str | None = _option("The row that counts each stage's stations.", "NAME")
    hidden_rows: str | None = _option(
        "Whether a workbook's hidden rows are jobs.", choices=("read", "skip")
    )
    totals: str | None = _option(
        "Whether rows that look like totals are left out or are jobs.", choices=("ignore", "keep")
    )
    accept: str | Sequence[object] | None = _option(
        "Columns that hold plain times, though they may not look it.", "COLUMNS"
    )
    delimiter: str | None = _option("What separates cells: a character, 'tab' or 'space'.", "CHAR")
    decimal: str | None = _option("The decimal mark.", choices=("point", "comma"))
    durations: str | None = _option("What a time like 1:30 means.", choices=("h:mm", "m:ss"))
    dates: str | None = _option(
        "How dates are written: day first, month first, as a spreadsheet's serial numbers, "
        "like 20270412, as weeks like 202715, as days of a year like 2027102, as Unix timestamps, "
        "as plain numbers of time units, or as days with the first as 1.",
        choices=(
            *("dmy", "mdy", "serial", "serial-1904"),
            *("compact", "weeks", "ordinal", "unix", "numbers", "days"),
        ),
    )
    due_time: str | None = _option(
        "The time of day of due dates and deadlines that have none; 24:00 is the day's end.",
        "HH:MM",
    )
    shift_gaps: str | None = _option(
        "Whether a minute between two shifts, as after 23:59, is worked or is a stop.",
        choices=("join", "keep"),
    )
    dated_hours: str | None = _option(
        "Whether the hours of one date replace the usual hours of that day, or add to them.",
        choices=("replace", "add"),
    )
    encoding: str | None = _option("The text encoding, such as cp1250.", "NAME")
    earlier_jobs: str | Sequence[object] | None = _option(
        "Jobs or families that have left the input, and that its setups or its column after may "
        "still name. --keep supplies them.",
        "NAMES",
    )
    answers: Any = _option(
        "The saved answers to use, or 'none'. By default, nowait-answers.json beside the input.",
        "FILE",
    )

    def __post_init__(self) -> None:
        for option in fields(self):
            value, choices = getattr(self, option.name), option.metadata["choices"]
            if choices and value is not None:
                text = str(value).strip().lower()
                text = text if text in choices else _SPELLINGS.get(text, text)
                if text not in choices:
                    raise unknown_name(f"{flag(option.name)} value", value, choices)
                object.__setattr__(self, option.name, text)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "ReadOptions":
        """The options from keyword arguments, with a clear error for a misspelt one."""
        known = [option.name for option in fields(cls)]
        for name in given.keys() - set(known):
            raise unknown_name("reading option", name, known)
        return cls(**given)

    @property
    def given(self) -> dict[str, Any]:
        """The options that are set."""
        values = {option.name: getattr(self, option.name) for option in fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    def of_table(self, name: str | None) -> "ReadOptions":
        """The options for the table of that name, such as 'shifts', or None for the jobs'."""
        lists: dict[str, Any] = {}
        for option in LISTS:
            marked = map(split_mark, items(getattr(self, option)))
            lists[option] = [item for table, item in marked if table == name] or None
        return replace(self, **lists)

    def answered(self, more: Mapping[str, Any]) -> "ReadOptions":
        """These options with `more`, which add to lists and replace all else."""
        given = self.given
        for name, value in more.items():
            given[name] = items(given.get(name)) + items(value) if name in LISTS else value
        return self.of(given)


def split_mark(item: str) -> tuple[str | None, str]:
    """In an option that lists columns or rows, 'shifts:Team' means one in the table of shifts."""
    table, colon, rest = item.partition(":")
    return (table, rest) if colon and table in OTHER_TABLES else (None, item)


_SPELLINGS = {
    ".": "point",
    ",": "comma",
    **UNITS,
}
