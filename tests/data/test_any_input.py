"""Whatever comes in gives an instance or an InputError, and the limits hold."""

import io
import json
import random
import re
import zipfile
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import nowait
from nowait.data.reading import read_all_explained
from nowait.data.tables.options import ReadOptions
from nowait.problem.goals.terms import TERMS
from nowait.problem.limits import MAX_INPUT_BYTES, MAX_JOBS, MAX_MACHINES

EXAMPLES = Path(__file__).parents[2] / "data" / "examples"
JOBS = "job,Saw,Oil,due,family\nA,5,7,20,oak\nB,4,1.5,,ash\nC,8,3,9,oak\n"
SETUPS = ["from,to,machine,time\noak,ash,Saw,3\n,A,,2\nB,C,Oil,1\n", ",oak,ash\noak,0,3\nash,2,0\n"]
SAMPLES = [
    JOBS,
    "Start;02.03.2026 06:00\nUnit;min\nId;Saw (h);Oil;Due\n1;1,5;0:30;2026-03-03\n"
    "2;2;1:00;4.3.2026 8:00\nTotal;3,5;1:30;\n",
    "Machine,J1,J2\nM1,5,4\nM2,7,1\ndue,9,9\n",
    "job,step,machine,time,due\nA,1,Saw,5,9\nA,2,Oil,7,9\nB,1,Saw,4,\nB,2,Oil,1,\n",
    "5 7 2\n4 1 9\n8 3 6\n",
    "instance a\n2 2\n0 5 1 7\n0 4 1 1\nReldue\n-1 9 -1 2\n3 7 -1 1\nSSD\nM0\n0 1\n2 0\n"
    "M1\n0 3\n4 0\n",
    "number of jobs, seed :\n3 2 12345 20 18\nprocessing times :\n5 4 8\n7 1 3\n",
    "Begin Problem Specification\nProcess Times:\n5\nWeights:\n2\nDuedates:\n9\n"
    "Setup Times:\n-1 0 6\nEnd\n",
    "job,Saw min,Saw max,Oil start,Oil end,Unit,after\nA,5,7,6:00,6:30,h,\nB,4,9,7:00,7:10,min,A\n",
    "job,Saw,Saw setup,Oil,Zorb,Due day\nJ1,5,1,7,4001,1\nJ2,4,2,,4005,2\n"
    "J3,8,1,3,4002,1\nOvens,1,,2,,\n",
    "job,machine,time,setup,unit\nA,Saw,5,1,h\nA,Oven 1,7,2,min\nA,Oven 2,7,2,min\nB,Saw,4,,s\n",
    "n = 3; m = 2; % size\np = array2d(1..n, 1..m, [5, 7, 4, 1, 8, 3]);\ndue = [9, 8, 7];\n",
    "3 2\n[[<0,5>, <1,7>],\n[<0,4>, <1,1>], [<0,8>, <1,3>]]\n",
    "3\n2\n0\n30\n5 7\n1\n20\n4 1\n2\n40\n8 3\n",
    "3\n2\n30 20 40\n5 7\n4 1\n8 3\n",
    '{"times": [[5, 7], [4, 1]], "due": [9, null], "setups": [[0, 1], [2, 0]], "unit": "days"}',
]
PIECES = [
    *",;\t\n \"'|:.-#[]{}\x00\x1b²٣é炉",
    *("", "0", "1", "2", "-1", "1e99", "1e999", "9" * 25, "9" * 5000, "1.234", "1,234", "nan"),
    *("inf", "1:30", "99999999:00", "2 pm", "3 h", "46083", "0001-01-01", "9999-12-31"),
    *("01/02/2026", "2026-03-02T06:00+23:00", "job", "due", "M1", "M2", "Total", "machine"),
    *("time", "from", "to", "min", "Reldue", "SSD", "Setups,x.csv\n", "Machine columns,", "null"),
]
OPTIONS = {
    "layout": ["jobs", "machines", "operations", "pairs"],
    "header": ["none", 1, 2, "x"],
    "columns": [
        "job=none",
        "job=2",
        "due=2",
        "time=3",
        "quantity=2",
        "machine=1",
        "step=none",
        "setup=3",
        "unit=1",
        "after=2",
        "=",
    ],
    "machine_columns": ["2..3", "3..1", "1", "..", "Saw,Saw"],
    "ignore_columns": ["1", "2,3"],
    "origin": ["2026-03-02 06:00", "0001-01-01 00:00+23:00", "9999-12-31", 5],
    "unit": ["seconds", "days"],
    "dates": ["dmy", "serial", "numbers", "days"],
    "due_time": ["8:00", "x", "25:00", ":"],
    "durations": ["m:ss"],
    "decimal": ["point", "comma"],
    "empty_times": ["zero", "skip"],
    "pairs": ["max", "difference", "both"],
    "alternatives": ["stations", "stages"],
    "keep_columns": ["1", "4"],
    "ignore_rows": ["A", "A,B,C"],
    "stations_row": ["A", "Ovens"],
    "totals": ["ignore", "keep"],
    "delimiter": [",", "space", "1"],
    "encoding": ["utf-16", "cp1250", "hex", "unicode_escape"],
}


def mutated(rng, text):
    parts = re.findall(r"\w+|\W", text) if rng.random() < 0.8 else text.splitlines(keepends=True)
    for _ in range(rng.choice([0, 1, 1, 2, 3, 8])):
        at = rng.randrange(len(parts) + 1)
        parts[at : at + rng.choice([0, 1, 1, 5])] = [
            rng.choice(rng.choice([PIECES, parts or PIECES]))
        ]
    return "".join(parts)


