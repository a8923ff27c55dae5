"""A first pass over the runs with one typical shape: wild results, and each level against the others'."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harvest_desktop.model.series import Series
from harvest_desktop.model.student import Array
from harvest_desktop.released.changing.shapes import TYPICAL_SHAPE, overlap, shapes
from harvest_desktop.released.changing.steps import Steps

VAGUE_MEAN_VARIANCE = 1e4
TYPICAL_SPREAD = 0.08

_WILD_SIGMAS = 5.0
_WILD_LOG_ERROR = 0.4
_FEWEST_STEPS_TO_JUDGE = 5
_MOST_WILD = 4


@dataclass(frozen=True)
class Survey:
    steps: Steps
    trend: Array  # log growth per period, by cell
    lead: Array  # by step: how far its first log level stood above the other batches'
    latest_lead: float
    wild_count: int
    latest_error: float  # the log error of the running batch's latest value if that is wild, else 0


def _wildest(steps: Steps, precision: Array, spared: set[int]) -> tuple[int, int, float] | None:
    """The (run, index, log error) of the one reading whose removal explains most, if it is beyond doubt."""
    ends = steps.run * 2**20 + steps.first + 1
    readings = np.union1d(ends - 1, ends)
    effect = (ends[:, None] == readings).astype(float) - (ends[:, None] - 1 == readings)
    pulled = precision @ effect
    information = np.einsum("jr,jr->r", effect, pulled)
    error = steps.g @ pulled / information
    explained = error**2 * information
    rest = (steps.g @ precision @ steps.g - explained + 2 * TYPICAL_SPREAD**2) / len(steps)
    wild = (explained > _WILD_SIGMAS**2 * rest) & (np.abs(error) > _WILD_LOG_ERROR)
    if spared:
        wild &= ~np.isin(readings // 2**20, list(spared))
    if not wild.any():
        return None
    worst = np.argmax(explained * wild)
    run, index = divmod(int(readings[worst]), 2**20)
    return run, index, float(error[worst])


def _leads(runs: Sequence[Series], steps: Steps, climb: Array, max_hours: float) -> tuple[Array, float]:
    """Levels against the other batches' mean. Past a batch's ends, the trend carries its level on."""
    own = len(runs) - 1
    numbers = sorted({*steps.run.tolist(), *([own] if runs[own].hours else [])})
    if len(numbers) < 2:
        return np.zeros(len(steps)), 0.0
    latest = runs[own].hours[-1] / max_hours if runs[own].hours else 0.0
    asked, asker = np.append(steps.start, latest), np.append(steps.run, own)
    above_trend = []
    for number in numbers:
        ages = np.array(runs[number].hours) / max_hours
        above_trend.append(np.interp(asked, ages, runs[number].logs - overlap(0.0, ages) @ climb))
    table = np.array(above_trend)
    mine = (table * (np.array(numbers)[:, None] == asker)).sum(0)
    lead = mine - (table.sum(0) - mine) / (len(numbers) - 1)
    return lead[:-1], float(lead[-1]) if runs[own].hours else 0.0


def survey(runs: Sequence[Series], period_hours: float, max_hours: float) -> Survey:
    """The running batch comes last. A batch loses one result at most: two in a row are a real departure."""
    runs = list(runs)
    cleaned: set[int] = set()
    latest_error = 0.0
    while True:
        steps = Steps.of(runs, period_hours, max_hours)
        typical = slice(TYPICAL_SHAPE, TYPICAL_SHAPE + 1)
        precision = np.linalg.inv(steps.covariance(typical, VAGUE_MEAN_VARIANCE)[0])
        judged = len(steps) >= _FEWEST_STEPS_TO_JUDGE and len(cleaned) < _MOST_WILD
        found = _wildest(steps, precision, cleaned) if judged else None
        if found is None:
            break
        number, index, error = found
        count = len(runs[number].hours)
        if (number, index) == (len(runs) - 1, count - 1):
            latest_error = error
        runs[number] = runs[number].keeping(set(range(count)) - {index})
        cleaned.add(number)

    trend = (shapes().trend[TYPICAL_SHAPE] + VAGUE_MEAN_VARIANCE) @ (steps.periods.T @ (precision @ steps.g))
    lead, latest_lead = _leads(runs, steps, trend * max_hours / period_hours, max_hours)
    return Survey(steps, trend, lead, latest_lead, len(cleaned), latest_error)
