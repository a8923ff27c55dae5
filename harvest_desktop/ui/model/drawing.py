"""Drawing labelled points, and a check's picture, on a `Chart`."""

from collections.abc import Sequence

import numpy as np

from harvest_desktop.analysis.checks.findings import Picture
from harvest_desktop.model.student import Array
from harvest_desktop.ui.kit.chart import Chart, Span

_NEAR = 0.06  # of the chart's size


def span_of(*values: Array, room: float = 0.0) -> Span:
    """From the least to the greatest, and never of no width."""
    joined = np.concatenate(values)
    low, high = float(np.nanmin(joined)), float(np.nanmax(joined))
    margin = room * (high - low) if high - low > 1e-6 else 1.0
    return low - margin, high + margin


def point_size(count: int) -> float:
    return 8 if count < 40 else 6 if count < 200 else 3


def name_points(chart: Chart, x: Array, y: Array, labels: Sequence[str]) -> None:
    """The pointer reads out the label of the point under it."""

    def read_out(at_x: float, at_y: float) -> str:
        width, height = np.ptp(chart.viewRange(), axis=1)
        distances = np.nan_to_num(np.hypot((x - at_x) / width, (y - at_y) / height), nan=np.inf)
        return labels[int(distances.argmin())] if distances.min(initial=np.inf) < _NEAR else ""

    chart.read_out = read_out


def draw_picture(chart: Chart, picture: Picture) -> None:
    chart.reset(picture.y_title, picture.x_title)
    if picture.in_days:
        chart.ages_in(days=True)
    looks, x, y, size = chart.looks, picture.x, picture.y, point_size(len(picture.x))
    flagged = np.zeros(len(x), bool) if picture.flagged is None else picture.flagged
    chart.points(x[~flagged], y[~flagged], looks.edge if picture.found else looks.accent, size)
    for line, colour, dashed in ((picture.expected, looks.text, True), (picture.found, looks.accent, False)):
        if line:
            chart.line(line.x, line.y, colour, 1.2 if dashed else 2.5, dashed)
            if line.name:
                chart.key(line.name, colour, "╌" if dashed else "━")
    if flagged.any():
        chart.points(x[flagged], y[flagged], looks.warn, size + 3, "x")
        chart.key(picture.flag_name, looks.warn, "✕")
    chart.frame(span_of(x, picture.expected.x, room=0.03), span_of(y, picture.expected.y))
    name_points(chart, x, y, picture.labels)
