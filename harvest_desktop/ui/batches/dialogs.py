"""Starting and ending a batch, and correcting what was entered."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from PySide6.QtWidgets import QLineEdit, QWidget

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.model import clock
from harvest_desktop.model.batch import ROLES, Reading
from harvest_desktop.model.typed_time import parse_moments
from harvest_desktop.plant.common import need_reason
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import BatchRecord, NewSample, OutcomeKind, StoredBatch, StoredSample
from harvest_desktop.text import exact, figure, tr
from harvest_desktop.ui.batches.entry import SampleFields, confirmed
from harvest_desktop.ui.kit.dialogs import FormDialog, ask
from harvest_desktop.ui.kit.fields import ReadingField, TimeField
from harvest_desktop.ui.kit.widgets import ComboBox, Notice


class BatchDialog(FormDialog):
    """A new batch or, given `batch`, a correction of its details."""

    def __init__(
        self, parent: QWidget, plant: Plant, batch: StoredBatch | None = None, product_id: int | None = None
    ) -> None:
        title = tr("Correct batch details") if batch else tr("New batch")
        super().__init__(parent, title, tr("Save correction") if batch else tr("Start batch"))
        self._plant, self.batch = plant, batch
        self._zone = batch.zone if batch else clock.local_zone()
        self.name, self.bioreactor, self.reason = QLineEdit(), QLineEdit(), QLineEdit()
        self.product, self.inoculated = ComboBox(tr("Product")), TimeField("inoculated_at")
        self.inoculated.setPlaceholderText(tr("now, or 14:30, or 2026-03-31 14:30"))
        self.inoculated.setToolTip("")
        self.add("name", tr("Batch id"), self.name)
        if batch is None:
            self.product.set_options([(stored.name, stored.id) for stored in plant.products.all()])
            self.product.choose(product_id)
            self.add("product", tr("Product"), self.product)
        self.bioreactor.setPlaceholderText(", ".join(plant.batches.recent_bioreactors()[:6]))
        self.add("bioreactor", tr("Bioreactor"), self.bioreactor)
        self.add("inoculated_at", tr("Inoculated ({zone})", zone=self._zone.key), self.inoculated)
        if batch:
            self.name.setText(batch.name)
            self.bioreactor.setText(batch.bioreactor)
            self.inoculated.set_value(batch.inoculated_at, self._zone)
            self.inoculated.setPlaceholderText(tr("not known"))
            self.add("reason", tr("Reason"), self.reason)

    def _is_meant(self, bioreactor: str) -> bool:
        wanted = bioreactor.strip().casefold()
        other = next((b for b in self._plant.batches.running() if b.bioreactor.casefold() == wanted), None)
        if self.batch or not wanted or other is None:
            return True
        text = tr(
            "Batch {name} is still running in {bioreactor}.", name=other.name, bioreactor=other.bioreactor
        )
        return ask(self, tr("New batch"), text, [tr("&Start all the same")], tr("Go back")) is not None

    def submit(self) -> bool:
        plant, name, bioreactor = self._plant, self.name.text(), self.bioreactor.text()
        unknown = self.batch and not self.inoculated.text().strip()
        inoculated_at = None if unknown else self.inoculated.value(self._zone, plant.now())
        if not self._is_meant(bioreactor):
            return False
        if self.batch:
            plant.batches.correct(self.batch.id, name, bioreactor, inoculated_at, self.reason.text())
        else:
            self.batch = plant.batches.start(
                self.product.currentData(), name, bioreactor, inoculated_at, self._zone
            )
        return True


class SampleCorrection(FormDialog):
    def __init__(self, parent: QWidget, plant: Plant, record: BatchRecord, sample: StoredSample) -> None:
        title = tr(
            "Correct the sample of {batch} at {hours} h", batch=record.batch.name, hours=figure(sample.hours)
        )
        super().__init__(parent, title, tr("Save correction"), tr("The old values stay on record."))
        self._plant, self._batch, self._sample = plant, record.batch, sample
        self.values, self.reason = SampleFields(), QLineEdit()
        self.values.time.set_value(sample.drawn_at or record.batch.time_at(sample.hours), record.batch.zone)
        if not self.values.time.text():
            self.values.time.setText(f"{exact(sample.hours)} h")
        self.values.time.setPlaceholderText("")
        self.values.protein.set_value(sample.protein)
        self.values.impurity.set_value(sample.impurity)
        self.add("time", tr("Time drawn"), self.values.time)
        for role, field in zip(ROLES, self.values.all[1:], strict=True):
            self.add(role, record.product.product.channel(role).title, field)
        self.add("reason", tr("Reason"), self.reason)
        self.values.protein.setFocus()

    def submit(self) -> bool:
        plant, batch, old = self._plant, self._batch, self._sample
        if not self.values.time.text().strip():
            raise InputError(tr("Type the time at which the sample was drawn."), "time")
        new, reason = self.values.value(plant, batch), need_reason(self.reason.text())
        request = plant.advice.request(batch.id)
        others = tuple(sample for sample in request.batch.samples if sample != old.sample)
        changes = replace(
            plant.samples.checked(batch, new),
            protein=None if new.protein == old.protein else new.protein,
            impurity=None if new.impurity == old.impurity else new.impurity,
        )
        if not confirmed(self, replace(request, batch=replace(request.batch, samples=others)), changes):
            return False
        plant.samples.correct(old.id, new, reason)
        return True


class OutcomeDialog(FormDialog):
    """Records how a running batch ended, or corrects that of a finished one."""

    def __init__(self, parent: QWidget, plant: Plant, record: BatchRecord, kind: OutcomeKind) -> None:
        batch, product, outcome = record.batch, record.product.product, record.outcome
        title = (
            tr("Correct how {batch} ended", batch=batch.name)
            if outcome
            else tr("End batch {batch}", batch=batch.name)
        )
        super().__init__(parent, title, tr("Save correction") if outcome else tr("Record"))
        self._plant, self._record = plant, record
        self.kind, self.time, self.reason = ComboBox(tr("Outcome")), TimeField("time"), QLineEdit()
        self.levels = {role: ReadingField(role, tr("if empty, no yield is known")) for role in ROLES}
        self.departure = Notice(tone="warn")
        self.kind.set_options(
            [(tr("Harvested"), "harvested"), (tr("Failed"), "failed"), (tr("Abandoned"), "abandoned")]
        )
        self.kind.choose(kind)
        self.add("kind", tr("Outcome"), self.kind)
        self.add("time", tr("Time"), self.time)
        for role, field in self.levels.items():
            self.add(role, tr("Final {name}", name=product.channel(role).title), field)
        self.form.addRow(self.departure)
        self.add("reason", tr("Reason"), self.reason)
        if outcome:
            self.time.set_value(outcome.ended_at, batch.zone)
            self.levels["protein"].set_value(outcome.protein)
            self.levels["impurity"].set_value(outcome.impurity)
        self.kind.currentIndexChanged.connect(self._adapt)
        self.time.textEdited.connect(self._adapt)
        self._adapt()
        (self.levels["protein"] if kind == "harvested" else self.reason).setFocus()

    def _adapt(self) -> None:
        harvested, batch = self.kind.currentData() == "harvested", self._record.batch
        for field in self.levels.values():
            self.form.setRowVisible(field, harvested)
        departure = None
        if harvested and batch.running:
            # A time that is still being typed is no error yet.
            with suppress(HarvestError):
                moments = parse_moments(self.time.text(), batch.zone, self._plant.now(), batch.inoculated_at)
                departure = self._plant.outcomes.departure(batch.id, moments[0])
        self.departure.say(
            tr("{departure} You decide; please say why.", departure=departure) if departure else ""
        )
        self.reason.setPlaceholderText(
            tr("optional") if harvested and batch.running and not departure else tr("needed")
        )

    def _confirmed(self, at: datetime, protein: Reading | None, impurity: Reading | None) -> bool:
        batch, before = self._record.batch, self._record.outcome
        hours = clock.hours_between(batch.inoculated_at, at) if batch.inoculated_at else batch.hours
        news = NewSample(
            max(hours or 0, 0),
            None if before and protein == before.protein else protein,
            None if before and impurity == before.impurity else impurity,
        )
        return confirmed(self, self._plant.advice.request(batch.id), news)

    def submit(self) -> bool:
        plant, batch, kind, reason = (
            self._plant,
            self._record.batch,
            self.kind.currentData(),
            self.reason.text(),
        )
        at = self.time.value(batch.zone, plant.now(), batch.inoculated_at)
        protein, impurity = (field.value() if kind == "harvested" else None for field in self.levels.values())
        if self.departure.text() or not batch.running:
            need_reason(reason)
        if not self._confirmed(at, protein, impurity):
            return False
        if not batch.running:
            plant.outcomes.correct(batch.id, kind, at, protein, impurity, reason)
        elif kind == "harvested":
            plant.outcomes.harvest(batch.id, at, protein, impurity, reason)
        elif kind == "failed":
            plant.outcomes.fail(batch.id, at, reason)
        else:
            plant.outcomes.abandon(batch.id, at, reason)
        return True
