"""The tables of breaks, shifts and stages, from files and sheets."""

from datetime import date, datetime, time
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import nowait
from nowait.data.reading import read_explained

JOBS = "job,Mix,Proof,Oven\nA,1,2,1\nB,2,1,1\n"
CLOCK = {"origin": "2026-03-02 04:00", "unit": "hours"}  # a Monday
NIGHTS = [h for h in range(336) if (h + 4) % 24 >= 22 or (h + 4) % 24 < 6]
WEEKENDS = [h for h in range(336) if (h + 4) // 24 % 7 > 4]


@pytest.fixture
def read(tmp_path):
    def read(rule, table, options=CLOCK):
        (tmp_path / "jobs.csv").write_text(JOBS)
        if isinstance(table, str):
            (tmp_path / "rules.csv").write_text(table, encoding="utf-8")
            table = tmp_path / "rules.csv"
        shop, read.line = read_explained(tmp_path / "jobs.csv", **{rule: table}, **options)
        return shop

    return read


def closed(shop, machine="Oven"):
    """The hours of the first two weeks in which `machine` stands still."""
    return [
        hour
        for hour in range(336)
        if any(
            name in (None, machine)
            and hour >= start
            and ((hour - start) % repeat if repeat else hour - start) < end - start
            for name, start, end, repeat in shop.breaks
        )
    ]


def hours(*spans):
    return sorted({hour for start, end in spans for hour in range(start, end)})


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("machine,start,end,repeat\n,2026-03-02 22:00,2026-03-03 06:00,daily", NIGHTS[2:]),
        ("machine,start,end,repeat\nall,22:00,06:00,Daily", NIGHTS),
        ("From;Until;Every\n10 pm;6 am;24", NIGHTS),
        ("start,end,repeat\n-6,2,1 day", NIGHTS),
        ("Stops\n\nLine,Begin,Duration (min),Why\noven,2026-03-02 10:00,120,oil", [6, 7]),
        ("machine,start,end,repeat\nOven,6,8\nMix,1,2,", [6, 7]),
        ('machine,start,end\n"Mix, Oven",02.03.2026 10:00,12:00', [6, 7]),
        ("date,from,to\n2026-03-02,10,12", [6, 7]),
        ("date,from,to\n2026-03-02,23:00,01:00", [19, 20]),
        (
            "start date,start time,end date,end time\n2026-03-02,22:00,2026-03-04,6:00",
            range(18, 50),
        ),
        ("start,end\n2026-03-03,2026-03-04", range(20, 68)),
        ("start,end\n2026-03-03,", range(20, 44)),
        ("start,end\n2026-03-03 00:00,2026-03-04 00:00", range(20, 44)),
        ("Date,Holiday\n2026-03-03 to 2026-03-04,Carnival", range(20, 68)),
        ("start,end\nSat 00:00,Mon 00:00", WEEKENDS),
        ("start,end,repeat\nSaturday,Sunday,weekly", WEEKENDS),
        ("start,end\nSun 22:00,Mon 06:00", hours((0, 2), (162, 170), (330, 336))),
        ("days,start,end,repeat\nMon-Tue,12:00,13:00,weekly", [8, 32, 176, 200]),
        ("start,end,repeat\n12:00,13:00,weekdays", [8 + 24 * d for d in range(12) if d % 7 < 5]),
        ("machine,start,end,repeat", []),
        (pd.DataFrame({"start": [datetime(2026, 3, 2, 10)], "end": ["2026-03-02 12:00"]}), [6, 7]),
    ],
)
def test_breaks(read, table, expected):
    assert closed(read("breaks", table)) == list(expected)


def test_breaks_in_plain_numbers_need_no_clock(read):
    shop = read("breaks", "machine,start,end,repeat,reason\nOven,2.5,4,10,oil\n,7,8,,", {})
    assert shop.breaks == (("Oven", 2.5, 4, 10), (None, 7, 8, None))
    assert "2 breaks from" in read.line
    assert "ignored in the breaks: reason" in read.line


