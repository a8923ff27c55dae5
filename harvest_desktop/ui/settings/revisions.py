"""A product's saved revisions, and what each changed."""

from collections.abc import Callable
from zoneinfo import ZoneInfo

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from harvest_desktop.files.product_file import flattened, product_to_table
from harvest_desktop.model.clock import written
from harvest_desktop.model.product import Product
from harvest_desktop.plant.values import StoredProduct
from harvest_desktop.text import exact, figure, tr
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.widgets import button, column, enable_unless, holder, label, row, scrolling
from harvest_desktop.ui.settings.attributes import at_limit_choices
from harvest_desktop.ui.settings.pages import RISK, age_units, growth_choices, learn_from_choices
from harvest_desktop.ui.settings.prior_editor import prior_in_words


def _in_words(product: Product, title_of: Callable[[str], str]) -> dict[str, str]:
    words, named = (
        {},
        {
            "growth": growth_choices(),
            "at_limit": at_limit_choices(),
            "age_unit": age_units(),
            "learn_from": learn_from_choices(),
        },
    )
    for key, value in flattened(product_to_table(product)).items():
        if key == RISK:
            words[title_of(key)] = f"{figure(100 * value, 10)}%"
        elif isinstance(value, list):
            words[title_of(key)] = ", ".join(map(str, value))
        elif choices := named.get("" if ".prior." in key else key.rpartition(".")[2]):
            words[title_of(key)] = choices[value]
        elif ".prior." not in key and value != "":
            words[title_of(key)] = exact(value) if isinstance(value, float) else str(value)
    for channel in product.channels:
        if channel.prior:
            words[tr("{name} prior", name=channel.name)] = prior_in_words(channel.prior, product.period_hours)
    return words


class Revisions(QWidget):
    wanted = Signal(object)  # fill the form with this revision

    def __init__(self, title_of: Callable[[str], str], zone: ZoneInfo) -> None:
        super().__init__()
        self._title_of, self._zone = title_of, zone
        self._revisions: list[StoredProduct] = []
        self.table, self.changes = TableView(tr("Revisions"), tr("Nothing saved yet")), label(wrap=True)
        self.go_back = button(
            tr("Go &back to these settings"), lambda: self.wanted.emit(self.table.selected()[0])
        )
        layout = column(
            self.table, scrolling(holder(column(self.changes, None))), row(self.go_back, None), margin=10
        )
        layout.setStretch(0, 3)
        layout.setStretch(1, 2)
        self.setLayout(layout)
        self.table.selection_changed.connect(self._chosen)

    def show_revisions(self, revisions: list[StoredProduct]) -> None:
        self._revisions = revisions
        columns = [
            TableColumn(tr("No."), lambda stored: str(stored.revision), numeric=True),
            TableColumn(tr("Saved"), lambda stored: written(stored.entered.at, self._zone)),
            TableColumn(tr("By"), lambda stored: stored.entered.by),
            TableColumn(tr("Reason"), lambda stored: stored.entered.reason),
        ]
        self.table.show_rows(columns, revisions[::-1])
        self.table.selectRow(0)

    def _chosen(self) -> None:
        chosen = next(iter(self.table.selected()), None)
        earlier = chosen and chosen.revision < len(self._revisions)
        enable_unless(self.go_back, None if earlier else tr("Choose an earlier revision first."))
        self.changes.setText(self._changes(chosen) if chosen else "")

    def _changes(self, stored: StoredProduct) -> str:
        if stored.revision == 1:
            return tr("The first settings.")
        pair = self._revisions[stored.revision - 2 : stored.revision]
        old, new = (_in_words(each.product, self._title_of) for each in pair)
        none = tr("none")
        lines = [
            f"{title}: {old.get(title, none)} → {new.get(title, none)}"
            for title in old | new
            if old.get(title) != new.get(title)
        ]
        if pair[0].retired != stored.retired:
            lines.append(tr("Retired.") if stored.retired else tr("Taken back into use."))
        return "\n".join(lines) or tr("A prior's advanced parameters changed.")
