"""What the window, the calendar and the nearest limit have to do with an advice, in words."""

from harvest_desktop.model.channel import Attribute
from harvest_desktop.planning.commitments import LineUse
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import Decision, Ground, Loss
from harvest_desktop.planning.explain.findings import Code, RuleFinding, finding
from harvest_desktop.planning.explain.when import When
from harvest_desktop.planning.schedule import HarvestTimes
from harvest_desktop.text import amount, percent, tr

_DAY_HOURS, _WEEK_HOURS = 24.0, 168.0
_SAME_HOURS = 1 / 120


def when_of(evidence: AdviceContext) -> When:
    return When(evidence.product, evidence.request.batch.start, evidence.age_hours)


def _money(evidence: AdviceContext, value: float) -> str:
    return amount(float(f"{value:.2g}"), evidence.product.reward_unit)


def first_chance(evidence: AdviceContext) -> float:
    """The delay of the first planned harvest."""
    return evidence.times.first_chance(evidence.age_hours + evidence.lead_hours) - evidence.age_hours


def coming_limit(evidence: AdviceContext, attribute: Attribute, within_hours: float) -> str:
    """Empty unless the limit will probably be reached within these hours."""
    hours = evidence.prospects.probable_hours(attribute)
    if hours is None or hours > within_hours:
        return ""
    values = {"name": attribute.name, "limit": attribute.amount(attribute.limit, 6)}
    if hours == 0:
        return tr("{name} has probably reached {limit} already.", **values)
    return tr("{name} will probably reach {limit} {when}.", when=when_of(evidence).roughly(hours), **values)


def _calendar_alone(context: AdviceContext, age: float) -> HarvestTimes:
    """The harvest times around this age, as if no other batch held the line."""
    return HarvestTimes(context.product, context.request.batch.start, age + 2 * _WEEK_HOURS)


def _takes_the_next_chance(context: AdviceContext, age: float) -> LineUse | None:
    """The harvest that holds the line when the calendar next opens after this age's own opening."""
    calendar = _calendar_alone(context, age)
    opens, closes = calendar.opening(age)
    if opens > age + _SAME_HOURS:
        return context.times.in_the_way(opens)
    return context.times.in_the_way(calendar.next_open(closes + 1)) if closes < age + _WEEK_HOURS else None


def line_is_taken(context: AdviceContext, delay: float) -> str:
    """Empty unless another batch's harvest stands right before this time, or takes the chance after it."""
    age, when = context.age_hours + delay, when_of(context)
    line = context.product.harvest_line or tr("The harvest line")
    if use := context.times.in_the_way(age + _SAME_HOURS):
        text, hours = tr("{line} is taken by {batch}, starting {when}."), use.start_hours
    elif use := context.times.in_the_way(age - _SAME_HOURS):
        text, hours = tr("{line} is taken by {batch}, and is free again {when}."), use.end_hours
    elif use := _takes_the_next_chance(context, age):
        text, hours = tr("{line} is taken by {batch}, starting {when}."), use.start_hours
    else:
        return ""
    return text.format(line=line, batch=use.batch, when=when.at(hours - context.age_hours))


def closed_after(context: AdviceContext, delay: float) -> str:
    """Empty unless this is the last open time before a day or more with no harvests, such as a weekend."""
    age = context.age_hours + delay
    calendar = _calendar_alone(context, age)
    opens, closes = calendar.opening(age)
    if opens > age + _SAME_HOURS or closes > age + _DAY_HOURS:
        return ""
    if (again := calendar.next_open(closes + 1)) - closes < _DAY_HOURS:
        return ""
    last, first = (when_of(context).day(each - context.age_hours) for each in (age, again))
    return tr("After {last}, the next harvest shift is on {first}.", last=last, first=first)


def harvest_time(evidence: AdviceContext, decision: Decision) -> str:
    """Empty where no rule has a say in it."""
    delay, when = decision.harvest_in_hours, when_of(evidence)
    if delay is None or not evidence.schedule.has_rule:
        return ""
    closes = evidence.times.opening(evidence.age_hours + delay)[1] - evidence.age_hours
    if delay < _SAME_HOURS:
        text = tr("Harvest now.")
    else:
        text = tr("Harvest {when}.", when=when.by(delay) if closes - delay < _SAME_HOURS else when.at(delay))
    if decision.exception:
        cost = amount(evidence.product.costs.exception_cost or 0, evidence.product.reward_unit, 6)
        text += " " + tr("That is an exception to the plant's rule, which costs {cost}.", cost=cost)
    return " ".join(filter(None, (text, line_is_taken(evidence, delay))))


def not_yet(evidence: AdviceContext) -> str:
    product = evidence.product
    when = when_of(evidence).at(first_chance(evidence))
    taken = line_is_taken(evidence, evidence.lead_hours)
    if taken and product.costs.exception_cost is not None:
        # An exception could lift the rule, so only the line stands in the way.
        return taken
    if evidence.age_hours + evidence.lead_hours < product.min_hours:
        return tr("It is too early for the harvest window. The first chance to harvest is {when}.", when=when)
    if taken:
        return f"{taken} " + tr("The next chance to harvest is {when}.", when=when)
    return tr("The calendar allows no harvest before the next sample. The next chance is {when}.", when=when)


