import io
import tracemalloc

import openpyxl
import pytest

from harvest_desktop.errors import InputError
from harvest_desktop.files.loading import archive, delimited, sources
from tests.files.helpers import CLEAN, RUN, RUN_ROWS, ods, ods_row, rows, table, with_xml, workbook


def far_cell():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(stream)
    return stream.getvalue()


def test_workbooks_that_would_fill_the_memory_are_refused_before_loading(monkeypatch):
    with pytest.raises(InputError, match="XFD1000000"):
        rows(far_cell())
    with pytest.raises(InputError, match="the most that can be read"):
        rows(ods(ods_row(1, 2, repeats=900_000_000)))
    monkeypatch.setattr(archive, "MOST_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks"):
        rows(workbook(Data=[["a"]]))


def test_memory_follows_the_content():
    def stray(sheet):
        sheet["GR90000"] = "x"

    gap = '<table:table-cell table:number-columns-repeated="199"/>'
    spread = "".join(ods_row(*cells) for cells in table(RUN)) + ods_row(repeats=89_995) + ods_row(gap, "x")
    for content in (workbook(edit=stray, Data=table(RUN)), ods(spread)):
        tracemalloc.start()
        try:
            assert rows(content) == RUN_ROWS
            # The rectangle has 18 million cells.
            assert tracemalloc.get_traced_memory()[1] < 10_000_000
        finally:
            tracemalloc.stop()


def test_the_last_row_that_is_taken_is_the_millionth():
    assert len(sources.load_bytes("a", ods(ods_row(1, repeats=1_000_000))).sheets[0].rows) == 1_000_000
    with pytest.raises(InputError, match="A1000001"):
        sources.load_bytes("a", ods(ods_row(1, repeats=1_000_001)))


def test_limits_on_text(monkeypatch):
    monkeypatch.setattr(delimited, "MOST_ROWS", 4)
    assert len(rows(CLEAN)) == len(rows(CLEAN.strip())) == 3
    monkeypatch.setattr(delimited, "MOST_ROWS", 3)
    with pytest.raises(InputError, match="more than"):
        rows(CLEAN.strip())
    with pytest.raises(InputError, match="more than"):
        rows(CLEAN)
    monkeypatch.setattr(sources, "MOST_BYTES", 10)
    with pytest.raises(InputError, match="larger than"):
        rows(CLEAN)


SMALL = workbook(Data=table(RUN))
MERGES = "".join(f'<mergeCell ref="F{row}:G{row}"/>' for row in range(1, 50_003))


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        ("x" * 40_000 + "," + RUN, "32,767 characters"),
        ("," * 17_000 + RUN, "16,384 columns"),
        (RUN.replace("\n", ",x" * 2_100 + "\n"), "2,000 columns"),
        (with_xml(SMALL, '<c r="D3"', "<c/>" * 17_000 + '<c r="D3"'), "16,384 columns"),
        (with_xml(SMALL, "</sheetData>", f"</sheetData><mergeCells>{MERGES}</mergeCells>"), "50,000 merged"),
        (with_xml(SMALL, "</sheets>", '<sheet name="S"/>' * 1000 + "</sheets>"), "1,000 sheets"),
        (with_xml(SMALL, "</sheetData>", " " * 11_000_000 + "</sheetData>"), "200 times its size"),
        (ods(ods_row(1, 2, repeats=60_000)), "100,000 cells"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_file_past_a_limit_is_refused_by_its_name(content, limit):
    with pytest.raises(InputError, match=limit):
        rows(content)
