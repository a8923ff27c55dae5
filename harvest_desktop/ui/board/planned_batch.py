"""Entering a batch before its inoculation, and changing or dropping it."""

from datetime import datetime

from PySide6.QtWidgets import QLineEdit, QWidget

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.model import clock
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.planned_batches import PlannedBatch
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import FormDialog
from harvest_desktop.ui.kit.fields import TimeField
from harvest_desktop.ui.kit.widgets import ComboBox, button, row


class PlannedBatchDialog(FormDialog):
    """A new planned batch or, given `batch`, a change to it. `at` is the inoculation time to offer."""

    def __init__(
        self, parent: QWidget, plant: Plant, batch: PlannedBatch | None = None, at: datetime | None = None
    ) -> None:
        title = tr("Change the planned batch {name}", name=batch.name) if batch else tr("Plan a batch")
        intro = tr("The week then shows where its harvest would probably fall.")
        super().__init__(parent, title, tr("Save") if batch else tr("Plan"), intro)
        self._plant, self.batch, self._zone = plant, batch, batch.zone if batch else clock.local_zone()
        self.name, self.product, self.bioreactor = QLineEdit(), ComboBox(tr("Product")), QLineEdit()
        self.product.set_options([(each.name, each.id) for each in plant.products.all() if not each.retired])
        self.bioreactor.setPlaceholderText(", ".join(plant.batches.recent_bioreactors()[:6]))
        self.time = TimeField("inoculated_at")
        self.time.setPlaceholderText(tr("Tue 08:00, or 2026-03-31 08:00"))
        self.time.setToolTip("")
        self.add("name", tr("Batch id"), self.name)
        self.add("product", tr("Product"), self.product)
        self.add("bioreactor", tr("Bioreactor"), self.bioreactor)
        self.add("inoculated_at", tr("Inoculation"), self.time)
        if batch:
            self.name.setText(batch.name)
            self.product.choose(batch.product_id)
            self.bioreactor.setText(batch.bioreactor)
            self.time.set_value(at or batch.starts_at, self._zone)
            self.time.selectAll()
            self.time.setFocus()
            self.form.addRow(row(button(tr("&Drop from the plan"), self._drop), None))

    def _drop(self) -> None:
        assert self.batch
        try:
            self._plant.planned_batches.drop(self.batch.id)
        except HarvestError as error:
            self.problem.say(str(error))
        else:
            self.done(self.DialogCode.Accepted)

    def submit(self) -> None:
        if not self.time.text().strip():
            raise InputError(tr("Type the time of the inoculation."), "inoculated_at")
        self.batch = self._plant.planned_batches.plan(
            self.product.currentData(),
            self.name.text(),
            self.bioreactor.text(),
            self.time.value(self._zone, self._plant.now(), ahead=True),
            self._zone,
            self.batch.id if self.batch else None,
        )
