import io
from datetime import UTC, date, datetime, time, timedelta

import pytest
import xlsxwriter
import xlwt
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from python_calamine import CalamineWorkbook

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import cell_at, cell_text
from harvest_desktop.files.loading.sources import load_file
from tests.files.helpers import (
    HEAD,
    RUN,
    RUN_ROWS,
    TIMED,
    TITLES,
    found,
    ods,
    ods_row,
    rows,
    table,
    warnings,
    workbook,
)


def test_workbook_cells_are_read_as_they_are_shown():
    table = [HEAD.strip().split(","), [7, timedelta(hours=30), 1.5, 0.052], [7, time(6, 30), "#N/A", 0.1]]
    formats = {"A2": "000", "A3": "000", "D2": "0.0%", "D3": "0%"}
    assert rows(workbook(formats, Data=table)) == ["007,6.5,,10", "007,30,1.5,5.2"]
    dated = [["Date", "Time", "protein", "impurity"], [date(2026, 1, 1), time(8), 1, 2]]
    assert rows(workbook(Data=[*dated, [datetime(2026, 1, 2), time(9, 30), 2, 3]]))[1] == "runs,25.5,2,3"


def test_what_a_workbook_shows_and_does_not_hold():
    shown = workbook({"C2": '"<"0.00', "D2": r"\>0"}, Data=[HEAD.strip().split(","), ["A", 0, 0.05, 20]])
    assert rows(shown) == ["A,0,<0.05,>20"]
    long = '<table:table-cell office:value-type="time" office:time-value="PT36H30M00S"/>'
    row = ods_row("A", "AGE", 1, 2).replace(ods_row("AGE").split(">", 1)[1].rsplit("</", 1)[0], long)
    assert rows(ods(ods_row(*HEAD.strip().split(",")) + row)) == ["A,36.5,1,2"]


@pytest.mark.parametrize(("cell", "cause"), [("#DIV/0!", "#DIV/0!"), ("=1+1", "never calculated")])
def test_a_broken_formula_is_not_taken_for_an_empty_cell(cell, cause):
    with pytest.raises(InputError, match=f"row 2.*{cause}"):
        rows(workbook(Data=[HEAD.strip().split(","), ["A", 0, cell, 1]]))


def test_ods():
    table = ods_row(*HEAD.strip().split(",")) + ods_row("007", 6, 1.5, 2) + ods_row(repeats=1_048_000)
    assert rows(ods(table)) == ["007,6,1.5,2"]


def struck(*cells):
    def edit(sheet):
        for cell in cells:
            sheet[cell].font = Font(strike=True)

    return edit


def merging(*areas):
    return lambda sheet: [sheet.merge_cells(area) for area in areas]


def test_what_is_struck_out_is_left_out():
    content = workbook(edit=struck("A2", "B2", "C2", "D2", "D4"), Data=table(RUN.replace("\nA,2", "\n,2")))
    assert rows(content) == ["A,24,0.9,2", "A,48,1.8,"]
    assert [text[:2] for text in warnings(content) if "struck out" in text] == ["2:", "4:"]


def test_parts_of_a_text_that_are_struck_out_or_raised(antibody):
    def marked(text, **font):
        return TextBlock(InlineFont(**font), text)

    cells = table(RUN)
    cells[0][2] = CellRichText(
        "Titer", marked("2", vertAlign="superscript"), " (g L", marked("-1", vertAlign="superscript"), ")"
    )
    cells[1][2] = CellRichText("0.3", marked("1", vertAlign="superscript"))
    cells[2][2] = CellRichText(marked("9", strike=True), " 0.9")
    assert rows(workbook(Data=cells), antibody) == RUN_ROWS


def test_hidden_rows_and_columns_are_not_read():
    def hide(sheet):
        sheet.row_dimensions[2].hidden = True
        sheet.column_dimensions.group("C", "C", hidden=True)

    content = workbook(edit=hide, Data=table("Batch,Hours,Titer,Titer,HCP\nA,0,7,1,2\n,6,8,2,3"))
    assert rows(content) == ["A,6,2,3"]
    assert warnings(content) == ["2: Hidden rows are left out: 2."]
    only = workbook(edit=hide, Data=table("Batch,Hours,Titer,Corrected,HCP\nA,0,7,1,2\nA,6,8,2,3"))
    assert "protein=Titer (hidden: 7" in str(found(only).stop)


