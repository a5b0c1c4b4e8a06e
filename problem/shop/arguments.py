"""The shapes of argument that `Instance` takes, and the arguments that belong to no rule."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum, auto
from typing import Any

from nowait.problem.shop.rules.moments import TimeAxis


class Shape(IntEnum):
    """The layout of an argument, which decides how it is stored, cut down and replanned.

    Files list the arguments in this order.
    """

    TEXT = auto()
    NAMES = auto()  # of the jobs, or of the machines
    JOB_ROWS = auto()  # an array whose first index is the job
    STEP_ROWS = auto()  # a list of records, each of which begins with its job
    JOB_TIME = auto()  # a job column of points in time
    JOB_LABEL = auto()  # a job column of texts
    JOB_WEIGHT = auto()  # a job column of numbers that are not times
    JOB_LINKS = auto()  # a job column in which a cell names any number of jobs
    JOB_LINK = auto()  # a job column in which a cell names one job
    CHANGEOVERS = auto()  # an array by setup group, or the groups themselves
    ROWS = auto()  # a list of records, none of which names a job
    PER_MACHINE = auto()
    BY_JOB = auto()  # a mapping from some jobs' names, whose order counts
    MOMENT = auto()  # one point in time


LINK_SHAPES = (Shape.JOB_LINKS, Shape.JOB_LINK)
COLUMN_SHAPES = (Shape.JOB_TIME, Shape.JOB_LABEL, Shape.JOB_WEIGHT, *LINK_SHAPES)
# These are always lists or arrays, and the input limits are on their sizes.
ARRAY_SHAPES = (Shape.NAMES, Shape.JOB_ROWS, Shape.STEP_ROWS, Shape.CHANGEOVERS, Shape.ROWS)


@dataclass(frozen=True)
class Argument:
    name: str
    shape: Shape
    # A JOB_TIME is about the job's start, or else about its end. Only an end may lie before 0.
    is_start: bool = False
    # In replanning, a kept job that the new input lacks retains this column. It should if the
    # objective reads it, as what is history has no rules left to meet, but still counts.
    counts_in_history: bool = False
    # For ROWS that hold points in time: a row from one origin, on an axis that begins earlier.
    shifted: Callable[[Any, datetime | None, TimeAxis], Any] | None = None


PLAIN_ARGUMENTS = (
    Argument("name", Shape.TEXT),
    Argument("origin", Shape.TEXT),
    Argument("unit", Shape.TEXT),
    Argument("jobs", Shape.NAMES),
    Argument("machines", Shape.NAMES),
    Argument("times", Shape.JOB_ROWS),
    Argument("due", Shape.JOB_TIME, counts_in_history=True),
    Argument("family", Shape.JOB_LABEL, counts_in_history=True),
    Argument("weight", Shape.JOB_WEIGHT, counts_in_history=True),
    Argument("flow_weight", Shape.JOB_WEIGHT, counts_in_history=True),
    Argument("tardiness_weight", Shape.JOB_WEIGHT, counts_in_history=True),
    Argument("earliness_weight", Shape.JOB_WEIGHT, counts_in_history=True),
)
