"""A sample's fields, and the way from them to the records. Single entry and the round share both."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from PySide6.QtWidgets import QWidget

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.keyed import PROTEIN, Keyed
from harvest_desktop.model import clock
from harvest_desktop.model.batch import ChannelKey, Reading
from harvest_desktop.model.product import Product
from harvest_desktop.model.typed_time import parse_age, parse_moments
from harvest_desktop.plant.board.due import likely_at_the_lab, wanted_at
from harvest_desktop.plant.board.entering import Query, Typed, late_for, review_round, store_typed
from harvest_desktop.plant.board.running import RunningBatch, reactor_and_batch
from harvest_desktop.plant.board.surroundings import Surroundings
from harvest_desktop.plant.board.times import at_age
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import NewSample, StoredBatch, StoredSample
from harvest_desktop.text import tr
from harvest_desktop.ui.batches.drafts import TIME
from harvest_desktop.ui.kit.dialogs import ask
from harvest_desktop.ui.kit.fields import Field, ReadingField, TimeField
from harvest_desktop.ui.kit.jobs import Steps, step
from harvest_desktop.ui.kit.session import Session

_MOMENT = timedelta(seconds=1)


def lab_word() -> str:
    """What stands in the field of a value that is at the laboratory."""
    return tr("lab")


def is_at_the_lab(field: Field) -> bool:
    return field.text().strip().casefold() in ("lab", lab_word().casefold())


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

    @property
    def awaited(self) -> frozenset[ChannelKey]:
        return frozenset(key for key, field in self.levels.items() if is_at_the_lab(field))

    def mark_at_the_lab(self, running: RunningBatch, now: datetime) -> list[ChannelKey]:
        """Fill the empty fields whose values are probably at the laboratory, and return their keys."""
        typed = [key for key, field in self.levels.items() if field.text().strip()]
        keys = likely_at_the_lab(running, self._hours(running, now) or running.age(now), typed)
        for key in keys:
            self.levels[key].setText(lab_word())
        return keys

    def _hours(self, running: RunningBatch, now: datetime) -> float | None:
        """The age that the time field stands for, if it can be read yet."""
        batch, text = running.batch, self.time.text()
        with suppress(InputError):
            hours = parse_age(text)
            if hours is None and batch.inoculated_at:
                return clock.hours_between(batch.inoculated_at, parse_moments(text, batch.zone, now)[0])
            return hours
        return None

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

    def value(self, plant: Plant, batch: StoredBatch, now: datetime | None = None) -> NewSample:
        awaited = self.awaited
        readings = Keyed((key, field.value()) for key, field in self.levels.items() if key not in awaited)
        with self.time.parsing():
            hours = parse_age(self.time.text())
            if hours is None and not batch.inoculated_at:
                raise InputError(
                    tr("This batch has no inoculation time, so type the sample's age, like 15 h.")
                )
        drawn_at = (
            self.time.value(batch.zone, now or plant.now(), batch.inoculated_at)
            if hours is None
            else batch.time_at(hours)
        )
        return NewSample(hours, readings=readings, drawn_at=drawn_at, awaited=awaited)

    def typed(self, plant: Plant, running: RunningBatch, now: datetime | None = None) -> Typed:
        """`now` is what an empty time stands for, so that the samples of a round share it."""
        sample = self.value(plant, running.batch, now)
        if not (sample.readings or sample.awaited):
            raise InputError(tr("Type at least one value."), PROTEIN)
        return Typed(running.batch.id, sample, bool(self.time.text().strip()))

    def meaning(self, plant: Plant, running: RunningBatch) -> str:
        """Which sample the fields stand for, as far as they are typed. Empty for a new one, drawn now."""
        batch, product, text, now = running.batch, running.product, self.time.text().strip(), plant.now()
        hours = self._hours(running, now)
        if hours is None or hours < 0:
            return ""
        typed = {role: reading for role, field in self.levels.items() if (reading := _so_far(field))}
        found, is_plain = late_for(running, typed, hours, bool(text))
        if is_plain and not self.awaited:
            return tr("Completes the sample of {time}.", time=at_age(batch, found[0].hours, now, product))
        said = []
        if text and batch.inoculated_at:
            said.append(tr("Drawn {time}, at {age}.", time=at_age(batch, hours, now), age=product.age(hours)))
            if parse_age(text) is not None and 2 * hours < running.age(now) and text.lower().endswith("h"):
                said.append(tr("Or type “{text} ago”.", text=text))
        slow = (product.channel(key) for key in wanted_at(running, hours) if not self.texts[key].strip())
        if typed and (names := ", ".join(each.name for each in slow if each.lab_hours)):
            said.append(tr("{names} will be awaited from the lab.", names=names))
        return " ".join(said)


def pin_time(field: Field, zone: ZoneInfo, now: datetime) -> None:
    """Turn `10 min ago` into the time that it means now, so that it does not move with the clock."""
    with suppress(InputError):
        first, later = (parse_moments(field.text(), zone, now + shift)[0] for shift in (timedelta(), _MOMENT))
        if field.text().strip() and later - first == _MOMENT:
            field.setText(clock.written(first, zone))
            field.textEdited.emit(field.text())


def _so_far(field: ReadingField) -> Reading | None:
    with suppress(InputError):
        return Reading.parse(field.text())
    return None


def settled(
    parent: QWidget, plant: Plant, entries: Sequence[Typed]
) -> Steps[list[Typed | InputError | None]]:
    """Each sample once its questions are answered, or its refusal, or None where the person went back."""
    around = Surroundings()

    def checked(samples: Sequence[Typed]) -> Steps[list[Query | Typed | InputError]]:
        return step(tr("Checking the sample"), plant.job(review_round, samples, around))

    def answered(found: Query | Typed | InputError) -> Steps[Typed | InputError | None]:
        while isinstance(found, Query):
            answers = [text for text, _ in found.answers]
            answer = ask(parent, tr("Check the sample"), found.text, answers, tr("Go back"))
            if answer is None:
                return None
            [found] = yield from checked([found.answers[answer][1]])
        return found

    ready = []
    for each in (yield from checked(entries)):
        ready.append((yield from answered(each)))
    return ready


def store(session: Session, entries: Sequence[Typed]) -> Steps[None]:
    """Store them, all or none, and offer to undo that. The caller then emits `changed`."""
    announce(session, (yield from step(tr("Storing"), session.plant.job(store_typed, entries), stores=True)))


def announce(session: Session, samples: list[StoredSample]) -> None:
    """Say what was stored, and offer to undo it."""
    plant, text = session.plant, tr("Stored {count} samples.", count=len(samples))
    if len(samples) == 1:
        # A read that fails now must not make the sample look unstored.
        with suppress(HarvestError):
            batch = plant.batches.get(samples[0].batch_id)
            name, time = reactor_and_batch(batch), at_age(batch, samples[0].hours, plant.now())
            text = tr("Stored the sample of {batch}, drawn {time}.", batch=name, time=time)
    session.stored.emit(samples, text)
