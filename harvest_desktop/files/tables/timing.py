"""The times of a table's rows: ages, clock times and the inoculation, settled for whole columns."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import DAYS_TO_1904, Blank, Cell, Row, cell_text, is_blank, quoted
from harvest_desktop.files.options import Choice, DateOrder, Problem, Question, ReadOptions, note, refusal
from harvest_desktop.files.tables.clock_evidence import are_dates_swapped, is_typed_date, unit_by_clock
from harvest_desktop.files.tables.entries import Entry
from harvest_desktop.files.tables.layout import Column, Layout
from harvest_desktop.files.values.ages import duration_form, in_form, read_hours
from harvest_desktop.files.values.numbers import is_not_measured, is_number, read_number
from harvest_desktop.files.values.times import (
    date_order,
    is_date,
    is_serial,
    is_time_of_day,
    is_whole_hour,
    moment,
    read_wall,
    swapped,
    with_time_of_day,
    with_zone_settled,
    zone_in_title,
)
from harvest_desktop.files.values.titles import plain, suggested_roles
from harvest_desktop.files.values.units import hours_per
from harvest_desktop.text import exact, tr

_UNIT_WORDS = (
    (re.compile("hour|^h$|^hrs?$|^eft$|stunden|heures|horas"), 1.0),
    (re.compile("day|^d$|^tage?$|^jour"), 24.0),
    (re.compile("minute"), 1 / 60),
)
_CLOCK_ROLES = ("date", "time", "inoculated")


def stated_start(rows: list[Row]) -> tuple[int, Cell] | None:
    """The row and cell of a line such as `Inoculated: 2026-04-30 14:00`."""
    for index, row in enumerate(rows):
        filled = [cell for cell in row if not is_blank(cell)]
        if len(filled) == 1 and isinstance(filled[0], str):
            filled = list(filled[0].split(":", 1))
        for label, cell in pairwise(filled):
            if "inoculated" in suggested_roles(cell_text(label)) and is_date(cell):
                return index, cell
    return None


def _lacks_time_of_day(cell: Cell) -> bool:
    try:
        return read_wall(cell).time() == time()
    except InputError:
        return is_date(cell) and ":" not in cell_text(cell)


class RowTimes:
    """Construction may raise a `Question`. `is_unit_assumed`: nothing says that the ages are hours."""

    def __init__(
        self, layout: Layout, options: ReadOptions, zone: ZoneInfo, mark: str, problems: list[Problem]
    ) -> None:
        self._layout, self._options, self._zone, self._mark = layout, options, zone, mark
        self._sheet, self._roles, self._problems = layout.sheet, dict(layout.roles), problems
        self.given_zone: tzinfo = zone
        self.is_unit_assumed = self._has_plain_ages = False
        self._day: Cell = ""
        self._form, self._unit_hours = "", 1.0
        if ages := self._roles.get("hours"):
            self._form = duration_form(f"{ages.title}, {ages.unit}")
            self._has_plain_ages = any(is_number(cell) and cell not in (0, "0") for cell in ages.sample)
            self._unit_hours = self._hours_unit(ages)
        self._by_day_and_clock = (
            "date" not in self._roles
            and self._counts_whole_days()
            and self._roles["time"].mostly(lambda cell: is_time_of_day(cell) or is_whole_hour(cell))
        )
        self._order = self._date_order()
        self._swaps = bool(self._roles.keys() & {"date", "time"}) and are_dates_swapped(
            layout, options, self._order
        )
        self._stated_zones = self._zones_in_titles()
        self._stated_start = self._start_above_header()

    def _zones_in_titles(self) -> dict[str, tzinfo | None]:
        titles = {role: f"{c.title} ({c.unit})" for role, c in self._roles.items() if role in _CLOCK_ROLES}
        zones = {role: zone_in_title(title, self._zone) for role, title in titles.items()}
        return zones | dict.fromkeys(("date", "time"), zones.get("time") or zones.get("date"))

    def _cell(self, row: Row, role: str) -> Cell:
        column = self._roles.get(role)
        cell = row[column.index] if column and column.index < len(row) else ""
        return cell.was if type(cell) is Blank and cell.why == "below" else cell

    def _hours_unit(self, column: Column) -> float:
        stated = self._options.units.get("hours", column.unit)
        if hours := hours_per(stated):
            return hours
        for words, hours in _UNIT_WORDS:
            if words.search(plain(column.title)) and "hours" not in self._options.units:
                return hours
        bare = [n[0] for c in column.sample if is_number(c) and (n := read_number(c)) and not n[2]]
        if not any(bare) or "hours_unit" in self._roles or self._form.startswith("h"):
            return 1
        place = self._sheet.place(self._layout.header)
        if unit := unit_by_clock(self._layout, self._options, self._mark):
            text = tr("Going by the clock times, “{title}” is in {unit}.", title=column.title, unit=unit)
            self._problems.append(note(place, text))
            return hours_per(unit) or 1
        if not stated and self._options.columns.get("hours"):
            self.is_unit_assumed = True
            return 1
        raise self.ask_unit(max(bare))

    def ask_unit(self, age: float) -> Question:
        return Question(
            self._sheet.place(self._layout.header),
            tr("“{title}” does not say whether it counts hours or days.", title=self._roles["hours"].title),
            [
                Choice("units", unit, tr("{value} is {hours} h", value=exact(age), hours=f"{h:g}"), "hours")
                for unit, h in (("h", age), ("d", age * 24), ("min", age / 60))
            ],
        )

    def _clock_cells(self) -> Iterator[tuple[int, Cell]]:
        columns = [self._roles[role] for role in _CLOCK_ROLES if role in self._roles]
        return (cell for column in columns for cell in self._layout.cells(column))

    def _date_order(self) -> DateOrder:
        columns = [self._roles[role] for role in _CLOCK_ROLES if role in self._roles]
        titles = " ".join(f"{column.title} {column.unit}" for column in columns)
        try:
            return date_order(self._clock_cells(), titles, self._options, self._sheet.place, self._problems)
        except InputError as error:
            if "hours" not in self._roles or self._counts_whole_days():
                raise
            self._drop_clock(str(error))
            return "day"

    def _drop_clock(self, cause: str) -> None:
        """Where hours are given, clock times are an extra that is not worth a refusal."""
        for role in _CLOCK_ROLES:
            self._roles.pop(role, None)
        message = tr("The hours are read and the clock times are not. {cause}", cause=cause)
        self._problems.append(Problem(self._sheet.place(), message))

    def _counts_whole_days(self) -> bool:
        """Whether the ages only number the days, so that the clock times beside them are more exact."""
        if self._unit_hours != 24 or "time" not in self._roles or self._options.columns.get("hours"):
            return False
        return all(re.fullmatch(r"\D*\d+", cell_text(cell)) for cell in self._roles["hours"].sample)

    def _start_above_header(self) -> datetime | None:
        stated = stated_start(self._sheet.rows[: self._layout.header])
        if stated is None:
            return None
        index, cell = stated
        body = [c for r in ("date", "time") if r in self._roles for c in self._roles[r].sample]
        order = date_order(
            [(index, known) for known in (cell, *body)], "", self._options, self._sheet.place, []
        )
        try:
            return self._moment(
                self._wall(cell if isinstance(cell, date) else cell_text(cell), order), index, "inoculated"
            )
        except Question:
            raise
        except InputError as error:
            raise refusal(self._sheet.place(index), str(error)) from None

    def pass_over(self, row: Row) -> None:
        """A row that is left out may still hold the date of the rows below it."""
        day = self._cell(row, "date")
        day = day.was if isinstance(day, Blank) else day
        self._day = day if is_date(day) or is_serial(day) else self._day

    def _age(self, row: Row) -> float | None:
        cell, unit_hours = self._cell(row, "hours"), self._unit_hours
        if self._form:
            cell = in_form(cell, self._form)
        if "hours_unit" in self._roles and (unit := cell_text(self._cell(row, "hours_unit"))):
            unit_hours = hours_per(unit) or 0
        if self._has_plain_ages and isinstance(cell, date):
            raise InputError(
                tr("“{text}” is a date among numbers. Mend the cell's format.", text=quoted(cell))
            )
        return read_hours(cell, unit_hours, self._mark)

    def of(self, index: int, row: Row) -> tuple[float | None, datetime | None, datetime | None]:
        """The row's age, clock time and inoculation time, as far as it gives them."""
        hours = None
        if "hours" in self._roles:
            try:
                hours = self._age(row)
            except InputError as error:
                raise InputError(f"{self._roles['hours'].key}: {error}") from None
        if self._by_day_and_clock and hours is not None:
            clock = with_time_of_day(datetime.min, self._cell(row, "time")).replace(tzinfo=None)
            return hours + (clock - datetime.min).total_seconds() / 3600, None, None
        try:
            start = self._cell(row, "inoculated")
            inoculated = self._stated_start
            if start != "" and not is_not_measured(start):
                wall = self._wall(start, self._order)
                if "inoculated_clock" in self._roles:
                    wall = with_time_of_day(wall, self._cell(row, "inoculated_clock"))
                inoculated = self._moment(wall, index, "inoculated")
            return hours, self._drawn(index, row), inoculated
        except InputError as error:
            if hours is None:
                raise
            self._drop_clock(
                str(error) if isinstance(error, Question) else f"{self._sheet.place(index)}: {error}"
            )
            return hours, None, None

    def _wall(self, cell: Cell, order: DateOrder) -> datetime:
        wall = read_wall(cell, order)
        if self._sheet.from_1904 and is_serial(cell):
            return wall + timedelta(days=DAYS_TO_1904)
        return swapped(wall) if self._swaps and wall.day <= 12 and is_typed_date(cell) else wall

    def _drawn(self, index: int, row: Row) -> datetime | None:
        clock = self._cell(row, "time")
        if "date" not in self._roles:
            if clock == "" or is_not_measured(clock):
                return None
            return self._moment(self._wall(clock, self._order), index, "time")
        day = self._cell(row, "date")
        if is_not_measured(clock):
            if is_not_measured(day):
                return None
            if "time" in self._roles and self._wall(day, self._order).time() == time():
                raise InputError(tr("It has a date but no time of day."))
            return self._moment(self._wall(day, self._order), index, "date")
        # A date is often written only on the day's first row.
        self._day = self._day if is_blank(day) else day
        return self._moment(with_time_of_day(self._wall(self._day, self._order), clock), index, "time")

    def _moment(self, wall: datetime, index: int, role: str) -> datetime:
        if not wall.tzinfo and (stated := self._stated_zones.get(role)):
            if isinstance(stated, ZoneInfo):
                self.given_zone = self._options.zone or stated
                return moment(wall, stated, self._options, lambda: self._sheet.place(index))
            wall = wall.replace(tzinfo=stated)
        if wall.tzinfo and not self._options.zone:
            wall = with_zone_settled(wall, self._zone)
            # An offset other than this computer's says where the plant is. UTC says nothing of that.
            is_elsewhere = wall.utcoffset() and wall.utcoffset() != wall.astimezone(self._zone).utcoffset()
            self.given_zone = wall.tzinfo if is_elsewhere and wall.tzinfo else self._zone
        return moment(wall, self._zone, self._options, lambda: self._sheet.place(index))

    def refined(self, entries: list[Entry]) -> list[Entry]:
        """With ages as exact as the clock times allow, where the table only numbers the days."""
        if self._by_day_and_clock:
            return self._from_first_clock(entries)
        return self._by_clock(entries) if self._counts_whole_days() else entries

    def _from_first_clock(self, entries: list[Entry]) -> list[Entry]:
        """Hours since midnight of day 0 become hours since inoculation."""
        first: dict[tuple[str, str], float] = {}
        for entry in sorted(entries, key=lambda entry: entry.hours or 0):
            first.setdefault((entry.product, entry.batch), (entry.hours or 0) % 24)
        text = tr("Each batch is taken to start on day 0, at the time of day of its first sample.")
        self._problems.append(note(self._sheet.place(), text))
        return [
            e._replace(hours=round(((e.hours or 0) - first[e.product, e.batch]) * 3600) / 3600)
            for e in entries
        ]

    def _by_clock(self, entries: list[Entry]) -> list[Entry]:
        if not all(entry.drawn for entry in entries):
            return entries
        starts: dict[str, datetime] = {}
        for entry in sorted(entries, key=lambda entry: entry.drawn or datetime.max):
            if entry.drawn and entry.hours is not None:
                starts.setdefault(entry.batch, entry.inoculated or entry.drawn - timedelta(hours=entry.hours))
        text = tr("The days are whole numbers, so the hours come from the clock times.")
        self._problems.append(note(self._sheet.place(), text))
        return [entry._replace(hours=None, inoculated=starts.get(entry.batch)) for entry in entries]

    @property
    def is_by_the_day(self) -> bool:
        """Whether the ages, the clock times or the inoculation times are only exact to a day."""
        ages, start = self._roles.get("hours"), self._roles.get("inoculated")
        if (
            ages
            and self._unit_hours == 24
            and all(re.fullmatch(r"\D*\d+", cell_text(c)) for c in ages.sample)
        ):
            return True
        clock = self._roles.get("time") or self._roles.get("date")
        columns = filter(None, (clock, None if "inoculated_clock" in self._roles else start))
        stated = stated_start(self._sheet.rows[: self._layout.header])
        samples = [*(column.sample for column in columns), *([stated[1:]] if stated else [])]
        return any(cells and all(map(_lacks_time_of_day, cells)) for cells in samples)
