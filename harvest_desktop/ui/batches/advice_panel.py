"""The advice: the action, its time, one risk and one reason. All else is under Details."""

from contextlib import suppress
from datetime import datetime

from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QFrame, QProgressBar, QWidget

from harvest_desktop.errors import InputError
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model import clock
from harvest_desktop.model.typed_time import parse_age, parse_moments
from harvest_desktop.planning.advice import Advice
from harvest_desktop.plant.board.judging import limit_note
from harvest_desktop.plant.board.status import State, Status
from harvest_desktop.plant.board.times import at_age, clock_time
from harvest_desktop.plant.board.urgency import BoardRow
from harvest_desktop.plant.reporting.history import failure_words, outcome_word
from harvest_desktop.plant.reporting.setting_words import harvest_rule_in_words
from harvest_desktop.plant.repositories.notice import SAME_HOURS
from harvest_desktop.plant.values import BatchRecord
from harvest_desktop.text import percent, tr
from harvest_desktop.ui.batches.advice_service import Case
from harvest_desktop.ui.batches.explanation import Explanation
from harvest_desktop.ui.batches.sample_worth import SampleWorth
from harvest_desktop.ui.kit.fields import Field
from harvest_desktop.ui.kit.figures import Figures
from harvest_desktop.ui.kit.widgets import (
    Notice,
    button,
    column,
    holder,
    label,
    row,
    scrolling,
    set_property,
    tone_of,
)

_NEXT_TO_NOTHING, _MUCH = 0.003, 0.1
# Below this height the details take the place of the reason, and do not go under it.
_ROOM_FOR_BOTH = 780
# Below this one, as at 150%, they take the whole panel, and all but the reason shows only with them.
_ROOM_FOR_HEADLINE = 400


def _advice_figures(
    record: BatchRecord, advice: Advice, now: datetime, planned: datetime | None
) -> list[tuple[str, str]]:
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
    if planned and advice.action == "continue":
        figures.append((tr("Planned harvest"), clock_time(planned, batch.zone, now)))
    elif (outlook := advice.outlook) and advice.action == "continue":
        figures.append((tr("Likely harvest"), at_age(batch, outlook.hours, now, product)))
        if (low := product.age(outlook.hours_low)) != (high := product.age(outlook.hours_high)):
            figures.append((tr("Its likely age (80%)"), tr("{low} to {high}", low=low, high=high)))
    if advice.unusual:
        names = ", ".join(product.channel(key).name for key in advice.unusual if key in product.keys)
        figures.append((tr("Far from good batches"), names))
    if advice.outlook and advice.outlook.amount is not None:
        figures.append((tr("Expected amount"), product.yielded.amount(advice.outlook.amount)))
    if advice.basis == "model":
        figures.append((tr("Earlier batches learned from"), str(advice.history_batches)))
    return figures


def outcome_figures(record: BatchRecord) -> list[tuple[str, str]]:
    batch, product = record.batch, record.product.product
    figures = [(tr("Age at the end"), product.age(batch.hours))] if batch.hours else []
    for channel in product.channels:
        if record.outcome and channel.key in record.outcome.awaited:
            figures.append((tr("Final {name}", name=channel.name), tr("at the lab")))
        elif (reading := batch.finals.get(channel.key)) or channel.key in product.weighed:
            value = reading.bound + channel.amount(reading.value, 4) if reading else "–"
            figures.append((tr("Final {name}", name=channel.name), value))
    if (
        product.volume
        and (titer := batch.finals.get(PROTEIN))
        and (volume := batch.finals.get(product.volume))
    ):
        figures.append((tr("Amount"), product.yielded.amount(titer.value * volume.value)))
    if record.booking:
        figures.append((tr("Booked for"), clock.shown(record.booking.starts_at, batch.zone)))
    if batch.followed is not None:
        figures.append((tr("Advice followed"), tr("yes") if batch.followed else tr("no")))
    return figures


