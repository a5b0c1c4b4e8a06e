"""The rows of a table of breaks, each as times in the shop's unit."""

from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import TypeVar

from nowait.data.grids import dates, vocabulary
from nowait.data.grids.cells import Cell, Kind, kind, label, quoted
from nowait.data.rules import moments, rule_table
from nowait.data.rules.moments import midnight
from nowait.data.rules.rule_table import RuleTable
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.table import Column
from nowait.data.tables.time_scale import ask_unit
from nowait.problem.errors import InputError
from nowait.problem.exact import plain
from nowait.problem.limits import MAX_BREAKS
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules.shifts import DAY, FURTHEST_YEARS, WEEK

_REPEATS = {
    **dict.fromkeys(("daily", "day", "everyday", "nightly", "taglich", "diario"), DAY),
    **dict.fromkeys(("weekly", "week", "everyweek", "wochentlich", "semanal"), WEEK),
    **dict.fromkeys(("fortnightly", "everyotherweek", "2weeks", "every2weeks"), 2 * WEEK),
}
_WORKDAYS = ("weekdays", "workdays")
_ONCE = ("once", "no", "never", "oneoff", "false", "einmalig")
_NO_END = ("never", "untilfurthernotice")
_Value = TypeVar("_Value")
Times = tuple[Fraction, Fraction, Fraction | None]  # start, end and repeat