def reads(path, **options):
    """Whether the file gives instances. Those must be sound, and a refusal one short line."""
    try:
        found = read_all_explained(path, **options)
    except nowait.InputError as error:
        message = str(error)
    else:
        assert found
        assert all(shop.n and line.isprintable() for shop, line in found)
        return True
    assert "\n" not in message
    assert len(message) < 2000
    return False


@pytest.mark.parametrize("seed", range(4))
def test_damaged_text(tmp_path, seed):
    rng, path, read = random.Random(seed), tmp_path / "input", 0
    for _ in range(1000):
        text = mutated(rng, rng.choice(SAMPLES))
        path.write_bytes(text.encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace"))
        names = rng.sample(list(OPTIONS), rng.choice([0, 0, 1, 3]))
        read += reads(path, **{name: rng.choice(OPTIONS[name]) for name in names})
    assert read > 100


def test_damaged_setups(tmp_path):
    rng, path = random.Random(0), tmp_path / "setups.csv"
    (tmp_path / "jobs.csv").write_text(JOBS)
    read = 0
    for _ in range(600):
        path.write_text(mutated(rng, rng.choice(SETUPS)), encoding="utf-8")
        read += reads(tmp_path / "jobs.csv", setups=path)
    assert read > 50


def test_random_bytes_and_words(tmp_path):
    rng, path = random.Random(0), tmp_path / "input"
    read = 0
    for _ in range(600):
        words = "".join(rng.choices(PIECES + [",", "\n", " "] * 9, k=rng.randrange(14))).encode()
        start = rng.choice([b"", b"", b"\xff\xfe", b"PK\x03\x04"])
        path.write_bytes(rng.choice([words, words, start + rng.randbytes(rng.randrange(40))]))
        if reads(path):
            read += 1
            assert re.search(rb"[0-9]", path.read_bytes()), "a shop was read without any number"
    assert 0 < read < 60


def test_random_json(tmp_path):
    rng, path = random.Random(0), tmp_path / "input.json"
    keys = [
        "times",
        "jobs",
        "due",
        "family",
        "setups",
        "first_setups",
        "setup_groups",
        "instance",
        "origin",
        "unit",
    ]

    def value(depth):
        if depth and rng.random() < 0.6:
            return [value(depth - 1) for _ in range(rng.randrange(3))]
        if depth and rng.random() < 0.3:
            return {rng.choice([*keys, "1"]): value(depth - 1)}
        return rng.choice([0, 1, 2, -1, 0.5, 1e300, 10**400, float("nan"), None, True, "x", "days"])

    read = 0
    for _ in range(1500):
        stored = {"times": [[1, 2], [3, 4]]} | {
            key: value(3) for key in rng.sample(keys, rng.randint(1, 2))
        }
        content = rng.choice([stored, stored, value(3)])
        path.write_text(json.dumps(content))
        if reads(path):
            read += 1
            if content is stored and stored["times"] == [[1, 2], [3, 4]]:
                assert nowait.read(path).times.tolist() == stored["times"]
    assert 50 < read < 750


def test_damaged_workbooks(tmp_path):
    rng = random.Random(0)
    with zipfile.ZipFile(EXAMPLES / "foundry.xlsx") as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    read = 0
    for _ in range(50):
        victim, buffer = (
            rng.choice([name for name in members if "sheet" in name or "book" in name]),
            io.BytesIO(),
        )
        damaged = members | {victim: mutated(rng, members[victim])}
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, text in damaged.items():
                archive.writestr(name, text)
        (tmp_path / "input.xlsx").write_bytes(buffer.getvalue())
        opened = reads(tmp_path / "input.xlsx")
        assert opened or damaged != members
        read += opened
    assert 0 < read < 50


def test_the_objective_parser():
    rng, parsed, terms = random.Random(0), [], list(TERMS)
    for _ in range(5000):
        text = mutated(
            rng,
            "+".join(f"{rng.choice(['', '2*', '0.1*', '1e+3*'])}{t}" for t in rng.sample(terms, 2)),
        )
        with suppress(nowait.InputError):
            parsed.append(nowait.Objective(text))
    assert len(parsed) > 500
    usual = [objective for objective in parsed if max(objective.factors.values()) < 10**18]
    assert all(nowait.Objective(str(objective)) == objective for objective in usual)


def test_sizes_at_and_past_the_limits(tmp_path):
    def save(jobs, machines):
        times = np.random.default_rng(0).integers(1, 100, (jobs, machines))
        np.savetxt(tmp_path / "big.csv", times, "%d", ",")
        return tmp_path / "big.csv"

    assert nowait.read(save(MAX_JOBS, 3)).n == MAX_JOBS
    assert nowait.read(save(3, MAX_MACHINES), layout="jobs").m == MAX_MACHINES
    for size in ((MAX_JOBS + 1, 3), (50_000, 3), (3, MAX_MACHINES + 1)):
        with pytest.raises(nowait.InputError, match="above the limit"):
            nowait.read(save(*size), layout="jobs")
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(MAX_INPUT_BYTES + 1)
    with pytest.raises(nowait.InputError, match="100 MB"):
        nowait.read(tmp_path / "big.csv")


@pytest.mark.parametrize(
    "source", ["missing.csv", ".", "", "a\0b", "x" * 5000, None, 5], ids=range(7)
)
def test_sources_that_are_no_files(source):
    with pytest.raises(nowait.InputError):
        nowait.read(source)


def test_every_reading_option_is_documented():
    headings = re.findall(r"^ *([a-z_, ]+) : ", nowait.read.__doc__, re.MULTILINE)
    documented = {name.strip() for heading in headings for name in heading.split(",")}
    assert documented == {"source", *(option.name for option in fields(ReadOptions))}
