"""Excel's old format, through xlrd, which shows everything of a cell but whether it is a formula."""

import io
from itertools import pairwise

import xlrd

from harvest_desktop.files.cells import STRIDE, Blank, Cell, Source
from harvest_desktop.files.loading.formats import (
    BUILT_IN_FORMATS,
    TextRun,
    number_look,
    struck_out,
    text_look,
    text_of_runs,
)
from harvest_desktop.files.loading.sheets import SheetBuilder
from harvest_desktop.files.options import Place, note
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

_SUPERSCRIPT = 1


def _cell(book: xlrd.Book, sheet: xlrd.sheet.Sheet, row: int, column: int) -> Cell:
    kind, value = sheet.cell_type(row, column), sheet.cell_value(row, column)
    if value == "":
        return ""
    style = book.xf_list[sheet.cell_xf_index(row, column)]
    if changes := sheet.rich_text_runlist_map.get((row, column)):
        edges = pairwise([(0, style.font_index), *changes, (len(value), 0)])
        parts = ((value[start:end], book.font_list[font]) for (start, font), (end, _) in edges)
        return text_of_runs(
            TextRun(text, bool(font.struck_out), font.escapement == _SUPERSCRIPT) for text, font in parts
        )
    if kind == xlrd.XL_CELL_ERROR:
        value = xlrd.error_text_from_code.get(value, "#VALUE!")
    elif kind == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    else:
        stated = book.format_map.get(style.format_key)
        code = (stated and stated.format_str) or BUILT_IN_FORMATS.get(style.format_key, "")
        if kind != xlrd.XL_CELL_TEXT:
            value = number_look(code, bool(book.datemode))(float(value))
        elif look := text_look(code):
            value = look(value)
    is_struck = book.font_list[style.font_index].struck_out and not isinstance(value, Blank)
    return struck_out(value) if is_struck else value


def load_xls(name: str, content: bytes, watch: Watch) -> Source:
    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
    )
    builder, sheets = SheetBuilder(name), []
    builder.from_1904 = bool(book.datemode)
    for number, sheet in enumerate(book.sheets()):
        builder.start(sheet.name)
        for index in range(sheet.nrows):
            if index % STRIDE == 0:
                watch.report((number + index / sheet.nrows) / book.nsheets)
            row = [_cell(book, sheet, index, column) for column in range(sheet.row_len(index))]
            builder.put(index, row, hidden=index in sheet.rowinfo_map and sheet.rowinfo_map[index].hidden)
        builder.hidden_columns = {column for column, about in sheet.colinfo_map.items() if about.hidden}
        for area in sheet.merged_cells:
            builder.merge(area)
        sheets.append(builder.finish(hidden=bool(sheet.visibility)))
    text = tr(
        "An xls file does not show whether its formulas were calculated, nor its conditional formats. "
        "If it has either, save it as xlsx."
    )
    return Source(name, tuple(sheets), (note(Place(name), text),))
