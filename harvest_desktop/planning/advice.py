"""What goes into an advice and what comes out. Both are plain values that can be stored and compared."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from operator import attrgetter
from typing import Any, Literal

import numpy as np

from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.product import Product
from harvest_desktop.planning.commitments import NO_COMMITMENTS, Commitments
from harvest_desktop.text import tr

Action = Literal["continue", "harvest", "failed"]
Basis = Literal["model", "limit", "rule of thumb"]

# Names the model and the solver together. It must change whenever the same inputs get another advice.
METHOD = "ensemble-4"
# The method of advice that was stored without one.
FIRST_METHOD = "trend-1"

# Past this many earlier batches model risk is negligible, and an advice must not slow down as records grow.
MOST_HISTORY_BATCHES = 200
WORRYING_RISK = 0.05
_IDS_SHOWN = 12


@dataclass(frozen=True)
class Request:
    """Advise on the latest sample of `batch`. `history` is oldest first; only its latest batches count."""

    product: Product
    history: tuple[Batch, ...]
    batch: Batch
    commitments: Commitments = NO_COMMITMENTS
    # A batch's start does not count when batches are compared, but it does for their advice.
    clock: str = field(init=False, default="")

    def __post_init__(self) -> None:
        if start := self.batch.start:
            object.__setattr__(self, "clock", f"{start.isoformat()} {start.tzinfo}")
        object.__setattr__(self, "history", tuple(self.history[-MOST_HISTORY_BATCHES:]))


def in_run_order(batches: Sequence[Batch]) -> list[Batch]:
    """The batches by their dates, as in the records. Those with no date keep their places."""
    dated = iter(sorted((each for each in batches if each.start), key=attrgetter("start")))
    return [next(dated) if batch.start else batch for batch in batches]


def request_for(product: Product, batches: Sequence[Batch], batch_id: str | None, file: object) -> Request:
    """For one of a file's batches, or else its last, with those before it as history."""
    batches = in_run_order(batches)
    ids = [batch.id for batch in batches]
    if not batches:
        raise InputError(tr("{file}: there are no samples in it.", file=file))
    if batch_id is not None and batch_id not in ids:
        known = ", ".join(ids[:_IDS_SHOWN]) + (", …" if len(ids) > _IDS_SHOWN else "")
        raise InputError(
            tr("{file}: no batch “{batch}”. It has: {known}.", file=file, batch=batch_id, known=known)
        )
    index = len(ids) - 1 if batch_id is None else ids.index(batch_id)
    return Request(product, tuple(batches[:index]), batches[index])


@dataclass(frozen=True)
class Interval:
    """A median with its 90% interval."""

    median: float
    low: float
    high: float


@dataclass(frozen=True)
class HarvestOption:
    """Harvesting this many hours after the sample, with no further one. It pays for an `exception`."""

    hours: float
    reward: float
    failure_risk: float
    exception: bool = False


@dataclass(frozen=True)
class Outlook:
    """How the batch is expected to end if the advice is followed from here on.

    Hours are ages, with an 80% range. Levels are means over the harvests that succeed. `amount` is titer
    times volume, where the product has a volume.
    """

    hours: float
    hours_low: float
    hours_high: float
    protein: float
    impurity: float | None
    reward: float
    failure_risk: float
    amount: float | None = None


@dataclass(frozen=True)
class SampleOption:
    """Sampling this many hours after the latest sample, with the reward of deciding again then."""

    hours: float
    reward: float


@dataclass(frozen=True)
class LookAlike:
    """An earlier batch that this one resembles, with its share of the weight of all earlier batches."""

    batch: str
    weight: float
    failed: bool


@dataclass(frozen=True)
class BookingAdvice:
    """Whether to keep the harvest that is booked for the age `hours`, or to move it to another age.

    `gain` is what the best other plan would earn more, and `failure_risk` is that of the booked time if no
    further sample is taken. With `likely_hours`, it will probably have to move there, but that can wait for
    the next sample.
    """

    hours: float
    keep: bool
    move_to_hours: float | None
    gain: float | None
    failure_risk: float | None
    likely_hours: float | None = None


