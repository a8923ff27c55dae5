"""Mending a stored sample, and noting something on it. Each keeps the trail whole."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from harvest_desktop.errors import InputError
from harvest_desktop.model import clock
from harvest_desktop.model.batch import Sample
from harvest_desktop.planning.advice import Request
from harvest_desktop.plant.board.running import reactor_and_batch, running_batches
from harvest_desktop.plant.board.times import at_age
from harvest_desktop.plant.common import need_reason
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import BatchRecord, NewSample, StoredBatch, StoredSample
from harvest_desktop.text import exact, tr
from harvest_desktop.ui.batches.fields import SampleFields, lab_word
from harvest_desktop.ui.kit.dialogs import FormDialog, ask
from harvest_desktop.ui.kit.widgets import ComboBox, button, row

_SAME_ROUND_PERIODS = 0.25


def confirmed(parent: QWidget, request: Request, sample: NewSample) -> bool:
    """Asks once about a value far outside its forecast."""
    from harvest_desktop.planning.explain.plausibility import doubts_about

    doubts = doubts_about(request, Sample(sample.hours or 0.0, readings=sample.readings))
    question = "\n\n".join(
        [f"{request.batch.id}:", *doubts, tr("Check the value, its decimal mark and its unit.")]
    )
    return (
        not doubts
        or ask(parent, tr("Check the value"), question, [tr("&Store as typed")], tr("Go back")) is not None
    )


def samples_to_undo(
    parent: QWidget, plant: Plant, entered: Sequence[StoredSample], shown: int | None
) -> list[StoredSample]:
    """Ask first, unless the last entry is one sample and no other batch than its own is `shown`."""
    own = [sample for sample in entered if sample.batch_id == shown]
    if len(entered) == 1 and (own or shown is None):
        return list(entered)
    names = {each.batch_id: reactor_and_batch(plant.batches.get(each.batch_id)) for each in entered}
    text = tr("This withdraws what was last stored for {batches}.", batches=", ".join(names.values()))
    answers = [(tr("&Withdraw all") if entered[1:] else tr("&Withdraw it"), list(entered))]
    if shown and 0 < len(own) < len(entered):
        answers.append((tr("&Only that of {batch}", batch=names[shown].replace("&", "&&")), own))
    elif len(names) > 1:
        text += " " + tr("To withdraw only one of them, open that batch and press F8 there.")
    answer = ask(parent, tr("Undo"), text, [each for each, _ in answers])
    return [] if answer is None else answers[answer][1]


def sample_name(record: BatchRecord, sample: StoredSample) -> str:
    return tr(
        "the sample of {batch} at {age}",
        batch=reactor_and_batch(record.batch),
        age=record.product.product.age(sample.hours),
    )


class SampleCorrection(FormDialog):
    """Results that only fill gaps need no reason."""

    def __init__(self, parent: QWidget, plant: Plant, record: BatchRecord, sample: StoredSample) -> None:
        title, product = tr("Correct {sample}", sample=sample_name(record, sample)), record.product.product
        super().__init__(parent, title, tr("Save correction"), tr("The old values stay on record."))
        self._plant, self._batch, self._sample = plant, record.batch, sample
        self.values, self.reason = SampleFields(product), QLineEdit()
        self.values.time.set_value(sample.drawn_at or record.batch.time_at(sample.hours), record.batch.zone)
        if not self.values.time.text():
            self.values.time.setText(f"{exact(sample.hours)} h")
        self.values.time.setPlaceholderText("")
        self.add("time", tr("Time drawn"), self.values.time)
        for role, field in self.values.levels.items():
            field.set_value(sample.readings.get(role))
            if role in sample.awaited:
                field.setText(lab_word())
            self.add(role, product.channel(role).title, field)
        self.add("reason", tr("Reason"), self.reason)
        self.reason.setPlaceholderText(tr("needed, unless you only add results"))
        if len(self.values.levels) == 2:
            self.form.addRow(row(None, button(tr("S&wap the two values"), self._swap)))
        self.values.all[1].setFocus()

    def _swap(self) -> None:
        one, other = self.values.levels.values()
        texts = one.text(), other.text()
        one.setText(texts[1])
        other.setText(texts[0])
        self.reason.setText(self.reason.text() or tr("The values were the wrong way round"))

    def submit(self) -> bool:
        plant, batch, old = self._plant, self._batch, self._sample
        if not self.values.time.text().strip():
            raise InputError(tr("Type the time at which the sample was drawn."), "time")
        new = self.values.value(plant, batch)
        checked = plant.samples.checked(batch, new)
        changes = {role: value for role, value in new.readings.items() if value != old.readings.get(role)}
        only_adds = (
            not (old.void or self.reason.text().strip())
            and abs((checked.hours or 0) - old.hours) < 1 / 3600
            and new.readings.items() > old.readings.items()
            and checked.awaited == old.awaited.difference(changes)
        )
        reason = "" if only_adds else need_reason(self.reason.text())
        request = plant.advice.measurements(batch.id)
        others = tuple(sample for sample in request.batch.samples if sample != old.sample)
        if not confirmed(
            self,
            replace(request, batch=replace(request.batch, samples=others)),
            replace(checked, readings=changes),
        ):
            return False
        plant.samples.complete(old.id, changes) if only_adds else plant.samples.correct(old.id, new, reason)
        return True


class MoveDialog(FormDialog):
    """Where the other batch has a sample of the same round, the two may have been mixed up."""

    def __init__(self, parent: QWidget, plant: Plant, record: BatchRecord, sample: StoredSample) -> None:
        intro = tr("It keeps its clock time, and stays in view here, struck through.")
        super().__init__(parent, tr("Move {sample}", sample=sample_name(record, sample)), tr("Move"), intro)
        self._plant, self._sample = plant, sample
        self._drawn_at = sample.drawn_at or record.batch.time_at(sample.hours)
        others = (each for each in running_batches(plant) if each.batch.id != record.batch.id)
        self._others = sorted(others, key=lambda each: each.batch.product_id != record.batch.product_id)
        self._partner: StoredSample | None = None
        self.batch, self.swap, self.reason = ComboBox(tr("Batch")), QCheckBox(), QLineEdit()
        self.batch.set_options([(reactor_and_batch(each.batch), each.batch.id) for each in self._others])
        self.add("batch", tr("It was drawn from"), self.batch)
        self.add("swap", tr("Mixed up"), self.swap)
        self.add("reason", tr("Reason"), self.reason)
        self.batch.currentIndexChanged.connect(self._offer_swap)
        self._offer_swap()

    def _offer_swap(self) -> None:
        self._partner = None
        other = self._others[self.batch.currentIndex()] if self._others else None
        if other and other.samples and self._drawn_at and other.batch.inoculated_at:
            hours = clock.hours_between(other.batch.inoculated_at, self._drawn_at)
            nearest = min(other.samples, key=lambda each: abs(each.hours - hours))
            if abs(nearest.hours - hours) <= _SAME_ROUND_PERIODS * other.product.period_hours:
                self._partner, time = nearest, at_age(other.batch, nearest.hours, self._plant.now())
                self.swap.setText(tr("Its sample of {time} belongs here: s&wap them", time=time))
        self.swap.setChecked(False)
        self.form.setRowVisible(self.swap, self._partner is not None)

    def submit(self) -> None:
        if not self._others:
            raise InputError(tr("No other batch is running. Start it, or reopen it, first."))
        if self._partner and self.swap.isChecked():
            self._plant.samples.swap(self._sample.id, self._partner.id, self.reason.text())
        else:
            self._plant.samples.move(self._sample.id, self.batch.currentData(), self.reason.text())


class NoteDialog(FormDialog):
    """On this batch or this sample of it, or else on one of the `others`."""

    def __init__(
        self,
        parent: QWidget,
        plant: Plant,
        batch: StoredBatch,
        sample: StoredSample | None = None,
        others: Sequence[StoredBatch] = (),
    ) -> None:
        intro = tr("It shows on the chart and on the hand-over sheet, and stays on record.")
        super().__init__(parent, tr("Add a note"), tr("Add note"), intro)
        self._plant = plant
        self.text, self.about = QLineEdit(), ComboBox(tr("About"))
        self._subjects: dict[tuple[int, int | None], str] = {
            (each.id, None): reactor_and_batch(each) for each in (batch, *others)
        }
        if sample and not sample.void:
            time = at_age(batch, sample.hours, plant.now())
            name = tr("{batch}, the sample of {time}", batch=reactor_and_batch(batch), time=time)
            self._subjects = {(batch.id, sample.id): name, **self._subjects}
        self.about.addItems(list(self._subjects.values()))
        self.add("text", tr("Note"), self.text)
        self.add("about", tr("About"), self.about)

    def submit(self) -> None:
        batch_id, sample_id = list(self._subjects)[self.about.currentIndex()]
        self._plant.notes.add(batch_id, self.text.text(), sample_id)
