"""How one explanation moves a series on: a Kalman filter of three states, for many explanations at once.

On its scale, the series is   u(t) = curve(t) + lead(t) + assay error,   and

    d lead = (pace + share * slope of the curve - pull * lead) dt + noise

`pace` and `share` wander, and fade back to 0. All noise grows with the `unrest` at that age. Variances are in
units of the explanation's spread squared, so they do not depend on what is seen.
"""

from typing import NamedTuple

import numpy as np

from harvest_desktop.model.student import Array

# A typical sampling period, as a share of the run.
STEP = 0.08


class Habits(NamedTuple):
    """Arrays by explanation: the variance of the assay, three noises per unit of time, and three rates."""

    assay: Array
    level_noise: Array
    pace_noise: Array
    share_variance: Array
    pull: Array
    pace_fade: Array
    share_fade: Array


class Motion(NamedTuple):
    """From one age to another. `curve` and `assay` are at the later one."""

    carry: Array
    noise: Array
    curve: Array
    assay: Array


def _faded(rate: Array, time: Array) -> Array:
    """The integral of exp(-rate * t) up to `time`."""
    return np.asarray(-np.expm1(-rate * time) / rate)


def motion(habits: Habits, time: Array, start: Array, end: Array) -> Motion:
    """`start` and `end` hold the curve, the unrest and its integral along their first axis."""
    time = np.maximum(time, 1e-9)
    rise, unrest = end[0] - start[0], np.maximum(end[2] - start[2], 0) / time
    fade = habits.pace_fade
    reach, kept = _faded(fade, time), np.exp(-habits.pull * time)
    carry = np.zeros((*rise.shape, 3, 3))
    carry[..., 0, 0] = kept
    carry[..., 0, 1] = kept * _faded(fade - habits.pull + 1e-7, time)
    carry[..., 0, 2] = rise * _faded(habits.share_fade + habits.pull / 2, time) / time
    carry[..., 1, 1] = np.exp(-fade * time)
    carry[..., 2, 2] = np.exp(-habits.share_fade * time)

    pace, share = unrest * habits.pace_noise, habits.share_variance * (1 - carry[..., 2, 2] ** 2)
    noise = np.zeros_like(carry)
    noise[..., 0, 0] = (
        unrest * habits.level_noise * _faded(2 * habits.pull, time)
        + pace * np.maximum(time - reach - fade * reach**2 / 2, 0) / fade**2
        + share * rise**2 / 3
    )
    noise[..., 0, 1] = noise[..., 1, 0] = pace * reach**2 / 2
    noise[..., 1, 1] = pace * _faded(2 * fade, time)
    noise[..., 0, 2] = noise[..., 2, 0] = share * rise / 2
    noise[..., 2, 2] = share
    return Motion(carry, noise, end[0], habits.assay * end[1])


def moved(carry: Array, noise: Array, covariance: Array) -> Array:
    return np.asarray(carry @ covariance @ carry.swapaxes(-1, -2) + noise)


def carried_lead(carry: Array, state: Array) -> Array:
    return np.asarray(carry[..., 0, 0] * state[0] + carry[..., 0, 1] * state[1] + carry[..., 0, 2] * state[2])


def carried(carry: Array, state: Array) -> Array:
    """`carry @ state`, written out because most of `carry` is zero."""
    return np.array([carried_lead(carry, state), carry[..., 1, 1] * state[1], carry[..., 2, 2] * state[2]])


def seen(covariance: Array, assay: Array) -> tuple[Array, Array, Array]:
    """A result's variance, the gain by state, and the covariance after it."""
    with_lead = covariance[..., 0]
    variance = with_lead[..., 0] + assay
    gain = with_lead / variance[..., None]
    return variance, np.moveaxis(gain, -1, 0), covariance - gain[..., None] * with_lead[..., None, :]
