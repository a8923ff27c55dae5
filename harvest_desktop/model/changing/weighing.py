"""Weighing explanations by how well they would have forecast earlier batches, each left out in turn."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from harvest_desktop.model.changing.blend import DOF, density
from harvest_desktop.model.changing.explanations import Explanations, Kind
from harvest_desktop.model.changing.motion import Habits, carried, motion, moved, seen
from harvest_desktop.model.changing.priors import Priors
from harvest_desktop.model.changing.scale import Scales
from harvest_desktop.model.changing.trace import Trace
from harvest_desktop.model.student import Array


def weighed(
    rows: Explanations,
    scales: Scales,
    runs: Sequence[Trace],
    guides: Array,
    counts: Array,
    span: float,
    priors: Priors,
) -> tuple[Explanations, Array]:
    """The rows with the spreads that the runs show, and the log likelihood by run and row.

    `guides` is the rows' guide at each run's samples, made without that run. `counts` says by step, run and
    row how much that step counts.
    """
    hours, levels = padded(runs)
    u = scales.of(levels[..., None])
    guides = np.moveaxis(guides, 2, 0)
    steps = motion(
        Habits(*rows.habits), np.diff(hours, axis=0)[..., None] / span, guides[:, :-1], guides[:, 1:]
    )
    first, covariance = rows.start()
    state = first[:, None] * np.ones((len(runs), 1))
    state[0] = u[0] - guides[0, 0]
    surprises, variances = np.empty((2, *steps.curve.shape))
    for k in range(len(surprises)):
        variances[k], gain, covariance = seen(
            moved(steps.carry[k], steps.noise[k], covariance), steps.assay[k] + 1e-9
        )
        state = carried(steps.carry[k], state)
        surprises[k] = u[k + 1] - steps.curve[k] - state[0]
        state += gain * surprises[k]

    squares, variance, total = surprises**2 / variances, rows.variance, counts.sum((0, 1))
    for _ in range(4):
        tamed = (counts * squares * (DOF + 1) / (DOF + squares / variance)).sum((0, 1))
        variance = (rows.trust * rows.variance + tamed) / (rows.trust + total)
    densities = density(surprises, variances * variance, scales.slope(levels[1:, :, None]), priors.resolution)
    trust = rows.trust + total / (1 + total / priors.learned_steps)
    return replace(rows, variance=variance, trust=trust), (counts * np.log(densities)).sum(0)


def believed(rows: Explanations, scores: Array, compared: bool, priors: Priors) -> tuple[Explanations, float]:
    """Within a kind, all runs vote on scale and habits. Each run then goes to the kinds that explain it.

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
    votes = special.softmax(np.log(prior) + priors.own_temper * table, axis=1).sum(0)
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
