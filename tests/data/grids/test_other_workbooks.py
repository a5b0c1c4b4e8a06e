"""The formats xls, xlsb, ods and Strict Open XML, in small files written here."""

import io
import struct
import zipfile
from datetime import datetime
from pathlib import Path

import pytest
import xlwt

import nowait

JOBS = [["job", "Saw", "Oil"], ["A", 5, 7], [17, 4, 1.5]]
CLOCK = {"origin": "2026-03-02 06:00", "unit": "minutes"}
FOUNDRY = Path(__file__).parents[3] / "data" / "examples" / "foundry.xlsx"
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def xls(from_1904=False, **sheets):
    """A cell may be a value and its format."""
    book, buffer = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = from_1904
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for line, row in enumerate(rows):
            for k, cell in enumerate(row):
                value, shown = cell if isinstance(cell, tuple) else (cell, "General")
                sheet.write(line, k, value, xlwt.easyxf(num_format_str=shown))
    book.save(buffer)
    return buffer.getvalue()


def ods(rows, columns="", marks=None):
    """A cell that begins with '<' is XML. `marks` has the attributes of rows, by index."""

    def cell(value):
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        text = f"<text:p>{value}</text:p>"
        text = f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return value if value.startswith("<") else text

    body = "".join(
        f"<table:table-row {(marks or {}).get(k, '')}>{''.join(map(cell, row))}</table:table-row>"
        for k, row in enumerate(rows)
    )
    spaces = " ".join(f'xmlns:{n}="urn:{n}"' for n in ("office", "table", "text", "calcext"))
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Plan">{columns}{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def xlsb(rows):
    def record(kind, body=b""):
        head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return head + bytes([len(body)]) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 2)) + record(145)
    for line, row in enumerate(rows):
        sheet += record(0, struct.pack("<I", line) + bytes(21))
        for k, cell in enumerate(row):
            kind, value = (6, wide(cell)) if isinstance(cell, str) else (5, struct.pack("<d", cell))
            sheet += record(kind, struct.pack("<II", k, 0) + value)
    entry = record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("Plan"))

    def links(kind, target):
        return (
            f'<Relationships><Relationship Id="rId1" Type="{RELATIONS}/{kind}" '
            f'Target="{target}"/></Relationships>'
        )

    return zipped(
        {
            "_rels/.rels": links("officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": record(131) + record(143) + entry + record(144) + record(132),
            "xl/_rels/workbook.bin.rels": links("worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        }
    )


@pytest.mark.parametrize(
    "write", [lambda rows: xls(Plan=rows), ods, xlsb], ids=["xls", "ods", "xlsb"]
)
def test_a_plain_table(read, write):
    shop = read(write(JOBS))
    assert (shop.jobs, shop.times.tolist()) == (("A", "17"), [[5, 7], [4, 1.5]])


def test_strict_open_xml(read):
    with zipfile.ZipFile(FOUNDRY) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    for name, text in members.items():
        members[name] = text.replace(
            "schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml"
        ).replace(RELATIONS, "http://purl.oclc.org/ooxml/officeDocument/relationships")
    assert "purl.oclc.org" in members["xl/workbook.xml"]
    assert read(zipped(members)) == nowait.read(FOUNDRY).replace(name="shop")


@pytest.mark.parametrize("from_1904", [False, True])
def test_times_dates_and_sheets_in_xls(read, from_1904):
    moment = "yyyy-mm-dd hh:mm"
    rows = [
        ["job", "Saw", "due", "deadline"],
        ["A", (1 / 48, "h:mm"), (datetime(2026, 3, 2, 8), moment), 46083.5 - 1462 * from_1904],
        ["B", (1.25, "d hh:mm"), (datetime(2026, 3, 3), moment)],
    ]
    data = xls(from_1904, Plan=rows, Setups=[["from", "to", "time"], ["A", "B", 3]])
    shop = read(data, dates="serial", **CLOCK)
    assert (shop.times.tolist(), shop.due) == ([[30], [1800]], (120, 1080))
    assert (shop.deadline, shop.has_setups) == ((360, None), True)
    assert "hidden cells, formats and error values do not show" in read.line


def test_what_an_ods_file_hides_and_formats(read):
    share = '<table:table-cell office:value-type="percentage" office:value="12"/>'
    rows = [["job", "Saw", "Oil", "Zorb", "Blip"], ["A", 5, 7, 6, share], ["B", 4, 1, 3, share]]
    columns = (
        '<table:table-column table:number-columns-repeated="3"/>'
        '<table:table-column table:visibility="collapse"/>'
    )
    data = ods(rows, columns, {2: 'table:visibility="filter"'})
    with pytest.raises(nowait.InputError, match=r"1 hidden row: 3.*'Zorb'.*it is hidden"):
        read(data)
    assert read(data, hidden_rows="skip", ignore_columns="Zorb").times.tolist() == [[5, 7]]


def test_an_error_in_an_ods_file_is_no_empty_cell(read):
    fault = '<table:table-cell office:value-type="string" calcext:value-type="error"/>'
    with pytest.raises(nowait.InputError, match="row 2, column 'due': the cell holds an error"):
        read(ods([["job", "Saw", "due"], ["A", 5, fault], ["B", 4, 9]]))


def test_the_limits_hold(read):
    gap = '<table:table-cell table:number-columns-repeated="16000"/>'
    far = ods([*JOBS, [gap], [gap, 1]], marks={3: 'table:number-rows-repeated="1000000"'})
    with pytest.raises(nowait.InputError, match=r"above the limit|no readable"):
        read(far)
    with pytest.raises(nowait.InputError, match="above the limit of 100 MB"):
        read(zipped({"content.xml": bytes(101 * 10**6)}))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (xls(Plan=JOBS)[:700], "no readable|damaged"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        (b"<html><table><tr><td>5</td></tr></table>", "a web page"),
    ],
    ids=["cut", "locked", "html"],
)
def test_other_files_say_what_they_are(read, data, words):
    with pytest.raises(nowait.InputError, match=words):
        read(data)


def test_an_ods_duration_of_more_than_a_day(read):
    cell = '<table:table-cell office:value-type="time" office:time-value="{}"/>'
    rows = [["job", "Cure"], ["A", cell.format("PT26H00M00S")], ["B", cell.format("PT01H30M00S")]]
    assert read(ods(rows), unit="hours").times.tolist() == [[26], [1.5]]
