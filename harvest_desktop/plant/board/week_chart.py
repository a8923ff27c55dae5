"""The week as lanes of marks, which the window and the report both draw. Times are hours from its start."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta
from enum import StrEnum

from harvest_desktop.model import clock
from harvest_desktop.plant.board.timeline import Span, closed_spans
from harvest_desktop.plant.board.times import day_name
from harvest_desktop.plant.board.week import PlannedHarvest, WeekPlan
from harvest_desktop.plant.board.week_remarks import time_words
from harvest_desktop.text import natural_order, percent, tr


class Mark(StrEnum):
    """In the order of drawing."""

    CLOSED = "closed"
    RUN = "run"
    FUTURE_RUN = "future run"
    LIKELY = "likely"
    TURNAROUND = "turnaround"
    SAMPLE = "sample"
    EXPECTED = "expected"
    PLANNED = "planned"
    BOOKED = "booked"


@dataclass(frozen=True)
class Bar:
    mark: Mark
    first: float
    last: float
    text: str = ""
    harvest: PlannedHarvest | None = None


@dataclass(frozen=True)
class Lane:
    """A batch in its reactor, or with no `harvest`, a line. `summary` is two short lines of text."""

    title: str
    subtitle: str
    bars: tuple[Bar, ...]
    summary: tuple[str, str] = ("", "")
    harvest: PlannedHarvest | None = None


def kind_words(harvest: PlannedHarvest) -> str:
    return tr("Booked") if harvest.booked else tr("Planned") if harvest.contender else tr("Probably")


def amount_words(harvest: PlannedHarvest) -> str:
    return "" if harvest.amount is None else harvest.product.yielded.amount(harvest.amount, 2)


class WeekChart:
    """From the start of today, in this computer's zone. `days` has each day's start and name."""

    def __init__(self, plan: WeekPlan, days: int) -> None:
        self.plan, zone = plan, clock.local_zone()
        today = plan.now.astimezone(zone).date()
        midnights = [datetime.combine(today + timedelta(days=n), time(), zone) for n in range(days + 1)]
        self.start = midnights[0]
        self.hours, self.now = self.place(midnights[-1]), self.place(plan.now)
        self.days = [(self.place(each), f"{day_name(each)} {each.day}") for each in midnights[:-1]]
        batches = sorted(
            (*plan.begun, *plan.harvests),
            key=lambda each: (natural_order(each.bioreactor or each.name), each.inoculated_at or plan.now),
        )
        lines = {each.line: each for each in batches if each.line}
        self.lanes = [
            *map(self._batch_lane, batches),
            *(self._line_lane(lines[key]) for key in sorted(lines)),
        ]

    def place(self, moment: datetime) -> float:
        return clock.hours_between(self.start, moment)

    def moment(self, hours: float) -> datetime:
        return clock.hours_after(self.start, hours)

    def _closed(self, harvest: PlannedHarvest) -> list[Bar]:
        spans: list[Span] = closed_spans(harvest.product, self.start.astimezone(harvest.zone), 0, self.hours)
        return [Bar(Mark.CLOSED, *span) for span in spans]

    def _harvest(self, harvest: PlannedHarvest, text: str = "") -> list[Bar]:
        if not (harvest.start and harvest.end):
            return []
        is_fixed = harvest.booked or harvest in self.plan.begun
        mark = Mark.BOOKED if is_fixed else Mark.PLANNED if harvest.contender else Mark.EXPECTED
        return [Bar(mark, self.place(harvest.start), self.place(harvest.end), text, harvest)]

    def _summary(self, harvest: PlannedHarvest) -> tuple[str, str]:
        plan = self.plan
        if not (harvest.start and harvest.ready_at):
            return (tr("Failed") if harvest.failure_risk == 1 else tr("Not planned")), ""
        kind = tr("Harvested") if harvest in plan.begun else kind_words(harvest)
        more = [amount_words(harvest)]
        if harvest.failure_risk is not None and harvest.product.failing:
            more.append(tr("risk {risk}", risk=percent(harvest.failure_risk)))
        if harvest.future and harvest.inoculated_at:
            more.append(tr("inoculation {time}", time=time_words(plan, harvest, harvest.inoculated_at)))
        return f"{kind} {time_words(plan, harvest, harvest.start)}", ", ".join(filter(None, more))

    def _batch_lane(self, harvest: PlannedHarvest) -> Lane:
        bars, start = self._closed(harvest), harvest.start
        if harvest.inoculated_at:
            until = self.place(start) if start else self.now
            bars.append(
                Bar(Mark.FUTURE_RUN if harvest.future else Mark.RUN, self.place(harvest.inoculated_at), until)
            )
        if harvest.likely and not harvest.booked:
            bars.append(Bar(Mark.LIKELY, self.place(harvest.likely[0]), self.place(harvest.likely[1])))
        if start and harvest.ready_at and harvest.product.turnaround_hours:
            ready = tr("ready {time}", time=time_words(self.plan, harvest, harvest.ready_at))
            bars.append(Bar(Mark.TURNAROUND, self.place(start), self.place(harvest.ready_at), ready))
        bars += [
            Bar(Mark.SAMPLE, self.place(at), self.place(at))
            for at in harvest.samples
            if not start or at < start
        ]
        titles = (
            (harvest.bioreactor, harvest.name) if harvest.bioreactor else (harvest.name, harvest.product.name)
        )
        return Lane(*titles, self._in_view([*bars, *self._harvest(harvest)]), self._summary(harvest), harvest)

    def _line_lane(self, example: PlannedHarvest) -> Lane:
        harvests = self._in_view(
            [
                bar
                for each in self.plan.on_line(example.line)
                for bar in self._harvest(each, each.bioreactor or each.name)
            ]
        )
        summary = tr("Harvests: {count}", count=len(harvests)), ""
        return Lane(example.product.harvest_line, "", (*self._closed(example), *harvests), summary)

    def _in_view(self, bars: list[Bar]) -> tuple[Bar, ...]:
        return tuple(bar for bar in bars if bar.last >= 0 and bar.first <= self.hours)
