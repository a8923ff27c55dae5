"""What the plant's records give back. An `id` is the database's number; a `name` is what people typed."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from enum import IntFlag, StrEnum
from functools import cached_property
from itertools import pairwise
from zoneinfo import ZoneInfo

from harvest_desktop.keyed import Keyed, takes_the_pair
from harvest_desktop.model import clock
from harvest_desktop.model.batch import Batch, ChannelKey, Readings, Sample
from harvest_desktop.model.clock import CLOCK_SLACK
from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import Advice


class OutcomeKind(StrEnum):
    HARVESTED = "harvested"
    FAILED = "failed"
    ABANDONED = "abandoned"
    IMPORTED = "imported"
    REOPENED = "reopened"


class Urgency(StrEnum):
    """How soon a batch needs somebody: white, amber or red on the board."""

    NONE = "none"
    SOON = "soon"
    NOW = "now"

    @property
    def rank(self) -> int:
        return list(Urgency).index(self)


class AlertState(StrEnum):
    RAISED = "raised"
    ACKNOWLEDGED = "acknowledged"
    PUT_OFF = "put off"
    CLEARED = "cleared"


class AlertGrounds(IntFlag):
    """What makes an alert serious. It calls again whenever it gains one. The values are stored."""

    NONE = 0
    HARVEST_DUE = 1
    HARVEST_OVERDUE = 2
    HARVEST_MISSED = 4
    AT_RISK = 8
    PROBABLY_LOST = 16
    SAMPLE_OVERDUE = 32
    RESULT_OVERDUE = 64
    BOOKING_TO_MOVE = 128


class ReviewState(StrEnum):
    UNSIGNED = "unsigned"
    SIGNED = "signed"
    OUT_OF_DATE = "out of date"


@dataclass(frozen=True, slots=True)
class Entered:
    """Who, when and why."""

    by: str
    at: datetime
    reason: str


@dataclass(frozen=True, slots=True)
class StoredProduct:
    """One revision of a product. `id` is the same in all of them."""

    id: int
    revision: int
    product: Product
    entered: Entered
    retired: bool = False

    @property
    def name(self) -> str:
        return self.product.name


@takes_the_pair(
    "id name product_id product_name bioreactor inoculated_at zone hours outcome ended_at failed "
    "final_protein final_impurity followed left_out review expected_protein expected_impurity",
    finals="final_",
)
@dataclass(frozen=True, slots=True, kw_only=True)
class StoredBatch:
    """A batch as it stands, without its samples. `hours` is its age at the end, or at its latest sample."""

    id: int
    name: str
    product_id: int
    product_name: str
    bioreactor: str
    inoculated_at: datetime | None
    zone: ZoneInfo
    hours: float | None
    outcome: OutcomeKind | None
    ended_at: datetime | None
    failed: bool
    finals: Readings
    followed: bool | None
    left_out: bool
    review: ReviewState
    expected_protein: float | None
    expected_impurity: float | None
    shares_its_name: bool = False

    @property
    def label(self) -> str:
        """The name, with the product where another product has a batch of that name."""
        return f"{self.name} ({self.product_name})" if self.shares_its_name else self.name

    @property
    def running(self) -> bool:
        return self.outcome is None

    @property
    def start(self) -> datetime | None:
        """The inoculation, in the batch's own zone."""
        return self.inoculated_at and self.inoculated_at.astimezone(self.zone)

    def time_at(self, hours: float) -> datetime | None:
        return self.inoculated_at and clock.hours_after(self.inoculated_at, hours)


@takes_the_pair("hours protein impurity drawn_at source label", readings="")
@dataclass(frozen=True, slots=True)
class NewSample:
    """Give `hours`, `drawn_at` or both. `source` is a file's name, `label` an analyzer's sample id.

    `awaited` are the channels whose results are still at the laboratory.
    """

    hours: float | None = None
    _: KW_ONLY
    readings: Readings = field(default_factory=Keyed)
    drawn_at: datetime | None = None
    source: str = ""
    label: str = ""
    awaited: frozenset[ChannelKey] = frozenset()


@takes_the_pair("id batch_id hours protein impurity drawn_at source label void entered earlier", readings="")
@dataclass(frozen=True, slots=True, kw_only=True)
class StoredSample:
    """A sample as it stands. `id` stays through corrections, and `version` is the row of these values.

    `earlier` holds the versions before, oldest first. `moved_to` and `moved_from` are batches, and `undoes`
    is the import whose undoing made this version.
    """

    id: int
    batch_id: int
    hours: float
    readings: Readings
    drawn_at: datetime | None
    source: str
    label: str
    void: bool
    entered: Entered
    earlier: tuple["StoredSample", ...] = ()
    awaited: frozenset[ChannelKey] = frozenset()
    version: int = 0
    moved_to: int | None = None
    moved_from: int | None = None
    undoes: int | None = None

    @property
    def as_new(self) -> NewSample:
        return NewSample(
            self.hours,
            readings=self.readings,
            drawn_at=self.drawn_at,
            source=self.source,
            label=self.label,
            awaited=self.awaited,
        )

    @property
    def counts(self) -> bool:
        """Not while it is void, or all of it is at the laboratory."""
        return not self.void and bool(self.readings or not self.awaited)

    def completes(self, before: "StoredSample") -> bool:
        """Whether it differs from that earlier version only by further results."""
        is_alike = (self.hours, self.void) == (before.hours, before.void)
        return is_alike and self.readings.items() > before.readings.items()

    @property
    def sample(self) -> Sample:
        return Sample(self.hours, readings=self.readings, awaited=self.awaited)

    def arrivals(self, inoculated_at: datetime) -> dict[ChannelKey, float]:
        """The age of the batch at which each result came that had been at the laboratory."""
        return {
            key: max(clock.hours_between(inoculated_at, after.entered.at), self.hours)
            for before, after in pairwise((*self.earlier, self))
            for key in before.awaited.intersection(after.readings, self.readings)
        }


