import io

import openpyxl
import pytest

from harvest_desktop.errors import InputError
from harvest_desktop.files.loading import delimited, sources, survey
from tests.files.helpers import CLEAN, ods, ods_row, rows, workbook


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
    monkeypatch.setattr(survey, "MOST_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks"):
        rows(workbook(Data=[["a"]]))


def test_limits_on_text(monkeypatch):
    monkeypatch.setattr(delimited, "MOST_ROWS", 2)
    with pytest.raises(InputError, match="more than"):
        rows(CLEAN)
    monkeypatch.setattr(sources, "MOST_BYTES", 10)
    with pytest.raises(InputError, match="larger than"):
        rows(CLEAN)
