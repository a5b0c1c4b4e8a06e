"""The table of terms, of which objectives and caps are made.

A term is the sum or the maximum of one quantity, over the jobs, the changeovers or the machines.
All other code asks this table, and keeps no list of terms but those that a method has opted in to.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Quantity:
    """What a term reads of one job, one changeover or one machine."""

    name: str
    dimension: Literal["time", "count", "cost", "idle_cost"] = "time"
    per: Literal["job", "changeover", "machine"] = "job"
    needs_due: bool = False
    regular: bool = True  # it never falls when a job completes later
    linear: bool = True  # in the completions and the successor variables


COMPLETION = Quantity("completion")
FLOW_TIME = Quantity("flowtime")
TARDINESS = Quantity("tardiness", needs_due=True, linear=False)
EARLINESS = Quantity("earliness", needs_due=True, regular=False, linear=False)
IS_TARDY = Quantity("tardy", "count", needs_due=True, linear=False)
SETUP_COST = Quantity("setup_cost", "cost", per="changeover")
SETUP_TIME = Quantity("setup_time", per="changeover")
# It counts in steps of `Ticks.unit` times `Ticks.idle_cost_unit`.
MACHINE_IDLE = Quantity("machine_idle", "idle_cost", per="machine", regular=False, linear=False)


@dataclass(frozen=True)
class Term:
    name: str
    help: str
    quantity: Quantity
    is_maximum: bool = False  # otherwise it is a sum
    weights: str | None = None  # the job column that weighs the sum
    often_equals: str = ""  # a plainer term, with the same value without weights or releases
    format_version: int = 1  # the first version of the stored formats that can hold it

    @property
    def needs_due(self) -> bool:
        return self.quantity.needs_due

    @property
    def regular(self) -> bool:
        """Whether earlier is never worse."""
        return self.quantity.regular

    @property
    def linear(self) -> bool:
        """Whether it is a linear function, so that it may have a factor of either sign."""
        return self.quantity.linear and not self.is_maximum

    @property
    def on_changeovers(self) -> bool:
        return self.quantity.per == "changeover"

    @property
    def is_tour_length(self) -> bool:
        """Whether it is a sum over the arcs of the order, if no job has to wait for a date."""
        if self.is_maximum:
            return self.quantity is COMPLETION and not self.weights
        return self.on_changeovers


def _weighted(quantity: Quantity, column: str) -> Term:
    plain = quantity.name
    meaning = f"the sum of each job's {plain} times its `{column}`"
    return Term(f"weighted-{plain}", meaning, quantity, weights=column, often_equals=plain)


_ROWS = (
    Term("makespan", "the last completion", COMPLETION, is_maximum=True),
    Term("completion", "the sum of the completion times", COMPLETION),
    Term("flowtime", "the sum of completion minus release", FLOW_TIME, often_equals="completion"),
    Term("tardiness", "the sum of the times past the due dates", TARDINESS),
    Term("earliness", "the sum of the times before the due dates", EARLINESS),
    _weighted(FLOW_TIME, "flow_weight"),
    _weighted(TARDINESS, "tardiness_weight"),
    _weighted(EARLINESS, "earliness_weight"),
    Term("tardy-jobs", "the number of jobs that complete after their due dates", IS_TARDY),
    Term("max-tardiness", "the greatest tardiness of any job", TARDINESS, is_maximum=True),
    Term("setup-cost", "the sum of the changeover costs", SETUP_COST, format_version=2),
    Term("setup-time", "the sum of the setup times on all machines", SETUP_TIME, format_version=2),
    Term(
        "machine-idle",
        "the time that stations stand empty between jobs, times their `idle_cost`",
        MACHINE_IDLE,
        format_version=3,
    ),
)
TERMS = {term.name: term for term in _ROWS}


def terms_named(names: Iterable[str]) -> list[Term]:
    return [TERMS[name] for name in names]
