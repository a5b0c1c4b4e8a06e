"""Results as JSON files that load again, checked, with nothing lost."""

import hashlib
import json
import math
import os
from contextlib import nullcontext
from pathlib import Path
from types import NoneType
from typing import Any, get_args

import numpy as np

from nowait.data.stored.files import atomic_write
from nowait.data.stored.instance_json import instance_from_dict, instance_to_dict, stored_number
from nowait.problem.errors import InputError
from nowait.problem.exact import Ints
from nowait.problem.goals.terms import TERMS
from nowait.problem.limits import MAX_INPUT_BYTES, MAX_VALUE, derived_shop
from nowait.problem.plans.checker import simulate, timetable
from nowait.problem.plans.result import FORMAT_VERSION, Diagnosis, Result, Status
from nowait.problem.plans.schedule import Schedule
from nowait.problem.problem import Problem
from nowait.problem.running.search import Progress
from nowait.problem.shop.instance import Instance

_MAX_BYTES = 10 * MAX_INPUT_BYTES  # an operation takes more room than its time did in the input
_STEPS_SINCE = 3
_NUMBER = (int, float)
_RECOMPUTED = ("objective", "terms", "operations", "gap", "caps", "name", "jobs", "machines")
# The checker cannot repeat a proof, so a checksum ties the proofs to their problem.
_SEALED = ("instance", "goal", "exact_caps", "status", "bound", "conflict", "diagnosis")
_SEALED_SINCE_2 = (
    "format_version",
    "idle",
    "own_objective",
    "moved",
    "placement",
    "least_late_placement",
)
_MOVE_FIELDS = {"job": (str,), "old_start": (*_NUMBER, NoneType), "new_start": (*_NUMBER, NoneType)}


def write_result(result: Result, path: str | os.PathLike[str]) -> None:
    stored = _as_version(result, result.format_version)
    # JSON has no infinity or NaN, which a solver's statistics may hold.
    stored["stats"] = json.loads(json.dumps(result.stats), parse_constant=lambda _: None)
    stored["exact_caps"] = {term: stored_number(cap) for term, cap in result.caps.items()}
    stored["instance"] = instance_to_dict(result.shop)
    if result.format_version > 1:
        stored["placement"] = _placement(result.schedule, result.idle)
        closest = result.diagnosis.least_late if result.diagnosis else None
        stored["least_late_placement"] = _placement(closest, result.idle)
    stored["checksum"] = _checksum(stored)
    encode = json.JSONEncoder(ensure_ascii=False).encode
    lines = []
    for key, value in stored.items():
        if key == "operations" and value:
            lines.append(f'  "{key}": [\n    ' + ",\n    ".join(map(encode, value)) + "\n  ]")
        else:
            lines.append(f'  "{key}": {encode(value)}')
    with atomic_write(path) as target:
        target.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8", "backslashreplace")


def _as_version(result: Result, version: int) -> dict[str, Any]:
    """Only the terms and fields that the version had, as its readers refuse any other."""
    stored = result.to_dict()
    if result.schedule is None:
        return stored
    terms = stored["terms"].items()
    stored["terms"] = {name: v for name, v in terms if TERMS[name].format_version <= version}
    for operation in stored["operations"] if version < _STEPS_SINCE else ():
        del operation["step"]
        if not result.shop.flexible:
            del operation["station"]
    return stored


def _placement(schedule: Schedule | None, idle: bool) -> dict[str, Any] | None:
    """What the order alone does not say. It is in ticks, as `operations` may be rounded."""
    if schedule is not None and schedule.shop.flexible:
        return {
            "starts": schedule.operation_starts.tolist(),
            "stations": schedule.stations.tolist(),
        }
    return {"ends": list(schedule.ends)} if schedule is not None and idle else None


def load_result(path: str | os.PathLike[str]) -> Result:
    """The result that `write` stored as JSON. The checker tests its schedule again.

    Parameters
    ----------
    path : str or path
        A file that this or an earlier release wrote with `write` or `--out FILE.json`.

    Returns
    -------
    Result
        The result with its shop.

    Raises
    ------
    InputError
        If the file is damaged, was changed, or has a newer format than this release reads.
    """
    try:
        if Path(path).stat().st_size > _MAX_BYTES:
            raise InputError(f"the file is above the limit of {_MAX_BYTES:,} bytes")
        return _restore(json.loads(Path(path).read_bytes()))
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: damaged JSON: {error.msg}") from None
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: the file is damaged: {error}") from None


def _restore(stored: Any) -> Result:
    if not isinstance(stored, dict) or not {"format_version", "status"} <= stored.keys():
        raise InputError("this is not a result of nowait: it has no format_version and status")
    version = _field(stored, "format_version", int)
    if not 1 <= version <= FORMAT_VERSION:
        advice = "Upgrade nowait" if version > FORMAT_VERSION else "The file is damaged"
        raise InputError(
            f"the result has format_version {version}, and this nowait reads up to "
            f"{FORMAT_VERSION}. {advice}"
        )
    if "instance" not in stored:
        raise InputError("the instance is missing: --json leaves it out, --out FILE.json stores it")
    # Replanning adds the kept jobs to the input, so the shop of a result can be above the limits.
    with derived_shop() if _is_intact(stored) else nullcontext():
        shop = instance_from_dict(stored["instance"])
    problem = Problem(shop, _field(stored, "goal", str), _field(stored, "exact_caps", dict))
    if version == 1:
        stored |= {**dict.fromkeys(_SEALED_SINCE_2), "format_version": 1, "idle": False}
    idle = _field(stored, "idle", bool)
    result = Result(
        status=_field(stored, "status", str),
        shop=shop,
        goal=problem.objective,
        caps=problem.caps,
        method=_field(stored, "method", str),
        seconds=_field(stored, "seconds", *_NUMBER),
        schedule=_schedule(
            shop,
            _field(stored, "sequence", list, NoneType, items=str),
            _field(stored, "placement", dict, NoneType),
            idle,
        ),
        bound=_field(stored, "bound", *_NUMBER, NoneType),
        stats=_field(stored, "stats", dict),
        notes=_field(stored, "notes", list, items=str),
        trace=[_progress(point) for point in _field(stored, "trace", list, items=list)],
        diagnosis=_diagnosis(shop, stored, idle),
        interrupted=_field(stored, "interrupted", bool),
        idle=idle,
        own_objective=_field(stored, "own_objective", *_NUMBER, NoneType),
        moved=_moved(stored),
    )
    _check(result, stored)
    return result


