"""Tables with a row per operation: routes, stations, offsets, and times by quantity."""

import random
from fractions import Fraction

import openpyxl
import pandas as pd
import pytest

import nowait
from nowait.data.doubts import Doubts

HEADER = ("job", "step", "machine", "station", "time", "offset")
ROWS = [
    ("Rye", 1, "Staff", None, 5, None),
    ("Rye", 2, "Kneader", None, 18, None),
    ("Rye", 3, "Staff", None, 4, None),
    ("Rye", 4, "Oven", 1, 50, None),
    ("Rye", 4, "Oven", 3, 56, None),
    ("Rye", 5, "Staff", None, 3, 27),
    ("Bun", 1, "Kneader", None, 9, None),
    ("Bun", 2, "Staff", None, 2, None),
    ("Bun", 3, "Oven", None, 12, None),
]


def as_text(rows, header=HEADER):
    return "\n".join(",".join("" if c is None else str(c) for c in r) for r in (header, *rows))


def stages(tmp_path, text):
    (tmp_path / "stages.csv").write_text(text)
    return tmp_path / "stages.csv"


def test_steps_read_alike_from_text_a_sheet_and_a_frame(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Operations"
    for row in (HEADER, *ROWS):
        book.active.append(row)
    book.save(tmp_path / "shop.xlsx")
    frame = pd.DataFrame(ROWS, columns=HEADER)
    for shop in (read(as_text(ROWS)), nowait.read(tmp_path / "shop.xlsx"), nowait.read(frame)):
        assert shop == nowait.Instance(steps=ROWS, name=shop.name)


@pytest.mark.parametrize("seed", range(25))
def test_random_steps_are_the_shop_that_python_builds(read, tmp_path, seed):
    rng, rows = random.Random(seed), []
    pools = {"Saw": 1, "Oven": 3, "Staff": 2}
    for job in "ABC":
        for step in range(1, rng.randint(2, 6)):
            machine = rng.choice(list(pools))
            count = rng.randint(0, pools[machine])
            offset = rng.choice([None, rng.randint(0, 9)]) if step > 1 else None
            for station in rng.sample(range(1, pools[machine] + 1), count) or [None]:
                rows.append((job, 10 * step, machine, station, rng.randint(0, 4), offset))
    rng.shuffle(rows)
    used = {machine: count for machine, count in pools.items() if machine in {r[2] for r in rows}}
    table = as_text([(*item, 2) for item in used.items()], ("machine", "stations", "max_wait"))
    shop = read(as_text(rows), stages=stages(tmp_path, table), empty_times="skip")
    given = {"machines": shop.machines, "stations": used, "max_wait": 2, "name": "shop"}
    assert shop == nowait.Instance(steps=rows, **given)


def test_without_numbers_neighbouring_stations_are_one_step(read):
    text = as_text([(r[0], *r[2:]) for r in ROWS], (HEADER[0], *HEADER[2:]))
    assert read(text) == read(as_text(ROWS))


def test_numbered_machines_are_the_stations_that_a_column_would_give(read):
    rows = [("A", 1, "Mix", None, 5), ("A", 2, "Oven", 1, 50), ("A", 2, "Oven", 2, 56)]
    rows += [("B", 1, "Mix", None, 4), ("B", 2, "Oven", 2, 30)]
    named = [(j, k, f"{m} {s or ''}".strip(), t) for j, k, m, s, t in rows]
    shop = read(as_text(named, ("job", "step", "machine", "time")), alternatives="stations")
    assert shop == read(as_text(rows, HEADER[:5]))
    assert shop.stations == (1, 2)


def test_a_cell_with_several_ovens_shares_them_with_other_rows(read):
    text = "job,machine,time\nA,Mix,5\nA,Oven 1/Oven 2,7\nB,Mix,4\nB,Oven 2,1"
    steps = read(text, alternatives="stations").steps
    assert [(s.job, s.station) for s in steps if s.machine == "Oven"] == [("A", None), ("B", 2)]


@pytest.mark.parametrize(
    ("text", "words", "machines"),
    [
        ("A,Saw,1\nA,Oil,2\nA,Saw,3", "line 4.*a second time", ["Saw", "Oil", "Saw"]),
        ("A,Saw,1\nA,Oil,2\nB,Oil,3\nB,Saw,1", "different orders", ["Saw", "Oil", "Oil", "Saw"]),
    ],
)
def test_routes_without_numbered_steps_are_a_question(read, text, words, machines):
    with pytest.raises(Doubts, match=f"{words}.*--columns step=none"):
        read("job,machine,time\n" + text)
    steps = read("job,machine,time\n" + text, columns="step=none").steps
    assert [step.machine for step in steps] == machines


def test_other_sets_of_machines_need_a_confirmation(read):
    text = as_text(ROWS[:-1])
    with pytest.raises(
        Doubts, match=r"line 8, column 'machine': job 'Bun' has no time on 'Oven'.*empty-times skip"
    ):
        read(text)
    assert read(text, empty_times="skip") == nowait.Instance(steps=ROWS[:-1], name="shop")


def test_an_unknown_station_has_its_place(read, tmp_path):
    words = (
        r"shop.csv, line 6, column 'station': 'Oven' has no station '3'; its stations are 1 to 2"
    )
    with pytest.raises(nowait.InputError, match=words):
        read(as_text(ROWS), stages=stages(tmp_path, "machine,stations\nOven,2"))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,1,Oven,1,,\nA,2,Saw,,4,", "line 2, column 'time': .*fits on no station of 'Oven'"),
        ("A,1,Oven,1,5,\nA,1,Oven,1,6,", "line 3, column 'step': .*on station '1' twice"),
        ("A,1,Oven,,5,2", "line 2, column 'offset': offsets count from"),
        ("A,1,Saw,,5,\nA,2,Oven,1,5,2\nA,2,Oven,2,5,3", "line 4, column 'offset': the step has"),
        ("A,1,Saw,,5,\nA,2,Oven,,5,-1", "line 3, column 'offset': -1 is negative"),
        ("A,1,Saw,,5,\nA,,Oven,,5,", "line 3, column 'step': the step needs a number"),
    ],
)
def test_a_faulty_step_has_its_place(read, rows, words):
    with pytest.raises(nowait.InputError, match=f"shop.csv, {words}"):
        read(",".join(HEADER) + "\n" + rows)


