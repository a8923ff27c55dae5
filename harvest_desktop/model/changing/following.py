"""Following the running batch through its samples, from what the earlier ones taught."""

import math
from dataclasses import replace

import numpy as np

from harvest_desktop.model.changing.explanations import Kind
from harvest_desktop.model.changing.lessons import Lessons
from harvest_desktop.model.changing.mixture import MixedGrowth, Story
from harvest_desktop.model.changing.motion import carried, moved
from harvest_desktop.model.changing.scale import POWERS
from harvest_desktop.model.changing.trace import Trace
from harvest_desktop.model.changing.usual import at_ages
from harvest_desktop.model.growth import log_of

# A slip of the assay or the keyboard: its chance, and its spread as a log factor.
_WILD_CHANCE, _WILD_SPREAD = 0.003, 2.0
_WILD_ROWS = 3
_NEGLIGIBLE = 1e-4


def begun(story: Story, hours: float, level: float) -> MixedGrowth:
    """At a batch's first value."""
    state, covariance = story.rows.start()
    guide = at_ages(story.rows.guide, story.grid, np.array(hours))
    state[0] = story.scales.of(np.array([level])) - guide[0]
    covariance[:, 0, 0] *= guide[1]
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


def usual_at(lessons: Lessons, hours: float) -> MixedGrowth:
    """A batch that is at the usual level, and of whose own pace nothing is known."""
    assert lessons.usual
    story = lessons.story
    needs_no_samples = np.isin(story.rows.kind, (Kind.OTHERS, Kind.TWIN, Kind.PLAN, Kind.CRASH))
    level = float(
        np.median(
            lessons.scales.back(at_ages(lessons.usual.curve[0], story.grid, np.array(hours)))[: len(POWERS)]
        )
    )
    return begun(story.picked(np.flatnonzero(needs_no_samples)), hours, level)


def _doubting_the_latest(before: MixedGrowth, after: MixedGrowth, level: float) -> MixedGrowth:
    """Adds the likeliest explanations once more, as they would stand had the latest result been a slip.

    A result on the dangerous side is always taken as real.
    """
    story, hours = before.story, after.age_hours - before.age_hours
    weights, densities = before.densities(hours, np.array([level]))
    rows = np.argsort(-weights[0] * (1 - story.is_crash), kind="stable")[:_WILD_ROWS]
    step = story.picked(rows).motion(before.age_hours, (hours,))
    state = carried(step.carry[0], before.state[..., rows])
    scales = story.scales.picked(rows)
    error = scales.of(np.array([level])) - step.curve[0] - state[0]
    found = float(scales.share_of_top(np.array(level))) + story.priors.offset
    apart = math.log(found / (scales.share_at(step.curve[0] + state[0])[0, 0] + story.priors.offset))
    wild = (
        _WILD_CHANCE * math.exp(-0.5 * (apart / _WILD_SPREAD) ** 2) / (_WILD_SPREAD * math.tau**0.5 * found)
    )
    share = wild / (wild + float(weights[0] @ densities[0]))
    if story.danger * error[0, 0] > 0 or share < 0.01:
        return after
    # One result cannot prove itself wrong: the batch may really have changed.
    share = min(share, 0.8)
    count = len(story.rows)
    both = after.picked(np.append(np.arange(count), rows))
    both.story.rows.kind[count:], both.story.rows.weight[count:] = Kind.WILD, 0
    both.weights[:, :count] *= 1 - share
    both.weights[:, count:] = share * weights[:, rows] / weights[:, rows].sum()
    both.state[..., count:], both.error[:, count:] = state, error
    both.surprises[:, count:] = before.surprises[:, rows]
    both.covariance[count:] = moved(step.carry[0, 0], step.noise[0, 0], before.covariance[rows])
    return both


def followed(lessons: Lessons, own: Trace) -> tuple[MixedGrowth, float]:
    """The batch at its latest value, and the log odds of all the data for one steady rate."""
    own, odds = own.tidied(lessons.runs, lessons.story.period_hours), lessons.steady_odds
    hours, levels = own.hours.tolist(), own.levels.tolist()
    before = growth = begun(lessons.story, hours[0], levels[0])
    steady = lessons.story.rows.kind == Kind.STEADY
    for age, level in zip(hours[1:], levels[1:], strict=True):
        before, step = growth, age - growth.age_hours
        [weights], [densities] = before.densities(step, np.array([level]))
        odds += math.log(densities[steady][0] * weights[~steady].sum() / (weights @ (densities * ~steady)))
        growth = replace(before.after(step, log_of(np.array([level])) - before.log_level), age_hours=age)
    if len(own) > 1:
        growth = _doubting_the_latest(before, growth, levels[-1])
    matters = (growth.weights[0] > _NEGLIGIBLE) | (growth.story.rows.kind > Kind.TWIN)
    return growth.picked(np.flatnonzero(matters)), odds