def last_chance(evidence: AdviceContext) -> str:
    """Empty unless the calendar, and not the latest harvest alone, leaves no time for another sample."""
    product, when = evidence.product, when_of(evidence)
    latest = when.at(product.max_hours - evidence.age_hours)
    if evidence.times.is_too_late(evidence.age_hours + evidence.lead_hours):
        return tr(
            "No open time is left before the latest harvest, {latest}. The nearest is {when}.",
            latest=latest,
            when=when.at(first_chance(evidence)),
        )
    if product.costs.exception_cost is None and evidence.times.is_too_late(product.max_hours - _SAME_HOURS):
        return tr("This is the last open time before the latest harvest, {latest}.", latest=latest)
    return ""


def _without_a_clock(evidence: AdviceContext) -> RuleFinding | None:
    is_left_aside = evidence.product.calendar and not evidence.request.batch.start
    return finding(Code.NO_CLOCK_TIME) if is_left_aside else None


def _window_is_closed(evidence: AdviceContext, decision: Decision) -> RuleFinding | None:
    product, age, when = evidence.product, evidence.age_hours, when_of(evidence)
    if decision.action != "continue" or not evidence.times.is_too_late(age + evidence.lead_hours):
        return None
    if decision.booking:
        # People have agreed a time already.
        return None
    # Where other harvests hold the open times, the plan has weighed an exception already.
    calendar = _calendar_alone(evidence, age)
    if product.costs.exception_cost is not None and not calendar.is_too_late(age + evidence.lead_hours):
        return None
    nearest = when.at(first_chance(evidence))
    if (before := evidence.times.last_open(product.max_hours)) and before >= age + evidence.lead_hours:
        nearest = tr("{before} and {after}", before=when.at(before - age), after=nearest)
    return finding(Code.WINDOW_CLOSED, nearest=nearest)


def _loss(evidence: AdviceContext, loss: Loss) -> RuleFinding:
    when, prospects = when_of(evidence), evidence.prospects
    worst = max(prospects.failing, key=lambda each: prospects.chances(each, [loss.kept.hours])[0])
    remedy = finding(
        Code.EXCEPTION_SAVES if loss.saving > 0 else Code.EXCEPTION_SAVES_NOTHING,
        when=when.at(loss.instead.hours) if loss.instead.hours else tr("now"),
        saving=_money(evidence, loss.saving),
    )
    return finding(
        Code.RULE_LOSES_BATCH if loss.kept.failure_risk > 0.5 else Code.RULE_RISKS_BATCH,
        worst.key,
        name=worst.name,
        when=when.at(loss.kept.hours),
        risk=percent(loss.kept.failure_risk),
        remedy=(remedy,),
    )


def _before_closing(context: AdviceContext, decision: Decision, opens: float) -> tuple[RuleFinding, ...]:
    """What to do about it. Where a booking or the line's plan sets the time, no other is named."""
    when = when_of(context)
    if booking := decision.booking:
        return (finding(Code.BOOKED_AFTER_CLOSING, when=when.at(booking.hours - context.age_hours)),)
    if context.product.harvest_line:
        return (finding(Code.BOOK_BEFORE_CLOSING),)
    last = max((offer.hours for offer in context.stage.offers if offer.fee is None), default=None)
    remedy = () if last is None else (finding(Code.HARVEST_BEFORE_CLOSING, when=when.by(last)),)
    return finding(Code.NEXT_OPEN_TIME, when=when.at(opens)), *remedy


def _called_while_closed(evidence: AdviceContext, decision: Decision) -> RuleFinding | None:
    """Such a limit loses nothing, so the reward does not see the wait for the next opening. People may."""
    delays, step, age = evidence.stage.delays, evidence.stage.step_hours, evidence.age_hours
    if (
        decision.action != "continue"
        or not (delays and step)
        or evidence.times.next_open(age + step) == age + step
        or (decision.booking and not decision.booking.keep)
    ):
        return None
    opens = evidence.times.next_open(age + step) - age
    until = min(opens, decision.booking.hours - age) if decision.booking else opens
    for each in evidence.prospects.calling:
        if coming := coming_limit(evidence, each, until - step / 2):
            remedy = _before_closing(evidence, decision, opens)
            return finding(Code.CALLED_WHILE_CLOSED, each.key, coming=coming, remedy=remedy)
    return None


def rule_findings(evidence: AdviceContext, decision: Decision, loss: Loss | None) -> list[RuleFinding]:
    if decision.ground is Ground.LOST:
        return []
    found = (
        _loss(evidence, loss) if loss else None,
        _window_is_closed(evidence, decision),
        _called_while_closed(evidence, decision),
        _without_a_clock(evidence),
    )
    return [*filter(None, found)]
