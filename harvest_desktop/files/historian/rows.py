"""A historian's rows, turned into each tag's readings. They can be handed in piece by piece."""

from array import array
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import islice

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import DAYS_TO_1904, Cell, Row, Sheet, cell_text, is_blank, quoted
from harvest_desktop.files.historian.layout import HistorianLayout, ValueColumn
from harvest_desktop.files.historian.quality import QualityJudge
from harvest_desktop.files.options import Problem, ReadOptions, note, refusal
from harvest_desktop.files.values.numbers import decimal_marks, read_number
from harvest_desktop.files.values.times import (
    date_order,
    is_date,
    read_wall,
    with_time_of_day,
    with_zone_settled,
    zone_in_title,
)
from harvest_desktop.model.batch import LARGEST_READING
from harvest_desktop.model.clock import local_zone, moments
from harvest_desktop.text import tr

MOST_TAGS, LONGEST_TAG = 2000, 200
# What control systems write where there is no value.
_STAND_INS = frozenset((-999.0, -9999.0, -99999.0, -999.9, -999.99, -9999.9, -32768.0))
_CELLS_OF_EVIDENCE = 400
_LAST_SECOND = 2**32 - 1


@dataclass
class TagReadings:
    """One tag's good readings in the file's order. `seconds` count from 1970, in UTC."""

    tag: str
    unit: str
    seconds: "array[int]" = field(default_factory=lambda: array("I"))
    values: "array[float]" = field(default_factory=lambda: array("f"))

    def extend(self, other: "TagReadings") -> None:
        self.seconds += other.seconds
        self.values += other.values


