"""The week's plan: a harvest start for every batch, with what it is worth and what stands in its way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model import clock
from harvest_desktop.model.product import Product
from harvest_desktop.planning.assumptions import usual_run
from harvest_desktop.planning.commitments import LineUse
from harvest_desktop.planning.context import AMOUNT
from harvest_desktop.planning.line_plan import Contender
from harvest_desktop.planning.schedule import HarvestTimes
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.advising import with_advice
from harvest_desktop.plant.board.replanning import clock_hours, contender_of, moment_of
from harvest_desktop.plant.board.status_json import iso_time
from harvest_desktop.plant.board.timeline import timeline_of
from harvest_desktop.plant.board.urgency import BoardRow, board_rows
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.bookings import line_key
from harvest_desktop.plant.repositories.planned_batches import PlannedBatch
from harvest_desktop.watch import UNWATCHED, Watch

MOST_DAYS = 366
_RUNS_COMPARED = 10


@dataclass(frozen=True)
class PlannedHarvest:
    """One batch's harvest. It has a `row` if the batch runs, and is `future` if it is yet to be inoculated.

    `wanted` is the start that it would have with nothing in its way, and `likely` the range of that.
    Without a `contender` there is no forecast, and the start follows from the earlier batches.
    """

    name: str
    bioreactor: str
    product: Product
    zone: ZoneInfo
    inoculated_at: datetime | None
    start: datetime | None = None
    wanted: datetime | None = None
    likely: tuple[datetime, datetime] | None = None
    reward: float | None = None
    failure_risk: float | None = None
    reward_alone: float | None = None
    amount: float | None = None
    samples: tuple[datetime, ...] = ()
    row: BoardRow | None = None
    future: PlannedBatch | None = None
    contender: Contender | None = None

    @property
    def key(self) -> int:
        return self.row.running.batch.id if self.row else self.future.id if self.future else 0

    @property
    def line(self) -> str:
        return line_key(self.product)

    @property
    def booked(self) -> bool:
        return bool(self.row and self.row.running.booking)

    @property
    def end(self) -> datetime | None:
        return self.start and self.start + timedelta(hours=self.product.harvest_hours)

    @property
    def ready_at(self) -> datetime | None:
        """When its reactor can be inoculated again. With no turnaround, that is when the harvest ends."""
        hours = self.product.turnaround_hours or self.product.harvest_hours
        return self.start and self.start + timedelta(hours=hours)

    @property
    def use(self) -> LineUse | None:
        """Its hold on the line, in clock times."""
        return (
            LineUse(clock_hours(self.start), clock_hours(self.end), self.name)
            if self.start and self.end
            else None
        )

    def to_json(self) -> dict[str, object]:
        return {
            "batch": self.row.running.batch.name if self.row else self.name,
            "product": self.product.name,
            "bioreactor": self.bioreactor,
            "line": self.product.harvest_line or None,
            "start": iso_time(self.start, self.zone),
            "end": iso_time(self.end, self.zone),
            "booked": self.booked,
            "reward": self.reward,
            "failure_risk": self.failure_risk,
            "reward_alone": self.reward_alone,
            "ready_at": iso_time(self.ready_at, self.zone),
        }


@dataclass(frozen=True)
class WeekPlan:
    """`harvests` are by start, and those with none come last. `begun` still hold a line or a reactor."""

    now: datetime
    harvests: tuple[PlannedHarvest, ...]
    begun: tuple[PlannedHarvest, ...] = ()

    def on_line(self, line: str) -> list[PlannedHarvest]:
        return [each for each in (*self.begun, *self.harvests) if line and each.line == line and each.start]

    def within(self, days: float) -> list[PlannedHarvest]:
        return [h for h in self.harvests if not h.start or h.start <= self.now + timedelta(days=days)]


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _valued(harvest: PlannedHarvest, own: Contender, start: datetime | None) -> PlannedHarvest:
    values, advice = own.values, own.values.advice
    best = values.without(values.request.commitments.line_taken, values.allowed(own.origin))
    wanted = moment_of(own.origin + values.advised)
    start = start or (None if harvest.line else wanted)
    harvest = replace(harvest, start=start, wanted=wanted, contender=own, reward_alone=finite(best))
    if outlook := advice.outlook:
        low, high = (moment_of(own.origin + hours) for hours in (outlook.hours_low, outlook.hours_high))
        likely = (low, high) if advice.action == "continue" and low < high else None
        harvest = replace(harvest, likely=likely, amount=outlook.amount or outlook.protein)
    elif level := advice.expected.get(AMOUNT) or advice.expected.get(PROTEIN):
        harvest = replace(harvest, amount=level.median)
    if not start:
        return harvest
    at = values.at([clock_hours(start) - own.origin])
    reward, alone = finite(at.rewards[0]), harvest.reward_alone
    alone = alone if alone is None or reward is None else max(alone, reward)
    # An advice that was told of the plan knows which ways out are closed, so its risk is the better figure.
    told = harvest.row.running.advice if harvest.row and not harvest.booked else None
    is_told = told and harvest.row and harvest.row.running.line_taken != values.request.commitments.line_taken
    risk = told.outlook.failure_risk if is_told and told and told.outlook else finite(at.risks[0])
    return replace(harvest, reward=reward, failure_risk=risk, reward_alone=alone)


def _running(plant: Plant, row: BoardRow, now: datetime, watch: Watch) -> PlannedHarvest:
    running, batch = row.running, row.running.batch
    marks = timeline_of(row, now, 24, 14 * 24)
    samples = tuple(now + timedelta(hours=hours) for hours in (*marks.drawn, *marks.planned))
    start = running.booking.starts_at if running.booking else running.planned_at
    harvest = PlannedHarvest(
        batch.label,
        batch.bioreactor,
        running.product,
        batch.zone,
        batch.inoculated_at,
        samples=samples,
        row=row,
    )
    if running.advice and running.advice.action == "failed":
        return replace(harvest, failure_risk=1.0, start=start if running.booking else None)
    own = contender_of(plant, batch, watch)
    return _valued(harvest, own, start) if own else replace(harvest, start=start)


def _usual_hours(plant: Plant, product_id: int, product: Product) -> float:
    running = {batch.name for batch in plant.batches.running() if batch.product_id == product_id}
    history = plant.advice.history(product_id, most=_RUNS_COMPARED + len(running))
    usual = usual_run(product, [batch for batch in history if batch.id not in running])
    return max(usual.hours, product.min_hours) if usual else product.max_hours


def nearest_start(
    product: Product, start: datetime, hours: float, least: float, taken: Sequence[LineUse]
) -> float:
    """The allowed age nearest to these hours, for a batch inoculated at `start`. `taken` is by the clock."""
    origin = clock_hours(start)
    uses = [LineUse(use.start_hours - origin, use.end_hours - origin, use.batch) for use in taken]
    hours = max(hours, least)
    times = HarvestTimes(product, start, hours, uses)
    before, after = times.last_open(hours), times.first_chance(hours)
    if before is None or before < max(least, product.min_hours):
        return after
    return before if after > product.max_hours or hours - before <= after - hours else after


def _as_usual(harvest: PlannedHarvest, usual_hours: float, others: WeekPlan) -> PlannedHarvest:
    """A batch with no forecast takes the free time nearest to its product's usual harvest."""
    assert harvest.inoculated_at
    start, product = harvest.inoculated_at.astimezone(harvest.zone), harvest.product
    least = clock.hours_between(start, others.now) + product.lead_hours
    taken = [use for each in others.on_line(harvest.line) if (use := each.use)]
    hours = nearest_start(product, start, usual_hours, least, taken)
    return replace(
        harvest, wanted=clock.hours_after(start, usual_hours), start=clock.hours_after(start, hours)
    )


