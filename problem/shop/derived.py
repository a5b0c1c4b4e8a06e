"""The arguments of a changed or smaller copy of a shop, from those of the shop."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import Ints
from nowait.problem.shop.arguments import Shape
from nowait.problem.shop.columns import JOB_COLUMNS, read_names
from nowait.problem.shop.rules.changeovers import select_groups
from nowait.problem.shop.rules.definitions import arguments_shaped


def with_changes(arguments: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments with `changes`, and without what those outdate."""
    left = dict(arguments)
    if "setups" in changes:
        _drop_setups(left, changes)
    if any(changes.get(name) is not None for name in ("times", "steps")):
        return {**left, "times": None, "steps": None, **changes}
    if "steps" in left and changes.keys() & {"jobs", "machines"}:
        return {**left, **changes, **_renamed(left, changes)}
    return {**left, **changes}


def _drop_setups(arguments: dict[str, Any], changes: Mapping[str, Any]) -> None:
    arguments.pop("setups", None)
    arguments.pop("first_setups", None)
    groups = arguments.pop("setup_groups", None)
    if "setup_costs" in changes:
        arguments.pop("first_setup_costs", None)
    elif "setup_costs" in arguments and changes.get("setup_groups") is None:
        arguments |= select_groups(arguments, groups)  # a row per job
    elif "setup_costs" in arguments and not np.array_equal(groups, changes["setup_groups"]):
        raise InputError("setup_groups: the setup costs go by the old groups; give new ones")


def _renamed(arguments: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """New names go by position, as they do in a table of times."""

    def new_names(kind: str, prefix: str) -> dict[str, str]:
        old = arguments[f"{kind}s"]
        new = read_names(changes.get(f"{kind}s", old), len(old), kind, prefix)
        return dict(zip(old, new, strict=True))

    jobs, machines = new_names("job", ""), new_names("machine", "M")
    steps = [(jobs[job], step, machines[k], *rest) for job, step, k, *rest in arguments["steps"]]
    return {"jobs": list(jobs.values()), "machines": list(machines.values()), "steps": steps}


def of_jobs(arguments: Mapping[str, Any], keep: Ints) -> dict[str, Any]:
    """The arguments for the jobs with these indices, and the rules among them."""
    found = dict(arguments)
    for key in found.keys() & {"jobs", *JOB_COLUMNS}:
        found[key] = [found[key][job] for job in keep]
    for key in found.keys() & arguments_shaped(Shape.JOB_ROWS):
        found[key] = found[key][keep]
    if "setup_groups" in found:
        used, found["setup_groups"] = np.unique(found["setup_groups"][keep], return_inverse=True)
        found |= select_groups(found, used)
    left = set(found["jobs"])
    for key in found.keys() & arguments_shaped(Shape.STEP_ROWS):
        found[key] = [row for row in found[key] if row[0] in left]
    for key in found.keys() & arguments_shaped(Shape.JOB_LINKS):
        found[key] = [left.intersection(names) for names in found[key]]
    for key in found.keys() & arguments_shaped(Shape.JOB_LINK):
        found[key] = [job if job in left else None for job in found[key]]
    for key in found.keys() & arguments_shaped(Shape.BY_JOB):
        found[key] = {job: entry for job, entry in found[key].items() if job in left}
    return found
