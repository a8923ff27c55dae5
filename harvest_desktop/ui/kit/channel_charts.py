"""The protein's chart and one attribute's. The other attributes are a click away."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.widgets import ComboBox, column, row

# The protein's chart needs more height where it comes first, since it then holds the batches' names.
_ROOM_FOR_TWO, _ROOM_WITH_NAMES = 190, 280


class AttributeChoice(ComboBox):
    """Hidden where there is nothing to choose."""

    def __init__(self) -> None:
        super().__init__(tr("Attribute shown"))
        self.hide()

    def offer(
        self, product: Product, roles: Sequence[ChannelKey], usual: ChannelKey | None = None
    ) -> ChannelKey | None:
        """The one that was chosen, or else the usual one; None if there is none."""
        options: list[tuple[str, object]] = [(product.channel(role).name, role) for role in roles]
        is_kept = self.currentData() in roles
        self.set_options(options)
        if not is_kept:
            self.blockSignals(True)
            self.choose(usual)
            self.blockSignals(False)
        self.setVisible(len(roles) > 1)
        chosen: ChannelKey | None = self.currentData()
        return chosen


class ChannelCharts(QWidget):
    """`charts` holds those drawn, by channel. If only one fits, `protein_first` says which shows."""

    chosen = Signal()

    def __init__(self, name: str, stacked: bool = True, protein_first: bool = False) -> None:
        super().__init__()
        self._stacked, self._protein_first = stacked, protein_first
        self.protein = Chart(tr("{name}: protein", name=name))
        self.attribute = Chart(tr("{name}: attribute", name=name))
        self.choice = AttributeChoice()
        self.charts: dict[ChannelKey, Chart] = {}
        pair = (column if stacked else row)(self.protein, self.attribute, spacing=2)
        pair.setStretch(0, 9 if stacked else 10)
        pair.setStretch(1, 10)
        self.setLayout(column(pair, row(None, self.choice), spacing=2, grow=pair))
        self.choice.currentIndexChanged.connect(self.chosen)
        self.setMinimumHeight(self.protein.minimumHeight())

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._share_room()

    def _share_room(self) -> None:
        """One chart that can be read is better than two that cannot."""
        needed = _ROOM_WITH_NAMES if self._protein_first else _ROOM_FOR_TWO
        has_both = not self._stacked or self.height() >= needed
        has_attribute = len(self.charts) != 1 and (has_both or not self._protein_first)
        self.attribute.setVisible(has_attribute)
        self.protein.setVisible(has_both or not has_attribute)

    def clear(self, text: str = "") -> None:
        for chart in (self.protein, self.attribute):
            chart.reset()
            chart.say_empty(text)

    def place(self, role: ChannelKey | None) -> dict[ChannelKey, Chart]:
        self.charts = {PROTEIN: self.protein} | ({role: self.attribute} if role else {})
        self._share_room()
        return self.charts

    def of(
        self, product: Product, weighed_only: bool = False, usual: ChannelKey | None = None
    ) -> dict[ChannelKey, Chart]:
        roles = (product.weighed if weighed_only else product.keys)[1:]
        return self.place(self.choice.offer(product, roles, usual or next(iter(product.weighed[1:]), None)))

    def start(self, product: Product, role: ChannelKey, log_y: bool = False) -> Chart:
        """That channel's chart, reset for its values over age."""
        chart = self.charts[role]
        chart.reset(product.channel(role).title, log_y=log_y)
        may_be_lowest = not self._stacked or self._protein_first or role == list(self.charts)[-1]
        chart.ages_in(product.in_days, titled=may_be_lowest)
        return chart
