"""The types of the arguments of `Instance`. pandas is matched by shape, so it is not imported."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Cell = TypeVar("Cell")


class PandasObject(Protocol):
    """A DataFrame or a Series."""

    def to_numpy(self) -> NDArray[Any]: ...


# Text is a number such as "1/3", or a word such as "unlimited" where the argument allows it.
Amount: TypeAlias = int | float | Fraction | Decimal | np.number[Any] | str
Name: TypeAlias = str | int
Moment: TypeAlias = Amount | date | np.datetime64
Array: TypeAlias = NDArray[Any] | PandasObject
# One value for all, a value each in order, or a mapping by name. None stands for "none".
PerJob: TypeAlias = Cell | Sequence[Cell | None] | Mapping[Any, Cell | None] | Array
PerMachine: TypeAlias = Cell | Sequence[Cell | None] | Mapping[Any, Cell | None] | Array
Vector: TypeAlias = Sequence[Amount | None] | Array
Matrix: TypeAlias = Sequence[Vector] | Array
# Each row is a tuple in the order of the fields, or a mapping by their names.
Rows: TypeAlias = Iterable[Sequence[object] | Mapping[str, object]] | PandasObject
