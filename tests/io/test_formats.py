import random
import re
import shutil
import struct
import zipfile
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

import olefile
import pytest
from openpyxl.chart import BarChart

import invmip
from invmip._io import limits
from invmip._io.tables.cells.formats import xlsx
from invmip._io.tables.cells.formats.number_formats import formats_of, iso_cell
from invmip._io.tables.cells.grids import read_grids, read_sheets
from invmip._io.tables.cells.sheet import UNSAVED, Unusable, cell_at
from tests.io.samples import source
from tests.io.saved import DEMAND_ROWS, DEMANDS, JOB_ROWS, JOBS, cells, rewrite, rows, save_workbook

SAMPLES = Path(__file__).parent / "samples"
FILES = ["1900.xlsx", "1900.xls", "1904.xls", "1900.xlsb", "1904.xlsb", "1900.ods", "xml2003.xls"]


def sample(name):
    return shutil.copy(SAMPLES / name, name)


def assert_as_typed(path, saved=True):
    *_, sheet = sheets = read_sheets(path)
    assert [(s.name, s.hidden) for s in sheets if s.hidden or not s.rows] == [("old", True)]
    expected = [
        UNSAVED if str(typed).startswith("=") and not saved else value
        for typed, _, value in source.CELLS
    ]
    assert [repr(cell_at(row, 1)) for row in sheet.rows] == list(map(repr, [None, *expected]))
    assert sheet.rows[1][2:] == [None, "merged", None, "beside"]
    assert sheet.rows[4][2:] == [None, "below"]
    assert sheet.merged == (source.MERGED,)
    assert sheet.hidden_rows == {source.HIDDEN_ROW}
    assert sheet.shown_units == {1: {"%", "kg"}}


def respell(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    changed = {n: change(part) if "sheets/sheet" in n else part for n, part in parts.items()}
    assert changed != parts
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in changed.items():
            archive.writestr(name, part)


def patch_xls(path, old, new):
    with olefile.OleFileIO(path, write_mode=True) as file:
        stream = file.openstream("Workbook").read()
        patched, count = re.subn(old, lambda _: new, stream, count=1, flags=re.DOTALL)
        assert count
        file.write_stream("Workbook", patched)


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_cells(name):
    assert_as_typed(SAMPLES / name)


@pytest.mark.parametrize("name", [*FILES, "excel5.xls"])
def test_every_format_gives_the_same_instance(name):
    instance = invmip.read(jobs=SAMPLES / name, demands=SAMPLES / name)
    assert (rows(instance, "jobs"), rows(instance, "demands")) == (JOB_ROWS, DEMAND_ROWS)


def test_the_numbers_of_excel_5_stay_numbers():
    found = [cell_at(row, 1) for row in read_grids(SAMPLES / "excel5.xls")["cells"]]
    assert found[4:] == [value for _, _, value in source.CELLS[3:]]


@pytest.mark.parametrize("options", [{}, {"from_1904": True}, {"iso_dates": True}])
def test_a_library_s_workbook_has_dates_but_no_formula_values(options):
    assert_as_typed(source.save("plan.xlsx", **options), saved=False)


def test_unsaved_formulas_are_seen_in_xls_and_ods():
    assert read_grids(SAMPLES / "unsaved.xls") == {"cells": [[1, UNSAVED]]}
    saved = b'"of:=1+1" office:value-type="float" office:value="2" calcext:value-type="float">'
    rewrite(sample("1900.ods"), saved + b"<text:p>2</text:p>", b'"of:=1+1">')
    assert [None, UNSAVED] in read_grids("1900.ods")["cells"]


@pytest.mark.parametrize("spelling", [None, "quotes"])
@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        (b't="str"><f>1</f>', UNSAVED),
        (b't="str"><f>1</f><v>0</v>', UNSAVED),
        (b't="b"><f>1</f><v>0</v>', UNSAVED),
        (b't="inlineStr"><f>1</f>', UNSAVED),
        (b't="str"><f>1</f><v></v>', None),
        (b't="str"><f>1</f><v>7</v>', "7"),
    ],
)
def test_a_formula_that_is_marked_as_text_needs_its_value_too(cell, expected, spelling):
    save_workbook("a.xlsx", {"a": [["=1", 5]]})  # which asks to be calculated when it is opened
    respell("a.xlsx", lambda x: re.sub(rb'"A1"><f>.*?</c>', b'"A1" %b</c>' % cell, x))
    if spelling:
        respell("a.xlsx", SPELLINGS[spelling])
    assert read_grids("a.xlsx")["a"] == [[expected, 5]]


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        (b'time-value="PT1115073H00M00S"', datetime(2027, 3, 15, 9)),
        (b'time-value="PT1115071H0-1M59.999999162S"', datetime(2027, 3, 15, 7)),
        (b'time-value="PT30H00M00S"', timedelta(hours=30)),
        (b'date-value="1899-12-30T06:00:00"', time(6)),
        (b'date-value="1899-12-31T06:00:00"', datetime(1900, 1, 1, 6)),  # 30 hours, as in xlsx
    ],
)
def test_an_ods_time_does_not_depend_on_how_it_is_shown(stored, expected):
    saved = b'table:formula="of:=1+1" office:value-type="float" office:value="2"'
    rewrite(sample("1900.ods"), saved, b"office:" + stored)
    assert [None, expected] in read_grids("1900.ods")["cells"]


