"""The entries of a table of setups as arrays, in which the more specific row wins."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nowait.data.rules.rule_table import MachineNames, Source, fold
from nowait.data.rules.setups_table import Entry
from nowait.problem.errors import InputError
from nowait.problem.limits import MAX_SETUP_CELLS, above_limit
from nowait.problem.shop.instance import Instance

_FIRST = ("", "-", "start", "first", "initial", "idle", "none")
Members = dict[str, tuple[list[int], bool]]  # for a name: its jobs, and whether it is a job's own


class Changeovers:
    """A table's entries by groups: jobs that it cannot tell apart share one."""

    def __init__(
        self, shop: Instance, entries: list[Entry], members: Members, source: Source
    ) -> None:
        marks: list[list[str]] = [[] for _ in shop.jobs]
        for name, (jobs, _) in members.items():
            for job in jobs:
                marks[job].append(name)
        index: dict[tuple[str, ...], int] = {}
        self.group = [index.setdefault(tuple(mark), len(index)) for mark in marks]
        self.size, self._m, self._members, self._source = len(index), shop.m, members, source
        self._groups = {
            name: sorted({self.group[job] for job in jobs}) for name, (jobs, _) in members.items()
        }
        names, self._machines = MachineNames(shop), dict[str, int | None]()
        for entry in entries:
            if entry.machine not in self._machines:
                try:
                    self._machines[entry.machine] = names.index(entry.machine)
                except InputError as error:
                    raise entry.error(error) from None
        known = (
            e for e in entries if e.after in members and (e.before in members or is_first(e.before))
        )
        self.entries = sorted(known, key=self._detail)  # the more specific row wins

    def _detail(self, entry: Entry) -> tuple[int, bool]:
        names = (name for name in (entry.before, entry.after) if name in self._members)
        by_job = sum(self._members[name][1] for name in names)
        return by_job, self._machines[entry.machine] is not None

    def arguments(self) -> dict[str, Any]:
        """Those of `Instance`."""
        times = self._table("times", lambda entry: entry.time, shared=True)
        bans = self._table("bans", lambda entry: entry.forbidden or None, lifted=True)
        costs = self._table("costs", lambda entry: entry.cost)
        if times is None:
            times = np.zeros((1, self.size + 1, self.size), dtype=int)
        if bans is not None:
            times = times.astype(object)
            times[:, bans.any(axis=0)] = "forbidden"
        total = None if costs is None else costs.sum(axis=0)
        return {
            "setups": times[:, :-1],
            "first_setups": times[:, -1],
            "setup_costs": None if total is None else total[:-1],
            "first_setup_costs": None if total is None else total[-1],
            "setup_groups": self.group,
        }

    def _table(
        self,
        what: str,
        value_of: Callable[[Entry], Fraction | bool | None],
        *,
        shared: bool = False,
        lifted: bool = False,
    ) -> NDArray[Any] | None:
        """The values as [layer, from, to], if any are given. The last `from` is the first job's.

        A row without a machine fills every machine's layer if `shared`, or else one layer of its
        own. If `lifted`, a more specific row with a time takes a value back.
        """
        stating = [entry for entry in self.entries if value_of(entry) is not None]
        if not stating:
            return None
        per_machine = any(self._machines[entry.machine] is not None for entry in stating)
        layers, size = (self._m + (not shared) if per_machine else 1), self.size
        if above_limit(min(layers, self._m) * size * size, MAX_SETUP_CELLS):
            raise InputError(
                f"{self._source.grid.source}: the setups need more than {MAX_SETUP_CELLS:,} "
                "entries. Use families"
            )
        if lifted:  # among rows of one detail, a ban comes last and so it holds
            stating = sorted(
                (entry for entry in self.entries if entry.forbidden is not None),
                key=lambda entry: (self._detail(entry), entry.forbidden),
            )
        codes = np.zeros((layers, size + 1, size), dtype=np.int32)
        values: dict[Fraction | int, int] = {0: 0}  # each distinct value gets a code
        seen: dict[object, Fraction | int] = {}
        for entry in stating:
            machine, value = self._machines[entry.machine], value_of(entry) or 0
            before, after = self._groups.get(entry.before, [size]), self._groups[entry.after]
            spot = (self._detail(entry), machine, *before, None, *after)
            if not lifted and seen.setdefault(spot, value) != value:
                raise entry.error(f"this setup is given twice, with different {what}")
            code = values.setdefault(value, len(values))
            for start in before:
                if machine is None:
                    codes[:, start, after] = code if shared else 0
                    codes[-1, start, after] = code
                elif per_machine:
                    codes[machine, start, after] = code
        whole = all(value.denominator == 1 for value in values)
        return np.array([int(value) for value in values] if whole else list(values))[codes]


def is_first(name: str) -> bool:
    return fold(name).strip("()") in _FIRST
