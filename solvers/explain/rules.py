"""A shop's deadlines and rules as a list, so that they can be dropped one by one.

The table of rules says which cases each has. Dropping one never takes a schedule away.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nowait.problem.limits import derived_shop
from nowait.problem.shop.arguments import COLUMN_SHAPES, Argument, Shape
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules.definitions import ALL_CASES, RULES, Explanation, RuleDefinition

_EXPLAINED = {
    definition.explanation.kind: (definition, definition.explanation)
    for definition in RULES.values()
    if definition.explanation
}


class Rule(NamedTuple):
    """One case of a rule of the table, such as one job's deadline."""

    kind: str  # that of its `Explanation`
    subject: int = -1  # the job, the row of the break, or the group that a changeover leads to
    earlier: int = -1  # the job or group before it; a first setup has none

    @property
    def definition(self) -> RuleDefinition:
        return _EXPLAINED[self.kind][0]

    @property
    def explanation(self) -> Explanation:
        return _EXPLAINED[self.kind][1]

    @property
    def argument(self) -> Argument:
        """The argument of `Instance` that states it."""
        return self.definition.arguments[0]

    @property
    def stands_for_all(self) -> bool:
        return (self.subject, self.earlier) == ALL_CASES


class Clash(NamedTuple):
    """Rules that no schedule meets together."""

    rules: list[Rule]
    jobs: list[int]
    minimal: bool = False  # proven: without any one of the rules, the rest can be met
    circle: bool = False  # each rule's job comes after the next rule's
    crowded: tuple[int, ...] = ()  # the one job's steps, which never fit between the breaks
    # Without any rule, the one job's offsets need more stations than there are. These steps show
    # that; it is empty if a search found it.
    overlapping: tuple[int, ...] | None = None


def all_rules(shop: Instance) -> list[Rule]:
    """The deadlines come last, the most urgent first."""
    rules = [
        Rule(kind, *case)
        for kind, (_, explanation) in _EXPLAINED.items()
        for case in explanation.cases(shop.ticks)
    ]
    return sorted(rules, key=lambda rule: rule.kind == "deadline")


def of_kind(rules: Sequence[Rule], *kinds: str) -> list[Rule]:
    return [rule for rule in rules if rule.kind in kinds]


def of_shape(rules: Sequence[Rule], *shapes: Shape) -> list[Rule]:
    return [rule for rule in rules if rule.argument.shape in shapes]


def jobs_in(shop: Instance, rules: Sequence[Rule]) -> list[int]:
    """The jobs that the rules name, each once."""
    jobs: list[int] = []
    for rule in of_shape(rules, *COLUMN_SHAPES):
        jobs += [job for job in (rule.earlier, rule.subject) if job >= 0]
    # A forbidden changeover names whole families. Those that no other rule has a job of count.
    group = shop.ticks.setup_group
    groups = {number for rule in of_shape(rules, Shape.CHANGEOVERS) for number in rule[1:]}
    jobs += np.flatnonzero(np.isin(group, list(groups - set(group[jobs].tolist())))).tolist()
    return list(dict.fromkeys(jobs))


def with_only(shop: Instance, rules: Sequence[Rule]) -> Instance:
    """The shop without its other rules."""
    arguments = shop.arguments()
    for kind, (definition, _) in _EXPLAINED.items():
        if definition.arguments[0].name in arguments:
            _keep_cases(shop, definition.arguments[0], of_kind(rules, kind), arguments)
    with derived_shop():
        return Instance(**arguments)


def _keep_cases(
    shop: Instance, argument: Argument, cases: list[Rule], arguments: dict[str, Any]
) -> None:
    """Change `arguments` so that `argument` states only `cases`."""
    name, jobs, stated = argument.name, shop.jobs, arguments[argument.name]
    if any(case.stands_for_all for case in cases):
        return
    match argument.shape:
        case Shape.JOB_TIME:
            arguments[name] = {jobs[case.subject]: stated[case.subject] for case in cases}
        case Shape.JOB_LINK | Shape.JOB_LINKS:
            arguments[name] = {}
            for case in cases:
                arguments[name].setdefault(jobs[case.subject], []).append(jobs[case.earlier])
        case Shape.ROWS:
            arguments[name] = [stated[case.subject] for case in cases]
        case Shape.CHANGEOVERS:  # one that is no longer forbidden takes no time
            lifted = np.vstack([shop.ticks.forbidden, shop.ticks.first_forbidden])
            for case in cases:
                lifted[case.earlier, case.subject] = False
            if lifted.any():
                arguments["setups"][:, lifted[:-1]] = 0
                arguments["first_setups"][:, lifted[-1]] = 0
        case _:
            raise NotImplementedError(f"no way to drop a case of {name}, a {argument.shape.name}")