def _begun(plant: Plant, now: datetime) -> list[PlannedHarvest]:
    found = []
    for batch in plant.batches.finished(len(plant.batches.recent_bioreactors()) + 1):
        product = plant.products.get(batch.product_id).product
        harvest = PlannedHarvest(
            batch.label, batch.bioreactor, product, batch.zone, batch.inoculated_at, batch.ended_at
        )
        if (
            batch.outcome == "harvested"
            and harvest.ready_at
            and harvest.end
            and max(harvest.ready_at, harvest.end) > now
        ):
            found.append(harvest)
    return found


@needs(Permission.UNATTENDED)
def week_plan(plant: Plant, rows: Sequence[BoardRow] | None = None, watch: Watch = UNWATCHED) -> WeekPlan:
    """`rows` are those of the board. Without them, the advice and the plans are first brought up to date."""
    if rows is None:
        rows, watch = board_rows(with_advice(plant, watch.part(0, 0.7)), plant.now()), watch.part(0.7, 1)
    now, harvests = plant.now(), []
    for number, row in enumerate(rows):
        harvests.append(_running(plant, row, now, watch.part(number / len(rows), (number + 1) / len(rows))))
    for each in plant.planned_batches.all():
        product, at = plant.products.get(each.product_id).product, max(each.starts_at, now)
        harvests.append(PlannedHarvest(each.name, each.bioreactor, product, each.zone, at, future=each))
    begun = tuple(_begun(plant, now))
    for place in sorted(range(len(harvests)), key=lambda place: harvests[place].inoculated_at or now):
        harvest = harvests[place]
        if harvest.inoculated_at and not (harvest.start or harvest.contender or harvest.failure_risk):
            stored = plant.products.find(harvest.product.name)
            usual = _usual_hours(plant, stored.id, stored.product) if stored else harvest.product.max_hours
            harvests[place] = _as_usual(harvest, usual, WeekPlan(now, tuple(harvests), begun))
    harvests.sort(key=lambda each: (each.start is None, each.start or now, each.bioreactor))
    return WeekPlan(now, tuple(harvests), begun)
