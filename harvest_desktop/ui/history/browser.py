"""All batches in a table, with the chosen ones' curves laid over each other."""

from functools import cached_property, partial

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtWidgets import QSplitter, QWidget

from harvest_desktop.errors import HarvestError
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model import clock
from harvest_desktop.model.batch import Batch, ChannelKey, Reading
from harvest_desktop.model.channel import Channel
from harvest_desktop.model.product import Product
from harvest_desktop.plant.reporting.history import followed_word, outcome_word, review_word
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.text import amount, tr
from harvest_desktop.ui.kit.channel_charts import ChannelCharts
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.curves import draw_batch, draw_limit, span_with_limit, values_of
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.view import AFTER_DRAWING_MS, LateStack
from harvest_desktop.ui.kit.widgets import button, card, column, enable_unless, holder, label, row

_MOST_OVERLAID = 40
_SHOWN_UNASKED = 6


def _nearest(batches: list[Batch], product: Product, role: ChannelKey, hours: float, level: float) -> str:
    points = [(batch.id, *point) for batch in batches for point in zip(*values_of(batch, role), strict=True)]
    if not points:
        return ""
    top = max(value for *_, value in points) or 1
    name, age, value = min(
        points, key=lambda p: ((p[1] - hours) / product.max_hours) ** 2 + ((p[2] - level) / top / 2) ** 2
    )
    return tr(
        "{batch}\n{value} at {age}",
        batch=name,
        value=amount(value, product.channel(role).unit, 4),
        age=product.age(age),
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
        self._chart_room = LateStack()
        self.count, self.caption = label(role="muted"), label(role="muted", wrap=True)
        self.open_button = button(tr("&Open batch…"), lambda: self._open(self.table.selected()[0]))
        splitter = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False)
        splitter.addWidget(holder(column(self.table, row(self.count, None, self.open_button))))
        splitter.addWidget(card(self.caption, self._chart_room, margin=8, grow=self._chart_room))
        splitter.setSizes([7400, 2600])
        self.setLayout(column(splitter))
        self.table.selection_changed.connect(self._overlay)
        self.table.opened.connect(self._open)
        QTimer.singleShot(AFTER_DRAWING_MS, self, lambda: self.curves)

    @cached_property
    def curves(self) -> ChannelCharts:
        curves = ChannelCharts(tr("Curves"), protein_first=True)
        curves.clear()
        curves.chosen.connect(self._overlay)
        self._chart_room.present(curves)
        return curves

    def _levels(self, batches: list[StoredBatch]) -> list[TableColumn]:
        """With several products, the protein and each one's first limit."""

        def level(title: str, place: int) -> TableColumn:
            def found(batch: StoredBatch) -> tuple[Channel, Reading] | None:
                product = self._products[batch.product_id]
                roles = product.weighed[place : place + 1]
                reading = batch.finals.get(roles[0]) if roles else None
                return (product.channel(roles[0]), reading) if reading else None

            def text(batch: StoredBatch) -> str:
                if not (pair := found(batch)):
                    return "–"
                name = f"{pair[0].name} " if place and len(products) > 1 else ""
                return name + pair[1].bound + pair[0].amount(pair[1].value)

            return TableColumn(
                title, text, lambda b: pair[1].value if (pair := found(b)) else None, numeric=True
            )

        products = [self._products[number] for number in {batch.product_id for batch in batches}]
        if len(products) == 1:
            return [level(products[0].channel(role).name, n) for n, role in enumerate(products[0].weighed)]
        return [level(tr("Protein"), 0), level(tr("Limited value"), 1)]

    def _columns(self, batches: list[StoredBatch]) -> list[TableColumn]:
        return [
            TableColumn(tr("Batch"), lambda b: b.name),
            TableColumn(tr("Product"), lambda b: b.product_name),
            TableColumn(tr("Reactor"), lambda b: b.bioreactor),
            TableColumn(
                tr("Ended"), lambda b: clock.written(b.ended_at, b.zone)[:10] or "–", lambda b: b.ended_at
            ),
            TableColumn(tr("Outcome"), _outcome, tone=lambda b: "bad" if b.failed else None),
            *self._levels(batches),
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
            else tr("No batch yet. Start one, or import earlier ones.")
        )
        with QSignalBlocker(self.table):
            self.table.show_rows(self._columns(batches), batches[::-1])
            if chosen:
                self.table.select(lambda batch: batch.id == chosen)
        QTimer.singleShot(AFTER_DRAWING_MS, self, self._overlay)
        self.count.setText(tr("{shown} of {total} batches", shown=len(batches), total=total))

    def _overlay(self) -> None:
        chosen = self.table.selected()
        enable_unless(self.open_button, None if chosen else tr("Choose a batch first."))
        candidates = chosen or self.table.rows
        self.overlaid = []
        self.curves.clear()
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
        for role in self.curves.of(product):
            self._draw(self.curves.start(product, role), product, role)

    def _draw(self, chart: Chart, product: Product, role: ChannelKey) -> None:
        series, channel = chart.looks.series, product.channel(role)
        for number, batch in enumerate(self.overlaid):
            colour = series[number % len(series)]
            draw_batch(chart, batch, role, colour, size=5)
            if role == PROTEIN and len(self.overlaid) <= len(series):
                chart.corner_note(batch.id, colour)
        if role != PROTEIN and channel.has_limit:
            draw_limit(chart, channel)
        oldest = max(product.max_hours, *(batch.times[-1] if batch.samples else 0 for batch in self.overlaid))
        values = [value for batch in self.overlaid for value in values_of(batch, role)[1]]
        chart.frame((0, oldest), span_with_limit(channel, values))
        chart.read_out = partial(_nearest, self.overlaid, product, role)

    def _open(self, batch: StoredBatch) -> None:
        self._session.batch_wanted.emit(batch.id)