def test_an_xls_formula_with_an_old_record_number_keeps_its_value():
    stream = (SAMPLES / "1900.xls").read_bytes()
    two = re.search(rb"\x06\x00(.\x00.{6}%b)" % re.escape(struct.pack("<d", 2)), stream, re.S)
    patch_xls(sample("1900.xls"), re.escape(two[0]), b"\x06\x04" + two[1])
    assert_as_typed("1900.xls")


def test_a_date_that_is_a_plain_number_counts_from_the_workbook_s_day_zero():
    def edit(book):
        book.epoch = datetime(1904, 1, 1)

    demands = [["product", "due date", "quantity"], ["A", 45005.25, 1]]
    save_workbook("a.xlsx", {"jobs": cells(JOBS), "demands": demands}, edit)
    instance = invmip.read("a.xlsx", start="2027-03-21 00:00", time_unit="hours")
    assert rows(instance, "demands") == [("A", 6, 1)]


def test_an_xlsb_that_asks_to_be_calculated_has_no_zeros():
    formula = b"\x09\x1a" + struct.pack("<IId", 7, 0, 0) + bytes(10)
    rewrite(sample("1900.xlsb"), b"\x92\x01\x00", formula + b"\x92\x01\x00")
    assert read_grids("1900.xlsb")["cells"][-1][7] == 0
    end = b"\x84\x01\x00"
    rewrite("1900.xlsb", end, b"\x9d\x01\x1a" + bytes(24) + b"\x01\x00" + end)
    assert read_grids("1900.xlsb")["cells"][-1][7] == UNSAVED


