"""The manual's plot of stated against observed risk."""

import numpy as np
from PySide6.QtWidgets import QApplication

from harvest_desktop.bundled import MANUAL
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.theme import apply_theme

_TICKS = (0.01, 0.1, 1, 10, 100)


def draw(table):
    """`table` has a row for each band, as `risk.bands` gives them."""
    application = QApplication(["risk", "-platform", "offscreen"])
    apply_theme(application, dark=False)
    chart, ends = Chart("Stated against observed risk"), np.log10([_TICKS[0], _TICKS[-1]])
    chart.reset("Limit reached by the next sample (simulated)", "Stated risk")
    stated, seen, low, high = np.log10(np.maximum(100 * np.array(table)[:, 1:].T, _TICKS[0]))
    chart.line(ends, ends, chart.looks.muted, 1, dashed=True)
    for x, *interval in zip(stated, low, high, strict=True):
        chart.line([x, x], interval, chart.looks.accent)
    chart.points(stated, seen, chart.looks.accent, 9)
    chart.key("observed, with 95% interval", chart.looks.accent, "●")
    chart.key("as stated", chart.looks.muted, "╌")
    for side in ("left", "bottom"):
        chart.name_ticks([(np.log10(tick), f"{tick:g}%") for tick in _TICKS], side)
    chart.frame((ends[0] - 0.15, ends[1] + 0.2), (ends[0] - 0.1, ends[1] + 0.1))
    chart.resize(680, 440)
    chart.show()
    application.processEvents()
    chart.image(1).save(str(MANUAL / "pictures" / "risk.png"))
