"""Booking a harvest, moving the booking, and cancelling it."""

import math
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta

from PySide6.QtWidgets import QLineEdit, QWidget

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.model.typed_time import parse_moments
from harvest_desktop.planning.schedule import HarvestTimes
from harvest_desktop.plant.board.running import reactor_and_batch
from harvest_desktop.plant.board.times import clock_time
from harvest_desktop.plant.board.urgency import BoardRow
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.setting_words import harvest_rule_in_words
from harvest_desktop.plant.repositories.notice import advised_span
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import FormDialog
from harvest_desktop.ui.kit.fields import TimeField
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.widgets import Notice, button, label, row

_STEP_SECONDS = 600


def suggested_time(line: BoardRow, now: datetime) -> datetime | None:
    """The advised harvest, or the booking, or else the likely harvest at a time that the rule allows."""
    running, advice = line.running, line.running.advice
    batch, age = running.batch, running.age(now)
    if advice and advice.action == "harvest":
        hours = max(advised_span(advice)[1], age)
    elif advice and advice.booking and advice.booking.move_to_hours is not None:
        hours = advice.booking.move_to_hours
    elif running.booking:
        return running.booking.starts_at
    elif running.planned_at:
        return running.planned_at
    elif advice and advice.outlook:
        hours = advice.outlook.hours
    else:
        return None
    times = HarvestTimes(running.product, batch.start, max(hours, age), running.line_taken)
    if not (advice.action == "harvest" and advice.exception):
        hours = times.next_open(max(hours, age))
    if not (moment := batch.time_at(hours)):
        return None
    # A round time, on the side that stays within the same opening.
    back = timedelta(seconds=moment.timestamp() % _STEP_SECONDS)
    earlier = hours - back.total_seconds() / 3600
    if earlier >= age and math.isclose(times.next_open(earlier), earlier):
        return moment - back
    return moment - back + timedelta(seconds=_STEP_SECONDS) if back else moment


class BookingDialog(FormDialog):
    """`price` says what a harvest at a time would cost and risk. It runs off the GUI thread."""

    def __init__(
        self,
        parent: QWidget,
        plant: Plant,
        line: BoardRow,
        price: Callable[[datetime], str],
        at: datetime | None = None,
    ) -> None:
        batch, booking, now = line.running.batch, line.running.booking, plant.now()
        name, intro = reactor_and_batch(batch), tr("From then on, the advice says whether to keep this time.")
        if booking:
            intro = tr(
                "It is booked for {time}, by {name}.",
                time=clock_time(booking.starts_at, batch.zone, now),
                name=booking.entered.by,
            )
        title = (
            tr("Move the harvest of {batch}", batch=name)
            if booking
            else tr("Book the harvest of {batch}", batch=name)
        )
        super().__init__(parent, title, tr("Move") if booking else tr("Book"), intro)
        self._plant, self._batch, self._price, self._is_booked = plant, batch, price, bool(booking)
        self.time, self.reason = TimeField("time"), QLineEdit()
        self.time.setPlaceholderText(tr("Fri 08:00, or in 6 h"))
        self.time.setToolTip("")
        self.time.set_value(at or suggested_time(line, now), batch.zone)
        self.time.selectAll()
        self.price, self.departure = label(wrap=True), Notice(tone="warn")
        self.price.setMinimumHeight(3 * self.fontMetrics().height())
        self.add("time", tr("Harvest starts"), self.time)
        self.rule = label(harvest_rule_in_words(line.running.product), "muted", wrap=True)
        if self.rule.text():
            self.form.addRow(self.rule)
        self.form.addRow(self.price)
        self.form.addRow(self.departure)
        self.add("reason", tr("Reason"), self.reason)
        self.cancel_booking = button(tr("Cancel the boo&king"), self._cancel_booking)
        if booking:
            self.form.addRow(row(self.cancel_booking, None))
        self._pricer = Worker(self)
        self.finished.connect(self._pricer.close)
        self.time.textEdited.connect(self._adapt)
        self._adapt()

    def _adapt(self) -> None:
        batch, price, departure = self._batch, self._price, None
        self._pricer.cancel()
        self.price.clear()
        # A time that is still being typed is no error yet.
        with suppress(HarvestError):
            if text := self.time.text().strip():
                at = parse_moments(text, batch.zone, self._plant.now(), batch.inoculated_at, ahead=True)[0]
                departure = self._plant.bookings.departure(batch.id, at)
                self._pricer.submit(lambda _watch: price(at), self.price.setText, self.price.setText)
        self.departure.say(
            tr("{departure} You decide; please say why.", departure=departure) if departure else ""
        )
        self.reason.setPlaceholderText(tr("needed") if departure or self._is_booked else tr("optional"))

    def _cancel_booking(self) -> None:
        try:
            self._plant.bookings.cancel(self._batch.id, self.reason.text())
        except HarvestError as error:
            self.problem.say(str(error))
            self.reason.setFocus()
        else:
            self.setWindowTitle(tr("Cancel the booking of {batch}", batch=reactor_and_batch(self._batch)))
            self.done(self.DialogCode.Accepted)

    def submit(self) -> None:
        batch = self._batch
        if not self.time.text().strip():
            raise InputError(tr("Type the time at which the harvest starts."), "time")
        at = self.time.value(batch.zone, self._plant.now(), batch.inoculated_at, ahead=True)
        self._plant.bookings.book(batch.id, at, self.reason.text())
