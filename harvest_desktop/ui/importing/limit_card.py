"""One attribute of a drafted product on its runs' curves, with a limit that can be dragged."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QFrame

from harvest_desktop.analysis.drafting import stopped_by, with_ceiling, with_floor
from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.channel import NO_LIMIT, Attribute, Channel
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.curves import values_of
from harvest_desktop.ui.kit.fields import NumberField
from harvest_desktop.ui.kit.widgets import ComboBox, ElidedLabel, column, row

_MOST_CURVES = 60


def latest_with_values(batches: Sequence[Batch], key: ChannelKey, count: int) -> list[Batch]:
    """A column may have been measured in the early runs only."""
    measured = (run for run in reversed(batches) if any(key in each.readings for each in run.samples))
    return list(islice(measured, count))[::-1]


def draw_runs(
    chart: Chart, product: Product, channel: Channel, batches: Sequence[Batch], marked: Sequence[str] = ()
) -> float:
    """Returns the highest value."""
    chart.reset(channel.title)
    chart.ages_in(product.in_days)
    top = 0.0
    shown = latest_with_values(batches, channel.key, _MOST_CURVES)
    for batch in sorted(shown, key=lambda batch: batch.id in marked):
        hours, values = values_of(batch, channel.key)
        is_marked, top = batch.id in marked, max([top, *values])
        chart.line(
            hours,
            values,
            chart.looks.bad if is_marked else chart.looks.of(channel.key),
            1.6 if is_marked else 0.8,
        )
    top = max(top, channel.limit if channel.has_limit else 0)
    chart.frame((0, max(product.max_hours, *(batch.times[-1] for batch in batches))), (0, 1.08 * top or 1))
    return top


class LimitCard(QFrame):
    changed = Signal()

    def __init__(self, product: Product, attribute: Attribute, batches: Sequence[Batch]) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self._product, self.attribute, self._batches = product, attribute, batches
        self._harvest_limit = attribute.harvest_limit
        self.line: Any = None
        self.chart, self.stopped = Chart(attribute.name), ElidedLabel()
        self.rule, self.limit = ComboBox(tr("Rule for {name}", name=attribute.name)), NumberField("limit")
        self.limit.setAccessibleName(tr("Limit of {name}", name=attribute.name))
        self.limit.setMaximumWidth(80)
        self.rule.set_options(
            [
                (tr("No limit"), ""),
                (tr("Harvest if it falls to"), "lower harvest"),
                (tr("Lost if it falls to"), "lower fail"),
                (tr("Harvest if it rises to"), "upper harvest"),
                (tr("Lost if it rises to"), "upper fail"),
            ]
        )
        self.rule.choose(
            f"{'lower' if attribute.lower else 'upper'} {attribute.at_limit}" if attribute.has_limit else ""
        )
        self.setLayout(
            column(
                self.chart,
                row(self.rule, self.limit, grow=self.rule),
                self.stopped,
                spacing=4,
                margin=6,
                grow=self.chart,
            )
        )
        self.rule.currentIndexChanged.connect(self._rule_chosen)
        self.limit.textEdited.connect(self._typed)
        self._draw()

    def _rule_chosen(self) -> None:
        old, (side, _, at_limit) = self.attribute, self.rule.currentData().partition(" ")
        new = replace(old, limit=NO_LIMIT, lower=False, at_limit="fail", from_hours=0.0, harvest_limit=None)
        if side and old.has_limit and old.lower == (side == "lower"):
            new = replace(old, harvest_limit=None)
        elif side == "lower":
            finals = [values[-1] for batch in self._batches if (values := values_of(batch, old.key)[1])]
            new = (
                with_floor(new, self._batches, self._product.period_hours)
                if old.is_percent
                else replace(new, lower=True, limit=float(f"{0.8 * min(finals, default=1):.2g}") or 1.0)
            )
        elif side:
            new = with_ceiling(new, self._batches)
        self.attribute = replace(new, at_limit=at_limit) if new.has_limit else new
        self._harvest_limit = None
        self._draw()

    def _move(self, limit: float) -> None:
        """A limit that calls for harvest is kept while it lies before the one that loses the batch."""
        call = self._harvest_limit
        is_before = call is not None and self.attribute.side * (limit - call) > 0
        self.attribute = replace(self.attribute, limit=limit, harvest_limit=call if is_before else None)

    def _typed(self) -> None:
        with suppress(InputError):
            if (limit := self.limit.required()) > 0:
                self._move(limit)
                self._draw(typed=True)

    def _dragged(self) -> None:
        self._move(float(f"{self.line.value():.2g}"))
        self.limit.set_value(self.attribute.limit)
        self._count()

    def _count(self) -> list[str]:
        stopped = stopped_by(self.attribute, self._batches)
        text = tr(
            "It would have stopped {count} of {runs} runs.", count=len(stopped), runs=len(self._batches)
        )
        self.stopped.setText(text if self.attribute.has_limit else "")
        self.changed.emit()
        return stopped

    def _draw(self, typed: bool = False) -> None:
        attribute = self.attribute
        top = draw_runs(self.chart, self._product, attribute, self._batches, self._count())
        self.limit.setVisible(attribute.has_limit)
        if not attribute.has_limit:
            return
        if not typed:
            self.limit.set_value(attribute.limit)
        if attribute.harvest_limit is not None:
            self.chart.level(attribute.harvest_limit, tr("harvest"), self.chart.looks.warn)
        colour = self.chart.looks.bad if attribute.fails else self.chart.looks.warn
        self.line = self.chart.level(attribute.limit, tr("↕ drag"), colour)
        self.line.setMovable(True)
        self.line.setBounds((top / 200, 1.14 * top))
        self.line.setPen(colour, width=2.5)
        self.line.setHoverPen(colour, width=5)
        self.line.setCursor(Qt.CursorShape.SizeVerCursor)
        self.line.sigPositionChanged.connect(self._dragged)
        # The line must outlive the signal that it is sending.
        self.line.sigPositionChangeFinished.connect(lambda: QTimer.singleShot(0, self, self._draw))