@pytest.mark.parametrize(
    "table",
    [
        "machine,days,start,end\n,Mon-Fri,06:00,22:00",
        "Shift;Days;From;To;Hours\nEarly;Mo-Fr;6;14;8\nLate;weekdays;2 pm;10 pm;8",
        'days,hours\nMon to Fri,"06:00-14:00, 14:00-22:00"\nSat-Sun,closed',
        "machine,Mon,Tue,Wed,Thu,Fri,Sat,Sun\nOven" + ",6-22" * 5 + ",-,closed",
        "start,end,Mon,Tue,Wed,Thu,Fri,Sat\n06:00,22:00,x,x,x,yes,1,",
        "machine,days,start,end\n,daily,06:00,22:00\nOven,Sat-Sun,closed,",
        "machine,when,start,end\n,Mon-Fri,00:00,24:00\nOven,Mon-Fri,06.00,22.00",
    ],
)
def test_working_hours(read, table):
    assert closed(read("shifts", table)) == sorted({*NIGHTS, *WEEKENDS})


def test_a_night_shift_and_holidays(read):
    shop = read(
        "shifts", "machine,days,start,end\n,Sun-Thu,22:00,06:00\n,2026-03-04,,\nMix,2026-03-10,off,"
    )
    working = sorted(set(range(168)) - set(closed(shop)))
    assert working == hours((0, 2), (18, 26), (42, 44), (68, 74), (90, 98), (162, 168))
    assert set(closed(shop, "Mix")) - set(closed(shop)) == set(hours((188, 194), (210, 212)))
    assert "working hours and 2 holidays" in read.line


@pytest.mark.parametrize(
    ("table", "options", "worked"),
    [
        ("days,start,end\nMon,6,14\n2026-03-07,6,10", {}, [(2, 10), (122, 126), (170, 178)]),
        ("days,start,end\nMon,6,14\n2026-03-02,6,10", {}, [(2, 6), (170, 178)]),
        (
            "days,start,end\nMon,6,14\n2026-03-02,14,16",
            {"dated_hours": "add"},
            [(2, 12), (170, 178)],
        ),
        ("days,start,end,overtime\nMon,6,14,\n2026-03-02,14,16,x", {}, [(2, 12), (170, 178)]),
        ("date,day,from,to\n2026-03-02,Mon,22,6\n2026-03-03,Tue,off,", {}, [(18, 26)]),
        ("date,hours\n2026-03-02 to 2026-03-03,6-8", {}, [(2, 4), (26, 28)]),
        (
            "start,end\n2026-03-01 22:00,2026-03-03 06:00\n2026-03-04 00:00,2",
            {},
            [(0, 26), (44, 46)],
        ),
        ("start date,start time,end date,end time\n2026-03-02,6,2026-03-03,8", {}, [(2, 28)]),
        ("start date,end date,start,end\n2026-03-02,2026-03-03,6,8", {}, [(2, 4), (26, 28)]),
        (
            "days,start,end,valid from,valid to\n"
            "Mon,6,14,,2026-03-08\nTue,6,8,2026-03-09,9999-12-31",
            {},
            [(2, 10), (194, 196)],
        ),
        ("date,Mon,Tue\n2026-03-02,6-8,off\n2026-03-09,off,6-8", {}, [(2, 4), (194, 196)]),
        ("start,end\n2026-03-03 00:00,2026-03-04 00:00", {}, [(20, 44)]),
        ("days,start,end,start date\nMon-Tue,6,8,2026-03-10", {}, [(194, 196)]),
        (
            "days,start,end,break 1 start,break 1 end,Lunch from,Lunch to\nMon,6,14,8,9,12,13",
            {},
            [(2, 4), (5, 8), (9, 10), (170, 172), (173, 176), (177, 178)],
        ),
        (
            "days,start,end,pause\nMon,22,6,01:00-05:00",
            {},
            [(18, 21), (25, 26), (186, 189), (193, 194)],
        ),
        (
            "days,start,end\nMon-Tue,0:00,23:59",
            {"shift_gaps": "join"},
            [(0, 44), (164, 212), (332, 336)],
        ),
    ],
)
def test_calendars_as_plants_keep_them(read, table, options, worked):
    shop = read("shifts", table, CLOCK | options)
    assert sorted(set(range(336)) - set(closed(shop))) == hours(*worked)


def test_breaks_with_a_validity_or_without_an_end(read):
    table = "start,end,repeat,valid from,valid to\n12:00,13:00,daily,2026-03-03,2026-03-04\n"
    assert closed(read("breaks", table + "330,never,,,")) == [32, 56, *range(330, 336)]
    assert closed(read("breaks", "start,end\n2026-03-03,9999-12-31")) == list(range(20, 336))


