"""What the analyzers share that write one row a sample."""

from harvest_desktop.errors import InputError
from harvest_desktop.files.analyzers.export import DEAD_CELLS, AnalyteResult, Export, usable
from harvest_desktop.files.cells import (
    STRIDE,
    Row,
    cell_at,
    cell_text,
    is_blank,
    is_withdrawn,
    unguarded,
)
from harvest_desktop.files.options import DateOrder, ReadOptions, note
from harvest_desktop.files.values.numbers import decimal_marks
from harvest_desktop.files.values.times import date_order, read_wall
from harvest_desktop.files.values.titles import plain
from harvest_desktop.model.batch import Reading
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

MILLION_PER_ML = "10^6 cells/mL"


def titles_of(row: Row) -> dict[str, int]:
    """Each plain title with the first column that has it."""
    return {plain(cell_text(cell)): number for number, cell in reversed(list(enumerate(row)))}


def read_wide(
    export: Export,
    first: int,
    header: int,
    titles: dict[str, int],
    time_title: str,
    columns: dict[int, tuple[str, str, bool]],
    usual_order: DateOrder | None,
    options: ReadOptions,
    watch: Watch,
) -> None:
    """One row a sample. `columns` maps an index to its analyte, unit and whether that unit is assumed."""
    sheet = export.sheet
    width = max(number for title, number in titles.items() if title) + 1
    needed = width if sheet.ends_mid_line else max(titles[time_title], *columns, 0) + 1
    body = [
        (index, row)
        for index, row in enumerate(sheet.rows[first:], first)
        if row != sheet.rows[header]
        and row != sheet.rows[first - 1]
        and not all(is_blank(cell) and not is_withdrawn(cell) for cell in row)
        if not export.is_withheld(index, titles[time_title], titles["sampleid"])
        if export.is_whole(index, needed if index == len(sheet.rows) - 1 else titles[time_title] + 1)
    ]
    times = [(index, cell_at(row, titles[time_title])) for index, row in body]
    order = date_order(times, "", options, sheet.place, export.problems, usual_order)
    cells = [[(index, cell_at(row, number)) for index, row in body] for number in columns]
    marks = decimal_marks(cells, (), sheet.separator != ";", options, sheet.place, export.problems)
    for index, row in body:
        if index % STRIDE == 0:
            watch.report(index / len(sheet.rows))
        time = cell_at(row, titles[time_title])
        if plain(cell_text(time)) in ("total", "sum", "mean", "average"):
            text = tr("“{text}” is a summary, not a sample: left out.", text=time)
            export.problems.append(note(sheet.place(index), text))
            continue
        try:
            if sheet.separator and not all(map(is_blank, row[len(sheet.rows[header]) :])):
                raise InputError(tr("The line has more values than there are titles."))
            when = read_wall(time, order)
        except InputError as error:
            export.note(index, str(error), is_error=True)
            continue
        sample, batch, vessel = (
            unguarded(cell_text(cell_at(row, titles[title]))) if title in titles else ""
            for title in ("sampleid", "batchid", "vesselid")
        )
        is_control = "sampletype" in titles and plain(cell_text(cell_at(row, titles["sampletype"]))) == "qc"
        found = {}
        for (number, (analyte, unit, assumed)), mark in zip(columns.items(), marks, strict=True):
            reading, held = usable(cell_at(row, number), mark, unit)
            if reading or held:
                held = tr("it is a control") if is_control else held
                found[analyte] = AnalyteResult(
                    sample, batch, when, analyte, reading, unit, index + 1, "", held, assumed, vessel
                )
        export.results.extend([*found.values(), *dead_cells(found)])


def dead_cells(found: dict[str, AnalyteResult]) -> list[AnalyteResult]:
    """The total times the share that is not viable: total less viable would lose most digits to rounding."""
    total, viability = found.get("Total cells") or found.get("Total Density"), found.get("Viability")
    if not (total and total.reading and viability and viability.reading) or viability.reading.value > 100:
        return []
    if viability.reading.bound:
        return []
    dead = float(f"{total.reading.value * (100 - viability.reading.value) / 100:.12g}")
    return [total._replace(analyte=DEAD_CELLS, reading=Reading(dead, total.reading.bound), flag="calculated")]
