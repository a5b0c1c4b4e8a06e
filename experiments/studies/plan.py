"""Every run that a study asks for."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from nowait.data.generators import random_order_cap
from nowait.data.published import published_value
from nowait.experiments.running.user_methods import fingerprints
from nowait.experiments.studies.cases import MAX_RUNS, Case, block_cases, digest
from nowait.experiments.studies.entrants import Entrant, block_entrants
from nowait.experiments.studies.section import Section
from nowait.experiments.studies.study_file import StudyFile
from nowait.problem.errors import InputError
from nowait.problem.exact import Ints, plain
from nowait.problem.goals.objective import Objective, read_caps
from nowait.problem.plans.checker import simulate, timetable
from nowait.problem.plans.schedule import Schedule
from nowait.problem.problem import Problem
from nowait.problem.shop.instance import Instance


@dataclass(frozen=True)
class Run:
    block: str
    case: Case
    goal: str
    caps: dict[str, str]
    idle: bool
    entrant: Entrant
    code: list[str]  # fingerprints of the user's own methods in this run

    @cached_property
    def problem(self) -> str:
        """The same for all runs whose answers must agree."""
        # Without idle time, the digest is that of the folders of version 1.
        waiting = ["idle"] if self.idle else []
        return digest([self.case.digest, sorted(self.goal.split("+")), self.caps, *waiting])

    @cached_property
    def key(self) -> str:
        """The name under which the answer is stored: labels and file names are no part of it."""
        return digest([self.problem, self.entrant.settings, self.code])

    def row(self) -> dict[str, Any]:
        """The run as the study's folder lists it."""
        shop, settings = self.case.shop, self.entrant.settings
        published = published_value(shop.name, self.goal)
        # Rules that were added to a published instance make it another problem.
        if published is not None and self._features() - {"setups"}:
            published = None
        return {
            "block": self.block,
            **self.case.factors,
            "goal": self.goal,
            "caps": {term: plain(cap) for term, cap in read_caps(self.caps).items()},
            "idle": self.idle,
            "label": self.entrant.label,
            **settings,
            "exact": self.entrant.proves,
            "published": published,
            "content": self.case.digest,
            "problem": self.problem,
            "key": self.key,
        }

    def _features(self) -> frozenset[str]:
        return Problem(self.case.shop, self.goal, self.caps, idle=self.idle).features


def plan_runs(file: StudyFile, size: str) -> list[Run]:
    """The runs, block by block. All that can be checked without solving is checked here."""
    blocks = file.blocks(size)
    entrants = {name: block_entrants(block) for name, block in blocks.items()}
    own = fingerprints()
    runs: list[Run] = []
    for name, block in blocks.items():
        objectives = block.many("objectives", str, ["makespan"])
        with block.blame("objectives"):
            goals = list(dict.fromkeys(str(Objective(text)) for text in objectives))
        cases, idle = block_cases(block, file.home), block.one("idle", bool, False)
        if (total := len(runs) + len(cases) * len(goals) * len(entrants[name])) > MAX_RUNS:
            raise InputError(f"{block.place}: {total:,} runs is above the limit of {MAX_RUNS:,}")
        for case in cases:
            caps = _caps(block, case, goals)
            for goal, entrant in itertools.product(goals, entrants[name]):
                used = (entrant.settings["method"], entrant.settings["start"])
                code = [own[method] for method in used if method in own]
                runs.append(Run(name, case, goal, caps, idle, entrant, code))
    return runs


def _earliest_plan(shop: Instance, order: Ints) -> Schedule:
    if not shop.flexible:
        return simulate(shop, order)
    from nowait.heuristics.placing.placer import place_order

    return timetable(shop, *place_order(Problem(shop), order))


def _caps(block: Section, case: Case, goals: list[str]) -> dict[str, str]:
    """The caps as exact text, once the instance is known to suit them and the objectives."""
    given = block.table("caps").values
    if given.get("completion") == "random-orders":
        given["completion"] = random_order_cap(case.shop, case.seed, _earliest_plan)
    for key, goal in [*(("objectives", goal) for goal in goals), ("caps", "makespan")]:
        try:
            Problem(case.shop, goal, given if key == "caps" else None)
        except InputError as error:
            raise InputError(f"{block.where(key)}: {case.factors['instance']}: {error}") from None
    return {term: str(cap) for term, cap in read_caps(given).items()}
