"""Calendars and time zones, against a clock that is read hour by hour."""

import json
import random
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pandas as pd
import pytest

import nowait
from nowait.data.stored.instance_json import instance_from_dict, instance_to_dict
from nowait.reports.time_axis import axis_ticks

BERLIN = ZoneInfo("Europe/Berlin")
HOUR, DAY = timedelta(hours=1), timedelta(days=1)
DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
LANES = [(None, None), ("A", None), ("B", None), ("B", "Ann"), ("B", "Bob")]


def is_closed(shop, hour, machine, station=0):
    """By the rows that methods see."""
    ticks, time = shop.ticks, hour / shop.ticks.unit
    rows = zip(ticks.breaks.tolist(), ticks.break_station.tolist(), strict=True)
    return any(
        k in (-1, machine)
        and own in (-1, station)
        and time >= start
        and ((time - start) % period if period else time - start) < end - start
        for (k, start, end, period), own in rows
    )


def random_row(rng, today):
    def some_day():
        return today + rng.randint(-2, 12) * DAY

    start, length = rng.choice([0, 6, 14, 22]), rng.choice([4, 8, 24])
    row = dict(zip(("machine", "station"), rng.choice(LANES), strict=True))
    row |= {"start": start, "end": (start + length) % 24, "length": length}
    if length > 4 and rng.random() < 0.3:
        row["pauses"] = [((start + 6) % 24, (start + 7) % 24)]
    if rng.random() < 0.4:
        return row | {"days": some_day(), "overtime": rng.random() < 0.3}
    row["days"] = rng.sample(DAYS, rng.choice([1, 5, 7]))
    first, last = sorted([some_day(), some_day()])
    return row | rng.choice([{}, {}, {"valid_from": first}, {"valid_to": last}])


def worked_hours(rows, lane, days):
    """The rules of docs/rule-tables.md, spelled out for each day."""
    levels = [lane, (lane[0], None), (None, None)]
    rows = [row for row in rows if (row["machine"], row["station"]) in levels]
    hours = set()
    for day in days:
        today = [
            row
            for row in rows
            if row["days"] == day
            or (isinstance(row["days"], list) and DAYS[day.weekday()] in row["days"])
            if row.get("valid_from", day) <= day <= row.get("valid_to", day)
        ]

        def rank(row):
            return levels.index((row["machine"], row["station"])), isinstance(row["days"], list)

        best = min((rank(row) for row in today if not row.get("overtime")), default=None)
        for row in today:
            if row.get("overtime") or rank(row) == best:
                start = datetime(day.year, day.month, day.day, row["start"])
                paused = 6 if "pauses" in row else None
                hours |= {start + k * HOUR for k in range(row["length"]) if k != paused}
    return hours if any(not row.get("overtime") for row in rows) else None


@pytest.mark.parametrize("zone", [None, BERLIN])
def test_random_calendars(zone):
    for seed in range(25):
        rng = random.Random(seed)
        origin = datetime(2027, rng.choice([3, 10]), rng.randint(20, 27), rng.randrange(24))
        rows = [random_row(rng, origin.date()) for _ in range(rng.randint(1, 6))]
        shop = nowait.Instance(
            [[1, 1]],
            machines="AB",
            stations={"B": ["Ann", "Bob"]},
            release=[700],
            origin=origin.replace(tzinfo=zone),
            unit="hours",
            shifts=[{key: row[key] for key in row if key != "length"} for row in rows],
        )
        days = [origin.date() + k * DAY for k in range(-3, 32)]
        walls = [origin + hour * HOUR for hour in range(672)]
        if zone:
            start = shop.origin.astimezone(UTC)
            walls = [(start + h * HOUR).astimezone(zone).replace(tzinfo=None) for h in range(672)]
        for lane, at in [(("A", None), (0, 0)), (("B", "Ann"), (1, 0)), (("B", "Bob"), (1, 1))]:
            worked = worked_hours(rows, lane, days)
            expected = [worked is not None and wall not in worked for wall in walls]
            assert [is_closed(shop, hour, *at) for hour in range(672)] == expected, (seed, lane)


def day_shifts(times, origin, **more):
    shifts = [(None, "Mon-Fri", "06:00", "14:00")]
    return nowait.Instance(times, origin=origin, unit="hours", shifts=shifts, **more)


def test_shifts_follow_every_change_that_a_plan_reaches():
    """One job fits in a week, so the plan runs for about three years."""
    origin = datetime(2027, 3, 1, tzinfo=BERLIN)
    shop = nowait.Instance([[8]] * 150, origin=origin, unit="hours", shifts=[(None, "Mon", 6, 14)])
    frame = nowait.evaluate(shop, shop.jobs).to_frame()
    assert set(frame["start_time"].dt.hour) == {6}
    assert set(frame["start_time"].diff().dropna()) == {7 * DAY - HOUR, 7 * DAY, 7 * DAY + HOUR}


def test_a_plan_that_idles_past_the_reach_is_still_valid():
    shop = day_shifts([[1]], datetime(2027, 1, 4, tzinfo=BERLIN))
    for hour in range(0, 20_000, 7):
        clock = shop.clock_time(hour)
        assert is_closed(shop, hour, 0) or (clock.weekday() < 5 and 6 <= clock.hour < 14)


