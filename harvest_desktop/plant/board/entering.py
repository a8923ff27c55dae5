"""A typed sample on its way to the records: which sample it is, and what to ask about it first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from harvest_desktop.model import clock
from harvest_desktop.model.batch import Readings, Sample
from harvest_desktop.model.series import REPEAT_WITHIN_PERIODS
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.running import (
    RunningBatch,
    reactor_and_batch,
    running_batch,
    running_batches,
)
from harvest_desktop.plant.board.times import at_age
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import NewSample, StoredSample
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

_SAME_DRAW_PERIODS = 0.125
_RECENT_PERIODS = 0.5


@dataclass(frozen=True)
class Typed:
    """`timed` is false where the time was left empty. `settled` names the questions that were answered."""

    batch_id: int
    sample: NewSample
    timed: bool = False
    completes: StoredSample | None = None
    settled: frozenset[str] = frozenset()

    def past(self, question: str) -> "Typed":
        return replace(self, settled=self.settled | {question})


@dataclass(frozen=True)
class Query:
    """Each answer leads to the sample as it then is."""

    text: str
    answers: tuple[tuple[str, Typed], ...]


def late_for(
    running: RunningBatch, readings: Readings, hours: float, timed: bool
) -> tuple[list[StoredSample], bool]:
    """The samples that these results could complete, oldest first, and whether it is plainly the one."""
    period = running.product.period_hours
    lacking = [s for s in running.samples if readings and not s.readings.keys() & readings.keys()]
    near = [
        s
        for s in lacking
        if abs(s.hours - hours) <= period * (_SAME_DRAW_PERIODS if s.awaited else REPEAT_WITHIN_PERIODS)
    ]
    if near and (timed or len(running.at_the_lab) < 2):
        return [min(near, key=lambda s: abs(s.hours - hours))], True
    waiting = [] if timed else [s for s in lacking if s.awaited >= readings.keys()]
    return waiting, len(waiting) == 1 and hours - waiting[0].hours < _RECENT_PERIODS * period


class _Review:
    def __init__(self, plant: Plant, typed: Typed, watch: Watch) -> None:
        self._plant, self._watch, self._now = plant, watch, plant.now()
        self._running = running_batch(plant, typed.batch_id)
        self._batch, self._product = self._running.batch, self._running.product
        self.typed = replace(typed, sample=plant.samples.checked(self._batch, typed.sample))

    @property
    def _hours(self) -> float:
        return (self.typed.completes or self.typed.sample).hours or 0.0

    def _query(self, sentences: Sequence[str], *answers: tuple[str, Typed]) -> Query:
        return Query("\n\n".join([f"{reactor_and_batch(self._batch)}:", *sentences]), answers)

    def _time(self, sample: StoredSample) -> str:
        return at_age(self._batch, sample.hours, self._now, self._product)

    def late(self) -> Query | None:
        found, is_plain = late_for(self._running, self.typed.sample.readings, self._hours, self.typed.timed)
        if is_plain:
            self.typed = replace(self.typed, completes=found[0])
        if is_plain or not found:
            return None
        typed = self.typed.past("late")
        answers = (
            (tr("That of {time}", time=self._time(s)), replace(typed, completes=s)) for s in found[-3:]
        )
        return self._query(
            [tr("Results are still at the lab. Which sample are these of?")],
            *answers,
            (tr("A &new sample"), typed),
        )

    def part(self) -> Query | None:
        sample, typed = self.typed.sample, self.typed.past("part")
        missing = [role for role in self._running.usual if role not in sample.readings]
        if typed.completes or sample.awaited or not missing:
            return None
        names = ", ".join(self._product.channel(role).name for role in missing)
        awaiting = replace(typed, sample=replace(sample, awaited=frozenset(missing)))
        return self._query(
            [tr("No value is typed for {names}.", names=names)],
            (tr("Still at the &lab"), awaiting),
            (tr("&Not measured"), typed),
        )

    def twice(self) -> Query | None:
        readings, again = self.typed.sample.readings, (tr("&Store it all the same"), self.typed.past("twice"))
        recent = _RECENT_PERIODS * self._product.period_hours
        for running in running_batches(self._plant) if readings else ():
            is_own = running.batch.id == self._batch.id
            for sample in reversed(running.samples):
                if not sample.readings.items() >= readings.items() or not (is_own or len(readings) > 1):
                    continue
                just_entered = (
                    clock.hours_between(sample.entered.at, self._now) < min(recent, 1)
                    and not self.typed.timed
                )
                if is_own and (just_entered or abs(sample.hours - self._hours) < recent):
                    return self._query(
                        [tr("The sample of {time} has these very values.", time=self._time(sample))], again
                    )
                if just_entered and sample.hours > 0:
                    text = tr(
                        "These very values were just stored for {batch}.",
                        batch=reactor_and_batch(running.batch),
                    )
                    return self._query([text], again)
        return None

    def slip(self) -> Query | None:
        from harvest_desktop.planning.explain.entry_errors import Neighbour, check_sample

        typed, request = self.typed.past("slip"), self._plant.advice.request(self._batch.id)
        drawn_at: datetime | None = (
            self._batch.time_at(self._hours) if typed.timed or not typed.completes else self._now
        )

        def neighbours() -> Iterator[Neighbour]:
            for other in self._plant.batches.running():
                self._watch.check()
                is_alike = other.product_id == self._batch.product_id and other.id != self._batch.id
                if is_alike and drawn_at and other.inoculated_at and other.inoculated_at <= drawn_at:
                    hours = clock.hours_between(other.inoculated_at, drawn_at)
                    yield Neighbour(
                        other.id, reactor_and_batch(other), self._plant.advice.request(other.id), hours
                    )

        doubts, slip = check_sample(request, Sample(self._hours, readings=typed.sample.readings), neighbours)
        as_typed = tr("&Store as typed"), typed
        if not slip:
            return (
                self._query([*doubts, tr("Check the value before you store it.")], as_typed)
                if doubts
                else None
            )
        mended = replace(self.typed, sample=replace(typed.sample, readings=slip.readings))
        if slip.batch:
            mended = Typed(
                slip.batch,
                replace(typed.sample, hours=None, drawn_at=drawn_at),
                typed.timed,
                None,
                typed.settled & {"part"},
            )
        return self._query([*doubts, slip.text], (slip.mend, mended), as_typed)


@needs(Permission.VIEW)
def review(plant: Plant, typed: Typed, watch: Watch = UNWATCHED) -> Query | Typed:
    """The next question, or the sample as it can be stored. Raises `InputError` if it would be refused."""
    check = _Review(plant, typed, watch)
    for name, ask in (
        ("late", check.late),
        ("part", check.part),
        ("twice", check.twice),
        ("slip", check.slip),
    ):
        if name not in typed.settled and (query := ask()):
            return query
    return check.typed


@needs(Permission.ENTER)
def store_typed(plant: Plant, entries: Sequence[Typed], _watch: Watch = UNWATCHED) -> list[StoredSample]:
    """All or none."""
    with plant.transaction():
        return [
            plant.samples.complete(each.completes.id, each.sample.readings)
            if each.completes
            else plant.samples.add(each.batch_id, each.sample)
            for each in entries
        ]


@needs(Permission.ENTER)
def undo_typed(plant: Plant, stored: Sequence[StoredSample], _watch: Watch = UNWATCHED) -> bool:
    with plant.transaction():
        for sample in reversed(stored):
            plant.samples.withdraw(sample)
    return True
