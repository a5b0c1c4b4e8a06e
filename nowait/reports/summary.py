"""The words and figures that the charts, the workbook and the report share."""

from datetime import datetime
from typing import Any

from nowait.data.stored.schedule_tables import (
    caveat,
    changes,
    clock_precision,
    goal_name,
    moment,
    printable,
    shown_schedule,
)
from nowait.problem.exact import Number, plain
from nowait.problem.plans.result import Result
from nowait.problem.shop.instance import Instance

_MOST_NOTES = 20  # an evaluated order has one for each missed deadline
_HEADINGS = {
    "position": "No.",
    "late": "Late by",
    "missed": "Past deadline by",
    "wait": "Wait after",
    "blocked": "Blocks after",
}
_NO_TIMES = ("position", "weight", "station", "step", "setup_cost")


def text_of(value: object, shop: Instance) -> str:
    """A name, number or clock time for people to read."""
    if isinstance(value, datetime):
        return value.replace(tzinfo=None).isoformat(" ", clock_precision(shop)) + shop.axis.season(
            value
        )
    if isinstance(value, int | float):
        return f"{value:,}" if isinstance(value, int) else f"{value:,.15g}"
    return "" if value is None else printable(str(value))


def when(time: Number, shop: Instance) -> str:
    return text_of(moment(shop, time), shop)


def how_long(time: Number, shop: Instance) -> str:
    unit = (shop.unit or "").removesuffix("s" if time == 1 else "")
    return f"{text_of(time, shop)} {unit}".rstrip()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def heading(column: str, cells: list[Any], shop: Instance) -> str:
    """A table column's title, with the unit if its cells are amounts of time."""
    title = _HEADINGS.get(column) or column.replace("_", " ").capitalize()
    amounts = any(isinstance(cell, int | float) for cell in cells)
    if shop.unit and amounts and column not in _NO_TIMES:
        return f"{title} ({shop.unit})"
    return title


def title(shop: Instance) -> str:
    noun = "stage" if shop.flexible and shop.ticks.is_table else "machine"
    size = f"{counted(shop.n, 'job')} on {counted(shop.m, noun)}"
    return f"{printable(shop.name)}: {size}" if shop.name else size


def verdict(result: Result) -> str:
    """One line on what the result is worth."""
    if warning := caveat(result):
        return warning
    value = f"{goal_name(result)} = {text_of(result.objective, result.shop)}"
    if result.status == "optimal":
        return f"Proven optimal: {value}"
    if result.method == "evaluate":
        return f"The given order: {value}"
    if result.gap is None:
        return f"Valid plan, not proven optimal: {value}"
    return f"Valid plan: {value}, gap to the bound {percent(result.gap)}"


def percent(share: float) -> str:
    return "below 0.01%" if 0 < share < 1e-4 else f"{share:.2%}"


def remarks(result: Result) -> list[str]:
    """The diagnosis and the notes."""
    lines = [result.diagnosis.message] if result.diagnosis else []
    lines += result.notes[:_MOST_NOTES]
    if rest := result.notes[_MOST_NOTES:]:
        lines.append(f"and {len(rest):,} more")
    if result.interrupted:
        lines.append("The search was interrupted.")
    return [printable(line) for line in lines]


def plan_facts(result: Result) -> dict[str, object]:
    """What a planner asks first about the schedule on show."""
    shop, schedule = result.shop, shown_schedule(result)
    if schedule is None:
        return {}
    makespan = shop.to_units(max(schedule.ends))
    facts: dict[str, object] = {}
    if shop.origin is not None:
        facts |= {"Plan starts": shop.origin, "Last job ends": moment(shop, makespan)}
    if shop.axis.zone is not None:
        facts["Time zone"] = shop.axis.zone.key
    facts["Makespan"] = how_long(makespan, shop) if shop.unit else makespan
    if shop.due is not None:
        facts["Late jobs"] = f"{len(schedule.late):,} of {shop.n:,}"
    if shop.deadline is not None:
        facts["Missed deadlines"] = len(schedule.missed)
    if shop.has_setups:
        facts["Setups, all machines"] = how_long(plain(schedule.exact_terms["setup-time"]), shop)
    if shop.ticks.has_setup_costs:
        facts["Setup cost"] = schedule.terms["setup-cost"]
    if result.moved is not None:
        facts["Jobs"] = changes(result)
    return facts


def search_facts(result: Result) -> dict[str, object]:
    """What was asked, and how far the search came."""
    why = result.diagnosis
    facts = {
        "Status": result.status,
        "Objective": goal_name(result),
        **{f"Cap on {term}": plain(cap) for term, cap in result.caps.items()},
        "Value": result.objective,
        "Lower bound": result.bound,
        "Gap": None if result.gap is None else percent(result.gap),
        "Conflicting jobs": ", ".join(result.conflict or ()) or None,
        "Conflicting rules": why and ("; ".join([*why.rules, *why.rows]) or None),
        "Waiting on purpose": "allowed" if result.idle else None,
        "Method": result.method,
        "Seconds": round(result.seconds, 2),
    }
    return {label: value for label, value in facts.items() if value is not None}
