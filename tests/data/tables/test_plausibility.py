"""Tables in which every cell can be read, and the shop would still not be the user's."""

import json
import shlex
from fractions import Fraction

import pytest

import nowait
from nowait.data.doubts import Doubts
from nowait.data.inspection import Inspector
from nowait.data.tables.options import ReadOptions

JOBS = "job,Mix,Bake\nA1,50,70\nA2,40,10\nA3,25,35\nA4,60,45\nA5,15,80"
STEPS = "job,step,machine,time\nA,1,Saw,5\nA,2,Oil,7\nB,1,Saw,4\nB,2,Oil,1"
CLOCK = {"origin": "2027-04-12 00:00", "unit": "hours"}  # a Monday in week 15
DATES = ("2027-04-12", "2027-04-13", "2027-04-12", "2027-04-14", "2027-04-12")


def with_column(header, *cells, text=JOBS):
    rows = zip(text.splitlines(), (header, *cells), strict=True)
    return "\n".join(f"{line},{cell}" for line, cell in rows)


def with_quantity(machines):
    return with_column("Qty", 100, 200, 300, 100, 60, text=JOBS.replace("Mix,Bake", machines))


def answered(read, text, words, **options):
    """The shop after the question, with the options that it says to paste."""
    with pytest.raises(Doubts, match=words) as caught:
        read(text, **options)
    line = shlex.split(caught.value.line)
    pasted = {f[2:].replace("-", "_"): v for f, v in zip(line[::2], line[1::2], strict=True)}
    return read(text, **options | pasted)


FAMILIES = with_column("family", *"abcba")


@pytest.mark.parametrize(
    ("first", "second", "due"),
    [
        (20270412, 20270413, (24, 48)),
        (270412, 270413, (24, 48)),
        (202704121430, 202704130600, (14.5, 30)),
        (202715, 202716, (168, 336)),
        (2715, 2716, (168, 336)),
        (127102, 127103, (24, 48)),
        (2027102, 2027103, (24, 48)),
        (20270412, "00000000", (24, None)),
        (20270412, 99991231, (24, None)),
    ],
)
def test_a_coded_date_is_read_once_asked(read, first, second, due):
    text = f"job,Mix,due\nA,5,{first}\nB,4,{second}"
    assert answered(read, text, f"column 'due': '{first}' looks like", **CLOCK).due == due
    assert read(text, dates="numbers").due[0] == first


def test_a_compact_date_that_a_spreadsheet_took_for_a_number(read):
    text = "job;Mix;due\nA;5;20.270.412\nB;4;20.270.413"
    assert answered(read, text, "without separators", **CLOCK).due == (24, 48)


@pytest.mark.parametrize(
    ("title", "time"),
    [("All times in hours", 3000), ("Lead times in days", 50), ("Times for 5 days", 50)],
)
def test_a_title_may_give_the_unit(read, title, time):
    assert read(f"{title}\n{JOBS}", unit="minutes").times[0, 0] == time


def test_timestamps_need_a_time_zone(read):
    text = "job,Mix,due\nA,5,1807516800\nB,4,1807520400"
    with pytest.raises(Doubts, match=r"Unix timestamp.*--time-zone"):
        read(text, **CLOCK)
    assert read(text, dates="unix", time_zone="Europe/Berlin", **CLOCK).due == (10, 11)


def test_weeks(read):
    shop = read("job,Mix,release,due\nA,5,2027-W16,KW 16\nB,4,,CW 17/2027", **CLOCK)
    assert (shop.release[0], shop.due) == (168, (336, 504))
    text = "job,Mix,Due week\nA,5,15\nB,4,16"
    with pytest.raises(Doubts, match="may be a week"):
        read(text, columns="due=Due week", **CLOCK)
    assert read(text, columns="due=Due week", dates="weeks", **CLOCK).due == (168, 336)
    with pytest.raises(nowait.InputError, match=r"line 2.*there is no week 53"):
        read("job,Mix,due\nA,5,2027-W53", **CLOCK)


@pytest.mark.parametrize(
    "cells",
    [
        (12042027, 13042027, 14042027, 12042027, 13042027),
        (2027.15, 2027.16, 2027.15, 2027.17, 2027.16),
        ("0830", "1000", "1415", "1200", "0945"),
    ],
)
def test_dates_in_an_unknown_code_are_a_question(read, cells):
    with pytest.raises(Doubts, match=r"column 'due'.*may be a code"):
        read(with_column("due", *cells))
    assert read(with_column("due", *cells), dates="numbers").due == tuple(map(float, cells))


