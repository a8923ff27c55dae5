"""A sampling round: one grid for all reactors. Type, Enter, type, Enter."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, zip_longest
from zoneinfo import ZoneInfo

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QCheckBox, QGridLayout, QLabel, QWidget

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.model.clock import written
from harvest_desktop.model.typed_time import parse_moments
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.due import to_type_at
from harvest_desktop.plant.board.entering import Typed
from harvest_desktop.plant.board.running import RunningBatch, reactor_and_batch
from harvest_desktop.text import natural_order, tr
from harvest_desktop.ui.batches.fields import SampleFields, pin_time, settled, store
from harvest_desktop.ui.batches.monitor import Monitor
from harvest_desktop.ui.kit.fields import Field
from harvest_desktop.ui.kit.jobs import Steps, start_steps
from harvest_desktop.ui.kit.painting import short_value
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import (
    Notice,
    button,
    card,
    column,
    holder,
    label,
    row,
    scroll_to,
    scrolling,
    set_property,
)

_FIELD_WIDTH, _TIME_WIDTH, _LEAST_WIDTH = 116, 150, 84
_FIRST_VALUE_COLUMN = 2
_ROOMY_LINES, _ROOMY_WIDTH = 8, 1100


@dataclass(eq=False)
class RoundLine:
    """One reactor's row. `cells` has a place for each value column, empty where this product lacks it."""

    running: RunningBatch
    fields: SampleFields
    cells: list[Field | None]
    at_the_lab: QCheckBox
    remark: QLabel
    title: QLabel
    is_refused: bool = False

    @property
    def widgets(self) -> list[QWidget]:
        return [self.title, *self.fields.all, self.at_the_lab, self.remark]

    @property
    def names(self) -> set[str]:
        return {name.casefold() for name in (self.running.batch.bioreactor, self.running.batch.name) if name}