def test_merged_cells(antibody):
    cells = table("Batch,Hours,Titer,Ammonia\n,h,mg/L,\nA,0,300,17.03\n,,320,\n,24,900,34.06")
    content = workbook(edit=merging("C2:D2", "A3:A5", "B3:B4", "D3:D4"), Data=cells)
    assert rows(content, antibody) == ["A,0,0.3,1", "A,0,0.32,", "A,24,0.9,2"]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("A,0,1,1.1,5\nA,6,,2,6", ["A,0,1,5", "A,0,1.1,", "A,6,2,6"]),
        (",,Rep 1,Rep 2,\nA,0,1,1.1,5", ["A,0,1,5", "A,0,1.1,"]),
        (",,Mean,SD,\nA,0,1,0.1,5", ["A,0,1,5"]),
        ("A,0,<,1,5\nA,6,,2,6", ["A,0,<1,5", "A,6,2,6"]),
        ("A,0,1,g/L,5\nA,6,2000,mg/L,6", ["A,0,1,5", "A,6,2,6"]),
    ],
)
def test_a_title_over_several_columns(body, expected):
    assert rows(workbook(edit=merging("C1:D1"), Data=table(f"Batch,Hours,Titer,,HCP\n{body}"))) == expected


def test_formulas_that_their_writer_stored_as_zero_are_not_zero():
    def written(*results):
        stream = io.BytesIO()
        with xlsxwriter.Workbook(stream) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, HEAD.strip().split(","))
            for row, result in enumerate(results, 1):
                sheet.write_row(row, 0, ["A", row, None, 1])
                sheet.write_formula(row, 2, f"=B{row + 1}-1", None, result)
        return stream.getvalue()

    assert rows(written(0, 1)) == ["A,1,0,1", "A,2,1,1"]
    with pytest.raises(InputError, match=r"row 2.*never calculated"):
        rows(written(0, 0))


@pytest.mark.parametrize("code", ["yyyy-mm-dd", "yyyy-mm-dd hh:mm", "hh:mm"])
def test_an_age_with_a_dates_format_is_refused(code):
    with pytest.raises(InputError, match=r"row 4: Hours: .* is a date"):
        rows(workbook({"B4": code}, Data=table(RUN)))


def test_days_count_from_1904_where_the_workbook_says_so():
    def on_a_mac(sheet):
        sheet.parent.epoch = CALENDAR_MAC_1904

    for code in ("0.00", "dd.mm.yyyy hh:mm"):
        content = workbook({"B2": code}, on_a_mac, Data=table(TIMED + "A,44000.25,1,2"))
        assert found(content).require().entries[0].drawn == datetime(2024, 6, 19, 6, tzinfo=UTC)
    assert rows(workbook({"B2": "d hh:mm"}, on_a_mac, Data=table(TIMED + "A,1.25,1,2"))) == ["A,30,1,2"]


def test_ods_cells_are_read_as_they_are_shown(antibody):
    def shown(value, text, more=""):
        kind = f'office:value-type="float" office:value="{value}"'
        return f"<table:table-cell {kind} {more}><text:p>{text}</text:p></table:table-cell>"

    styles = '<style:style style:name="x"><style:text-properties style:text-line-through-style="solid"/></style:style>'
    body = [
        ods_row(*TITLES.split(",")),
        ods_row(shown(7, "K-007"), shown(0, "0", 'table:number-rows-spanned="2"'), shown(0, "&lt;0,25"), 1),
        ods_row("", "<table:covered-table-cell/>", shown(1234.6, "1.235 mg/L"), shown(2040, "2,0")),
        ods_row("", 6, shown(9, "9", 'table:style-name="x"'), 3),
        ods_row("", 9, 9, 9).replace("<table:table-row", '<table:table-row table:visibility="filter"'),
    ]
    assert rows(ods("".join(body), styles), antibody) == [
        "K-007,0,<0.25,1",
        "K-007,0,1.2346,2.04",
        "K-007,6,,3",
    ]
    error = '<table:table-cell office:value-type="string" office:string-value="" calcext:value-type="error"><text:p>Err:502</text:p></table:table-cell>'
    with pytest.raises(InputError, match=r"row 2.*Err:502"):
        rows(ods(body[0] + ods_row("A", 0, error, 1)))


def test_xls_cells_are_read_as_they_are_shown(antibody):
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for row, cells in enumerate(table(RUN + "A,60,9,9\nA,72,9,9")):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, xlwt.easyxf(f"font: struck_out {row == 4}"))
    sheet.row(5).hidden = True
    sheet.write(1, 2, 300, xlwt.easyxf(num_format_str='0" mg/L"'))
    sheet.write_rich_text(2, 2, ["0.9", ("1", xlwt.easyfont("escapement superscript"))])
    book.save(stream)
    assert rows(stream.getvalue(), antibody) == RUN_ROWS
    assert len(warnings(stream.getvalue())) == 2
    assert "xls file does not show" in found(stream.getvalue()).problems[0].text


def test_real_workbooks_hold_the_values_that_calamine_finds(shared):
    paths = [*shared.glob("data/*/*.xlsx"), *shared.glob("analyzers/*/*.xls*")]
    assert paths
    for path in paths:
        book = CalamineWorkbook.from_path(path)
        for sheet in load_file(path).sheets:
            theirs = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            for row, other in zip(sheet.rows, theirs, strict=True):
                assert [cell_text(cell_at(row, n)) for n in range(len(other))] == list(map(cell_text, other))