def _field(stored: dict[str, Any], key: str, *kinds: type, items: type = object) -> Any:
    if key not in stored:
        raise InputError(f"the file is damaged: {key!r} is missing")
    value = stored[key]
    if (
        type(value) not in kinds
        or (isinstance(value, float) and not math.isfinite(value))
        or (isinstance(value, list) and not all(isinstance(item, items) for item in value))
    ):
        raise InputError(f"the file is damaged: {key!r} cannot be {ascii(value)[:60]}")
    return value


def _schedule(
    shop: Instance, sequence: list[str] | None, placement: dict[str, Any] | None, idle: bool
) -> Schedule | None:
    if sequence is None:
        return None
    order = shop.positions(sequence)
    if not (shop.flexible or idle):
        return simulate(shop, order)

    def whole_numbers(key: str, *shape: int) -> Ints:
        array = np.array(_field(placement or {}, key, list))
        if array.shape != shape or array.dtype.kind != "i" or np.abs(array).max() > 4 * MAX_VALUE:
            raise InputError(f"the file is damaged: {key!r} needs whole numbers of shape {shape}")
        return array

    if not shop.flexible:
        return simulate(shop, order, whole_numbers("ends", shop.n))
    schedule = timetable(
        shop, *(whole_numbers(key, *shop.ticks.times.shape) for key in ("starts", "stations"))
    )
    if schedule.sequence != sequence:
        raise InputError("the stored order is not that of the starts: the file was changed")
    return schedule


def _moved(stored: dict[str, Any]) -> list[dict[str, Any]] | None:
    moves = _field(stored, "moved", list, NoneType, items=dict)
    if moves is None:
        return None
    return [
        {key: _field(move, key, *kinds) for key, kinds in _MOVE_FIELDS.items()} for move in moves
    ]


def _progress(point: list[Any]) -> Progress:
    if len(point) != len(Progress._fields) or point[0] is None:
        raise InputError("the file is damaged: 'trace' needs seconds, objective and bound")
    return Progress(*(_field({"trace": value}, "trace", *_NUMBER, NoneType) for value in point))


def _diagnosis(shop: Instance, stored: dict[str, Any], idle: bool) -> Diagnosis | None:
    conflict = _field(stored, "conflict", list, NoneType, items=str)
    why = _field(stored, "diagnosis", dict, NoneType)
    if why is None:
        return None
    why = {"rules": [], "rows": []} | why  # the first release had neither
    closest = _field(why, "least_late", list, NoneType, items=str)
    return Diagnosis(
        message=_field(why, "message", str),
        conflict=conflict,
        minimal=_field(why, "minimal", bool),
        least_late=_schedule(
            shop, closest, _field(stored, "least_late_placement", dict, NoneType), idle
        ),
        least_caps=_field(why, "least_caps", dict),
        rules=_field(why, "rules", list, items=str),
        rows=_field(why, "rows", list, items=str),
    )


def _check(result: Result, stored: dict[str, Any]) -> None:
    """Refuse a file that says anything other than what the checker finds."""
    found = _as_version(result, stored["format_version"])
    for key in _RECOMPUTED:
        if stored.get(key) != found[key]:
            values = f" ({ascii(stored.get(key))[:40]}, not {found[key]})" * (key == "objective")
            raise InputError(f"the stored {key!r} fails the check{values}: the file was changed")
    if fault := _status_fault(result):
        raise InputError(f"the status {result.status[:20]!r} fails the check: {fault}")
    if not _is_intact(stored):
        raise InputError(
            "the problem, status or bound was changed after the file was written, so its proofs "
            "may not hold. Solve it again"
        )


def _status_fault(result: Result) -> str | None:
    status, objective, bound = result.status, result.objective, result.bound
    if status not in get_args(Status):
        return "there is no such status"
    if result.schedule is None or objective is None:
        return "there is no schedule" if status in ("optimal", "feasible") else None
    if violations := result.schedule.violations(result.caps):
        return None if status == "unknown" else violations[0]
    if status == "infeasible":
        return "the order is valid"
    if status == "optimal" and bound != objective:
        return f"the bound {bound} is not the objective {objective}"
    if bound is not None and bound > objective and result.own_objective is None:
        return f"the bound {bound} is above the objective {objective}"
    return None


def _is_intact(stored: dict[str, Any]) -> bool:
    try:
        return stored.get("checksum") == _checksum(stored)
    except KeyError:
        return False


def _checksum(stored: dict[str, Any]) -> str:
    keys = _SEALED if stored["format_version"] == 1 else _SEALED + _SEALED_SINCE_2
    claims = json.dumps([stored[key] for key in keys], sort_keys=True)
    return hashlib.sha256(claims.encode()).hexdigest()
