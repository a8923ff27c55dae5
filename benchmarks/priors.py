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
from harvest_desktop.model.batch import ROLES
from harvest_desktop.model.changing.following import followed
from harvest_desktop.model.changing.priors import PRIORS, Priors
from harvest_desktop.model.growth import log_of
from harvest_desktop.model.learning import Teacher

TRIALS_A_ROUND = 320
HELD_OUT = range(10**6, 10**6 + 600)
FIRST_SEED = 10**5
# The limit is what the forecast is for, so the chance of reaching it counts extra.
_CROSSING_WEIGHT = 8.0
# The next sample, the third from now and the last.
_HORIZON_WEIGHTS = (1, 0.3, 0.3)
_NUDGE, _STRIDE, _RESTRAINT = 0.15, 0.05, 0.05
_AT_MOST = {"rise_unrest": 0.9, "own_temper": 1.0, "history_temper": 1.0}


def _series_score(product, role, history, run, priors):
    teacher, limit = Teacher(product, role, history, priors), product.channel(role).limit
    own = teacher.own_trace(run)
    near = 0.005 * own.levels.max() + 1e-6
    score, fitted_to, growth = 0.0, -1.0, None
    for k in range(0 if history else 2, len(own) - 1):
        known = own.keeping(slice(k + 1))
        if known.levels.max() >= limit:
            break
        if not (history or known.levels.any()):
            continue
        # Fitting at every sample would change little, and take ten times as long.
        if growth is None or known.levels.max() > 2 * max(fitted_to, growth.story.scales.top):
            growth, fitted_to = followed(teacher.lessons(known), known)[0], known.levels.max()
        else:
            growth = growth.after(own.hours[k] - growth.age_hours, log_of(own.levels[k]) - growth.log_level)
        ahead = [k + 1, min(k + 3, len(own) - 1), len(own) - 1]
        found = own.levels[ahead]
        edges = np.array([found - near, found + near, [limit] * 3])[..., None]
        forecasts = growth.forecasts((own.hours[ahead] - own.hours[k]).tolist())
        low, high, safe = forecasts.below(log_of(edges) - growth.log_level)[..., 0]
        score += np.log(high - low * (found > near) + 1e-6) @ _HORIZON_WEIGHTS
        if role == "impurity":
            score += _CROSSING_WEIGHT * math.log(max(safe[0] if found[0] < limit else 1 - safe[0], 1e-6))
    return score


def score(job):
    seed, priors = job
    case = trial(seed)
    return sum(_series_score(case.product, role, case.history, case.run, priors) for role in ROLES)


def _priors(logs):
    values = dict(zip(asdict(PRIORS), np.exp(logs).tolist(), strict=True))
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
        found = climb(pool, int(sys.argv[1]) if sys.argv[1:] else 40)
        print(found)
        for name, priors in (("in use", PRIORS), ("found", found)):
            scores = list(pool.map(score, [(seed, priors) for seed in HELD_OUT], chunksize=16))
            print(f"{name}: mean log score {np.mean(scores):.2f}")


if __name__ == "__main__":
    main()
