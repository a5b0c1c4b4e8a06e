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
    """The shop in a table, workbook, JSON or benchmark file or a DataFrame, or `ta001` to `ta120`.

    The options are the fields of `nowait.data.tables.options.ReadOptions`, such as `instance`,
    `setups`, `sheet`, `origin` and `unit`. An input that is wrong or ambiguous raises
    `InputError`; where its message names the flag `--x-y`, the option here is `x_y`.
    """
    return read_explained(source, **options)[0]


def read_explained(source: Any, **options: Any) -> tuple[Instance, str]:
    """The shop, and one line on how the source was understood."""
    (reading,) = _read(source, ReadOptions.of(options), several=False)
    return reading.shop, explain(source, reading)


def read_all(source: Any, **options: Any) -> list[Instance]:
    """Every instance of a source, or only the one that the option `instance` picks."""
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
