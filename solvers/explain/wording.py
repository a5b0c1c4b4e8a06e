"""Conflicts in the planner's words."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from nowait.problem.exact import Number, plain
from nowait.problem.plans.schedule import Schedule
from nowait.problem.shop.arguments import Shape
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules.breaks import REPEATS, first_occurrence
from nowait.solvers.explain.rules import Clash, Rule, of_kind

_MOST_IN_SENTENCE = 10


def describe(shop: Instance, clash: Clash, kept: bool) -> tuple[str, list[str]]:
    """The sentences on a conflict, and a phrase per rule unless all are deadlines.

    `kept` says that the replanning is part of the conflict.
    """
    if clash.overlapping is not None:
        return _on_overlap(shop, clash.jobs[0], clash.overlapping), []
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


def _on_misfit(shop: Instance, job: int, steps: Sequence[int]) -> str:
    ticks = shop.ticks
    names = _listed(list(dict.fromkeys(shop.machines[k] for k in ticks.machine[job, steps])))
    starts = ticks.head[job, steps]
    time = _duration(shop, shop.to_units((starts + ticks.times[job, steps]).max() - starts.min()))
    setup = " plus its setup" * shop.has_setups
    needs = f"{time} there" if len(steps) == 1 else f"{time} to pass them"
    subject = "it" if ticks.is_table or len(steps) > 1 else f"its step {steps[0] + 1}"
    return (
        f"Job {shop.jobs[job]} fits between no breaks of {names}, as {subject} takes {needs}{setup}"
    )


def _on_overlap(shop: Instance, job: int, steps: Sequence[int]) -> str:
    opening = f"Job {shop.jobs[job]} cannot run even alone"
    if not steps:
        return f"{opening}: its offsets make steps overlap, and too few stations may take them."
    machine = shop.machines[shop.ticks.machine[job, steps[0]]]
    count, numbers = shop.pools.count(machine), _listed([str(step + 1) for step in steps])
    has = "one station" if count == 1 else f"{count} stations"
    return f"{opening}: its steps {numbers} run at once on {machine}, which has {has}."


def _on_kept(shop: Instance) -> str:
    start = f"nothing new starts before {_moment(shop, shop.ticks.now)}"
    if not shop.kept:
        return start
    verb = "is" if len(shop.kept) == 1 else "are"
    return f"{_listed(list(shop.kept))} {verb} kept, and {start}"


def _phrase(shop: Instance, rule: Rule) -> str:
    if rule.stands_for_all:
        return f"the {rule.definition.words}"
    explanation = rule.explanation
    phrase = (rule.earlier < 0 and explanation.phrase_if_first) or explanation.phrase
    return phrase.format(**_fields(shop, rule))


def _fields(shop: Instance, rule: Rule) -> dict[str, str]:
    """What the rule's phrase may mention, which depends on the shape of its argument."""
    name, subject = rule.argument.name, rule.subject
    match rule.argument.shape:
        case Shape.JOB_TIME:
            time = _moment(shop, getattr(shop.ticks, name)[subject])
            return {"job": _with_times(shop, subject, deadline=False), "time": time}
        case Shape.JOB_LINK | Shape.JOB_LINKS:
            return {"job": shop.jobs[subject], "earlier": shop.jobs[rule.earlier]}
        case Shape.CHANGEOVERS:
            return {"group": _group(shop, subject), "earlier": _group(shop, rule.earlier)}
        case Shape.ROWS:
            row = getattr(shop, name)[subject]
            start, end = map(shop.axis.show, first_occurrence(row, shop.axis))
            span = f"from {start} to {end}"
            machine = row.machine or "every machine"
            if row.station is not None:
                machine = f"station {row.station} of {machine}"
            return {"machine": machine, "span": span + _repeats(shop, row.repeat)}
    raise NotImplementedError(f"no words for a case of {name}, a {rule.argument.shape.name}")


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
