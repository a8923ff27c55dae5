"""From batches to what is known about one channel of the running batch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from harvest_desktop.model.batch import Batch, Role
from harvest_desktop.model.changing.fit import fit
from harvest_desktop.model.growth import ConstantGrowth, Growth
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import Series, learn_belief, series_of
from harvest_desktop.model.student import Array, StudentT
from harvest_desktop.text import QT_TR_NOOP

FEWEST_RATES = 2
# The paper's model stays until the other has forecast the data this many times better.
_ODDS_TO_CHANGE = 5.0


@dataclass(frozen=True)
class Course:
    """A channel's latest usable level, and how it is expected to grow from there."""

    hours: float
    log_level: float
    growth: Growth

    def log_level_at(self, hours: float) -> StudentT:
        step = self.growth.forecast(hours - self.hours)
        return StudentT(step.centre + self.log_level, step.scale, step.dof)

    def quantiles(self, hours: float, chances: Sequence[float]) -> Array:
        if hours <= self.hours:
            return np.full(len(chances), math.exp(self.log_level))
        return np.exp(np.clip(self.log_level_at(hours).quantile(np.array(chances)), -300, 300))


@dataclass(frozen=True)
class Learned:
    """`model` is None with too few growth rates; `course` also while the batch has no usable level.

    `why` is one of a few fixed texts, not yet translated.
    """

    rates: int
    model: Literal["constant", "changing"] | None = None
    why: str | None = None
    course: Course | None = None


def _choose(product: Product, role: Role, runs: Sequence[Series]) -> tuple[Growth, str]:
    prior = product.channel(role).prior
    why = QT_TR_NOOP("Set in the product's settings.")
    if product.growth != "constant":
        fitted = fit(prior, runs, product.period_hours, product.max_hours)
        if product.growth == "changing":
            return fitted.growth(), why
        if fitted.log_odds > math.log(_ODDS_TO_CHANGE):
            return fitted.growth(), QT_TR_NOOP(
                "It also allows for assay noise and a batch's own pace, "
                "and forecast the samples so far clearly better than one steady rate."
            )
        if fitted.survey.wild_count:
            return fitted.growth(), QT_TR_NOOP(
                "It can set aside a wild result that would distort one steady rate."
            )
        if fitted.log_odds < -math.log(_ODDS_TO_CHANGE):
            why = QT_TR_NOOP("One steady rate forecast the samples so far best.")
        else:
            why = QT_TR_NOOP("The samples so far do not show that growth changes.")
    return ConstantGrowth.of(learn_belief(prior, runs, product.period_hours), product.period_hours), why


def learn(product: Product, role: Role, history: Sequence[Batch], batch: Batch) -> Learned:
    runs = [series_of(each, role, product.period_hours) for each in (*history, batch)]
    rates = sum(run.rate_count for run in runs)
    if product.channel(role).prior is None and rates < FEWEST_RATES:
        return Learned(rates)
    growth, why = _choose(product, role, runs)
    own = runs[-1]
    course = Course(own.hours[-1], own.logs[-1], growth) if own.hours else None
    return Learned(rates, "constant" if isinstance(growth, ConstantGrowth) else "changing", why, course)
