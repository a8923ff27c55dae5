"""All batches in a table, with the chosen ones' curves laid over each other."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QWidget

from harvest_desktop.errors import HarvestError
from harvest_desktop.model import clock
from harvest_desktop.model.batch import ROLES, Batch, Reading, Role
from harvest_desktop.model.product import Product
from harvest_desktop.plant.reporting.history import followed_word, outcome_word, review_word
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.text import amount, figure, tr
from harvest_desktop.ui.history.batch_dialog import BatchStory
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.curves import draw_batch, values_of
from harvest_desktop.ui.kit.dialogs import reporting, run
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.widgets import button, card, column, enable_unless, holder, label, row

_MOST_OVERLAID = 40
_SHOWN_UNASKED = 6


def _nearest(batches: list[Batch], product: Product, role: Role, hours: float, level: float) -> str:
    points = [(batch.id, *point) for batch in batches for point in zip(*values_of(batch, role), strict=True)]
    if not points:
        return ""
    top = max(value for *_, value in points) or 1
    name, age, value = min(
        points, key=lambda p: ((p[1] - hours) / product.max_hours) ** 2 + ((p[2] - level) / top / 2) ** 2
    )
    return tr(
        "{batch}\n{value} at {hours} h",
        batch=name,
        value=amount(value, product.channel(role).unit, 4),
        hours=figure(age),
    )


def _outcome(batch: StoredBatch) -> str:
    word = outcome_word(batch)
    return tr("{outcome}, left out", outcome=word) if batch.left_out else word


class Browser(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._products: dict[int, Product] = {}
        self.overlaid: list[Batch] = []
        self.table = TableView(tr("All batches"), tr("Loading…"), sortable=True, several=True)
        self.charts = {"protein": Chart(tr("Protein curves")), "impurity": Chart(tr("Impurity curves"))}
        self.count, self.caption = label(role="muted"), label(role="muted", wrap=True)
        self.open_button = button(tr("&Open batch…"), lambda: self._open(self.table.selected()[0]))
        splitter = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False)
        splitter.addWidget(holder(column(self.table, row(self.count, None, self.open_button))))
        curves = column(*self.charts.values(), spacing=0)
        splitter.addWidget(card(self.caption, curves, margin=8, grow=curves))
        splitter.setSizes([7000, 3000])
        self.setLayout(column(splitter))
        self.table.selection_changed.connect(self._overlay)
        self.table.opened.connect(self._open)

    def _columns(self) -> list[TableColumn]:
        def level(title: str, role: Role, reading: Callable[[StoredBatch], Reading | None]) -> TableColumn:
            def text(batch: StoredBatch) -> str:
                found, unit = reading(batch), self._products[batch.product_id].channel(role).unit
                return found.bound + amount(found.value, unit) if found else "–"

            return TableColumn(
                title, text, lambda batch: found.value if (found := reading(batch)) else None, numeric=True
            )

        return [
            TableColumn(tr("Batch"), lambda b: b.name),
            TableColumn(tr("Product"), lambda b: b.product_name),
            TableColumn(tr("Reactor"), lambda b: b.bioreactor),
            TableColumn(
                tr("Ended"), lambda b: clock.written(b.ended_at, b.zone)[:10] or "–", lambda b: b.ended_at
            ),
            TableColumn(tr("Outcome"), _outcome, tone=lambda b: "bad" if b.failed else None),
            level(tr("Protein"), "protein", lambda b: b.final_protein),
            level(tr("Impurity"), "impurity", lambda b: b.final_impurity),
            TableColumn(tr("Advice"), followed_word, tone=lambda b: "warn" if b.followed is False else None),
            TableColumn(
                tr("Review"), review_word, tone=lambda b: "warn" if b.review == "out of date" else None
            ),
        ]

    def show_batches(self, products: dict[int, Product], batches: list[StoredBatch], total: int) -> None:
        chosen = next((batch.id for batch in self.table.selected()), None)
        self._products = products
        self.table.empty = (
            tr("No batch fits. Widen the search.")
            if total
            else tr("No batch yet. Start one under Batches, or import earlier ones.")
        )
        self.table.show_rows(self._columns(), batches[::-1])
        if chosen:
            self.table.select(lambda batch: batch.id == chosen)
        self.count.setText(tr("{shown} of {total} batches", shown=len(batches), total=total))

    def _overlay(self) -> None:
        chosen = self.table.selected()
        enable_unless(self.open_button, None if chosen else tr("Choose a batch first."))
        candidates = chosen or self.table.rows
        self.overlaid = []
        for chart in self.charts.values():
            chart.reset()
        if not candidates:
            self.caption.setText(tr("Curves of the chosen batches appear here."))
            return
        product_id = candidates[0].product_id
        alike = [batch for batch in candidates if batch.product_id == product_id][
            : _MOST_OVERLAID if chosen else _SHOWN_UNASKED
        ]
        product = self._products[product_id]
        try:
            self.overlaid = [self._session.plant.samples.measured(batch.id, batch.name) for batch in alike]
        except HarvestError as error:
            self.caption.setText(str(error))
            return
        if len(alike) < len(chosen):
            caption = tr(
                "{count} of the chosen batches: at most {most}, all of {product}.",
                count=len(alike),
                most=_MOST_OVERLAID,
                product=product.name,
            )
        else:
            caption = tr("{product}. Hold Ctrl or Shift to choose several batches.", product=product.name)
        self.caption.setText(caption)
        for role in ROLES:
            self._draw(self.charts[role], product, role)

    def _draw(self, chart: Chart, product: Product, role: Role) -> None:
        chart.reset(product.channel(role).title, tr("Hours since inoculation") if role == "impurity" else "")
        series = chart.looks.series
        for number, batch in enumerate(self.overlaid):
            colour = series[number % len(series)]
            draw_batch(chart, batch, role, colour, size=5)
            if role == "protein" and len(self.overlaid) <= len(series):
                chart.corner_note(batch.id, colour)
        top = max((value for batch in self.overlaid for value in values_of(batch, role)[1]), default=0.0)
        if role == "impurity":
            chart.level(
                product.impurity.limit,
                tr("fails at {limit}", limit=figure(product.impurity.limit, 6)),
                chart.looks.bad,
            )
            top = max(top, product.impurity.limit)
        chart.frame(
            (
                0,
                max(product.max_hours, *(batch.times[-1] if batch.samples else 0 for batch in self.overlaid)),
            ),
            (0, top or 1),
        )
        chart.read_out = partial(_nearest, self.overlaid, product, role)

    def _open(self, batch: StoredBatch) -> None:
        with reporting(self, tr("Open batch")):
            run(BatchStory(self, self._session, batch.id))
