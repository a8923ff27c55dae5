"""The week on one screen: the plan's chart, its remarks, and the price of moving a harvest."""

from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QDialog, QListWidget, QListWidgetItem, QProgressBar, QWidget

from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.status import State
from harvest_desktop.plant.board.urgency import BoardRow
from harvest_desktop.plant.board.week import PlannedHarvest, WeekPlan, week_plan
from harvest_desktop.plant.board.week_chart import WeekChart
from harvest_desktop.plant.board.week_remarks import (
    Remark,
    inoculation_for,
    price_of_move,
    remarks,
    time_words,
)
from harvest_desktop.plant.plant import Plant
from harvest_desktop.text import tr
from harvest_desktop.ui.batches.booking import BookingDialog
from harvest_desktop.ui.batches.dialogs import BatchDialog
from harvest_desktop.ui.batches.monitor import Monitor
from harvest_desktop.ui.board.planned_batch import PlannedBatchDialog
from harvest_desktop.ui.board.week_lanes import WeekLanes
from harvest_desktop.ui.kit.dialogs import pick_file_to_save, reporting, run, tell
from harvest_desktop.ui.kit.jobs import Worker, start_with_progress
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.theme import colours
from harvest_desktop.ui.kit.widgets import (
    ComboBox,
    ElidedLabel,
    Notice,
    button,
    card,
    column,
    enable_unless,
    label,
    row,
    scrolling,
)
from harvest_desktop.watch import UNWATCHED, Watch

_REDRAW_MINUTES, _LINES_OF_REMARKS, _LINES_OF_PRICE = 10, 4, 2
_LOW_WINDOW = 480


def _plan(plant: Plant, rows: list[BoardRow], watch: Watch) -> tuple[WeekPlan, list[Remark]]:
    plan = week_plan(plant, rows, watch)
    return plan, remarks(plan)


def _price(plant: Plant, plan: WeekPlan, harvest: PlannedHarvest, to: datetime) -> str:
    return plant.job(price_of_move, plan, harvest, to)(UNWATCHED)


def _write(plant: Plant, plan: WeekPlan, days: int, path: Path, simulated: bool, watch: Watch) -> Path:
    from harvest_desktop.plant.reporting.week_report import week_report

    return week_report(plant, plan, days, path, simulated, watch)