class HistorianRows:
    """Reads one table. A method that may ask leaves the reader unusable if it does."""

    def __init__(self, sheet: Sheet, layout: HistorianLayout, options: ReadOptions) -> None:
        self._sheet, self._layout, self._options = sheet, layout, options
        self._zone = options.zone or local_zone()
        place = sheet.place(layout.first_row - 1)
        self._judges = {
            v.value.index: QualityJudge(v.quality, options, place) for v in layout.values if v.quality
        }
        self._found: dict[tuple[Cell, Cell, Cell], TagReadings] = {}
        self._latest: dict[str, int] = {}
        self._dates: dict[str, tuple[int, Cell]] = {}
        self._marked: list[tuple[int, Cell]] = []
        self._notes: list[Problem] = []
        self._bad = 0
        self._unreadable: Counter[str] = Counter()
        self._first_unreadable: dict[str, int] = {}

    def problems(self) -> list[Problem]:
        """About all the rows so far."""
        found = list(dict.fromkeys(self._notes))[:1]
        if self._bad:
            text = tr("Readings of bad quality, or with no number, are left out: {count}.", count=self._bad)
            found.append(note(self._sheet.place(), text))
        for cause, count in self._unreadable.items():
            text = tr("{cause} Such rows are left out: {count}.", cause=cause, count=count)
            found.append(Problem(self._sheet.place(self._first_unreadable[cause]), text))
        return found

    def leave_out(self, index: int, cause: str) -> None:
        self._unreadable[cause] += 1
        self._first_unreadable.setdefault(cause, index)

    def read(self, rows: Sequence[Row], first_index: int) -> list[TagReadings]:
        """The readings in these rows, which follow those of the last call. May ask."""
        numbered = list(self._whole_rows(rows, first_index))
        self._found = {}
        for column in self._layout.values:
            self._read_column(column, numbered)
        return list(self._found.values())

    def _whole_rows(self, rows: Sequence[Row], first_index: int) -> Iterable[tuple[int, Row]]:
        layout, titles = self._layout, self._layout.titles
        used = (
            layout.tag,
            layout.unit,
            layout.reactor,
            *(c for v in layout.values for c in (v.value, v.quality)),
        )
        width = max(len(titles), *(c.index + 1 for c in (*used, *layout.values[-1].clock) if c))
        clock = layout.values[0].clock[0].index
        time_title = titles[clock] if titles[clock:] and titles[clock] else None
        for index, row in enumerate(rows, first_index):
            if len(row) < width:
                row = row + [""] * (width - len(row))
            elif (
                len(row) > width and titles and self._sheet.separator and not all(map(is_blank, row[width:]))
            ):
                self.leave_out(index, tr("It has more cells than there are titles."))
                continue
            if row[clock] != time_title:
                yield index, row
            elif row[: len(titles)] != titles:
                text = tr("The titles change here, so the columns below may be other tags. Split the file.")
                raise refusal(self._sheet.place(index), text)

    def _decimal_mark(self, at: int, rows: list[tuple[int, Row]]) -> str:
        """From the first numbers that have a mark, and from any later one with a comma."""
        cells = ((index, cell) for index, row in rows if isinstance(cell := row[at], str))
        if len(self._marked) < _CELLS_OF_EVIDENCE:
            self._marked += islice(((n, c) for n, c in cells if "." in c or "," in c), _CELLS_OF_EVIDENCE)
        evidence = self._marked + list(islice(((n, c) for n, c in cells if "," in c), 1))
        is_usual = self._sheet.separator == ","
        return decimal_marks([evidence], (), is_usual, self._options, self._sheet.place, [])[0]

    def _times(self, column: ValueColumn, rows: list[tuple[int, Row]]) -> dict[tuple[Cell, Cell], list[int]]:
        """What each distinct time can mean: one second, two in a repeated hour, none if it cannot be read."""
        day, clock = column.clock[0], column.clock[-1]
        distinct = {(row[day.index], row[clock.index]): index for index, row in reversed(rows)}
        for (cell, _), index in distinct.items():
            if (
                isinstance(cell, str)
                and not cell[:4].isdigit()
                and cell[:10] not in self._dates
                and is_date(cell)
            ):
                self._dates[cell[:10]] = index, cell
        dates = sorted(self._dates.values(), key=lambda pair: pair[0])
        order = date_order(dates, day.title, self._options, self._sheet.place, self._notes)
        stated: tzinfo | None = zone_in_title(f"{day.title} {day.unit} {clock.title}", self._zone)
        found: dict[tuple[Cell, Cell], list[int]] = {}
        for cells in distinct:
            try:
                cell = cells[0]
                wall = read_wall(
                    cell + DAYS_TO_1904 if self._sheet.from_1904 and type(cell) is float else cell, order
                )
                wall = wall if day is clock else with_time_of_day(wall, cells[1])
                meant = (
                    [with_zone_settled(wall, self._zone)]
                    if wall.tzinfo
                    else moments(wall, stated or self._zone)
                )
                found[cells] = [s for each in meant if 0 <= (s := round(each.timestamp())) <= _LAST_SECOND]
            except InputError:
                found[cells] = []
        return found

    def _series(self, name: Cell, reactor: Cell, unit: Cell, index: int) -> TagReadings:
        tag = self._layout.tag_name(cell_text(name), cell_text(reactor))
        if len(tag) > LONGEST_TAG:
            text = tr("The tag “{tag}” has more than {count} characters.", tag=quoted(tag), count=LONGEST_TAG)
            raise refusal(self._sheet.place(index), text)
        self._latest.setdefault(tag, 0)
        if max(len(self._latest), len(self._found)) > MOST_TAGS:
            text = tr("It has more than {count:,} tags, the most that can be read.", count=MOST_TAGS)
            raise refusal(self._sheet.place(index), text)
        self._found[name, reactor, unit] = series = TagReadings(tag, cell_text(unit)[:LONGEST_TAG])
        return series

    def _read_column(self, column: ValueColumn, rows: list[tuple[int, Row]]) -> None:
        layout, at, latest = self._layout, column.value.index, self._latest
        rows = [pair for pair in rows if pair[1][at] != ""]
        times, mark = self._times(column, rows), self._decimal_mark(at, rows)
        day, clock, quality = column.clock[0].index, column.clock[-1].index, column.quality
        judged = {row[quality.index] for _, row in rows} if quality else ()
        bad = {cell for cell in judged if not self._judges[at].is_good(cell)}
        for index, row in rows:
            name = row[layout.tag.index] if layout.tag else column.name
            meant = times[row[day], row[clock]]
            if not (meant and name):
                self.leave_out(index, tr("Its tag is missing, or its time cannot be read or never occurs."))
                continue
            reactor = row[layout.reactor.index] if layout.reactor else ""
            unit = row[layout.unit.index] if layout.unit else column.unit
            series = self._found.get((name, reactor, unit)) or self._series(name, reactor, unit, index)
            second = meant[0]
            # In the hour that occurs twice, a reading lies next to the one before it.
            if len(meant) > 1 and abs(meant[1] - latest[series.tag]) < abs(second - latest[series.tag]):
                second = meant[1]
            latest[series.tag] = second
            if (quality and row[quality.index] in bad) or (value := _number(row[at], mark)) is None:
                self._bad += 1
            else:
                series.seconds.append(second)
                series.values.append(value)


def _number(cell: Cell, mark: str) -> float | None:
    try:
        if mark != "." or type(cell) is not str:
            raise ValueError(cell)
        value = float(cell)
    except ValueError:
        try:
            number = read_number(cell, mark)
        except InputError:
            return None
        if number is None or number[1]:
            return None
        value = number[0]
    return value if abs(value) < LARGEST_READING and value not in _STAND_INS else None