@pytest.mark.parametrize(
    "stages",
    [
        "machine,stations,max_wait,blocking,idle_cost\nMix,Al; Bo,2,yes,\nOven,2,,no,0.5",
        "machine,station,max_wait,blocking,idle cost\nMix,Al,2,x,\nMix,Bo\nOven,1,,,0.5\nOven,2",
    ],
)
def test_stations_with_names_and_hours_of_their_own(read, tmp_path, stages):
    (tmp_path / "breaks.csv").write_text("machine,station,start,end\nOven,Oven 2,1,2\nOven,,3,4")
    (tmp_path / "shifts.csv").write_text("Baker,days,start,end\nbo,daily,6,14")
    files = {rule: tmp_path / f"{rule}.csv" for rule in ("breaks", "shifts")}
    shop = read("stages", stages, CLOCK | files)
    assert shop.stations == (("Al", "Bo"), 1, 2)
    assert (shop.blocking, shop.idle_cost) == ((True, False, False), (1, 1, 0.5))
    assert shop.breaks == (("Oven", 1, 2, None, 2), ("Oven", 3, 4, None), ("Mix", -14, 2, 24, "Bo"))


def test_the_column_of_machines_may_name_a_station(read):
    stages = pd.DataFrame({"machine": ["Mix", "Oven"], "stations": ["Al; Bo", 2]})
    shop = read("breaks", "machine,start,end\noven 2,1,2\nBo,3,4\nMix,5,6", {"stages": stages})
    assert [(row.machine, row.station) for row in shop.breaks] == [
        ("Oven", 2),
        ("Mix", "Bo"),
        ("Mix", None),
    ]
    read("shifts", "machine,days,start,end\nBo,daily,6,14", CLOCK | {"stages": stages})
    assert "no working hours limit Mix Al, Proof, Oven" in read.line


def test_a_column_station_may_name_the_machines(read):
    assert read("breaks", "station,start,end\nOven,1,2").breaks == (("Oven", 1, 2, None),)
    assert read("stages", "station,count\nOven,2").stations == (1, 1, 2)


SPRING = {"origin": "2027-03-27 00:00", "unit": "hours", "time_zone": "Europe/Berlin"}


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("start,end\n2027-03-27 22:00,06:00", range(22, 29)),
        ("date,from,to\n2027-03-27,22,6", range(22, 29)),
        ("date\n2027-03-28", range(24, 47)),
        ("start,duration\n2027-03-27 22:00,8", range(22, 30)),
        ("start,end,repeat\n2027-03-29 12:00,13:00,weekly", [59, 227]),
        ("start,end\nMon 12:00,Mon 13:00", [59, 227]),
        ("start,end,repeat,valid to\n12:00,13:00,daily,2027-03-28", [12, 35]),
    ],
)
def test_breaks_over_a_clock_change(read, table, expected):
    ticks = read("breaks", table, SPRING).ticks
    in_true_time = [
        (None, *(time * ticks.unit for time in row[1:])) for row in ticks.breaks.tolist()
    ]
    assert closed(SimpleNamespace(breaks=in_true_time)) == list(expected)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ("start,end\n2027-03-28 02:30,05:00", SPRING, "line 2, column 'start'.*does not exist"),
        ("start,end\n1,2", SPRING | {"time_zone": "Berlin"}, "Did you mean Europe/Berlin"),
        ("start,end\n1,2", SPRING | {"origin": "2027-10-31 02:00"}, "--origin.*occurs twice"),
        (
            "start,end\n2027-03-29T06:00+02:00,2027-03-29T07:00+02:00",
            {"origin": "2027-03-27T00:00+01:00", "unit": "hours"},
            "line 2.*another offset.*--time-zone",
        ),
    ],
)
def test_faults_of_time_zones(read, table, options, words):
    with pytest.raises(nowait.InputError, match=words):
        read("breaks", table, options)


def test_only_closed_days_leave_the_others_open(read):
    assert closed(read("shifts", "days,start,end\nSat-Sun,closed,")) == WEEKENDS


