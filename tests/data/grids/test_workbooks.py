"""Workbooks: their sheets, and the cells that only spreadsheets have."""

import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest

import nowait
from nowait.data.reading import read_explained

JOBS = [["job", "Saw", "Oil"], ["A", 5, 7], ["B", 4, 1]]
SETUPS = [["from", "to", "time"], ["A", "B", 3], ["B", "A", 6]]
CLOCK = {"origin": datetime(2026, 3, 2, 6), "unit": "minutes"}


@pytest.fixture
def save(tmp_path):
    def save(change=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        if change:
            change(book)
        book.save(tmp_path / "shop.xlsx")
        return tmp_path / "shop.xlsx"

    return save


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in data for data in members.values())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data.replace(old, new))


def hide(title):
    return lambda book: setattr(book[title], "sheet_state", "hidden")


def test_the_example():
    shop = nowait.read(Path(__file__).parents[3] / "data" / "examples" / "foundry.xlsx")
    assert (shop.n, shop.m, shop.origin, shop.due[0]) == (20, 5, CLOCK["origin"], 1440)
    assert shop.ticks.setups.shape == (5, 4, 4)


def test_sheets_are_told_apart(save):
    path = save(hide("Old"), Notes=[["Version", 3]], Changes=SETUPS, Plan=JOBS, Old=JOBS[:2])
    shop, line = read_explained(path)
    assert (shop.n, shop.ticks.setup(1, 0).tolist()) == (2, [6, 6])
    assert "sheets not read: Notes, Old" in line
    assert not nowait.read(path, setups_sheet="none").has_setups
    assert nowait.read(path, sheet="old", setups_sheet="none").n == 1


def test_two_likely_sheets_need_a_choice(save):
    path = save(Monday=JOBS, Tuesday=JOBS[:2])
    with pytest.raises(nowait.InputError, match="--sheet: Monday, Tuesday"):
        nowait.read(path)
    with pytest.raises(nowait.InputError, match="not among the sheets"):
        nowait.read(path, sheet="Friday")
    assert nowait.read(path, sheet=2).n == 1


def test_setups_are_never_dropped_in_silence(save):
    with pytest.raises(nowait.InputError, match=r"hidden sheet.*--setups-sheet"):
        nowait.read(save(hide("More"), Plan=JOBS, More=SETUPS))
    with pytest.raises(nowait.InputError, match="sheet 'Changeovers'"):
        nowait.read(save(Plan=JOBS, Changeovers=[["x", "y"], [1, 2]]))


def test_cells_of_time(save):
    rows = [
        ["job", "Saw", "Oil", "due", "deadline"],
        ["A", time(1, 30), timedelta(hours=26), datetime(2026, 3, 2, 8), time(14)],
        ["B", 0.1 + 0.2, "0:20", date(2026, 3, 2), None],
    ]
    shop = nowait.read(save(Plan=rows), **CLOCK)
    assert shop.times.tolist() == [[90, 1560], [0.3, 20]]
    assert (shop.due, shop.deadline) == ((120, 1080), (480, None))


def test_a_long_duration_in_a_clock_format(save):
    def as_clock(book):
        book["Plan"]["B2"].number_format = "h:mm"

    path = save(as_clock, Plan=[["job", "Saw"], ["A", 1.25]])
    assert nowait.read(path, unit="hours").times.tolist() == [[30]]


@pytest.mark.parametrize("stored", [None, 0])
def test_a_formula_needs_a_calculated_value(save, stored):
    path = save(Plan=[["job", "Saw", "due"], ["A", 5, "=B2*2"]])
    if stored is not None:
        rewrite(path, b"<v />", b"<v>0</v>")
    with pytest.raises(nowait.InputError, match="row 2, column 'due': the formula"):
        nowait.read(path)


def test_a_calculated_formula_gives_its_value(save):
    path = save(Plan=[["job", "Saw", "due"], ["A", 5, "=B2*2"]])
    rewrite(path, b"<v />", b"<v>10</v>")
    assert nowait.read(path).due == (10,)


