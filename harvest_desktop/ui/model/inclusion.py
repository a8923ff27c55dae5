"""Which batches does the advice learn from?"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QWidget

from harvest_desktop.analysis.checks.findings import batch_count
from harvest_desktop.analysis.checks.rates import Rates, as_percent
from harvest_desktop.model import clock
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.product import Product
from harvest_desktop.model.student import Array
from harvest_desktop.planning.advice import MOST_HISTORY_BATCHES
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.learning import LearningBasis, Standing, standings
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.kit.channel_charts import ChannelCharts
from harvest_desktop.ui.kit.marks import leave_out, mark_process_change
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.widgets import button, card, column, enable_unless, label, row
from harvest_desktop.ui.model.drawing import name_points, point_size, span_of
from harvest_desktop.ui.model.panel import Panel
from harvest_desktop.watch import Watch

_MOST_TICKS = 3
_TICK_WIDTH = 100


@dataclass(frozen=True)
class BatchRoster:
    """`standings` is newest first. `paces` are those of `plotted`, which is oldest first."""

    standings: list[Standing]
    plotted: list[Standing]
    paces: dict[ChannelKey, Array]


def _read(plant: Plant, basis: LearningBasis, watch: Watch) -> BatchRoster:
    found = standings(plant, basis.product_id)
    watch.report(0.8)
    plotted = found[:MOST_HISTORY_BATCHES][::-1]
    batches = [plant.samples.measured(each.batch.id, each.batch.name) for each in plotted]
    product = basis.product
    paces = {
        role: as_percent(Rates.of(batches, product.channel(role), product.period_hours).paces)
        for role in product.weighed
    }
    return BatchRoster(found, plotted, paces)


def _counts(standing: Standing) -> str:
    if standing.cause == "counts":
        return tr("In full") if standing.weight == 1 else f"{figure(100 * standing.weight)}%"
    return {
        "left out": tr("No: left out"),
        "process change": tr("No: old process"),
        "too old": tr("No: too old"),
        "no samples": tr("No: no samples"),
    }[standing.cause]


def _marks(standing: Standing) -> str:
    marks = []
    if change := standing.change:
        marks.append(
            tr("Process change: {reason} ({by})", reason=change.entered.reason, by=change.entered.by)
        )
    if entered := standing.left_out:
        marks.append(f"{entered.reason} ({entered.by})")
    return "; ".join(marks)


def _sentence(found: list[Standing]) -> str:
    causes = Counter(standing.cause for standing in found)
    reduced = sum(0 < standing.weight < 1 for standing in found)
    parts = (
        (
            True,
            tr(
                "The next batch learns from {count} of {total}.",
                count=causes["counts"],
                total=batch_count(len(found)),
            ),
        ),
        (causes["left out"], tr("Left out: {count}.", count=causes["left out"])),
        (reduced, tr("Counting less since a process change: {count}.", count=reduced)),
        (
            causes["process change"],
            tr("From before a process change: {count}.", count=causes["process change"]),
        ),
        (causes["too old"], tr("Only the latest {count} are used.", count=MOST_HISTORY_BATCHES)),
    )
    return " ".join(text for applies, text in parts if applies)


class CountingPanel(Panel):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._chosen_id: int | None = None
        self.sentence = label(role="heading", wrap=True)
        self.table = TableView(tr("Batches of this product"), tr("No batch fits. Widen the search."))
        self.search = QLineEdit(placeholderText=tr("Search"), clearButtonEnabled=True)
        self.search.setAccessibleName(tr("Search by batch or reason"))
        self.curves = ChannelCharts(tr("Pace by batch"))
        self.curves.chosen.connect(self._draw_all_paces)
        self._product: Product | None = None
        self._rings: dict[ChannelKey, Any] = {}
        self.leave = button("", partial(self._mark, leave_out))
        self.change = button("", partial(self._mark, mark_process_change))
        caption = label(tr("Growth per period against the usual. Hollow: not counted."), "muted", wrap=True)
        body = row(
            card(self.curves, caption, margin=8, spacing=4, grow=self.curves),
            column(self.table, row(self.search, self.leave, self.change, grow=self.search)),
        )
        body.setStretch(0, 2)
        body.setStretch(1, 3)
        self.set_content(column(self.sentence, body, grow=body))
        self.table.selection_changed.connect(self._chosen)
        self.search.textChanged.connect(self._list)

    def job(self, basis: LearningBasis) -> Callable[[Watch], Any]:
        return self._session.plant.job(_read, basis)

    def drop_unless(self, basis: LearningBasis) -> None:
        """A mark on a batch that does not count leaves the basis as it was, so this view always reads anew.

        While it shows, the table stays up meanwhile, to keep its place and the focus.
        """
        if self.isVisible() and self.basis and self.basis.product_id == basis.product_id:
            self.basis = None
        else:
            self.forget()

    def draw(self, basis: LearningBasis, result: BatchRoster) -> None:
        if not result.standings:
            self.say(tr("This product has no batch yet. Start one under Batches, or import earlier ones."))
            return
        self.sentence.setText(_sentence(result.standings))
        self._product = basis.product
        self._draw_all_paces()

    def _draw_all_paces(self) -> None:
        self._rings = {}
        if self._product and self.result:
            for role in self.curves.of(self._product, weighed_only=True):
                self._draw_paces(self._product.channel(role).name, role, self.result)
        self._list()

    def _draw_paces(self, name: str, role: ChannelKey, roll: BatchRoster) -> None:
        chart, paces, plotted = self.curves.charts[role], roll.paces[role], roll.plotted
        chart.reset(tr("{name}: faster than usual (%)", name=name))
        looks, places, size = chart.looks, np.arange(len(plotted), dtype=float), point_size(len(plotted))
        counted = np.array([standing.weight > 0 for standing in plotted])
        chart.level(0, "", looks.edge)
        for place, standing in enumerate(plotted):
            if standing.change:
                chart.marker(place - 0.5, tr("change"), looks.warn)
        self._rings[role] = chart.points([], [], looks.text, size + 8, hollow=True)
        chart.points(places[counted], paces[counted], looks.of(role), size)
        chart.points(places[~counted], paces[~counted], looks.muted, size, hollow=True)
        names = [standing.batch.name for standing in plotted]
        named = {int((part + 0.5) * len(names) / _MOST_TICKS) for part in range(_MOST_TICKS)}
        chart.name_ticks(
            [
                (
                    place,
                    chart.fontMetrics().elidedText(names[place], Qt.TextElideMode.ElideMiddle, _TICK_WIDTH),
                )
                for place in named
            ]
        )
        chart.frame((-1, len(places)), span_of(paces, np.array([-1.0, 1.0]), room=0.08))
        name_points(chart, places, paces, names)

    def _list(self) -> None:
        if not self.result:
            return
        rows = self.result.standings
        if wanted := self.search.text().strip().casefold():
            rows = [each for each in rows if wanted in f"{each.batch.name} {_marks(each)}".casefold()]
        columns = [
            TableColumn(tr("Batch"), lambda each: each.batch.name),
            TableColumn(
                tr("Started"),
                lambda each: clock.written(each.batch.inoculated_at, each.batch.zone)[:10] or "–",
            ),
            TableColumn(tr("Counts"), _counts, tone=lambda each: None if each.weight else "muted"),
            TableColumn(tr("Marks"), _marks),
        ]
        chosen_id = self._chosen_id
        self.table.show_rows(columns, rows)
        self.table.select(lambda each: each.batch.id == chosen_id)

    def _chosen(self) -> None:
        chosen: Standing | None = next(iter(self.table.selected()), None)
        self._chosen_id = chosen.batch.id if chosen else None
        self.leave.setText(tr("Take &back in…") if chosen and chosen.left_out else tr("&Leave out…"))
        self.change.setText(tr("&Withdraw change…") if chosen and chosen.change else tr("&Process change…"))
        refusal = self._session.plant.refusal(Permission.STEER_LEARNING)
        for each in (self.leave, self.change):
            enable_unless(each, refusal or (None if chosen else tr("Choose a batch first.")))
        for role, ring in self._rings.items() if self.result else ():
            paces = self.result.paces[role]
            places = [
                n for n, each in enumerate(self.result.plotted) if each is chosen and np.isfinite(paces[n])
            ]
            ring.setData(places, paces[places])

    def _mark(self, ask: Callable[[Session, StoredBatch, QWidget], None]) -> None:
        ask(self._session, self.table.selected()[0].batch, self)
