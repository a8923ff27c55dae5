"""Made-up tables and workbooks, and what the reader makes of them."""

import io
import re
import zipfile
from zoneinfo import ZoneInfo

import openpyxl

from harvest_desktop.files.loading.sources import load_bytes
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.files.reader import understand

HEAD = "batch,hours,protein,impurity\n"
CLEAN = HEAD + "007,0,1.5,<0.05\n007,24,1357.5,\nB2,0,2,3.25\n"
TITLES = "Batch,Hours,Titer (g/L),Ammonia (mmol/L)"
RUN = TITLES + "\nA,0,0.3,1\nA,24,0.9,2\nA,48,1.8,3\n"
RUN_ROWS = ["A,0,0.3,1", "A,24,0.9,2", "A,48,1.8,3"]
TIMED = "batch,time,protein,impurity\n"


def found(content, product=None, name="runs.csv", **options):
    options = ReadOptions(**{"zone": ZoneInfo("UTC")} | options)
    data = content.encode() if isinstance(content, str) else content
    return understand(load_bytes(name, data, options.encoding), options, product)


def rows(content, product=None, **options):
    batches = found(content, product, **options).plain()
    return [f"{b.id},{s.hours:g},{s.protein or ''},{s.impurity or ''}" for b in batches for s in b.samples]


def warnings(content, product=None, **options):
    """Those of a file that can be used, each as `row: text`."""
    problems = found(content, product, **options).require().problems
    return [f"{problem.place.row}: {problem.text}" for problem in problems if problem.is_warning]


def table(text):
    """The cells of comma-separated lines, with numbers as numbers."""
    lines = [line.split(",") for line in text.splitlines()]
    return [
        [float(c) if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", c) else c or None for c in line]
        for line in lines
    ]


def workbook(formats=(), edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
        for cell, code in dict(formats).items():
            sheet[cell].number_format = code
        if edit:
            edit(sheet)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def ods(body, styles=""):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content><office:automatic-styles>{styles}</office:automatic-styles>"
            '<office:body><office:spreadsheet><table:table table:name="Data">'
            f"{body}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return stream.getvalue()


def ods_row(*cells, repeats=1):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'
    forms = ("{}" if str(c).startswith("<table:") else text if isinstance(c, str) else number for c in cells)
    inner = "".join(form.format(cell) for form, cell in zip(forms, cells, strict=True))
    return f'<table:table-row table:number-rows-repeated="{repeats}">{inner}</table:table-row>'


def rewritten(content, edit):
    """A workbook in which `edit(name, text)` has given each part its new name and text."""
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(*edit(name, old.read(name).decode()))
    return stream.getvalue()


def with_xml(content, old, new):
    """A workbook with one piece of its XML replaced."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert any(old in archive.read(name).decode() for name in archive.namelist())
    return rewritten(content, lambda name, text: (name, text.replace(old, new)))
