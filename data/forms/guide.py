"""What the workbook says about its sheets and columns, and what its drop-down lists offer."""

from typing import NamedTuple


class Hint(NamedTuple):
    text: str  # a spreadsheet shows up to 255 characters
    choices: tuple[str, ...] = ()
    listed_in: str = ""  # the sheet whose first column has the choices


_YES_OR_NO = ("yes", "no")
_ANY_MACHINE = Hint("The machine. Empty means every machine.", listed_in="Stages")
_ANY_STATION = Hint("One station of that machine, by its name or number. Empty means all of them.")
_DAYS = ("Mon-Fri", "Mon-Sat", "Mon-Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_STEPS = {
    "step": Hint("The step's number. Rows with the same number are stations to choose from."),
    "machine": Hint("The machine, or the pool of people, that the step takes.", listed_in="Stages"),
    "station": Hint("The station that this row's time is for. Empty means any."),
    "time": Hint("How long the step takes, whatever the quantity."),
    "time_per_unit": Hint("A time that is multiplied by the job's quantity, and added."),
    "rate (per hour)": Hint("The units made in an hour. The quantity over this is added."),
    "offset": Hint(
        "The step starts this long after the job's first step starts. "
        "Empty means that it follows the step before it."
    ),
    "family": Hint("The product's family for the setups. Once per product is enough."),
}

INTRODUCTION = (
    "Fill in the sheets, save the workbook, and plan it with: nowait solve FILE --out plan.xlsx",
    "Only the sheet Jobs and the times are needed. A sheet with nothing below its header says "
    "nothing, and you may remove columns that you do not use.",
    "Numbers are in the unit that stands above the jobs. Leave no empty row inside a table.",
)
PURPOSES = {
    "Jobs": "What to make and by when, with a row per job. Without recipes or operations, each "
    "machine has a column of times here, in the order of the flow.",
    "Recipes": "How each product is made, with a row per step.",
    "Operations": "How each job is made, with a row per step.",
    "Stages": "The machines, with their stations and the waits that they allow.",
    "Setups": "The changeovers between jobs or families. A pair that is not listed has none.",
    "Shifts": "The working hours. Without any, the plant works around the clock.",
    "Breaks": "The times at which a machine or a station does no work.",
}
SETTINGS = {
    "Start": Hint("The date and time at which the plan starts."),
    "Time zone": Hint(
        "A name like Europe/Berlin, so that shifts follow the clock when it changes. "
        "It may stay empty.",
        ("Europe/London", "Europe/Berlin", "America/New_York", "America/Chicago", "Asia/Tokyo"),
    ),
    "Unit": Hint("The unit of all times.", ("seconds", "minutes", "hours", "days")),
    "Empty times": Hint(
        "With skip, a job does not visit a machine on which it has no time. "
        "With zero, it passes through in no time.",
        ("skip", "zero"),
    ),
    "Machine order": Hint("All machines, between semicolons."),
    "Machine columns": Hint("The columns that hold the machines' times, by their numbers."),
}
COLUMNS = {
    "Jobs": {
        "job": Hint("The job's name, which no other job may have."),
        "product": Hint("The product, as the sheet Recipes names it.", listed_in="Recipes"),
        "quantity": Hint("How many units the job makes."),
        "release": Hint("The job cannot start before this."),
        "due": Hint("When the job should be complete. It may be late, at a cost."),
        "deadline": Hint("When the job must be complete."),
        "fixed_start": Hint("The job starts exactly then."),
        "family": Hint("The job's family for the setups."),
        "weight": Hint("How much the job counts in a weighted objective. Empty means 1."),
        "flow_weight": Hint("The weight of the job's flow time."),
        "tardiness_weight": Hint("The weight of being late."),
        "earliness_weight": Hint("The weight of being early."),
        "after": Hint("The jobs that come before this one, between semicolons."),
        "follows": Hint("The job that comes directly before this one."),
    },
    "Recipes": {"product": Hint("The product, in each of its rows."), **_STEPS},
    "Operations": {"job": Hint("The job, as the sheet Jobs names it."), **_STEPS},
    "Stages": {
        "machine": Hint("The machine, or the pool of people."),
        "stations": Hint(
            "How many stations it has, or their names between semicolons. "
            "An unlimited stage holds no machine, as in resting.",
            ("1", "2", "3", "4", "unlimited"),
        ),
        "max_wait": Hint("How long a job may wait afterwards. Empty means 0.", ("0", "unlimited")),
        "blocking": Hint("With yes, a job that waits keeps its station taken.", _YES_OR_NO),
        "idle_cost": Hint("What idle time counts in the objective machine-idle. Empty means 1."),
    },
    "Setups": {
        "from": Hint("The job or family before. Empty is the first setup of the plan."),
        "to": Hint("The job or family after."),
        "machine": _ANY_MACHINE,
        "time": Hint("How long it takes, or forbidden if it may not happen.", ("0", "forbidden")),
        "cost": Hint("What it adds to the objective setup-cost."),
    },
    "Shifts": {
        "machine": _ANY_MACHINE,
        "station": _ANY_STATION,
        "days": Hint("Weekdays like Mon-Fri, or a date whose hours differ.", _DAYS),
        "start": Hint("A time of day, or closed.", ("00:00", "06:00", "14:00", "22:00", "closed")),
        "end": Hint("A time of day. One before the start is on the next day."),
        "pauses": Hint("The pauses inside the shift, like 09:00-09:15, 12:00-12:30."),
        "valid_from": Hint("The first date on which the row holds. Empty means always."),
        "valid_to": Hint("The last date on which the row holds. Empty means always."),
        "overtime": Hint(
            "With yes, the hours add to the day's usual ones. With no, a date's replace them.",
            _YES_OR_NO,
        ),
    },
    "Breaks": {
        "machine": _ANY_MACHINE,
        "station": _ANY_STATION,
        "start": Hint("A date and time, or a time of day for a break that repeats."),
        "end": Hint("When it is over, or never."),
        "repeat": Hint("How often it comes. Empty means once.", ("daily", "weekdays", "weekly")),
    },
}
