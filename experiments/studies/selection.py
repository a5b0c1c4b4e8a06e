"""Running a part of a study."""

from collections.abc import Mapping, Sequence

from nowait.experiments.studies.section import Section
from nowait.experiments.studies.store import Record
from nowait.problem.errors import InputError, unknown_name
from nowait.problem.goals.objective import Objective

Choice = Mapping[str, object] | None  # a value or a list of values for each factor


def level(value: object) -> str:
    """A factor's value as text, the same for 1 and 1.0."""
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def select(rows: Sequence[Record], only: Choice, skip: Choice) -> list[bool]:
    """Whether each planned run matches every factor of `only`, and none of `skip`."""
    chosen = [True] * len(rows)
    factors = list(dict.fromkeys(name for row in rows for name in row))
    for name, choice, wanted in (("only", only, True), ("skip", skip, False)):
        section = Section(choice or {}, name, factors)
        for factor in section.values:
            found, given = [level(row.get(factor)) for row in rows], section.many(factor, object)
            with section.blame(factor):
                values = {_known(factor, value, found) for value in given}
            chosen = [c and (f in values) == wanted for c, f in zip(chosen, found, strict=True)]
    if not any(chosen):
        raise InputError("only and skip leave no run of the study")
    return chosen


def _known(factor: str, value: object, found: list[str]) -> str:
    text = str(Objective(str(value))) if factor == "goal" else level(value)
    for form in (text, text.removesuffix(".0"), text.title()):  # as typed: 1.0, or true
        if form in found:
            return form
    raise unknown_name("value", text, list(dict.fromkeys(found)))
