"""The Board page: every running batch, most urgent first. The other views open in its place."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedLayout

from harvest_desktop.model import clock
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.laboratory import AwaitedResult
from harvest_desktop.plant.board.times import day_name
from harvest_desktop.text import tr
from harvest_desktop.ui.batches.corrections import NoteDialog
from harvest_desktop.ui.batches.monitor import Monitor
from harvest_desktop.ui.board.lab_list import LabList
from harvest_desktop.ui.board.rows import BoardHeader, BoardList
from harvest_desktop.ui.board.sampling_round import SamplingRound
from harvest_desktop.ui.board.time_axis import TimeAxis
from harvest_desktop.ui.kit.dialogs import reporting, run
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.view import View
from harvest_desktop.ui.kit.widgets import (
    ElidedLabel,
    EmptyView,
    Notice,
    button,
    column,
    enable_unless,
    holder,
    label,
    row,
)

if TYPE_CHECKING:
    from harvest_desktop.ui.board.handover_view import HandOverView
    from harvest_desktop.ui.board.week_view import WeekView


def lab_title(awaited: Sequence[AwaitedResult], now: datetime) -> str:
    if overdue := sum(each.is_overdue(now) for each in awaited):
        return tr("At the lab: {count}, {overdue} overdue (F3)", count=len(awaited), overdue=overdue)
    return tr("At the lab: {count} (F3)", count=len(awaited))


class BoardPage(View):
    def __init__(self, session: Session, monitor: Monitor, new_batch: Callable[[], object]) -> None:
        super().__init__(session)
        self._monitor, self._axis = monitor, TimeAxis(session.plant.now())
        self.list, self.round = BoardList(self._axis), SamplingRound(session, monitor)
        self.lab = LabList(session, monitor)
        self.handover: HandOverView | None = None
        self.week: WeekView | None = None
        self._header, self.clock, self.legend = (
            BoardHeader(self.list),
            label(role="title"),
            ElidedLabel("muted"),
        )
        self.legend.setText(tr("● drawn   ○ due   ▬ advised   ▣ booked   ⬚ likely   ▨ closed"))
        self.round_button = button(tr("Sampling round (F2)"), self.open_round, primary=True)
        self.lab_button = button("", self.open_lab)
        self.week_button = button(tr("Week (F7)"), self.open_week)
        self.handover_button = button(tr("Hand-&over sheet"), self.open_handover)
        self.note_button, self.new_button = (
            button(tr("No&te…"), self._note),
            button(tr("&New batch…"), new_batch),
        )
        buttons = row(
            self.round_button,
            self.lab_button,
            self.week_button,
            self.handover_button,
            self.note_button,
            self.new_button,
            self.legend,
            self.clock,
            grow=self.legend,
            spacing=10,
        )
        rows = column(self._header, self.list, spacing=0, grow=self.list)
        self._board = holder(
            column(Notice(clock.zone_warning(), "warn"), rows, buttons, spacing=4, margin=6, grow=rows)
        )
        self._empty = EmptyView(
            tr("No batch is running"),
            tr("Start one when you inoculate."),
            button(tr("New batch…"), new_batch, primary=True),
            button(tr("Plan the week (F7)"), self.open_week),
        )
        self._pages = QStackedLayout(self)
        for page in (self._board, self._empty, self.round, self.lab):
            self._pages.addWidget(page)
        self.setFocusProxy(self.list)
        self.list.opened.connect(session.batch_wanted)
        self.round.finished.connect(self._back)
        self.lab.finished.connect(self._back)
        monitor.updated.connect(self._follow)

    def refresh(self) -> None:
        refusal = self.session.plant.refusal(Permission.ENTER)
        for each in (self.note_button, self.new_button):
            enable_unless(each, refusal)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._follow()
        self.round.follow()
        self.lab.follow()
        if self.week:
            self.week.follow()

    def _follow(self) -> None:
        if not self.isVisible() or self._pages.currentWidget() not in (self._board, self._empty):
            return
        rows, now = self._monitor.rows, self.session.plant.now()
        starts = (each.status.span[0] - each.running.age(now) for each in rows if each.status.span)
        self._axis.set(now, max(starts, default=0))
        self._pages.setCurrentWidget(self._board if rows or self._monitor.awaited else self._empty)
        self.lab_button.setText(lab_title(self._monitor.awaited, now))
        self.list.show_rows(
            rows,
            {each.running.batch.id for each in rows if self._monitor.drafts.has_values(each.running.batch)},
        )
        self._header.update()
        local = now.astimezone(self.session.zone)
        self.clock.setText(f"{day_name(local)} {local:%H:%M}")

    def _back(self) -> None:
        self._pages.setCurrentWidget(self._board)
        self._follow()
        self.list.setFocus()

    def open_round(self) -> None:
        if self._monitor.rows:
            self._pages.setCurrentWidget(self.round)
            self.round.begin()

    def open_lab(self, batch_id: int | None = None) -> None:
        self._pages.setCurrentWidget(self.lab)
        self.lab.begin(batch_id)

    def open_week(self) -> None:
        if self.week is None:
            # It brings SciPy with it.
            from harvest_desktop.ui.board.week_view import WeekView

            self.week = WeekView(self.session, self._monitor)
            self.week.finished.connect(self._back)
            self._pages.addWidget(self.week)
        self._pages.setCurrentWidget(self.week)
        self.week.follow()
        self.week.setFocus()

    def open_handover(self) -> None:
        if self.handover is None:
            # It brings the PDF library with it.
            from harvest_desktop.ui.board.handover_view import HandOverView

            self.handover = HandOverView(self.session, self._monitor)
            self.handover.finished.connect(self._back)
            self._pages.addWidget(self.handover)
        self._pages.setCurrentWidget(self.handover)
        self.handover.follow()
        self.handover.setFocus()

    def _note(self) -> None:
        with reporting(self, tr("Note")):
            batches = [each.running.batch for each in self._monitor.rows]
            if self.list.chosen and run(
                NoteDialog(self, self.session.plant, self.list.chosen.running.batch, others=batches)
            ):
                self.session.changed.emit()
