"""The Kalman filter of one component, computed for many components at once (equations 7 to 11).

On a component's scale, a result is   y(t) = m(t) + x1(t) + assay error,   where m is its mean curve and

    d x1 = (x2 + x3 m'(t) - pull x1) dt + noise

The state holds the offset from the curve x1, the drift x2, and the relative excess of slope x3. The last two
revert to 0. Variances are in units of the component's s^2 (12), so covariances do not depend on the data.
States are (3, ..., K), and covariances (..., K, 3, 3).
"""

from typing import NamedTuple

import numpy as np

from harvest_desktop.model.student import Array

# A typical sampling period, as a share of the run.
STEP = 0.08


class NoiseParameters(NamedTuple):
    """The parameters of (7) and (8), each (K,). `pace` is the drift x2, and `share` the relative slope x3.

    They are the assay's variance, the noise of x1 and of x2 per unit of time, the stationary variance of x3,
    and the rates at which x1, x2 and x3 revert to 0.
    """

    assay: Array
    level_noise: Array
    pace_noise: Array
    share_variance: Array
    pull: Array
    pace_fade: Array
    share_fade: Array


class Transition(NamedTuple):
    """One step (9): the transition matrix F as `carry`, and the process noise Q, each (..., K, 3, 3).

    `curve` is m and `assay` the assay's variance, both at the end of the step.
    """

    carry: Array
    noise: Array
    curve: Array
    assay: Array


def _faded(rate: Array, time: Array) -> Array:
    """The integral of exp(-rate * t) up to `time`."""
    return np.asarray(-np.expm1(-rate * time) / rate)


def transition(habits: NoiseParameters, time: Array, start: Array, end: Array) -> Transition:
    """F and Q (9). `start` and `end` are (3, ..., K): the curve, the variance multiplier and its integral."""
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
    return Transition(carry, noise, end[0], habits.assay * end[1])


def predict_covariance(carry: Array, noise: Array, covariance: Array) -> Array:
    """F P F' + Q (10)."""
    return np.asarray(carry @ covariance @ carry.swapaxes(-1, -2) + noise)


def predict_offset(carry: Array, state: Array) -> Array:
    """The first element of F x."""
    return np.asarray(carry[..., 0, 0] * state[0] + carry[..., 0, 1] * state[1] + carry[..., 0, 2] * state[2])


def predict_state(carry: Array, state: Array) -> Array:
    """F x (10), written out because most of F is zero."""
    return np.array([predict_offset(carry, state), carry[..., 1, 1] * state[1], carry[..., 2, 2] * state[2]])


def update_covariance(covariance: Array, assay: Array) -> tuple[Array, Array, Array]:
    """The innovation's variance S, the Kalman gain (3, ..., K), and the covariance after a result (11)."""
    with_lead = covariance[..., 0]
    # Rounding can take a variance under zero where levels differ by many powers of ten.
    variance = np.abs(with_lead[..., 0]) + assay
    gain = with_lead / variance[..., None]
    return (
        variance,
        gain.transpose(-1, *range(gain.ndim - 1)),
        covariance - gain[..., None] * with_lead[..., None, :],
    )


class Filtered(NamedTuple):
    """The state and covariance after a result, its innovation v with the variance S, and y - m - x1."""

    state: Array
    covariance: Array
    innovation: Array
    variance: Array
    residual: Array


def filter_step(step: Transition, state: Array, covariance: Array, observed: Array) -> Filtered:
    """Predict (10) and update (11). Earlier runs, the running batch and the tree all take this one step."""
    predicted = predict_covariance(step.carry, step.noise, covariance)
    variance, gain, covariance = update_covariance(predicted, step.assay + 1e-9)
    state = predict_state(step.carry, state)
    innovation = observed - step.curve - state[0]
    return Filtered(state + gain * innovation, covariance, innovation, variance, innovation * (1 - gain[0]))
