"""From a file, a DataFrame or a benchmark's name to instances."""

from typing import Any

from nowait.data.grids.cells import listed
from nowait.data.inspection import Inspector
from nowait.data.stored.schedule_tables import printable
from nowait.data.tables.job_table import Reading
from nowait.data.tables.opening import place_of
from nowait.data.tables.options import ReadOptions
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules.zones import origin_text


def read(source: Any, **options: Any) -> Instance:
    """Read a shop from a file, a DataFrame or the name of a benchmark.

    Every option may be left out, and takes text as its flag does: `x_y` is `--x-y`. Those that
    list columns or rows also take a sequence. A column is given by its header or its number, and
    one of another table with that table's name in front, as in "shifts:Team".

    Parameters
    ----------
    source : path, str, DataFrame, array or list
        A table, a workbook, a JSON or benchmark file, rows of times, or "ta001" to "ta120".
    **options
        Any of the following.
    instance : str or int
        One of a file's several instances, by name or by number from 1.
    recipes, stages, setups, shifts, breaks : path or DataFrame
        The tables beside that of the jobs.
    sheet : str or int
        The workbook's sheet with the jobs, by name or by number from 1.
    recipes_sheet, stages_sheet, setups_sheet, shifts_sheet, breaks_sheet : str or int
        The sheet with that table, or "none".
    origin : datetime or str
        The date and time at which the plan starts.
    time_zone : str
        The plant's time zone, such as "Europe/Berlin", so that shifts follow its clock.
    unit : {"seconds", "minutes", "hours", "days"}
        The unit of the times.
    layout : {"jobs", "machines", "operations", "pairs"}
        What a row holds: a job, a machine, an operation, or a job's machine-time pairs.
    header : int or "none"
        The line or row with the names of the columns.
    columns : str or mapping
        The roles of columns, as in "job=Order,due=Ship by". "job=none" says that there is none.
    machine_columns : str or sequence
        The columns that are machines, in flow order, as in "Mix,Bake" or "Mix..Pack".
    ignore_columns : str or sequence
        The columns to leave out.
    keep_columns : str or sequence
        Columns that are machines, though they may not look it.
    accept : str or sequence
        Columns that hold plain times, though they look like rates, dates or codes.
    pairs : str or sequence
        Of columns like "Mix min" and "Mix max", the word of the one that gives the time. It may
        also be "difference" for a start and an end, or "both" if each is a machine.
    alternatives : {"stations", "stages"}
        What machines like "Oven 1" and "Oven 2" are, in a table of operations.
    empty_times : {"error", "zero", "skip"}
        Whether an empty time is a question, a time of 0, or a machine that the job skips.
    ignore_rows : str or sequence
        The rows to leave out, by name or as in "Status=Done".
    keep_rows : str or sequence
        Rows that are jobs, though they may not look it.
    stations_row : str
        The name of the row that counts each stage's stations.
    hidden_rows : {"read", "skip"}
        Whether a workbook's hidden rows are jobs.
    totals : {"ignore", "keep"}
        Whether rows that look like totals are left out or are jobs.
    delimiter : str
        What separates cells: a character, "tab" or "space".
    encoding : str
        The encoding of a text file, such as "cp1250".
    decimal : {"point", "comma"}
        The decimal mark.
    durations : {"h:mm", "m:ss"}
        What a time like 1:30 means.
    dates : str
        How dates are written: "dmy", "mdy", "serial", "serial-1904", "compact" (20270412),
        "weeks" (202715), "ordinal" (2027102), "unix", "numbers" (in the unit of the times) or
        "days" (with the plan's first as 1).
    due_time : str
        The time of day of due dates and deadlines that have none. The default is "24:00".
    shift_gaps : {"join", "keep"}
        Whether a minute between two shifts, as after 23:59, is worked or is a stop.
    dated_hours : {"replace", "add"}
        Whether the hours of one date replace the usual hours of that day, or add to them.
    earlier_jobs : str or sequence
        Jobs or families that have left the input, and that its setups or `after` may still name.
    answers : path or "none"
        The saved answers to use. The default is nowait-answers.json beside the input.

    Returns
    -------
    Instance
        The shop.

    Raises
    ------
    InputError
        If the input is wrong. If it is only unclear, this is a `nowait.data.doubts.Doubts`,
        whose `line` has the options that settle it.
    """
    return read_explained(source, **options)[0]


def read_explained(source: Any, **options: Any) -> tuple[Instance, str]:
    """Read a shop, and say how the source was understood.

    Parameters
    ----------
    source : path, str, DataFrame, array or list
        Anything that `read` takes.
    **options
        The options of `read`, with the same meanings.

    Returns
    -------
    shop : Instance
        The shop.
    line : str
        The machines, the columns used and ignored, and each assumption, as the commands print it.
    """
    (reading,) = _read(source, ReadOptions.of(options), several=False)
    return reading.shop, explain(source, reading)


def read_all(source: Any, **options: Any) -> list[Instance]:
    """Read every shop of a source that may hold several, as benchmark files do.

    Parameters
    ----------
    source : path, str, DataFrame, array or list
        Anything that `read` takes.
    **options
        The options of `read`. They apply to every shop, and `instance` picks just one.

    Returns
    -------
    list of Instance
        The shops, in the order of the source.
    """
    return [reading.shop for reading in _read(source, ReadOptions.of(options), several=True)]


def read_all_explained(source: Any, **options: Any) -> list[tuple[Instance, str]]:
    """Like `read_all`, with the line of `read_explained` for each."""
    readings = _read(source, ReadOptions.of(options), several=True)
    return [(reading.shop, explain(source, reading)) for reading in readings]


def explain(source: Any, reading: Reading) -> str:
    """One line on how the source was understood."""
    shop = reading.shop
    size = f"{shop.n} job{'s' * (shop.n > 1)}, {shop.m} machine{'s' * (shop.m > 1)}"
    parts = [f"{place_of(source)}: {size} ({listed(shop.machines)})", *reading.notes]
    if shop.unit:
        parts.append(
            f"times in {shop.unit}"
            + (f" from {origin_text(shop.origin, ' ')}" if shop.origin else "")
        )
    return printable("; ".join(parts))


def _read(source: Any, options: ReadOptions, *, several: bool) -> list[Reading]:
    found = Inspector(source).inspect(options, several=several)
    if found.error is not None:
        raise found.error
    return found.readings
