"""The bar that narrows the history."""

from datetime import date

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from harvest_desktop.errors import InputError
from harvest_desktop.model.product import Product
from harvest_desktop.plant.reporting.history import BatchFilter, parse_day, state_words
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.fields import Field
from harvest_desktop.ui.kit.widgets import ComboBox, Notice, column, row

_TYPING_PAUSE_MS = 200


class FilterBar(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.search = QLineEdit(placeholderText=tr("Search"), clearButtonEnabled=True)
        self.product, self.bioreactor, self.state = (
            ComboBox(tr("Product")),
            ComboBox(tr("Bioreactor")),
            ComboBox(tr("Outcome")),
        )
        self.first, self.last = Field("first", tr("from YYYY-MM-DD")), Field("last", tr("to YYYY-MM-DD"))
        self.problem = Notice()
        self.state.set_options(
            [(tr("Any outcome"), None), *((word, state) for state, word in state_words().items())]
        )
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        self._pause.timeout.connect(self.changed)
        for field, name in (
            (self.search, tr("Search")),
            (self.first, tr("First day")),
            (self.last, tr("Last day")),
        ):
            field.setAccessibleName(name)
        self.search.textChanged.connect(self._typed)
        for day in (self.first, self.last):
            day.editingFinished.connect(self.changed)
        for choice in (self.product, self.bioreactor, self.state):
            choice.setMinimumContentsLength(8)
            choice.currentIndexChanged.connect(self.changed)
        bar = row(self.search, self.product, self.bioreactor, self.state, self.first, self.last)
        for place in range(bar.count()):
            bar.setStretch(place, 1)
        self.setLayout(column(bar, self.problem))

    def _typed(self) -> None:
        self._pause.start()

    def offer(self, products: dict[int, Product], bioreactors: list[str]) -> None:
        self.product.set_options(
            [(tr("All products"), None), *((p.name, key) for key, p in products.items())]
        )
        self.bioreactor.set_options([(tr("All bioreactors"), None), *((name, name) for name in bioreactors)])

    def _day(self, field: Field) -> date | None:
        try:
            with field.parsing():
                return parse_day(field.text())
        except InputError as error:
            self.problem.say(str(error))
            return None

    def wanted(self) -> BatchFilter:
        self.problem.say("")
        choices = (choice.currentData() for choice in (self.product, self.bioreactor, self.state))
        product_id, bioreactor, state = choices
        return BatchFilter(
            self.search.text(), product_id, bioreactor, state, self._day(self.first), self._day(self.last)
        )
