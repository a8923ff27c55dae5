"""The forecast and the harvest boundary that the settings being typed would give."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QTabWidget, QWidget

from harvest_desktop.model.batch import ROLES, Batch
from harvest_desktop.model.product import Product
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.batches.explanation import growth_sentence
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.curves import draw_channel, draw_map
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.widgets import column, holder, label
from harvest_desktop.watch import Watch

if TYPE_CHECKING:
    from harvest_desktop.planning.preview import Preview


def _preview(product: Product, history: tuple[Batch, ...], watch: Watch) -> Preview:
    from harvest_desktop.planning.preview import preview

    return preview(product, history, watch)


class PreviewPane(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.worker = Worker(self)
        self.shown: Preview | None = None
        self.charts = {"protein": Chart(tr("Protein forecast")), "impurity": Chart(tr("Impurity forecast"))}
        self.map = Chart(tr("Harvest map"))
        self.models = label(role="muted", wrap=True)
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName(tr("Preview"))
        self.tabs.addTab(holder(column(*self.charts.values(), spacing=0)), tr("Forecast for a new batch"))
        self.tabs.addTab(self.map, tr("Harvest map"))
        self.setLayout(column(self.tabs, self.models, grow=self.tabs))

    def show_product(self, product: Product | None, history: tuple[Batch, ...]) -> None:
        self.worker.cancel()
        self._say(tr("Calculating…") if product else tr("The preview appears once every field is filled in."))
        if product:
            self.worker.submit(
                partial(_preview, product, history), partial(self._draw, product, history), self._say
            )

    def _say(self, text: str) -> None:
        self.shown = None
        for chart in (*self.charts.values(), self.map):
            chart.reset()
            chart.say_empty(text)

    def _draw(self, product: Product, history: tuple[Batch, ...], preview: Preview) -> None:
        self.shown = preview
        unlearned = tr("No forecast yet: give a prior, or import earlier batches.")
        for role in ROLES:
            chart = self.charts[role]
            chart.reset(
                product.channel(role).title, tr("Hours since inoculation") if role == "impurity" else ""
            )
            draw_channel(chart, product, role, Batch(""), history[-10:], preview.fans.get(role))
            chart.say_empty("" if role in preview.fans else unlearned)
        hours = figure(preview.boundary_hours)
        self.map.reset(
            tr("{title} at {hours} h", title=product.impurity.title, hours=hours), product.protein.title
        )
        if preview.boundary:
            draw_map(self.map, product, preview.boundary)
        else:
            self.map.say_empty(unlearned)
        learned = preview.learned
        self.models.setText(
            "\n".join(
                growth_sentence(product.channel(r).name, learned[r].model, learned[r].why) for r in ROLES
            )
        )
