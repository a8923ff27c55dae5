"""Made-up tables and workbooks, and what the reader makes of them."""

import io
import zipfile
from zoneinfo import ZoneInfo

import openpyxl

from harvest_desktop.files.loading.sources import load_bytes
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.files.reader import understand

HEAD = "batch,hours,protein,impurity\n"
CLEAN = HEAD + "007,0,1.5,<0.05\n007,24,1357.5,\nB2,0,2,3.25\n"
TIMED = "batch,time,protein,impurity\n"


def found(content, product=None, name="runs.csv", **options):
    options = ReadOptions(**{"zone": ZoneInfo("UTC")} | options)
    data = content.encode() if isinstance(content, str) else content
    return understand(load_bytes(name, data, options.encoding), options, product)


def rows(content, product=None, **options):
    batches = found(content, product, **options).plain()
    return [f"{b.id},{s.hours:g},{s.protein or ''},{s.impurity or ''}" for b in batches for s in b.samples]


def workbook(formats=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
        for cell, code in dict(formats).items():
            sheet[cell].number_format = code
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def ods(body):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            '<office:document-content><office:body><office:spreadsheet><table:table table:name="Data">'
            f"{body}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return stream.getvalue()


def ods_row(*cells, repeats=1):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'
    inner = "".join((text if isinstance(cell, str) else number).format(cell) for cell in cells)
    return f'<table:table-row table:number-rows-repeated="{repeats}">{inner}</table:table-row>'
