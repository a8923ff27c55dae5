"""Which earlier batches a running one resembles, by all that is measured of it.

A batch that makes protein as the ones that crashed did is likelier to crash, whatever its attributes show so
far.
"""

from dataclasses import replace

import numpy as np

from harvest_desktop.model.changing.bank import guide_of
from harvest_desktop.model.changing.explanations import Kind
from harvest_desktop.model.changing.lessons import Lessons
from harvest_desktop.model.changing.scale import POWERS, ROOT
from harvest_desktop.model.changing.trace import Trace
from harvest_desktop.model.changing.usual import at_ages, usual_of
from harvest_desktop.model.student import Array

_ROOT = POWERS.index(ROOT)


def log_likeness(lessons: Lessons, own: Trace, batches: int) -> Array:
    """By earlier batch, as far as this series tells. Those of several series add up."""
    found, story = np.zeros(batches), lessons.story
    if lessons.usual is None or len(own) < 2:
        return found
    own = own.tidied(lessons.runs, story.period_hours)
    theirs = at_ages(lessons.usual.runs[..., _ROOT].T, story.grid, own.hours)
    apart = (lessons.scales.of(own.levels[:, None])[:, [_ROOT]] - theirs) ** 2
    recent = np.exp(story.priors.likeness_memory * (own.hours - own.hours[-1]) / story.span)
    distances = recent @ apart / recent.sum()
    usual = np.median(distances) + story.priors.spread**2
    logs = -story.priors.likeness * np.log(distances / usual + story.priors.likeness_floor)
    found[[run.place for run in lessons.runs]] = logs - logs.mean()
    return found


def likened(lessons: Lessons, logs: Array) -> Lessons:
    """With the twins and the usual curve weighted by likeness."""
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
    usual = usual_of(runs, lessons.scales, story.grid, story.span, 0, lessons.nature.accumulates, priors)
    curve = rows.guide[:, 0] + (rows.kind == Kind.OTHERS) * (usual.curve[0] - before.curve[0])[:, rows.scale]
    calmer = (usual.unrest[0] / before.unrest[0])[:, rows.scale] ** (
        (rows.kind <= Kind.TWIN) * priors.unrest_power
    )
    rows = replace(
        rows,
        guide=guide_of(curve, rows.guide[:, 1] * calmer, story.grid / story.span),
        weight=rows.weight * np.where(rows.kind == Kind.TWIN, factors(1)[rows.run], 1),
    )
    return replace(lessons, story=replace(story, rows=rows), usual=usual)
