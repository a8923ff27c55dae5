"""The running batch's two charts, on one time axis."""

from datetime import datetime
from functools import partial

import numpy as np
from PySide6.QtWidgets import QWidget

from harvest_desktop.model import clock
from harvest_desktop.model.batch import ROLES, Role
from harvest_desktop.model.clock import written
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.text import amount, figure, tr
from harvest_desktop.ui.batches.desk import Case
from harvest_desktop.ui.batches.status import at_age
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.curves import draw_channel
from harvest_desktop.ui.kit.widgets import column

_EARLIER_SHOWN = 10
_SNAP_SHARE = 0.015


def _read_out(batch: StoredBatch, case: Case, role: Role, hours: float, _level: float) -> str:
    product = case.request.product
    channel = product.channel(role)
    samples = [sample for sample in case.request.batch.samples if sample.reading(role)]
    nearest = min(samples, key=lambda sample: abs(sample.hours - hours), default=None)
    fan = case.briefing.fans.get(role) if case.briefing else None
    lines = []
    if nearest and abs(nearest.hours - hours) <= _SNAP_SHARE * product.max_hours:
        hours = nearest.hours
        lines = [f"{s.reading(role)} {channel.unit}" for s in samples if s.hours == hours]
    elif fan and fan.hours[0] < hours <= fan.hours[-1]:
        low, median, high = (
            float(np.interp(hours, fan.hours, edge)) for edge in (fan.lowest, fan.median, fan.highest)
        )
        lines = [
            tr("Forecast {value}", value=amount(median, channel.unit)),
            tr("90% from {low} to {high}", low=figure(low), high=figure(high)),
        ]
    when = (
        tr("{hours} h", hours=figure(round(hours, 1), 5)),
        written(batch.time_at(hours), batch.zone),
    )
    return "\n".join([" · ".join(filter(None, when)), *lines])


class BatchCharts(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.charts: dict[Role, Chart] = {
            "protein": Chart(tr("Protein chart")),
            "impurity": Chart(tr("Impurity chart")),
        }
        layout = column(*self.charts.values(), spacing=2)
        layout.setStretch(0, 9)
        layout.setStretch(1, 10)
        self.setLayout(layout)

    def draw(self, batch: StoredBatch, case: Case, now: datetime, log_scale: bool) -> None:
        """Both charts get the same fixed span of hours, so they cannot drift apart."""
        request, advice = case.request, case.advice
        for role in ROLES:
            chart = self.charts[role]
            hours_title = tr("Hours since inoculation") if role == "impurity" else ""
            chart.reset(request.product.channel(role).title, hours_title, log_y=log_scale)
            fan = case.briefing.fans.get(role) if case.briefing else None
            draw_channel(chart, request.product, role, request.batch, request.history[-_EARLIER_SHOWN:], fan)
            chart.read_out = partial(_read_out, batch, case, role)
            named = role == "protein"
            if advice and advice.action == "harvest":
                hours = advice.hours + (advice.harvest_in_hours or 0)
                text = tr("harvest {time}", time=at_age(batch, hours, now))
                chart.marker(hours, text if named else "", chart.looks.good)
            elif advice and advice.action == "continue":
                hours = advice.hours + (advice.next_sample_in_hours or 0)
                text = tr("sample {time}", time=at_age(batch, hours, now))
                chart.marker(hours, text if named else "", chart.looks.muted)
            elif batch.outcome == "harvested" and batch.inoculated_at and batch.ended_at:
                hours = clock.hours_between(batch.inoculated_at, batch.ended_at)
                chart.marker(hours, tr("harvested") if named else "", chart.looks.muted)
