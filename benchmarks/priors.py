"""Choosing the priors of changing growth on simulated processes: python -m benchmarks.priors [ROUNDS]

It climbs the forecasts' log score by simultaneous perturbation, from the priors in use, and prints the result
with both scores on processes that the climb did not see. No real run enters.
"""

import math
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, replace

import numpy as np

from benchmarks.family import trial
from harvest_desktop.model.batch import Reading
from harvest_desktop.model.changing.priors import PRIORS, Priors
from harvest_desktop.model.forecaster import Forecaster
from harvest_desktop.model.growth import log_of

TRIALS_A_ROUND = 320
HELD_OUT = range(10**6, 10**6 + 600)
FIRST_SEED = 10**5
_SAMPLES_SCORED = 4
# The limit is what the forecast is for, so the chance of reaching it counts extra.
_CROSSING_WEIGHT = 8.0
# The next sample, the third from now and the last.
_HORIZON_WEIGHTS = (1, 0.3, 0.3)
_NUDGE, _STRIDE, _RESTRAINT = 0.15, 0.05, 0.05
# How far likeness counts depends on how much a plant's batches come in kinds, which a simulation only
# assumes.
# The crash rates are the simulation's own: the climb would raise them, and overstate risks of a few percent.
_NOT_CLIMBED = ("likeness", "likeness_memory", "likeness_of_curve", "crashes", "percent_crashes")
_AT_MOST = {"rise_unrest": 0.9, "own_temper": 1.0, "history_temper": 1.0}


def _forecast_score(growth, own, channel):
    k = int(np.searchsorted(own.hours, growth.age_hours))
    if k == len(own) - 1:
        return 0.0
    ahead, near = [k + 1, min(k + 3, len(own) - 1), len(own) - 1], 0.005 * own.levels.max() + 1e-6
    found = own.levels[ahead]
    edges = np.array([found - near, found + near, [channel.limit] * 3])[..., None]
    forecasts = growth.forecasts((own.hours[ahead] - own.hours[k]).tolist())
    low, high, under = forecasts.below(log_of(edges) - growth.log_level)[..., 0]
    crossing = math.log(max(under[0] if found[0] < channel.limit else 1 - under[0], 1e-6))
    inside = np.log(high - low * (found > near) + 1e-6) @ _HORIZON_WEIGHTS
    return inside + channel.fails * _CROSSING_WEIGHT * crossing


def _with_a_slip(batch, product, rng):
    """With one forecast value of its latest sample ten times too high or too low."""
    latest = batch.samples[-1]
    key = rng.choice([key for key in product.weighed if key in latest.readings])
    level, channel = latest.readings[key].value, product.channel(key)
    level *= 0.1 if rng.random() < 0.5 or (channel.is_percent and level > 10) else 10
    latest = replace(latest, readings={**latest.readings, key: Reading(level)})
    return replace(batch, samples=(*batch.samples[:-1], latest))


def score(job, is_slipped=False):
    """The log score of one process's forecasts, at a few of its batch's samples, drawn at random."""
    seed, priors = job
    case = trial(seed)
    product, total = replace(case.product, growth="changing"), 0.0
    forecaster = Forecaster(product, case.history, priors)
    rng = np.random.default_rng(seed)
    for hours in np.sort(rng.permutation(case.run.times[:-1])[:_SAMPLES_SCORED]):
        batch = case.run.until(hours)
        if product.first_at_limit(batch):
            break
        batch = _with_a_slip(batch, product, rng) if is_slipped else batch
        for role, learned in forecaster.learn(batch).items():
            own = forecaster.each[role].own_trace(case.run)
            if learned.course and learned.course.hours in own.hours:
                total += _forecast_score(learned.course.growth, own, product.channel(role))
    return total


def _priors(logs):
    values = dict(zip(asdict(PRIORS), np.exp(logs).tolist(), strict=True))
    values |= {name: getattr(PRIORS, name) for name in _NOT_CLIMBED}
    return Priors(**{name: min(value, _AT_MOST.get(name, math.inf)) for name, value in values.items()})


def climb(pool, rounds):
    rng = np.random.default_rng(0)
    start = logs = np.log(list(asdict(PRIORS).values()))
    pace, size, path = np.zeros_like(logs), np.zeros_like(logs), []
    for number in range(rounds):
        signs = rng.choice([-1.0, 1.0], (TRIALS_A_ROUND, len(logs)))
        seeds = FIRST_SEED + number * TRIALS_A_ROUND + np.arange(TRIALS_A_ROUND)
        jobs = [
            (int(s), _priors(logs + way * _NUDGE * sign))
            for s, sign in zip(seeds, signs, strict=True)
            for way in (1, -1)
        ]
        up, down = np.reshape(list(pool.map(score, jobs, chunksize=16)), (-1, 2)).T
        slope = (up - down) @ signs / (2 * _NUDGE * TRIALS_A_ROUND) - _RESTRAINT * (logs - start)
        pace, size = 0.7 * pace + 0.3 * slope, size + (slope**2 - size) / min(number + 1, 20)
        logs = np.log(list(asdict(_priors(logs + _STRIDE * pace / np.sqrt(size))).values()))
        path.append(logs)
        print(f"round {number + 1} of {rounds}", file=sys.stderr, end="\r")
    found = _priors(np.mean(path[len(path) * 2 // 3 :], axis=0))
    return replace(found, **{name: float(f"{value:.2g}") for name, value in asdict(found).items()})


def main():
    with ProcessPoolExecutor(2) as pool:
        found = climb(pool, int(sys.argv[1]) if sys.argv[1:] else 24)
        print(found)
        for name, priors in (("in use", PRIORS), ("found", found)):
            scores = list(pool.map(score, [(seed, priors) for seed in HELD_OUT], chunksize=16))
            print(f"{name}: mean log score {np.mean(scores):.2f}")


if __name__ == "__main__":
    main()
