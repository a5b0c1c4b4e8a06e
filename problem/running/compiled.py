"""How hot loops are compiled: cached on disk, without the GIL, and off the clock."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event, types
from numba.extending import intrinsic

from nowait.problem.exact import Ints
from nowait.problem.running import clock
from nowait.problem.running.budget import Budget
from nowait.problem.running.kernel_cache import keep_on_disk
from nowait.problem.running.tiers.tiering import Tiers, announce, is_cold

Function = TypeVar("Function", bound=Callable[..., Any])
_HELPER = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _cached(function)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that allocates and returns no array, and so can do without reference counting."""
    return _cached(function, _nrt=False)


def _cached(function: Function, **options: object) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = numba.njit(**options)(function)
    if cached_as := keep_on_disk(dispatcher):
        Tiers(dispatcher, cached_as)
    return cast(Function, dispatcher)


def is_better_spared(search_kernel: Callable[..., Any], budget: Budget) -> bool:
    """Whether a proof should first be tried without a search that has yet to be compiled.

    On one thread it should not, as a run must then repeat exactly, whatever the cache holds.
    """
    return budget.threads > 1 and is_cold(search_kernel)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates and returns no array.

    It is built without reference counting, which would otherwise dominate a short function.
    """
    return _once_per_type(function)


def inlined(function: Function) -> Function:
    """A `helper` that is always copied into its callers, for the innermost loops."""
    return _once_per_type(function, forceinline=True)


def _once_per_type(function: Function, **options: object) -> Function:
    """Numba would compile the function again for each constant that it is called with."""
    dispatcher = numba.njit(**_HELPER, **options)(function)
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda given, named: template(
        tuple(map(types.unliteral, given)), named
    )
    return cast(Function, dispatcher)


def merged(function: Function) -> Function:
    """For a function with one caller: compile it only as a part of that.

    A `helper` is compiled alone, and again in each function above it.
    """
    return cast(Function, numba.njit(inline="always")(function))


@helper
def draw(state: Ints, count: int) -> int:
    """A random number in 0..count-1. The state is an array, so it lasts from call to call."""
    # Knuth's MMIX generator. It is unsigned, as the compiler may assume that signed sums fit.
    state[0] = np.uint64(state[0]) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return ((state[0] >> 33) & 0x7FFFFFFF) * count >> 31


def _read_shared(_typing_context: Any, cell: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        array = context.make_array(cell)(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 8)

    return types.int64(cell), generate


# `shared(cell)` reads cell[0], which another thread may change. The compiler would hoist a plain
# read out of its loop. Kernels stop on `shared(budget.flag)` and prune on `shared(search.cutoff)`.
shared: Callable[[Ints], int] = intrinsic(_read_shared)


class _StopClock(event.Listener):  # type: ignore[misc]
    def on_start(self, _event: Any) -> None:
        clock.pause()

    def on_end(self, _event: Any) -> None:
        clock.resume()


class _Announce(event.Listener):  # type: ignore[misc]
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].__module__.startswith("nowait."):
            announce()

    def on_end(self, _event: Any) -> None:
        pass


# Numba holds its compiler lock both to compile and to load from the cache.
event.register("numba:compiler_lock", _StopClock())
event.register("numba:compile", _Announce())
