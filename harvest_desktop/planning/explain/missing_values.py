"""Findings about values that the advice lacks: unmeasured, out of range, carried forward, or silent."""

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import ChannelKey, Reading
from harvest_desktop.model.channel import Attribute, Channel
from harvest_desktop.model.probes import SILENT_AFTER_HOURS
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.explain.findings import Code, RuleFinding, finding
from harvest_desktop.text import figure

_SLIGHT_RISK = 0.01
# No batch among the latest came further than this share of the way to a limit.
_FAR_SHARE, _FEWEST_RUNS, _RUNS_ASKED = 0.4, 3, 20
# A value counts as due from this share of a period before its time.
_NEARLY_DUE_PERIODS = 0.25


def out_of_range(channel: Channel, reading: Reading) -> RuleFinding:
    code, limit = Code.BELOW_RANGE if channel.lower else Code.ABOVE_RANGE, channel.amount(channel.limit, 6)
    return finding(code, channel.key, name=channel.name, reading=reading, limit=limit)


def _is_awaited(context: AdviceContext, key: ChannelKey, after_hours: float = -1) -> bool:
    return any(key in s.awaited for s in context.request.batch.samples if s.hours > after_hours)


def _is_owed(context: AdviceContext, key: ChannelKey, measured_hours: float) -> bool:
    """Whether a value should have been measured again. One that is at the laboratory has been."""
    channel, plan = context.product.channel(key), context.schedule.sampling
    if channel.probe or _is_awaited(context, key, measured_hours):
        return False
    is_planned = channel.every_hours or plan.has_routine or context.product.sampling.shortest_hours
    if not (is_planned or channel.lab_hours):
        return True
    soon = context.sampled_hours + _NEARLY_DUE_PERIODS * context.product.period_hours
    return plan.next_measurement(key, measured_hours) <= soon


def unmeasured(context: AdviceContext, key: ChannelKey) -> RuleFinding | None:
    product, measured = context.product, context.last_measured(key)
    name = product.channel(key).name
    if measured is None:
        return None if _is_awaited(context, key) else finding(Code.NEVER_MEASURED, key, name=name)
    if context.sampled_hours - measured < product.period_hours / 2 or not _is_owed(context, key, measured):
        return None
    age, reading = product.age(measured, 5), context.latest_reading(key)
    return finding(Code.NOT_MEASURED_LATELY, key, name=name, age=age, reading=reading)


def not_weighed(context: AdviceContext, attribute: Attribute) -> RuleFinding | None:
    if attribute.key in context.courses:
        return None
    code = Code.LIMIT_NOT_FORECAST if context.latest_reading(attribute.key) else Code.LIMIT_NOT_MEASURED
    return finding(code, attribute.key, name=attribute.name)


def _is_of_no_concern(context: AdviceContext, key: ChannelKey) -> bool:
    """A limit that is far off need not be measured in every sample.

    That holds beside another limit that was measured, or where several batches all stayed far from it.
    """
    others = (each for each in context.prospects.limits if not context.is_carried(each.key))
    risk, is_missing = context.risks.get(key), not context.request.batch.samples[-1].reading(key)
    return (
        risk is not None and risk < _SLIGHT_RISK and is_missing and (any(others) or _stays_far(context, key))
    )


def _stays_far(context: AdviceContext, key: ChannelKey) -> bool:
    [attribute] = (each for each in context.product.limited if each.key == key)
    runs = (*context.request.history[-_RUNS_ASKED:], context.request.batch)
    used = [[attribute.used(reading.value) for _, reading in run.measured(key)] for run in runs]
    worst = [max(each) for each in used if each]
    return len(worst) > _FEWEST_RUNS and max(worst) < _FAR_SHARE


def carried(context: AdviceContext, key: ChannelKey, harvests: bool) -> RuleFinding | None:
    """For a value whose forecast starts before the latest sample."""
    product, course, used = context.product, context.learned[key].course, context.course(key)
    name, reading = product.channel(key).name, context.latest_reading(key)
    if course is None or used is None:
        return None
    if reading is None and key == PROTEIN:
        # In the first days there is no titer to find, and nothing rests on it.
        is_needed = harvests or not (context.is_empty or _is_awaited(context, key))
        return finding(Code.YIELD_FROM_HISTORY, key, name=name) if is_needed else None
    if reading is None:
        return unmeasured(context, key)
    if not context.is_carried(key) or (used is course and _is_of_no_concern(context, key)):
        return None
    age = product.age(course.hours)
    if context.vanished(key):
        return finding(Code.VANISHED, key, name=name, reading=reading, before=figure(course.level), age=age)
    if used.log_level != course.log_level:
        return finding(Code.AT_BOUND, key, name=name, reading=reading)
    return finding(Code.CARRIED, key, name=name, age=age) if _is_owed(context, key, course.hours) else None


def volume_missing(context: AdviceContext) -> RuleFinding | None:
    product, batch = context.measured.product, context.measured.batch
    if not (product.volume and (titers := batch.measured(PROTEIN))):
        return None
    channel, age = product.channel(product.volume), titers[-1][0]
    if (volumes := context.history.volumes.at(batch, [age])) is None:
        return finding(Code.NO_VOLUME, channel.key, name=channel.name)
    measured = context.last_measured(channel.key)
    if measured is not None and measured > age - _NEARLY_DUE_PERIODS * product.period_hours:
        return None
    facts = {"name": channel.name, "protein": product.protein.name, "volume": channel.amount(volumes[0])}
    return finding(Code.VOLUME_CARRIED, channel.key, **facts)


def silent_probes(context: AdviceContext) -> list[RuleFinding]:
    """The probes that have been read in this batch, but not lately."""
    found = []
    for each in context.product.attributes:
        measured = context.last_measured(each.key) if each.probe else None
        if measured is not None and context.age_hours - measured > SILENT_AFTER_HOURS:
            age = context.product.age(measured, 5)
            found.append(finding(Code.PROBE_SILENT, each.key, name=each.name, age=age))
    return found
