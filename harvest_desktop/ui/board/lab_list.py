"""The list of all results that are at the laboratory, where each is typed when it comes."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QPushButton, QWidget

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.laboratory import (
    AwaitedResult,
    doubts_about_results,
    give_up,
    store_results,
)
from harvest_desktop.plant.board.running import reactor_and_batch
from harvest_desktop.plant.board.times import at_age
from harvest_desktop.text import tr
from harvest_desktop.ui.batches.fields import announce
from harvest_desktop.ui.batches.monitor import Monitor
from harvest_desktop.ui.kit.dialogs import ReasonDialog, ask, run
from harvest_desktop.ui.kit.fields import ReadingField
from harvest_desktop.ui.kit.jobs import Steps, start_steps, step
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

_FIELD_WIDTH = 140


@dataclass(eq=False)
class LabLine:
    """One awaited value. `texts` are its batch, its name, when it was drawn and when it is expected."""

    result: AwaitedResult
    texts: list[QLabel]
    field: ReadingField
    give_up: QPushButton

    @property
    def widgets(self) -> list[QWidget]:
        return [*self.texts, self.field, self.give_up]

    @property
    def draft_key(self) -> str:
        return f"{self.result.sample_id or 'final'} {self.result.key}"


class LabList(QWidget):
    finished = Signal()

    def __init__(self, session: Session, monitor: Monitor) -> None:
        super().__init__()
        self._session, self._monitor, self._is_storing = session, monitor, False
        self.lines: list[LabLine] = []
        self._grid = QGridLayout()
        self._grid.setHorizontalSpacing(24)
        self._headings = [
            label(title, "section")
            for title in (tr("Batch"), tr("Value"), tr("Drawn"), tr("Expected by"), tr("Result"))
        ]
        self.nothing = label(
            tr("Nothing is awaited. In a sample, type “lab” for a value that comes later."), "muted"
        )
        self.problem = Notice()
        self._area = scrolling(holder(column(row(self._grid, None), self.nothing, None)))
        self.store_button = button(tr("&Store the results"), self.store, primary=True)
        hint = label(tr("Type the results that have come, and leave the others empty."), "muted")
        bottom = row(hint, None, button(tr("Back to the board"), self.finished.emit), self.store_button)
        title = label(tr("Results at the lab"), "title")
        self.setLayout(column(card(title, self._area, self.problem, bottom, grow=self._area), margin=8))
        monitor.updated.connect(self.follow)

    def follow(self) -> None:
        if not self.isVisible() or self._is_storing:
            return
        results, now = self._monitor.awaited, self._session.plant.now()
        if [each.identity for each in results] != [line.result.identity for line in self.lines]:
            self._lay_out(results)
        for line, each in zip(self.lines, results, strict=True):
            line.result, expected = each, at_age(each.batch, each.expected_hours, now)
            is_overdue = each.is_overdue(now)
            texts = (
                reactor_and_batch(each.batch),
                each.name,
                at_age(each.batch, each.hours, now),
                tr("{time}: overdue", time=expected) if is_overdue else expected,
            )
            for widget, text in zip(line.texts, texts, strict=True):
                widget.setText(text)
            set_property(line.texts[-1], "role", "problem" if is_overdue else "")
            line.field.setAccessibleName(", ".join(texts[:3]))
        self.nothing.setVisible(not results)
        for heading in self._headings:
            heading.setVisible(bool(results))

    def _new_line(self, result: AwaitedResult) -> LabLine:
        field = ReadingField(result.key, result.channel.unit)
        texts = [label(role="heading"), label(), label(), label()]
        line = LabLine(result, texts, field, button(tr("Will not come…"), lambda: self._give_up(line)))
        field.setFixedWidth(_FIELD_WIDTH)
        field.setText(self._monitor.lab_drafts.of(result.batch).get(line.draft_key, ""))
        field.textEdited.connect(partial(self._edited, line))
        field.returnPressed.connect(partial(self._move_on, line))
        return line

    def _lay_out(self, results: list[AwaitedResult]) -> None:
        """The rows that stay keep their widgets, and so what is typed."""
        grid, old = self._grid, {line.result.identity: line for line in self.lines}
        self.lines = [old.get(each.identity) or self._new_line(each) for each in results]
        while grid.takeAt(0):
            pass
        for line in set(old.values()).difference(self.lines):
            self._edited(line, "")
            for widget in line.widgets:
                widget.hide()
                widget.deleteLater()
        rows: list[list[QWidget]] = [[*self._headings], *(line.widgets for line in self.lines)]
        for number, widgets in enumerate(rows):
            for place, widget in enumerate(widgets):
                grid.addWidget(widget, number, place)
                widget.show()
        chain = [
            *(line.field for line in self.lines),
            self.store_button,
            *(line.give_up for line in self.lines),
        ]
        for before, after in pairwise(chain):
            self.setTabOrder(before, after)

    def _edited(self, line: LabLine, text: str) -> None:
        drafts, batch = self._monitor.lab_drafts, line.result.batch
        drafts.set(batch, drafts.of(batch) | {line.draft_key: text})

    def _focus(self, line: LabLine | None) -> None:
        (line.field if line else self.store_button).setFocus(Qt.FocusReason.TabFocusReason)
        if line:
            scroll_to(self._area, line.field)

    def begin(self, batch_id: int | None = None) -> None:
        """Start at that batch's first result, or else at the top."""
        self.follow()
        own = (line for line in self.lines if line.result.batch.id == batch_id)
        self._focus(next(own, self.lines[0] if self.lines else None))

    def _move_on(self, line: LabLine) -> None:
        self._focus(next(iter(self.lines[self.lines.index(line) + 1 :]), None))

    def _give_up(self, line: LabLine) -> None:
        result = line.result
        title = tr("{name} of {batch} will not come", name=result.name, batch=reactor_and_batch(result.batch))
        act = partial(give_up, self._session.plant, result)
        if run(ReasonDialog(self, title, tr("Stop waiting"), tr("It leaves this list."), act)):
            self._session.changed.emit()

    def _store(self) -> Steps[bool]:
        plant, title, results = self._session.plant, tr("Results at the lab"), []
        plant.require(Permission.ENTER)
        for line in self.lines:
            try:
                if reading := line.field.value():
                    results.append((line.result, reading))
            except InputError:
                self._focus(line)
                raise
        if not results:
            raise InputError(tr("No result is typed yet."))
        doubts = yield from step(title, plant.job(doubts_about_results, results))
        question = "\n\n".join([*doubts, tr("Check the value, its decimal mark and its unit.")])
        if doubts and ask(self, title, question, [tr("&Store as typed")], tr("Go back")) is None:
            return False
        samples = yield from step(title, plant.job(store_results, results), stores=True)
        if all(each.sample_id for each, _ in results):
            announce(self._session, samples)
        else:
            text = tr("Results stored: {count}. Final values have no undo: correct them on the batch's page.")
            self._session.stored.emit([], text.format(count=len(results)))
        return True

    def store(self) -> None:
        start_steps(self, self._storing())

    def _storing(self) -> Steps[None]:
        self.problem.say("")
        self._is_storing = True
        try:
            is_stored = yield from self._store()
        except HarvestError as error:
            self.problem.say(str(error))
            return
        finally:
            self._is_storing = False
        if is_stored:
            self._session.changed.emit()
            self.finished.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        self.finished.emit() if event.key() == Qt.Key.Key_Escape else super().keyPressEvent(event)
