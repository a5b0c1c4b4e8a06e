"""Conflicts in the planner's words."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from nowait.problem.exact import Number, plain
from nowait.problem.plans.schedule import Schedule
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules.breaks import REPEATS
from nowait.solvers.explain.rules import Clash, Rule, of_kind

_MOST_IN_SENTENCE = 10


def describe(shop: Instance, clash: Clash, kept: bool) -> tuple[str, list[str]]:
    """The sentences on a conflict, and a phrase per rule unless all are deadlines.

    `kept` says that the replanning is part of the conflict.
    """
    if not kept and clash.rules == of_kind(clash.rules, "deadline"):
        return _on_deadlines(shop, clash), []
    phrases = [_phrase(shop, rule) for rule in clash.rules] + [_on_kept(shop)] * kept
    listed = "; ".join(_shortened(phrases))
    if clash.circle:
        links = "".join(f"{shop.jobs[rule.subject]} {rule.kind} " for rule in clash.rules)
        return f"The rules go in a circle: {links}{shop.jobs[clash.jobs[0]]}.", phrases
    if clash.crowded:
        return f"{_on_misfit(shop, clash.jobs[0], clash.crowded)}: {listed}.", phrases
    what = "these rules together" if len(phrases) > 1 else "this rule"
    sentence = f"No {plan_word(shop)} meets {what}{_given(shop)}: {listed}."
    if clash.minimal and len(clash.rules) > 1:
        sentence += " This set is minimal: drop any one rule and the rest of it fits."
    return sentence, phrases


def plan_word(shop: Instance) -> str:
    return "plan" if shop.flexible else "order"


def on_lateness(schedule: Schedule, proven: bool) -> str:
    missed, word = schedule.missed, plan_word(schedule.shop)
    worst = _duration(schedule.shop, max(missed.values(), default=0))
    subject = f"The least-late {word}" if proven else f"The best {word} found"
    if len(missed) == 1:
        return f"{subject} misses one deadline, by {worst}."
    return f"{subject} misses {len(missed)} deadlines, by at most {worst}."


def _on_deadlines(shop: Instance, clash: Clash) -> str:
    described = _listed([_with_times(shop, job) for job in clash.jobs])
    ending = f"in any {plan_word(shop)}{_given(shop)}."
    if len(clash.jobs) == 1:
        return f"Job {described} cannot meet its deadline {ending}"
    together = "both" if len(clash.jobs) == 2 else "all"
    minimal = " This set is minimal: drop any one deadline and the rest of it fits." * clash.minimal
    return f"Jobs {described} cannot {together} meet their deadlines {ending}{minimal}"


def _on_misfit(shop: Instance, job: int, machines: Sequence[int]) -> str:
    ticks, names = shop.ticks, _listed([shop.machines[k] for k in machines])
    time = _duration(shop, shop.to_units(ticks.times[job, machines[0] : machines[-1] + 1].sum()))
    setup = " plus its setup" * shop.has_setups
    needs = f"{time} there" if len(machines) == 1 else f"{time} to pass them"
    return f"Job {shop.jobs[job]} fits between no breaks of {names}, as it takes {needs}{setup}"


def _on_kept(shop: Instance) -> str:
    start = f"nothing new starts before {_moment(shop, shop.ticks.now)}"
    if not shop.kept:
        return start
    verb = "is" if len(shop.kept) == 1 else "are"
    return f"{_listed(list(shop.kept))} {verb} kept, and {start}"


def _phrase(shop: Instance, rule: Rule) -> str:
    match rule.kind:
        case "after" | "follows":
            return f"{shop.jobs[rule.subject]} {rule.kind} {shop.jobs[rule.earlier]}"
        case "fixed start":
            start = _moment(shop, shop.ticks.fixed_start[rule.subject])
            return f"{_with_times(shop, rule.subject, deadline=False)} has the fixed start {start}"
        case "deadline":
            deadline = _moment(shop, shop.ticks.deadline[rule.subject])
            return f"{_with_times(shop, rule.subject, deadline=False)} has the deadline {deadline}"
        case "forbidden" if rule.earlier < 0:
            return f"{_group(shop, rule.subject)} is forbidden to go first"
        case "forbidden":
            source, target = _group(shop, rule.earlier), _group(shop, rule.subject)
            return f"the changeover from {source} to {target} is forbidden"
        case "all forbidden":
            return "the forbidden changeovers"
    machine, start_time, end_time, repeat = shop.breaks[rule.subject]
    span = f"from {shop.axis.show(start_time)} to {shop.axis.show(end_time)}"
    return f"{machine or 'every machine'} has a break {span}{_repeats(shop, repeat)}"


def _repeats(shop: Instance, repeat: Fraction | None) -> str:
    if repeat is None:
        return ""
    named = {shop.axis.length(span, ""): name for name, span in REPEATS.items() if shop.unit}
    return f", {named.get(repeat) or f'every {_duration(shop, plain(repeat))}'}"


def _group(shop: Instance, group: int) -> str:
    jobs = np.flatnonzero(shop.ticks.setup_group == group).tolist()
    families = {shop.family[job] if shop.family else None for job in jobs}
    if len(jobs) > 1 and len(families) == 1 and (family := families.pop()):
        return f"family {family}"
    return " or ".join(_shortened([shop.jobs[job] for job in jobs])) or "an unused group"


def _with_times(shop: Instance, job: int, *, deadline: bool = True) -> str:
    ticks = shop.ticks
    facts = [f"takes {_duration(shop, shop.to_units(ticks.total[job]))}"]
    if ticks.release[job]:
        facts.append(f"released {_moment(shop, ticks.release[job])}")
    if deadline:
        facts.append(f"deadline {_moment(shop, ticks.deadline[job])}")
    return f"{shop.jobs[job]} ({', '.join(facts)})"


def _given(shop: Instance) -> str:
    return ", given the setups" * shop.has_setups


def _moment(shop: Instance, ticks: int) -> str:
    return shop.axis.show(int(ticks) * shop.ticks.unit)


def _duration(shop: Instance, time: Number) -> str:
    return f"{time} {shop.unit}" if shop.unit else str(time)


def _shortened(items: list[str]) -> list[str]:
    rest = len(items) - _MOST_IN_SENTENCE
    return items[:_MOST_IN_SENTENCE] + [f"{rest} more"] * (rest > 0)


def _listed(items: list[str]) -> str:
    *most, last = _shortened(items)
    return f"{', '.join(most)} and {last}" if most else last
