"""A typed sample on its way to the records: which sample it is, and what to ask about it first."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING

from harvest_desktop.errors import InputError
from harvest_desktop.model import clock
from harvest_desktop.model.batch import ChannelKey, Reading, Readings, Sample
from harvest_desktop.model.sampling import REPEAT_WITHIN_PERIODS
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.due import wanted_at
from harvest_desktop.plant.board.running import (
    RunningBatch,
    reactor_and_batch,
    running_batch,
)
from harvest_desktop.plant.board.surroundings import Surroundings
from harvest_desktop.plant.board.times import at_age
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import NewSample, StoredSample
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

if TYPE_CHECKING:
    from harvest_desktop.planning.explain.entry_errors import Neighbour

_SAME_DRAW_PERIODS = 0.125
_RECENT_PERIODS = 0.5
_MOST_OFFERED = 4


@dataclass(frozen=True)
class Typed:
    """A typed sample. `timed` is false where the time was left empty.

    `settled` names the questions that were answered. `results` are values that were typed with it, but belong
    to earlier samples.
    """

    batch_id: int
    sample: NewSample
    timed: bool = False
    completes: StoredSample | None = None
    settled: frozenset[str] = frozenset()
    results: tuple[tuple[StoredSample, Readings], ...] = ()

    def past(self, question: str) -> Typed:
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
    def __init__(self, plant: Plant, typed: Typed, watch: Watch, around: Surroundings) -> None:
        self._plant, self._watch, self._now, self._around = plant, watch, plant.now(), around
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
        """Whether all of it is the late result of one sample."""
        if self.typed.sample.awaited:
            return None
        found, is_plain = late_for(self._running, self.typed.sample.readings, self._hours, self.typed.timed)
        if is_plain:
            self.typed = replace(self.typed, completes=found[0])
        if is_plain or not found:
            return None
        typed = self.typed.past("late")
        for key in typed.sample.readings:
            typed = typed.past(f"late {key}")
        answers = (
            (tr("That of {time}", time=self._time(s)), replace(typed, completes=s))
            for s in found[:_MOST_OFFERED]
        )
        return self._query(
            [tr("Results are still at the lab. Which sample are these of?")],
            *answers,
            (tr("A &new sample"), typed),
        )

    def late_in_part(self) -> Query | None:
        """Whether one of its values is a late result, typed beside those of a new sample."""
        typed, sample = self.typed, self.typed.sample
        for key, reading in (
            ()
            if typed.completes or len(sample.readings) + len(sample.awaited) < 2
            else sample.readings.items()
        ):
            waiting = [s for s in self._running.at_the_lab if key in s.awaited and s.hours < self._hours]
            if f"late {key}" in typed.settled or not waiting:
                continue
            channel, own = self._product.channel(key), typed.past("late").past(f"late {key}")
            rest = replace(sample, readings={k: v for k, v in sample.readings.items() if k != key})
            answers = (
                (
                    tr("That of {time}", time=self._time(s)),
                    replace(own, sample=rest, results=(*typed.results, (s, {key: reading}))),
                )
                for s in waiting[:_MOST_OFFERED]
            )
            text = tr(
                "An earlier {name} is still at the lab. Which sample is {value} of?",
                name=channel.name,
                value=channel.written(reading),
            )
            return self._query([text], *answers, (tr("This &new sample"), own))
        return None

    def part(self) -> Query | None:
        """Whether a value that is due and not typed is at the lab. Each is settled on its own."""
        if self.typed.completes:
            return None
        product, sample = self._product, self.typed.sample
        missing = [
            key
            for key in wanted_at(self._running, self._hours)
            if key not in (*sample.readings, *sample.awaited)
        ]
        usual = {key for key in missing if product.channel(key).lab_hours}
        # Whoever has marked what is at the lab is asked only about what the advice needs.
        asked = [
            key for key in missing if key not in usual and (key in product.weighed or not sample.awaited)
        ]
        check, sample = self.typed.past("part"), replace(sample, awaited=sample.awaited | usual)
        self.typed = typed = replace(self.typed, sample=sample)
        if not asked:
            return None

        def awaiting(keys: Sequence[ChannelKey]) -> Typed:
            return replace(typed, sample=replace(sample, awaited=sample.awaited.union(keys)))

        names = [product.channel(key).name for key in asked]
        singly = [
            (tr("{name} is at the lab", name=name.replace("&", "&&")), awaiting([key]))
            for key, name in zip(asked, names, strict=True)
        ]
        said = [tr("No value is typed for {names}.", names=", ".join(names))]
        if usual:
            slow = ", ".join(product.channel(key).name for key in missing if key in usual)
            said.append(tr("{names} will be awaited from the lab, unless this is only a check.", names=slow))
        return self._query(
            said,
            (tr("All at the &lab") if asked[1:] else tr("Still at the &lab"), awaiting(asked).past("part")),
            *(singly[:_MOST_OFFERED] if asked[1:] else ()),
            *([(tr("Only a &check"), check)] if usual else ()),
            (tr("&Not measured"), typed.past("part")),
        )

    def backdated(self) -> Query | None:
        """Whether new values belong to an old sample's time, which may only have been left in its field."""
        typed, period = self.typed.past("backdated"), self._product.period_hours
        if typed.completes or self._running.age(self._now) - self._hours < _RECENT_PERIODS * period:
            return None
        for sample in self._running.samples if self._batch.inoculated_at else ():
            is_then = abs(sample.hours - self._hours) < REPEAT_WITHIN_PERIODS * period
            if is_then and sample.readings.keys() & typed.sample.readings.keys():
                text = tr(
                    "There is a sample of {time} already. When was this one drawn?", time=self._time(sample)
                )
                fresh = replace(typed.sample, hours=None, drawn_at=self._now)
                return self._query(
                    [text],
                    (tr("&Now"), Typed(typed.batch_id, fresh)),
                    (tr("{time}, as a repeat", time=self._time(sample)), typed),
                )
        return None

    def twice(self) -> Query | None:
        readings, again = self.typed.sample.readings, (tr("&Store it all the same"), self.typed.past("twice"))
        recent = _RECENT_PERIODS * self._product.period_hours
        for running in self._around.batches(self._plant).values() if readings else ():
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
        from harvest_desktop.planning.explain.entry_errors import check_sample
        from harvest_desktop.planning.explain.plausibility import doubts_about

        typed, request = self.typed.past("slip"), self._around.request(self._plant, self._batch.id)
        drawn_at: datetime | None = (
            self._batch.time_at(self._hours) if typed.timed or not typed.completes else self._now
        )

        def neighbours() -> Iterator[Neighbour]:
            for running in self._around.batches(self._plant).values():
                self._watch.check()
                other = running.batch
                is_alike = other.product_id == self._batch.product_id and other.id != self._batch.id
                if is_alike and drawn_at and other.inoculated_at and other.inoculated_at <= drawn_at:
                    hours = clock.hours_between(other.inoculated_at, drawn_at)
                    yield self._around.neighbour(self._plant, running, hours)

        doubts, slip = check_sample(request, Sample(self._hours, readings=typed.sample.readings), neighbours)
        for earlier, readings in typed.results:
            doubts += doubts_about(request, Sample(earlier.hours, readings=readings))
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
                typed.results,
            )
        return self._query([*doubts, slip.text], (slip.mend, mended), as_typed)


