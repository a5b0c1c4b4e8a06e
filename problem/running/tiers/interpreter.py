"""Running a kernel as Python, with the results of its machine code, or else with no effect."""

import ast
import itertools
import threading
from collections.abc import Callable
from functools import cache
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from nowait.problem.running.kernel_cache import source_text
from nowait.problem.running.tiers import journal, values
from nowait.problem.running.tiers.translation import translated

_ROUNDS_PER_POLL = 997
_LONGEST_JOURNAL = 6_000_000  # about 100 MB


class Abandoned(Exception):
    """The call was given up, and all that it wrote has been restored."""


class Unsupported(Abandoned):
    """The kernel does something that only its machine code can, such as divide by zero."""


class _Call(threading.local):
    go_on: Callable[[], bool]


_call = _Call()
_translating = threading.RLock()


def interpret(kernel: Any, arguments: tuple[Any, ...], go_on: Callable[[], bool]) -> Any:
    """Call a kernel. `go_on` is asked about every millisecond."""
    _call.go_on, journal.journal.entries = go_on, []
    try:
        with _translating:
            function = _plain_function(kernel.py_func)
        return values.to_numpy(function(*values.to_plain(arguments)))
    except Exception as error:
        journal.undo()
        if isinstance(error, Abandoned):
            raise
        raise Unsupported(f"{kernel.__name__}: {error!r}") from error
    finally:
        journal.journal.entries = []


def _poll() -> None:
    if not _call.go_on():
        raise Abandoned
    if len(journal.journal.entries) > _LONGEST_JOURNAL:
        journal.shorten()
        if len(journal.journal.entries) > _LONGEST_JOURNAL // 2:
            raise Abandoned


_SUPPORT = {
    "is_due": itertools.cycle([False] * _ROUNDS_PER_POLL + [True]).__next__,
    "poll": _poll,
    "key": np.s_,
    "store": journal.store,
    "store_by_numpy": journal.store_by_numpy,
    "store_field": journal.store_field,
    "sliced": values.sliced,
    "wrapped": values.wrapped,
    "inverted": values.inverted,
}
_INTEGERS = ("int8", "int16", "int32", "int64", "intp", "uint32", "uint64", "uintp")
_NUMPY = SimpleNamespace(
    inf=np.inf, float64=float, **{name: values.cast_to(getattr(np, name)) for name in _INTEGERS}
)
# What the functions that are written in LLVM do, by their names.
_INTRINSICS = {"_read_shared": lambda cell: cell[0], "trailing_zeros": values.trailing_zeros}


@cache
def _definitions(module: str) -> dict[str, ast.FunctionDef]:
    body = ast.parse(source_text(module)).body
    return {node.name: node for node in body if isinstance(node, ast.FunctionDef)}


def _globals(function: FunctionType) -> dict[str, Any]:
    names = function.__code__.co_names
    return {name: function.__globals__[name] for name in names if name in function.__globals__}


@cache
def _plain_function(function: FunctionType) -> Any:
    scope = {name: _plain_global(value) for name, value in _globals(function).items()}
    scope |= {f"_tier_{name}": value for name, value in _SUPPORT.items()}
    tree = translated(_definitions(function.__module__)[function.__qualname__])
    exec(compile(tree, function.__code__.co_filename, "exec"), scope)
    return scope[function.__name__]


def _plain_global(value: Any) -> Any:
    if hasattr(value, "py_func"):
        return _plain_function(value.py_func)
    if value is np:
        return _NUMPY
    return _INTRINSICS.get(getattr(value, "__name__", "")) or values.to_plain(value)


def code_size(kernel: Any) -> int:
    """The bytes of Python's code in a kernel and all that it calls."""
    found = [kernel.py_func]
    for function in found:
        called = (getattr(value, "py_func", None) for value in _globals(function).values())
        found += [other for other in called if other and other not in found]
    return sum(len(function.__code__.co_code) for function in found)
