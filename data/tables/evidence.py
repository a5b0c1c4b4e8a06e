"""The one place that weighs whether a column holds a machine's times.

Each clue has points, for or against. Their sum makes the column a machine, leaves it out,
or makes it a question. `odd_rows` weighs rows on the same scale.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from nowait.data.grids import vocabulary
from nowait.data.grids.cells import Kind, counts_up
from nowait.data.tables import words
from nowait.data.tables.figures import STEP, Figures, of_one_scale
from nowait.data.tables.roles import NAMING
from nowait.data.tables.table import Column, Table
from nowait.problem.shop.columns import JOB_COLUMNS

_ASK, _LEAVE_OUT = -3, -7


class Clue(NamedTuple):
    points: int
    reason: str
    # Whether it says what else the column is. Other clues can only raise a question.
    telling: bool = False


@dataclass
class Verdict:
    clues: list[Clue]

    @property
    def points(self) -> int:
        return sum(clue.points for clue in self.clues)

    @property
    def accepted(self) -> bool:
        return self.points > _ASK

    @property
    def rejected(self) -> bool:
        return self.points <= _LEAVE_OUT and any(clue.telling for clue in self.clues)

    @property
    def reason(self) -> str:
        """The weightiest clues on the side of the verdict."""
        clues = sorted(self.clues, key=lambda clue: -abs(clue.points))
        if self.accepted:
            return _joined([c for c in clues if c.points > 0]) or "nothing speaks for another use"
        if clues[0].points <= -4:  # slight clues would only blur a plain one
            clues = [clue for clue in clues if clue.points != -1]
        return _joined([c for c in clues if c.points < 0][:3]) + "".join(
            f", though {c.reason}" for c in clues if c.points > 0 and not self.rejected
        )


def _joined(clues: list[Clue]) -> str:
    *first, last = [clue.reason for clue in clues] or [""]
    return f"{', '.join(first)}{' and ' * bool(first)}{last}"


def name_clue(header: str, meaning: str | None, alone: bool = False) -> Clue | None:
    """What the name says. `alone` is true of a table's only column of numbers."""
    name, unit = vocabulary.split_unit(header)
    if vocabulary.number_in(header, "machine") is not None:
        return Clue(9, "it is numbered as a machine")
    if meaning in ("total", "priority", "quantity"):
        return Clue(-9, f"its name means a {meaning}", telling=True)
    if meaning in (*NAMING, *JOB_COLUMNS, "statistic", "other"):
        return Clue(-7, "its name has another meaning", telling=True)
    if vocabulary.ends_in_measure(name):
        return Clue(-7, "its name has a unit that is no time", telling=True)
    if meaning == "doubtful" or (meaning in ("time", "machine", "step") and not alone):
        return Clue(-4, "its name has other uses")
    return _word_clue(words.of(name), has_unit=unit is not None)


def _word_clue(parts: list[str], *, has_unit: bool) -> Clue | None:
    """What the words of a name say that has no meaning as a whole."""
    last = next((word for word in reversed(parts) if word not in words.TIME), "")
    limit = last == "max" and not vocabulary.is_stage(parts[0])
    limit |= parts[:1] in (["max"], ["maximum"], ["allowed"]) and last in (
        "hold",
        "holding",
        "waiting",
    )
    if last in words.OTHER_TIME or limit or (len(parts) > 1 and last in ("start", "end")):
        return Clue(-4, "its name is that of another kind of time")
    timed = has_unit or bool(words.TIME.intersection(parts))
    describes = last in words.DESCRIBING or words.DESCRIBING_END.fullmatch(last)
    if describes and (not timed or last in ("life", "age", "shift")):
        return Clue(-4, "its name describes an order", telling=not timed)
    if vocabulary.is_stage(next((word for word in reversed(parts) if len(word) > 2), last)):
        return Clue(3, "its name is that of a stage")
    if timed:
        return Clue(3, "its name speaks of time")
    if last in words.OFTEN_CODES:
        return Clue(-2, "its name is often that of a code")
    if words.ACTIVITY.fullmatch(last):
        return Clue(2, "it is named like an activity")
    if any(map(vocabulary.is_stage, parts)):
        return Clue(1, "its name has that of a stage in it")
    return None


