"""Two columns of ages that count from different moments."""

from contextlib import suppress
from itertools import islice, pairwise
from statistics import median

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import cell_at
from harvest_desktop.files.tables.layout import Column, Layout, ask_column
from harvest_desktop.files.values.ages import read_hours
from harvest_desktop.files.values.titles import counts_from_inoculation, split_title
from harvest_desktop.files.values.units import hours_per
from harvest_desktop.text import tr

_ROWS_COMPARED = 200
# Planned ages are often written beside the true ones.
_LEAST_SLACK_HOURS, _MOST_SLACK_HOURS = 1.1, 6.0


def _unit_hours(column: Column) -> float:
    name = split_title(column.title)[0]
    return hours_per(column.unit) or next(filter(None, map(hours_per, name.split())), 1)


def _start_apart(layout: Layout, one: Column, two: Column) -> bool:
    """Whether they advance together, and yet differ by more than a rounded or a planned age would."""
    pairs = []
    for row in islice(filter(None, islice(layout.sheet.rows, layout.first_row, None)), _ROWS_COMPARED):
        with suppress(InputError):
            first, second = (read_hours(cell_at(row, c.index), _unit_hours(c), ".") for c in (one, two))
            pairs += [(first, second)] if first is not None and second is not None else []
    steps = [(c - a, d - b) for (a, b), (c, d) in pairwise(pairs) if c > a]
    if not steps:
        return False
    slack = min(_MOST_SLACK_HOURS, max(_LEAST_SLACK_HOURS, median(step for step, _ in steps) / 4))
    by_the_day = any(
        _unit_hours(c) == 24 and all(pair[n] % 24 == 0 for pair in pairs) for n, c in enumerate((one, two))
    )
    slack += 24 * by_the_day
    advance_together = median(abs(step - other) for step, other in steps) < min(
        slack, median(step for step, _ in steps) / 2
    )
    return advance_together and median(abs(first - second) for first, second in pairs) > slack


def require_one_age(layout: Layout, others: list[Column]) -> None:
    """Ask, unless the chosen column says that it counts from inoculation or the others agree with it."""
    chosen = layout.roles.get("hours")
    if chosen is None or counts_from_inoculation(chosen.title):
        return
    used = {column.index for column in layout.roles.values()}
    if rivals := [
        c for c in others if c.index not in used and not c.is_hidden and _start_apart(layout, chosen, c)
    ]:
        text = tr("Several columns hold different ages. Which counts from the inoculation?")
        raise ask_column(layout, "hours", text, [chosen, *rivals])
