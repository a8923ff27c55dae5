"""What the plant's records give back. An `id` is the database's number; a `name` is what people typed."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo

from harvest_desktop.model import clock
from harvest_desktop.model.batch import Batch, Reading, Sample
from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import Advice

OutcomeKind = Literal["harvested", "failed", "abandoned", "imported", "reopened"]
ReviewState = Literal["unsigned", "signed", "out of date"]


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

    @property
    def name(self) -> str:
        return self.product.name


@dataclass(frozen=True, slots=True)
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
    final_protein: Reading | None
    final_impurity: Reading | None
    followed: bool | None
    left_out: bool
    review: ReviewState
    expected_protein: float | None
    expected_impurity: float | None

    @property
    def running(self) -> bool:
        return self.outcome is None

    def time_at(self, hours: float) -> datetime | None:
        return self.inoculated_at and clock.hours_after(self.inoculated_at, hours)


@dataclass(frozen=True, slots=True)
class NewSample:
    """Give `hours`, `drawn_at` or both. `source` is a file's name, `label` an analyzer's sample id."""

    hours: float | None = None
    protein: Reading | None = None
    impurity: Reading | None = None
    drawn_at: datetime | None = None
    source: str = ""
    label: str = ""


@dataclass(frozen=True, slots=True)
class StoredSample:
    """`id` stays through corrections; `earlier` holds the values it had before, oldest first."""

    id: int
    batch_id: int
    hours: float
    protein: Reading | None
    impurity: Reading | None
    drawn_at: datetime | None
    source: str
    label: str
    void: bool
    entered: Entered
    earlier: tuple["StoredSample", ...] = ()

    @property
    def sample(self) -> Sample:
        return Sample(self.hours, self.protein, self.impurity)


@dataclass(frozen=True, slots=True)
class Outcome:
    """How a batch ended. `failed` also holds for a harvest or an import at the impurity limit."""

    kind: OutcomeKind
    ended_at: datetime | None
    hours: float | None
    protein: Reading | None
    impurity: Reading | None
    failed: bool
    advice_id: int | None
    followed: bool | None
    entered: Entered


@dataclass(frozen=True, slots=True)
class StoredAdvice:
    id: int
    batch_id: int
    advice: Advice
    product_revision: int
    program_version: str
    fingerprint: str
    entered: Entered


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

    @property
    def outcome(self) -> Outcome | None:
        return None if self.batch.running else self.outcomes[-1]

    @property
    def measured(self) -> Batch:
        return Batch(self.batch.name, tuple(stored.sample for stored in self.samples if not stored.void))
