"""Small tables given as tuples, mappings or a DataFrame."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from nowait.problem.errors import InputError, UnsupportedError, unknown_name
from nowait.problem.exact import is_empty


def read_rows(
    table: Any,
    fields: Sequence[str],
    what: str,
    least: int,
    refused: Mapping[str, str] | None = None,
) -> Iterator[tuple[str, list[Any]]]:
    """Each row's place for messages, and a value per field. A tuple has `least` or more values.

    `refused` has columns that ask for something unsupported, and the words for that.
    """
    if hasattr(table, "columns"):
        table = table.to_dict("records")
    if table is None:
        return
    shape = f"({', '.join(fields)})"
    if isinstance(table, str | Mapping) or not isinstance(table, Iterable):
        raise InputError(f"{what}: expected a list of rows {shape}")
    for number, row in enumerate(table, 1):
        place = f"{what}, row {number}"
        if isinstance(row, Mapping):
            named = {str(key).strip().lower(): value for key, value in row.items()}
            for key in sorted(named.keys() - set(fields)):
                if refused and key in refused:
                    raise UnsupportedError(f"{place}, {key}: {refused[key]} are not supported")
                raise InputError(f"{place}: {unknown_name('column', key[:60], fields)}")
            yield place, [named.get(field) for field in fields]
            continue
        values = list(row) if isinstance(row, Iterable) and not isinstance(row, str) else []
        if not least <= len(values) <= len(fields):
            raise InputError(f"{place}: expected {shape}")
        yield place, values + [None] * (len(fields) - len(values))


def known_name(value: object, known: Mapping[str, int], kind: str, place: str) -> str:
    """The job or machine that `value` names. pandas turns 3 into 3.0 in a column with gaps."""
    name = str(value)
    if name not in known:
        whole = isinstance(value, float) and value.is_integer()
        name = name.removesuffix(".0") if whole else name.strip()
    if name not in known:
        raise InputError(f"{place}: {unknown_name(kind, name[:60], known)}")
    return name


def machine_or_all(value: object, machines: Mapping[str, int], place: str) -> str | None:
    """The named machine, or None for an empty cell, which means all."""
    return None if is_empty(value) else known_name(value, machines, "machine", place)
