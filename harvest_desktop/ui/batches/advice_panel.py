"""The advice: the action, its time, one sentence why, then the figures."""

from dataclasses import replace
from datetime import datetime

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QFrame, QProgressBar, QWidget

from harvest_desktop.errors import InputError
from harvest_desktop.model import clock
from harvest_desktop.model.typed_time import parse_age, parse_moments
from harvest_desktop.planning.advice import Advice
from harvest_desktop.plant.board.status import State, Status
from harvest_desktop.plant.board.times import at_age
from harvest_desktop.plant.board.urgency import BoardRow
from harvest_desktop.plant.reporting.history import failure_words, outcome_word
from harvest_desktop.plant.values import BatchRecord
from harvest_desktop.text import percent, tr
from harvest_desktop.ui.batches.advice_service import Case
from harvest_desktop.ui.batches.explanation import Explanation
from harvest_desktop.ui.kit.fields import Field
from harvest_desktop.ui.kit.figures import Figures
from harvest_desktop.ui.kit.view import AFTER_DRAWING_MS
from harvest_desktop.ui.kit.widgets import Notice, button, column, holder, label, row, set_property, tone_of

_NEXT_TO_NOTHING = 0.003


def _advice_figures(record: BatchRecord, advice: Advice, now: datetime) -> list[tuple[str, str]]:
    batch, product, figures = record.batch, record.product.product, []
    if advice.outlook and advice.harvest_in_hours:
        figures.append((tr("Failure risk by the harvest"), percent(advice.outlook.failure_risk)))
    if advice.failure_risk is not None and product.failing:
        figures.append((tr("Failure risk by next sample"), percent(advice.failure_risk)))
    if advice.safe_hours and advice.action != "failed":
        most = f"{100 * (product.max_failure_risk or 0.05):g}%"
        title = tr("Risk under {most} until", most=most)
        if advice.action == "continue":
            # The likely harvest may lie later, since it counts on the samples to come.
            title = tr("With no sample, {most} risk from", most=most)
        figures.append((title, at_age(batch, advice.hours + advice.safe_hours, now, product)))
    if (outlook := advice.outlook) and advice.action == "continue":
        figures.append((tr("Likely harvest"), at_age(batch, outlook.hours, now, product)))
        if (low := product.age(outlook.hours_low)) != (high := product.age(outlook.hours_high)):
            figures.append((tr("Its likely age (80%)"), tr("{low} to {high}", low=low, high=high)))
    if advice.basis == "model":
        figures.append((tr("Earlier batches learned from"), str(advice.history_batches)))
    return figures


def outcome_figures(record: BatchRecord) -> list[tuple[str, str]]:
    batch, product = record.batch, record.product.product
    figures = [(tr("Age at the end"), product.age(batch.hours))] if batch.hours else []
    for channel in product.channels:
        if (reading := batch.finals.get(channel.key)) or channel.key in product.weighed:
            value = reading.bound + channel.amount(reading.value, 4) if reading else "–"
            figures.append((tr("Final {name}", name=channel.name), value))
    if batch.followed is not None:
        figures.append((tr("Advice followed"), tr("yes") if batch.followed else tr("no")))
    return figures


