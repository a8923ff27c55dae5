"""What the steps between a batch's clock times reveal: the unit of its ages, and dates that were swapped."""

import statistics
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import islice

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import Cell, Row, cell_at, cell_text, is_blank
from harvest_desktop.files.options import Choice, DateOrder, Question, ReadOptions
from harvest_desktop.files.tables.layout import Column, Layout
from harvest_desktop.files.values.numbers import read_number
from harvest_desktop.files.values.times import read_wall, swapped, with_time_of_day
from harvest_desktop.text import tr

_AGE_UNITS = {"h": 1.0, "d": 24.0, "min": 1 / 60, "s": 1 / 3600}
_STEPS_COMPARED = 200
_SHORTEST_MONTH = timedelta(days=27)


def _dates(layout: Layout) -> Column | None:
    return layout.roles.get("date") or layout.roles.get("time")


def _steps(layout: Layout, *columns: Column) -> Iterator[tuple[Row, Row]]:
    """Each row that has these cells, with the next such row of its batch."""
    latest: dict[str, Row] = {}
    ids, batch = layout.roles.get("batch"), ""
    for row in islice(layout.sheet.rows, layout.first_row, None):
        batch = (cell_text(cell_at(row, ids.index)) if ids else "") or batch
        if not any(is_blank(cell_at(row, column.index)) for column in columns):
            if batch in latest:
                yield latest[batch], row
            latest[batch] = row


def unit_by_clock(layout: Layout, options: ReadOptions, mark: str) -> str | None:
    """The one unit in which the ages advance as the clock times beside them do."""
    ages, dates, clock = layout.roles["hours"], _dates(layout), layout.roles.get("time")
    if dates is None:
        return None

    def wall(row: Row, order: DateOrder) -> datetime:
        day = read_wall(row[dates.index], order)
        return with_time_of_day(day, cell_at(row, clock.index)) if clock and clock is not dates else day

    steps, fitting = list(islice(_steps(layout, ages, dates), _STEPS_COMPARED)), set()
    for order in (options.date_order,) if options.date_order else ("day", "month"):
        ratios = []
        for step in steps:
            # A time with an offset cannot be compared to one without, and repeats have no step.
            with suppress(InputError, TypeError, ZeroDivisionError):
                one, two = (read_number(row[ages.index], mark) for row in step)
                hours = (wall(step[1], order) - wall(step[0], order)) / timedelta(hours=1)
                ratios += [hours / (two[0] - one[0])] if one and two else []
        usual = statistics.median(ratios) if len(ratios) > len(steps) / 2 else 0
        fitting |= {unit for unit, hours in _AGE_UNITS.items() if 0.85 < usual / hours < 1.15}
    return fitting.pop() if len(fitting) == 1 else None


def is_typed_date(cell: Cell) -> bool:
    """Whether something has already decided which is the day and which the month."""
    return isinstance(cell, date) or (isinstance(cell, str) and cell[:4].isdigit() and cell[4:5] == "-")


def _first_swappable(layout: Layout, dates: Column) -> tuple[int, datetime] | None:
    """None if any typed date has a day that could not be a month."""
    first = None
    for index, cell in layout.cells(dates):
        if is_typed_date(cell):
            with suppress(InputError):
                if (wall := read_wall(cell)).day > 12:
                    return None
                first = first or ((index, wall) if wall.day != wall.month else None)
    return first


def are_dates_swapped(layout: Layout, options: ReadOptions, order: DateOrder) -> bool:
    """May ask. A spreadsheet set to the other order turns 11/03 into November, and leaves 13/03 as text."""
    dates = _dates(layout)
    first = dates and _first_swappable(layout, dates)
    if not (dates and first) or options.swapped_dates:
        return bool(first) and options.swapped_dates == "mend"
    as_read = if_swapped = timedelta()
    for step in islice(_steps(layout, dates), _STEPS_COMPARED):
        with suppress(InputError, TypeError):
            cells = [row[dates.index] for row in step]
            walls = [read_wall(cell, order) for cell in cells]
            others = [swapped(w) if is_typed_date(c) else w for c, w in zip(cells, walls, strict=True)]
            as_read += abs(walls[1] - walls[0])
            if_swapped += abs(others[1] - others[0])
    if as_read < max(3 * if_swapped, _SHORTEST_MONTH):
        return False
    index, wall = first
    raise Question(
        layout.sheet.place(index),
        tr("The dates jump by months. A spreadsheet may have swapped day and month in some of them."),
        [
            Choice("swapped_dates", answer, f"{meant.day} {meant:%B %Y}")
            for answer, meant in (("mend", swapped(wall)), ("keep", wall))
        ],
    )
