"""The components' prior weights (17), from leave-one-out forecasts of the earlier runs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from harvest_desktop.model.changing.components import Components, Kind
from harvest_desktop.model.changing.kalman import (
    NoiseParameters,
    Transition,
    filter_step,
    transition,
)
from harvest_desktop.model.changing.predictive import DOF, density
from harvest_desktop.model.changing.priors import Priors
from harvest_desktop.model.changing.scale import Scales
from harvest_desktop.model.changing.trace import Trace
from harvest_desktop.model.student import Array


def score_components(
    rows: Components,
    scales: Scales,
    runs: Sequence[Trace],
    guides: Array,
    counts: Array,
    span: float,
    priors: Priors,
) -> tuple[Components, Array]:
    """The components with the s^2 that the runs show, and the log likelihood of each run, (R, K).

    `guides` is (samples, R, 3, K): the guide at each run's samples, fitted without that run. `counts` is
    (steps, R, K), the weight of each step.
    """
    hours, levels = padded(runs)
    u = scales.of(levels[..., None])
    guides = np.moveaxis(guides, 2, 0)
    steps = transition(
        NoiseParameters(*rows.habits), np.diff(hours, axis=0)[..., None] / span, guides[:, :-1], guides[:, 1:]
    )
    state, covariance = rows.start(u[0] - guides[0, 0], guides[1, 0])
    surprises, variances = np.empty((2, *steps.curve.shape))
    for k, step in enumerate(map(Transition._make, zip(*steps, strict=True))):
        state, covariance, surprises[k], variances[k], _ = filter_step(step, state, covariance, u[k + 1])

    squares, variance, total = surprises**2 / variances, rows.variance, counts.sum((0, 1))
    # The scale of a Student t, by expectation maximisation.
    for _ in range(4):
        tamed = (counts * squares * (DOF + 1) / (DOF + squares / variance)).sum((0, 1))
        variance = (rows.trust * rows.variance + tamed) / (rows.trust + total)
    densities = density(surprises, variances * variance, scales.slope(levels[1:, :, None]), priors.resolution)
    trust = rows.trust + total / (1 + total / priors.learned_steps)
    return replace(rows, variance=variance, trust=trust), (counts * np.log(densities)).sum(0)


def posterior_weights(
    rows: Components, scores: Array, compared: bool, priors: Priors
) -> tuple[Components, float]:
    """The components with their prior weights (17): first within each kind, and then between the kinds.

    Also gives the log odds of the runs for one steady rate. One run cannot be `compared` with others.
    """
    kinds = [kind for kind in (Kind.OTHERS, Kind.OWN, Kind.STEADY) if compared or kind != Kind.OTHERS]
    weight, by_kind, before = rows.weight.copy(), [], []
    for kind in kinds:
        mine = rows.kind == kind
        before.append(weight[mine].sum())
        prior = weight[mine] / weight[mine].sum()
        votes = priors.history_temper * scores[:, mine].sum(0) / np.sqrt(len(scores))
        posterior = special.softmax(np.log(prior) + votes)
        by_kind.append(scores[:, mine] @ posterior)
        weight[mine] = posterior + priors.open_mind * (prior - posterior)
    table, prior = np.array(by_kind).T, np.array(before)
    votes = special.softmax(np.log(prior) + priors.history_temper * table, axis=1).sum(0)
    after = (priors.kind_batches * prior + votes * prior.sum()) / (priors.kind_batches + len(scores))
    for kind, share in zip(kinds, after, strict=True):
        weight[rows.kind == kind] *= share
    return replace(rows, weight=weight), float(table[:, -1].sum() - table[:, :-1].sum(0).max())


def padded(runs: Sequence[Trace]) -> tuple[Array, Array]:
    """Hours and levels by sample and run. A shorter run repeats its last sample."""
    counts = np.array([run.hours.size for run in runs])
    places = np.minimum(np.arange(counts.max())[:, None], counts - 1) + counts.cumsum() - counts
    return np.concatenate([run.hours for run in runs])[places], np.concatenate([run.levels for run in runs])[
        places
    ]