def _price(record: BatchRecord, case: Case, text: str, now: datetime) -> str:
    """What a harvest at the typed time would cost and risk."""
    from harvest_desktop.planning.deadline import price_of

    batch, product, situation = record.batch, record.product.product, case.briefing and case.briefing.forecast
    if not (situation and case.advice and text.strip()):
        return ""
    try:
        hours = parse_age(text)
        if hours is None and batch.inoculated_at:
            hours = clock.hours_between(
                batch.inoculated_at, parse_moments(text, batch.zone, now, ahead=True)[0]
            )
    except InputError:
        hours = None
    if hours is None or not situation.age_hours - 0.1 <= hours <= 2 * max(
        product.max_hours, situation.age_hours
    ):
        return tr("Type a time after the last sample: 22:30, in 3 h, or an age like 40 h.")
    price = price_of(situation, case.advice, hours)
    values = {"time": at_age(batch, hours, now, product), "risk": percent(price.failure_risk)}
    said = tr("{time}: about as good as the advice. Failure risk {risk}.", **values)
    if price.cost > _NEXT_TO_NOTHING * abs(case.advice.harvest_reward or 0):
        cost = product.money(price.cost, 2)
        said = tr("{time}: about {cost} less than by the advice. Failure risk {risk}.", cost=cost, **values)
    return f"{said} " + tr("It is outside the plant's rule.") if price.breaks_the_rule else said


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
        self._unexplained: tuple[BatchRecord, Case | None, datetime] | None = None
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
        self._priced: tuple[BatchRecord, Case, datetime] | None = None
        self.other_time, self.price = Field("other_time", tr("22:30, or in 3 h")), label(wrap=True)
        self.other_time.setAccessibleName(tr("If harvested at"))
        self.other_time.textEdited.connect(self._show_price)
        self._pricing = holder(
            column(row(label(tr("If harvested at"), "muted"), self.other_time), self.price, spacing=4)
        )
        buttons = row(self.cancel, self.retry, None)
        self._column = column(
            self.verdict, buttons, self.reason, self.cautions, self.figures, self._pricing, spacing=10
        )
        self._column.addStretch(0)
        self._column.setContentsMargins(0, 0, 2, 0)
        self.setLayout(self._column)

    def show_case(self, record: BatchRecord, line: BoardRow | None, case: Case | None, now: datetime) -> None:
        """`line` and `case` are None for a finished batch."""
        batch, advice = record.batch, case.advice if case else None
        status = (
            line.status
            if line
            else Status(State.FINISHED, outcome_word(batch), clock.shown(batch.ended_at, batch.zone))
        )
        set_property(self.verdict, "tone", tone_of(status.urgency))
        is_new = self._priced is None or self._priced[1] is not case
        if self._priced and self._priced[0].batch.id != batch.id:
            self.other_time.clear()
        self._priced = (record, case, now) if case else None
        self._pricing.setVisible(bool(case and case.briefing and case.briefing.forecast))
        if is_new:
            self._show_price()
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
        reason = (
            advice.reason
            if advice
            else record.outcome.entered.reason or failure_words(record)
            if record.outcome
            else ""
        )
        if case and case.briefing and case.briefing.on_costs:
            reason = f"{reason} {case.briefing.on_costs}"
        if advice and advice.running_away and status.state == "at risk":
            reason = tr("{reason} That holds only if a new sample shows no worse.", reason=reason)
        if advice and status.out_of_date:
            reason = tr("At {age}: {reason}", age=record.product.product.age(advice.hours), reason=reason)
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
        self.progress.setVisible(status.state == "calculating")
        self.cancel.setVisible(status.state == "calculating")
        self.retry.setVisible(bool(case and case.problem))
        self.cautions.say("\n\n".join(line.cautions) if line else "")
        if advice:
            self.figures.show_figures(_advice_figures(record, advice, now))
        else:
            self.figures.show_figures([] if batch.running else outcome_figures(record))
        self.figures.setEnabled(not status.out_of_date)
        self._explain(record, case, now)

    def _show_price(self) -> None:
        record, case, now = self._priced or (None, None, None)
        self.price.setText(
            _price(record, case, self.other_time.text(), now) if record and case and now else ""
        )
        self.price.setVisible(bool(self.price.text()))

    def _build_explanation(self) -> None:
        if not self.explanation and self._unexplained:
            self.explanation = Explanation()
            self._column.insertWidget(self._column.count() - 1, self.explanation, 1)
            self._explain(*self._unexplained)

    def _explain(self, record: BatchRecord, case: Case | None, now: datetime) -> None:
        advice, self._unexplained = case.advice if case else None, (record, case, now)
        if advice and not self.explanation:
            # Its three charts would hold up the page's first drawing.
            QTimer.singleShot(AFTER_DRAWING_MS, self, self._build_explanation)
        if not self.explanation:
            return
        self.explanation.setVisible(advice is not None)
        if case and advice and case is not self._explained:
            self.explanation.explain(record, case, advice, now)
            if not self._explained or self._explained.advice is not advice:
                self.explanation.prefer(advice)
        self._explained = case

    def redraw(self) -> None:
        """Have the next `show_case` draw its charts again, as after a change of theme."""
        self._explained = self._explained and replace(self._explained)
