"""What a batch that starts now would know of each channel's growth, and how that came about."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harvest_desktop.analysis.checks.rates import Rates
from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.changing.filtering import initial_state, typical_state
from harvest_desktop.model.course import Learned
from harvest_desktop.model.forecaster import FEWEST_RATES, ChannelFitter, learn
from harvest_desktop.model.growth import ConstantGrowth, Growth
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import Series, learn_belief, series_of
from harvest_desktop.watch import UNWATCHED, Watch

_AGES = 48
_LEAST_SHARE = 0.01
_MOST_FITS = 14
_MOST_RATES_SHOWN = 1500


@dataclass(frozen=True)
class Estimate:
    """Log growth over one period. With 90% chance one step lies within `reach` of the centre."""

    centre: float
    reach: float
    model_risk_share: float

    @classmethod
    def of(cls, growth: Growth, period_hours: float) -> "Estimate":
        step = growth.forecast(period_hours)
        centre = float(step.centre[0])
        return cls(centre, float(step.quantile(0.95)[0]) - centre, growth.model_risk_share(period_hours))

    @property
    def doubt(self) -> float:
        """With 90% chance the true rate lies within this of the centre."""
        return self.reach * math.sqrt(self.model_risk_share)


@dataclass(frozen=True)
class Knowledge:
    """`by_age` is keyed by the middle of a period, in hours. `by_batches` is keyed by the number of batches
    learned from, and is for the period around `typical_age`. Both are empty where no model is available.
    """

    learned: Learned
    rates: Rates
    typical_age: float
    by_age: dict[float, Estimate]
    by_batches: dict[int, Estimate]


def _by_age(
    product: Product, role: ChannelKey, history: Sequence[Batch], ages: list[float]
) -> dict[float, Estimate]:
    """For a batch that is at the usual level, and of whose pace nothing is known yet."""
    teacher = ChannelFitter(product, role, history)
    lessons, period = teacher.lessons(teacher.own_trace(Batch(""))), product.period_hours
    # Growth in percent means nothing from a level of zero.
    least = _LEAST_SHARE * lessons.story.scales.top
    found = {}
    for age in ages:
        start = max(age - period / 2, 0.0)
        growth = (
            initial_state(lessons.story, start, 1.0)
            if lessons.usual is None
            else typical_state(lessons, start)
        )
        shift = max(math.log(least) - float(growth.log_level[0]), 0)
        found[age] = Estimate.of(growth.shifted(shift), period)
    return found


def _steady_curve(
    product: Product, role: ChannelKey, runs: Sequence[Series], first: int
) -> dict[int, Estimate]:
    period = product.period_hours
    beliefs = [learn_belief(product.channel(role).prior, runs[:first], period)]
    for run in runs[first:]:
        beliefs.append(learn_belief(beliefs[-1], [run], period))
    return {
        count: Estimate.of(ConstantGrowth.of(belief, period), period)
        for count, belief in enumerate(beliefs, first)
    }


def _fitted_counts(first: int, last: int) -> list[int]:
    """Each takes a fit, so in a long history they thin out toward the end, where little changes."""
    if last - first < _MOST_FITS:
        return list(range(first, last + 1))
    return np.unique(np.geomspace(first + 1, last + 1, _MOST_FITS).round().astype(int) - 1).tolist()


def knowledge(
    product: Product, role: ChannelKey, history: Sequence[Batch], watch: Watch = UNWATCHED
) -> Knowledge:
    """Earlier stages use today's growth model, prior and weights."""
    period = product.period_hours
    learned = learn(product, role, history, Batch(""))
    rates = Rates.of(history, product.channel(role), period, _MOST_RATES_SHOWN)
    typical_age = float(np.median(rates.age)) if len(rates) else product.max_hours / 2
    if learned.model is None:
        return Knowledge(learned, rates, typical_age, {}, {})
    runs = [series_of(batch, product.channel(role), period) for batch in history]
    seen = np.cumsum([0, *(run.rate_count for run in runs)])
    first = 0 if product.channel(role).prior else min(int(np.searchsorted(seen, FEWEST_RATES)), len(runs))
    if learned.model == "constant":
        by_batches = _steady_curve(product, role, runs, first)
        by_age = dict.fromkeys((0.0, product.max_hours), by_batches[len(runs)])
        return Knowledge(learned, rates, typical_age, by_age, by_batches)

    by_batches, counts = {}, _fitted_counts(first, len(runs))
    for done, count in enumerate(counts):
        watch.report(done / len(counts))
        by_batches[count] = _by_age(product, role, history[:count], [typical_age])[typical_age]
    # Before the first sample that any batch had, the curve would be the prior's guess alone.
    earliest = float(rates.start.min()) if len(rates) else 0.0
    latest = max(product.max_hours - period / 2, period / 2)
    ages = np.linspace(min(earliest + period / 2, latest), latest, _AGES).tolist()
    return Knowledge(learned, rates, typical_age, _by_age(product, role, history, ages), by_batches)
