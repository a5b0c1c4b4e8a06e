"""What a table says beside its times is used or asked about, and never dropped."""

import pytest

import nowait
from nowait.data.doubts import Doubts

TIMES = [[5, 7], [4, 1]]
CLOCK = {"origin": "2026-03-02 06:00", "unit": "minutes"}


@pytest.mark.parametrize(
    "text",
    [
        "job,Saw start,Saw end,Oil start,Oil end\nA,6:00,6:05,6:05,6:12\nB,23:58,0:02,0:02,0:03",
        "job,Start Saw,End Saw,Start Oil,End Oil\nA,0,5,5,12\nB,8,12,12,13",
        "job,Saw end,Saw start,Oil end,Oil start\nA,5,0,12,5\nB,12,8,13,12",
        "job,machine,time\nA,Saw,5\nA,Oil,7\nB,SAW.,4\nB,Oil,1",
        "job,SawIn,SawOut,OilIn,OilOut\nA,0,5,5,12\nB,8,12,12,13",
        "job,machine,start,end\nA,Saw,0,5\nA,Oil,5,12\nB,Saw,8,12\nB,Oil,12,13",
        "job,Saw,Saw start,Saw end,Oil\nA,5,0,5,7\nB,4,8,12,1",
        "job,Saw,Oil,Temp min,Temp max\nA,5,7,18,20\nB,4,1,17,19",
        "job,Saw,Oil,Planned start,Planned end\nA,5,7,2026-03-02,2026-03-03\nB,4,1,,",
        "job,Saw min,Oil min\nA,5,7\nB,4,1",
        "job,Saw,Unit,Oil,Unit\nA,300,s,7,min\nB,4,min,60,sec",
        "job,Saw,Oil,UoM\nA,300,420,s\nB,4,1,MIN",
        "job,Saw,Oil,Qty,Unit\nA,5,7,3,kg\nB,4,1,2,pcs",
        "Auftrag;Maschine;Dauer;ZE\nA;Saw;300;SEK\nA;Oil;7;MIN\nB;Saw;4;MIN\nB;Oil;1,0;MIN",
    ],
)
def test_starts_ends_and_units_give_the_times(read, text):
    shop = read(text)
    assert (shop.machines, shop.times.tolist()) == (("Saw", "Oil"), TIMES)


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("job,Saw (min),Saw (max),Oil (min),Oil (max)\nA,1,5,2,7\nB,1,4,1,1", "max"),
        ("job,Saw,Oil plan,Oil actual\nA,5,7,9\nB,4,1,3", "plan"),
        (
            "job,Saw min,Saw avg,Saw max,Oil min,Oil avg,Oil max\nA,1,5,9,1,7,9\nB,1,4,9,1,1,9",
            "avg",
        ),
    ],
)
def test_several_figures_for_a_stage_are_a_question(read, text, word):
    with pytest.raises(Doubts, match=f"--pairs {word}"):
        read(text)
    shop = read(text, pairs=word)
    assert (shop.machines, shop.times.tolist(), shop.unit) == (("Saw", "Oil"), TIMES, None)


def test_pairs_show_in_any_language(read):
    text = "job,Saha alku,Saha loppu,Uuni alku,Uuni loppu\n" + "".join(
        f"J{k},{k},{k + 5},{k + 5},{k + 12}\n" for k in (10, 30, 40, 70)
    )
    with pytest.raises(Doubts, match="--pairs difference"):
        read(text)
    assert read(text, pairs="difference").times.tolist() == [[5, 7]] * 4
    assert read(text, pairs="both").m == 4


