"""A sample's fields, and the way from them to the records. Single entry and the round share both."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from PySide6.QtWidgets import QWidget

from harvest_desktop.errors import InputError
from harvest_desktop.keyed import PROTEIN, Keyed
from harvest_desktop.model import clock
from harvest_desktop.model.batch import ChannelKey, Reading
from harvest_desktop.model.product import Product
from harvest_desktop.model.typed_time import parse_age, parse_moments
from harvest_desktop.plant.board.entering import Query, Typed, late_for, review, store_typed
from harvest_desktop.plant.board.running import RunningBatch, reactor_and_batch
from harvest_desktop.plant.board.times import at_age
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import NewSample, StoredBatch
from harvest_desktop.text import tr
from harvest_desktop.ui.batches.drafts import TIME
from harvest_desktop.ui.kit.dialogs import ask
from harvest_desktop.ui.kit.fields import Field, ReadingField, TimeField
from harvest_desktop.ui.kit.jobs import run_with_progress
from harvest_desktop.ui.kit.session import Session


class SampleFields:
    """The time, and a value for each of a product's channels."""

    def __init__(self, product: Product) -> None:
        self.time = TimeField(TIME)
        self.levels: dict[ChannelKey, ReadingField] = {role: ReadingField(role) for role in product.keys}
        self.all: tuple[Field, ...] = (self.time, *self.levels.values())
        self.time.setAccessibleName(tr("Time drawn"))
        for channel in product.channels:
            self.levels[channel.key].setAccessibleName(channel.title)

    @property
    def texts(self) -> dict[str, str]:
        return {field.key: field.text() for field in self.all}

    @property
    def has_values(self) -> bool:
        return any(field.text().strip() for field in self.levels.values())

    def fill(self, texts: Mapping[str, str]) -> None:
        for field in self.all:
            if field.text().strip() != texts.get(field.key, "").strip():
                field.setText(texts.get(field.key, ""))
                field.mark(False)

    def point_at(self, error: Exception) -> None:
        key = error.field if isinstance(error, InputError) else None
        if field := next((field for field in self.all if field.key == key), None):
            field.mark(True)
            field.setFocus()

    def value(self, plant: Plant, batch: StoredBatch) -> NewSample:
        readings = Keyed((role, field.value()) for role, field in self.levels.items())
        with self.time.parsing():
            hours = parse_age(self.time.text())
            if hours is None and not batch.inoculated_at:
                raise InputError(
                    tr("This batch has no inoculation time, so type the sample's age, like 15 h.")
                )
        drawn_at = (
            self.time.value(batch.zone, plant.now(), batch.inoculated_at)
            if hours is None
            else batch.time_at(hours)
        )
        return NewSample(hours, readings=readings, drawn_at=drawn_at)

    def typed(self, plant: Plant, running: RunningBatch, at_the_lab: bool = False) -> Typed:
        sample = self.value(plant, running.batch)
        if at_the_lab:
            sample = replace(sample, awaited=frozenset(running.usual).difference(sample.readings))
        if not (sample.readings or sample.awaited):
            raise InputError(tr("Type at least one value."), PROTEIN)
        return Typed(running.batch.id, sample, bool(self.time.text().strip()))

    def meaning(self, plant: Plant, running: RunningBatch) -> str:
        """Which sample the fields stand for, as far as they are typed. Empty for a new one, drawn now."""
        batch, product, text, now = running.batch, running.product, self.time.text().strip(), plant.now()
        with suppress(InputError):
            hours = age = parse_age(text)
            if hours is None and batch.inoculated_at:
                hours = clock.hours_between(batch.inoculated_at, parse_moments(text, batch.zone, now)[0])
            if hours is None or hours < 0:
                return ""
            typed = {role: reading for role, field in self.levels.items() if (reading := _so_far(field))}
            found, is_plain = late_for(running, typed, hours, bool(text))
            if is_plain:
                return tr("Completes the sample of {time}.", time=at_age(batch, found[0].hours, now, product))
            if not (text or typed) and (waiting := running.at_the_lab):
                times = ", ".join(at_age(batch, sample.hours, now, product) for sample in waiting)
                return tr("The sample of {time} is at the lab: type its results here.", time=times)
            if text and batch.inoculated_at:
                meant = tr("Drawn {time}, at {age}.", time=at_age(batch, hours, now), age=product.age(hours))
                may_mean_ago = age is not None and 2 * age < running.age(now) and text.lower().endswith("h")
                return f"{meant} " + tr("Or type “{text} ago”.", text=text) if may_mean_ago else meant
        return ""


def _so_far(field: ReadingField) -> Reading | None:
    with suppress(InputError):
        return Reading.parse(field.text())
    return None


def settled(parent: QWidget, plant: Plant, typed: Typed) -> Typed | None:
    """The sample once every question about it is answered; None where the person goes back."""
    while isinstance(
        found := run_with_progress(parent, tr("Checking the sample"), plant.job(review, typed)), Query
    ):
        answer = ask(
            parent, tr("Check the sample"), found.text, [text for text, _ in found.answers], tr("Go back")
        )
        if answer is None:
            return None
        typed = found.answers[answer][1]
    return found


def stored(parent: QWidget, session: Session, entries: Sequence[Typed]) -> bool:
    """Store them, all or none, and offer to undo that. The caller then emits `changed`."""
    plant = session.plant
    if not (samples := run_with_progress(parent, tr("Storing"), plant.job(store_typed, entries))):
        return False
    text = tr("Stored {count} samples.", count=len(samples))
    if len(samples) == 1:
        batch = plant.batches.get(samples[0].batch_id)
        time = at_age(batch, samples[0].hours, plant.now())
        text = tr("Stored the sample of {batch}, drawn {time}.", batch=reactor_and_batch(batch), time=time)
    session.stored.emit(samples, text)
    return True
