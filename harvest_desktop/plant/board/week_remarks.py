"""What the week's plan says in words: who waits, who is at risk, and what a move would cost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from harvest_desktop.model import clock
from harvest_desktop.planning.commitments import LineUse
from harvest_desktop.planning.harvest_values import free_of
from harvest_desktop.planning.line_plan import Contender
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.replanning import TrialBooking, clock_hours, moment_of, starts_if_booked
from harvest_desktop.plant.board.running import NOTABLE_RISK
from harvest_desktop.plant.board.times import day_and_time, duration
from harvest_desktop.plant.board.week import PlannedHarvest, WeekPlan, finite, nearest_start
from harvest_desktop.plant.plant import Plant
from harvest_desktop.text import figure, percent, tr
from harvest_desktop.watch import UNWATCHED, Watch

_SAME_HOURS = 0.25
# A harvest with no forecast is only placed to the day.
_SAME_DAY_HOURS = 12.0
_NEXT_TO_NOTHING = 0.002
_MOST_DAYS_SHIFTED = 6


@dataclass(frozen=True)
class Remark:
    """A sentence about the harvest with this key. A `warning` wants somebody to act."""

    key: int
    text: str
    warning: bool = False


def time_words(plan: WeekPlan, harvest: PlannedHarvest, moment: datetime) -> str:
    return day_and_time(moment, harvest.zone, plan.now)


def _change_words(loss: float, own: Contender) -> str:
    if abs(share := loss / own.values.worth) < _NEXT_TO_NOTHING:
        return tr("costs next to nothing")
    values = {"money": own.values.product.money(abs(loss), 2), "share": figure(100 * abs(share), 1)}
    if loss > 0:
        return tr("costs about {money}, or {share}% of a batch", **values)
    return tr("gains about {money}, or {share}% of a batch", **values)


def _uses(plan: WeekPlan, harvest: PlannedHarvest) -> list[LineUse]:
    return [use for each in plan.on_line(harvest.line) if each is not harvest and (use := each.use)]


def _in_the_way(start: datetime, hours: float, uses: Sequence[LineUse]) -> str:
    """The names of the harvests that one of these hours would overlap."""
    at = np.array([clock_hours(start)])
    return tr(" and ").join(use.batch for use in uses if not free_of(at, hours, [use])[0])


def _displaced(plan: WeekPlan, harvest: PlannedHarvest, own: Contender) -> Iterator[str]:
    if not (harvest.start and harvest.wanted and harvest.line) or harvest.booked:
        return
    hours, booked = (
        clock.hours_between(harvest.wanted, harvest.start),
        own.values.request.commitments.line_taken,
    )
    others = _in_the_way(harvest.wanted, own.hours, _uses(plan, harvest))
    loss = (harvest.reward_alone or 0) - (harvest.reward or 0)
    if abs(hours) > _SAME_HOURS and others:
        text = (
            tr("{batch} waits {span} for {others} to clear {line}")
            if hours > 0
            else tr("{batch} goes {span} early to leave {line} to {others}")
        )
    elif booked and loss > _NEXT_TO_NOTHING * own.values.worth:
        starts = own.values.allowed(own.origin)
        others = max(booked, key=lambda use: own.values.without([use], starts)).batch
        text = tr("{batch} makes way for the booking of {others} on {line}")
    else:
        return
    values = {
        "batch": harvest.name,
        "line": harvest.product.harvest_line,
        "span": duration(hours),
        "others": others,
    }
    said = text.format(**values)
    yield (
        f"{said}."
        if harvest.reward is None
        else tr("{what}, which {change}.", what=said, change=_change_words(loss, own))
    )


def _at_risk(plan: WeekPlan, harvest: PlannedHarvest, own: Contender) -> str:
    """With the ways out that at least halve the risk."""
    risk, values, taken = harvest.failure_risk or 0, own.values, _uses(plan, harvest)
    said = [tr("{batch} is at risk: {risk} by its harvest.", batch=harvest.name, risk=percent(risk))]
    grid = values.at([values.soonest, *values.grid(own.origin)])
    planned = values.at([clock_hours(harvest.start or plan.now) - own.origin]).risks[0]
    is_safer, is_free = (
        grid.risks < min(risk, planned) / 2,
        free_of(own.origin + grid.hours, own.hours, taken),
    )
    ways = [(tr("Harvesting {time} would cut that to {risk}."), is_free & ~grid.is_exception)]
    if not (is_safer & ways[0][1]).any():
        is_allowed = ~grid.is_exception | (harvest.product.costs.exception_cost is not None)
        ways = [
            (tr("A second line, or having {line} {time}, would cut that to {risk}."), ~is_free & is_allowed),
            (tr("An exception {time} would cut that to {risk}."), is_free & grid.is_exception),
        ]
    for text, is_meant in ways:
        if (places := np.flatnonzero(is_safer & is_meant)).size:
            best = places[np.argmax(np.nan_to_num(grid.rewards[places]) - 1e-9 * grid.hours[places])]
            time = tr("on {time}", time=time_words(plan, harvest, moment_of(own.origin + grid.hours[best])))
            said.append(
                text.format(line=harvest.product.harvest_line, time=time, risk=percent(grid.risks[best]))
            )
    return " ".join(said if said[1:] else [*said, tr("No other time is much safer.")])


def _ahead(plan: WeekPlan, harvest: PlannedHarvest) -> Iterator[str]:
    """Warnings about a batch whose inoculation can still be moved."""
    assert harvest.future and harvest.inoculated_at and harvest.wanted
    product, start, name = harvest.product, harvest.inoculated_at.astimezone(harvest.zone), harvest.name
    if harvest.future.starts_at < plan.now - timedelta(hours=1):
        time = time_words(plan, harvest, harvest.future.starts_at)
        yield tr("{batch} was to be inoculated {time}. Start it, or move it.", batch=name, time=time)
    soonest = plan.now
    for other in (*plan.begun, *plan.harvests):
        is_before = other is not harvest and other.inoculated_at and other.inoculated_at <= start
        is_here = harvest.bioreactor and other.bioreactor.casefold() == harvest.bioreactor.casefold()
        if is_before and is_here and other.ready_at:
            soonest = max(soonest, other.ready_at)
        if is_before and is_here and other.ready_at and other.ready_at > start:
            text = tr("{batch} cannot start as planned: {reactor} is ready only {time}, after {other}.")
            time = time_words(plan, harvest, other.ready_at)
            yield text.format(batch=name, reactor=harvest.bioreactor, time=time, other=other.name)
    usual, taken = clock.hours_between(start, harvest.wanted), _uses(plan, harvest)

    def fits(days: int, uses: list[LineUse]) -> bool:
        found = nearest_start(product, start + timedelta(days=days), usual, 0, uses)
        return abs(found - usual) <= _SAME_DAY_HOURS

    if fits(0, taken):
        return
    # The usual harvest gets no date of its own here, since the chart shows the one that it has instead.
    placed = harvest.start or clock.hours_after(start, nearest_start(product, start, usual, 0, taken))
    hours = clock.hours_between(harvest.wanted, placed)
    text = tr("{batch} would be ready when no harvest can start.")
    if fits(0, []):
        text = tr("{batch} would be ready when {line} is taken by {others}.")
    alone = clock.hours_after(start, nearest_start(product, start, usual, 0, []))
    said = text.format(
        batch=name, line=product.harvest_line, others=_in_the_way(alone, product.harvest_hours, taken)
    )
    text = (
        tr("So it goes {span} late, on {time}.") if hours > 0 else tr("So it goes {span} early, on {time}.")
    )
    said += " " + text.format(span=duration(hours), time=time_words(plan, harvest, placed))
    shifts = sorted(range(-_MOST_DAYS_SHIFTED, _MOST_DAYS_SHIFTED + 1), key=lambda days: (abs(days), -days))
    possible = (days for days in shifts if start + timedelta(days=days) >= soonest and fits(days, taken))
    if days := next(possible, None):
        said += " " + tr(
            "Inoculating {time} avoids that.", time=time_words(plan, harvest, start + timedelta(days=days))
        )
    yield said


def remarks(plan: WeekPlan) -> list[Remark]:
    """Warnings first, then by the start of the harvest."""
    found = []
    for harvest in plan.harvests:
        own, key, name, warnings = harvest.contender, harvest.key, harvest.name, list[str]()
        if harvest.future:
            warnings += _ahead(plan, harvest)
        elif not harvest.inoculated_at:
            found.append(
                Remark(key, tr("{batch} has no inoculation time, so it cannot be planned.", batch=name))
            )
        elif harvest.failure_risk == 1 and not own:
            warnings.append(tr("{batch} has failed.", batch=name))
        elif own and not harvest.start:
            warnings.append(
                tr("{line} has no room for {batch}.", line=harvest.product.harvest_line, batch=name)
            )
        elif own and harvest.start:
            age, product = clock_hours(harvest.start) - own.origin, harvest.product
            if (harvest.failure_risk or 0) >= min(NOTABLE_RISK, product.max_failure_risk or 1):
                warnings.append(_at_risk(plan, harvest, own))
            if harvest.booked and harvest.start < plan.now - timedelta(hours=1):
                warnings.append(
                    tr("The booked time of {batch} has passed. Record it, or move it.", batch=name)
                )
            elif age > product.max_hours + _SAME_HOURS and not harvest.booked:
                late = duration(age - product.max_hours)
                warnings.append(
                    tr("{batch} finds no time until {span} after its latest harvest.", batch=name, span=late)
                )
            elif own.values.at([age]).is_exception[0]:
                found.append(
                    Remark(key, tr("The harvest of {batch} is an exception to the rule.", batch=name))
                )
            found += [Remark(key, text) for text in _displaced(plan, harvest, own)]
        found += [Remark(key, text, True) for text in warnings]
    return sorted(found, key=lambda each: not each.warning)


def _loss(harvest: PlannedHarvest, own: Contender, start: float) -> float:
    """What moving it to this start gives up. NaN with no forecast."""
    before = np.nan if harvest.reward is None else harvest.reward
    return float(before - own.values.at([start - own.origin]).rewards[0])


def _effect(
    plan: WeekPlan, harvest: PlannedHarvest, own: Contender, start: float, planned_risk: float | None = None
) -> str:
    at, time = own.values.at([start - own.origin]), time_words(plan, harvest, moment_of(start))
    risk = finite(at.risks[0] if planned_risk is None else planned_risk)
    said = tr("{batch} on {time}", batch=harvest.name, time=time)
    if (loss := finite(_loss(harvest, own, start))) is not None:
        said += f" {_change_words(loss, own)}"
    if risk is None or not harvest.product.failing:
        return f"{said}."
    text = tr("{what}, with a risk of {risk}.")
    is_moved = not harvest.start or abs(start - clock_hours(harvest.start)) > _SAME_HOURS
    if not is_moved and harvest.failure_risk is not None:
        risk = harvest.failure_risk
    elif harvest.failure_risk is not None and percent(risk) != percent(harvest.failure_risk):
        text = tr("{what}, with a risk of {risk} in place of {before}.")
    return text.format(what=said, risk=percent(risk), before=percent(harvest.failure_risk or 0))


def inoculation_for(harvest: PlannedHarvest, to: datetime) -> datetime:
    """The inoculation, at the same time of day, that is moved by as many days as its harvest is to `to`."""
    assert harvest.inoculated_at and harvest.start
    days = round(clock.hours_between(harvest.start, to) / 24)
    return harvest.inoculated_at.astimezone(harvest.zone) + timedelta(days=days)


def _later_start(plan: WeekPlan, harvest: PlannedHarvest, to: datetime) -> str:
    assert harvest.future and harvest.inoculated_at and harvest.wanted
    if (start := inoculation_for(harvest, to)) < plan.now:
        return tr("For that, {batch} would have had to be inoculated already.", batch=harvest.name)
    wanted = clock.hours_after(start, clock.hours_between(harvest.inoculated_at, harvest.wanted))
    moved = replace(
        harvest,
        inoculated_at=start,
        start=None,
        wanted=wanted,
        future=replace(harvest.future, starts_at=start),
    )
    others = replace(plan, harvests=tuple(each for each in plan.harvests if each is not harvest))
    time = time_words(plan, harvest, start)
    said = tr("{batch} would be inoculated {time}.", batch=harvest.name, time=time)
    return " ".join([said, *(list(_ahead(others, moved)) or [tr("Nothing is in its way then.")])])


@needs(Permission.VIEW)
def price_of_move(
    plant: Plant, plan: WeekPlan, harvest: PlannedHarvest, to: datetime, watch: Watch = UNWATCHED
) -> str:
    """What booking a harvest for this time would cost and risk, for its batch and for the others."""
    if harvest.future:
        return _later_start(plan, harvest, to)
    start, own = clock_hours(to), harvest.contender
    if harvest.failure_risk == 1 and not own:
        return tr("{batch} has failed.", batch=harvest.name)
    others = [each for each in plan.on_line(harvest.line) if each is not harvest]
    for other in others:
        is_fixed = other.booked or other in plan.begun
        if (
            is_fixed
            and other.use
            and not free_of(np.array([start]), harvest.product.harvest_hours, [other.use])[0]
        ):
            return tr("{line} is taken by {batch} then.", line=harvest.product.harvest_line, batch=other.name)
    said = [
        _effect(plan, harvest, own, start) if own else tr("{batch} has no forecast yet.", batch=harvest.name)
    ]
    if own and own.values.at([start - own.origin]).is_exception[0]:
        said.append(tr("That is outside the plant's rule."))
    if own and start - own.origin < own.values.soonest - _SAME_HOURS:
        said.append(tr("It gives less than the usual notice."))
    movable = [(each, each.contender) for each in others if each.contender and not each.booked]
    starts = starts_if_booked(plant, TrialBooking(harvest.key, to), watch) if movable else {}
    moved, losses = [], [_loss(harvest, own, start)] if own else []
    for other, theirs in movable:
        if (found := starts.get(theirs.key)) is None:
            moved.append(tr("{batch} would find no room.", batch=other.name))
        elif other.start and abs(found[0] - other.start) >= timedelta(minutes=1):
            moved.append(_effect(plan, other, theirs, clock_hours(found[0]), found[1]))
            losses.append(_loss(other, theirs, clock_hours(found[0])))
    if movable:
        said += [tr("Others move:"), *moved] if moved else [tr("No other harvest moves.")]
    # Rewards add up only in one money.
    is_one_money = len({each.product.reward_unit for each in (harvest, *others)}) == 1
    if own and len(losses) > 1 and is_one_money and finite(total := sum(losses)) is not None:
        said.append(tr("In all, that {change}.", change=_change_words(total, own)))
    return " ".join(said)
