"""From a product's earlier batches to the explanations of its next one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from harvest_desktop.model.belief import Belief
from harvest_desktop.model.changing import bank
from harvest_desktop.model.changing.explanations import Explanations, Kind
from harvest_desktop.model.changing.mixture import Story, exposure
from harvest_desktop.model.changing.motion import STEP
from harvest_desktop.model.changing.priors import PRIORS, Priors
from harvest_desktop.model.changing.scale import LOG, POWERS, WHOLE, Scales
from harvest_desktop.model.changing.trace import Nature, Trace
from harvest_desktop.model.changing.usual import Usual, at_ages, usual_of
from harvest_desktop.model.changing.weighing import believed, padded, weighed
from harvest_desktop.model.student import Array

_LATEST, _REMEMBERED, _SCORED = 20, 6, 8
_FEW_DUDS, _DUD_SHARE = 2, 0.1
_KNEE, _NO_KNEE = 3.0, 1e9
_CRASH_FACTOR, _CRASH_BEYOND = 2.0, 1.5
_MOST_PRIOR_WEIGHT = 10.0


@dataclass(frozen=True)
class Lessons:
    """`steady_odds` is the log of how much better one steady rate forecast the earlier batches."""

    story: Story
    steady_odds: float
    any_crashed: bool
    nature: Nature
    scales: Scales
    runs: Sequence[Trace]  # those remembered, latest first
    usual: Usual | None


def _scales(nature: Nature, runs: Sequence[Trace], own: Trace, planned: float, priors: Priors) -> Scales:
    """One for each power, then the paper's plain logarithm."""
    measured = [run.levels for run in runs] or [own.levels if len(own) else np.zeros(1)]
    mirrored = (
        nature.is_percent and bool(np.median([levels[0] for levels in measured]) > 50) and nature.danger <= 0
    )
    power = np.array([*POWERS, LOG])
    offset = np.array([priors.offset] * len(POWERS) + [1e-4])
    scales = Scales(
        1.0, nature.is_percent, mirrored, np.full(len(power), np.inf), power, offset, np.ones(len(power))
    )
    ranges = scales.share_of_top(np.array([(levels.min(), levels.max()) for levels in measured]))
    low, top = np.median(np.sort(ranges), axis=0)
    highest = max(ranges.max(), scales.share_of_top(own.levels).max(initial=0))
    top = float(max(top, priors.planned_top * planned) or highest or 1)
    knee = np.full(len(power), _KNEE * max(highest / top, 1))
    if mirrored and nature.prior:
        # A prior speaks of the percentage itself. With this offset, the log of its mirrored odds is that.
        offset[-1], knee[-1] = WHOLE / top, _NO_KNEE
    scales = replace(scales, top=top, knee=knee, offset=offset)
    rise = np.abs(scales.of_share(np.ones(1)) - scales.of_share(np.array([min(low / top, 1)])))
    return replace(scales, size=np.append(rise[:-1] + (priors.least_rise if runs else priors.first_rise), 1))


def _crashed(runs: Sequence[Trace], scales: Scales, span: float, danger: int) -> np.ndarray:
    """Whether each run doubled within about a step, beyond the usual step, to well past the usual worst."""
    if not (runs and danger):
        return np.zeros(len(runs), bool)
    hours, levels = padded(runs)
    bad = np.log(scales.share_of_top(levels) + 0.1) * (-danger if scales.mirrored else danger)
    steps, lengths = np.diff(bad, axis=0), np.diff(hours, axis=0) / (2 * STEP * span)
    beyond = steps - np.maximum(np.median(steps, axis=1, keepdims=True), 0)
    sudden = (lengths > 0) & (beyond > np.log(_CRASH_FACTOR) * np.maximum(lengths, 1))
    return np.asarray((sudden & (bad[1:] > np.median(bad.max(0)) + np.log(_CRASH_BEYOND))).any(0))


def _remembered(runs: Sequence[Trace], ends: Array, crashed: np.ndarray, period_hours: float) -> list[Trace]:
    """The latest runs, and older ones that crashed or went further. Those count by how rare they are."""
    notable = crashed | (ends > ends[:_LATEST].max(initial=0) + period_hours / 2)
    older = (runs[k] for k in (_LATEST + np.flatnonzero(notable[_LATEST:]))[:_REMEMBERED])
    rare = (replace(run, weight=run.weight * _LATEST / len(runs)) for run in older)
    kept = [*runs[:_LATEST], *rare]
    return [run.tidied(kept, period_hours) for run in kept]


