"""Starting and ending a batch, and correcting either."""

from contextlib import suppress
from datetime import datetime
from zoneinfo import ZoneInfo

from PySide6.QtWidgets import QLineEdit, QWidget

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.keyed import PROTEIN, Keyed
from harvest_desktop.model import clock
from harvest_desktop.model.batch import Readings
from harvest_desktop.model.typed_time import parse_moments
from harvest_desktop.plant.board.running import reactor_and_batch
from harvest_desktop.plant.common import need_reason
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.planned_batches import PlannedBatch
from harvest_desktop.plant.values import BatchRecord, NewSample, OutcomeKind, StoredBatch
from harvest_desktop.text import tr
from harvest_desktop.ui.batches.corrections import confirmed
from harvest_desktop.ui.batches.fields import is_at_the_lab, lab_word
from harvest_desktop.ui.kit.dialogs import FormDialog, ask
from harvest_desktop.ui.kit.fields import ReadingField, TimeField
from harvest_desktop.ui.kit.widgets import ComboBox, Notice


class BatchDialog(FormDialog):
    """A new batch, which may have been `planned`, or, given `batch`, a correction of its details."""

    def __init__(
        self,
        parent: QWidget,
        plant: Plant,
        batch: StoredBatch | None = None,
        product_id: int | None = None,
        planned: PlannedBatch | None = None,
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
            self.product.set_options(
                [(each.name, each.id) for each in plant.products.all() if not each.retired]
            )
            self.product.choose(product_id)
            self.add("product", tr("Product"), self.product)
        self.bioreactor.setPlaceholderText(", ".join(plant.batches.recent_bioreactors()[:6]))
        self.add("bioreactor", tr("Bioreactor"), self.bioreactor)
        self.add("inoculated_at", tr("Inoculated"), self.inoculated)
        if planned:
            self.name.setText(planned.name)
            self.product.choose(planned.product_id)
            self.bioreactor.setText(planned.bioreactor)
            self.inoculated.setFocus()
        if batch:
            self.name.setText(batch.name)
            self.bioreactor.setText(batch.bioreactor)
            self.inoculated.set_value(batch.inoculated_at, self._zone)
            self.inoculated.setPlaceholderText(tr("not known"))
            self.add("reason", tr("Reason"), self.reason)
        self.zone = QLineEdit(self._zone.key)
        self.zone.setToolTip(tr("Typed and shown times are in this zone, and so is the product's calendar."))
        self.add("zone", tr("Time zone"), self.zone)
        self.problem.say(clock.zone_warning())

    def _typed_zone(self) -> ZoneInfo:
        try:
            return ZoneInfo(self.zone.text().strip())
        except (LookupError, ValueError, OSError):
            raise InputError(tr("This is not a time zone. Name one like Europe/Berlin."), "zone") from None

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
        self._zone = self._typed_zone()
        unknown = self.batch and not self.inoculated.text().strip()
        inoculated_at = None if unknown else self.inoculated.value(self._zone, plant.now())
        if not self._is_meant(bioreactor):
            return False
        if self.batch:
            plant.batches.correct(
                self.batch.id, name, bioreactor, inoculated_at, self.reason.text(), self._zone
            )
        else:
            self.batch = plant.batches.start(
                self.product.currentData(), name, bioreactor, inoculated_at, self._zone
            )
        return True


class OutcomeDialog(FormDialog):
    """Records how a running batch ended, or corrects that of a finished one."""

    def __init__(self, parent: QWidget, plant: Plant, record: BatchRecord, kind: OutcomeKind) -> None:
        batch, product, outcome = record.batch, record.product.product, record.outcome
        title = (
            tr("Correct how {batch} ended", batch=reactor_and_batch(batch))
            if outcome
            else tr("End batch {batch}", batch=reactor_and_batch(batch))
        )
        super().__init__(parent, title, tr("Save correction") if outcome else tr("Record"))
        self._plant, self._record = plant, record
        self.kind, self.time, self.reason = ComboBox(tr("Outcome")), TimeField("time"), QLineEdit()
        hints = {
            PROTEIN: tr("a value, or “lab”"),
            product.volume: tr("needed to count the amount"),
        }
        self.levels = {role: ReadingField(role, hints.get(role) or tr("optional")) for role in product.keys}
        awaited = outcome.awaited if outcome else [each.key for each in product.channels if each.lab_hours]
        self.departure = Notice(tone="warn")
        self.kind.set_options(
            [(tr("Harvested"), "harvested"), (tr("Failed"), "failed"), (tr("Abandoned"), "abandoned")]
        )
        self.kind.choose(kind.value)
        self.add("kind", tr("Outcome"), self.kind)
        self.add("time", tr("Time"), self.time)
        for role, field in self.levels.items():
            self.add(role, tr("Final {name}", name=product.channel(role).title), field)
        self.form.addRow(self.departure)
        self.add("reason", tr("Reason"), self.reason)
        if outcome:
            self.time.set_value(outcome.ended_at, batch.zone)
            for role, field in self.levels.items():
                field.set_value(outcome.readings.get(role))
        for key in self.levels.keys() & awaited:
            self.levels[key].setText(lab_word())
            self.levels[key].selectAll()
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

    def _confirmed(self, at: datetime, finals: Readings) -> bool:
        batch, before = self._record.batch, self._record.outcome
        hours = clock.hours_between(batch.inoculated_at, at) if batch.inoculated_at else batch.hours
        changes = {
            role: value for role, value in finals.items() if not before or before.readings.get(role) != value
        }
        news = NewSample(max(hours or 0, 0), readings=changes)
        return confirmed(self, self._plant.advice.measurements(batch.id), news)

    def submit(self) -> bool:
        plant, batch, kind, reason = (
            self._plant,
            self._record.batch,
            OutcomeKind(self.kind.currentData()),
            self.reason.text(),
        )
        at = self.time.value(batch.zone, plant.now(), batch.inoculated_at)
        fields = self.levels if kind == OutcomeKind.HARVESTED else {}
        awaited = {key for key, field in fields.items() if is_at_the_lab(field)}
        finals = Keyed((key, field.value()) for key, field in fields.items() if key not in awaited)
        if self.departure.text() or not batch.running:
            need_reason(reason)
        if not self._confirmed(at, finals):
            return False
        if not batch.running:
            plant.outcomes.correct(batch.id, kind, at, reason=reason, readings=finals, awaited=awaited)
        elif kind == OutcomeKind.HARVESTED:
            plant.outcomes.harvest(batch.id, at, reason=reason, readings=finals, awaited=awaited)
        elif kind == OutcomeKind.FAILED:
            plant.outcomes.fail(batch.id, at, reason)
        else:
            plant.outcomes.abandon(batch.id, at, reason)
        return True
