"""Instances as JSON, with nothing lost."""

from collections.abc import Mapping
from datetime import datetime
from fractions import Fraction
from typing import Any

import numpy as np

from nowait.problem.errors import InputError, unknown_name
from nowait.problem.shop.arguments import ARRAY_SHAPES, Shape
from nowait.problem.shop.instance import Instance, shop_format_version
from nowait.problem.shop.rules import zones
from nowait.problem.shop.rules.definitions import ARGUMENTS, RULES, arguments_shaped

# The newest. A shop is written in the oldest version that can hold it.
FORMAT_VERSION = max(rule.format_version for rule in RULES.values())


def stored_number(value: Fraction | int) -> int | float | str:
    """A number that reads back exactly: an int, a float of up to 15 digits, or text like 1/3."""
    if value.denominator == 1:
        return value.numerator
    return float(value) if Fraction(f"{float(value):.15g}") == value else str(value)


def _stored(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return _stored(value.tolist()) if value.dtype == object else value.tolist()
    if hasattr(value, "_asdict"):  # a break, or a kept operation
        return _stored(value._asdict())
    if isinstance(value, dict):
        return {key: _stored(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_stored(item) for item in value]
    if isinstance(value, datetime):
        return zones.origin_text(value)
    return stored_number(value) if isinstance(value, Fraction) else value


def instance_to_dict(shop: Instance) -> dict[str, Any]:
    """The shop as plain JSON values. The keys are the arguments of `Instance`."""
    arguments = shop.arguments()
    stored = {key: _stored(arguments[key]) for key in ARGUMENTS if key in arguments}
    # As lists, since their order counts and tools may sort the keys of an object.
    for key in stored.keys() & arguments_shaped(Shape.BY_JOB):
        stored[key] = [list(pair) for pair in stored[key].items()]
    return {"format_version": shop_format_version(shop), **stored}


def instance_from_dict(stored: Mapping[str, Any]) -> Instance:
    """The shop that `instance_to_dict` stored. Only `times` or `steps` is required."""
    if not isinstance(stored, Mapping):
        raise InputError("expected an instance: an object with the key 'times'")
    given = {key: value for key, value in stored.items() if value is not None}
    version = given.pop("format_version", FORMAT_VERSION)
    if str(version).removesuffix(".0") not in map(str, range(1, FORMAT_VERSION + 1)):
        raise InputError(
            f"the instance has format_version {str(version)[:20]}, and this nowait reads "
            f"up to {FORMAT_VERSION}. Upgrade nowait"
        )
    for key, value in given.items():
        if key not in ARGUMENTS:
            raise unknown_name("key", str(key)[:60], ARGUMENTS)
        shape = ARGUMENTS[key].shape
        if shape is Shape.TEXT and not isinstance(value, str):
            raise InputError(f"{key}: expected text")
        if shape in ARRAY_SHAPES and not isinstance(value, list):
            raise InputError(f"{key}: expected a list")
    if not given.keys() & {"times", "steps"}:
        raise InputError("the key 'times' is missing: a list per job, with a time per machine")
    if not all(type(group) is int for group in given.get("setup_groups", ())):
        raise InputError("setup_groups: expected one index from 0 for each job")
    for key in arguments_shaped(Shape.BY_JOB):
        if isinstance(given.get(key), list):
            given[key] = _by_job(given[key], key)
    if "origin" in given:
        given["origin"] = _origin(given["origin"])
    return Instance(**given)


def _origin(stored: str) -> datetime:
    text, zone = zones.split_zone(stored)
    try:
        origin = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"origin: {stored[:40]!r} is not an ISO date") from None
    return zones.in_zone(origin, zone, "origin") if zone else origin


def _by_job(pairs: list[Any], key: str) -> dict[str, Any]:
    if not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
        raise InputError(f"{key}: expected pairs [job, start]")
    entries = {str(job): entry for job, entry in pairs}
    if len(entries) < len(pairs):
        raise InputError(f"{key}: a job is listed twice")
    return entries