def _taught(
    rows: Explanations,
    runs: Sequence[Trace],
    scales: Scales,
    grid: Array,
    span: float,
    nature: Nature,
    priors: Priors,
) -> tuple[Explanations, Usual, float]:
    """The rows as the runs leave them, with twins and latecomers; the usual curve; the odds for steady."""
    scored, ages, weights = runs[:_SCORED], grid / span, np.array([run.weight for run in runs])
    usual = usual_of(runs, scales, grid, span, len(scored), nature.accumulates, priors)
    follows, strays = rows.kind == Kind.OTHERS, np.isin(rows.kind, (Kind.OWN, Kind.RUNAWAY))
    # Rows that differ only in their habits share a guide.
    _, one, same = np.unique(rows.scale * len(Kind) + rows.kind, return_index=True, return_inverse=True)
    power = follows * priors.unrest_power + strays * priors.own_unrest_power
    # The usual curve is itself unsure where few runs went.
    unsure = 1 + follows[one] / np.maximum(usual.count, 1 / priors.unseen_unrest)
    unrest = unsure * usual.unrest[..., rows.scale[one]] ** power[one]
    guide, *without = bank.guide_of(follows[one] * usual.curve[..., rows.scale[one]], unrest, ages)

    hours, _ = padded(scored)
    guides = np.stack([at_ages(each, grid, at) for each, at in zip(without, hours.T, strict=True)], axis=1)
    guide, guides = guide[..., same], guides[..., same]
    counts = ((np.diff(hours, axis=0) > 0) & (hours[1:] <= grid[-1] * 1.001)) * weights[: len(scored)]
    counts = counts[..., None] * (~follows | (len(runs) > 1))
    rows, scores = weighed(
        replace(rows, guide=guide), scales.picked(rows.scale), scored, guides, counts, span, priors
    )
    rows, steady_odds = believed(rows, scores, len(runs) > 1, priors)

    others = rows.picked(follows)
    more = (
        bank.like_one_of_them(others, usual, weights, ages, priors),
        bank.late_or_early(others, usual, ages, priors),
    )
    return Explanations.joined([rows, *more]), usual, steady_odds


def lessons_of(
    nature: Nature, history: Sequence[Trace], own: Trace, belief: Belief, priors: Priors = PRIORS
) -> Lessons:
    """`history` is oldest first, and `belief` is the paper's after it. `own` only sets the scales' range."""
    runs = [run for run in reversed(history) if run.hours.size > 1 and run.hours[0] < nature.max_hours]
    ends, weights = np.array([run.hours[-1] for run in runs]), np.array([run.weight for run in runs])
    oldest = float(ends.max(initial=0))
    # Rates are per run, and a generous latest harvest must not stretch them.
    span = float(np.clip(1.5 * oldest or np.inf, nature.max_hours / 4, nature.max_hours))
    grid = np.linspace(0, max(nature.max_hours, min(oldest, 1.5 * nature.max_hours)), bank.AGES)
    # One or two batches that came to nothing do not show that the next will.
    duds = len(runs) <= _FEW_DUDS and all(run.levels.max() < _DUD_SHARE * nature.planned for run in runs)
    planned = nature.planned if not nature.prior and (duds or oldest < nature.max_hours / 2) else 0.0
    scales = _scales(nature, runs[:_LATEST], own, planned, priors)

    crashed = _crashed(runs, scales, span, nature.danger)
    crashes = (
        priors.percent_crashes if nature.is_percent else priors.crashes
    ) * priors.crash_batches + weights @ crashed
    hazard = abs(nature.danger) * float(crashes / (priors.crash_batches + weights @ exposure(ends / span)))

    spread = priors.own_spread if runs else priors.first_spread
    steady = bank.at_a_steady_rate(belief, span / nature.period_hours, priors)
    steady = steady.weighing(
        min(nature.prior.nu, _MOST_PRIOR_WEIGHT) if nature.prior else priors.steady_weight
    )
    rows = Explanations.joined(
        [bank.on_its_own_pace(spread, nature.accumulates, priors), steady, bank.running_away(spread, priors)]
    )
    if runs:
        rows = Explanations.joined([bank.like_the_others(priors), rows])
        runs = _remembered(runs, ends, crashed, nature.period_hours)
        rows, usual, steady_odds = _taught(rows, runs, scales, grid, span, nature, priors)
    else:
        rows = replace(rows, guide=bank.guide_of(rows.guide[:, 0], np.ones(1), grid / span))
        usual, steady_odds = None, 0.0

    is_runaway = rows.kind == Kind.RUNAWAY
    parts = [replace(rows, variance=rows.variance * np.where(is_runaway, priors.runaway_spread**2, 1))]
    if planned:
        plans = bank.as_planned(planned, scales, grid / span, priors)
        parts.append(plans.weighing(priors.plan_weight * rows.weight.sum()))
    if nature.danger:
        crash = parts[0].picked(np.flatnonzero(is_runaway)[:1])
        parts.append(replace(crash, kind=np.array([Kind.CRASH]), weight=np.zeros(1)))
    rows = Explanations.joined(parts)
    story = Story(
        rows,
        scales.picked(rows.scale),
        grid,
        span,
        nature.period_hours,
        min(oldest, grid[-1]),
        hazard,
        nature.danger,
        priors,
    )
    return Lessons(story, steady_odds, bool(crashed.any()), nature, scales, runs, usual)
