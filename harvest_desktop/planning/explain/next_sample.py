"""Why the next sample falls when it does, where the advice has chosen that time."""

from dataclasses import dataclass

from harvest_desktop.model.channel import Attribute
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.explain.rule import when_of
from harvest_desktop.text import tr

_SAME_HOURS = 1 / 60
# A limit brings a sample forward from this chance on, and is all that matters with this share of the chances.
_TELLING_CHANCE, _ONLY_ONE_SHARE = 0.005, 0.9


@dataclass(frozen=True)
class SampleReason:
    """`is_early` is before the routine or the period, for `limit`. `is_alone` needs no other value."""

    words: str
    is_early: bool
    limit: Attribute | None = None
    is_alone: bool = False


def _driving_limit(context: AdviceContext) -> tuple[Attribute | None, bool]:
    """The limit that the routine would leave most at risk, and whether no other value matters."""
    prospects, ready = context.prospects, context.age_hours + context.routine_gap + context.product.lead_hours
    # Waiting for an opening counts only for a batch that could be harvested now, and could not then.
    is_held = context.product.costs.exception_cost is None and ready >= context.product.min_hours
    delay = (context.times.first_chance(ready) if is_held else ready) - context.age_hours
    chances = {
        each: float(prospects.chances(each, [delay])[0]) for each in (*prospects.failing, *prospects.calling)
    }
    chances |= {each: 1.0 for each in context.product.failing if context.outruns(each) is not None}
    if not chances or chances[worst := max(chances, key=chances.__getitem__)] < _TELLING_CHANCE:
        return None, False
    own = sum(chance for each, chance in chances.items() if each.key == worst.key)
    return worst, own >= _ONLY_ONE_SHARE * sum(chances.values())


def is_early(context: AdviceContext) -> bool:
    """Whether the advice has brought the next sample forward."""
    gap = context.stage.step_hours
    return bool(context.chooses_samples and gap and gap <= context.routine_gap - _SAME_HOURS)


def sample_reason(context: AdviceContext) -> SampleReason | None:
    """None where the product keeps fixed times, or the routine sample is simply next."""
    gap, has_routine = context.stage.step_hours, context.schedule.sampling.has_routine
    if not (context.chooses_samples and gap):
        return None
    when = when_of(context).at(gap)
    if not is_early(context):
        words = tr("The next sample is {when}, since an earlier one would not pay.", when=when)
        return None if has_routine else SampleReason(words, False)
    words = (tr("Take an extra sample {when}.") if has_routine else tr("Sample again {when}.")).format(
        when=when
    )
    limit, is_alone = _driving_limit(context)
    if limit is None:
        return SampleReason(f"{words} " + tr("That is the best time to decide on the harvest."), True)
    text = (
        tr("{name} may reach {limit} before the routine sample {later}.")
        if has_routine
        else tr("{name} may reach {limit} before the usual time, {later}.")
    )
    later = when_of(context).at(context.routine_gap)
    why = text.format(name=limit.name, limit=limit.amount(limit.limit, 6), later=later)
    # Without a routine this is the batch's ordinary sample, which has all values.
    if has_routine and is_alone:
        return SampleReason(
            f"{words} {why} " + tr("Only {name} needs measuring.", name=limit.name), True, limit, True
        )
    return SampleReason(f"{words} {why}", True, limit)