def test_uncalculated_totals_do_no_harm(save):
    assert nowait.read(save(Plan=[*JOBS, ["Total", "=SUM(B2:B3)", "=SUM(C2:C3)"]])).n == 2


def test_merged_cells_and_hidden_rows(save):
    def change(book):
        book["Plan"].merge_cells("C2:C3")
        book["Plan"].row_dimensions[3].hidden = True

    shop, line = read_explained(
        save(change, Plan=[["job", "Saw", "family"], ["A", 5, "oak"], ["B", 4]])
    )
    assert shop.family == ("oak", "oak")
    assert "hidden rows" in line


def test_a_zip_bomb_is_refused_before_it_is_unpacked(save):
    path = save(Plan=JOBS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/filler.xml", bytes(101 * 10**6))
    with pytest.raises(nowait.InputError, match="above the limit of 100 MB"):
        nowait.read(path)


def test_a_far_row_or_a_cut_file_is_refused(save):
    path = save(Plan=JOBS)
    rewrite(path, b'<row r="3"', b'<row r="1000000000"')
    with pytest.raises(nowait.InputError, match="above the limit"):
        nowait.read(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(nowait.InputError, match="no readable xlsx"):
        nowait.read(path)


def test_rows_that_a_filter_hides_are_a_question(save):
    def change(book):
        book["Plan"].auto_filter.ref = "A1:C3"
        book["Plan"].row_dimensions[2].hidden = True

    path = save(change, Plan=JOBS)
    with pytest.raises(nowait.InputError, match=r"1 hidden row: 2.*--hidden-rows"):
        nowait.read(path)
    assert nowait.read(path, hidden_rows="skip").jobs == ("B",)
    assert nowait.read(path, hidden_rows="read").jobs == ("A", "B")


def test_a_hidden_stage_between_others_is_used_aloud(save):
    def change(book):
        book["Plan"].column_dimensions["C"].hidden = True

    shop, line = read_explained(save(change, Plan=[["job", "Mix", "Bake", "Pack"], ["A", 5, 7, 2]]))
    assert (shop.m, "hidden, but used: Bake" in line) == (3, True)


def formatted(*formats):
    def change(book):
        for cell, shown in zip(book["Plan"]["C"][1:], formats, strict=True):
            cell.number_format = shown

    return change


@pytest.mark.parametrize("shown", ["0.0%", "#,##0.00\\ [$€-407]", '"$"0', '0 "kg"', "000000"])
def test_a_format_shows_that_a_column_holds_no_times(save, shown):
    path = save(formatted(shown, shown), Plan=[["job", "Saw", "Zorb"], *JOBS[1:]])
    assert nowait.read(path).machines == ("Saw",)


@pytest.mark.parametrize(
    ("formats", "minutes"),
    [
        (('0 "h"', '0 "h"'), [420, 60]),
        (('0 "min"', '0.0" hours"'), [7, 60]),
        (("d hh:mm", 'd "days" h:mm'), [10080, 1440]),
        (("[$-409]0.00", "#,##0_);[Red](#,##0)"), [7, 1]),
    ],
)
def test_a_format_may_give_the_unit(save, formats, minutes):
    assert (
        nowait.read(save(formatted(*formats), Plan=JOBS), unit="min").times[:, 1].tolist()
        == minutes
    )


def test_escaped_line_breaks_leave_the_names(save):
    shop = nowait.read(save(Plan=[["job", "Saw_x000D_\n(min)"], ["A_x000D_\n", 5]]))
    assert (shop.jobs, shop.machines, shop.unit) == (("A",), ("Saw",), "minutes")


@pytest.mark.parametrize("stored", ["Pipe_x1200_A", "Pipe_x005F_x1200_A", "Pipe_x005F_x0010_A"])
def test_a_name_that_looks_like_an_escape_is_unescaped_only_once(save, stored):
    shop = nowait.read(save(Plan=[["job", "Saw"], [stored, 5]]))
    assert shop.jobs == (stored.replace("_x005F", ""),)
