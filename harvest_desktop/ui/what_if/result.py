"""Lays out any study's finding: the sentence, the pictures, the tables."""

import html
from operator import itemgetter

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from harvest_desktop.analysis.simulation import finding as found
from harvest_desktop.analysis.simulation.finding import Figure, StudyFinding, StudySeries
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.theme import colours
from harvest_desktop.ui.kit.widgets import card, column, label

_ONE_ROW_HEIGHT = 260
_ROW_HEIGHT = 220
_SIGNS = {"line": "━", "dashed": "╍", "dotted line": "●", "bars": "■"}


def _colour(series: StudySeries) -> str:
    return colours().series[series.colour]


def _draw_ranking(chart: Chart, figure: Figure) -> None:
    """On its side, so that each bar has room for its name."""
    chart.reset(figure.title)
    values = [series.y[0] for series in figure.series]
    low, high = min(0, *values), max(0, *values)
    for place, (series, value) in enumerate(zip(figure.series, values, strict=True)):
        chart.band([0, value], [-place - 0.3] * 2, [-place] * 2, _colour(series), 1.0)
        chart.text(low, -place - 0.06, series.name, chart.looks.text, (0, 1))
    chart.name_ticks([], "left")
    chart.plotItem.getAxis("left").setWidth(8)
    chart.frame((low, high if high > low else 1), (0.7 - len(values), 0.5))


def _draw(chart: Chart, figure: Figure) -> None:
    chart.reset(figure.title, figure.x_title)
    for series in figure.series:
        colour = _colour(series)
        if series.kind == "bars":
            chart.bars(series.x, series.y, colour, figure.bar_width)
            continue
        if series.low:
            chart.band(series.x, series.low, series.high, colour)
        chart.line(series.x, series.y, colour, dashed=series.kind == "dashed")
        if series.kind == "dotted line":
            chart.points(series.x, series.y, colour)
    if figure.ticks:
        chart.name_ticks(figure.ticks)
    xs = [x for series in figure.series for x in series.x]
    ys = [y for series in figure.series for y in (*series.y, *series.low, *series.high)]
    kinds = {series.kind for series in figure.series}
    room = figure.bar_width if "bars" in kinds else 0.03 * (max(xs) - min(xs)) or 1
    low = min(ys) if "dotted line" in kinds else min(0, *ys)
    chart.frame((min(xs) - room, max(xs) + room), (low, max(ys) if max(ys) > low else low + 1))


def _legend(finding: StudyFinding) -> QLabel:
    """One for all the figures. It wraps, where a chart's own would be cut off."""
    named = {s.name: s for figure in finding.figures if not figure.ranking for s in figure.series}
    keys = (
        f'<span style="color:{_colour(s)}">{_SIGNS[s.kind]}</span>&nbsp;'
        + html.escape(name).replace(" ", "&nbsp;")
        for name, s in named.items()
    )
    legend = label(" &nbsp;&nbsp; ".join(keys), "muted", wrap=True)
    legend.setTextFormat(Qt.TextFormat.RichText)
    return legend


def _table(source: found.StudyTable) -> TableView:
    table = TableView(source.caption)
    table.show_rows(
        [TableColumn(title, itemgetter(k), numeric=k > 0) for k, title in enumerate(source.titles)],
        source.rows,
    )
    table.horizontalHeader().setStretchLastSection(False)
    table.fit_rows()
    return table


class FindingView(QWidget):
    def __init__(self, finding: StudyFinding) -> None:
        super().__init__()
        self.finding, self.looks = finding, colours()
        self.sentence = label(finding.sentence, "heading", wrap=True)
        self.note = label(finding.note, "muted", wrap=True)
        self.charts = [Chart(figure.title) for figure in finding.figures]
        self.tables = [_table(table) for table in finding.tables]
        grid, across = QGridLayout(), 3 if len(self.charts) == 3 else 2
        for place, (chart, figure) in enumerate(zip(self.charts, finding.figures, strict=True)):
            (_draw_ranking if figure.ranking else _draw)(chart, figure)
            chart.setMinimumHeight(_ONE_ROW_HEIGHT if len(self.charts) <= across else _ROW_HEIGHT)
            grid.addWidget(chart, *divmod(place, across))
        pictures = card(grid, _legend(finding), margin=8, grow=grid)
        below = [
            each
            for source, table in zip(finding.tables, self.tables, strict=True)
            for each in (label(source.caption, "muted", wrap=True), table)
        ]
        self.setLayout(column(self.sentence, self.note, pictures, *below, grow=pictures))