@pytest.mark.parametrize(
    ("text", "words", "options"),
    [
        (JOBS.replace(",10", ",9999"), "line 3, column 'Bake': '9999' is far above", {}),
        ("job,Mix,Bake\nA,46480,46481\nB,46481,46483", "look like dates", {}),
        ("job,Mix,Bake\nA,08:00,08:30\nB,08:30,09:15", "times of day", {}),
        ("job,Mix,Bake\nA,0.0347222222,0.0486111111", "parts of a day", {"unit": "minutes"}),
        (JOBS.replace("Mix,Bake", "Mix (h),Cure (weeks)"), "another unit", {}),
        (JOBS.replace("Bake", "Bake\n,(s),(weeks)"), "another unit", {}),
        (JOBS.replace("Bake", "Bake\n,min,pcs/h"), "may hold rates", {}),
        (JOBS.replace("Mix,Bake", "Mix (h),Bake (h/t)"), "for one unit of a quantity", {}),
        (STEPS.replace("time", "time (ms)"), "another unit", {"unit": "seconds"}),
        (JOBS.replace("Mix,Bake", "Fill bph,Cap bph"), "may hold rates", {}),
        (with_column("Mix.1", 5, 10, 7, 5, 6), "two visits to one machine", {}),
        ("job,Mix,Oven 1,Oven 2\nA,5,50,0\nB,4,0,40\nC,6,45,0", "stations of one stage", {}),
        ("job,Mix,Oven A,Oven B\nA,5,50,50\nB,4,40,40\nC,6,45,45", "stations of one stage", {}),
    ],
)
def test_odd_times_are_a_question_that_no_pasted_line_waves_through(read, text, words, options):
    with pytest.raises(Doubts, match=words) as caught:
        read(text, **options)
    assert "<" in caught.value.line
    firsts = {k: v for doubt in caught.value.doubts for k, v in doubt.answers[0].options.items()}
    assert read(text, **options, **firsts).m > 1


@pytest.mark.parametrize(
    ("text", "times"),
    [
        (with_quantity("Mix (pcs/h),Bake (pcs/h)"), [2, Fraction(10, 7)]),
        (with_quantity("Mix (s/pc),Bake (s/pc)"), [5000, 7000]),
        ("Minutes per piece\n" + with_quantity("Mix,Bake"), [5000, 7000]),
        (with_column("Batches", 3, 1, 1, 2, 1), [150, 210]),
    ],
)
def test_times_that_need_a_quantity_ask_for_it(read, text, times):
    shop = answered(read, text, "--columns quantity=")
    assert shop.arguments()["times"][0].tolist() == times


@pytest.mark.parametrize(
    "text",
    [
        with_column("Status", "Open", "Cancelled", "Open", "Done", "Open"),
        with_column("System status", "REL", "REL CNF TECO", "CRTD", "DLFL", "REL PRT"),
        with_column("Zustand", "offen", "storniert", "offen", "fertig", "neu"),
        with_column("Deletion flag", "", "X", "", "X", ""),
        with_column("Active", "yes", "no", "yes", "no", "yes"),
    ],
)
def test_closed_orders_are_left_out_once_asked(read, text):
    assert answered(read, text, "marks rows as").jobs == ("A1", "A3", "A5")


def test_an_unknown_column_is_known_by_what_its_cells_name(read):
    shop = answered(read, with_column("Wartet auf", "", "A1", "", "A3", ""), "names other jobs")
    assert shop == read(with_column("after", "", "A1", "", "A3", ""))
    shop = answered(read, with_column("Abholung", *DATES), "holds dates", **CLOCK)
    assert shop.due == (24, 48, 24, 72, 24)
    with pytest.raises(Doubts, match=r"'Folge'.*names machines"):
        read(with_column("Folge", "Mix>Bake", "Bake>Mix", *["Mix>Bake"] * 3))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (with_column("% complete", 0, 50, 0, 100, 0), "may change the times"),
        (with_column("Max wait (min)", 5, 10, 0, 5, 5), "another kind of time"),
        (with_column("Line", "L1", "L2", "L1", "L2", "L1"), "splits the jobs"),
        (with_column("First machine", *"XYXYX"), "splits the jobs"),
        (with_column("Frozen", "yes", "yes", "no", "no", "no"), "may pin jobs"),
        (JOBS + "\nBusy until,0,30", "unlike all the others"),
        (with_column("Length", *[900] * 5, text=with_column("Weight", *[250] * 5)), "mass"),
    ],
)
def test_the_pasted_answer_leaves_the_plain_shop(read, text, words):
    assert answered(read, text, words).times.tolist() == read(JOBS).times.tolist()


