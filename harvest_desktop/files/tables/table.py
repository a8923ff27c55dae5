"""The rows of a sample table, read one by one under its layout."""

import re
from collections.abc import Iterator
from datetime import datetime, time, timedelta, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import STRIDE, Cell, Row, cell_text, is_blank, quoted, unguarded
from harvest_desktop.files.options import Choice, DateOrder, Problem, Question, ReadOptions, refusal
from harvest_desktop.files.tables.entries import Entry, Targets
from harvest_desktop.files.tables.layout import Column, Layout
from harvest_desktop.files.values.numbers import decimal_marks, is_not_measured, is_number, read_number
from harvest_desktop.files.values.times import (
    date_order,
    is_date,
    is_time_of_day,
    is_whole_hour,
    moment,
    read_hours,
    read_wall,
    with_time_of_day,
)
from harvest_desktop.files.values.titles import plain, substance, substance_of, suggested_roles
from harvest_desktop.files.values.units import converter, hours_per
from harvest_desktop.keyed import Keyed
from harvest_desktop.model.batch import Reading, Role
from harvest_desktop.model.product import Product
from harvest_desktop.text import exact, tr
from harvest_desktop.watch import Watch

_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|mittelwert):?", re.IGNORECASE)
_DAY_WORDS = re.compile("day|^d$|^tage?$|^jour")
_HOUR_WORDS = re.compile("hour|^h$|^hrs?$|^eft$|stunden|heures|horas")


