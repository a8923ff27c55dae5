"""Where a batch's review stands, with the buttons to sign it and to step through a list of batches."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtWidgets import QWidget

from harvest_desktop.model import clock
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.values import BatchRecord
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import button, column, enable_unless, holder, label, row, set_property
from harvest_desktop.ui.trust.checks import sign_review


def _standing(record: BatchRecord) -> str:
    parts = []
    if record.reviews:
        review = record.reviews[-1]
        time = clock.written(review.entered.at, record.batch.zone)
        parts.append(
            tr(
                "Signed by {name} on {time}: {meaning}.",
                name=review.signer,
                time=time,
                meaning=review.meaning,
            )
        )
        if review.out_of_date:
            parts.append(tr("The review is out of date: the batch has changed since."))
    if record.batch.left_out:
        parts.append(tr("Left out of learning."))
    if record.process_change:
        parts.append(tr("First batch after a process change."))
    return " ".join(parts)


class ReviewBar(QWidget):
    """While the batch on show is in `queue`, a signature moves on to the next one."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._batch_id = session, 0
        self.queue: Sequence[int] = ()
        self.sentence, self.place = label(role="muted", wrap=True), label(role="muted")
        self.sign = button(tr("&Sign review…"), self._sign)
        self.back = button(tr("Previous"), partial(self._step, -1))
        self.forward = button(tr("Ne&xt"), partial(self._step, 1))
        self._steps = holder(row(self.back, None, self.place, None, self.forward))
        self.setLayout(column(self.sentence, self._steps, self.sign))

    def show_record(self, record: BatchRecord) -> None:
        self._batch_id = record.batch.id
        if self._batch_id not in self.queue:
            self.queue = ()
        self.sentence.setText(standing := _standing(record))
        self.sentence.setVisible(bool(standing))
        self.sign.setVisible(not record.batch.running)
        self.setVisible(bool(standing or self.queue) or not record.batch.running)
        enable_unless(self.sign, self._session.plant.refusal(Permission.REVIEW))
        set_property(self.sign, "primary", bool(self.queue))
        self._steps.setVisible(bool(self.queue))
        if self.queue:
            place = self.queue.index(self._batch_id)
            self.place.setText(tr("{number} of {count}", number=place + 1, count=len(self.queue)))
            enable_unless(self.back, None if place else tr("This is the first."))
            enable_unless(self.forward, None if place + 1 < len(self.queue) else tr("This is the last."))

    def _step(self, by: int) -> None:
        if self.queue and 0 <= (place := self.queue.index(self._batch_id) + by) < len(self.queue):
            self._session.batch_wanted.emit(self.queue[place])

    def _sign(self) -> None:
        if sign_review(self._session, self._batch_id, self):
            self._step(1)
