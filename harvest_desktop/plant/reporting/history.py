"""The plant's batches as a supervisor looks back on them: filtered, as results, and in words."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from zoneinfo import ZoneInfo

from harvest_desktop.analysis.yields import BatchResult
from harvest_desktop.errors import InputError
from harvest_desktop.model import clock
from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import Advice
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.judging import harvest_status
from harvest_desktop.plant.board.running import RunningBatch
from harvest_desktop.plant.board.times import at_age
from harvest_desktop.plant.maintenance.audit import AuditEntry, AuditFilter
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import BatchRecord, Booking, StoredAdvice, StoredBatch
from harvest_desktop.records.acts import Act
from harvest_desktop.text import figure, percent, tr
from harvest_desktop.watch import UNWATCHED, Watch

# These are no decisions, and would bury the ones that were made.
_ROUTINE = (
    Act.SAMPLE_ADDED,
    Act.RESULTS_ADDED,
    Act.PROBE_READ,
    Act.ADVICE_GIVEN,
    Act.ALERT_RAISED,
    Act.ALERT_CLEARED,
    Act.ALERT_EASED,
)
_AGE = re.compile(r"(?<=\bhours: )\d+\.\d+(?=;| →|$)")
_KEY = re.compile(r"(?:^|(?<=; )|(?<=→ ))[\w-]+(?=: )")
_AWAITED = re.compile(r"(?<=\bat the lab: )[\w, -]+?(?=;| →|$)")
_STAMP = re.compile(
    r"(?:(?<=ended: )|(?<=drawn: )|(?<=inoculated: )|(?<=booked: ))\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ"
)


def state_of(batch: StoredBatch) -> str:
    return "failed" if batch.failed else batch.outcome or "running"


def state_words() -> dict[str, str]:
    return {
        "running": tr("Running"),
        "harvested": tr("Harvested"),
        "failed": tr("Failed"),
        "abandoned": tr("Abandoned"),
        "imported": tr("Imported"),
    }


def outcome_word(batch: StoredBatch) -> str:
    return state_words()[state_of(batch)]


def failure_words(record: BatchRecord) -> str:
    """Which value lost the batch; empty if none did."""
    batch, product = record.batch, record.product.product
    if batch.failed and (first := product.first_at_limit(record.measured)):
        channel, hours, reading = first
        return tr(
            "Failed: {name} reached its limit of {limit} at {age}, with {value}.",
            name=channel.name,
            limit=channel.amount(channel.limit, 6),
            age=product.age(hours),
            value=channel.written(reading),
        )
    for channel in product.failing if batch.failed else ():
        if channel.reached(batch.finals.get(channel.key), batch.hours or 0):
            age = product.age(batch.hours or 0)
            return tr("Failed: at the harvest at {age}, {name} was at its limit.", age=age, name=channel.name)
    return ""


def followed_word(batch: StoredBatch) -> str:
    return "–" if batch.followed is None else tr("followed") if batch.followed else tr("not followed")


def review_word(batch: StoredBatch) -> str:
    return {"unsigned": "–", "signed": tr("signed"), "out of date": tr("out of date")}[batch.review]


def risk_words(advice: Advice) -> str:
    """As the window gave it: a harvest that lies ahead has a risk of its own."""
    said = []
    if advice.outlook and advice.harvest_in_hours:
        said.append(tr("{risk} by the harvest", risk=percent(advice.outlook.failure_risk)))
    if advice.failure_risk is not None:
        said.append(
            tr("{risk} by the next sample", risk=percent(advice.failure_risk))
            if said
            else percent(advice.failure_risk)
        )
    return "; ".join(said) or "–"


def action_words(stored: StoredAdvice, record: BatchRecord) -> str:
    """What the window showed when the advice was given. A correction or new settings can replace it."""
    advice, batch, product = stored.advice, record.batch, record.product.product
    words = {"continue": tr("Continue"), "harvest": tr("Harvest"), "failed": tr("Failed")}[advice.action]
    if advice.action == "harvest" and advice.harvest_by_hours is not None:
        booking = Booking.in_force(each for each in record.bookings if each.entered.at <= stored.entered.at)
        then = RunningBatch(replace(batch, hours=advice.hours), product, 0, (), advice)
        then = replace(then, notice=stored.notice, booking=booking if advice.booking else None)
        words = harvest_status(then, stored.entered.at).headline
    elif advice.harvest_in_hours:
        words = tr(
            "Harvest at {time}",
            time=at_age(batch, advice.hours + advice.harvest_in_hours, stored.entered.at, product),
        )
    replaced = any(later.id > stored.id and later.advice.hours <= advice.hours for later in record.advice)
    return tr("{advice} (replaced)", advice=words) if replaced else words


def parse_day(text: str) -> date | None:
    try:
        return datetime.strptime(text.strip(), "%Y-%m-%d").date() if text.strip() else None
    except ValueError:
        raise InputError(tr("“{text}” is not a date. Type it like 2026-03-31.", text=text.strip())) from None


@dataclass(frozen=True)
class BatchFilter:
    """Empty fields let all through. A batch's day is that of its end or, while it runs, of its start."""

    text: str = ""
    product_id: int | None = None
    bioreactor: str | None = None
    state: str | None = None
    first_day: date | None = None
    last_day: date | None = None

    def apply(self, batches: Iterable[StoredBatch]) -> list[StoredBatch]:
        found = [
            batch
            for batch in batches
            if self.product_id in (None, batch.product_id)
            and self.bioreactor in (None, batch.bioreactor)
            and (self.state is None or self.state == state_of(batch))
        ]
        for word in self.text.casefold().split():
            found = [b for b in found if word in f"{b.name}\n{b.product_name}\n{b.bioreactor}".casefold()]
        if self.first_day or self.last_day:
            first, last = self.first_day or date.min, self.last_day or date.max
            found = [
                b
                for b in found
                if (at := b.ended_at or b.inoculated_at) and first <= at.astimezone(b.zone).date() <= last
            ]
        return found


