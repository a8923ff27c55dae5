"""What the xlsx and ods specifications allow, and other programs than Excel write."""

import io
from datetime import timedelta

import pytest
import xlsxwriter

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import cell_text
from harvest_desktop.files.loading.formats import number_look
from tests.files.helpers import (
    HEAD,
    RUN,
    RUN_ROWS,
    ods,
    ods_row,
    rewritten,
    rows,
    table,
    warnings,
    with_xml,
    workbook,
)

PLAIN = workbook(Data=table(RUN))


def written(edit):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(table(RUN)):
            sheet.write_row(number, 0, row)
        edit(book, sheet)
    return stream.getvalue()


def with_formulas(*results):
    def edit(_, sheet):
        for row, result in enumerate(results, 1):
            sheet.write_formula(row, 3, f"=C{row + 1}*2", None, result)

    return written(edit)


@pytest.mark.parametrize("results", [("0.0", "0.0", "0.0"), (0.6, 0, 0)])
def test_formulas_that_were_never_calculated_are_refused(results):
    with pytest.raises(InputError, match="never calculated"):
        rows(with_formulas(*results))


def test_a_templates_old_results_get_a_warning():
    assert "calculated again" in warnings(with_formulas(1, 2, 3))[0]
    assert warnings(with_xml(with_formulas(1, 2, 3), ' fullCalcOnLoad="1"', "")) == []


def test_conditional_formats_are_followed_or_named():
    def ruled(area, rule, look):
        return written(
            lambda book, sheet: sheet.conditional_format(area, rule | {"format": book.add_format(look)})
        )

    low = {"type": "cell", "criteria": "<", "value": 0.5}
    assert rows(ruled("C2:C4", low, {"num_format": '"<0.5"'}))[:2] == ["A,0,<0.5,1", "A,24,0.9,2"]
    struck = {"font_strikeout": True}
    assert rows(ruled("A2:D4", {"type": "formula", "criteria": "=$B2=24"}, struck)) == RUN_ROWS[::2]
    intricate = ruled("A2:D4", {"type": "formula", "criteria": "=ISEVEN(ROW())"}, struck)
    assert "conditional format" in warnings(intricate)[0]
    assert warnings(ruled("C2:C4", low, {"bg_color": "red"})) == []


def test_a_condition_in_an_ods_style_is_followed():
    styles = (
        '<number:number-style style:name="N"><number:text>&lt;0.5</number:text></number:number-style>'
        '<style:style style:name="low" style:data-style-name="N"/><style:style style:name="c">'
        '<style:map style:condition="cell-content()&lt;0.5" style:apply-style-name="low"/></style:style>'
    )
    cell = '<table:table-cell table:style-name="c" office:value-type="float" office:value="{}"/>'
    body = (
        ods_row(*HEAD.strip().split(","))
        + ods_row("A", 0, cell.format(0), 1)
        + ods_row("A", 6, cell.format(2), 1)
    )
    assert rows(ods(body, styles)) == ["A,0,<0.5,1", "A,6,2,1"]


@pytest.mark.parametrize(
    ("code", "value", "shown"),
    [
        ("0.0\\ [$µg/mL]", 2.5, "2.5 µg/mL"),
        ("0.0 [$g/L-407]", 2.5, "2.5 g/L"),
        ('#"."##0', 1200, "1200"),
        ("[H]:MM:SS", 1.25, str(timedelta(hours=30))),
        ("YYYY-MM-DD HH:MM:SS.000", 46083.5, "2026-03-02 12:00:00"),
    ],
)
def test_a_number_under_a_rare_format(code, value, shown):
    assert cell_text(number_look(code, False)(float(value))) == shown


def test_a_batch_id_is_read_as_it_is_shown():
    def ids(formats, *names):
        cells = [HEAD.strip().split(","), *([name, 0, 1, 2] for name in names)]
        return [row.partition(",")[0] for row in rows(workbook(formats, Data=cells))]

    assert ids({"A2": '"Lot "@'}, "012") == ["Lot 012"]
    assert ids({"A2": "0.0", "A3": "0.00"}, 25.2, 25.2) == ["25.2", "25.20"]
    assert ids({}, "_x0416__x4E00_7") == ["Ж一7"]


def test_a_row_in_two_pieces_is_one_row():
    assert rows(with_xml(PLAIN, '<c r="D3"', '</row><row r="3"><c r="D3"')) == RUN_ROWS


def test_the_workbooks_part_is_found_through_the_package():
    def moved(name, text):
        return name.replace("workbook.xml", "book.xml"), text.replace("xl/workbook.xml", "xl/book.xml")

    assert rows(rewritten(PLAIN, moved)) == RUN_ROWS


def test_a_listed_sheet_without_a_part_is_passed_over():
    module = '<sheet name="Module1" sheetId="9" state="veryHidden"/></sheets>'
    assert rows(with_xml(PLAIN, "</sheets>", module)) == RUN_ROWS


def test_a_duration_that_is_written_as_a_date():
    content = workbook({"B4": "[h]:mm"}, Data=table(RUN))
    assert rows(with_xml(content, 't="n"><v>48<', 't="d"><v>1900-01-01T00:00:00.000Z<')) == RUN_ROWS