@pytest.mark.parametrize(
    ("header", "cells", "time", "unit"),
    [
        ("quantity,time_per_unit", "30,2", 60, None),
        ("quantity,time,time_per_unit", "30,5,2", 65, None),
        ("qty,Minutes per 100 pieces", "250,4", 10, "minutes"),
        ("qty,Output (pcs/h)", "100,30", Fraction(10, 3), "hours"),
        ("quantity,time (min),rate (per hour)", "100,5,50", 125, "minutes"),
    ],
)
def test_a_time_by_quantity(read, header, cells, time, unit):
    shop = read(f"job,machine,{header}\nA,Saw,{cells}\nA,Oil,{cells}")
    assert (shop.arguments()["times"].tolist(), shop.unit) == ([[time, time]], unit)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("qty,time\nA,Saw,3,5\nA,Oil,3,7", "column 'qty'.*--columns quantity=qty"),
        ("quantity,time,time_per_unit\nA,Saw,3,6,2\nA,Oil,3,9,3", "column 'time_per_unit'"),
        ("units per hour\nA,Saw,3\nA,Oil,4", "only with a quantity"),
        ("qty (t),Output kg/h\nA,Saw,3,500\nA,Oil,3,700", "counts in kg, and 'qty .t.' in tonnes"),
        ("time,preemptive\nA,Saw,3,yes\nA,Oil,4,no", "cannot plan jobs that pause for a break"),
        ("time,Kesto 2\nA,Saw,3,8\nA,Oil,4,2", "column 'Kesto 2'.*may bear on the times"),
    ],
)
def test_a_column_that_may_change_the_times_is_not_dropped(read, text, words):
    with pytest.raises(nowait.InputError, match=words):
        read("job,machine," + text)


def test_columns_that_plainly_bear_on_no_time_ask_nothing(read):
    header = "No,job,Flavour,step,Operation,machine,time,Price,Remark,Scrap (kg),Wait,Created on"
    rows = [
        "1,A,Lime,1,Cut,Saw,5,9.5,dull,2,0,2026-01-05",
        "2,A,Lime,2,Dip,Oil,7,3,,1,0,2026-01-06",
    ]
    assert read("\n".join([header, *rows])).times.tolist() == [[5, 7]]


