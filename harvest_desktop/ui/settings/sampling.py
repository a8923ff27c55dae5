"""The form's page for when samples are drawn: the routine, and whether the advice may choose times."""

import re

from harvest_desktop.files.calendar_table import sampling_to_table
from harvest_desktop.model.calendar import DAYS
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr
from harvest_desktop.ui.settings.attributes import Readers
from harvest_desktop.ui.settings.rows import Rows


class SamplingRows(Rows):
    def __init__(self) -> None:
        super().__init__()
        hint = tr("Such as 09:00, or 06:00, 18:00. Empty: one period after the latest sample.")
        self.at = self.text("sampling.at", tr("Routine samples at"), tr("no fixed time of day"), hint)
        self.days = self.weekdays("sampling.days", tr("On these days"))
        hint = tr("No sample is due before this age.")
        self.first = self.hours("sampling.from_hours", tr("Not before"), tr("the start"), hint)
        hint = tr(
            "It samples later while a batch is safe, and sooner near a limit. Routine times still stand."
        )
        self.chosen = self.tick(
            "sampling", tr("The advice"), tr("Says when the next sample is worth taking"), hint
        )
        self.shortest = self.hours("sampling.shortest_hours", tr("At the soonest after"))
        self.longest = self.hours("sampling.longest_hours", tr("At the latest after"), tr("one period"))
        hint = tr("The hours in which somebody can draw a sample that the advice asks for.")
        self.opens = self.text("sampling.from", tr("Drawn from"), tr("midnight"), hint)
        self.closes = self.text("sampling.until", tr("Drawn until"), tr("the end of the day"), hint)
        hint = tr("Labour and assays. A sample is asked for only where it is worth more than this.")
        self.cost = self.number("costs.sample_cost", tr("A sample costs"), "", "0", hint)
        self.chosen.toggled.connect(self._adapt)

    def _adapt(self) -> None:
        for field in (self.shortest, self.longest, self.opens, self.closes):
            self.show_row(
                field.key,
                self.chosen.isChecked() or (field in (self.opens, self.closes) and bool(field.text())),
            )

    def show_product(self, product: Product | None) -> None:
        table = sampling_to_table(product.sampling) if product else {}
        self.at.setText(", ".join(table.get("at", ())))
        for day, box in self.days.items():
            box.setChecked(day in table.get("days", DAYS))
        self.first.show_hours(table.get("from_hours"), bool(product and product.in_days))
        self.chosen.setChecked("shortest_hours" in table)
        self.shortest.show_hours(table.get("shortest_hours"), False)
        self.longest.show_hours(table.get("longest_hours"), False)
        self.opens.setText(str(table.get("from", "")))
        self.closes.setText(str(table.get("until", "")))
        self._adapt()

    def readers(self) -> Readers:
        """The section's. The form reads the cost with the other costs."""
        found: Readers = {
            self.at.key: lambda: re.findall(r"[^\s,;]+", self.at.text()) or None,
            "sampling.days": lambda: [day for day, box in self.days.items() if box.isChecked()],
            self.first.key: self.first.value,
            self.opens.key: lambda: self.opens.text().strip() or None,
            self.closes.key: lambda: self.closes.text().strip() or None,
        }
        if self.chosen.isChecked():
            found |= {self.shortest.key: self.shortest.required, self.longest.key: self.longest.value}
        return found
