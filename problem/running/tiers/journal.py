"""What an interpreted kernel has overwritten, so that its call can be undone.

A copy of the arguments would not do, as other threads write to some of them meanwhile.
"""

import threading
from typing import Any

import numpy as np

from nowait.problem.running.tiers.values import cast_to, to_numpy


class _Journal(threading.local):
    entries: list[Any]  # flat, to save memory: the target, the index or field, and the old value


journal = _Journal()


def store(array: Any, key: Any, value: Any) -> None:
    old = array[key]
    try:
        array[key] = value
    except (TypeError, ValueError):
        store_by_numpy(array, key, value)
    else:
        journal.entries.extend((array, key, old))


def store_by_numpy(array: Any, key: Any, value: Any) -> None:
    """For slices, whole records, and numbers that must be cut to fit."""
    array, value = to_numpy(array), to_numpy(value)
    if array.dtype.kind in "iu" and not isinstance(value, np.ndarray):
        value = int(cast_to(array.dtype.type)(value))
    journal.entries.extend((array, key, array[key].copy()))
    array[key] = value


def store_field(record: Any, name: str, value: Any) -> None:
    journal.entries.extend((record, name, getattr(record, name)))
    setattr(record, name, value)


def shorten() -> None:
    """Of the entries for one cell, only the first is needed."""
    entries, seen, kept = iter(journal.entries), set(), list[Any]()
    for target, key, old in zip(entries, entries, entries, strict=True):
        cell = id(target), key if type(key) in (int, str) else id(key)
        if cell not in seen:
            seen.add(cell)
            kept += target, key, old
    journal.entries = kept


def undo() -> None:
    entries = reversed(journal.entries)
    for old, key, target in zip(entries, entries, entries, strict=True):
        if isinstance(key, str):
            setattr(target, key, old)
        else:
            target[key] = old