def result_of(batch: StoredBatch) -> BatchResult:
    return BatchResult(
        batch.name,
        batch.ended_at.astimezone(batch.zone) if batch.ended_at else None,
        batch.hours,
        batch.failed,
        # A result out of range counts at its bound: leaving it out would skew every mean.
        levels={role: reading.value for role, reading in batch.finals.items()},
        followed=batch.followed,
        expected_protein=batch.expected_protein,
        expected_impurity=batch.expected_impurity,
    )


@dataclass(frozen=True)
class Overview:
    """Every batch of one site, in run order, with its products' current settings."""

    products: dict[int, Product]
    batches: list[StoredBatch]

    @classmethod
    @needs(Permission.VIEW)
    def of(cls, plant: Plant) -> "Overview":
        batches = plant.batches.all()
        return cls({stored.id: stored.product for stored in plant.products.all()}, batches)

    def results(self, wanted: BatchFilter) -> dict[int, list[BatchResult]]:
        """Finished batches by product."""
        found: dict[int, list[BatchResult]] = {
            key: [] for key in self.products if wanted.product_id in (None, key)
        }
        for batch in wanted.apply(self.batches):
            if not batch.running:
                found[batch.product_id].append(result_of(batch))
        return found


@needs(Permission.VIEW)
def decisions(plant: Plant, batch_ids: Sequence[int], watch: Watch = UNWATCHED) -> list[AuditEntry]:
    """What people did to these batches, and why: the audit entries other than samples and advice."""
    ids = plant.audit.search(AuditFilter(batch_ids=tuple(batch_ids)), watch) if batch_ids else ()
    return [entry for entry in plant.audit.entries(ids) if entry.action not in _ROUTINE]


def _with_names(text: str, product: Product) -> str:
    names = {each.key: each.name for each in product.channels}
    text = _KEY.sub(lambda found: names.get(found[0], found[0]), text)
    return _AWAITED.sub(lambda found: ", ".join(names.get(key, key) for key in found[0].split(", ")), text)


def change_words(entry: AuditEntry, zone: ZoneInfo, product: Product | None = None) -> str:
    """With local times, rounded ages and the product's names. The audit trail has them exact, by key."""
    text = f"{entry.old} → {entry.new}" if entry.old and entry.old != "running" else entry.new
    text = _AGE.sub(lambda found: figure(float(found[0]), 5), text)
    text = _with_names(text, product) if product else text
    return _STAMP.sub(lambda found: clock.written(datetime.fromisoformat(found[0]), zone), text)
