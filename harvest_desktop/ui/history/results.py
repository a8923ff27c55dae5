"""What did one product's batches give, and was it what the program expected?"""

from PySide6.QtWidgets import QWidget

from harvest_desktop.analysis import yields
from harvest_desktop.analysis.yields import BatchResult, Measure, Summary
from harvest_desktop.model.product import Product
from harvest_desktop.text import amount, tr
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.widgets import ComboBox, card, column, label, row

_MOST_TICKS = 6
_MOST_SYMBOLS = 2000


class Results(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._products: dict[int, Product] = {}
        self._results: dict[int, list[BatchResult]] = {}
        self._summaries: dict[int, Summary] = {}
        self.product, self.measure = ComboBox(tr("Product shown")), ComboBox(tr("Measure shown"))
        self.measure.setMinimumContentsLength(18)
        self.sentence, self.accuracy = label(role="heading", wrap=True), label(role="muted", wrap=True)
        self.over_time, self.monthly = Chart(tr("Results over time")), Chart(tr("Expected against actual"))
        charts = row()
        charts.addWidget(card(self.over_time, margin=8), 3)
        charts.addWidget(card(self.monthly, self.accuracy, margin=8, grow=self.monthly), 2)
        self.setLayout(
            column(row(self.sentence, self.product, self.measure, grow=self.sentence), charts, grow=charts)
        )
        self.product.currentIndexChanged.connect(self._draw)
        self.measure.currentIndexChanged.connect(self._draw)

    def show_results(
        self,
        products: dict[int, Product],
        results: dict[int, list[BatchResult]],
        summaries: dict[int, Summary],
    ) -> None:
        self._products, self._results, self._summaries = products, results, summaries
        self.product.set_options(
            [(products[key].name, key) for key in sorted(results, key=lambda key: -len(results[key]))]
        )
        self.product.setVisible(len(results) > 1)
        self._draw()

    def _draw(self) -> None:
        if (key := self.product.currentData()) is None:
            return
        product, results = self._products[key], self._results[key]
        measures = sorted(yields.measures_of(product), key=lambda measure: measure != "protein")
        self.measure.set_options([(yields.measure_name(product, measure), measure) for measure in measures])
        self.sentence.setText(yields.summary_sentence(product, self._summaries[key]))
        measure = self.measure.currentData()
        self._draw_over_time(product, results[-_MOST_SYMBOLS:], measure, len(results))
        self._draw_monthly(product, results, "protein" if measure == "reward" else measure)

    def _draw_over_time(
        self, product: Product, results: list[BatchResult], measure: Measure, total: int
    ) -> None:
        chart = self.over_time
        order = (
            tr("Batches in the order they were run")
            if total == len(results)
            else tr("The latest {count} batches", count=len(results))
        )
        chart.reset(yields.measure_title(product, measure), order)
        looks, values = chart.looks, [result.plotted(product, measure) for result in results]
        kinds = (
            (tr("no advice"), looks.muted, "o", "●", lambda r: not r.failed and r.followed is None),
            (tr("followed"), looks.accent, "s", "■", lambda r: not r.failed and r.followed),
            (tr("not followed"), looks.warn, "d", "◆", lambda r: not r.failed and r.followed is False),
            (tr("failed"), looks.bad, "x", "✕", lambda r: r.failed),
        )
        drawn = [0.0]
        for name, colour, symbol, sign, belongs in kinds:
            found = [
                (n, values[n] or 0.0) for n, r in enumerate(results) if belongs(r) and values[n] is not None
            ]
            if found:
                places, levels = zip(*found, strict=True)
                chart.points(
                    places,
                    levels,
                    colour,
                    10 if len(results) < 150 else 4,
                    symbol,
                )
                chart.key(name, colour, sign)
                drawn += levels
        if len(drawn) == 1:
            chart.say_empty(tr("No finished batch has final values yet."))
        places_named = range(0, len(results), max(1, -(-len(results) // _MOST_TICKS)))
        chart.name_ticks([(n, results[n].tick) for n in places_named])
        room = 0.5 + 0.03 * len(results)
        chart.frame((-room, len(results) - 1 + room), (min(drawn), max(drawn) or 1))

        def read_out(x: float, _y: float) -> str:
            if not 0 <= (n := round(x)) < len(results):
                return ""
            value = values[n]
            known = amount(value, yields.measure_unit(product, measure)) if value is not None else ""
            return "\n".join(
                filter(None, (results[n].name, tr("failed") if results[n].failed else "", known))
            )

        chart.read_out = read_out

    def _draw_monthly(self, product: Product, results: list[BatchResult], measure: Measure) -> None:
        chart = self.monthly
        chart.reset(tr("Expected against actual (%)"), tr("Month"))
        monthly = yields.monthly_difference(product, results, measure)
        self.accuracy.setText(
            tr(
                "How far the actual {name} was from what each batch's first advice expected, on average. "
                "Lower is better.",
                name=yields.measure_name(product, measure),
            )
        )
        if measure == "yield":
            note = tr("Where the two nearly cancel, a small miss is a large percentage.")
            self.accuracy.setText(f"{self.accuracy.text()} {note}")
        if not monthly:
            chart.frame((0, 1), (0, 100))
            chart.name_ticks([])
            chart.say_empty(tr("This needs batches that had advice and were harvested with final values."))
            return
        places = [12 * year + month - 1 for year, month in monthly]
        chart.bars(places, [100 * value for value in monthly.values()], chart.looks.accent, 0.6)
        every = -(-(places[-1] - places[0] + 1) // _MOST_TICKS)
        chart.name_ticks(
            [(at, f"{at // 12}-{at % 12 + 1:02}") for at in range(places[0], places[-1] + 1, every)]
        )
        chart.frame((places[0] - 0.7, places[-1] + 0.7), (0, max(10, 100 * max(monthly.values()))))
