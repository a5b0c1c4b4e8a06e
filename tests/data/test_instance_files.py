"""Every writer of instances round-trips."""

import json
import random
from datetime import UTC, datetime
from fractions import Fraction

import openpyxl
import pytest

import nowait
from nowait.data.instance_files import ENDINGS, write_instance
from nowait.data.stored.files import atomic_write
from nowait.data.stored.instance_json import instance_from_dict, instance_to_dict
from nowait.problem.shop.columns import JOB_COLUMNS
from support import random_shop

NAMES = [
    "=1+1",
    "-x",
    "@a",
    "007",
    "1e3",
    "a,b",
    'say "hi"',
    "炉1",
    "Total",
    "due",
    "M1",
    "n/a",
    "1:30",
    "job",
    "# 4",
    "a;b",
]


def facts(shop):
    pairs = [(before, after) for before in (None, *range(shop.n)) for after in range(shop.n)]
    setups = [[t * shop.ticks.unit for t in shop.ticks.setup(*pair).tolist()] for pair in pairs]
    stored = instance_to_dict(shop)
    return setups, [
        stored.get(key) for key in ("jobs", "machines", "times", "origin", "unit", *JOB_COLUMNS)
    ]


def odd_shop(seed):
    rng = random.Random(seed)
    shop = random_shop(seed, deadlines=seed % 2, releases=seed % 3, setups=seed % 4 == 0)
    changes = [
        {"jobs": rng.sample(NAMES, shop.n)},
        {"machines": rng.sample(NAMES, shop.m)},
        {"family": rng.choices(["oak", "1", "=x", None], k=shop.n)},
        {"times": shop.times * Fraction(1234, 1000)},
        {"origin": datetime(2026, 3, 2, 6, tzinfo=rng.choice([None, UTC])), "unit": "hours"},
    ]
    return shop.replace(**{k: v for c in rng.sample(changes, seed % 5) for k, v in c.items()})


@pytest.mark.parametrize("ending", ENDINGS)
def test_round_trip(tmp_path, ending):
    for seed in range(40 if ending == ".xlsx" else 200):
        shop, path = odd_shop(seed), tmp_path / f"shop{seed}{ending}"
        write_instance(shop, path)
        assert facts(nowait.read(path)) == facts(shop), seed


@pytest.mark.parametrize("ending", [".csv", ".xlsx"])
def test_round_trip_with_a_plants_rules(tmp_path, ending):
    for seed in range(12 if ending == ".xlsx" else 60):
        rng, path = random.Random(seed), tmp_path / f"shop{seed}{ending}"
        rules = ("order_rules", "changeovers", "breaks", "flexible", "setups")
        shop = random_shop(seed, **{rule: rng.random() < 0.6 for rule in rules})
        if seed % 2:
            shop = shop.replace(origin=datetime(2026, 3, 2, 6), unit="minutes")
        write_instance(shop, path)
        back = nowait.read(path)
        assert facts(back) == facts(shop), seed
        for rule in ("breaks", "stations", "max_wait", "flexible"):
            assert getattr(back, rule) == getattr(shop, rule), seed
        for table in ("setup_costs", "forbidden"):
            ours, theirs = (
                getattr(s.ticks, table)[s.ticks.setup_group][:, s.ticks.setup_group]
                * (s.ticks.cost_unit if table == "setup_costs" else 1)
                for s in (shop, back)
            )
            assert ours.tolist() == theirs.tolist(), seed


def test_a_table_cannot_hold_kept_jobs(tmp_path):
    with pytest.raises(nowait.InputError, match=r"kept jobs.*\.json"):
        write_instance(nowait.Instance([[5], [4]], kept={"1": 0}, now=2), tmp_path / "a.csv")


def test_a_plain_shop_is_the_canonical_table(tmp_path):
    write_instance(nowait.Instance([[5, 0.25]], due=[9]), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes() == b"job,M1,M2,due\n1,5,0.25,9\n"


def test_setups_of_a_csv_file_lie_beside_it(tmp_path):
    main, setups = write_instance(random_shop(1, 3, setups=True), tmp_path / "a.csv")
    setups.unlink()
    with pytest.raises(nowait.InputError, match=r"a-setups\.csv: no such file"):
        nowait.read(main)


def test_names_are_never_formulas(tmp_path):
    shop = nowait.Instance([[1]], jobs=["=1+1"])
    write_instance(shop, tmp_path / "a.xlsx")
    write_instance(shop, tmp_path / "a.csv")
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").active["A2"].data_type == "s"
    assert "'=1+1," in (tmp_path / "a.csv").read_text()


def test_what_a_table_cannot_hold_is_refused_and_json_keeps(tmp_path):
    shop = nowait.Instance([[Fraction(1, 3), 2**50 + 1]], jobs=[" a\n"], name="x")
    with pytest.raises(nowait.InputError, match=r"\.json"):
        write_instance(shop, tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())
    assert instance_from_dict(json.loads(json.dumps(instance_to_dict(shop)))) == shop


@pytest.mark.parametrize(
    "stored",
    [
        {"times": [[5, 7], [4, 1]]},
        [[5, 7], [4, 1]],
        {"format_version": 1, "status": "optimal", "instance": {"times": [[5, 7], [4, 1]]}},
        [{"job": "A", "Saw": 5, "Oil": 7}, {"job": "B", "Oil": 1, "Saw": 4}],
        {"jobs": [{"name": "A", "times": [5, 7]}, {"name": "B", "times": [4, 1]}]},
    ],
)
def test_forms_of_json(tmp_path, stored):
    (tmp_path / "a.json").write_text(json.dumps(stored))
    assert nowait.read(tmp_path / "a.json").times.tolist() == [[5, 7], [4, 1]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"times": [[1]], "format_version": 99}', "Upgrade"),
        ('{"times": [[1]], "deadlines": [1]}', "Did you mean 'deadline'"),
        ('{"times": [[1]], "times": [[2]]}', "twice"),
        ('{"times": [[1], [1, 2]]}', "times"),
        ('{"times": [[1]], "setup_groups": [1000000000]}', "setups"),
        ('{\n"times": [[1]', "line 2"),
        ("[" * 100_000, "nested"),
    ],
    ids=lambda value: value[:30],
)
def test_faulty_json(tmp_path, text, words):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(nowait.InputError, match=f"a.json.*{words}"):
        nowait.read(tmp_path / "a.json")


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("old")

    def fail_midway():
        with atomic_write(path) as temporary:
            temporary.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail_midway()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    with pytest.raises(nowait.InputError, match="cannot write"):
        write_instance(nowait.read("ta001"), tmp_path / "missing" / "a.csv")