@pytest.mark.parametrize(
    ("text", "options", "setups"),
    [
        ("job,Saw setup,Saw,Oil,Oil setup\nA,2,5,7,3\nB,6,4,1,", {}, [[2, 3], [6, 0]]),
        ("job,Setup M2,M1,M2\nA,2,5,7\nB,6,4,1", {}, [[0, 2], [0, 6]]),
        ("job,Saw,Oil,Setup\nA,5,7,2\nB,4,1,6", {"columns": "setup=Setup"}, [[2, 2], [6, 6]]),
        (
            "job,machine,Rüstzeit,time\nA,Saw,2,5\nA,Oil,3,7\nB,Saw,6,4\nB,Oil,0.5,1",
            {},
            [[2, 3], [6, 0.5]],
        ),
    ],
)
def test_a_setup_for_each_operation(read, text, options, setups):
    shop = read(text, **options)
    assert shop.times.tolist() == TIMES
    for job, before in ((0, None), (0, 1), (1, None), (1, 0)):
        assert list(map(shop.to_units, shop.ticks.setup(before, job))) == setups[job]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("job,Saw,Oil,Unit\nA,5,7,h\nB,4,1,shifts", "line 3, column 'Unit': 'shifts' is no unit"),
        ("job,Saw start,Saw end\nA,9,5", "line 2, column 'Saw end': the end '5' is before"),
        ("job,machine,time,Wait\nA,Saw,5,1\nA,Oil,7,2", "column 'Wait': .*it is a second time"),
        ("job,machine,time\nA,Saw,5\nA,Oil,7\nB,Sav,4\nB,Oil,1", "one on 'Sa.'.*spell them alike"),
        ("Saw,Oil,Wax\n[5,7,2]\n[4,1,9]", "line 2, column 'Saw'.*brackets"),
        ("job,Saha,Uuni\nA,5 (est),7\nB,4 (est),1", "line 2, column 'Saha'.*brackets"),
        ("job,Saw,Oil,after\nA,5,7,\nB,4,1,Q", "line 3, column 'after': unknown job 'Q'"),
        ("job,Saw,follows\nA,5,\nB,4,\nC,1,A|B", "line 4, column 'follows'.*one job only"),
        ("job,Saw,fixed start\nA,5,-3", "line 2, column 'fixed start': -3 is negative"),
    ],
)
def test_a_fault_has_its_place(read, text, words):
    with pytest.raises(nowait.InputError, match=words):
        read(text)


def test_days_beside_minutes(read):
    text = "job,Saw (min),Release day,Ship day\nA,50,1,1\nB,40,2,3"
    with pytest.raises(Doubts, match="--dates days"):
        read(text)
    shop = read(text, dates="days")
    assert (shop.release, shop.due) == ((0, 1440), (1440, 4320))
    shop = read(text, dates="days", **CLOCK)
    assert (shop.release, shop.due) == ((0, 1080), (1080, 3960))
    assert read(text, dates="numbers").due == (1, 3)
    assert read(text.replace("(min)", "(days)")).due == (1, 3)
    with pytest.raises(Doubts, match="column 'due': '1' may be a day"):
        read("job,Saw,due\nA,50,1\nB,40,3\nC,45,2")


def test_serial_dates_from_1904_in_text(read):
    text = "job,Saw,due\nA,5,44621.5"
    with pytest.raises(Doubts, match="--dates serial-1904"):
        read(text, dates="serial", **CLOCK)
    assert read(text, dates="serial-1904", **CLOCK).due == (360,)


def test_rules_of_order(read):
    text = (
        "job;Saw;Predecessors;Directly after;Must start at\n"
        'A;5;;;\n"B,2";4;a;-;14:00\nC;1;A|B,2;B,2;2026-03-03 06:30\nD;1;A, C;;'
    )
    with pytest.raises(nowait.InputError, match="line 4, column 'Predecessors'"):
        read(text, **CLOCK)
    shop = read(text.replace("A|B,2", "B,2"), **CLOCK)
    assert shop.after == ((), ("A",), ("B,2",), ("A", "C"))
    assert (shop.follows, shop.fixed_start) == ((None, None, "B,2", None), (None, 480, 1470, None))
    with pytest.raises(nowait.InputError, match=r"line 2.*before the start"):
        read("job,Saw,fixed_start\nA,5,2026-03-01 10:00", **CLOCK)
    assert read("job,Saw,after\n1,5,\n2,4,1;Old", earlier_jobs="old").after == ((), ("1",))
    with pytest.raises(nowait.InputError, match=r"line 3.*'Old' is in the old plan"):
        read("job,Saw,follows\n1,5,\n2,4,Old", earlier_jobs="old")