class BreakRows:
    """Reads each row as times in the shop's unit."""

    def __init__(self, rules: RuleTable, shop: Instance, options: ReadOptions) -> None:
        self.rules, self.shop, self.options = rules, shop, options
        self.dates = moments.Dates(rules, options)
        self._by_the_clock = False  # whether the row in hand counts wall time: see `Break`
        columns = rules.columns
        if "days" in columns and any(map(self.dates.is_date, columns["days"].distinct)):
            columns.setdefault("date", columns["days"])
        if "days" in columns and "date" in columns:
            del columns["days"]  # it only names the date's weekday
        if "days" in columns and "repeat" not in columns:
            raise rules.table.error(
                "days and hours could be working hours, which belong in --shifts or a sheet "
                "Shifts. If they are breaks, add a column repeat that says weekly"
            )
        # Beside a date or a weekday, the 6 of a start is an hour of that day.
        self.by_day = bool(columns.keys() & {"date", "days"})
        ends: dict[str, Column] = {
            role: rule_table.only(columns[role], self._is_since_zero)
            for role in ("start", "end")
            if role in columns
        }
        lengths: dict[str, Column] = {
            role: rule_table.only(columns[role], lambda cell: kind(cell) is not Kind.TEXT)
            for role in ("length", "repeat")
            if role in columns
        }
        scale = rule_table.time_scale(
            rules.table, shop, options, "breaks", [*ends.values(), *lengths.values()]
        )
        work = float(shop.times.sum())
        self.numbers = {role: scale.moments(column, role, work) for role, column in ends.items()}
        self.numbers |= {role: scale.spans(column) for role, column in lengths.items()}

    def _is_since_zero(self, cell: Cell) -> bool:
        if self.by_day or self.dates.is_date(cell) or self._is_time_of_day(cell):
            return False
        return kind(cell) in (Kind.NUMBER, Kind.DURATION)

    def _is_time_of_day(self, cell: Cell) -> bool:
        is_clock = kind(cell) is Kind.DURATION and (cell == DAY or dates.is_time_of_day(cell))
        return is_clock and self.shop.origin is not None

    def _cell(self, role: str, row: int, read: Callable[[Cell], _Value]) -> _Value | None:
        """The cell as `read` takes it, or None if it is empty."""
        return None if self.rules.cell(role, row) == "" else self.rules.read(role, row, read)

    def _origin(self) -> datetime:
        return moments.origin_of(self.shop, "dates and weekdays")

    def _length(self, span: timedelta) -> Fraction:
        if self.shop.unit is None:
            raise ask_unit("this length of time needs the unit of the jobs' times")
        return self.shop.axis.length(span, "the break")

    def _since_zero(self, moment: datetime) -> Fraction:
        self._origin()
        axis = self.shop.axis
        if self._by_the_clock:
            return axis.wall_time(moment, "the date")
        if moment == midnight(moment):  # a day starts somehow, even where clocks change then
            return axis.true_time(axis.wall_time(moment, "the date"))
        return axis.moment(moment, "the date")

    def _a_day_later(self, time: Fraction) -> Fraction:
        if self._by_the_clock or self.shop.axis.zone is None:
            return time + self._length(DAY)
        return self._since_zero(self.shop.axis.clock(time).replace(tzinfo=None) + DAY)

    def read(self, row: int) -> Iterator[Times]:
        first, last = (self._cell(role, row, self._days) for role in ("valid_from", "valid_to"))
        for times in self._stated(row):
            if (first or last) and not times[2]:
                role = "valid_from" if first else "valid_to"
                raise self.rules.error("only a break that repeats has a validity", role, row)
            try:
                yield from self._while_valid(times, first and first[0], last and last[1])
            except InputError as error:
                raise self.rules.error(error, None, row) from None

    def _while_valid(self, times: Times, first: date | None, last: date | None) -> Iterator[Times]:
        """The occurrences that start on those days. If there is a last, each is a single break."""
        start, end, repeat = times
        if first and last and last < first:
            raise InputError(f"the validity ends on {last}, before it starts on {first}")
        if repeat and first:
            delay = max(0, -((start - self._since_zero(midnight(first))) // repeat)) * repeat
            start, end = start + delay, end + delay
        if not (repeat and last) or last.year > self._origin().year + FURTHEST_YEARS:
            yield start, end, repeat
            return
        count = -((start - self._since_zero(midnight(last) + DAY)) // repeat)
        if count > MAX_BREAKS:
            raise InputError(f"the break occurs more than {MAX_BREAKS:,} times")
        true_time = self.shop.axis.true_time if self._by_the_clock else Fraction
        for number in range(max(0, -end // repeat + 1), count):
            yield true_time(start + number * repeat), true_time(end + number * repeat), None

    def _stated(self, row: int) -> Iterator[Times]:
        rules, word = self.rules, vocabulary.key(label(self.rules.cell("repeat", row)))
        days = self._cell("days", row, self._coming_days)
        if word in _WORKDAYS:
            days = self._cell("repeat", row, self._coming_days)
        if days is not None:
            if _REPEATS.get(word) != WEEK and word not in _WORKDAYS:
                raise rules.error("a break on weekdays must repeat weekly", "repeat", row)
            for day in days:
                yield self._span(row, (day, day), self._length(WEEK), floats=True)
            return
        repeat = self._cell("repeat", row, self._repeat)
        dated = self._cell("date", row, self._days)
        if dated and (last := self._cell("last_date", row, self._days)):
            dated = dated[0], last[1]
        if dated is None and self.by_day and not repeat:
            raise rules.error(
                "the day is missing", "date" if "date" in rules.columns else "days", row
            )
        yield self._span(row, dated, repeat, floats=False)

    def _coming_days(self, cell: Cell) -> list[date]:
        today = self._origin().date()
        return [today + (day - today.weekday()) % 7 * DAY for day in moments.weekdays(cell)]

    def _days(self, cell: Cell) -> tuple[date, date]:
        self._origin()
        if (found := self.dates.days(cell)) is None:
            raise InputError(f"{quoted(cell)} is not a date like 2026-03-02")
        return found

    def _repeat(self, cell: Cell) -> Fraction | None:
        if (word := vocabulary.key(label(cell))) in _REPEATS:
            return self._length(_REPEATS[word])
        if word not in _ONCE and kind(cell) is Kind.TEXT:
            raise InputError(f"{quoted(cell)} is not daily, weekdays, weekly or a length of time")
        return None if word in _ONCE else self.numbers["repeat"][cell] or None

    def _span(
        self, row: int, days: tuple[date, date] | None, repeat: Fraction | None, *, floats: bool
    ) -> Times:
        """`days` are those of the start and the end. A break that `floats` has always repeated."""
        rules = self.rules
        first, last = (rules.cell(role, row) for role in ("start", "end"))
        from_a_weekday = not (days or repeat) and _weekday_of(first) is not None
        self._by_the_clock = from_a_weekday or self.shop.axis.follows_clock(repeat)
        is_open_ended = self.dates.is_date(last) and "9999" in label(last)[:10] and not repeat
        if is_open_ended or vocabulary.key(label(last)) in _NO_END:
            return self._for_good(row, days)
        start = self._cell("start", row, lambda cell: self._moment(cell, "start", days and days[0]))
        if start is None:
            if days is None or last != "":
                raise rules.error("the start is missing", "start", row)
            start = self._since_zero(midnight(days[0]))
        end = self._end(row, start, days)
        if not days and self._lacks_date(first):
            floats, repeat = True, repeat or self._implied_repeat(row, end)
        if repeat and end - start >= repeat:
            cause = f"the break lasts {plain(end - start)} and repeats every {plain(repeat)}"
            raise rules.error(f"{cause}, so it never ends. Give its first end", "repeat", row)
        # The one before may still be running when the plan starts.
        back = repeat if repeat and floats and end > repeat else 0
        return start - back, end - back, repeat

    def _end(self, row: int, start: Fraction, days: tuple[date, date] | None) -> Fraction:
        rules, last = self.rules, self.rules.cell("end", row)
        end = self._stated_end(row, start, days)
        by_clock = last != "" and self._lacks_date(last)
        if by_clock and _weekday_of(last) is not None:
            return start + ((end - start) % self._length(WEEK))
        if by_clock and end <= start and not (days and days[0] != days[1]):
            rules.note("a break that ends at an earlier time of day runs over midnight")
            return rules.read("end", row, lambda _: self._a_day_later(end))
        if end == start and isinstance(last, datetime) and last == midnight(last):
            return self._since_zero(last + DAY)  # a DataFrame cannot tell a date from its midnight
        if end < start:
            cause = f"the break ends at {self.shop.axis.show(end)}, before it starts at "
            raise rules.error(cause + self.shop.axis.show(start), "end", row)
        return end

    def _stated_end(self, row: int, start: Fraction, days: tuple[date, date] | None) -> Fraction:
        """From the column `end`, from a duration, or the end of a whole day."""
        first = self.rules.cell("start", row)
        on_day = days[1] if days else self.dates.read(first) if self.dates.is_date(first) else None
        end = self._cell("end", row, lambda cell: self._moment(cell, "end", on_day))
        length = self._cell("length", row, self._duration)
        if end is not None:
            return end
        if length is not None:
            return start + length
        if on_day and (first == "" or not (days or isinstance(on_day, datetime))):
            return self._since_zero(midnight(on_day) + DAY)
        raise self.rules.error("the end is missing", "end", row)

    def _implied_repeat(self, row: int, end: Fraction) -> Fraction | None:
        """For a break that has neither a date nor a repeat."""
        first = self.rules.cell("start", row)
        if _weekday_of(first) is not None:
            self.rules.note("breaks from a weekday repeat weekly")
            return self._length(WEEK)
        if end <= 0:
            cause = f"{quoted(first)} is before --origin. Write its date, or repeat it daily"
            raise self.rules.error(cause, "start", row)
        self.rules.note("times of day without a repeat are on the origin's date")
        return None

    def _for_good(self, row: int, days: tuple[date, date] | None) -> Times:
        """A break without an end is one that lasts as long as its repeat."""
        period = self._length(DAY) if self.shop.unit else Fraction(1)
        self._by_the_clock = self.shop.axis.follows_clock(period)
        start = self._cell("start", row, lambda cell: self._moment(cell, "start", days and days[0]))
        if start is None:
            raise self.rules.error("the start is missing", "start", row)
        return start, start + period, period

    def _lacks_date(self, cell: Cell) -> bool:
        if self.dates.is_date(cell):
            return False
        return self.by_day or self._is_time_of_day(cell) or kind(cell) is Kind.TEXT

    def _duration(self, cell: Cell) -> Fraction | None:
        if kind(cell) is Kind.TEXT:
            raise InputError(f"{quoted(cell)} is not a length of time")
        return self.numbers["length"][cell]

    def _moment(self, cell: Cell, role: str, day: date | None) -> Fraction | None:
        """A time of day is on `day`, or else on the origin's. A date alone is the whole day."""
        if self._is_since_zero(cell):
            return self.numbers[role][cell]
        if self.dates.is_date(cell):
            if not isinstance(moment := self.dates.read(cell), datetime):
                moment = midnight(moment) + DAY * (role == "end")
                self.rules.note("dates without a time are whole days")
            return self._since_zero(moment)
        if (weekday := _weekday_of(cell)) is not None:
            (day,), cell = self._coming_days(weekday), cell.removeprefix(weekday).strip(" ,")
            cell = cell or ("24:00" if role == "end" else "00:00")
        elif self.options.dates == "numbers" and not day and kind(cell) is Kind.DURATION:
            raise InputError(
                f"with --dates numbers, {quoted(cell)} could be a time of day or the time since "
                "the start. Write it with its date, or as a number"
            )
        elif kind(cell) is Kind.TEXT and not self.by_day:
            raise InputError(f"{quoted(cell)} is no number or date like 2026-03-02 22:00")
        return self._since_zero(midnight(day or self._origin()) + moments.time_of_day(cell))


def _weekday_of(cell: Cell) -> str | None:
    """The 'Sat' of 'Sat 06:00'."""
    word = cell.split()[0].rstrip(",") if kind(cell) is Kind.TEXT else ""
    return word if moments.is_weekdays(word) and len(moments.weekdays(word)) == 1 else None
