from dataclasses import replace
from datetime import datetime

import numpy as np
import pyqtgraph as pg
import pytest
from PySide6.QtCore import QPointF
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest

from harvest_desktop.model.batch import Reading
from harvest_desktop.model.product import Channel
from harvest_desktop.plant.values import NewSample
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.curves import band_of, draw_channel
from tests.builders import batch, with_prior
from tests.records.helpers import BERLIN, PRODUCT, running_batch, sample
from tests.ui.gestures import settle, until

pytest_plugins = ["tests.records.fixtures"]


@pytest.fixture
def drawn(qtbot):
    def drawn(channel, values, log_y=False):
        chart = Chart("chart")
        qtbot.addWidget(chart)
        chart.resize(600, 300)
        chart.reset(channel.title, log_y=log_y)
        run = batch(*((6 * k, "", value) for k, value in enumerate(values)))
        draw_channel(chart, replace(PRODUCT, impurity=channel), "impurity", run)
        with qtbot.waitExposed(chart):
            chart.show()
        return chart

    return drawn


def items(chart, kind):
    return [item for item in chart.plotItem.items if isinstance(item, kind)]


def tick_labels(chart):
    axis = chart.plotItem.getAxis("left")
    [(spacing, values)] = axis.tickValues(*axis.range, axis.height())
    return axis.tickStrings(values, axis.autoSIPrefixScale, spacing)


def test_limit_and_points_agree_on_a_log_scale(drawn):
    chart = drawn(Channel("LDH", "U/L", 100), [1, 10, 100], log_y=True)
    [limit], [points] = items(chart, pg.InfiniteLine), items(chart, pg.ScatterPlotItem)
    assert limit.value() == points.getData()[1][-1] == 2
    assert {"1", "10", "100"} <= set(tick_labels(chart))


@pytest.mark.parametrize(("limit", "values", "label"), [(0.9, [0.2, 0.8], "0.8"), (6000, [5000], "5000")])
def test_ticks_are_plain_figures(drawn, limit, values, label):
    assert label in tick_labels(drawn(Channel("Titer", "mg/L", limit), values))


@pytest.mark.parametrize("log_y", [False, True])
def test_an_axis_writes_all_its_thousands_one_way(drawn, log_y):
    labels = tick_labels(drawn(Channel("LDH", "U/L", 260_000), [2000, 90_000], log_y))
    assert {"50k", "100k"} <= set(labels) and not any(each.endswith("000") for each in labels)


def test_missing_values_are_passed_over_and_none_at_all_is_said(drawn):
    [points] = items(drawn(PRODUCT.impurity, [1.0, "", 2.0]), pg.ScatterPlotItem)
    assert [list(axis) for axis in points.getData()] == [[0, 12], [1, 2]]
    assert drawn(PRODUCT.impurity, ["", ""])._empty == "No values yet"


def test_look_alikes_are_named_beside_the_title_and_keys_are_never_cut(drawn):
    chart = drawn(PRODUCT.impurity, [1, 2])
    earlier = [batch((0, 1, 1), (6, 2, 2 + k), (12, 3, 4 + k), name=f"<B-{k}>") for k in range(3)]
    chart.reset("Impurity")
    draw_channel(chart, PRODUCT, "impurity", earlier[0], earlier, alike={"<B-1>", "<B-2>"})
    heading = chart._heading.item
    assert "like <B-1>, <B-2>" in heading.toPlainText() and not items(chart, pg.TextItem)
    for width in range(600, 160, -40):
        chart.resize(width, 300)
        assert heading.boundingRect().width() <= width
    assert heading.toPlainText().startswith("Impurity")


def test_the_band_of_good_batches_has_no_teeth():
    rng, days = np.random.default_rng(0), np.arange(15.0)
    runs = [(days[:last], (10 + days + rng.normal(0, 0.5, 15))[:last]) for last in (11, 12, 13, 14, 15, 15)]
    ages, low, high = band_of(runs)
    assert ages[-1] == pytest.approx(13, abs=0.2) and (low < high).all()
    assert np.mean((low < 10 + ages) & (10 + ages < high)) > 0.8
    assert all((np.diff(edge) > 0).all() for edge in (low, high))


def test_a_chart_saves_as_png(drawn, tmp_path):
    drawn(PRODUCT.impurity, [1, 2]).save_png(tmp_path / "chart.png")
    assert QImage(str(tmp_path / "chart.png")).size().toTuple() == (1200, 600)


def test_both_charts_share_their_time_axis_and_read_out_a_sample(open_window, empty):
    stored = running_batch(empty, age=18)
    empty.samples.add(stored, NewSample(18, Reading(12345.0), Reading(0.05, "<")))
    window = open_window(empty)
    charts = window.batches.charts.charts

    def place(role, hours):
        box = charts[role].plotItem.getViewBox()
        return charts[role].mapFromScene(box.mapViewToScene(QPointF(hours, sum(box.viewRange()[1]) / 2)))

    for size in ((1366, 740), (1920, 1050)):
        window.resize(*size)
        before = charts["protein"].log_y
        window.batches.log_scale.trigger()
        assert charts["protein"].log_y != before
        settle(window)
        assert [place("protein", h).x() for h in (0, 40)] == [place("impurity", h).x() for h in (0, 40)]
    QTest.mouseMove(charts["impurity"].viewport(), place("impurity", 18))
    until(lambda: "<0.05 g" in charts["impurity"].hover_text)


def test_the_harvest_marker_agrees_with_the_written_time_across_a_clock_change(open_window, empty):
    product = empty.products.add(with_prior(PRODUCT))
    started = empty.batches.start(product.id, "B", "R1", datetime(2026, 10, 24, 8, tzinfo=BERLIN), BERLIN)
    empty.samples.add(started.id, sample(30, 17, 35))
    chart = open_window(empty).batches.charts.charts["protein"]
    marker, _now = [line for line in items(chart, pg.InfiniteLine) if line.angle == 90]
    assert (marker.value(), marker.label.format) == (30, "harvest")
    assert chart.read_out(30, 0).startswith("30 h · 2026-10-25 13:00")
    assert chart.read_out(6, 0).startswith("6 h · 2026-10-24 14:00")
