"""What a product's settings would mean for a typical new batch."""

import math
from dataclasses import dataclass, replace

from harvest_desktop.model.batch import LARGEST_READING, Batch, ChannelKey, Reading, Sample
from harvest_desktop.model.belief import Belief
from harvest_desktop.model.channel import Channel
from harvest_desktop.model.course import Learned
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import learn_belief, series_of
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.assumptions import with_costs
from harvest_desktop.planning.briefing import Fan, fans_of
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.solvers.boundary import Boundary, harvest_boundary
from harvest_desktop.watch import UNWATCHED, Watch

_START_SHARE_OF_LIMIT = 0.05
BORROWED_WEIGHT = 3.0


@dataclass(frozen=True)
class Preview:
    learned: dict[ChannelKey, Learned]
    fans: dict[ChannelKey, Fan]
    boundary: Boundary | None
    boundary_hours: float


def _made_up_start(channel: Channel) -> float:
    if channel.lower and not channel.is_percent:
        return 2 * channel.limit
    return channel.level_at(_START_SHARE_OF_LIMIT) if channel.has_limit else 1.0


def _typical_start(product: Product, history: tuple[Batch, ...], role: ChannelKey) -> Sample:
    channel = product.channel(role)
    runs = [run for batch in history if (run := series_of(batch, channel, product.period_hours)).hours]
    if not runs:
        return Sample(0.0, readings={role: Reading(_made_up_start(channel))})
    middle = sorted(runs, key=lambda run: run.logs[0])[len(runs) // 2]
    return Sample(middle.hours[0], readings={role: Reading(math.exp(middle.logs[0]))})


def _at_most_half_way(channel: Channel, level: float) -> Reading:
    return Reading(min(level, LARGEST_READING / 2) if channel.used(level) <= 0.5 else channel.level_at(0.5))


def preview(
    product: Product, history: tuple[Batch, ...], watch: Watch = UNWATCHED, role: ChannelKey | None = None
) -> Preview:
    """The map is of this attribute, half way through the window. It leaves the calendar aside."""
    product = with_costs(product, history)
    first = Batch("", tuple(_typical_start(product, history, each) for each in product.weighed))
    start = AdviceContext(Request(product, history, first))
    hours = max((product.min_hours + product.max_hours - product.lead_hours) / 2, 0)
    hours = (
        min(hours, product.max_hours - product.lead_hours - product.period_hours / 2)
        if product.min_hours
        else hours
    )
    boundary = None
    if start.situation and start.situation.limits and hours >= 0:
        levels = {
            each: _at_most_half_way(product.channel(each), course.quantiles(hours, [0.5])[0])
            for each, course in start.courses.items()
        }
        free = replace(product, min_hours=min(product.min_hours, hours))
        midway = AdviceContext(Request(free, history, Batch("", (Sample(hours, readings=levels),)))).situation
        if midway and midway.stage.step_hours and midway.limits:
            boundary = harvest_boundary(midway, watch, role if role in midway.courses else None)
    return Preview(start.learned, fans_of(start), boundary, hours)


def borrowed_prior(
    source: Product, history: tuple[Batch, ...], role: ChannelKey, period_hours: float
) -> Belief | None:
    """What is known of a similar product, per the new period, and worth so little that own data soon win."""
    runs = (series_of(batch, source.channel(role), source.period_hours) for batch in history)
    belief = learn_belief(source.channel(role).prior, runs, source.period_hours)
    if not belief.beta:
        return None
    ratio = period_hours / source.period_hours
    return Belief.from_plain(
        belief.alpha * ratio, belief.spread * math.sqrt(ratio), min(BORROWED_WEIGHT, 2 * belief.lambda_)
    )
