"""One batch's story: its curves, samples, advice, and what people did and why."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial

from PySide6.QtWidgets import QDialog, QTabWidget, QWidget

from harvest_desktop.model import clock
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.reporting import history
from harvest_desktop.plant.values import BatchRecord
from harvest_desktop.text import amount, tr
from harvest_desktop.ui.batches.sample_table import SampleTable
from harvest_desktop.ui.history.reporting import save_batch_report
from harvest_desktop.ui.kit import marks
from harvest_desktop.ui.kit.channel_charts import ChannelCharts
from harvest_desktop.ui.kit.curves import draw_channel
from harvest_desktop.ui.kit.dialogs import fit_screen, reporting
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.widgets import (
    ElidedLabel,
    button,
    card,
    column,
    enable_unless,
    holder,
    label,
    row,
)
from harvest_desktop.ui.trust.checks import recompute_advice, sign_review

_ROOM_FOR_CHARTS = 560


def _sentence(record: BatchRecord) -> str:
    batch, parts = record.batch, []
    if record.outcome:
        age = record.product.product.age(batch.hours or 0)
        parts.append(
            history.failure_words(record)
            or tr("{outcome} at {age}.", outcome=history.outcome_word(batch), age=age)
        )
        if batch.followed is not None:
            parts.append(
                tr("The advice was followed.") if batch.followed else tr("The advice was not followed.")
            )
        if reason := record.outcome.entered.reason:
            parts.append(tr("{name} wrote: “{reason}”", name=record.outcome.entered.by, reason=reason))
    else:
        parts.append(tr("Still running."))
    if record.reviews:
        review = record.reviews[-1]
        signed = tr(
            "Signed by {name} on {time}: {meaning}.",
            name=review.signer,
            time=clock.written(review.entered.at, batch.zone),
            meaning=review.meaning,
        )
        parts += [
            signed,
            tr("The review is out of date: the batch has changed since.") if review.out_of_date else "",
        ]
    parts.append(tr("Left out of learning.") if batch.left_out else "")
    parts.append(tr("First batch after a process change.") if record.process_change else "")
    return " ".join(filter(None, parts))


class BatchStory(QDialog):
    def __init__(self, parent: QWidget, session: Session, batch_id: int, queue: Sequence[int] = ()) -> None:
        """With a `queue` of batches, it steps through them, and a signature moves on to the next."""
        super().__init__(parent)
        self._session, self._batch_id, self._queue = session, batch_id, list(queue)
        self.back, self.forward = (
            button(tr("Pre&vious"), partial(self._step, -1)),
            button(tr("&Next"), partial(self._step, 1)),
        )
        self.place = label(role="muted")
        self.title, self.sentence, self.detail = (
            ElidedLabel("title"),
            label(wrap=True),
            label(role="muted", wrap=True),
        )
        self.curves = ChannelCharts(tr("Chart"), stacked=False)
        self.advice = TableView(tr("Advice"), tr("No advice was given for this batch."))
        self.samples, self.decisions = SampleTable(), TableView(tr("Decisions and corrections"))
        self.recompute = button(
            tr("Re&compute"), lambda: recompute_advice(session, self.advice.selected()[0].id, self)
        )
        self.sign = button(tr("&Sign review…"), self._sign, primary=bool(queue))
        self.leave_out = button("", lambda: marks.leave_out(session, self.record.batch, self))
        self.change = button("", lambda: marks.mark_process_change(session, self.record.batch, self))
        self.report = button(tr("&Report…"), lambda: save_batch_report(self, session, self.record.batch))
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName(tr("The batch's records"))
        self.tabs.addTab(
            holder(column(self.advice, row(self.detail, self.recompute, grow=self.detail), grow=self.advice)),
            tr("Advice as it stood"),
        )
        self.tabs.addTab(self.samples, tr("Samples"))
        self.tabs.addTab(self.decisions, tr("Decisions and corrections"))
        buttons = row(
            self.sign,
            self.leave_out,
            self.change,
            self.report,
            None,
            button(tr("Correct in &Batches"), self._go_to_batch),
            button(tr("Close"), self.reject),
        )
        top = row(self.title, self.place, self.back, self.forward, grow=self.title)
        layout = column(top, self.sentence, self.tabs, buttons, margin=12)
        layout.setStretch(2, 5)
        fit_screen(self, 1120, 690)
        curves = card(self.curves, margin=6)
        if self.height() < _ROOM_FOR_CHARTS:
            self.tabs.insertTab(0, curves, tr("Curves"))
        else:
            layout.insertWidget(2, curves, 3)
        self.setLayout(layout)
        self.advice.selection_changed.connect(self._advice_chosen)
        self.curves.chosen.connect(self._draw)
        self._load()
        session.changed.connect(self._load)

    def _step(self, by: int) -> None:
        if 0 <= (place := self._queue.index(self._batch_id) + by) < len(self._queue):
            with reporting(self, self.windowTitle()):
                self._batch_id = self._queue[place]
                self._load()

    def _sign(self) -> None:
        signatures = len(self.record.reviews)
        sign_review(self._session, self._batch_id, self)
        if self._queue and len(self.record.reviews) > signatures:
            self._step(1)

    def _show_place(self) -> None:
        for each in (self.place, self.back, self.forward):
            each.setVisible(bool(self._queue))
        if self._queue:
            place = self._queue.index(self._batch_id)
            self.place.setText(tr("{number} of {count}", number=place + 1, count=len(self._queue)))
            enable_unless(self.back, None if place else tr("This is the first."))
            enable_unless(self.forward, None if self._queue[place + 1 :] else tr("This is the last."))

    def _go_to_batch(self) -> None:
        self.accept()
        self._session.batch_wanted.emit(self._batch_id)

    def _draw(self) -> None:
        batch, product, measured = self.record.batch, self.record.product.product, self.record.measured
        lost = product.first_at_limit(measured)
        for role in self.curves.of(product, usual=lost[0].key if lost else None):
            chart = self.curves.start(product, role)
            draw_channel(chart, product, role, measured, final=self.record.final)
            if batch.outcome == "harvested" and batch.hours:
                chart.marker(batch.hours, tr("harvested"), chart.looks.good)

    def _load(self) -> None:
        plant = self._session.plant
        self.record = record = plant.batches.record(self._batch_id)
        batch, product = record.batch, record.product.product
        self.setWindowTitle(tr("Batch {name}", name=batch.name))
        self.title.setText(" · ".join(filter(None, (batch.name, batch.product_name, batch.bioreactor))))
        self.sentence.setText(_sentence(record))
        self._show_place()
        self._draw()
        self.samples.show_record(record)
        currency = product.reward_unit
        self.advice.show_rows(
            [
                TableColumn(tr("Given"), lambda s: clock.written(s.entered.at, batch.zone)),
                TableColumn(tr("Age (h)"), lambda s: f"{s.advice.hours:.1f}", numeric=True),
                TableColumn(tr("Advice"), lambda s: history.action_words(s, record)),
                TableColumn(
                    tr("Gain of waiting"),
                    lambda s: (
                        "–" if s.advice.waiting_gain is None else amount(s.advice.waiting_gain, currency)
                    ),
                    numeric=True,
                ),
                TableColumn(
                    tr("Failure risk"),
                    lambda s: history.risk_words(s.advice),
                    numeric=True,
                ),
                TableColumn(tr("Why"), lambda s: s.advice.reason),
            ],
            record.advice[::-1],
        )
        self.advice.select(lambda _stored: True)
        self.decisions.show_rows(
            [
                TableColumn(tr("Time"), lambda e: clock.written(datetime.fromisoformat(e.at), batch.zone)),
                TableColumn(tr("By"), lambda e: e.user),
                TableColumn(tr("What"), lambda e: e.action),
                TableColumn(tr("Reason"), lambda e: e.reason),
                TableColumn(tr("Values"), lambda e: history.change_words(e, batch.zone)),
            ],
            history.decisions(plant, [batch.id])[::-1],
        )
        self.leave_out.setText(tr("&Learn from it again…") if batch.left_out else tr("&Leave out…"))
        self.change.setText(
            tr("Withdraw &process change…") if record.process_change else tr("&Process change…")
        )
        enable_unless(
            self.sign,
            plant.refusal(Permission.REVIEW)
            or (tr("The batch is still running.") if batch.running else None),
        )
        for control in (self.leave_out, self.change):
            enable_unless(control, plant.refusal(Permission.STEER_LEARNING))
        enable_unless(self.report, plant.role_refusal(Permission.ENTER))

    def _advice_chosen(self) -> None:
        stored = next(iter(self.advice.selected()), None)
        enable_unless(self.recompute, None if stored else tr("Choose an advice first."))
        if stored:
            made = tr(
                "(Settings revision {revision}, program {version}.)",
                revision=stored.product_revision,
                version=stored.program_version,
            )
            self.detail.setText(" ".join((stored.advice.reason, *stored.advice.cautions, made)))
