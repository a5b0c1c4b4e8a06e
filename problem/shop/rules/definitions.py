"""The table of rules: one definition for each thing that a shop can demand of a schedule.

`Instance`, the stored files, the replanner, the explainer and the methods' features all read it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nowait.problem.exact import Flags, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.shop.arguments import PLAIN_ARGUMENTS, Argument, Shape
from nowait.problem.shop.rules.breaks import shifted_break
from nowait.problem.shop.ticks import Ticks

# One case of a rule, as (subject, earlier). The subject is a job, a row, or the setup group that a
# changeover leads to. `earlier` is the job or group before it, or -1.
Case = tuple[int, int]
ALL_CASES: Case = (-1, -1)  # stands for the whole of a rule that has too many to list
_MOST_FORBIDDEN_CASES = 10_000


class Feature(NamedTuple):
    """What a method must list, or else it refuses the shop."""

    name: str
    words: str  # as a message names it


class Explanation(NamedTuple):
    """How the explainer lists a rule's cases and words them.

    It drops cases by the shape of the rule's first argument. Dropping one must never take a
    schedule away. `solvers.explain.wording` has the fields that `phrase` may use for each shape.
    """

    kind: str
    cases: Callable[[Ticks], Iterable[Case]]
    phrase: str
    phrase_if_first: str = ""  # for a changeover from the empty shop


@dataclass(frozen=True)
class RuleDefinition:
    name: str
    words: str  # in messages, as a plural
    arguments: tuple[Argument, ...]
    binds: Callable[[Ticks], object]  # true if a method has to heed it in this shop
    feature: Feature | None  # None only if it can neither rule a schedule out nor allow another
    format_version: int  # the first version of the stored formats that can hold it
    explanation: Explanation | None = None  # without one, it holds in all the explainer's tests
    is_plant_rule: bool = True  # false for those of the textbook problem
    exempts_kept_jobs: bool = False
    noted_if_lost: bool = False  # the replanner says so if only the old plan had it


def _where(flags: Flags) -> list[Case]:
    return [(subject, -1) for subject in np.flatnonzero(flags).tolist()]


def _most_urgent_first(deadline: Ints) -> list[Case]:
    jobs = np.argsort(deadline, kind="stable").tolist()
    return [(job, -1) for job in jobs if deadline[job] < UNLIMITED]


def _forbidden_cases(ticks: Ticks) -> list[Case]:
    if np.count_nonzero(ticks.forbidden) > _MOST_FORBIDDEN_CASES:
        return [ALL_CASES]
    between = [(target, source) for source, target in np.argwhere(ticks.forbidden).tolist()]
    return [*_where(ticks.first_forbidden), *between]


_ARCS = Feature("arcs", "follows or forbidden changeovers")
_STAGES = Feature("stages", "a flexible shop (stations, skipped stages or waits)")
_STEPS = Feature("steps", "routes, offsets, blocking or stations that differ")
_SETUP_TABLES = (
    Argument("setups", Shape.CHANGEOVERS),
    Argument("first_setups", Shape.CHANGEOVERS),
    Argument("setup_groups", Shape.CHANGEOVERS),
)

_ROWS = (
    RuleDefinition(
        "deadline",
        "deadlines",
        (Argument("deadline", Shape.JOB_TIME),),
        binds=lambda ticks: ticks.deadline.min() < UNLIMITED,
        feature=Feature("deadlines", "deadlines"),
        format_version=1,
        explanation=Explanation(
            "deadline",
            lambda ticks: _most_urgent_first(ticks.deadline),
            "{job} has the deadline {time}",
        ),
        is_plant_rule=False,
    ),
    RuleDefinition(
        "release",
        "releases",
        (Argument("release", Shape.JOB_TIME, is_start=True, counts_in_history=True),),
        binds=lambda ticks: ticks.release.any(),
        feature=Feature("releases", "releases"),
        format_version=1,
        is_plant_rule=False,
    ),
    RuleDefinition(
        "setups",
        "setups",
        _SETUP_TABLES,
        binds=lambda ticks: ticks.has_setups,
        feature=Feature("setups", "setups"),
        format_version=1,
        is_plant_rule=False,
        noted_if_lost=True,
    ),
    RuleDefinition(
        "after",
        "precedences",
        (Argument("after", Shape.JOB_LINKS),),
        binds=lambda ticks: len(ticks.after),
        feature=Feature("precedences", "precedences (after)"),
        format_version=2,
        explanation=Explanation(
            "after",
            lambda ticks: [(job, earlier) for earlier, job in ticks.after.tolist()],
            "{job} after {earlier}",
        ),
        exempts_kept_jobs=True,
    ),
    RuleDefinition(
        "follows",
        "campaigns",
        (Argument("follows", Shape.JOB_LINK),),
        binds=lambda ticks: ticks.follows.max() >= 0,
        feature=_ARCS,
        format_version=2,
        explanation=Explanation(
            "follows",
            lambda ticks: [(job, i) for job, i in enumerate(ticks.follows.tolist()) if i >= 0],
            "{job} follows {earlier}",
        ),
        exempts_kept_jobs=True,
    ),
    RuleDefinition(
        "fixed_start",
        "fixed starts",
        (Argument("fixed_start", Shape.JOB_TIME, is_start=True),),
        binds=lambda ticks: ticks.fixed_start.max() >= 0,
        feature=Feature("fixed starts", "fixed starts"),
        format_version=2,
        explanation=Explanation(
            "fixed start",
            lambda ticks: _where(ticks.fixed_start >= 0),
            "{job} has the fixed start {time}",
        ),
        exempts_kept_jobs=True,
    ),
    RuleDefinition(
        "forbidden",
        "forbidden changeovers",
        _SETUP_TABLES,
        binds=lambda ticks: ticks.has_forbidden,
        feature=_ARCS,
        format_version=2,
        explanation=Explanation(
            "forbidden",
            _forbidden_cases,
            "the changeover from {earlier} to {group} is forbidden",
            "{group} is forbidden to go first",
        ),
    ),
    RuleDefinition(
        "setup_costs",
        "setup costs",
        (
            Argument("setup_costs", Shape.CHANGEOVERS),
            Argument("first_setup_costs", Shape.CHANGEOVERS),
        ),
        binds=lambda ticks: ticks.has_setup_costs,
        feature=None,
        format_version=2,
    ),
    RuleDefinition(
        "breaks",
        "breaks",
        (Argument("breaks", Shape.ROWS, shifted=shifted_break), Argument("shifts", Shape.ROWS)),
        binds=lambda ticks: len(ticks.breaks),
        feature=Feature("breaks", "breaks"),
        format_version=2,
        explanation=Explanation(
            "break",
            lambda ticks: [(row, -1) for row in np.unique(ticks.break_source).tolist()],
            "{machine} has a break {span}",
        ),
        noted_if_lost=True,
    ),
    # Kept jobs have no explanation: once set free, they would face rules that they are exempt from.
    RuleDefinition(
        "kept",
        "kept jobs",
        (Argument("kept", Shape.BY_JOB), Argument("now", Shape.MOMENT)),
        binds=lambda ticks: len(ticks.kept_order) or ticks.now,
        feature=Feature("kept jobs", "replanning"),
        format_version=2,
    ),
    RuleDefinition(
        "stations",
        "stations",
        (Argument("stations", Shape.PER_MACHINE),),
        binds=lambda ticks: (ticks.stations != 1).any(),
        feature=_STAGES,
        format_version=2,
        noted_if_lost=True,
    ),
    RuleDefinition(
        "waits",
        "permitted waits",
        (Argument("max_wait", Shape.PER_MACHINE),),
        binds=lambda ticks: ticks.max_wait.any(),
        feature=_STAGES,
        format_version=2,
    ),
    RuleDefinition(
        "skips",
        "skipped stages",
        (Argument("empty_times", Shape.TEXT),),
        binds=lambda ticks: ticks.is_table and not ticks.visits.all(),
        feature=_STAGES,
        format_version=2,
    ),
    RuleDefinition(
        "steps",
        "routes, offsets or times by station",
        (Argument("steps", Shape.STEP_ROWS),),
        binds=lambda ticks: not ticks.is_table,
        feature=_STEPS,
        format_version=3,
    ),
    RuleDefinition(
        "blocking",
        "blocking machines",
        (Argument("blocking", Shape.PER_MACHINE),),
        binds=lambda ticks: ticks.blocking.any(),
        feature=_STEPS,
        format_version=3,
        noted_if_lost=True,
    ),
    # Its cases are among those of "breaks", whose arguments state it.
    RuleDefinition(
        "station_breaks",
        "breaks of single stations",
        (),
        binds=lambda ticks: (ticks.break_station >= 0).any(),
        feature=_STEPS,
        format_version=3,
    ),
    RuleDefinition(
        "idle_costs",
        "idle costs",
        (Argument("idle_cost", Shape.PER_MACHINE),),
        binds=lambda ticks: False,
        feature=None,
        format_version=3,
    ),
)
RULES = {rule.name: rule for rule in _ROWS}
# Each feature that a shop can have, and how a message names it.
SHOP_FEATURES = {rule.feature.name: rule.feature.words for rule in _ROWS if rule.feature}

_DECLARED = (*PLAIN_ARGUMENTS, *(argument for rule in _ROWS for argument in rule.arguments))
ARGUMENTS = {argument.name: argument for argument in sorted(_DECLARED, key=lambda a: a.shape)}


def arguments_shaped(*shapes: Shape) -> tuple[str, ...]:
    """The names of the arguments of `Instance` that have one of the shapes."""
    return tuple(name for name, argument in ARGUMENTS.items() if argument.shape in shapes)


def binding_rules(ticks: Ticks) -> list[RuleDefinition]:
    """The rules that a method has to heed in this shop."""
    return [rule for rule in RULES.values() if rule.binds(ticks)]