def weigh(table: Table, columns: list[Column], kept: Mapping[Column, str]) -> dict[Column, Verdict]:
    """A verdict on each of the table's `columns` of numbers. `kept` are known to be machines."""
    figures = {column: Figures.of(column) for column in columns}
    verdicts = {
        column: Verdict(
            [Clue(99, kept[column])]
            if column in kept
            else list(_own_clues(column, figures[column], alone=False))
        )
        for column in columns
    }
    left = [column for column in columns if not verdicts[column].rejected]
    if len(left) == 1 and left[0] not in kept:
        verdicts[left[0]] = Verdict(list(_own_clues(left[0], figures[left[0]], alone=True)))
    likely = [column for column in columns if verdicts[column].accepted]
    sure = {column for column in likely if verdicts[column].points >= 3}
    peers = _Peers(table, of_one_scale(likely, sure, figures), sure, figures)
    for column, verdict in verdicts.items():
        verdict.clues += [*peers.name_clues(column), *peers.place_clues(column)]
        if len(table) >= 3 and column not in kept:
            verdict.clues += peers.value_clues(column)
    return verdicts


def _own_clues(column: Column, figures: Figures, *, alone: bool) -> Iterator[Clue]:
    named = name_clue(column.header, column.meaning, alone)
    if named:
        yield named
    if named is None or 0 < named.points < 3:
        if column.unit or _is_durations(column):
            yield Clue(3, "it has a unit of time" if column.unit else "its cells are durations")
        elif named is None and words.PLURAL.fullmatch("".join(words.of(column.header)[-1:])):
            yield Clue(-1, "its name is a plural, as of things counted")
    if column.shown_as:
        yield Clue(-9, f"its cells are formatted as {column.shown_as}", telling=True)
    if column.hidden:
        yield Clue(-6, "it is hidden")
    if figures.padded:
        yield Clue(-4, "its numbers have leading zeros, as codes do", telling=True)
    if figures.low < 0 and figures.middle <= 0:
        yield Clue(-4, "many of its numbers are negative")


def _is_durations(column: Column) -> bool:
    return column.kinds[Kind.DURATION] > column.kinds[Kind.NUMBER]


def _series(column: Column) -> str:
    """'Tank' for 'Tank 3', or nothing if the name does not end in a number."""
    return found[1] if (found := re.fullmatch(r"(.*\D)\d{1,3}", column.name[:200])) else ""


