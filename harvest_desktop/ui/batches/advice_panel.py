"""The advice: the action, its time, one sentence why, then the figures."""

from dataclasses import replace
from datetime import datetime

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QProgressBar, QWidget

from harvest_desktop.model.batch import ROLES
from harvest_desktop.planning.advice import Advice
from harvest_desktop.plant.values import BatchRecord, StoredBatch
from harvest_desktop.text import amount, figure, percent, tr
from harvest_desktop.ui.batches.desk import Case
from harvest_desktop.ui.batches.explanation import Explanation
from harvest_desktop.ui.batches.status import at_age, status_of
from harvest_desktop.ui.kit.figures import Figures
from harvest_desktop.ui.kit.widgets import Notice, button, column, label, row, set_property


def _advice_figures(batch: StoredBatch, advice: Advice, now: datetime) -> list[tuple[str, str]]:
    figures = []
    if advice.outlook and advice.harvest_in_hours:
        figures.append((tr("Failure risk by the harvest"), percent(advice.outlook.failure_risk)))
    if advice.failure_risk is not None:
        figures.append((tr("Failure risk by next sample"), percent(advice.failure_risk)))
    if advice.outlook and advice.action == "continue":
        outlook = advice.outlook
        figures.append((tr("Likely harvest"), at_age(batch, outlook.hours, now)))
        if outlook.hours_low < outlook.hours_high:
            ages = tr("{low} to {high} h", low=figure(outlook.hours_low), high=figure(outlook.hours_high))
            figures.append((tr("Its likely age (80%)"), ages))
    if advice.basis == "model":
        figures.append((tr("Earlier batches learned from"), str(advice.history_batches)))
    return figures


def outcome_figures(record: BatchRecord) -> list[tuple[str, str]]:
    batch, product = record.batch, record.product.product
    figures = [(tr("Age at the end"), tr("{hours} h", hours=figure(batch.hours)))] if batch.hours else []
    for role, reading in zip(ROLES, (batch.final_protein, batch.final_impurity), strict=True):
        channel = product.channel(role)
        value = f"{reading.bound}{amount(reading.value, channel.unit, 6)}" if reading else "–"
        figures.append((tr("Final {name}", name=channel.name), value))
    if batch.followed is not None:
        figures.append((tr("Advice followed"), tr("yes") if batch.followed else tr("no")))
    return figures


class AdvicePanel(QWidget):
    cancel_wanted = Signal()
    retry_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._explained: Case | None = None
        self.basis, self.headline, self.detail = (
            label(role="section"),
            label(role="headline", wrap=True),
            label(wrap=True),
        )
        self.progress = QProgressBar(textVisible=False)
        self.progress.setProperty("role", "thin")
        self.progress.setAccessibleName(tr("Progress of the calculation"))
        self.cancel, self.retry = (
            button(tr("Cancel"), self.cancel_wanted.emit),
            button(tr("Try again"), self.retry_wanted.emit),
        )
        self.verdict = QFrame()
        self.verdict.setProperty("role", "verdict")
        self.verdict.setLayout(
            column(self.basis, self.headline, self.detail, self.progress, spacing=3, margin=10)
        )
        self.reason, self.cautions, self.figures = label(wrap=True), Notice(tone="warn"), Figures()
        self.explanation: Explanation | None = None
        buttons = row(self.cancel, self.retry, None)
        self._column = column(self.verdict, buttons, self.reason, self.cautions, self.figures, spacing=10)
        self._column.addStretch(0)
        self._column.setContentsMargins(0, 0, 2, 0)
        self.setLayout(self._column)

    def show_case(self, record: BatchRecord, case: Case | None, now: datetime) -> None:
        """`case` is None for a finished batch."""
        batch, advice = record.batch, case.advice if case else None
        status = status_of(batch, case, now)
        set_property(self.verdict, "tone", status.tone)
        basis = ""
        if advice and status.out_of_date:
            basis = tr("OUT OF DATE")
        elif advice:
            basis = (
                tr("RULE OF THUMB")
                if advice.basis == "rule of thumb"
                else tr("CLOSE CALL")
                if advice.close_call
                else ""
            )
        reason = advice.reason if advice else record.outcome.entered.reason if record.outcome else ""
        if advice and status.out_of_date:
            reason = tr("At {hours} h: {reason}", hours=figure(advice.hours), reason=reason)
        for each, text in (
            (self.basis, basis),
            (self.headline, status.headline),
            (self.detail, status.detail),
            (self.reason, reason),
        ):
            each.setText(text)
            each.setVisible(bool(text))
        set_property(self.reason, "role", "muted" if status.out_of_date else "")
        self.verdict.setAccessibleName(f"{status.headline}. {status.detail}")
        self.progress.setVisible(bool(case and case.calculating))
        self.cancel.setVisible(bool(case and case.calculating))
        self.retry.setVisible(bool(case and case.problem))
        self.cautions.say("\n\n".join(advice.cautions) if advice else "")
        if advice:
            self.figures.show_figures(_advice_figures(batch, advice, now))
        else:
            self.figures.show_figures([] if batch.running else outcome_figures(record))
        self.figures.setEnabled(not status.out_of_date)
        self._explain(batch, case, now)

    def _explain(self, batch: StoredBatch, case: Case | None, now: datetime) -> None:
        advice = case.advice if case else None
        if advice and not self.explanation:
            # Its three charts would hold up the window's first drawing.
            self.explanation = Explanation()
            self._column.insertWidget(self._column.count() - 1, self.explanation, 1)
        if not self.explanation:
            return
        self.explanation.setVisible(advice is not None)
        if case and advice and case is not self._explained:
            self.explanation.explain(batch, case, advice, now)
            if not self._explained or self._explained.advice is not advice:
                self.explanation.prefer(advice)
        self._explained = case

    def redraw(self) -> None:
        """Have the next `show_case` draw its charts again, as after a change of theme."""
        self._explained = self._explained and replace(self._explained)