@pytest.mark.parametrize(
    "text",
    [
        "job,Saw,Oil,Wax\nA,5,7,\nB,0,-,1",
        "job,machine,time\nA,Saw,5\nA,Oil,7\nB,Saw,0\nB,Wax,1",
    ],
)
def test_skipped_stages(read, text):
    with pytest.raises(Doubts, match=r"job 'B' has no time.*--empty-times skip"):
        read(text)
    shop = read(text, empty_times="skip")
    assert shop.machines == ("Saw", "Oil", "Wax")
    assert shop.ticks.visits.tolist() == [[True, True, False], [True, False, True]]


OVENS = "job,machine,time\nA,Saw,5\nA,Oven 1,7\nA,Oven 2,7\nB,Saw,4\nB,Oven 1,1\nB,Oven 2,1"


@pytest.mark.parametrize(
    "text",
    [
        OVENS,
        OVENS.replace("job,machine,time", "ch_id,mc_id,pt"),
        "job,machine,time\nA,Saw,5\nA,Oven A,7\nB,Saw,4\nB,Oven B,1",
        "job,machine,time\nA,Saw,5\nA,Oven 1/Oven 2,7\nB,Saw,4\nB,Oven 1/Oven 2,1",
        "job,stage,machine,time\nA,Cut,Saw,5\nA,Bake,Left,7\nB,Cut,Saw,4\nB,Bake,Right,1",
        "job,step,machine,time\nA,1,Saw,5\nA,2,Left,7\nA,2,Right,7\n"
        "B,1,Saw,4\nB,2,Right,1\nB,2,Left,1",
    ],
)
def test_identical_alternatives_become_stations(read, text):
    with pytest.raises(Doubts, match=r"alternative machines.*--alternatives stations"):
        read(text)
    shop = read(text, alternatives="stations")
    assert (shop.times.tolist(), shop.stations) == (TIMES, (1, 2))


def test_alternatives_may_differ(read):
    uneven = OVENS.replace("2,7", "2,8")
    limited = OVENS + "\nA,Oven 3,7"
    for text, ovens in (
        (uneven, [("A", 1, 7), ("A", 2, 8), ("B", None, 1)]),
        (limited, [("A", None, 7), ("B", 1, 1), ("B", 2, 1)]),
    ):
        steps = read(text, alternatives="stations").steps
        assert [(s.job, s.station, s.time) for s in steps if s.machine == "Oven"] == ovens
    assert read(uneven, alternatives="stages").m == 3


@pytest.mark.parametrize(
    "text",
    [
        "job,machine,time\nA,Coat 1,5\nA,Dry,7\nA,Coat 2,5",
        "job,step,machine,time\nA,1,Dry,5\nA,2,Coat 1,7\nA,3,Coat 2,7",
        "job,machine,time\nA,Tank 1,5\nA,Tank 2,5\nA,Tank 3,5",
        "job,machine,time\nA,Tank 1,5\nA,Tank 2,20\nA,Dry,5",
    ],
)
def test_numbered_stages_in_turn_are_no_alternatives(read, text):
    assert read(text).m == 3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("from,to,time\nA,A,0\nA,B,3\nB,A,4\nB,B,0", "a table of setups. Give it with --setups"),
        ("NAME: two\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 37 52\n2 49 49", "TSPLIB"),
    ],
)
def test_no_option_is_offered_for_what_is_no_shop(read, text, words):
    with pytest.raises(nowait.InputError, match=words):
        read(text)


def test_no_option_turns_a_job_shop_into_a_flow_shop(read):
    text = "job,step,machine,time\nA,1,Saw,5\nA,2,Oil,7\nB,2,Saw,4\nB,1,Oil,1"
    for options in ({}, {"machine_columns": "Saw,Oil"}, {"empty_times": "skip"}):
        steps = read(text, **options).steps
        assert [step.machine for step in steps] == ["Saw", "Oil", "Oil", "Saw"]
