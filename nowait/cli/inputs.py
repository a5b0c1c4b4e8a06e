"""What the commands read: shops and job orders."""

import csv
import io
from collections.abc import Iterable
from typing import TYPE_CHECKING

from nowait.cli import questions, terminal
from nowait.data.doubts import Doubts
from nowait.data.tables.options import ReadOptions
from nowait.problem.errors import InputError

if TYPE_CHECKING:
    from nowait.problem.shop.instance import Instance


def read_shop(source: str, reading: ReadOptions) -> "Instance":
    """Read the shop, and say how it was understood. That line is never left out."""
    return _read(source, reading, several=False)[0]


def read_shops(source: str, reading: ReadOptions) -> "list[Instance]":
    """Likewise, every shop of a file that holds several."""
    return _read(source, reading, several=True)


def _read(source: str, options: ReadOptions, *, several: bool) -> "list[Instance]":
    from nowait.data.inspection import Inspector
    from nowait.data.reading import explain

    inspector = Inspector(source)
    found = inspector.inspect(options, several=several)
    if isinstance(found.error, Doubts) and questions.can_ask():
        found = questions.settle(inspector, options, found, several=several)
    questions.require_settled(found)
    for reading in found.readings:
        terminal.tell(explain(source, reading))
    return [reading.shop for reading in found.readings]


def split_order(text: str, shop: "Instance") -> list[str]:
    """Job names between commas or line ends. A name that has a comma is in quotes, as in CSV."""
    if text in shop.jobs:
        return [text]
    known = set(shop.jobs)
    names = []
    try:
        for line in io.StringIO(text, newline=None):
            whole = line.rstrip("\n")
            names += [whole] if whole in known else next(csv.reader([whole], skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"cannot read the order: {error}") from None
    return [name if name in known else name.strip() for name in names if name.strip()]


def join_order(names: Iterable[str]) -> str:
    """The text that `split_order` reads back."""
    quoted = (
        '"' + name.replace('"', '""') + '"' if set(name) & set(',"') else name for name in names
    )
    return ", ".join(quoted)


def read_start(start: str | None, shop: "Instance") -> str | list[str] | None:
    """A method's name stays text, and an order becomes a list."""
    if start is None or len(names := split_order(start, shop)) < 2:
        return start
    return names
