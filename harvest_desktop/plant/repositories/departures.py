"""Whether a harvest at some time follows the advice that was given, and if not, how it departs."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

from harvest_desktop.model import clock
from harvest_desktop.model.product import Product
from harvest_desktop.plant.repositories.notice import advised_span, closing_hours
from harvest_desktop.plant.values import StoredAdvice, StoredBatch
from harvest_desktop.text import figure, tr

# A harvest counts as on time within this share of a period of the advised time, or within an hour.
ON_TIME_PERIODS = 0.25


def _span(hours: float) -> str:
    if hours < 1:
        return tr("{minutes} min", minutes=max(round(60 * hours), 1))
    return tr("{hours} h", hours=figure(hours, 2))


class AdviceGiven:
    """The advices that a batch had been given by the time `at` of its end, oldest first."""

    def __init__(
        self, batch: StoredBatch, product: Product, given: Sequence[StoredAdvice], at: datetime
    ) -> None:
        self._batch, self._product, self._hours = batch, product, self._age(batch, at)
        self._tolerance = max(1.0, ON_TIME_PERIODS * product.period_hours)
        # An end is often recorded hours later. What was advised meanwhile came too late, if it rests on the
        # same sample or on what a probe read after the end.
        self._given = list(given)
        while (
            self._given[1:]
            and self._given[-1].entered.at > at
            and (
                self._given[-1].advice.hours == self._given[-2].advice.hours
                or (self._hours is not None and self._given[-1].advice.hours > self._hours)
            )
        ):
            self._given.pop()
        self.latest = self._given[-1] if self._given else None

    @staticmethod
    def _age(batch: StoredBatch, at: datetime) -> float | None:
        return clock.hours_between(batch.inoculated_at, at) if batch.inoculated_at else None

    def _hours_late(self, stored: StoredAdvice, hours: float | None) -> float | None:
        advice = stored.advice
        if advice.action != "harvest" or hours is None:
            return None
        # Nobody can act on an advice before it is given, and an assay can take hours.
        _, best, last = advised_span(advice)
        due = max(best, self._age(self._batch, stored.entered.at) or 0)
        in_time = min(
            max(due + self._tolerance, last), closing_hours(self._product, self._batch.start, advice)
        )
        return max(hours - due, 1 / 60) if hours > in_time else None

    def missed(self) -> StoredAdvice | None:
        """The first advice to harvest that was still standing when its time ran out."""
        for stored, following in pairwise(self._given):
            until = min(self._age(self._batch, following.entered.at) or 0, self._hours or 0)
            if self._hours_late(stored, until):
                return stored
        return None

    def is_late(self) -> bool:
        return bool(self.missed() or (self.latest and self._hours_late(self.latest, self._hours)))

    def _from_latest(self, stored: StoredAdvice) -> str | None:
        advice, hours = stored.advice, self._hours
        if advice.action == "failed":
            return tr("The advice says that this batch has failed.")
        if advice.action == "continue":
            kept = advice.booking if advice.booking and advice.booking.keep else None
            is_as_booked = kept and hours is not None and abs(hours - kept.hours) <= self._tolerance
            return None if is_as_booked else tr("The advice is to continue.")
        first, best, last = advised_span(advice)
        if hours is None:
            return None
        if late := self._hours_late(stored, hours):
            if advice.harvest_by_hours and 0 < hours - last <= late:
                return tr("This is {span} past the harvest's deadline.", span=_span(hours - last))
            return tr("This is {span} later than the advised harvest.", span=_span(late))
        if best - hours > max(self._tolerance, best - first):
            return tr("This is {span} earlier than the advised harvest.", span=_span(best - hours))
        return None

    def departure(self) -> str | None:
        """In words, for a harvest. None if it follows the advice, or none was given."""
        if self.latest is None:
            return None
        if missed := self.missed():
            given, zone = missed.entered.at, self._batch.zone
            deadline = self._batch.time_at(advised_span(missed.advice)[2])
            text = tr("The advice of {given} was to harvest at once.")
            if deadline and deadline > given:
                text = tr("The advice of {given} was to harvest by {deadline}.")
            return text.format(given=clock.shown(given, zone), deadline=clock.shown(deadline, zone))
        return self._from_latest(self.latest)
