"""The chosen batch's protein and one attribute, on one time axis."""

import textwrap
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model import clock
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.plant.values import BatchRecord
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.batches.advice_service import Case
from harvest_desktop.ui.kit.channel_charts import ChannelCharts
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.curves import draw_channel

_MOST_OPENINGS = 30
_EARLIER_SHOWN = 20
_SNAP_SHARE = 0.015
_NOTE_WIDTH = 50


def _read_out(record: BatchRecord, case: Case, role: ChannelKey, hours: float, _level: float) -> str:
    batch, product = record.batch, record.product.product
    channel, near = product.channel(role), _SNAP_SHARE * product.max_hours
    measured = [(s.hours, s.readings[role]) for s in record.samples if s.counts and role in s.readings]
    nearest = min((age for age, _ in measured), key=lambda age: abs(age - hours), default=None)
    fan = case.briefing.fans.get(role) if case.briefing else None
    notes = [note for note in record.notes if note.hours is not None and abs(note.hours - hours) <= near]
    lines = []
    if nearest is not None and abs(nearest - hours) <= near:
        hours, lines = nearest, [channel.written(reading) for age, reading in measured if age == nearest]
    elif fan and fan.hours[0] < hours <= fan.hours[-1]:
        low, median, high = (
            float(np.interp(hours, fan.hours, edge)) for edge in (fan.lowest, fan.median, fan.highest)
        )
        lines = [
            tr("Forecast {value}", value=channel.amount(median)),
            tr("90% from {low} to {high}", low=figure(low), high=figure(high)),
        ]
    when = product.age(round(hours, 1), 5), clock.shown(batch.time_at(hours), batch.zone)
    said = (line for note in notes for line in textwrap.wrap(f"{note.entered.by}: {note.text}", _NOTE_WIDTH))
    return "\n".join([" · ".join(filter(None, when)), *lines, *said])


def _mark_advice(chart: Chart, record: BatchRecord, case: Case, named: bool) -> None:
    """With no clock time, which would compete with the one in the advice's headline."""
    batch, advice = record.batch, case.advice
    if advice and advice.action == "harvest":
        hours = advice.hours + (advice.harvest_in_hours or 0)
        chart.marker(hours, tr("harvest") if named else "", chart.looks.accent)
    elif advice and advice.action == "continue":
        hours = advice.hours + (advice.next_sample_in_hours or 0)
        chart.marker(hours, tr("next sample") if named else "", chart.looks.muted)
    elif batch.outcome == "harvested" and batch.inoculated_at and batch.ended_at:
        hours = clock.hours_between(batch.inoculated_at, batch.ended_at)
        chart.marker(hours, tr("harvested") if named else "", chart.looks.muted)


def _openings(record: BatchRecord) -> list[tuple[float, float]]:
    """The ages at which the plant's rule allows a harvest; none where it has no rule."""
    product, start = record.product.product, record.batch.start
    if not (product.calendar and start):
        return [(product.min_hours, product.max_hours)] * bool(product.min_hours)
    spans = (
        (max(opens, product.min_hours), min(closes, product.max_hours))
        for opens, closes in product.calendar.openings(start, product.max_hours)
    )
    return [(first, last) for first, last in spans if first < last][-_MOST_OPENINGS:]


class BatchCharts(ChannelCharts):
    """The attribute is the nearest limit, until a person picks another for this batch."""

    def __init__(self) -> None:
        super().__init__(tr("Chart"))
        self._picked: dict[int, ChannelKey] = {}
        self._batch_id = 0
        self._now_lines: list[Any] = []
        self.choice.currentIndexChanged.disconnect()
        self.choice.currentIndexChanged.connect(lambda: self.pick(self.choice.currentData()))

    def pick(self, role: ChannelKey) -> None:
        self._picked[self._batch_id] = role
        self.chosen.emit()

    @property
    def role(self) -> ChannelKey | None:
        return next((role for role in self.charts if role != PROTEIN), None)

    def draw(
        self, record: BatchRecord, case: Case, nearest: ChannelKey | None, now: datetime, log_scale: bool
    ) -> None:
        """Both charts get the same fixed span of hours, so they cannot drift apart."""
        product, measured, self._batch_id = record.product.product, record.measured, record.batch.id
        wanted = self._picked.get(self._batch_id)
        self.choice.set_options([])
        self.of(product, usual=wanted if wanted in product.keys else nearest)
        alike, self._now_lines = {each.batch for each in case.advice.resembles} if case.advice else set(), []
        history = case.request.history if case.request else ()
        history = (*(b for b in history[:-_EARLIER_SHOWN] if b.id in alike), *history[-_EARLIER_SHOWN:])
        if case.request:
            measured = replace(measured, probes=case.request.batch.probes)
        openings = _openings(record)
        for role in self.charts:
            chart, fan = (
                self.start(product, role, log_scale),
                case.briefing.fans.get(role) if case.briefing else None,
            )
            for first, last in openings:
                chart.span(first, last, chart.looks.accent)
            if openings and role == PROTEIN:
                chart.key(tr("can harvest"), chart.looks.selected, "█")
            draw_channel(chart, product, role, measured, history, fan, alike=alike, final=record.final)
            chart.read_out = partial(_read_out, record, case, role)
            _mark_advice(chart, record, case, named=role == PROTEIN)
            if role == PROTEIN and (noted := [note.hours for note in record.notes if note.hours is not None]):
                chart.flags(noted, chart.looks.text)
                chart.key(tr("note"), chart.looks.text, "▼")
            if record.batch.running and record.batch.inoculated_at:
                line = chart.marker(
                    clock.hours_between(record.batch.inoculated_at, now),
                    tr("now") if role != PROTEIN or not self.role else "",
                    chart.looks.text,
                )
                line.setPen(chart.looks.text, width=1)
                self._now_lines.append(line)

    def move_now(self, hours: float) -> None:
        for line in self._now_lines:
            line.setValue(hours)
