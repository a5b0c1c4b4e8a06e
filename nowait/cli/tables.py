"""Tables that stay whole: no cell is ever cut off."""

import io
from collections.abc import Collection, Iterator, Sequence

from nowait.cli import terminal

Row = Sequence[object]
_GUTTER = 2
_NARROWEST_TEXT = 20
_MOST_ROWS = 50


def show_table(
    header: Sequence[str],
    rows: Sequence[Row],
    *,
    text: Collection[str],
    keys: int = 1,
) -> None:
    """Print a table. The columns in `text` are set left and may wrap; the others are set right.

    On a terminal that is too narrow it goes on below, with its first `keys` columns repeated.
    """
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [["" if v is None else terminal.printable(str(v)) for v in row] for row in rows]
    natural = [max(map(cell_len, column)) for column in zip(header, *cells, strict=True)]
    least = [
        min(size, _NARROWEST_TEXT) if name in text else size
        for name, size in zip(header, natural, strict=True)
    ]
    room = terminal.width() or sum(natural) + _GUTTER * len(header)
    for part in _parts(least, keys, room):
        widths = _widened({column: least[column] for column in part}, natural, room)
        table = Table(box=None, padding=(0, _GUTTER, 0, 0), pad_edge=False, header_style="bold")
        for column in part:
            name = header[column]
            table.add_column(
                Text(name),
                justify="left" if name in text else "right",
                width=widths[column],
                overflow="fold",
            )
        for row in cells:
            table.add_row(*(Text(row[column]) for column in part))
        page, total = io.StringIO(), sum(widths.values()) + _GUTTER * len(part)
        Console(file=page, width=total, height=1, force_terminal=bool(terminal.width())).print(
            table
        )
        if part[keys:] and part[keys] != keys:
            terminal.show()
        terminal.write("".join(line.rstrip() + "\n" for line in page.getvalue().splitlines()))


def _parts(widths: Sequence[int], keys: int, room: int) -> Iterator[list[int]]:
    part = list(range(keys))
    for column in range(keys, len(widths)):
        if len(part) > keys and sum(widths[c] + _GUTTER for c in part) + widths[column] > room:
            yield part
            part = list(range(keys))
        part.append(column)
    yield part


def _widened(widths: dict[int, int], natural: Sequence[int], room: int) -> dict[int, int]:
    """Share the spare room evenly among the columns that can use it."""
    spare = max(0, room - sum(widths.values()) - _GUTTER * (len(widths) - 1))
    wanted = sorted((natural[column] - width, column) for column, width in widths.items())
    for served, (want, column) in enumerate(wanted):
        extra = min(want, spare // (len(wanted) - served))
        widths[column] += extra
        spare -= extra
    return widths


def abridged(rows: Sequence[Row], full: bool) -> Sequence[Row]:
    """A long table's two ends, unless all of it is wanted."""
    if full or len(rows) <= _MOST_ROWS:
        return rows
    return [*rows[:10], ["..."] * len(rows[0]), *rows[-10:]]