@pytest.mark.parametrize(
    "table",
    [
        "machine,stations,max_wait\nMix,1,0.5\nProof,unlimited,\nOven,3,",
        "Stage;Machines;Max. wait (min);Room\nmix;;30;A\nproof;∞;;B\noven;3;;B",
        "Machines,Count,Max wait\nOven,3\nMix,1,0:30\nProof,Unlimited",
        "Step,Name,No. of stations,Maximum waiting time\n1,Mix,,30 min\n2,Proof,inf,\n3,Oven,3,",
        pd.DataFrame({"machine": ["Mix", "Proof", "Oven"], "stations": [1, np.inf, 3]}).assign(
            max_wait=[0.5, None, None]
        ),
    ],
)
def test_stages(read, table):
    shop = read("stages", table)
    assert (shop.stations, shop.max_wait) == ((1, "unlimited", 3), (0.5, 0, 0))
    assert "stages (Proof x unlimited, Oven x 3)" in read.line


@pytest.mark.parametrize(
    ("rule", "table", "words"),
    [
        ("breaks", "machine,start,end\nOvn,1,2", "line 2, column 'machine'.*mean 'Oven'"),
        ("breaks", "start,end\n1,2\n5,3", "line 3, column 'end'.*before it starts"),
        ("breaks", "start,end\n2026-03-04 10:00,2026-03-03 12:00", "line 2.*before it starts"),
        ("breaks", "start,end\n1,", "line 2.*end is missing"),
        ("breaks", "start,end\n,2", "line 2.*start is missing"),
        ("breaks", "start,end\nnoon,2", "line 2, column 'start'.*'noon'"),
        ("breaks", "start,end\n01:00,02:00", "line 2.*before --origin"),
        ("breaks", "start,end\n03/04/2026,05/04/2026", "line 2.*--dates dmy"),
        ("breaks", "start,end\n46083.25,46083.5", "line 2.*--dates serial"),
        ("breaks", "start,end,repeat\n1,2,monthly", "line 2, column 'repeat'.*'monthly'"),
        ("breaks", "start,end,repeat\n2026-03-02 22:00,2026-03-06 06:00,daily", "never ends"),
        ("breaks", "days,start,end\nMon-Fri,06:00,22:00", "--shifts"),
        ("breaks", "Oven,1,2", "machine,start,end,repeat"),
        ("shifts", "days,start,end\nMon-Fry,6,22", "line 2, column 'days'.*'Mon-Fry'"),
        ("shifts", "days,start,end\nMon,6,25:00", "line 2, column 'end'.*time of day"),
        ("shifts", "days,start,end\nMon,6,", "line 2, column 'end'.*empty"),
        ("shifts", "days,start,end\nMon,6,14\n,14,22", "line 3.*days are missing"),
        ("shifts", "days,start,end\n2026-02-07,6,14", "end on 2026-02-07, before the plan"),
        ("shifts", "days,start,end\nMon,6,14\n2206-03-07,6,14", "line 3.*20 years ahead"),
        ("shifts", "date,days,start,end\n2026-03-02,Mon-Fri,6,14", "line 2.*valid_from"),
        ("shifts", "date,start,end\n46083,6,14", "line 2.*--dates serial"),
        ("shifts", "date,day,start,end\n2026-03-07,Fri,6,14", "line 2.*is a Saturday"),
        ("shifts", "days,start,end,lunch\nMon,6,14,15-16", "line 2, column 'lunch'.*not inside"),
        ("shifts", "days,start,end,lunch (min)\nMon,6,14,30", "'lunch .min.'.*not used"),
        ("shifts", "days,start,end\nMon,6,14\n2026-03-02,14,18", "line 3.*--dated-hours add"),
        ("shifts", "days,start,end\ndaily,00:00,23:59", "line 2.*23:59.*--shift-gaps join"),
        (
            "shifts",
            "machine,station,start,end\nOven,2,6,14",
            "line 2, column 'station'.*no station",
        ),
        ("breaks", "machine,station,start,end\nOven,Al,6,14", "line 2, column 'station'.*'Al'"),
        ("breaks", "station,start,end\n1,6,14", "line 2, column 'station'.*Name the row's machine"),
        ("breaks", "start,end,valid to\n6,14,2026-04-01", "line 2.*only a break that repeats"),
        ("stages", "machine,blocking\nOven,maybe", "line 2, column 'blocking'.*yes or no"),
        ("stages", "machine,idle_cost\nOven,-1", "line 2, column 'idle_cost'.*negative"),
        ("stages", 'machine,stations\nOven,"Al,Al"', "line 2.*a name of its own"),
        ("stages", "machine,station,max_wait\nMix,a,1\nMix,b,2", "line 3.*must agree"),
        ("shifts", "days,start,end\ndaily,closed,", "closed on every day"),
        ("stages", "machine,stations\nOven,0", "line 2, column 'stations'.*whole number"),
        ("stages", "machine,stations\nOven,2.5", "line 2.*whole number"),
        ("stages", "machine,stations\nOven,many", "line 2.*'many'"),
        ("stages", "machine,stations\nOven,1\nOven,1", "line 3.*different times"),
        ("stages", "machine,stations\n,2", "line 2.*machine is missing"),
        ("stages", "machine,stations\nOven,2\n\nProof,unlimited", "line 4.*stands apart"),
        ("stages", "machine,max_wait\nMix,-1", "line 2.*negative"),
        ("stages", "machine,capacity\nOven,500", "machine,stations,max_wait"),
    ],
)
def test_faults_name_their_place(read, rule, table, words):
    with pytest.raises(nowait.InputError, match=f"rules.csv.*{words}"):
        read(rule, table)


