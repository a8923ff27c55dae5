"""The verdict batch by batch: where each was ended, and where the advice would have ended it."""

from functools import partial

from PySide6.QtWidgets import QWidget

from harvest_desktop.analysis.backtest import latest_alike
from harvest_desktop.analysis.strategies import StrategyComparison
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import Batch
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.advisor import advise
from harvest_desktop.plant.reporting.verdict import batch_table
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.channel_charts import ChannelCharts
from harvest_desktop.ui.kit.curves import draw_channel
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.widgets import column, label
from harvest_desktop.watch import Watch

_OTHERS_SHOWN = 30


def _advice_then(comparison: StrategyComparison, batches: tuple[Batch, ...], place: int, watch: Watch) -> str:
    product, ending = comparison.product, comparison.strategies["advice"].batches[place]
    index = next(number for number, batch in enumerate(batches) if batch.id == ending.batch)
    history = latest_alike(product, batches, index, comparison.history)
    advice = advise(Request(product, history, batches[index].until(ending.hours)), watch)
    action = {"continue": tr("continue"), "harvest": tr("harvest"), "failed": tr("failed")}[advice.action]
    return tr(
        "{batch} at {age} ({action}): {reason}",
        batch=ending.batch,
        age=product.age(advice.hours),
        action=action,
        reason=advice.reason,
    )


class RunsView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[StrategyComparison, tuple[Batch, ...]] | None = None
        self.worker = Worker(self)
        self.table, self.curves = TableView(tr("Batch by batch")), ChannelCharts(tr("Run"), stacked=False)
        self.advice = label(wrap=True)
        self.advice.setMinimumHeight(2 * self.fontMetrics().height())
        self.curves.setMinimumHeight(190)
        self.table.setMinimumHeight(130)
        layout = column(self.curves, self.advice, self.table)
        layout.setStretch(0, 1)
        layout.setStretch(2, 1)
        self.setLayout(layout)
        self.table.selection_changed.connect(self._draw)
        self.curves.chosen.connect(self._draw)

    def show_runs(self, comparison: StrategyComparison, batches: tuple[Batch, ...]) -> None:
        """The batch where the advice makes most difference is chosen."""
        self._shown, (titles, rows) = (comparison, batches), batch_table(comparison)
        columns = [
            TableColumn(title, partial(lambda k, n: rows[n][k], k), numeric=0 < k < len(titles) - 1)
            for k, title in enumerate(titles)
        ]
        self.table.show_rows(columns, range(len(rows)))
        advised, done = (comparison.strategies[name].batches for name in ("advice", "as_run"))
        self.table.selectRow(
            max(range(len(rows)), key=lambda n: (abs(advised[n].reward - done[n].reward), n), default=0)
        )

    def _draw(self) -> None:
        if not (self._shown and self.table.selected()):
            return
        (comparison, batches), [place] = self._shown, self.table.selected()
        product, run = comparison.product, comparison.runs[place]
        others = [
            each
            for each in comparison.runs[max(place - _OTHERS_SHOWN, 0) :][: 2 * _OTHERS_SHOWN]
            if each is not run
        ]
        for role in self.curves.of(product):
            chart = self.curves.start(product, role)
            draw_channel(chart, product, role, run, others, with_keys=False)
            for name, text, colour, height in (
                ("as_run", tr("done"), chart.looks.muted, 0.0),
                ("advice", tr("advice"), chart.looks.accent, 0.24),
            ):
                chart.marker(
                    comparison.strategies[name].batches[place].hours,
                    text if role == PROTEIN else "",
                    colour,
                    height,
                )
        self.advice.setText("")
        self.worker.submit(
            partial(_advice_then, comparison, batches, place), self.advice.setText, self.advice.setText
        )
