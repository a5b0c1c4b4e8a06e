"""A shop's deadlines and rules as a list, so that they can be dropped one by one.

Dropping one never takes a schedule away. Kept jobs are not in the list, as they are exempt from
rules that would hold for them if they were set free.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from nowait.problem.limits import UNLIMITED
from nowait.problem.shop.instance import Instance

Kind = Literal["after", "follows", "fixed start", "forbidden", "all forbidden", "break", "deadline"]
_MOST_FORBIDDEN = 10_000  # more than these count as one rule


class Rule(NamedTuple):
    kind: Kind
    subject: int = -1  # the job, the row of the break, or the group that a changeover leads to
    earlier: int = -1  # the job or group before it; a first setup has none


class Clash(NamedTuple):
    """Rules that no schedule meets together."""

    rules: list[Rule]
    jobs: list[int]
    minimal: bool = False  # proven: without any one of the rules, the rest can be met
    circle: bool = False  # each rule's job comes after the next rule's
    crowded: tuple[int, ...] = ()  # machines between whose breaks the one job never fits


def all_rules(shop: Instance) -> list[Rule]:
    """The deadlines come last, the most urgent first."""
    ticks = shop.ticks
    forbidden = [Rule("all forbidden")]
    if np.count_nonzero(ticks.forbidden) <= _MOST_FORBIDDEN:
        forbidden = [
            *(Rule("forbidden", group) for group in np.flatnonzero(ticks.first_forbidden).tolist()),
            *(
                Rule("forbidden", to, source)
                for source, to in np.argwhere(ticks.forbidden).tolist()
            ),
        ]
    by_deadline = np.argsort(ticks.deadline, kind="stable").tolist()
    return [
        *(Rule("after", job, earlier) for earlier, job in ticks.after.tolist()),
        *(Rule("follows", job, i) for job, i in enumerate(ticks.follows.tolist()) if i >= 0),
        *(Rule("fixed start", job) for job in np.flatnonzero(ticks.fixed_start >= 0).tolist()),
        *forbidden,
        *(Rule("break", row) for row in range(len(ticks.breaks))),
        *(Rule("deadline", job) for job in by_deadline if ticks.deadline[job] < UNLIMITED),
    ]


def of_kind(rules: Sequence[Rule], *kinds: Kind) -> list[Rule]:
    return [rule for rule in rules if rule.kind in kinds]


def jobs_in(shop: Instance, rules: Sequence[Rule]) -> list[int]:
    """The jobs that the rules name, each once."""
    jobs: list[int] = []
    for rule in of_kind(rules, "after", "follows", "fixed start", "deadline"):
        jobs += [job for job in (rule.earlier, rule.subject) if job >= 0]
    # A forbidden changeover names whole families. Those that no other rule has a job of count.
    group = shop.ticks.setup_group
    groups = {number for rule in of_kind(rules, "forbidden") for number in rule[1:]}
    jobs += np.flatnonzero(np.isin(group, list(groups - set(group[jobs].tolist())))).tolist()
    return list(dict.fromkeys(jobs))


def with_only(shop: Instance, rules: Sequence[Rule]) -> Instance:
    """The shop without its other rules. A changeover that is no longer forbidden takes no time."""
    ticks, names, arguments = shop.ticks, shop.jobs, shop.arguments()
    after: dict[str, list[str]] = {}
    for rule in of_kind(rules, "after"):
        after.setdefault(names[rule.subject], []).append(names[rule.earlier])
    arguments["after"] = after
    arguments["follows"] = {names[r.subject]: names[r.earlier] for r in of_kind(rules, "follows")}
    arguments["breaks"] = [shop.breaks[rule.subject] for rule in of_kind(rules, "break")]
    for column in ("deadline", "fixed_start"):
        jobs = (rule.subject for rule in rules if rule.kind == column.replace("_", " "))
        arguments[column] = {names[job]: arguments[column][job] for job in jobs}
    if ticks.has_forbidden and not of_kind(rules, "all forbidden"):
        lifted = np.vstack([ticks.forbidden, ticks.first_forbidden])
        for rule in of_kind(rules, "forbidden"):
            lifted[rule.earlier, rule.subject] = False
        arguments["setups"][:, lifted[:-1]] = 0
        arguments["first_setups"][:, lifted[-1]] = 0
    return Instance(**arguments)