@pytest.mark.parametrize(
    ("rule", "table", "words"),
    [
        ("breaks", "start,end\n2026-03-02 10:00,2026-03-02 12:00", "--origin"),
        ("breaks", "start,end,repeat\n1,2,daily", "--unit"),
        ("shifts", "days,start,end\nMon,6,22", "--origin"),
        ("stages", "machine,max wait (min)\nMix,5", "--unit"),
    ],
)
def test_clock_times_need_a_clock(read, rule, table, words):
    with pytest.raises(nowait.InputError, match=f"rules.csv.*{words}"):
        read(rule, table, {})


@pytest.fixture
def book(tmp_path):
    def book(**sheets):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        jobs = [["job", "Mix", "Proof", "Oven", "family"], ["A", 1, 2, 1, "a"], ["B", 2, 1, 1, "b"]]
        for title, rows in (sheets | {"Orders": jobs}).items():
            sheet = workbook.create_sheet(title.replace("_", " "))
            for row in rows:
                sheet.append(row)
        workbook.save(path := tmp_path / "plant.xlsx")
        return path

    return book


def test_a_workbook_with_every_sheet(book, tmp_path):
    path = book(
        Downtime=[["From", "To"], [datetime(2026, 3, 2, 10), datetime(2026, 3, 2, 12)]],
        Holidays_2026=[["Date"], [date(2026, 3, 4)]],
        Shifts=[["Days", "Start", "End"], ["daily", time(6), time(22)]],
        Machines=[["Machine", "Stations"], ["Oven", 2]],
        Setups=[["From", "To", "Time"], ["a", "b", 1]],
        Setup_costs=[[None, "a", "b"], ["a", 0, 7], ["b", 9, 0]],
    )
    (tmp_path / "more.csv").write_text("start,end\n30,31")
    shop, line = read_explained(path, breaks=tmp_path / "more.csv", **CLOCK)
    assert closed(shop) == sorted({*NIGHTS, 6, 7, 30, *range(44, 68)})
    assert (shop.stations, shop.ticks.setups.sum(), "not read" in line) == ((1, 1, 2), 1, False)
    assert (shop.ticks.setup_costs * shop.ticks.cost_unit).tolist() == [[0, 7], [9, 0]]
    shop, line = read_explained(path, breaks_sheet="Holidays 2026", shifts_sheet="none", **CLOCK)
    assert closed(shop) == list(range(44, 68))
    assert "sheets not read: Downtime, Shifts" in line


def test_sheets_with_those_titles_and_no_rules_are_left_alone(book):
    path = book(
        Machines=[["Machine", "Maker"], ["Oven", "Acme"]], Shifts=[["Mon", "Tue"], ["red", "blue"]]
    )
    assert "sheets not read: Machines, Shifts" in read_explained(path)[1]


def test_a_sheet_of_breaks_that_cannot_be_read_is_not_passed_over(book):
    with pytest.raises(nowait.InputError, match=r"sheet 'Breaks'.*--breaks-sheet none"):
        nowait.read(book(Breaks=[["What", "When"], ["Lunch", time(12)]]))