class SamplingRound(QWidget):
    finished = Signal()

    def __init__(self, session: Session, monitor: Monitor) -> None:
        super().__init__()
        self._session, self._monitor, self._drafts = session, monitor, monitor.drafts
        self.lines: list[RoundLine] = []
        self._shape: list[object] = []
        self._titles: list[str] = []
        self._headings: list[QLabel] = []
        self._is_storing = False
        self._grid = QGridLayout()
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setHorizontalSpacing(8)
        self.problem, self._area = Notice(), scrolling(holder(column(self._grid, None)))
        self.time = Field("time", tr("now"))
        self.time.setAccessibleName(tr("All drawn at"))
        self.time.setFixedWidth(_TIME_WIDTH)
        self.time.textEdited.connect(self._time_for_all)
        self.time.editingFinished.connect(lambda: pin_time(self.time, session.zone, session.plant.now()))
        self.time.returnPressed.connect(self.begin)
        self.store_button = button(tr("&Store the round"), self.store, primary=True)
        hint = tr("Type, Enter, type, Enter. Empty rows are passed over. A block of cells can be pasted.")
        top = row(label(tr("Sampling round"), "title"), None, label(tr("All drawn at"), "muted"), self.time)
        bottom = row(
            label(hint, "muted"), None, button(tr("Back to the board"), self.finished.emit), self.store_button
        )
        self.setLayout(column(card(top, self._area, self.problem, bottom, grow=self._area), margin=8))
        monitor.updated.connect(self.follow)

    def follow(self) -> None:
        """Take in batches that have started or ended. A row that is in use is never taken away."""
        if not self.isVisible() or self._is_storing:
            return
        running = {each.running.batch.id: each.running for each in self._monitor.rows}
        for line in self.lines:
            if line.fields.has_values or self.focusWidget() in line.widgets:
                running.setdefault(line.running.batch.id, line.running)
        batches = sorted(
            running.values(), key=lambda each: natural_order(each.batch.bioreactor or each.batch.name)
        )
        shape: list[object] = [(b.batch.id, b.batch.name, b.batch.bioreactor, b.product) for b in batches]
        if shape != self._shape:
            self._shape = shape
            self._lay_out(batches)
        for line, each in zip(self.lines, batches, strict=True):
            line.running = each
            line.fields.fill(self._drafts.of(each.batch))
            for role, field in line.fields.levels.items():
                last = each.latest.get(role)
                field.setPlaceholderText(tr("was {value}", value=short_value(last)) if last else "")
            self._remark(line)

    def _new_line(self, running: RunningBatch) -> RoundLine:
        fields, name = SampleFields(running.product), reactor_and_batch(running.batch)
        line = RoundLine(
            running, fields, [], QCheckBox(), label(role="muted", wrap=True), label(role="heading")
        )
        for field in fields.all:
            field.setAccessibleName(f"{name}, {field.accessibleName()}")
            field.setMaximumWidth(_TIME_WIDTH if field is fields.time else _FIELD_WIDTH)
            field.setMinimumWidth(_TIME_WIDTH if field is fields.time else _LEAST_WIDTH)
            field.textEdited.connect(partial(self._edited, line))
            field.returnPressed.connect(partial(self._move_on, field))
            field.installEventFilter(self)
        fields.time.editingFinished.connect(
            lambda: pin_time(fields.time, line.running.batch.zone, self._session.plant.now())
        )
        line.at_the_lab.setAccessibleName(f"{name}, " + tr("At the lab"))
        line.at_the_lab.clicked.connect(lambda: self._ticked(line))
        line.remark.setMinimumWidth(_LEAST_WIDTH)
        return line

    def _lay_out(self, batches: list[RunningBatch]) -> None:
        """The rows that stay keep their widgets, and so the focus and the cursor."""
        grid, old = self._grid, {(line.running.batch.id, line.running.product): line for line in self.lines}
        self.lines = [old.get((each.batch.id, each.product)) or self._new_line(each) for each in batches]
        gone = [line for line in old.values() if line not in self.lines]
        while grid.takeAt(0):
            pass
        for widget in (*self._headings, *(widget for line in gone for widget in line.widgets)):
            widget.blockSignals(True)
            widget.hide()
            widget.deleteLater()
        self._titles = list(dict.fromkeys(c.title for each in batches for c in each.product.channels))
        last = _FIRST_VALUE_COLUMN + len(self._titles)
        is_roomy = len(batches) <= _ROOMY_LINES and self.window().width() >= _ROOMY_WIDTH
        grid.setVerticalSpacing(10 if is_roomy else 5)
        titles = (tr("Reactor"), tr("Time drawn"), *self._titles, tr("At the lab"))
        self._headings = [label(title.replace(" (", "\n("), "section") for title in titles]
        for place, heading in enumerate(self._headings):
            grid.addWidget(heading, 0, place, Qt.AlignmentFlag.AlignBottom)
        for number, (line, running) in enumerate(zip(self.lines, batches, strict=True), 1):
            own = {each.title: line.fields.levels[each.key] for each in running.product.channels}
            line.cells = [own.get(title) for title in self._titles]
            line.title.setText(" · ".join(filter(None, (running.batch.bioreactor, running.batch.name))))
            grid.addWidget(line.title, number, 0)
            for place, field in enumerate((line.fields.time, *line.cells), 1):
                if field:
                    set_property(field, "role", "entry" if is_roomy else "")
                    grid.addWidget(field, number, place)
            grid.addWidget(line.at_the_lab, number, last, Qt.AlignmentFlag.AlignCenter)
            grid.addWidget(line.remark, number, last + 1)
            for widget in line.widgets:
                widget.setVisible(widget.parent() is not None)
        for place in range(grid.columnCount()):
            grid.setColumnStretch(place, place == last + 1)
        chain = [w for line in self.lines for w in (line.fields.time, *line.cells, line.at_the_lab) if w]
        for before, after in pairwise([self.time, *chain, self.store_button]):
            self.setTabOrder(before, after)

    def _ticked(self, line: RoundLine) -> None:
        is_ticked = line.at_the_lab.isChecked()
        if is_ticked:
            line.fields.mark_at_the_lab(line.running, self._session.plant.now())
        for key in () if is_ticked else line.fields.awaited:
            line.fields.levels[key].clear()
        self._edited(line)

    def _remark(self, line: RoundLine, refusal: str = "") -> None:
        line.at_the_lab.setChecked(bool(line.fields.awaited))
        line.is_refused = line.is_refused or bool(refusal)
        if refusal or not line.is_refused:
            meaning = line.fields.meaning(self._session.plant, line.running)
            is_running = self._monitor.row(line.running.batch.id)
            line.remark.setText(refusal or (meaning if is_running else tr("This batch has ended.")))
            set_property(line.remark, "role", "problem" if refusal else "muted")

    def _edited(self, line: RoundLine, _text: str = "") -> None:
        line.is_refused = False
        self._drafts.set(line.running.batch, line.fields.texts)
        self._remark(line)

    def _time_for_all(self, text: str) -> None:
        for line in self.lines:
            line.fields.time.setText(self._in_zone(text, line.running.batch.zone))
            self._edited(line)

    def _in_zone(self, text: str, zone: ZoneInfo) -> str:
        """A time for all is read off this computer's clock, and a row's time off that of its batch."""
        with suppress(InputError):
            if text.strip() and zone != self._session.zone:
                return written(parse_moments(text, self._session.zone, self._session.plant.now())[0], zone)
        return text

    def _focus(self, widget: QWidget) -> None:
        widget.setFocus(Qt.FocusReason.TabFocusReason)
        if self._area.isAncestorOf(widget):
            scroll_to(self._area, widget)

    def begin(self) -> None:
        self.follow()
        self._move_on(None)

    def _move_on(self, after: Field | None) -> None:
        """To the next value that is usually measured; Tab reaches the others."""
        order = [(line, field) for line in self.lines for field in (line.fields.time, *line.cells) if field]
        start = next((place + 1 for place, (_, field) in enumerate(order) if field is after), 0)
        now = self._session.plant.now()
        wanted = (f for line, f in order[start:] if f.key in to_type_at(line.running, line.running.age(now)))
        self._focus(next(wanted, self.store_button))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not (isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress):
            return False
        number, line = next((n, line) for n, line in enumerate(self.lines) if watched in line.fields.all)
        place = [line.fields.time, *line.cells].index(watched)  # type: ignore[arg-type]
        if event.matches(QKeySequence.StandardKey.Paste) and re.search(
            r"[\t\n]", text := QApplication.clipboard().text()
        ):
            self._paste(text, number, place)
        elif event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            lines = self.lines[number + 1 :] if event.key() == Qt.Key.Key_Down else self.lines[:number][::-1]
            for other in lines[:1]:
                self._focus([other.fields.time, *other.cells][place] or other.fields.all[1])
        else:
            return False
        return True

    def _paste(self, text: str, number: int, place: int) -> None:
        """All of the block or none. Rows that start with a reactor or a batch go to that one."""
        rows = [
            [cell.strip() for cell in each.split("\t")] for each in text.rstrip("\r\n").splitlines() or [""]
        ]
        titles: list[str] = []
        if any(self._column_named(cell) is not None for cell in rows[0]):
            titles = rows.pop(0)
        is_named = any(
            cells[0].casefold() in line.names and not cells[0].isdigit()
            for cells in rows
            for line in self.lines
        )
        filled: list[tuple[RoundLine, Field, str]] = []
        for offset, cells in enumerate(rows):
            named = [line for line in self.lines if cells[0].casefold() in line.names]
            lines, values = (named, cells[1:]) if is_named else (self.lines[number + offset :][:1], cells)
            targets = (
                self._targets(lines[0], titles[is_named:], len(values), 1 if is_named else place)
                if len(lines) == 1
                else []
            )
            if any(value and not field for field, value in zip_longest(targets, values)):
                self.problem.say(
                    tr("Nothing was pasted: the row “{row}” does not fit the grid.", row=" ".join(cells)[:60])
                )
                return
            filled += [
                (lines[0], field, value) for field, value in zip(targets, values, strict=False) if field
            ]
        self.problem.say("")
        for line, field, value in filled:
            field.setText(value)
            self._edited(line)

    def _column_named(self, title: str) -> int | None:
        names = [(own.casefold(), own.casefold().partition(" (")[0]) for own in self._titles]
        return next((place for place, both in enumerate(names) if title.casefold() in both), None)

    def _targets(self, line: RoundLine, titles: list[str], count: int, place: int) -> list[Field | None]:
        """By title; column by column for a block as wide as the grid; or else the row's fields in turn."""
        if titles:
            return [
                None if (found := self._column_named(title)) is None else line.cells[found]
                for title in titles
            ]
        cells = [line.fields.time, *line.cells][place:]
        return cells if count > sum(map(bool, cells)) else [field for field in cells if field]

    def _checked(self, lines: list[RoundLine]) -> Steps[list[tuple[RoundLine, Typed | InputError]]]:
        """Each row's sample, or why it stays."""
        plant, now = self._session.plant, self._session.plant.now()
        found: list[Typed | InputError | None] = []
        for line in lines:
            try:
                found.append(line.fields.typed(plant, line.running, now))
            except InputError as error:
                found.append(error)
        answers = yield from settled(self, plant, [each for each in found if isinstance(each, Typed)])
        found = [answers.pop(0) if isinstance(each, Typed) else each for each in found]
        return [
            (line, each or InputError(tr("Not stored yet."), line.running.usual[0]))
            for line, each in zip(lines, found, strict=True)
        ]

    def store(self) -> None:
        start_steps(self, self._storing())

    def _storing(self) -> Steps[None]:
        """Rows that pass are stored together. The others stay, each with its reason."""
        wanted = [line for line in self.lines if line.fields.has_values]
        self.problem.say("" if wanted else tr("No value is typed yet."))
        self._is_storing = True
        try:
            self._session.plant.require(Permission.ENTER)
            checked = yield from self._checked(wanted)
            ready = [(line, each) for line, each in checked if isinstance(each, Typed)]
            refused = [(line, each) for line, each in checked if isinstance(each, InputError)]
            for line, error in refused:
                self._remark(line, str(error))
            if ready:
                yield from store(self._session, [typed for _, typed in ready])
        except HarvestError as failure:
            self.problem.say(str(failure))
            return
        finally:
            self._is_storing = False
        for line, _ in ready:
            line.is_refused = False
            line.fields.fill({})
            self._drafts.set(line.running.batch, {})
        if wanted and not refused:
            self._finish()
        self._session.changed.emit()
        for line, error in refused[:1]:
            self.problem.say(tr("Stored: {done}. Still to mend: {left}.", done=len(ready), left=len(refused)))
            line.fields.point_at(error)

    def _finish(self) -> None:
        """A time for all must not linger in the rows that were passed over."""
        for line in self.lines if self.time.text() else ():
            self._drafts.set(line.running.batch, {})
        self.time.clear()
        self.finished.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        self.finished.emit() if event.key() == Qt.Key.Key_Escape else super().keyPressEvent(event)