@takes_the_pair("kind ended_at hours protein impurity failed advice_id followed entered", readings="")
@dataclass(frozen=True, slots=True)
class Outcome:
    """How a batch ended. `failed` also holds for a harvest or an import at a limit that loses it."""

    kind: OutcomeKind
    ended_at: datetime | None
    hours: float | None
    _: KW_ONLY
    readings: Readings = field(default_factory=Keyed)
    failed: bool = False
    advice_id: int | None = None
    followed: bool | None = None
    entered: Entered
    # The final values that are still at the laboratory.
    awaited: frozenset[ChannelKey] = frozenset()
    # The reasons given for this outcome and for each correction of it, oldest first.
    reasons: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class HarvestNotice:
    """What a run of advices to harvest has established so far. All are ages of the batch, in hours.

    The notice that the first of them gave ends at `notice_hours`. `deadline_hours` is the earliest deadline
    that still holds, and `missed_hours` one that passed before the calendar closed.
    """

    notice_hours: float | None = None
    deadline_hours: float | None = None
    missed_hours: float | None = None


NO_NOTICE = HarvestNotice()


@dataclass(frozen=True, slots=True)
class StoredAdvice:
    """An advice on record. `ready_hours` is that of its request."""

    id: int
    batch_id: int
    advice: Advice
    product_revision: int
    program_version: str
    fingerprint: str
    entered: Entered
    ready_hours: float | None = None
    notice: HarvestNotice = NO_NOTICE


@dataclass(frozen=True, slots=True)
class BookingEntry:
    """One step in a batch's bookings. With no `starts_at`, it is a cancellation."""

    starts_at: datetime | None
    entered: Entered


@dataclass(frozen=True, slots=True)
class Booking:
    """A booked harvest. `entered` is of its latest move, and `made_at` is when it was first booked."""

    starts_at: datetime
    made_at: datetime
    entered: Entered

    @classmethod
    def in_force(cls, entries: Iterable[BookingEntry]) -> "Booking | None":
        """`entries` are a batch's, oldest first."""
        booking: Booking | None = None
        for each in entries:
            made_at = booking.made_at if booking else each.entered.at
            booking = cls(each.starts_at, made_at, each.entered) if each.starts_at else None
        return booking


@dataclass(frozen=True, slots=True)
class Exclusion:
    left_out: bool
    entered: Entered


@dataclass(frozen=True, slots=True)
class ProcessChange:
    """From this batch on, older ones count with `weight`; at 0, not at all."""

    batch_id: int
    batch_name: str
    weight: float
    entered: Entered


@dataclass(frozen=True, slots=True)
class Review:
    signer: str
    meaning: str
    out_of_date: bool
    entered: Entered


@dataclass(frozen=True, slots=True)
class Note:
    """On a sample, or else on the batch. `hours` is the age that it is about, where that is known."""

    batch_id: int
    sample_id: int | None
    hours: float | None
    text: str
    entered: Entered


@dataclass(frozen=True, slots=True)
class Alert:
    """An alert as it stands. `person` acknowledged it or put it off; `entered` is of its latest step."""

    id: int
    batch_id: int
    cause: str
    urgency: Urgency
    text: str
    state: AlertState
    raised_at: datetime
    person: str
    until: datetime | None
    entered: Entered
    grounds: AlertGrounds = AlertGrounds.NONE
    due_at: datetime | None = None

    def calls(self, now: datetime) -> bool:
        """Whether somebody still has to answer it. Setting the clock back ends a put-off."""
        if self.until is None:
            return self.state == AlertState.RAISED
        return not self.entered.at - CLOCK_SLACK <= now < self.until


@dataclass(frozen=True)
class BatchRecord:
    """One batch in full. `samples` includes voided ones; the other lists are oldest first."""

    batch: StoredBatch
    product: StoredProduct
    started: Entered
    samples: tuple[StoredSample, ...]
    advice: tuple[StoredAdvice, ...]
    outcomes: tuple[Outcome, ...]
    exclusions: tuple[Exclusion, ...]
    process_change: ProcessChange | None
    reviews: tuple[Review, ...]
    notes: tuple[Note, ...] = ()
    # The names of the batches that samples were moved to or from.
    other_batches: Mapping[int, str] = field(default_factory=dict)
    bookings: tuple[BookingEntry, ...] = ()

    @property
    def booking(self) -> Booking | None:
        return Booking.in_force(self.bookings)

    @property
    def outcome(self) -> Outcome | None:
        return None if self.batch.running else self.outcomes[-1]

    @cached_property
    def measured(self) -> Batch:
        samples = tuple(stored.sample for stored in self.samples if stored.counts)
        return Batch(self.batch.name, samples, start=self.batch.start)

    @property
    def final(self) -> Sample | None:
        """The values at harvest, with its age."""
        batch = self.batch
        is_harvested = batch.outcome == OutcomeKind.HARVESTED and batch.finals
        return Sample(batch.hours, readings=batch.finals) if is_harvested and batch.hours else None
