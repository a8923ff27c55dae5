"""Seeded random sheets, written as xlsx and as ods, read alike, and as calamine reads them."""

import io
import random
from datetime import datetime, timedelta
from typing import NamedTuple
from xml.sax.saxutils import escape

import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from harvest_desktop.files.cells import cell_at, cell_text, id_text
from harvest_desktop.files.loading.sources import load_bytes
from tests.files.helpers import ods, ods_row, with_xml


class Format(NamedTuple):
    """One format as each specification spells it. `is_plain` ones leave the value as it is stored."""

    kind: str
    code: str
    style: str = ""
    is_plain: bool = False


def number(decimals, digits=1, more=""):
    return f'<number:number number:decimal-places="{decimals}" number:min-integer-digits="{digits}" {more}/>'


def text(words):
    return f"<number:text>{escape(words)}</number:text>"


CLOCK = f"<number:hours/>{text(':')}<number:minutes/>"
FORMATS = (
    Format("number", "General", is_plain=True),
    Format("text", "General", is_plain=True),
    Format("number", "0", number(0), True),
    Format("number", "0.00", number(2), True),
    Format("number", "#,##0.0", number(1, more='number:grouping="true"'), True),
    Format("number", "0.0E+00", "<number:scientific-number/>", True),
    Format("date", "yyyy-mm-dd hh:mm", f"<number:year/><number:month/><number:day/>{text(' ')}{CLOCK}", True),
    Format("time", "[h]:mm", CLOCK),
    Format("percentage", "0.0%", number(1) + text("%")),
    Format("number", '0.0" mg/L"', number(1) + text(" mg/L")),
    Format("number", '"<"0.00', text("<") + number(2)),
    Format("number", '"K-"000', text("K-") + number(0, 3)),
    Format("number", "0.0,", number(1, more='number:display-factor="1000"')),
    Format("number", '0.0,," x10^6"', number(1, more='number:display-factor="1000000"') + text(" x10^6")),
    Format("text", '"Lot "@', text("Lot ") + "<number:text-content/>"),
)


def random_value(rng, kind):
    if kind == "text":
        return rng.choice(["K1", "007", "n.d.", "<0.05", "Größe & µ", "培养 3", "1,5"])
    if kind == "date":
        return datetime(2026, 1, 1) + timedelta(minutes=rng.randrange(500_000))
    if kind == "time":
        return timedelta(minutes=rng.randrange(1, 20_000))
    return round(rng.uniform(-0.1, 1) * 10 ** rng.randrange(-2, 7), rng.randrange(4)) + 0.0


def random_cells(seed, formats, struck_share):
    """Row and column to format, value and whether it is struck out. A fifth of the cells are empty."""
    rng = random.Random(seed)
    places = [(r, c) for r in range(rng.randint(2, 12)) for c in range(6) if rng.random() < 0.8]
    chosen = {place: rng.choice(formats) for place in places}
    return {p: (f, random_value(rng, f.kind), rng.random() < struck_share) for p, f in chosen.items()}


def as_xlsx(cells):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        for place, (each, value, struck) in cells.items():
            sheet.write(*place, value, book.add_format({"num_format": each.code, "font_strikeout": struck}))
    return stream.getvalue()


def ods_cell(each, value, struck):
    start = f'<table:table-cell table:style-name="c{FORMATS.index(each)}{struck}" office:value-type='
    if each.kind == "text":
        return f'{start}"string" office:string-value="{escape(value)}"/>'
    if each.kind == "date":
        return f'{start}"date" office:date-value="{value.isoformat()}"/>'
    if each.kind == "time":
        hours, minutes = divmod(value // timedelta(minutes=1), 60)
        return f'{start}"time" office:time-value="PT{hours}H{minutes}M00S"/>'
    return f'{start}"{"float" if each.kind == "number" else each.kind}" office:value="{value}"/>'


def as_ods(cells):
    styles = ""
    for at, each in enumerate(FORMATS):
        elapsed = 'number:truncate-on-overflow="false"' * (each.kind == "time")
        styles += (
            f'<number:{each.kind}-style style:name="N{at}" {elapsed}>{each.style}</number:{each.kind}-style>'
        )
        for struck in (False, True):
            line = '<style:text-properties style:text-line-through-style="solid"/>' * struck
            data = f'style:data-style-name="N{at}"' * bool(each.style)
            styles += f'<style:style style:name="c{at}{struck}" {data}>{line}</style:style>'
    rows = (
        ods_row(*(ods_cell(*cells[r, c]) if (r, c) in cells else "<table:table-cell/>" for c in range(6)))
        for r in range(max(cells)[0] + 1)
    )
    return with_xml(ods("".join(rows), styles), ' table:number-rows-repeated="1"', "")


def cells_of(content):
    return load_bytes("twin", content).sheets[0].rows


@pytest.mark.parametrize("seed", range(30))
def test_an_xlsx_file_and_its_ods_twin_give_the_same_table(seed):
    cells = random_cells(seed, FORMATS, 0.1)
    one, two = ([list(map(id_text, row)) for row in cells_of(write(cells))] for write in (as_xlsx, as_ods))
    assert one == two
    assert {(r, c) for r, row in enumerate(one) for c, cell in enumerate(row) if cell} == {
        place for place, (_, _, struck) in cells.items() if not struck
    }


@pytest.mark.parametrize("write", [as_xlsx, as_ods])
@pytest.mark.parametrize("seed", range(10))
def test_plain_cells_hold_the_values_that_calamine_finds(seed, write):
    content = write(random_cells(seed, [each for each in FORMATS if each.is_plain], 0))
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0)
    for row, other in zip(cells_of(content), sheet.to_python(skip_empty_area=False), strict=True):
        assert [cell_text(cell_at(row, n)) for n in range(len(other))] == list(map(cell_text, other))