SPELLINGS = {
    "prefix": lambda x: re.sub(rb"<(/?)(\w+)(?=[ />])", rb"<\1x:\2", x).replace(
        b"xmlns=", b"xmlns:x="
    ),
    "order": lambda x: re.sub(rb'<c (r="\w+") (s="\d+")', rb"<c \2 \1", x),
    "quotes": lambda x: x.replace(b'"', b"'"),
    "indented": lambda x: re.sub(rb"(<(?:c|v|f|row)[ >]|</c>)", rb"\n  \1", x),
    "no row numbers": lambda x: re.sub(rb'<row r="(?!2")\d+"', b"<row", x),
    "no cell names": lambda x: re.sub(rb'<c r="B(\d+)"', rb"<c/><c", x) if b'"F2"' in x else x,
    "comment": lambda x: x.replace(b"</row>", b'<!-- <c r="B3" t="e"><v>#N/A</v></c> --></row>'),
    "wrong size": lambda x: re.sub(rb'<dimension ref="[^"]*"', b'<dimension ref="A1"', x),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_spelling_of_the_xml_does_not_matter(spelling):
    respell(sample("1900.xlsx"), SPELLINGS[spelling])
    assert_as_typed("1900.xlsx")


def test_strict_open_xml_is_read():
    usual, strict = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    rewrite(sample("1900.xlsx"), usual + b"spreadsheetml/2006/", strict + b"spreadsheetml/")
    rewrite("1900.xlsx", usual + b"officeDocument/2006/", strict + b"officeDocument/")
    assert_as_typed("1900.xlsx")


def test_a_faulty_fill_does_not_matter():
    rewrite(sample("1900.xlsx"), b"</fills>", b"<fill/></fills>")
    assert_as_typed("1900.xlsx")


def test_a_sheet_that_is_a_chart_is_passed_over():
    save_workbook(
        "a.xlsx", {"a": [[1]]}, lambda b: b.create_chartsheet("c", 0).add_chart(BarChart())
    )
    assert read_grids("a.xlsx") == {"a": [[1]]}


def test_the_values_in_a_chart_of_an_xls_sheet_are_no_cells():
    def record(kind, data):
        return struct.pack("<HH", kind, len(data)) + data

    chart = record(0x809, struct.pack("<HH12x", 0x600, 0x20))
    chart += record(0x204, struct.pack("<HHHHB", 0, 0, 0, 1, 0) + b"x")
    chart += record(0x203, struct.pack("<HHHd", 0, 3, 0, 99)) + record(0xA, b"")
    # It takes the place of the two records on the window and the selection.
    found = re.search(rb"\x3e\x02\x12\x00", sample_bytes := (SAMPLES / "1900.xls").read_bytes())
    end = found.start()
    while end - found.start() < len(chart) + 4:
        end += 4 + struct.unpack_from("<H", sample_bytes, end + 2)[0]
    old = sample_bytes[found.start() : end]
    filler = record(0x3C, bytes(len(old) - len(chart) - 4))
    patch_xls(sample("1900.xls"), re.escape(old), chart + filler)
    assert read_grids("1900.xls") == read_grids(SAMPLES / "1900.xls")


@pytest.mark.parametrize("text", ["a:c >", "<!", '<c r="B1" t="e">', "hidden"])
def test_text_that_looks_like_xml_stays_text(text):
    save_workbook("a.xlsx", {"a": [[text, "=1"]]})
    stored = b"<v>%b</v>" % text.replace("<", "&lt;").encode()
    respell("a.xlsx", lambda x: re.sub(rb"(<f>1</f>)<v ?/?>(</v>)?", rb"\1" + stored, x))
    rewrite("a.xlsx", b'<c r="B1">', b'<c r="B1" t="str">')
    assert read_grids("a.xlsx") == {"a": [[text, text]]}


def test_a_long_sheet_is_searched_to_its_end(monkeypatch):
    monkeypatch.setattr(xlsx, "_CHUNK", 50)
    assert_as_typed(SAMPLES / "1900.xlsx")


def test_long_numbers_keep_their_digits():
    save_workbook("a.xlsx", {"a": [[77, 1e23, 2.0]]})
    rewrite("a.xlsx", b"<v>77</v>", b"<v>12345678901234567891</v>")
    assert repr(read_grids("a.xlsx")["a"]) == "[[12345678901234567891, 1e+23, 2]]"


@pytest.mark.parametrize("iso_dates", [False, True])
def test_a_date_without_a_time_of_day_is_a_datetime(iso_dates):
    table = [[date(2027, 3, 15), time(6, 30), timedelta(hours=36)]]
    save_workbook("a.xlsx", {"a": table}, lambda book: setattr(book, "iso_dates", iso_dates))
    assert read_grids("a.xlsx")["a"] == [[datetime(2027, 3, 15), *table[0][1:]]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2027-03-15T06:00", datetime(2027, 3, 15, 6)),
        ("2027-03-15T06:00:00.000Z", datetime(2027, 3, 15, 6)),
        ("2027-03-15T07:00:00+01:00", datetime(2027, 3, 15, 6, tzinfo=UTC)),
        ("06:30:00", time(6, 30)),
        ("P1DT12H", timedelta(hours=36)),
        ("-PT06H00M00.5S", -timedelta(hours=6, seconds=0.5)),
    ],
)
def test_iso_text_gives_a_time(text, expected):
    assert iso_cell(text) == expected


