"""A shop's stations, by name and by index."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import Ints

Unlimited = Literal["unlimited"]
Pool = int | Unlimited | tuple[str, ...]  # a machine's stations: how many, or their names
StationLabel = int | str  # a station's name, or else its number from 1


class Stations:
    """The stations of every machine."""

    def __init__(self, machines: Sequence[str], pools: Sequence[Pool]) -> None:
        self.pools = dict(zip(machines, pools, strict=True))

    @property
    def argument(self) -> tuple[Pool, ...] | None:
        """As `Instance` holds them: None if every machine is one station without a name."""
        pools = tuple(self.pools.values())
        return pools if set(pools) != {1} else None

    @property
    def counts(self) -> Ints:
        """[machine]; 0 is unlimited."""
        return np.array([self.count(machine) for machine in self.pools], dtype=np.int64)

    def count(self, machine: str) -> int:
        pool = self.pools[machine]
        if isinstance(pool, tuple):
            return len(pool)
        return 0 if pool == "unlimited" else pool

    def label(self, machine: str, index: int) -> StationLabel:
        pool = self.pools[machine]
        return pool[index] if isinstance(pool, tuple) and 0 <= index < len(pool) else index + 1

    def labels(self, machine: str) -> list[StationLabel]:
        """Those of all the machine's stations. An unlimited stage has none."""
        return [self.label(machine, index) for index in range(self.count(machine))]

    def index(self, machine: str | None, station: object, place: str) -> int:
        """The index from 0 of a station that is given by its name or its number."""
        text = station_text(station)
        if machine is None:
            raise InputError(f"{place}: the station {text[:60]!r} needs its machine")
        pool, count = self.pools[machine], self.count(machine)
        if not count:
            raise InputError(
                f"{place}: {machine!r} is unlimited, so it has no station {text[:60]!r}. "
                "Leave the station empty"
            )
        names = pool if isinstance(pool, tuple) else ()
        if text in names:
            return names.index(text)
        # Where some names are numbers, any other number is more likely a slip than a position.
        if is_number(text) and 1 <= int(text) <= count and not any(map(is_number, names)):
            return int(text) - 1
        known = ", ".join(names[:12]) + ", ..." * (len(names) > 12) or f"1 to {count}"
        has = "its only station is 1" if pool == 1 else f"its stations are {known}"
        raise InputError(f"{place}: {machine!r} has no station {text[:60]!r}; {has}")


def station_text(station: object) -> str:
    """A station's name or number as text. pandas turns 3 into 3.0 in a column with gaps."""
    if isinstance(station, float | np.floating) and float(station).is_integer():
        return str(int(station))
    return str(station).strip()


def is_number(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) < 10
