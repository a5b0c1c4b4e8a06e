"""A kernel's values in Python, such that they compute what the machine code would.

NumPy's scalars would not: they are slow, two of 32 bits add up to 32 bits, and True + True is True.
So arrays are read through views that give Python's own numbers. One difference remains: a sum of
two floats of 32 bits is not rounded to 32 bits. Only the heuristics have those.
"""

import ctypes
import operator
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SIGN, _MASK = 1 << 63, (1 << 64) - 1


def wrapped(number: Any) -> Any:
    """What is left of a signed integer in 64 bits."""
    if -_SIGN <= number < _SIGN or type(number) is not int:
        return number
    return ((number + _SIGN) & _MASK) - _SIGN


def inverted(number: int) -> int:
    return not number if type(number) is bool else ~number


def _arithmetic(operation: Callable[[Any, Any], Any], *, shift: bool = False) -> Any:
    def apply(left: "Unsigned", right: Any) -> Any:
        if type(right) is Unsigned or shift:
            return Unsigned(operation(int(left), int(right)) & _MASK)
        return wrapped(operation(wrapped(int(left)), right))

    return apply


class Unsigned(int):
    """An unsigned integer of 64 bits. As in Numba, it gives a signed result with a signed one."""

    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __and__ = __rand__ = _arithmetic(operator.and_)
    __or__ = __ror__ = _arithmetic(operator.or_)
    __xor__ = __rxor__ = _arithmetic(operator.xor)
    __sub__ = _arithmetic(operator.sub)
    __floordiv__ = _arithmetic(operator.floordiv)
    __mod__ = _arithmetic(operator.mod)
    __lshift__ = _arithmetic(operator.lshift, shift=True)
    __rshift__ = _arithmetic(operator.rshift, shift=True)

    def __invert__(self) -> "Unsigned":
        return Unsigned(int(self) ^ _MASK)

    def __neg__(self) -> "Unsigned":
        return Unsigned(-int(self) & _MASK)


@cache
def cast_to(kind: type[np.integer[Any]]) -> Callable[[Any], int]:
    """What a call such as `np.int32(number)` does in a kernel."""
    least, mask = int(np.iinfo(kind).min), (1 << np.iinfo(kind).bits) - 1
    if least:
        return lambda number: ((int(number) - least) & mask) + least
    return lambda number: Unsigned(int(number) & mask)


def trailing_zeros(number: int) -> int:
    bits = int(number) & _MASK
    return (bits & -bits).bit_length() - 1 if bits else 64


@cache
def _structure(record: np.dtype[Any]) -> Any:
    if any(record[name].kind not in "ibf" for name in record.names or ()):
        raise NotImplementedError(f"a record of {record}")
    return np.ctypeslib.as_ctypes_type(record)


class Rows(dict[int, Any]):
    """An array of rows or records. Each is viewed on first use, and then found at C's speed."""

    __slots__ = ("array", "shape")

    def __init__(self, array: NDArray[Any]) -> None:
        self.array, self.shape = array, array.shape

    def __missing__(self, key: int) -> Any:
        array, index = self.array, range(self.shape[0])[key]
        if array.ndim > 1:
            return self.setdefault(key, to_plain(array[index]))
        if array.dtype.names:
            address = array.ctypes.data + index * array.strides[0]
            return self.setdefault(key, _structure(array.dtype).from_address(address))
        return to_plain(array[index])

    def __setitem__(self, key: int, value: Any) -> None:
        raise TypeError("only NumPy can assign to this array")

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))

    def __contains__(self, value: object) -> bool:
        return value in iter(self)


def to_plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        if value.ndim == 1 and value.dtype.kind in "ibf":
            return value.data
        return Rows(np.asarray(value))
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(to_plain, value))
    if isinstance(value, np.unsignedinteger):
        return Unsigned(value)
    return value.item() if isinstance(value, np.generic) else value


def to_numpy(value: Any) -> Any:
    if isinstance(value, memoryview):
        return np.asarray(value)
    if isinstance(value, Rows):
        return value.array
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(to_numpy, value))
    if isinstance(value, ctypes.Structure):
        return tuple(getattr(value, name) for name, *_ in value._fields_)
    return int(value) if isinstance(value, Unsigned) else value


def sliced(array: Any, key: Any) -> Any:
    return to_plain(to_numpy(array)[key])
