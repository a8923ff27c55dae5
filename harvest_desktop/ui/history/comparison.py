"""How do products, and other sites, compare?"""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from harvest_desktop.analysis import yields
from harvest_desktop.model.product import Product
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.history import BatchFilter, Overview
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.dialogs import pick_file_to_open
from harvest_desktop.ui.kit.jobs import start_with_progress
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.widgets import button, card, column, enable_unless, label, row
from harvest_desktop.watch import Watch


@dataclass(frozen=True)
class ComparedSite:
    number: int
    site: str
    product: Product
    summary: yields.Summary

    @property
    def failure_rate(self) -> float:
        return self.summary.failed / self.summary.count


def _read_site(file: Path, _watch: Watch) -> Overview:
    with Plant.open_read_only(file) as other:
        return Overview.of(other)


class ComparisonView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._here: tuple[dict[int, Product], dict[int, yields.Summary]] = {}, {}
        self._wanted = BatchFilter()
        self._sites: dict[Path, Overview] = {}
        self.sentence = label(role="heading", wrap=True)
        self.table = TableView(tr("Products side by side"), tr("No finished batch fits this choice."))
        self.charts = [
            Chart(name)
            for name in (tr("Failed (%)"), tr("Advice followed (%)"), tr("Protein off forecast (%)"))
        ]
        self.add_button = button(tr("&Add a site's backup…"), self._add_site)
        self.clear_button = button(tr("Remove other sites"), self._clear)
        charts = card(row(*self.charts), margin=8)
        layout = column(
            row(self.sentence, self.add_button, self.clear_button, grow=self.sentence), charts, self.table
        )
        layout.setStretch(1, 3)
        layout.setStretch(2, 2)
        self.setLayout(layout)

    def show_site(
        self, products: dict[int, Product], summaries: dict[int, yields.Summary], wanted: BatchFilter
    ) -> None:
        self._here, self._wanted = (products, summaries), wanted
        only = products.get(wanted.product_id or 0)
        # Product numbers and bioreactors are this site's own; elsewhere a product is known by its name.
        elsewhere = replace(wanted, product_id=None, bioreactor=None)
        found = [(tr("This site"), products[key], summary) for key, summary in summaries.items()]
        found += [
            (file.stem, site.products[key], yields.summarise(site.products[key], results))
            for file, site in self._sites.items()
            for key, results in site.results(elsewhere).items()
        ]
        kept = (
            each
            for each in found
            if each[2].count and (only is None or only.name.casefold() == each[1].name.casefold())
        )
        lines = [ComparedSite(number, *each) for number, each in enumerate(kept, 1)]
        enable_unless(self.clear_button, None if self._sites else tr("No other site is shown."))
        self._say(lines)
        self._draw(lines)
        figures = {line.number: yields.summary_figures(line.product, line.summary) for line in lines}
        columns = [
            TableColumn(tr("No."), lambda line: str(line.number), numeric=True),
            TableColumn(tr("Product"), lambda line: line.product.name),
        ]
        columns += [TableColumn(tr("Site"), lambda line: line.site)] if self._sites else []
        for place, (title, _) in enumerate(figures.get(1, ())):
            columns.append(
                TableColumn(
                    title, partial(lambda place, line: figures[line.number][place][1], place), numeric=True
                )
            )
        self.table.show_rows([*columns, TableColumn("", lambda _line: "")], lines)

    def _say(self, lines: list[ComparedSite]) -> None:
        worst = max(lines, key=lambda line: line.failure_rate, default=None)
        if worst is None or len(lines) < 2:
            text = tr("Add another site's backup, or widen the filter, to have something to compare.")
        elif worst.summary.failed:
            text = tr(
                "{product} failed most often: {failed} of {count} batches.",
                product=f"{worst.product.name} ({worst.site})" if self._sites else worst.product.name,
                failed=worst.summary.failed,
                count=worst.summary.count,
            )
        else:
            text = tr("No batch of any product failed.")
        self.sentence.setText(text)

    def _draw(self, lines: list[ComparedSite]) -> None:
        shares: tuple[list[float | None], ...] = (
            [line.failure_rate for line in lines],
            [
                line.summary.followed / line.summary.advised if line.summary.advised else None
                for line in lines
            ],
            [line.summary.difference for line in lines],
        )
        named = len(lines) <= 3 and not self._sites
        for chart, values in zip(self.charts, shares, strict=True):
            chart.reset(chart.accessibleName())
            for line, value in zip(lines, values, strict=True):
                colour = chart.looks.series[(line.number - 1) % len(chart.looks.series)]
                chart.bars([line.number], [100 * (value or 0)], colour, 0.55)
                chart.text(
                    line.number,
                    100 * (value or 0),
                    "–" if value is None else f"{value:.0%}",
                    chart.looks.text,
                    (0.5, 1),
                )
            chart.name_ticks(
                [(line.number, line.product.name[:14] if named else str(line.number)) for line in lines]
            )
            # The room above is for each bar's figure, which makes a scale needless.
            chart.name_ticks([], "left")
            chart.frame((0.4, len(lines) + 0.6), (0, 160 * max([0.1, *filter(None, values)])))

    def _add_site(self) -> None:
        title = tr("Add a site's backup")
        if file := pick_file_to_open(self, title, tr("Backups (*.sqlite3);;All files (*)")):
            start_with_progress(self, title, partial(_read_site, file), partial(self._show_other, file))

    def _show_other(self, file: Path, site: Overview) -> None:
        self._sites[file] = site
        self.show_site(*self._here, self._wanted)

    def _clear(self) -> None:
        self._sites = {}
        self.show_site(*self._here, self._wanted)
