"""A shop's rules as the tables that read back to them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.shop.instance import Instance

Rows = list[list[Any]]


def rule_tables(shop: Instance, most_rows: int) -> dict[str, Rows]:
    """The tables that the shop needs, by their titles, each with its header."""
    tables = {"Setups": _setups(shop, most_rows), "Breaks": _breaks(shop), "Stages": _stages(shop)}
    return {title: rows for title, rows in tables.items() if rows}


def rule_facts(shop: Instance) -> Iterator[Any]:
    """Arrays that are equal for two shops with the same rules, however setups are grouped."""
    arguments, group = shop.arguments(), shop.ticks.setup_group
    present = [what in arguments for what in ("setups", "setup_costs")]
    yield str([present, shop.breaks, shop.stations, shop.max_wait])
    for job in range(-1, shop.n if present[0] else -1):
        for what in ("setups", "setup_costs")[: sum(present)]:
            row = arguments[f"first_{what}"] if job < 0 else arguments[what][..., group[job], :]
            yield np.broadcast_to(row[..., group], (shop.m, shop.n))


def _setups(shop: Instance, most: int) -> Rows:
    """By family, where that says it all."""
    ticks, family = shop.ticks, shop.family or ()
    if not (ticks.has_setups or ticks.has_setup_costs or ticks.has_forbidden):
        return []
    groups = ticks.setup_group.tolist()
    kind, names = "family", dict(zip(family, groups, strict=False))
    if not family or None in family or [names[label] for label in family] != groups:
        kind, names = "job", dict(zip(shop.jobs, groups, strict=True))
    layers = max(len(ticks.setups), len(ticks.first_setups))
    if layers * len(names) * (len(names) + 1) >= most:
        raise InputError("too many setups for a table")
    starts = {None: (ticks.first_setups, ticks.first_setup_costs, ticks.first_forbidden)} | {
        name: (ticks.setups[:, g], ticks.setup_costs[g], ticks.forbidden[g])
        for name, g in names.items()
    }
    suffix = f" {kind}" if set(family) & set(shop.jobs) else ""
    rows: Rows = [[f"from{suffix}", f"to{suffix}", "machine", "time", "cost"]]
    for before, (times, costs, forbidden) in starts.items():
        for after, group in names.items():
            cost = int(costs[group]) * ticks.cost_unit
            if forbidden[group]:
                rows.append([before, after, None, "forbidden", cost])
                continue
            for k in range(layers):
                time = int(times[k % len(times), group]) * ticks.unit
                machine = shop.machines[k] if layers > 1 else None
                rows.append([before, after, machine, time, None if k else cost])
    return rows if ticks.has_setup_costs else [row[:-1] for row in rows]


def _breaks(shop: Instance) -> Rows:
    return [["machine", "start", "end", "repeat"], *map(list, shop.breaks)] if shop.breaks else []


def _stages(shop: Instance) -> Rows:
    if not (shop.stations or shop.max_wait):
        return []
    columns = (shop.machines, shop.stations or (1,) * shop.m, shop.max_wait or (0,) * shop.m)
    return [["machine", "stations", "max_wait"], *map(list, zip(*columns, strict=True))]
