"""The similarity of a running batch to each earlier one (18), and the ensemble reweighted by it.

A batch that makes protein as the ones that crashed did is likelier to crash, whatever its limited values
show so far.
"""

from dataclasses import replace

import numpy as np

from harvest_desktop.model.changing.bank import guide_of
from harvest_desktop.model.changing.components import Kind
from harvest_desktop.model.changing.fitting import FittedHistory
from harvest_desktop.model.changing.mean_curve import at_ages, fit_mean_curve
from harvest_desktop.model.changing.priors import Priors
from harvest_desktop.model.changing.scale import POWERS, ROOT
from harvest_desktop.model.changing.trace import Trace
from harvest_desktop.model.student import Array

_ROOT = POWERS.index(ROOT)


def similarity_of(distances: Array, priors: Priors) -> Array:
    """Log similarities (18) from mean squared distances, centred along the last axis."""
    usual = np.median(distances, axis=-1, keepdims=True) + priors.spread**2
    logs = -priors.likeness * np.log(distances / usual + priors.likeness_floor)
    return np.asarray(logs - logs.mean(-1, keepdims=True))


def log_similarity(lessons: FittedHistory, own: Trace, batches: int) -> Array:
    """The log similarity of each earlier batch, by one forecast channel. Those of several channels add up."""
    found, story = np.zeros(batches), lessons.story
    if lessons.usual is None or len(own) < 2:
        return found
    own = own.tidied(lessons.runs, story.period_hours)
    theirs = at_ages(lessons.usual.runs[..., _ROOT].T, story.grid, own.hours)
    apart = (lessons.scales.of(own.levels[:, None])[:, [_ROOT]] - theirs) ** 2
    recent = np.exp(story.priors.likeness_memory * (own.hours - own.hours[-1]) / story.span)
    found[[run.place for run in lessons.runs]] = similarity_of(recent @ apart / recent.sum(), story.priors)
    return found


def reweighted(lessons: FittedHistory, logs: Array) -> FittedHistory:
    """The fitted history with its twins, mean curve and crashes weighted by these log similarities."""
    story, before = lessons.story, lessons.usual
    if before is None or not logs.any():
        return lessons
    rows, priors = story.rows, story.priors
    weights, logs = np.array([run.weight for run in lessons.runs]), logs[[run.place for run in lessons.runs]]

    def factors(power: float) -> Array:
        likeness = np.exp(power * (logs - logs.max()))
        return np.asarray(likeness * weights.sum() / (likeness @ weights))

    runs = [
        replace(run, weight=w)
        for run, w in zip(lessons.runs, weights * factors(priors.likeness_of_curve), strict=True)
    ]
    usual = fit_mean_curve(
        runs, lessons.scales, story.grid, story.span, 0, lessons.nature.accumulates, priors
    )
    curve = rows.guide[:, 0] + (rows.kind == Kind.OTHERS) * (usual.curve[0] - before.curve[0])[:, rows.scale]
    calmer = (usual.unrest[0] / before.unrest[0])[:, rows.scale] ** (
        (rows.kind <= Kind.TWIN) * priors.unrest_power
    )
    rows = replace(
        rows,
        guide=guide_of(curve, rows.guide[:, 1] * calmer, story.grid / story.span),
        weight=rows.weight * np.where(rows.kind == Kind.TWIN, factors(1)[rows.run], 1),
    )
    by_place = dict(
        zip((run.place for run in lessons.runs), factors(priors.likeness_of_hazard).tolist(), strict=True)
    )
    hazard = lessons.crashes.weighted(by_place).rate
    return replace(lessons, story=replace(story, rows=rows, hazard=hazard), usual=usual)