@pytest.mark.parametrize(
    ("code", "number", "expected"),
    [
        (31, 46461, datetime(2027, 3, 15)),
        (46, 1.5, timedelta(hours=36)),
        ("[$-F800]dddd", 46461, datetime(2027, 3, 15)),
        ("[$-409][hh]:mm", 0.5, timedelta(hours=12)),
        ("mmm", 46461, datetime(2027, 3, 15)),
        ("h:mm AM/PM", 46461.25, datetime(2027, 3, 15, 6)),
        ("h:mm", -0.25, timedelta(hours=-6)),
        ("h:mm", 0.9999999999, timedelta(days=1)),
        ("d.m.y h:mm", 1.5, datetime(1900, 1, 1, 12)),
        ("yyyy", -5, Unusable),
        ("yyyy", 1e9, Unusable),
        ('General" Std."', 1.5, "1.5 Std."),
        (r"[Red]#,##0\ \m\i\n;0", 1200, "1200 min"),
        ('0.0 "pcs/h"', 40, "40 pcs/h"),
        ('"Week "0', 3, "Week 3"),
        ('0 "h"', 1e-7, "0.0000001 h"),
        ('#,##0 "days"_);(0)', 2, "2 days"),
        ("0000", 7.5, 7.5),
    ],
)
def test_a_format_says_what_its_number_is(code, number, expected):
    (form,) = (formats_of({}, [code]) or formats_of({200: code}, [200])).values()
    found = form.cell(number, from_1904=False)
    assert type(found) is Unusable if expected is Unusable else found == expected


@pytest.mark.parametrize(
    "code", ["General", "@", "0", "0.00E+00", "# ?/?", "#,##0.00 [$€-407]", '_(* #,##0_);"days"']
)
def test_other_formats_add_nothing(code):
    assert formats_of({200: code}, [200]) == {}


def test_minutes_that_only_the_format_shows_are_minutes():
    def edit(book):
        for cell in book["jobs"]["C"]:
            cell.number_format = '0 "min"'

    jobs = [*cells(JOBS)[:1], ["a1", "A", 60, 5], ["b1", "B", 120, 3]]
    save_workbook("plan.xlsx", {"jobs": jobs, "demands": cells(DEMANDS)}, edit)
    assert rows(invmip.read("plan.xlsx", time_unit="hours"), "jobs") == JOB_ROWS


