"""The forecast and the harvest boundary that the settings being typed would give."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStackedLayout, QTabWidget, QWidget

from harvest_desktop.model.batch import ROLES, Batch
from harvest_desktop.model.product import Product
from harvest_desktop.planning.explain.reasons import growth_reason
from harvest_desktop.planning.preview import Preview, preview
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.batches.explanation import growth_sentence
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.curves import draw_channel, draw_map
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.widgets import column, holder, label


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
        self.message = label(role="muted", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._stack = QStackedLayout(self)
        self._stack.addWidget(holder(column(self.tabs, self.models, grow=self.tabs)))
        self._stack.addWidget(self.message)

    def show_product(self, product: Product, history: tuple[Batch, ...]) -> None:
        self.shown = None
        # The axes stay while typing, so that the pane does not flash at every key.
        self._stack.setCurrentIndex(0)
        for chart in (*self.charts.values(), self.map):
            chart.reset()
            chart.say_empty(tr("Calculating…"))
        self.worker.submit(
            partial(preview, product, history), partial(self._draw, product, history), self.say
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
        for role in ROLES:
            chart = self.charts[role]
            chart.reset(
                product.channel(role).title, tr("Hours since inoculation") if role == "impurity" else ""
            )
            draw_channel(chart, product, role, Batch(""), history[-10:], result.fans.get(role))
            chart.say_empty("" if role in result.fans else unlearned)
        hours = figure(result.boundary_hours)
        self.map.reset(
            tr("{title} at {hours} h", title=product.impurity.title, hours=hours), product.protein.title
        )
        if result.boundary:
            draw_map(self.map, product, result.boundary)
        else:
            self.map.say_empty(unlearned)
        names: dict[tuple[str | None, str | None], list[str]] = {}
        for role, learned in result.learned.items():
            names.setdefault((learned.model, growth_reason(learned)), []).append(product.channel(role).name)
        notes = [growth_sentence(", ".join(alike), *choice) for choice, alike in names.items()]
        if result.fans and not history:
            notes.append(tr("With no batch to go by, the start levels are made up."))
        self.models.setText("\n".join(notes))
