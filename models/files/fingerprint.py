"""What ties a solver's solution file to the shop whose model was exported."""

import hashlib
import re

import numpy as np

from nowait.data.stored.instance_json import instance_to_dict
from nowait.problem.exact import Ints
from nowait.problem.problem import Problem
from nowait.problem.shop.columns import WEIGHT_COLUMNS
from nowait.problem.shop.instance import Instance, stated_rules

FINGERPRINT = re.compile(r"nowait_(?P<formulation>\w+)_(?P<idle>[in])_(?P<shop>[0-9a-f]{12})")


def fingerprint(problem: Problem, formulation: str) -> str:
    """The name of a column that is fixed at 1, so that every solver writes it."""
    name = re.sub(r"\W", "_", formulation)[:24]
    return f"nowait_{name}_{'i' if problem.idle else 'n'}_{shop_digest(problem.shop)}"


# Users keep solution files, so a shop's digest must never change. These fields of `Ticks` are
# therefore fixed, and a later rule counts only in the shops that have it.
_FIELDS_OF_VERSION_2 = (
    *("unit", "times", "release", "due", "has_due", "deadline", "setup_group", "setups"),
    *("first_setups", "forbidden", "first_forbidden", "setup_costs", "first_setup_costs"),
    *("cost_unit", "after", "follows", "fixed_start", "breaks", "kept_order", "kept_start"),
    *("kept_operation_starts", "kept_stations", "now", "stations", "max_wait", "visits"),
)


def shop_digest(shop: Instance) -> str:
    """It changes with any name, time, weight or rule, but not with the title or the file."""
    weights = [shop.weights(column) for column in WEIGHT_COLUMNS if column != "weight"]
    digest = hashlib.sha256(ascii((shop.jobs, shop.machines, weights)).encode())
    for field in _FIELDS_OF_VERSION_2:
        value = _hashed_waits(shop) if field == "max_wait" else getattr(shop.ticks, field)
        if isinstance(value, np.ndarray):
            digest.update(str(value.shape).encode() + value.astype("<i8").tobytes())
        else:
            digest.update(f"{value};".encode())
    if later := [rule for rule in stated_rules(shop) if rule.format_version > 2]:
        stored = instance_to_dict(shop)
        names = [argument.name for rule in later for argument in rule.arguments]
        digest.update(ascii({name: stored.get(name) for name in names}).encode())
    return digest.hexdigest()[:12]


def _hashed_waits(shop: Instance) -> Ints:
    """The waits, in which the horizon of version 2 stands for "unlimited", whatever it is today."""
    ticks = shop.ticks
    unlimited = [wait == "unlimited" for wait in shop.max_wait or ()]
    if not any(unlimited):
        return ticks.max_wait
    regular_from, cycle = ticks.break_cycle
    kept_until = (ticks.kept_operation_starts + ticks.times)[ticks.kept_order].max(initial=0)
    dates = (ticks.release.max(), ticks.fixed_start.max(), ticks.now, kept_until, regular_from)
    longest_setup = int(max(ticks.setups.max(), ticks.first_setups.max()))
    pieces = shop.n * (1 + sum(map(bool, shop.max_wait or ())))
    busy = int(max(dates)) + int(ticks.total.sum()) + pieces * (longest_setup + cycle)
    horizon = busy + max(0, int(ticks.due.max() - ticks.release.max()))
    return np.where(unlimited, horizon, ticks.max_wait)