@needs(Permission.VIEW)
def review(
    plant: Plant, typed: Typed, watch: Watch = UNWATCHED, around: Surroundings | None = None
) -> Query | Typed:
    """The next question, or the sample as it can be stored. Raises `InputError` if it would be refused."""
    check = _Review(plant, typed, watch, around or Surroundings())
    for name, ask in (
        ("late", check.late),
        ("backdated", check.backdated),
        ("late in part", check.late_in_part),
        ("part", check.part),
        ("twice", check.twice),
        ("slip", check.slip),
    ):
        if name not in typed.settled and (query := ask()):
            return query
    return check.typed


@needs(Permission.VIEW)
def review_round(
    plant: Plant, entries: Sequence[Typed], around: Surroundings, watch: Watch = UNWATCHED
) -> list[Query | Typed | InputError]:
    """`review` for each sample of a round. One that would be refused has its error in its place."""
    found: list[Query | Typed | InputError] = []
    for number, typed in enumerate(entries):
        watch.report(number / len(entries))
        try:
            found.append(review(plant, typed, watch, around))
        except InputError as error:
            found.append(error)
    return found


@needs(Permission.ENTER)
def store_typed(plant: Plant, entries: Sequence[Typed], _watch: Watch = UNWATCHED) -> list[StoredSample]:
    """Store all or none. Returns each sample that was added or completed."""
    stored = []
    with plant.transaction():
        for each in entries:
            late: dict[int, dict[ChannelKey, Reading]] = {}
            whole = [(each.completes, each.sample.readings)] if each.completes else []
            for earlier, readings in (*each.results, *whole):
                late.setdefault(earlier.id, {}).update(readings)
            stored += [plant.samples.complete(key, readings) for key, readings in late.items()]
            if not each.completes:
                stored.append(plant.samples.add(each.batch_id, each.sample))
    return stored


@needs(Permission.ENTER)
def undo_typed(plant: Plant, stored: Sequence[StoredSample], _watch: Watch = UNWATCHED) -> bool:
    with plant.transaction():
        for sample in reversed(stored):
            plant.samples.withdraw(sample)
    return True