class TableReader:
    """Construction settles what holds for whole columns, and may raise a `Question`."""

    def __init__(
        self, layout: Layout, options: ReadOptions, product: Product | None, targets: Targets, zone: ZoneInfo
    ) -> None:
        self.problems: list[Problem] = []
        self._layout, self._options, self._targets, self._zone = layout, options, targets, zone
        self._sheet, self._roles = layout.sheet, dict(layout.roles)
        self._channels = [role for role in layout.channels if role in self._roles]
        self._units = {role: options.units.get(role, self._roles[role].unit) for role in self._channels}
        self._given_zone: tzinfo = zone
        self._substances = {
            role: substance(self._roles[role].title)
            or (substance_of(product.channel(role)) if product else "")
            for role in self._channels
        }
        self._marks = self._decimal_marks()
        self._unit_hours = self._hours_unit(self._roles["hours"]) if "hours" in self._roles else 1.0
        self._by_day_and_clock = (
            "date" not in self._roles
            and self._counts_whole_days()
            and self._roles["time"].mostly(lambda cell: is_time_of_day(cell) or is_whole_hour(cell))
        )
        self._order = self._date_order()
        self._stated_start = self._start_above_header()
        self._day: Cell = ""
        self._check_units(product)

    def _decimal_marks(self) -> dict[str, str]:
        roles = [role for role in ("hours", *self._channels) if role in self._roles]
        others = (
            cell
            for column in self._layout.unused()
            if column.mostly(is_number)
            for _, cell in self._layout.cells(column)
        )
        columns = [list(self._layout.cells(self._roles[role])) for role in roles]
        usual = self._sheet.separator == ","
        marks = decimal_marks(columns, others, usual, self._options, self._sheet.place, self.problems)
        return dict(zip(roles, marks, strict=True))

    def _hours_unit(self, column: Column) -> float:
        stated = self._options.units.get("hours", column.unit)
        if hours := hours_per(stated):
            return hours
        name = plain(column.title)
        for words, hours in ((_HOUR_WORDS, 1), (_DAY_WORDS, 24), (re.compile("minute"), 1 / 60)):
            if words.search(name) and "hours" not in self._options.units:
                return hours
        bare = [n[0] for c in column.sample if is_number(c) and (n := read_number(c)) and not n[2]]
        if not bare or (not stated and self._options.columns.get("hours")):
            return 1
        last = max(bare)
        raise Question(
            self._sheet.place(self._layout.header),
            tr("“{title}” does not say whether it counts hours or days.", title=column.title),
            [
                Choice("units", unit, tr("{value} is {hours} h", value=exact(last), hours=f"{h:g}"), "hours")
                for unit, h in (("h", last), ("d", last * 24), ("min", last / 60))
            ],
        )

    def _date_order(self) -> DateOrder:
        roles = [role for role in ("date", "time", "inoculated") if role in self._roles]
        cells = (cell for role in roles for cell in self._layout.cells(self._roles[role]))
        titles = " ".join(f"{self._roles[role].title} {self._roles[role].unit}" for role in roles)
        try:
            return date_order(cells, titles, self._options, self._sheet.place, self.problems)
        except InputError as error:
            if "hours" not in self._roles or self._counts_whole_days():
                raise
            self._drop_clock(str(error))
            return "day"

    def _drop_clock(self, cause: str) -> None:
        """Where hours are given, clock times are an extra that is not worth a refusal."""
        for role in ("date", "time", "inoculated"):
            self._roles.pop(role, None)
        message = tr("The hours are read and the clock times are not. {cause}", cause=cause)
        self.problems.append(Problem(self._sheet.place(), message))

    def _counts_whole_days(self) -> bool:
        """Whether the ages only number the days, so that the clock times beside them are more exact."""
        if self._unit_hours != 24 or "time" not in self._roles or self._options.columns.get("hours"):
            return False
        return all(re.fullmatch(r"\D*\d+", cell_text(cell)) for cell in self._roles["hours"].sample)

    def _start_above_header(self) -> datetime | None:
        for index, row in enumerate(self._sheet.rows[: self._layout.header]):
            filled = [cell for cell in row if not is_blank(cell)]
            if len(filled) == 1 and isinstance(filled[0], str):
                filled = list(filled[0].split(":", 1))
            for label, cell in pairwise(filled):
                if "inoculated" in suggested_roles(cell_text(label)) and is_date(cell):
                    body = [c for r in ("date", "time") if r in self._roles for c in self._roles[r].sample]
                    cells = [(index, known) for known in (cell, *body)]
                    order = date_order(cells, "", self._options, self._sheet.place, [])
                    try:
                        return self._moment(read_wall(cell_text(cell), order), index, "inoculated")
                    except Question:
                        raise
                    except InputError as error:
                        raise refusal(self._sheet.place(index), str(error)) from None
        return None

    def _check_units(self, product: Product | None) -> None:
        place = self._sheet.place(self._layout.header)
        for role in self._channels:
            if f"{role}_unit" in self._roles:
                continue
            column, target = self._roles[role], self._targets.units[role]
            try:
                converter(self._units[role], target, self._substances[role])
            except InputError as error:
                outcome = tr("the values are in {unit} after all", unit=target)
                choice = Choice("units", target, outcome, role)
                raise Question(place, f"“{column.title}”: {error}", [choice]) from None
            if product and self._units[role] and not product.channel(role).unit:
                text = tr(
                    "The product has no unit to convert “{title}” to. Are all its samples in {unit}?",
                    title=column.title,
                    unit=self._units[role],
                )
                self._warn(self._layout.header, text)
            is_xls = self._sheet.file.casefold().endswith(".xls")
            if (
                is_xls
                and "%" in (target, column.unit)
                and column.mostly(lambda c: isinstance(c, float) and c < 1)
            ):
                text = tr(
                    "If “{title}” is formatted as a percentage, an xls file hides that. Save it as xlsx.",
                    title=column.title,
                )
                self._warn(self._layout.header, text)
            wanted = substance_of(product.channel(role)) if product else ""
            if wanted and wanted != self._substances[role] and role not in self._options.columns:
                text = tr("“{title}” is not what the product measures here.", title=column.title)
                choices = [Choice("columns", column.key, tr("read it all the same"), role)]
                raise Question(place, text, [*choices, Choice("columns", "", tr("leave it out"), role)])

    def entries(self, default_batch: str, watch: Watch) -> list[Entry]:
        found: list[Entry] = []
        batch = "" if "batch" in self._roles else default_batch
        named_rows = 0
        for index, row in self._data_rows(watch):
            if named := self._text(row, "batch"):
                named_rows = named_rows + 1 if named == batch else 1
                batch = named
            try:
                entry = self._entry(index, row, batch or self._options.batch_id or "")
            except Question:
                raise
            except InputError as error:
                self.problems.append(Problem(self._sheet.place(index), str(error), is_error=True))
                continue
            if entry:
                found.append(entry)
                if not named and named_rows > 1:
                    self._warn(index, tr("No batch is named, so it is taken to be {id}.", id=batch))
        if self._by_day_and_clock:
            return self._from_first_clock(found)
        return self._by_clock(found) if self._counts_whole_days() else found

    def _from_first_clock(self, entries: list[Entry]) -> list[Entry]:
        """Hours since midnight of day 0 become hours since inoculation."""
        first: dict[str, float] = {}
        for entry in sorted(entries, key=lambda entry: entry.hours or 0):
            first.setdefault(entry.batch, (entry.hours or 0) % 24)
        self._warn(-1, tr("Each batch is taken to start on day 0, at the time of day of its first sample."))
        return [e._replace(hours=round(((e.hours or 0) - first[e.batch]) * 3600) / 3600) for e in entries]

    def _by_clock(self, entries: list[Entry]) -> list[Entry]:
        if not all(entry.drawn for entry in entries):
            return entries
        starts: dict[str, datetime] = {}
        for entry in sorted(entries, key=lambda entry: entry.drawn or datetime.max):
            if entry.drawn and entry.hours is not None:
                starts.setdefault(entry.batch, entry.inoculated or entry.drawn - timedelta(hours=entry.hours))
        self._warn(-1, tr("The days are whole numbers, so the hours come from the clock times."))
        return [entry._replace(hours=None, inoculated=starts.get(entry.batch)) for entry in entries]

    def _warn(self, index: int, text: str) -> None:
        self.problems.append(Problem(self._sheet.place(index), text))

    def _data_rows(self, watch: Watch) -> Iterator[tuple[int, Row]]:
        rows, layout = self._sheet.rows, self._layout
        # Joined files repeat their header, and their units row with it.
        headings = [rows[layout.header], rows[layout.first_row - 1]]
        labelled = {0, *(c.index for role, c in self._roles.items() if role not in self._channels)}
        for index in range(layout.first_row, len(rows)):
            if index % STRIDE == 0:
                watch.report(index / len(rows))
            row = rows[index]
            if not row or row in headings:
                continue
            for cell in (row[column] for column in labelled if column < len(row)):
                if (
                    isinstance(cell, str)
                    and _SUMMARY.fullmatch(cell.strip())
                    and self._stands_alone(index, cell)
                ):
                    self._warn(index, tr("“{text}” is a summary, not a sample: left out.", text=quoted(cell)))
                    break
            else:
                yield index, row

    def _stands_alone(self, index: int, label: Cell) -> bool:
        """A batch that is really called "Mean" has the same label in the rows next to it."""
        rows = self._sheet.rows
        return not any(label in row for row in (rows[index - 1], *rows[index + 1 : index + 2]))

    def _cell(self, row: Row, role: str) -> Cell:
        column = self._roles.get(role)
        return row[column.index] if column and column.index < len(row) else ""

    def _text(self, row: Row, role: str) -> str:
        if role not in self._roles:
            return ""
        text = cell_text(self._cell(row, role))
        return unguarded(text) if self._sheet.separator else text

    def _entry(self, index: int, row: Row, batch: str) -> Entry | None:
        header = self._sheet.rows[self._layout.header]
        if cell_text(row[0]).startswith("#"):
            cells = (self._cell(row, role) for role in ("hours", "time", "date", *self._channels))
            if not any(is_number(cell) or is_date(cell) for cell in cells):
                return None
        if len(row) > len(header) and self._sheet.separator and not all(map(is_blank, row[len(header) :])):
            message = tr(
                "It has {cells} cells under {titles} titles. Is a comma or other separator part of a value?",
                cells=len(row),
                titles=len(header),
            )
            raise InputError(message)
        readings = Keyed([(role, self._reading(row, role)) for role in self._channels])
        try:
            hours, drawn, inoculated = self._times(index, row)
        except InputError as error:
            if readings or isinstance(error, Question) or sum(not is_blank(c) for c in row) > 1:
                raise
            self._warn(index, tr("“{text}” is not a sample: left out.", text=quoted("".join(map(str, row)))))
            return None
        if hours is None and drawn is None:
            if readings:
                raise InputError(tr("It has results but no time."))
            return None
        if not batch:
            raise InputError(tr("It names no batch, and neither does a row above it."))
        if self._sheet.ends_mid_line and index == len(self._sheet.rows) - 1 and len(row) < len(header) - 1:
            self._warn(index, tr("The last row is short. Was the file cut off?"))
        return Entry(
            batch=batch,
            hours=hours,
            drawn=drawn,
            readings=readings,
            sheet=self._sheet.name,
            row=index + 1,
            inoculated=inoculated,
            bioreactor=self._text(row, "bioreactor"),
            product=self._text(row, "product"),
            zone=self._given_zone,
        )

    def _reading(self, row: Row, role: Role) -> Reading | None:
        try:
            number = read_number(self._cell(row, role), self._marks[role])
            if number is None:
                return None
            unit = number[2] or self._text(row, f"{role}_unit") or self._units[role]
            if hours_per(unit) and unit != self._units[role]:
                raise InputError(tr("“{text}” is not a number.", text=quoted(self._cell(row, role))))
            return self._targets.reading(role, number[0], number[1], unit, self._substances[role])
        except InputError as error:
            raise InputError(f"{self._roles[role].key}: {error}") from None

    def _times(self, index: int, row: Row) -> tuple[float | None, datetime | None, datetime | None]:
        hours = None
        if "hours" in self._roles:
            try:
                hours = read_hours(self._cell(row, "hours"), self._unit_hours, self._marks["hours"])
            except InputError as error:
                raise InputError(f"{self._roles['hours'].key}: {error}") from None
        if self._by_day_and_clock and hours is not None:
            clock = with_time_of_day(datetime.min, self._cell(row, "time")).replace(tzinfo=None)
            return hours + (clock - datetime.min).total_seconds() / 3600, None, None
        try:
            start = self._cell(row, "inoculated")
            inoculated = self._stated_start
            if start != "" and not is_not_measured(start):
                wall = read_wall(start, self._order)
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

    def _drawn(self, index: int, row: Row) -> datetime | None:
        clock = self._cell(row, "time")
        if "date" not in self._roles:
            if clock == "" or is_not_measured(clock):
                return None
            return self._moment(read_wall(clock, self._order), index, "time")
        day = self._cell(row, "date")
        if is_not_measured(clock):
            if is_not_measured(day):
                return None
            if "time" in self._roles and read_wall(day, self._order).time() == time():
                raise InputError(tr("It has a date but no time of day."))
            return self._moment(read_wall(day, self._order), index, "date")
        # A date is often written only on the day's first row.
        self._day = self._day if is_blank(day) else day
        return self._moment(with_time_of_day(read_wall(self._day, self._order), clock), index, "time")

    def _moment(self, wall: datetime, index: int, role: str) -> datetime:
        column = self._roles.get(role)
        in_utc = column is not None and ("utc" in column.title.casefold() or column.unit.casefold() == "utc")
        if wall.tzinfo and not self._options.zone:
            # An offset other than this computer's says where the plant is. UTC says nothing of that.
            is_elsewhere = wall.utcoffset() and wall.utcoffset() != wall.astimezone(self._zone).utcoffset()
            self._given_zone = wall.tzinfo if is_elsewhere else self._zone
        zone = ZoneInfo("UTC") if in_utc else self._zone
        return moment(wall, zone, self._options, lambda: self._sheet.place(index))
