"""Filtering the running batch: the fitted ensemble, updated with each of the batch's results."""

import math
from dataclasses import replace

import numpy as np

from harvest_desktop.model.changing.components import Kind
from harvest_desktop.model.changing.fitting import FittedHistory
from harvest_desktop.model.changing.kalman import predict_covariance, predict_state
from harvest_desktop.model.changing.mean_curve import at_ages
from harvest_desktop.model.changing.mixture import MixedGrowth, MixtureSpec
from harvest_desktop.model.changing.scale import POWERS
from harvest_desktop.model.changing.trace import Trace
from harvest_desktop.model.growth import log_of

_WILD_ROWS = 3
_NEGLIGIBLE = 1e-4


def initial_state(story: MixtureSpec, hours: float, level: float) -> MixedGrowth:
    """The ensemble at a batch's first value."""
    curve, multiplier, _ = at_ages(story.rows.guide, story.grid, np.array(hours))
    state, covariance = story.rows.start(story.scales.of(np.array([level])) - curve, multiplier)
    none = np.zeros((1, len(story.rows)))
    return MixedGrowth(
        story,
        hours,
        log_of(np.array([level])),
        story.fresh_weights(hours)[None],
        state[:, None],
        none,
        none,
        0.0,
        covariance,
    )


def typical_state(lessons: FittedHistory, hours: float) -> MixedGrowth:
    """The ensemble for a batch that is on the mean curve, and of which nothing else is known."""
    assert lessons.usual
    story = lessons.story
    needs_no_samples = np.isin(story.rows.kind, (Kind.OTHERS, Kind.TWIN, Kind.PLAN, Kind.CRASH))
    level = float(
        np.median(
            lessons.scales.back(at_ages(lessons.usual.curve[0], story.grid, np.array(hours)))[: len(POWERS)]
        )
    )
    return initial_state(story.picked(np.flatnonzero(needs_no_samples)), hours, level)


def _with_outlier(before: MixedGrowth, after: MixedGrowth, level: float) -> MixedGrowth:
    """The ensemble with outlier components: the likeliest ones, not updated with the latest result.

    A result on the dangerous side is always taken as real.
    """
    story, hours = before.story, after.age_hours - before.age_hours
    weights, densities = before.densities(hours, np.array([level]))
    rows = np.argsort(-weights[0] * (1 - story.is_crash), kind="stable")[:_WILD_ROWS]
    step = story.picked(rows).motion(before.age_hours, (hours,))
    state = predict_state(step.carry[0], before.state[..., rows])
    scales = story.scales.picked(rows)
    error = scales.of(np.array([level])) - step.curve[0] - state[0]
    found = float(scales.share_of_top(np.array(level))) + story.priors.offset
    apart = math.log(found / (scales.share_at(step.curve[0] + state[0])[0, 0] + story.priors.offset))
    chance, spread = story.priors.outlier_chance, story.priors.outlier_spread
    wild = chance * math.exp(-0.5 * (apart / spread) ** 2) / (spread * math.tau**0.5 * found)
    share = wild / (wild + float(weights[0] @ densities[0]))
    if story.danger * error[0, 0] > 0 or share < 0.01:
        return after
    # One result cannot prove itself wrong: the batch may really have changed.
    share = min(share, story.priors.most_outlier_weight)
    count = len(story.rows)
    both = after.picked(np.append(np.arange(count), rows))
    both.story.rows.kind[count:], both.story.rows.weight[count:] = Kind.WILD, 0
    both.weights[:, :count] = (1 - share) * after.weights
    both.weights[:, count:] = share * weights[:, rows] / weights[:, rows].sum()
    both.state[..., count:], both.error[:, count:] = state, error
    both.surprises[:, count:] = before.surprises[:, rows]
    both.covariance[count:] = predict_covariance(step.carry[0, 0], step.noise[0, 0], before.covariance[rows])
    return both


def filter_batch(lessons: FittedHistory, own: Trace) -> tuple[MixedGrowth, float]:
    """The ensemble at the batch's latest value, and the log odds of all the data for one steady rate."""
    own, odds = own.tidied(lessons.runs, lessons.story.period_hours), lessons.steady_odds
    hours, levels = own.hours.tolist(), own.levels.tolist()
    before = growth = initial_state(lessons.story, hours[0], levels[0])
    steady = lessons.story.rows.kind == Kind.STEADY
    for age, level in zip(hours[1:], levels[1:], strict=True):
        before, step = growth, age - growth.age_hours
        [weights], [densities] = before.densities(step, np.array([level]))
        odds += math.log(densities[steady][0] * weights[~steady].sum() / (weights @ (densities * ~steady)))
        growth = replace(before.after(step, log_of(np.array([level])) - before.log_level), age_hours=age)
    if len(own) > 1:
        growth = _with_outlier(before, growth, levels[-1])
    matters = (growth.weights[0] > _NEGLIGIBLE) | (growth.story.rows.kind > Kind.TWIN)
    return growth.picked(np.flatnonzero(matters)), odds