def price_words(record: BatchRecord, case: Case, hours: float, now: datetime) -> str:
    """What a harvest at this age would cost and risk. Empty where that cannot be said."""
    from harvest_desktop.planning.deadline import price_of

    batch, product, situation = record.batch, record.product.product, case.briefing and case.briefing.forecast
    if not (situation and case.advice):
        return ""
    if not situation.age_hours - 0.1 <= hours <= 2 * max(product.max_hours, situation.age_hours):
        return ""
    price, worth = price_of(situation, case.advice, hours), abs(case.advice.harvest_reward or 0)
    values = {"time": at_age(batch, hours, now, product), "risk": percent(price.failure_risk)}
    values["gap"] = product.money(abs(price.cost), 2)
    is_short = hours < situation.age_hours + situation.schedule.lead_hours(situation.age_hours) - SAME_HOURS
    if case.advice.action == "continue" and batch.inoculated_at and not record.booking:
        is_short |= hours < clock.hours_between(batch.inoculated_at, now) + product.lead_hours - SAME_HOURS
    # Within the rule, a small gain over the advice is only the solver's error.
    noise = _NEXT_TO_NOTHING if price.breaks_the_rule or is_short else _MUCH
    if -noise * worth <= price.cost <= _NEXT_TO_NOTHING * worth:
        said = [tr("{time}: about as good as the advice. Failure risk {risk}.", **values)]
    elif price.cost > 0:
        said = [tr("{time} earns about {gap} less than the advised time. Failure risk {risk}.", **values)]
    elif -price.cost > _MUCH * worth:
        said = [tr("{time}: much better than the advice, by about {gap}. Failure risk {risk}.", **values)]
    else:
        said = [tr("{time} earns about {gap} more than the advised time. Failure risk {risk}.", **values)]
    if use := situation.schedule.harvest_times(hours).in_the_way(hours):
        said.append(tr("{line} is taken by {batch} then.", line=product.harvest_line, batch=use.batch))
    elif price.breaks_the_rule:
        said.append(tr("It is outside the plant's rule."))
    if (
        case.advice.action == "continue"
        and hours > case.advice.hours + (case.advice.next_sample_in_hours or hours) + product.lead_hours
    ):
        said.append(tr("Those figures assume that no later sample moves it."))
    if is_short:
        said.append(tr("It gives less than the usual notice."))
    return " ".join(said)


def _price(record: BatchRecord, case: Case, text: str, now: datetime) -> str:
    batch, hours = record.batch, None
    if not (case.briefing and case.briefing.forecast and text.strip()):
        return ""
    with suppress(InputError):
        hours = parse_age(text)
        if hours is None and batch.inoculated_at:
            hours = clock.hours_between(
                batch.inoculated_at, parse_moments(text, batch.zone, now, ahead=True)[0]
            )
    return (hours is not None and price_words(record, case, hours, now)) or tr(
        "Type a time after the last sample: 22:30, in 3 h, or an age like 40 h."
    )


def _basis(advice: Advice | None, status: Status) -> str:
    if not advice:
        return ""
    if status.out_of_date:
        return tr("OUT OF DATE")
    return (
        tr("RULE OF THUMB")
        if advice.basis == "rule of thumb"
        else tr("CLOSE CALL")
        if advice.close_call
        else ""
    )


def _reason(record: BatchRecord, advice: Advice | None, status: Status, is_tight: bool) -> str:
    if not advice:
        return "\n".join(record.outcome.reasons) or failure_words(record) if record.outcome else ""
    reason = advice.short_reason or advice.reason
    likeness = advice.likeness if advice.likeness_matters and not is_tight else ""
    if advice.early_sample and status.sample_due is not None and status.sample_due <= advice.hours:
        reason = tr("The sample that was asked for earlier has not been drawn yet.")
    elif advice.running_away and status.state == State.AT_RISK and not advice.early_sample:
        reason = tr("{reason} That holds only if a new sample shows no worse.", reason=reason)
    if status.out_of_date:
        reason = tr("At {age}: {reason}", age=record.product.product.age(advice.hours), reason=reason)
    return f"{reason}\n\n{likeness}".strip()


def _notes(line: BoardRow | None, now: datetime) -> str:
    """Without the coming limit, where the reason names it too."""
    if not line:
        return ""
    running = line.running
    is_named = running.advice and running.advice.reason_limit == running.advice.nearest_limit
    repeated = limit_note(running, now) if is_named else ""
    return "\n".join(note for note in line.status.notes if note != repeated)


