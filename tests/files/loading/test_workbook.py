from datetime import date, datetime, time, timedelta

import pytest

from harvest_desktop.errors import InputError
from tests.files.helpers import HEAD, ods, ods_row, rows, workbook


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
