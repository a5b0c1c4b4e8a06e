"""The stretches of time in which a job, or one operation, fits between the breaks. All in ticks."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.calendars import blocked_times, breaks_on, merged, occurrences
from nowait.problem.errors import UnsupportedError
from nowait.problem.exact import Ints
from nowait.problem.problem import Problem

MAX_BREAKS = 200_000  # occurrences of one repeating break before the horizon
# A machine, and from when to when it is in use, counted from the time that is to be chosen.
Use = tuple[int, int, int]
Uses = tuple[Use, ...]


class Choice(NamedTuple):
    """The times that fit after any of `predecessors`: jobs by index, and n for none."""

    predecessors: list[int]
    stretches: Ints  # [stretch, 2]: its first and its last time, in rising order


class Calendar(NamedTuple):
    """A setup must fit too, and depends on the job before. So there may be several choices."""

    choices: list[Choice]

    def until(self, latest: int) -> "Calendar":
        return Calendar(
            [
                Choice(before, np.minimum(stretches[stretches[:, 0] <= latest], latest))
                for before, stretches in self.choices
            ]
        )

    def stretches(self) -> list[tuple[int, int, int]]:
        """Of all choices in turn: (first time, last time, the least arrival that leads here)."""
        found = []
        for choice in self.choices:
            arrival = 0
            for first, last in choice.stretches.tolist():
                found.append((first, last, arrival))
                arrival = last + 1
        return found

    def numbers(self) -> list[range]:
        """For each choice, the places of its stretches in `stretches()`."""
        ends = np.cumsum([0, *(len(choice.stretches) for choice in self.choices)]).tolist()
        return list(map(range, ends, ends[1:]))

    def find(self, predecessor: int, time: int) -> int | None:
        """The place in `stretches()` of the one that holds `time`."""
        for (before, stretches), numbers in zip(self.choices, self.numbers(), strict=True):
            if predecessor in before:
                holds = np.flatnonzero((stretches[:, 0] <= time) & (time <= stretches[:, 1]))
                return numbers[holds[0]] if len(holds) else None
        return None

    def longest_wait_ends(self, time: int) -> int:
        """The latest that something which is ready at `time` can be held up to."""
        ahead = (stretches[stretches[:, 1] >= time, 0] for _, stretches in self.choices)
        return max([time, *(int(firsts[0]) for firsts in ahead if len(firsts))])


def make_calendar(breaks: Ints, uses: Mapping[int, Uses], earliest: int, latest: int) -> Calendar:
    """The calendar from `earliest` to `latest`, given the use of machines after each job."""
    by_use = defaultdict(list)
    for predecessor, use in uses.items():
        by_use[use].append(predecessor)
    choices: dict[bytes, Choice] = {}
    for use, predecessors in by_use.items():
        stretches = _fitting(breaks, use, earliest, latest)
        choice = choices.setdefault(stretches.tobytes(), Choice([], stretches))
        choice.predecessors.extend(predecessors)
    return Calendar(list(choices.values()))


def _fitting(breaks: Ints, uses: Iterable[Use], earliest: int, latest: int) -> Ints:
    """The stretches from `earliest` to `latest` in which no use meets a break."""
    blocked = [np.array([[earliest - 1, earliest], [latest + 1, latest + 2]])]
    for machine, begin, finish in uses:
        if begin < finish:
            rows = breaks_on(breaks, machine)
            spans = occurrences(rows, earliest + begin, latest + finish, _check_count)
            blocked.append(blocked_times(spans, begin, finish))
    spans = merged(np.concatenate(blocked))
    firsts, lasts = np.maximum(spans[:-1, 1], earliest), np.minimum(spans[1:, 0] - 1, latest)
    return np.asarray(np.column_stack([firsts, lasts])[firsts <= lasts])


def _check_count(repeats: int) -> None:
    if repeats > MAX_BREAKS:
        raise UnsupportedError(
            f"a break repeats {repeats:,} times before the last job may end, "
            "which is too often to write as rows. Use the method auto"
        )


def job_calendars(
    problem: Problem, ready: Ints, check_time: Callable[[], None]
) -> dict[int, Calendar]:
    """For an ordinary shop: the completions that fit, for each job that the breaks bind."""
    ticks, n = problem.shop.ticks, problem.n
    calendars = {}
    for j in np.flatnonzero(ticks.kept_start < 0).tolist() if len(ticks.breaks) else []:
        check_time()
        head = ticks.head[j] - ticks.total[j]
        uses = {
            i: tuple(
                zip(
                    range(problem.shop.m),
                    (head[:-1] - ticks.setup(None if i == n else i, j)).tolist(),
                    head[1:].tolist(),
                    strict=True,
                )
            )
            for i in range(n + 1)
            if i != j
        }
        calendars[j] = make_calendar(ticks.breaks, uses, int(ready[j]), ticks.horizon)
    return calendars
