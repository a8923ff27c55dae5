"""Fitting the ensemble to one channel of a product's earlier batches."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from harvest_desktop.model.belief import Belief
from harvest_desktop.model.changing import bank
from harvest_desktop.model.changing.components import Components, Kind
from harvest_desktop.model.changing.crashes import Crashes, find_crashes
from harvest_desktop.model.changing.mean_curve import MeanCurve, at_ages, fit_mean_curve
from harvest_desktop.model.changing.mixture import MixtureSpec
from harvest_desktop.model.changing.priors import (
    DUD_SHARE,
    FEW_DUDS,
    LATEST_RUNS,
    MOST_PRIOR_WEIGHT,
    NOTABLE_RUNS,
    PRIORS,
    SCORED_RUNS,
    Priors,
)
from harvest_desktop.model.changing.scale import LOG, POWERS, WHOLE, Scales
from harvest_desktop.model.changing.scoring import padded, posterior_weights, score_components
from harvest_desktop.model.changing.trace import SeriesTraits, Trace
from harvest_desktop.model.series import Series, learn_belief
from harvest_desktop.model.student import Array

_NO_KNEE = 1e9


@dataclass(frozen=True)
class FittedHistory:
    """The ensemble's specification `story`, with the traits, scales, runs and mean curve behind it.

    `steady_odds` is the log of how much better one steady rate forecast the earlier batches.
    """

    story: MixtureSpec
    steady_odds: float
    any_crashed: bool
    nature: SeriesTraits
    scales: Scales
    runs: Sequence[Trace]  # those remembered, latest first
    usual: MeanCurve | None
    reach: float = 0.0  # the highest share of the top in the latest runs
    crashes: Crashes = field(default_factory=Crashes)


def _scales(
    nature: SeriesTraits, runs: Sequence[Trace], own: Trace, planned: float, priors: Priors
) -> Scales:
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
    knee = np.full(len(power), priors.knee * max(highest / top, 1))
    if mirrored and nature.prior:
        # A prior speaks of the percentage itself. With this offset, the log of its mirrored odds is that.
        offset[-1], knee[-1] = WHOLE / top, _NO_KNEE
    scales = replace(scales, top=top, knee=knee, offset=offset)
    rise = np.abs(scales.of_share(np.ones(1)) - scales.of_share(np.array([min(low / top, 1)])))
    return replace(scales, size=np.append(rise[:-1] + (priors.least_rise if runs else priors.first_rise), 1))


def _belief_of_the_rest(runs: Sequence[Trace], period_hours: float) -> Belief:
    """The paper's belief about what a percentage lacks of 100, with the sign of the percentage itself."""
    usable = (run.keeping(run.levels < 100) for run in runs)
    series = (Series(tuple(run.hours), tuple(-np.log(100 - run.levels)), run.weight) for run in usable)
    return learn_belief(None, series, period_hours)


def range_of(fitted: FittedHistory, own: Trace) -> float:
    """The highest share of the top that the earlier runs or this batch reach. A fit holds while it stays."""
    return max(fitted.reach, float(fitted.scales.share_of_top(own.levels).max(initial=0)))


def _remembered(runs: Sequence[Trace], ends: Array, crashed: np.ndarray, period_hours: float) -> list[Trace]:
    """The latest runs, and older ones that crashed or went further. Those count by how rare they are."""
    notable = crashed | (ends > ends[:LATEST_RUNS].max(initial=0) + period_hours / 2)
    older = (runs[k] for k in (LATEST_RUNS + np.flatnonzero(notable[LATEST_RUNS:]))[:NOTABLE_RUNS])
    rare = (replace(run, weight=run.weight * LATEST_RUNS / len(runs)) for run in older)
    kept = [*runs[:LATEST_RUNS], *rare]
    return [run.tidied(kept, period_hours) for run in kept]


def _fitted(
    rows: Components,
    runs: Sequence[Trace],
    scales: Scales,
    grid: Array,
    span: float,
    nature: SeriesTraits,
    priors: Priors,
) -> tuple[Components, MeanCurve, float]:
    """The components fitted to the runs, with twins and shifted ones; the mean curve; the steady odds."""
    scored, ages, weights = runs[:SCORED_RUNS], grid / span, np.array([run.weight for run in runs])
    usual = fit_mean_curve(runs, scales, grid, span, len(scored), nature.accumulates, priors)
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
    rows, scores = score_components(
        replace(rows, guide=guide), scales.picked(rows.scale), scored, guides, counts, span, priors
    )
    rows, steady_odds = posterior_weights(rows, scores, len(runs) > 1, priors)

    others = rows.picked(follows)
    more = (
        bank.like_one_of_them(others, usual, weights, ages, priors),
        bank.late_or_early(others, usual, ages, priors),
    )
    return Components.joined([rows, *more]), usual, steady_odds


def fit_history(
    nature: SeriesTraits, history: Sequence[Trace], own: Trace, belief: Belief, priors: Priors = PRIORS
) -> FittedHistory:
    """The ensemble for a next batch. `history` is oldest first, and `belief` is the paper's after it.

    `own`, the running batch, only widens the scales' range: see `range_of`.
    """
    runs = [run for run in reversed(history) if run.hours.size > 1 and run.hours[0] < nature.max_hours]
    ends = np.array([run.hours[-1] for run in runs])
    oldest = float(ends.max(initial=0))
    # Rates are per run, and a generous latest harvest must not stretch them.
    span = float(np.clip(1.5 * oldest or np.inf, nature.max_hours / 4, nature.max_hours))
    grid = np.linspace(0, max(nature.max_hours, min(oldest, 1.5 * nature.max_hours)), bank.AGES)
    # One or two batches that came to nothing do not show that the next will.
    duds = len(runs) <= FEW_DUDS and all(run.levels.max() < DUD_SHARE * nature.planned for run in runs)
    planned = nature.planned if not nature.prior and (duds or oldest < nature.max_hours / 2) else 0.0
    latest = runs[:LATEST_RUNS]
    scales = _scales(nature, latest, own, planned, priors)

    crashes = find_crashes(runs, scales, span, nature.danger, nature.is_percent, priors)
    crashed = np.isin([run.place for run in runs], crashes.places)

    spread = priors.own_spread if runs else priors.first_spread
    if scales.mirrored and not nature.prior:
        belief = _belief_of_the_rest(runs, nature.period_hours)
    steady = bank.at_a_steady_rate(belief, span / nature.period_hours, priors)
    steady = steady.weighing(
        min(nature.prior.nu, MOST_PRIOR_WEIGHT) if nature.prior else priors.steady_weight
    )
    rows = Components.joined(
        [bank.on_its_own_pace(spread, nature.accumulates, priors), steady, bank.running_away(spread, priors)]
    )
    if runs:
        rows = Components.joined([bank.like_the_others(priors), rows])
        runs = _remembered(runs, ends, crashed, nature.period_hours)
        rows, usual, steady_odds = _fitted(rows, runs, scales, grid, span, nature, priors)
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
    rows = Components.joined(parts)
    story = MixtureSpec(
        rows,
        scales.picked(rows.scale),
        grid,
        span,
        nature.period_hours,
        min(oldest, grid[-1]),
        crashes.rate,
        nature.danger,
        priors,
    )
    reach = max((scales.share_of_top(run.levels).max() for run in latest), default=0.0)
    return FittedHistory(
        story, steady_odds, bool(crashed.any()), nature, scales, runs, usual, float(reach), crashes
    )
