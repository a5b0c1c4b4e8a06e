import csv
import zipfile
from datetime import datetime

import openpyxl
import pytest

import nowait
from nowait.data.stored.schedule_tables import printable, safe_cell
from support import random_shop


def csv_rows(result, folder):
    nowait.write(result, path := folder / "plan.csv")
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def workbook(result, folder):
    nowait.write(result, folder / "plan.xlsx")
    return openpyxl.load_workbook(folder / "plan.xlsx")


def test_csv_has_names_units_and_clock_times(plan, tmp_path):
    nowait.write(plan, tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text().splitlines()[:4] == [
        "job,machine,start,end,setup,start_time,end_time,setup_start_time",
        "A,Mix,0.5,1.5,0.5,2026-03-02 06:30,2026-03-02 07:30,2026-03-02 06:00",
        "A,Bake,1.5,3.5,0,2026-03-02 07:30,2026-03-02 09:30,",
        "B,Mix,3,5,1.5,2026-03-02 09:00,2026-03-02 11:00,2026-03-02 07:30",
    ]


@pytest.mark.parametrize(("time", "end"), [(1.5, "06:01:30"), (0.001, "06:00:00.060")])
def test_clock_times_keep_their_seconds(tmp_path, time, end):
    shop = nowait.Instance([[time]], origin=datetime(2026, 3, 2, 6), unit="minutes")
    assert csv_rows(nowait.evaluate(shop, "1"), tmp_path)[0]["end_time"] == f"2026-03-02 {end}"


@pytest.mark.parametrize("seed", range(8))
def test_both_tables_hold_every_operation(seed, tmp_path):
    shop = random_shop(seed, releases=True, setups=True)
    result = nowait.evaluate(shop, reversed(shop.jobs))
    expected = [tuple(record.values())[:5] for record in result.schedule.operations]
    rows = csv_rows(result, tmp_path)
    assert [tuple(row.values()) for row in rows] == [tuple(map(str, row)) for row in expected]
    cells = list(workbook(result, tmp_path)["Operations"].values)[1:]
    assert cells == [row[: 4 + shop.has_setups] for row in expected]


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("  @x", "'  @x"),
        ("+1", "'+1"),
        ("-1", "'-1"),
        ("\t=1", r"\t=1"),
        ("a\r\n=1", r"a\r\n=1"),
        ("F-1 炉", "F-1 炉"),
    ],
)
def test_safe_cell(text, cell):
    assert safe_cell(text) == cell