class WeekView(QWidget):
    finished = Signal()

    def __init__(self, session: Session, monitor: Monitor) -> None:
        super().__init__()
        self._session, self._monitor = session, monitor
        self.plan: WeekPlan | None = None
        self._remarks: list[Remark] = []
        self._planned_for: object = None
        self._wanted: int | None = None
        self._planner, self._pricer = Worker(self), Worker(self)
        self.lanes, self.remarks, self.price = WeekLanes(), QListWidget(), Notice(tone="plain")
        self.days, self.progress = ComboBox(tr("Days shown")), QProgressBar(textVisible=False)
        self.days.set_options([(tr("{days} days", days=days), days) for days in (7, 14)])
        self.book_button = button("", self._book, primary=True)
        self.open_button = button("", self._open)
        self.plan_button = button(tr("P&lan a batch…"), self._plan_batch)
        self.save_button = button(tr("&Save as PDF…"), self._save)
        self._lay_out()
        self.lanes.changed.connect(self._show_choice)
        self.lanes.activated.connect(self.book_button.click)
        self.remarks.itemClicked.connect(self._choose_remark)
        self.remarks.itemActivated.connect(self._choose_remark)
        self.days.currentIndexChanged.connect(self._draw)
        self._planner.progressed.connect(self.progress.setValue)
        monitor.updated.connect(self.follow)
        session.changed.connect(self._changed)
        self._show_choice()

    def _lay_out(self) -> None:
        line, legend, area = self.fontMetrics().lineSpacing(), ElidedLabel("muted"), scrolling(self.lanes)
        legend.setText(tr("■ booked   □ planned   ░ likely range   ▬ turnaround   ○ sample   ▨ closed"))
        self.lanes.row_wanted.connect(lambda middle, height: area.ensureVisible(0, middle, 0, height))
        self.progress.setProperty("role", "thin")
        self.progress.setAccessibleName(tr("Progress of the plan"))
        self.progress.setFixedWidth(120)
        self.remarks.setAccessibleName(tr("Remarks on the plan"))
        self.remarks.setWordWrap(True)
        self.remarks.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.price.setMinimumHeight(_LINES_OF_PRICE * line + 16)
        top = row(label(tr("The week"), "title"), self.days, self.progress, legend, spacing=14, grow=legend)
        back = button(tr("Back to the board"), self.finished.emit)
        buttons = row(self.book_button, self.open_button, self.plan_button, self.save_button, None, back)
        parts = top, area, self.remarks, self.price, buttons
        self.setLayout(column(card(*parts, spacing=6, margin=8, grow=area), margin=6))
        self.setFocusProxy(self.lanes)

    def resizeEvent(self, event: QResizeEvent) -> None:
        """In a low window the chart comes first."""
        super().resizeEvent(event)
        lines = _LINES_OF_REMARKS // 2 if self.height() < _LOW_WINDOW else _LINES_OF_REMARKS
        self.remarks.setFixedHeight(lines * (self.fontMetrics().lineSpacing() + 3) + 6)
        self._show_choice()

    def _changed(self) -> None:
        self._planned_for = None
        self.follow()

    def follow(self) -> None:
        """Plan again once all advice is in. Until then the last plan stays on show."""
        if not self.isVisible():
            return
        rows, plant = self._monitor.rows, self._session.plant
        if any(each.status.state == State.CALCULATING for each in rows):
            self._planner.cancel()
            self._planned_for = None
            self.progress.reset()
            self.progress.show()
            return
        facts = (
            plant.now().timestamp() // (60 * _REDRAW_MINUTES),
            {e.running.batch.id: e.running for e in rows},
        )
        if facts != self._planned_for:
            self._planned_for = facts
            self.progress.show()
            self._planner.submit(plant.job(_plan, rows), self._show_plan, self._show_problem)

    def _show_problem(self, problem: str) -> None:
        self.progress.hide()
        self.price.say(tr("The plan cannot be worked out. {cause}", cause=problem), "bad")

    def _show_plan(self, result: tuple[WeekPlan, list[Remark]]) -> None:
        self.plan, self._remarks = result
        self.progress.hide()
        self.remarks.clear()
        for remark in self._remarks:
            item = QListWidgetItem(f"! {remark.text}" if remark.warning else remark.text, self.remarks)
            item.setData(Qt.ItemDataRole.UserRole, remark.key)
            item.setForeground(QColor(colours().warn if remark.warning else colours().text))
        if not self._remarks:
            calm = tr("No harvest is in another's way, and none is at risk.")
            self.remarks.addItem(calm if self.plan.harvests else tr("No batch is running or planned."))
        wanted = next((each for each in self.plan.harvests if each.key == self._wanted), None)
        if wanted and wanted not in self.plan.within(self.days.currentData() - 1):
            self.days.choose(14)
        self._draw()
        if wanted:
            self._wanted = None
            self.lanes.choose(wanted.key)

    def _draw(self) -> None:
        if self.plan:
            warned = {each.key for each in self._remarks if each.warning}
            self.lanes.show_chart(WeekChart(self.plan, self.days.currentData()), warned)

    def _choose_remark(self, item: QListWidgetItem) -> None:
        if key := item.data(Qt.ItemDataRole.UserRole):
            self.lanes.choose(key)
            self.lanes.setFocus()

    @property
    def _trial(self) -> datetime | None:
        chart, hours = self.lanes.chart, self.lanes.trial
        return chart.moment(hours) if chart and hours is not None else None

    def _show_choice(self) -> None:
        plan, chosen, to, plant = self.plan, self.lanes.chosen, self._trial, self._session.plant
        refusal, nothing = plant.refusal(Permission.ENTER), None if chosen else tr("No batch is chosen.")
        is_future = bool(chosen and chosen.future)
        self.open_button.setText(tr("Star&t batch…") if is_future else tr("&Open batch"))
        self.book_button.setText(tr("Boo&k…"))
        if plan and chosen and (is_future or chosen.booked):
            self.book_button.setText(tr("C&hange…") if is_future else tr("Move boo&king…"))
        elif plan and chosen and (start := to or chosen.start):
            self.book_button.setText(tr("Boo&k {time}…", time=time_words(plan, chosen, start)))
        enable_unless(self.book_button, refusal or nothing)
        enable_unless(self.open_button, refusal if is_future else nothing)
        enable_unless(self.plan_button, refusal)
        unplanned = None if plan else tr("The plan is being worked out.")
        enable_unless(self.save_button, plant.refusal(Permission.EXPORT) or unplanned)
        if plan and chosen and to:
            say = partial(self.price.say, tone="plain")
            self._pricer.submit(plant.job(price_of_move, plan, chosen, to), say, self.price.say)
            return
        self._pricer.cancel()
        hint = tr(
            "Drag a harvest to see what a move would cost, or choose it with ↑ ↓ and move it with ← → (an "
            "hour) or Page Up and Page Down (a day). Enter books it, and Esc takes the move back."
        )
        self.price.say("" if self.height() < _LOW_WINDOW else hint, "plain")

    def _ask(self, dialog: QDialog) -> bool:
        if is_stored := run(dialog):
            self.lanes.move_to(None)
            self._session.changed.emit()
        self.lanes.setFocus()
        return is_stored

    def _book(self) -> None:
        plan, chosen, to, plant = self.plan, self.lanes.chosen, self._trial, self._session.plant
        with reporting(self, tr("The week")):
            if chosen and chosen.future:
                self._ask(PlannedBatchDialog(self, plant, chosen.future, to and inoculation_for(chosen, to)))
            elif plan and chosen and (line := self._monitor.row(chosen.key)):
                price = partial(_price, plant, plan, chosen)
                self._ask(
                    BookingDialog(self, plant, line, price, to or (None if chosen.booked else chosen.start))
                )

    def _open(self) -> None:
        if (chosen := self.lanes.chosen) and chosen.future:
            with reporting(self, tr("New batch")):
                self._ask(BatchDialog(self, self._session.plant, planned=chosen.future))
        elif chosen:
            self._session.batch_wanted.emit(chosen.key)

    def _plan_batch(self) -> None:
        with reporting(self, tr("Plan a batch")):
            if self._ask(dialog := PlannedBatchDialog(self, self._session.plant)) and dialog.batch:
                self._wanted = dialog.batch.id

    def _save(self) -> None:
        title, session = tr("Save the harvest plan"), self._session
        name = f"harvest-plan-{session.plant.now().astimezone(session.zone):%Y-%m-%d}.pdf"
        if self.plan and (path := pick_file_to_save(self, title, name, "PDF (*.pdf)")):
            start_with_progress(
                self,
                title,
                session.plant.job(_write, self.plan, self.days.currentData(), path, session.demo),
                lambda file: session.said.emit(tr("Wrote {file}.", file=file)),
                lambda problem: tell(self, title, problem, problem=True),
            )

    def keyPressEvent(self, event: QKeyEvent) -> None:
        self.finished.emit() if event.key() == Qt.Key.Key_Escape else super().keyPressEvent(event)