@pytest.mark.parametrize(
    "text",
    [
        with_column("Status", "Open", "Released", "Open", "New", "Open"),
        with_column("Order date", *DATES),
        with_column("Route", *["Mix>Bake"] * 5),
        with_column("Quantity", 100, 200, 300, 100, 60),
        with_column("due", *[999999] * 5),
        with_column("due", 2400, 2880, 4320, 1440, 1440),
        with_column("Size", *"ABABA", text=JOBS.replace("A1", "B").replace("A2", "A")),
        JOBS + "\nRUSH-1,5,9",
    ],
)
def test_a_plain_table_asks_nothing(read, text):
    assert read(text).machines == ("Mix", "Bake")


@pytest.mark.parametrize(
    ("rule", "table", "words"),
    [
        ("setups", "from,to,time,cleaning\na,b,30,10", "'setups:cleaning'"),
        ("setups", "from,to,time,both ways\na,b,30,yes", "'setups:both ways'"),
        ("setups", "To/From,a,b,c\na,0,3,1\nb,4,0,1\nc,1,1,0", "leaves open whether"),
        ("setups", "Rows: next product\n,a,b,c\na,0,3,1\nb,4,0,1\nc,1,1,0", "the later jobs"),
        ("setups", ",a,b,c\na,0,30,20\nb,,0,15\nc,,,0", "half of the matrix is empty"),
        ("stages", "machine,stations,batch size\nBake,1,4", "'stages:batch size'"),
        ("breaks", "machine,start,end,type\nBake,30,60,overtime", "'breaks:type'"),
        ("breaks", "machine,start,duration,unit\nMix,10,2,h", "'breaks:unit'"),
        ("breaks", "start,end,active\n1,2,yes\n3,4,no", "--ignore-rows 'breaks:active=no'"),
    ],
)
def test_a_table_of_rules_asks_and_takes_its_first_answer(read, tmp_path, rule, table, words):
    (path := tmp_path / "rule.csv").write_text(table)
    with pytest.raises(Doubts, match=f"rule.csv.*{words}") as caught:
        read(FAMILIES, **{rule: path})
    assert read(FAMILIES, **{rule: path}, **caught.value.doubts[0].answers[0].options).n == 5


@pytest.mark.parametrize(
    "table",
    [
        "from,to,Minuten\na,b,30\nb,a,45",
        "Previous colour,Next colour,Changeover in minutes\na,b,30\nb,a,45",
        "from,to,time,unit\na,b,0.5,h\nb,a,45,min",
        "Changeover times in minutes\n,a,b\na,0,30\nb,45,0",
        "from/to,a,b,Remarks\na,0,0.5,checked\nb,0.75,0,",
        "from/to (min),a,b\na,0,30\nb,45,0",
        "nach \\ von,a,b\na,0,0.75\nb,0.5,0",
        "von,nach,Время (мин)\na,b,30\nb,a,45",
    ],
)
def test_setups_say_their_unit_and_direction_in_many_ways(read, tmp_path, table):
    def with_setups(text):
        (tmp_path / "setups.csv").write_text(text, encoding="utf-8")
        jobs = with_column("family", *"ababa")
        return read(jobs, setups=tmp_path / "setups.csv", unit="hours")

    assert with_setups(table) == with_setups("from,to,time\na,b,0.5\nb,a,0.75")


@pytest.mark.parametrize(
    ("cell", "time", "note"),
    [
        ("1.0833333333333333", Fraction(13, 12), "fractions"),
        ("1.083333333", Fraction(13, 12), "fractions"),
        ("0.30000000000000004", Fraction(3, 10), "fractions"),
        ("0.142857142857143", Fraction(142857, 10**6), "rounded"),
        ("0.123456789", Fraction(123456789, 10**9), "used: job"),
        ("PT1H5M", 65, "minutes"),
    ],
)
def test_long_decimals(read, cell, time, note):
    assert read(f"job,Mix\nA,{cell}\nB,{cell}").arguments()["times"][0, 0] == time
    assert note in read.line


@pytest.mark.parametrize(
    ("options", "version"), [({"ignore_columns": "Status"}, 1), ({"ignore_rows": "Status=Done"}, 2)]
)
def test_saved_answers_get_a_new_version_only_if_they_need_it(tmp_path, options, version):
    (path := tmp_path / "jobs.csv").write_text(with_column("Status", *["Open"] * 4, "Done"))
    saved, _ = Inspector(path).save(ReadOptions(**options))
    assert json.loads(saved.read_text())["format_version"] == version
    assert nowait.read(path) == nowait.read(path, answers="none", **options)