class _Peers:
    """The columns that are most likely machines, as a yardstick for each column."""

    def __init__(
        self,
        table: Table,
        peers: list[Column],
        sure: set[Column],
        figures: Mapping[Column, Figures],
    ) -> None:
        self._table, self._peers, self._sure, self._figures = table, peers, sure, figures
        self._numbered = sum(vocabulary.number_in(c.header, "machine") is not None for c in peers)
        self._names = {tuple(words.of(column.name)) for column in peers}
        self._series = Counter(map(_series, figures))
        # Columns of numbers come in runs, which other columns or empty ones interrupt.
        self._run: dict[Column, int] = {}
        self._part: dict[Column, int] = {}
        run = part = before = 0
        for column in table.columns:
            part += column.number > before + 1 and before + 1 not in table.joined
            run += column not in figures
            self._run[column], self._part[column], before = run, part, column.number
        self._runs = Counter(self._run[column] for column in peers)
        self._parts = Counter(self._part[column] for column in peers)

    def _others(self, column: Column) -> list[Column]:
        return [peer for peer in self._peers if peer is not column]

    def _is_inside(self, column: Column) -> bool:
        peers = self._peers
        return bool(peers) and peers[0].number < column.number < peers[-1].number

    def name_clues(self, column: Column) -> Iterator[Clue]:
        others, parts = self._others(column), tuple(words.of(column.name))
        if vocabulary.number_in(column.header, "machine") is not None or not others:
            return
        if self._numbered > 1 or (not column.header and any(c.header for c in others)):
            yield Clue(-8, "it is not named like the others")
        elif _series(column) and self._series[_series(column)] > 1:
            yield Clue(2, "it is one of a numbered series")
        elif parts[:-1] in self._names - {()} and len(parts[-1]) > 3 and column not in self._sure:
            yield Clue(-3, "its name adds a word to that of a machine")
        elif len(others) < 2:
            return
        elif column.unit or _is_durations(column):
            if self._figures[column].clock and not any(map(_is_durations, others)):
                yield Clue(-6, "it may hold times of day, as the others hold plain numbers")
        elif all(other.unit or _is_durations(other) for other in others):
            yield Clue(-3, "it lacks the unit of time that the others have")
        elif column not in self._sure and not self._is_inside(column):
            known = 3 * len(self._sure.intersection(others)) >= 2 * len(others)
            yield from [Clue(-1, "only the others are known stages")] * known

    def place_clues(self, column: Column) -> Iterator[Clue]:
        if not self._others(column):
            return
        main_part = self._parts.most_common(1)[0][0]
        if self._part[column] != main_part and self._table.has_header:
            yield Clue(-7, "it is set apart by an empty column")
        elif self._is_inside(column):
            yield Clue(1, "it lies between machines")
        elif max(self._runs.values()) > max(1, self._runs[self._run[column]]):
            yield Clue(-3, "it stands apart from the machines")
        else:
            yield Clue(-1, "it stands at an end of the machines")

    def value_clues(self, column: Column) -> Iterator[Clue]:
        own = self._figures[column]
        others = [self._figures[c] for c in self._others(column) if self._figures[c].middle > 0]
        if not others or own.middle <= 0:
            return
        above = own.middle / max(other.middle for other in others)
        below = min(other.middle for other in others) / own.middle
        if column in self._sure:
            if own.are_codes and below >= 4 and vocabulary.key(column.header) in words.EQUIPMENT:
                yield Clue(-7, "its few small numbers may say which one is used")
            return
        rows = len(self._table)
        if rows > 4 and column.header and counts_up(column.cells):
            yield Clue(-5, "it counts the rows")
        yield from _scale_clues(own, above, below, is_peer=column in self._peers)
        yield from _spread_clues(own, others, above, rows)
        yield from _decimal_clues(own, others, rows)


def _scale_clues(own: Figures, above: float, below: float, *, is_peer: bool) -> Iterator[Clue]:
    """`above` and `below` say how many times larger and smaller than the others it is."""
    if not is_peer and above >= STEP:
        points = -5 if above >= 300 else -3 if above >= 25 else -2
        yield Clue(points, f"its numbers are about {float(f'{above:.2g}'):,.0f} times the others")
        if own.round and own.spread:
            yield Clue(2, "they are round, as long times are")
    elif own.are_codes and below >= 4:
        yield Clue(-2, "it holds a few small whole numbers, as counts and codes do")
    elif own.high <= 1 and not own.whole and below >= STEP:
        yield Clue(-3, "it holds fractions of 1, as shares do")
    elif not is_peer and below >= STEP:
        yield Clue(-1 if below < 50 else -2, "its numbers are far below the others")


def _spread_clues(own: Figures, others: list[Figures], above: float, rows: int) -> Iterator[Clue]:
    narrow, varied = own.spread < 0.3, all(other.spread > 0.4 for other in others)
    if own.digits >= 4 and narrow and above >= STEP:
        long = own.digits >= 6
        yield Clue(-3 if long else -2, "its numbers are of one length, as codes are", long)
    elif rows > 3 and varied and not own.spread:
        yield Clue(-1, "it is the same in every row")
    elif rows > 4 and narrow and varied and above > 1.5 and not own.round:
        yield Clue(-1, "its numbers hardly vary")


def _decimal_clues(own: Figures, others: list[Figures], rows: int) -> Iterator[Clue]:
    whole = len(others) > 1 and all(other.whole for other in others)
    if rows > 4 and whole and 2 * own.fractional > 1 and not own.coarse:
        yield Clue(-1, "only it has decimals")