def test_an_operation_never_ends_before_it_starts():
    origin = datetime(2027, 10, 31, 2, 30, tzinfo=BERLIN)
    shop = nowait.Instance([[45]], origin=origin, unit="minutes")
    start, end = shop.clock_time(0), shop.clock_time(45)
    assert (end - start, end.isoformat()) == (0.75 * HOUR, "2027-10-31T02:15:00+01:00")
    assert [shop.axis.show(t) for t in (0, 45, 90)] == [
        "2027-10-31 02:30 CEST",
        "2027-10-31 02:15 CET",
        "2027-10-31 03:00",
    ]


@pytest.mark.parametrize(
    ("start", "words"),
    [("2027-03-28 02:30", "does not exist"), ("2027-10-31 02:30", r"twice.*02:30\+02:00 or")],
)
def test_a_time_that_the_clocks_skip_or_repeat(start, words):
    with pytest.raises(nowait.InputError, match=f"breaks, row 1, start.*{words}"):
        day_shifts([[1]], datetime(2027, 3, 1, tzinfo=BERLIN), breaks=[(None, start, 9000)])


def test_a_daily_break_in_the_hour_that_is_skipped():
    breaks = [(None, "2027-03-28 02:00", "2027-03-28 04:00", "daily")]
    origin = datetime(2027, 3, 28, tzinfo=BERLIN)
    shop = nowait.Instance([[30]], origin=origin, unit="hours", breaks=breaks)
    assert [hour for hour in range(30) if is_closed(shop, hour, 0)] == [2, 25, 26]


def test_the_zone_is_stored_in_a_version_of_its_own():
    shop = day_shifts([[1]], datetime(2027, 3, 26, 11, tzinfo=BERLIN))
    stored = json.loads(json.dumps(instance_to_dict(shop)))
    assert (stored["format_version"], stored["origin"][-21:]) == (3, "+01:00[Europe/Berlin]")
    assert instance_from_dict(stored) == shop
    fixed = shop.replace(origin=datetime.fromisoformat("2027-03-26T11:00+01:00"))
    assert (fixed == shop, instance_to_dict(fixed)["format_version"]) == (False, 2)


def test_the_zones_of_pandas_are_taken_too():
    for name in ("Europe/Berlin", "dateutil/Europe/Berlin"):
        assert day_shifts([[1]], pd.Timestamp("2027-03-26 11:00", tz=name)).axis.zone == BERLIN


def test_replanning_across_a_change():
    old = nowait.solve(day_shifts([[6], [8]], datetime(2027, 3, 26, 8, tzinfo=BERLIN)))
    new = day_shifts([[8], [8]], datetime(2027, 3, 29, tzinfo=BERLIN), jobs=["2", "3"])
    plan = nowait.solve(nowait.replanned(new, old, "2027-03-29 05:00"))
    starts = [f"{start:%d %H}" for start in plan.to_frame()["start_time"]]
    assert starts == ["26 08", "29 06", "30 06"]


def test_a_chart_marks_the_hours_of_the_wall_clock():
    shop = day_shifts([[1]], datetime(2027, 3, 28, tzinfo=BERLIN))
    ticks = axis_ticks(shop, 0, 24, 4)
    assert {time: text[:5] for time, text in ticks.items()} == {
        0: "00:00",
        5: "06:00",
        11: "12:00",
        17: "18:00",
        23: "00:00",
    }


def test_a_workbook_tells_the_repeated_hour_apart(tmp_path):
    shop = nowait.Instance(
        [[1, 1, 1]], origin=datetime(2027, 10, 31, 1, tzinfo=BERLIN), unit="hours"
    )
    nowait.write(nowait.evaluate(shop, ["1"]), tmp_path / "plan.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Operations"].values)
    assert [row[rows[0].index("End time")] for row in rows[1:]] == [
        "2027-10-31 02:00 CEST",
        "2027-10-31 02:00 CET",
        datetime(2027, 10, 31, 3),
    ]


def test_a_roster_ends():
    roster = [(None, None, "2027-04-12 22:00", "06:00"), (None, date(2027, 4, 14), 6, 14)]
    options = {"origin": datetime(2027, 4, 12), "unit": "hours", "shifts": roster}
    assert nowait.solve(nowait.Instance([[8], [8]], **options)).objective == 62
    assert nowait.solve(nowait.Instance([[8], [8], [1]], **options)).status == "infeasible"


def test_a_job_that_is_longer_than_any_shift_is_named():
    result = nowait.solve(day_shifts([[9], [1]], datetime(2027, 3, 26, tzinfo=BERLIN)))
    assert (result.status, result.conflict) == ("infeasible", ["1"])


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"pauses": "15:00-15:30"}, "15:00-15:30 is not inside 06:00-14:00"),
        ({"valid_from": "2027-05-01", "valid_to": "2027-04-01"}, "before it starts"),
        ({"machine": "M1", "station": 2}, "no station '2'"),
        ({"days": "2027-03-28", "start": "02:30"}, "clocks change"),
    ],
)
def test_faulty_rows(row, words):
    origin, shifts = datetime(2027, 3, 1, tzinfo=BERLIN), [{"start": 6, "end": 14} | row]
    with pytest.raises(nowait.InputError, match=f"shifts, row 1.*{words}"):
        nowait.Instance([[1]], origin=origin, unit="hours", shifts=shifts)