def test_text_and_html_that_are_called_xls_are_read():
    Path("text.xls").write_text(JOBS.replace(",", "\t"), "utf-16")
    assert read_grids("text.xls") == {"text": cells(JOBS)}
    Path("page.xls").write_text(
        "<html><meta charset=windows-1250><style>td {}</style><table><tr><th colspan=2>Łódź<th>c"
        "<tr><td rowspan=2 colspan=2><b>A</b>&amp;<br>B<td>&nbsp;<script>1</script><td>4"
        '<tr style="display:none"><td>007</td></tr></table><table><tr><td>1,5</table>',
        "cp1250",
    )
    (sheet,) = read_sheets("page.xls")
    expected = [["Łódź", None, "c"], ["A& B", None, None, "4"], [None, None, "007"], ["1,5"]]
    assert sheet.rows == expected
    assert (sheet.merged, sheet.hidden_rows) == (((0, 0, 0, 1), (1, 0, 2, 1)), {2})


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"MIME-Version: 1.0\r\n", "web archive"),
        (b"<html><frameset></frameset></html>", "without a table"),
        (b"<table><tr><td><table>", "inside a table"),
        (b'<!DOCTYPE w [<!ENTITY a "b">]><Workbook >', "XML entities"),
        (b"<Workbook ><Worksheet>", "damaged"),
        (b"\x09\x04\x06\x00\x00\x00\x10\x00\xff\xfe", "Excel 2 to 4"),
        ((SAMPLES / "short.xlsb").read_bytes(), "short form"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(content, words):
    Path("plan.xls").write_bytes(content)
    with pytest.raises(invmip.InputError, match=words):
        read_sheets("plan.xls")


def test_a_password_is_named():
    patch_xls(sample("1900.xls"), b"\xe1\x00\x02\x00", b"\x2f\x00\x02\x00")
    rewrite(sample("1900.ods"), b"</manifest:manifest>", b"<manifest:encryption-data/>")
    for name in ("1900.xls", "1900.ods"):
        with pytest.raises(invmip.InputError, match="has a password"):
            read_sheets(name)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    ("limit", "value"), [("ROWS", 27), ("COLUMNS", 5), ("CELLS", 150), ("TABLES", 3)]
)
def test_every_format_is_held_to_each_limit(monkeypatch, name, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(invmip.InputError, match=f"limit of {value} "):
        read_sheets(SAMPLES / name)


def test_a_far_away_cell_is_refused_with_its_place():
    save_workbook("a.xlsx", {"a": [[1]]}, lambda book: book["a"].cell(1_048_576, 16_384, "x"))
    with pytest.raises(invmip.InputError, match="row 1048576 and column XFD"):
        read_sheets("a.xlsx")
    respell("a.xlsx", SPELLINGS["quotes"])
    with pytest.raises(invmip.InputError, match="row 1048576 and column XFD"):
        read_sheets("a.xlsx")


def test_a_far_away_cell_is_refused_in_the_other_formats():
    far = b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell'
    far += b' table:number-columns-repeated="16000" office:value="1"/></table:table-row>'
    rewrite(sample("1900.ods"), b"<table:table-row ", far + b"<table:table-row ")
    far = (
        b"\x00\x11" + struct.pack("<I13x", 1_000_000) + b"\x02\x0c" + struct.pack("<3I", 9999, 0, 6)
    )
    rewrite(sample("1900.xlsb"), b"\x92\x01\x00", far + b"\x92\x01\x00")
    patch_xls(sample("1900.xls"), b"\xfd\x00\x0a\x00\0\0\0\0", b"\xfd\x00\x0a\x00\xff\xff\xff\x3f")
    for name in ("1900.ods", "1900.xlsb", "1900.xls"):
        with pytest.raises(invmip.InputError, match="stray cell"):
            read_sheets(name)


def test_far_away_formatting_and_merging_cost_nothing():
    def edit(book):
        book["a"].cell(1_048_576, 16_384).number_format = "d.m.y"
        book["a"].merge_cells("A1:A2")

    save_workbook("a.xlsx", {"a": [[1, 2], [None, 3]]}, edit)
    rewrite("a.xlsx", b'"A1:A2"', b'"A1:A1048576"')
    (sheet,) = read_sheets("a.xlsx")
    assert (sheet.rows, sheet.merged) == ([[1, 2], [None, 3]], ((0, 0, 1, 0),))


def test_a_claim_of_countless_texts_is_refused():
    rewrite(sample("1900.xlsx"), b'uniqueCount="', b'uniqueCount="99999999999')
    with pytest.raises(invmip.InputError, match="limit of"):
        read_sheets("1900.xlsx")


def damaged(content, draw):
    content = bytearray(content)
    for _ in range(draw.randint(1, 8)):
        content[draw.randrange(len(content))] = draw.choice([0, 127, 255, draw.randrange(256)])
    return bytes(content)


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_read_or_refused(name):
    draw, refused = random.Random(1), 0
    for _ in range(30):
        if zipfile.is_zipfile(SAMPLES / name):
            with zipfile.ZipFile(SAMPLES / name) as old, zipfile.ZipFile(name, "w") as new:
                victim = draw.choice([n for n in old.namelist() if re.match("xl/[sw]|content", n)])
                for part in old.namelist():
                    content = old.read(part)
                    new.writestr(part, damaged(content, draw) if part == victim else content)
        else:
            Path(name).write_bytes(damaged((SAMPLES / name).read_bytes(), draw))
        refused += 1
        with suppress(invmip.InputError):
            read_sheets(name)
            refused -= 1
    assert refused
