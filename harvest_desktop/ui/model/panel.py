"""What the Model page's views share: a calculation in the background, and cards of words over a chart."""

import math
import time
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QLayout, QProgressBar, QStackedLayout, QWidget

from harvest_desktop.plant.reporting.learning import LearningBasis
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.widgets import button, column, holder, label, row, scrolling
from harvest_desktop.watch import Watch

_SMALLEST_CHART_HEIGHT = 150
_ESTIMATE_AFTER_SECONDS, _ESTIMATE_FROM_PERCENT = 5, 2


def time_left(seconds: float, percent: int) -> str:
    """A rough estimate from the time taken so far; empty while it is too early or the end is near."""
    if seconds < _ESTIMATE_AFTER_SECONDS or percent < _ESTIMATE_FROM_PERCENT:
        return ""
    left = seconds * (100 - percent) / percent
    return tr("About {count} min left.", count=math.ceil(left / 60)) if left > 30 else ""


class ChartCard(QFrame):
    """A sentence, its picture, and a note below."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.sentence, self.chart = label(role="heading", wrap=True), Chart(name)
        self.note = label(role="muted", wrap=True)
        self.chart.setMinimumHeight(_SMALLEST_CHART_HEIGHT)
        self.items = column(self.sentence, self.chart, self.note, spacing=6, margin=10, grow=self.chart)
        self.setLayout(self.items)


def side_by_side(*cards: QWidget) -> QWidget:
    """Equally wide, and scrolling where a small screen has no room for words and chart."""
    layout = row(*cards)
    for place in range(len(cards)):
        layout.setStretch(place, 1)
    area = scrolling(holder(layout))
    area.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    area.setAccessibleName(tr("Results"))
    return area


class Calculation(QWidget):
    """Runs one job, and stands in for its result: with progress and Cancel, or with what went wrong."""

    stopped = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.worker = Worker(self)
        self._job: tuple[Callable[[Watch], Any], Callable[[Any], object]] | None = None
        self.message, self._bar = label(role="muted", wrap=True), QProgressBar()
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._bar.setAccessibleName(tr("Progress"))
        self._bar.setFixedWidth(260)
        self.cancel, self.again = button(tr("Cancel"), self._cancel), button(tr("Calculate"), self._submit)
        controls = row(None, self._bar, self.cancel, self.again, None)
        self.setLayout(column(None, self.message, controls, None, spacing=12, margin=24))
        self.worker.progressed.connect(self._progressed)
        self._started = 0.0
        self.say("")

    def start(self, work: Callable[[Watch], Any], done: Callable[[Any], object]) -> None:
        self._job = work, done
        self._submit()

    def say(self, message: str) -> None:
        """Drop the job."""
        self._job = None
        self._stop(message)

    def _submit(self) -> None:
        assert self._job
        self._bar.setValue(0)
        self._started = time.monotonic()
        self._show(tr("Calculating…"), running=True)
        self.worker.submit(*self._job, self._stop)

    @property
    def is_running(self) -> bool:
        return not self.cancel.isHidden()

    @property
    def seconds(self) -> float:
        """Since the latest job began."""
        return time.monotonic() - self._started

    def _progressed(self, percent: int) -> None:
        self._bar.setValue(percent)
        self.message.setText(f"{tr('Calculating…')} {time_left(self.seconds, percent)}".strip())

    def _cancel(self) -> None:
        self._stop(tr("Cancelled."))
        self.again.setFocus()

    def _stop(self, message: str) -> None:
        self.worker.cancel()
        self._show(message, running=False)
        self.stopped.emit()

    def _show(self, message: str, running: bool) -> None:
        self.message.setText(message)
        self._bar.setVisible(running)
        self.cancel.setVisible(running)
        self.again.setVisible(not running and self._job is not None)


class Panel(QWidget):
    """Calculates when first looked at, and keeps its result for as long as the basis stays the same."""

    def __init__(self) -> None:
        super().__init__()
        self.basis: LearningBasis | None = None
        self.result: Any = None
        self.calculation = Calculation()
        self._stack = QStackedLayout(self)
        self._stack.addWidget(self.calculation)
        self.calculation.stopped.connect(self._hide_content)

    def set_content(self, content: QLayout) -> None:
        self._stack.addWidget(holder(content))

    def job(self, basis: LearningBasis) -> Callable[[Watch], Any]:
        raise NotImplementedError

    def draw(self, basis: LearningBasis, result: Any) -> None:
        raise NotImplementedError

    def forget(self, message: str = "") -> None:
        self.basis = self.result = None
        self.say(message)

    def say(self, message: str) -> None:
        """Show this in place of the content."""
        self.calculation.say(message)

    def _hide_content(self) -> None:
        self._stack.setCurrentIndex(0)

    def drop_unless(self, basis: LearningBasis) -> None:
        if basis != self.basis:
            self.forget()

    def show_basis(self, basis: LearningBasis) -> None:
        if self.basis is None:
            self.basis = basis
            self.calculation.start(self.job(basis), self._done)
        elif self._stack.currentIndex():
            # The theme may have changed.
            self.draw(basis, self.result)

    def _done(self, result: Any) -> None:
        assert self.basis
        self.result = result
        self._stack.setCurrentIndex(1)
        self.draw(self.basis, result)