@dataclass(frozen=True)
class AdviceFinding:
    """What a caution is about: a stable code, and the key of the value that it concerns."""

    code: str
    key: str | None = None


@dataclass(frozen=True)
class Advice:
    """The fields are the keys of `harvest advise --json`; docs/command-line.md explains each."""

    batch: str
    hours: float
    action: Action
    basis: Basis
    reason: str
    harvest_in_hours: float | None = None
    next_sample_in_hours: float | None = None
    waiting_gain: float | None = None
    standard_error: float | None = None
    myopic_gain: float | None = None
    failure_risk: float | None = None
    harvest_reward: float | None = None
    close_call: bool = False
    growth: dict[str, str | None] = field(default_factory=dict)
    growth_reason: dict[str, str | None] = field(default_factory=dict)
    model_risk_share: dict[str, float | None] = field(default_factory=dict)
    expected: dict[str, Interval | None] = field(default_factory=dict)
    options: tuple[HarvestOption, ...] = ()
    outlook: Outlook | None = None
    history_batches: int = 0
    cautions: tuple[str, ...] = ()
    seconds: float = field(default=0.0, compare=False)
    method: str = METHOD
    risks: dict[str, float | None] = field(default_factory=dict)
    harvest_at: str | None = None
    safe_hours: float | None = None
    nearest_limit: str | None = None
    nearest_limit_hours: float | None = None
    exception: bool = False
    exception_saving: float | None = None
    harvest_from_hours: float | None = None
    harvest_by_hours: float | None = None
    assumed_costs: bool = False
    running_away: str | None = None
    loss_risk: float | None = None
    # Hours after the sample, each with the chance that the batch is lost by then.
    loss_curve: tuple[tuple[float, float], ...] = ()
    booking: BookingAdvice | None = None
    findings: tuple[AdviceFinding, ...] = ()
    resembles: tuple[LookAlike, ...] = ()
    likeness: str | None = None
    unusual: tuple[str, ...] = ()
    sample_options: tuple[SampleOption, ...] = ()
    extra_sample: bool = False
    sample_for: str | None = None
    sample_reason: str | None = None
    short_reason: str | None = None
    reason_limit: str | None = None
    early_sample: bool = False
    likeness_matters: bool = False

    @property
    def remarks(self) -> list[str]:
        """What it says of the next sample and the look-alikes, where that is no part of its reason."""
        sample = None if self.early_sample else self.sample_reason
        return [*filter(None, (sample, None if self.likeness_matters else self.likeness))]

    def loss_by(self, age_hours: float) -> float | None:
        """The chance that the batch is lost by this age, with no further sample. None with no forecast."""
        if self.action == "failed":
            return 1.0
        if not self.loss_curve:
            return None
        delays, risks = np.array(self.loss_curve).T
        return float(np.interp(age_hours - self.hours, delays, risks))

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Advice":
        nested: dict[str, Any] = {
            "expected": {role: value and Interval(**value) for role, value in data["expected"].items()},
            "options": tuple(HarvestOption(**option) for option in data["options"]),
            "outlook": data["outlook"] and Outlook(**data["outlook"]),
            "cautions": tuple(data["cautions"]),
            "loss_curve": tuple(map(tuple, data.get("loss_curve", ()))),
            "booking": (booking := data.get("booking")) and BookingAdvice(**booking),
            "findings": tuple(AdviceFinding(**each) for each in data.get("findings", ())),
            "resembles": tuple(LookAlike(**each) for each in data.get("resembles", ())),
            "unusual": tuple(data.get("unusual", ())),
            "sample_options": tuple(SampleOption(**each) for each in data.get("sample_options", ())),
            "method": data.get("method", FIRST_METHOD),
        }
        return cls(**data | nested)
