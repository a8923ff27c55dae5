"""The forecast and the harvest boundary that the settings being typed would give."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStackedLayout, QTabWidget, QWidget

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.product import Product
from harvest_desktop.planning.preview import Preview, preview
from harvest_desktop.text import tr, translated
from harvest_desktop.ui.batches.explanation import growth_sentence
from harvest_desktop.ui.kit.channel_charts import ChannelCharts
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.curves import draw_channel, draw_map
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.widgets import column, holder, label


class PreviewPane(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.worker = Worker(self)
        self.shown: Preview | None = None
        self.curves = ChannelCharts(tr("Forecast"))
        self._previewed: tuple[Product, tuple[Batch, ...]] | None = None
        self.curves.chosen.connect(lambda: self._previewed and self.show_product(*self._previewed))
        self.map = Chart(tr("Harvest map"))
        self.models = label(role="muted", wrap=True)
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName(tr("Preview"))
        self.tabs.addTab(self.curves, tr("A new batch"))
        self.tabs.addTab(self.map, tr("Harvest map"))
        self.message = label(role="muted", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._stack = QStackedLayout(self)
        self._stack.addWidget(holder(column(self.tabs, self.models, grow=self.tabs)))
        self._stack.addWidget(self.message)

    def show_product(self, product: Product, history: tuple[Batch, ...]) -> None:
        self.shown, self._previewed = None, (product, history)
        role = list(self.curves.of(product))[-1]
        # The axes stay while typing, so that the pane does not flash at every key.
        self._stack.setCurrentIndex(0)
        for chart in (*self.curves.charts.values(), self.map):
            chart.reset()
            chart.say_empty(tr("Calculating…"))
        self.worker.submit(
            partial(preview, product, history, role=role if role in product.weighed[1:] else None),
            partial(self._draw, product, history),
            self.say,
        )

    def say(self, text: str) -> None:
        """Show this in place of a preview."""
        self.worker.cancel()
        self.shown = None
        self.models.clear()
        self.message.setText(text)
        self._stack.setCurrentWidget(self.message)

    def _draw(self, product: Product, history: tuple[Batch, ...], result: Preview) -> None:
        self.shown = result
        unlearned = tr("No forecast yet: give a prior, or import earlier batches.")
        for role in self.curves.charts:
            chart = self.curves.start(product, role)
            draw_channel(chart, product, role, Batch(""), history[-10:], result.fans.get(role))
            chart.say_empty("" if role in result.fans or role not in product.weighed else unlearned)
            if product.min_hours:
                chart.marker(product.min_hours, tr("window") if role == PROTEIN else "", chart.looks.muted)
        if result.boundary:
            title, age = product.channel(result.boundary.role).title, product.age(result.boundary_hours)
            self.map.reset(tr("{title} at {age}", title=title, age=age), product.yielded.title)
            draw_map(self.map, product, result.boundary)
        else:
            self.map.reset()
            self.map.say_empty(unlearned if product.limited else tr("With no limit there is no map."))
        names: dict[tuple[str | None, str | None], list[str]] = {}
        for role, learned in result.learned.items():
            names.setdefault((learned.model, learned.why and translated(learned.why)), []).append(
                product.channel(role).name
            )
        notes = [growth_sentence(", ".join(alike), *choice) for choice, alike in names.items()]
        if result.fans and not history:
            notes.append(tr("With no batch to go by, the start levels are made up."))
        self.models.setText("\n".join(notes))
