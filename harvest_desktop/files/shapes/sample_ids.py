"""Sample ids that spell out the batch and the age, as `K1-D3` and `K1 72h` do."""

import re
from collections import defaultdict
from dataclasses import replace

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import Row, cell_at, cell_text, is_blank
from harvest_desktop.files.options import DateOrder, Problem, ReadOptions, note
from harvest_desktop.files.shapes.blocks import has_role, is_timing, names_batch, names_sample, with_columns
from harvest_desktop.files.tables.layout import TIME_ROLES, Column, Layout
from harvest_desktop.files.values.ages import read_hours
from harvest_desktop.files.values.times import is_date, is_time_of_day, read_wall
from harvest_desktop.text import tr

_BATCH_AND_AGE = re.compile(r"(?:(.+?)[ _/-]+)?((?:d|day|tag) ?\d+|\d+ ?h)", re.IGNORECASE)
_LONGEST_ID = 100
# An id counts whole days, and a sample may be drawn at any hour of its day.
_MOST_DRIFT_HOURS = 30

# By the index of its row: the batch and the age that an id spells out.
_Parts = dict[int, tuple[str, str]]


def _contradicts(layout: Layout, dates: Column, parts: _Parts, order: DateOrder) -> bool | None:
    """Whether some batch's dates do not advance as its ids do. None if they cannot be read in this order."""
    owner = next(filter(names_batch, layout.columns), None)
    batches: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    for index, (batch, age) in parts.items():
        row = layout.sheet.rows[index]
        if is_date(cell := cell_at(row, dates.index)):
            try:
                clock = read_wall(cell, order).replace(tzinfo=None) - read_wall("2000-01-01")
                pair = read_hours(age, 1, ".") or 0, clock.total_seconds() / 3600
            except InputError:
                return None
            batches[batch, cell_text(cell_at(row, owner.index)) if owner else ""].append(pair)

    def span(values: list[float]) -> float:
        return max(values) - min(values)

    return any(
        span([clock - age for age, clock in pairs]) > _MOST_DRIFT_HOURS
        or 4 * span([clock for _, clock in pairs]) < span([age for age, _ in pairs])
        for pairs in batches.values()
    )


def _assay_dates(layout: Layout, options: ReadOptions, parts: _Parts) -> list[Column]:
    """The table's time columns, if they are clock times that the ids contradict."""
    times = list(filter(is_timing, layout.columns))
    dates = [column for column in times if column.mostly(is_date)]
    if not dates or not all(column in dates or column.mostly(is_time_of_day) for column in times):
        return []
    orders: tuple[DateOrder, ...] = (options.date_order,) if options.date_order else ("day", "month")
    verdicts = {_contradicts(layout, dates[0], parts, order) for order in orders}
    return times if verdicts - {None} == {True} else []


def with_ids_taken_apart(layout: Layout, options: ReadOptions) -> Layout:
    """With a column for the batch and one for the age, where the table has none that can be trusted."""
    sample = next(filter(names_sample, layout.columns), None)
    if sample is None or not sample.sample:
        return layout
    parts: _Parts = {}
    for index, cell in layout.cells(sample):
        if found := _BATCH_AND_AGE.fullmatch(cell_text(cell)[:_LONGEST_ID]):
            parts[index] = found[1] or "", found[2]
        elif not is_blank(cell):
            return layout
    is_time_chosen = bool(options.columns.keys() & TIME_ROLES)
    assayed = [] if is_time_chosen else _assay_dates(layout, options, parts)
    needs_age = bool(assayed) or not (is_time_chosen or any(map(is_timing, layout.columns)))
    names = {batch for batch, _ in parts.values()}
    has_batch = "batch" in options.columns or options.batch_id or "" in names
    has_batch = has_batch or any(names_batch(c) or has_role(c, "bioreactor") for c in layout.columns)
    # A table of one run that has its own times is named after its file, like any other.
    needs_batch = not has_batch and (needs_age or len(names) > 1)
    wanted = [at for at, is_needed in enumerate((needs_batch, needs_age)) if is_needed]
    if not wanted:
        return layout
    cells: dict[int, Row] = {index: [pair[at] for at in wanted] for index, pair in parts.items()}
    table = with_columns(layout, [Column(0, ("Batch", "Age")[at], "", "", ()) for at in wanted], cells)
    place = layout.sheet.place(layout.header)
    table.warnings.append(
        note(place, tr("The ids under “{title}” are taken apart into batch and age.", title=sample.key))
    )
    if assayed:
        text = tr(
            "The ids under “{ids}” give ages that the clock times under “{title}” contradict. Those are "
            "taken for the times of the assays, and the ages come from the ids.",
            ids=sample.key,
            title=assayed[0].key,
        )
        table.warnings.append(Problem(place, text))
    return replace(table, passed_over=frozenset(column.index for column in assayed))