def test_a_log_gives_the_order_by_its_starts(read):
    rows = ["A,Oil,2026-03-02 06:05,2026-03-02 06:12", "A,Saw,2026-03-02 06:00,2026-03-02 06:05"]
    shop = read("\n".join(["job,machine,start,end", *rows]))
    assert (shop.machines, shop.times.tolist()) == (("Saw", "Oil"), [[5, 7]])


def test_a_log_keeps_true_durations_over_a_clock_change(read):
    text = "job,machine,start,end\nA,Saw,2027-03-28 01:00,2027-03-28 04:00"
    text += "\nA,Oil,2027-03-28 04:00,2027-03-28 05:00"
    shop = read(text, origin="2027-04-01 06:00", unit="hours", time_zone="Europe/Berlin")
    assert shop.times.tolist() == [[2, 1]]


def test_a_cell_may_list_stations_or_allow_any(read):
    listed = "A,1,Saw,any,5\nA,2,Oven,1;3,7\nB,1,Saw,,4\nB,2,Oven,2,1"
    apart = listed.replace("any", "").replace("1;3,7", "1,7\nA,2,Oven,3,7")
    header = "job,step,machine,station,time\n"
    assert read(header + listed) == read(header + apart)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("job,machine,time\nA,Saw,5\nA,-,7", "line 3, column 'machine': the name is missing"),
        ("job,machine,time\nA,Saw,5\nA,Saw + Crane,7", "several machines at once"),
        ("job,machine,time\nA,Saw,5\nA,Mazak;Okuma,7", "alternative machines"),
        ("machine,seq,job,time\nSaw,1,A,5\nSaw,2,B,4\nOil,2,A,7\nOil,1,B,1", "column 'seq'"),
        ("order,product,machine,time\nA,x,Saw,5\nA,x,Oil,7\nA,y,Dry,4", "splits a job"),
        ("job,machine,start,end,Pause (min)\nA,Saw,0,30,10\nA,Oil,30,52,0", "'Pause .min.'.*not"),
    ],
)
def test_rows_that_may_mean_something_else_are_not_read_silently(read, text, words):
    with pytest.raises(nowait.InputError, match=words):
        read(text)


def test_steps_survive_pandas_and_a_respelt_job(read):
    text = pd.DataFrame(ROWS, columns=HEADER).to_csv(index=False)
    assert "3.0" in text
    assert read(text.replace("Rye,3", "RYE.,3"), empty_times="skip") == read(as_text(ROWS))
    assert read("job,machine,time\na,Saw,1\na,Oil,2\nA,Saw,3\nA,Oil,4").jobs == ("a", "A")


def test_a_log_whose_dates_lost_their_format(read):
    text = "job,machine,start,end\nA,Saw,46083.25,46083.375\nA,Oil,46083.375,46083.5"
    with pytest.raises(Doubts, match="--dates serial"):
        read(text)
    assert read(text, dates="serial").times.tolist() == [[180, 180]]


def test_damaged_steps_give_a_shop_or_an_input_error(read):
    rng, outcomes = random.Random(0), set()
    junk = [None, 0, 1, 2.5, "x", "-", "1;2", "Oven 1", "Oven 2", "Rye", "1:30", "2026-03-02"]
    names = [*HEADER, "rate", "quantity", "setup", "start", "end", "stage", "due", "unit", ""]
    for _ in range(300):
        rows, header = [list(row) for row in rng.sample(ROWS, rng.randint(1, 9))], list(HEADER)
        for _ in range(rng.randint(0, 4)):
            rng.choice(rows)[rng.randrange(6)] = rng.choice(junk)
        header[rng.randrange(6)] = rng.choice(names)
        options = {
            "empty_times": rng.choice([None, "skip", "skip", "zero"]),
            "alternatives": rng.choice([None, "stations", "stages"]),
        }
        try:
            outcomes.add(type(read(as_text(rows, header), **options)))
        except nowait.InputError as error:
            outcomes.add(type(error))
    assert outcomes >= {nowait.Instance, Doubts, nowait.InputError}
