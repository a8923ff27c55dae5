"""The rows of a sample table, read one by one under its layout."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice, zip_longest
from zoneinfo import ZoneInfo

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import (
    STRIDE,
    Blank,
    Cell,
    Row,
    cell_at,
    cell_text,
    id_text,
    is_blank,
    is_withdrawn,
    quoted,
    some_of,
    unguarded,
)
from harvest_desktop.files.options import Problem, Question, ReadOptions, note
from harvest_desktop.files.tables.batch_ids import apart_by_vessel, damaged_ids
from harvest_desktop.files.tables.companion_columns import flag_word
from harvest_desktop.files.tables.entries import Entry, Targets
from harvest_desktop.files.tables.grouping import with_results_joined
from harvest_desktop.files.tables.layout import SUMMARY, TIME_ROLES, Column, Layout
from harvest_desktop.files.tables.measures import Measure, text_under
from harvest_desktop.files.tables.time_checks import (
    ages_against_clock,
    by_batch,
    long_gaps,
    order_of_times,
    pace,
    twin_samples,
)
from harvest_desktop.files.tables.timing import RowTimes
from harvest_desktop.files.values.flags import meaning
from harvest_desktop.files.values.numbers import decimal_marks, is_number
from harvest_desktop.files.values.times import is_date
from harvest_desktop.keyed import Keyed
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch


class TableReader:
    """Construction settles what holds for whole columns, and may raise a `Question`."""

    def __init__(
        self, layout: Layout, options: ReadOptions, product: Product | None, targets: Targets, zone: ZoneInfo
    ) -> None:
        self.problems: list[Problem] = []
        self._layout, self._options, self._product = layout, options, product
        self._sheet, self._roles = layout.sheet, layout.roles
        channels = [role for role in layout.channels if role in self._roles]
        marks = self._decimal_marks(channels)
        self._times = RowTimes(layout, options, zone, marks.get("hours", "."), self.problems)
        self._measures = [
            Measure(role, layout, options, product, targets, marks[role], self._warn) for role in channels
        ]
        self._has_repeats = any(measure.repeats for measure in self._measures)
        self._results = [column.index for m in self._measures for column in (m.column, *m.repeats)]
        self._keys = [column.index for role, column in self._roles.items() if role in ("batch", *TIME_ROLES)]
        status = [column for role, column in self._roles.items() if role.partition("#")[0] == "status"]
        self._flags = [(column, flag_word(column)) for column in (*status, *layout.remarks)]
        self._remarked: set[str] = set()
        self._odd: dict[int, set[str]] = {}
        self._hidden: list[int] = []

    def _decimal_marks(self, channels: list[str]) -> dict[str, str]:
        layout = self._layout
        roles = [role for role in ("hours", *channels) if role in self._roles]
        others = (
            cell for column in layout.unused() if column.mostly(is_number) for _, cell in layout.cells(column)
        )
        columns = [
            [
                pair
                for column in (self._roles[role], *layout.repeats(self._roles[role]))
                for pair in layout.cells(column)
                if isinstance(pair[1], str) and pair[1]
            ]
            for role in roles
        ]
        usual = self._sheet.separator == ","
        marks = decimal_marks(columns, others, usual, self._options, self._sheet.place, self.problems)
        return dict(zip(roles, marks, strict=True))

    def entries(self, default_batch: str, watch: Watch) -> list[Entry]:
        """The samples in the order of their rows. What is wrong or doubtful is added to `problems`."""
        entries, layout = self._rows(default_batch, watch), self._layout
        if "bioreactor" in self._roles and self._options.columns.get("batch") != "":
            entries = apart_by_vessel(self._sheet.file, entries, self.problems)
        self.problems += damaged_ids(layout)
        self._check_times(by_batch(entries))
        entries = self._times.refined(entries)
        if not layout.is_split:
            return entries
        ids = layout.cells(self._roles["sample"]) if "sample" in self._roles else ()
        return with_results_joined(entries, {self._sheet.row_number(index): cell_text(c) for index, c in ids})

    def _check_times(self, batches: list[list[Entry]]) -> None:
        file, by_the_day = self._sheet.file, self._times.is_by_the_day
        for rows in batches:
            self.problems += ages_against_clock(file, rows, by_the_day=by_the_day)
            self.problems += long_gaps(file, rows)
            self.problems += twin_samples(file, rows)
            # Results that are listed by analyte start again for each.
            series = (
                [[e for e in rows if m.role in e.readings] for m in self._measures]
                if self._layout.is_split
                else [rows]
            )
            self.problems += islice((problem for each in series for problem in order_of_times(file, each)), 1)
        if self._product and "hours" in self._roles and (text := pace(batches, self._product)):
            if self._times.is_unit_assumed:
                raise self._times.ask_unit(max(entry.hours or 0 for rows in batches for entry in rows))
            self._warn(self._layout.header, text)
        elif self._times.is_unit_assumed:
            text = tr("“{title}” is read as hours.", title=self._roles["hours"].title)
            self.problems.append(note(self._sheet.place(self._layout.header), text))

    def _rows(self, default_batch: str, watch: Watch) -> list[Entry]:
        found: list[Entry] = []
        batch = "" if "batch" in self._roles else default_batch
        named_rows = 0
        for index, row in self._data_rows(watch):
            if named := self._text(row, "batch"):
                named_rows = named_rows + 1 if named == batch else 1
                batch = named
            if self._is_left_out(index, row):
                self._times.pass_over(row)
                continue
            try:
                entries = self._entries(index, row, batch or self._options.batch_id or "")
            except Question:
                raise
            except InputError as error:
                self.problems.append(Problem(self._sheet.place(index), str(error), is_error=True))
                continue
            found += entries
            if entries and not named and named_rows > 1:
                self._warn(index, tr("No batch is named, so it is taken to be {id}.", id=batch))
        if self._hidden:
            rows = sorted({self._sheet.row_number(index) for index in self._hidden})
            self._warn(self._hidden[0], tr("Hidden rows are left out: {rows}.", rows=some_of(rows)))
        return found

    def _warn(self, index: int, text: str) -> None:
        self.problems.append(Problem(self._sheet.place(index), text))

    def _data_rows(self, watch: Watch) -> Iterator[tuple[int, Row]]:
        rows, layout = self._sheet.rows, self._layout
        # Joined files repeat their header, and their units row with it.
        headings = [rows[layout.header], rows[layout.first_row - 1]]
        labelled = {0, *(c.index for role, c in self._roles.items() if role not in layout.channels)}
        if "analyte" in self._roles:
            labelled.discard(self._roles["analyte"].index)
        for index in range(layout.first_row, len(rows)):
            if index % STRIDE == 0:
                watch.report(index / len(rows))
            row = rows[index]
            if not row or row in headings:
                continue
            for column in labelled:
                cell = row[column] if column < len(row) else ""
                if (
                    isinstance(cell, str)
                    and len(cell) > 2
                    and SUMMARY.fullmatch(cell.strip())
                    and self._stands_alone(index, cell)
                ):
                    text = tr("“{text}” is a summary, not a sample: left out.", text=quoted(cell))
                    self.problems.append(note(self._sheet.place(index), text))
                    break
            else:
                yield index, row

    def _stands_alone(self, index: int, label: Cell) -> bool:
        """A batch that is really called "Mean" has the same label in the rows next to it."""
        rows = self._sheet.rows
        return not any(label in row for row in (rows[index - 1], *rows[index + 1 : index + 2]))

    def _text(self, row: Row, role: str) -> str:
        if role not in self._roles:
            return ""
        cell = cell_at(row, self._roles[role].index)
        if self._sheet.separator:
            return unguarded(cell_text(cell))
        # An id that is struck out still says whose rows follow.
        return id_text(cell.was if isinstance(cell, Blank) and cell.why != "beside" else cell)

    def _has_results(self, row: Row) -> bool:
        return any(not is_blank(cell := cell_at(row, at)) or is_withdrawn(cell) for at in self._results)

    def _is_left_out(self, index: int, row: Row) -> bool:
        """Whether the row is hidden, struck out or withdrawn, or holds an analyte that is not read."""
        if "analyte" in self._roles and not self._has_results(row):
            return not self._overflows(row)
        if index in self._sheet.hidden_rows:
            self._hidden += [index] * self._has_results(row)
            return True
        if Blank in map(type, row) and any(is_withdrawn(cell_at(row, at)) for at in self._keys):
            if self._has_results(row):
                self._warn(index, tr("Its batch or time is struck out or not shown: left out."))
            return True
        for column, word in self._flags:
            flag = text_under(row, column)
            said = meaning(flag, word)
            is_routine = said == "fine" or (said == "unknown" and flag not in self._odd_flags(column))
            if is_routine or not self._has_results(row):
                continue
            values = {"title": column.key, "flag": quoted(flag)}
            if said == "withdrawn" and column not in self._layout.remarks:
                self._warn(index, tr("It is marked “{flag}” under “{title}”: left out.", **values))
                return True
            if flag not in self._remarked:
                self._remarked.add(flag)
                self._warn(
                    index, tr("Rows marked “{flag}” under “{title}” are read like any other.", **values)
                )
        return False

    def _odd_flags(self, column: Column) -> set[str]:
        """Statuses that are not known, and rare among good ones or among codes of a letter or two."""
        if column.index not in self._odd:
            counts = Counter(cell_text(cell) for _, cell in self._layout.cells(column))
            [(usual, _)] = counts.most_common(1)
            is_telling = column not in self._layout.remarks and (meaning(usual) == "fine" or len(usual) < 3)
            self._odd[column.index] = set(counts) - {usual} if is_telling else set()
        return self._odd[column.index]

    def _overflows(self, row: Row) -> bool:
        width = len(self._sheet.rows[self._layout.header])
        return len(row) > width and bool(self._sheet.separator) and not all(map(is_blank, row[width:]))

    def _is_comment(self, row: Row) -> bool:
        if not (isinstance(row[0], str) and row[0].lstrip().startswith("#")):
            return False
        timed = (column.index for role, column in self._roles.items() if role in TIME_ROLES)
        cells = (cell_at(row, at) for at in (*timed, *self._results))
        return not any(is_number(cell) or is_date(cell) for cell in cells)

    def _entries(self, index: int, row: Row, batch: str) -> list[Entry]:
        """The row's sample, and one more for each further column of repeat measurements."""
        width = len(self._sheet.rows[self._layout.header])
        if self._is_comment(row):
            return []
        if len(row) > width and self._overflows(row):
            if self._sheet.origins or "analyte" in self._roles:
                raise InputError(tr("It has more cells than titles. Is a separator part of a value?"))
            message = tr(
                "It has {cells} cells under {titles} titles. Is a comma or other separator part of a value?",
                cells=len(row),
                titles=width,
            )
            raise InputError(message)
        if self._has_repeats:
            results = self._with_repeats(index, row)
        else:
            results = [Keyed({m.role: m.read(index, row, m.column) for m in self._measures})]
        try:
            hours, drawn, inoculated = self._times.of(index, row)
        except InputError as error:
            if results[0] or isinstance(error, Question) or sum(not is_blank(c) for c in row) > 1:
                raise
            self._warn(index, tr("“{text}” is not a sample: left out.", text=quoted("".join(map(str, row)))))
            return []
        if hours is None and drawn is None:
            if results[0]:
                raise InputError(tr("It has results but no time."))
            return []
        if not batch:
            raise InputError(tr("It names no batch, and neither does a row above it."))
        if self._sheet.ends_mid_line and index == len(self._sheet.rows) - 1 and len(row) < width - 1:
            self._warn(index, tr("The last row is short. Was the file cut off?"))
        return [
            Entry(
                batch=batch,
                hours=hours,
                drawn=drawn,
                readings=readings,
                sheet=self._sheet.name,
                row=self._sheet.row_number(index),
                inoculated=inoculated,
                bioreactor=self._text(row, "bioreactor") if "bioreactor" in self._roles else "",
                product=self._text(row, "product") if "product" in self._roles else "",
                zone=self._times.given_zone,
            )
            for readings in results
        ]

    def _with_repeats(self, index: int, row: Row) -> list[Keyed]:
        found = [
            [reading for column in (m.column, *m.repeats) if (reading := m.read(index, row, column))]
            for m in self._measures
        ]
        roles = [measure.role for measure in self._measures]
        return [Keyed(zip(roles, repeat, strict=True)) for repeat in zip_longest(*found)] or [Keyed()]