def test_csv_names_stay_text(awkward, tmp_path):
    rows = csv_rows(awkward, tmp_path)
    assert [row["job"].lstrip("'") for row in rows[::2]] == list(map(printable, awkward.sequence))
    assert not any(cell.strip().startswith(tuple("=+-@")) for row in rows for cell in row.values())
    assert (tmp_path / "plan.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_workbook_names_stay_text(awkward, tmp_path):
    book = workbook(awkward, tmp_path)
    assert [cell.value for cell in book["Jobs"]["B"][1:]] == list(map(printable, awkward.sequence))
    kinds = {cell.data_type for sheet in book for row in sheet for cell in row if cell.value}
    assert kinds == {"s", "n"}
    with zipfile.ZipFile(tmp_path / "plan.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


def test_workbook_is_ready_for_the_floor(plan, tmp_path):
    book = workbook(plan, tmp_path)
    assert book.sheetnames == ["Operations", "Jobs", "Summary"]
    operations, jobs = book["Operations"], book["Jobs"]
    assert (operations.freeze_panes, operations.print_title_rows) == ("A2", "$1:$1")
    first = dict(zip(*list(operations.values)[:2], strict=True))
    assert (first["Start time"], first["End (hours)"]) == (datetime(2026, 3, 2, 6, 30), 1.5)
    heading, _, second, _ = jobs.values
    late = dict(zip(heading, second, strict=True))
    assert (late["Job"], late["Due"], late["Late by (hours)"]) == ("B", datetime(2026, 3, 2, 11), 1)
    assert jobs["B3"].fill.fgColor != jobs["B2"].fill.fgColor
    facts = dict(book["Summary"].values)
    assert (facts["Makespan"], facts["Late jobs"]) == ("9.5 hours", "1 of 3")
    assert (facts["Setups, all machines"], facts["tardiness"]) == ("2 hours", 1)


@pytest.mark.parametrize("kind", ["infeasible", "unexplained", "unknown", "missed", "capped"])
def test_every_row_of_an_invalid_plan_says_so(invalid, tmp_path, kind):
    book, rows = workbook(invalid[kind], tmp_path), csv_rows(invalid[kind], tmp_path)
    assert book.active.title == "Summary"
    warning = dict(book["Summary"].values)["Result"]
    assert len(rows) == (1 if kind in ("unexplained", "unknown") else 6)
    assert all(row["note"].startswith(warning) for row in rows)
    for sheet in book.worksheets[:-1]:
        assert {row[-1] for row in sheet.values} == {"Note", warning}


def test_workbook_gives_the_diagnosis(invalid, tmp_path):
    facts = dict(workbook(invalid["infeasible"], tmp_path)["Summary"].values)
    assert facts["Note"] == invalid["infeasible"].diagnosis.message
    assert facts["Conflicting jobs"] == "A, B"


def test_operations_continue_on_further_sheets(plan, tmp_path, monkeypatch):
    monkeypatch.setattr("nowait.reports.workbook._ROWS_PER_SHEET", 4)
    book = workbook(plan, tmp_path)
    jobs = [[cell.value for cell in book[name]["A"]] for name in ("Operations", "Operations 2")]
    assert jobs == [["Job", "A", "A", "B", "B"], ["Job", "C", "C"]]


def test_a_replanned_workbook_has_costs_kept_jobs_and_what_moved(replanned, tmp_path):
    book = workbook(replanned, tmp_path)
    assert [row[-2:] for row in book["Jobs"].values] == [
        ("Setup cost", "Rule"),
        (0, "kept"),
        (40, None),
        (0, None),
    ]
    assert list(book["Moved"].values)[1:] == [
        ("B", "later", 2, datetime(2026, 3, 2, 9), datetime(2026, 3, 2, 11)),
        ("C", "new", None, None, datetime(2026, 3, 2, 13)),
        ("<i>D", "dropped", None, datetime(2026, 3, 2, 15), None),
    ]
    facts = dict(book["Summary"].values)
    assert (facts["Setup cost"], facts["Jobs"]) == (40, "1 kept, 1 new, 1 later, 1 dropped")
    assert [row["kept"] for row in csv_rows(replanned, tmp_path)] == ["yes"] * 2 + [""] * 4


def test_a_flexible_plan_has_stations_waits_and_a_list_for_each_station(line, tmp_path):
    rows = [(r["job"], r["machine"][0], r["station"], r["wait"]) for r in csv_rows(line, tmp_path)]
    assert " ".join(map("".join, rows)) == "AM11 AR10 AO10 BM10 BR20 BO20 CM10 CO10"
    book = workbook(line, tmp_path)
    lists = {
        sheet.title: "".join(c.value for c in sheet["A"][1:]) for sheet in book.worksheets[2:-1]
    }
    assert lists == {"Mix": "ABC", "Rest": "AB", "Oven_ a_b 1": "CA", "Oven_ a_b 2": "B"}
    assert [row[-1] for row in book["Jobs"].values] == ["Skips", None, None, "Rest"]
    assert dict(book["Summary"].values)["Makespan"] == 16  # not the end of the last job to start


def test_many_stations_share_one_sheet(line, tmp_path, monkeypatch):
    monkeypatch.setattr("nowait.reports.workbook._MOST_STATION_SHEETS", 3)
    sheet = workbook(line, tmp_path)["Stations"]
    assert "".join(cell.value for cell in sheet["A"][1:]) == "ABCABCAB"


def test_an_order_that_breaks_a_rule_is_no_valid_plan(shop, tmp_path):
    result = nowait.evaluate(shop.replace(after={"A": "B"}), "A,B,C")
    assert csv_rows(result, tmp_path)[0]["note"].endswith("breaks the plant's rules")


def test_each_person_has_a_list_and_each_operation_its_step(staffed, tmp_path):
    rows = csv_rows(staffed, tmp_path)
    assert [(row["step"], row["station"], row["wait"], row["blocked"]) for row in rows] == [
        ("1", "1", "0", "0"),
        ("2", "1", "0", "0"),
        ("3", "Ben", "0", "0"),
        ("1", "1", "2", "2"),
        ("2", "'=Änn<b>", "0", "0"),
    ]
    book = workbook(staffed, tmp_path)
    assert book.sheetnames[2:-1] == ["Mixer", "Oven", "Staff =Änn<b>", "Staff Ben"]
    assert [row[:6] for row in book["Staff Ben"].values][1:] == [("Rye", 3, "Staff", "Ben", 3, 5)]