def _risk(record: BatchRecord, status: Status) -> str:
    """The one risk, unless the status has already named it."""
    if status.loss_risk is None or status.names_risk or not record.product.product.failing:
        return ""
    text = (
        tr("Risk of loss by the harvest: {risk}")
        if status.span
        else tr("Risk of loss by the next sample: {risk}")
    )
    return text.format(risk=percent(status.loss_risk))


def _place(widget: QWidget, layout: QBoxLayout, index: int) -> None:
    """Qt takes the widget out of the layout that it was in."""
    if layout.indexOf(widget) != index:
        layout.removeWidget(widget)
        layout.insertWidget(index, widget)


class AdvicePanel(QWidget):
    cancel_wanted = Signal()
    retry_wanted = Signal()
    booking_wanted = Signal()
    results_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._explained: Case | None = None
        self._shown: tuple[BatchRecord, BoardRow | None, Case | None, datetime] | None = None
        self._status = Status(State.CALCULATING, "", "")
        self.basis, self.headline = label(role="section"), label(role="headline", wrap=True)
        self.detail, self.risk, self.notes = label(wrap=True), label(wrap=True), label(wrap=True)
        self.progress = QProgressBar(textVisible=False)
        self.progress.setProperty("role", "thin")
        self.progress.setAccessibleName(tr("Progress of the calculation"))
        self.cancel = button(tr("Cancel"), self.cancel_wanted.emit)
        self.retry = button(tr("Try again"), self.retry_wanted.emit)
        self.book_button = button("", self.booking_wanted.emit)
        self.results_button = button(tr("Type results (F3)"), self.results_wanted.emit)
        self.verdict = QFrame()
        self.verdict.setProperty("role", "verdict")
        parts = self.basis, self.headline, self.detail, self.risk, self.notes, self.progress
        self.verdict.setLayout(column(*parts, spacing=3, margin=10))
        self.reason, self.cautions, self.outcome = label(wrap=True), Notice(tone="warn"), Figures()
        self.rule = label(role="muted", wrap=True)
        self._words = column(self.reason, self.cautions, self.rule, self.outcome, None, spacing=10)
        self._brief = scrolling(holder(self._words))
        self._brief.setMinimumHeight(self.fontMetrics().height())
        self.explanation: Explanation | None = None
        self.other_time, self.price = Field("other_time", tr("22:30, or in 3 h")), label(wrap=True)
        self.other_time.setAccessibleName(tr("If harvested at"))
        self.other_time.textEdited.connect(self._show_price)
        self.other_time.textEdited.connect(self._show_details)
        self._pricing = holder(
            column(row(label(tr("If harvested at"), "muted"), self.other_time), self.price, spacing=4)
        )
        self.details_button = button("", self._show_details)
        self.details_button.setCheckable(True)
        self.sample_worth = SampleWorth(self)
        self._worth = holder(row(self.sample_worth.button))
        self._last = row(self.details_button, self._worth, grow=self.details_button)
        self._buttons = row(self.cancel, self.retry, self.book_button, self.results_button, None)
        self._column = column(
            self.verdict,
            self._buttons,
            self._brief,
            self._pricing,
            self.sample_worth.answer,
            self._last,
            grow=self._brief,
        )
        self.setLayout(self._column)

    def show_case(self, record: BatchRecord, line: BoardRow | None, case: Case | None, now: datetime) -> None:
        """`line` and `case` are None for a finished batch."""
        batch, advice, before = record.batch, case.advice if case else None, self._shown
        status = (
            line.status
            if line
            else Status(State.FINISHED, outcome_word(batch), clock.shown(batch.ended_at, batch.zone))
        )
        self._shown, self._status = (record, line, case, now), status
        set_property(self.verdict, "tone", tone_of(status.urgency))
        if before and before[0].batch.id != batch.id:
            self.other_time.clear()
        if not before or before[2] is not case:
            self._show_price()
            self._brief.verticalScrollBar().setValue(0)
        for each, text in (
            (self.basis, _basis(advice, status)),
            (self.headline, status.headline),
            (self.detail, status.detail),
            (self.risk, _risk(record, status)),
            (self.notes, _notes(line, now)),
        ):
            each.setText(text)
            each.setVisible(bool(text))
        set_property(self.reason, "role", "muted" if status.out_of_date else "")
        self.verdict.setAccessibleName(f"{status.headline}. {status.whole_detail}")
        self.progress.setVisible(status.state == State.CALCULATING)
        self.cancel.setVisible(status.state == State.CALCULATING)
        self.retry.setVisible(bool(case and case.problem))
        self._show_buttons(record, line)
        self.sample_worth.show_case(case, line.running.age(now) if line and batch.inoculated_at else None)
        self.cautions.say(line.cautions[0] if line and line.cautions else "")
        self.outcome.show_figures([] if batch.running else outcome_figures(record))
        self._show_details()

    def _show_buttons(self, record: BatchRecord, line: BoardRow | None) -> None:
        state = line.status.state if line else None
        self.book_button.setVisible(bool(line and record.batch.inoculated_at) and state != State.CALCULATING)
        if line and line.running.booking:
            self.book_button.setText(tr("Move boo&king…"))
        else:
            self.book_button.setText(tr("Boo&k it…") if line and line.status.span else tr("Boo&k harvest…"))
        is_awaiting = any(each.awaited and not each.void for each in record.samples)
        self.results_button.setVisible(is_awaiting or bool(record.outcome and record.outcome.awaited))

    def _show_price(self) -> None:
        record, _, case, now = self._shown or (None, None, None, None)
        self.price.setText(
            _price(record, case, self.other_time.text(), now) if record and case and now else ""
        )
        self.price.setVisible(bool(self.price.text()))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._show_details()

    def _show_words(self, record: BatchRecord, advice: Advice | None, is_tight: bool) -> None:
        is_at_issue = advice and (advice.exception or self.other_time.text().strip()) and not is_tight
        for each, text in (
            (self.reason, _reason(record, advice, self._status, is_tight)),
            (self.rule, harvest_rule_in_words(record.product.product) if is_at_issue else ""),
        ):
            each.setText(text)
            each.setVisible(bool(text))
        set_property(self.headline, "tight", is_tight)
        # Where not all may fit, the caution must not be what is scrolled away.
        _place(self.cautions, self._words, 0 if is_tight else 1)

    def _show_details(self) -> None:
        if not self._shown:
            return
        record, line, case, now = self._shown
        advice, more = case.advice if case else None, line.cautions[1:] if line else ()
        is_open = self.details_button.isChecked() and advice is not None
        title = tr("&Details, and more cautions: {count}", count=len(more)) if more else tr("&Details")
        self.details_button.setText(tr("Hide &details") if is_open else title)
        self.details_button.setVisible(advice is not None)
        can_price = bool(case and case.briefing and case.briefing.forecast)
        is_tight = self.height() < _ROOM_FOR_HEADLINE
        self._show_words(record, advice, is_tight)
        self._pricing.setVisible(can_price and (is_open or not is_tight))
        self._worth.setVisible((is_open or not is_tight) and not self.sample_worth.button.isHidden())
        if is_tight and not (is_open or more):
            _place(self.book_button, self._last, 0)
        else:
            _place(self.book_button, self._buttons, 2)
        has_both = not is_open or self.height() >= _ROOM_FOR_BOTH
        self._brief.setVisible(has_both)
        self.verdict.setVisible(not (is_open and is_tight))
        if is_open and not self.explanation:
            self.explanation = Explanation()
            self._column.insertWidget(self._column.indexOf(self._pricing), self.explanation, 2)
        if not self.explanation:
            return
        self.explanation.setVisible(is_open)
        if is_open and case and advice and line:
            self.explanation.cautions.say("\n\n".join(more if has_both else line.cautions))
            if case is not self._explained:
                self.explanation.explain(
                    record, case, advice, now, _advice_figures(record, advice, now, line.running.planned_at)
                )
                self._explained = case

    def redraw(self) -> None:
        """Have the next `show_case` draw its charts again, as after a change of theme."""
        self._explained = None
