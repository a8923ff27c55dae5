"""Dense readings, summarised so that their noise averages out and is not learned as growth."""

import numpy as np

from harvest_desktop.model.arrays import Array

# Readings are dense where one period holds this many.
DENSE_READINGS = 8
_SUMMARY_EVERY_PERIODS = 0.5
_FEWEST_FOR_A_LINE = 4
# In robust standard deviations: where Tukey's biweight ends, and what is a real jump.
_BIWEIGHT, _JUMP = 4.685, 4.0
_MAD_TO_SPREAD = 1.4826


def dense_among(hours: list[float], period_hours: float) -> list[bool]:
    """For each age, whether it is one of several readings within a period."""
    dense, last = [False] * len(hours), DENSE_READINGS - 1
    for first in range(len(hours) - last):
        if hours[first + last] - hours[first] < period_hours:
            dense[first : first + DENSE_READINGS] = [True] * DENSE_READINGS
    return dense


def _middle(values: Array) -> float:
    """The median, without NumPy's overhead on a few values."""
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def _level_at_zero(ages: Array, levels: Array) -> float:
    """A robust line's value at age 0: a line through medians, refined by one biweight step."""
    half = len(ages) // 2
    slope = _middle((levels[-half:] - levels[:half]) / (ages[-half:] - ages[:half]))
    level = _middle(levels - slope * ages)
    residuals = levels - level - slope * ages
    spread = _MAD_TO_SPREAD * _middle(np.abs(residuals)) + 1e-9 * abs(level) + 1e-300
    # The latest readings have left the line together, which no single spike can do.
    if ages[-1] == 0 and abs(jump := _middle(residuals[-3:])) > _JUMP * spread:
        return level + jump
    weights = (1 - np.minimum(np.abs(residuals) / (_BIWEIGHT * spread), 1) ** 2) ** 2
    centre, mean = weights @ ages / weights.sum(), weights @ residuals / weights.sum()
    tilt = weights @ ((ages - centre) * residuals) / (weights @ (ages - centre) ** 2 + 1e-300)
    return float(level + mean - tilt * centre)


def smoothed(hours: list[float], levels: list[float], period_hours: float) -> tuple[list[float], list[float]]:
    """The series with each dense stretch replaced by two local robust regressions a period."""
    ages, values, dense = np.array(hours), np.array(levels), dense_among(hours, period_hours)
    width, found, index = _SUMMARY_EVERY_PERIODS * period_hours, [], len(hours) - 1
    while index >= 0:
        age = hours[index]
        end = int(np.searchsorted(ages, age + width / 2, "right"))
        start = int(np.searchsorted(ages, min(age - width / 2, hours[end - 1] - width)))
        if dense[index] and end - start >= _FEWEST_FOR_A_LINE:
            near = values[start:end]
            found.append((age, min(max(_level_at_zero(ages[start:end] - age, near), near.min()), near.max())))
            index = int(np.searchsorted(ages, age - width + 1e-9, "right")) - 1
        else:
            found.append((age, levels[index]))
            index -= 1
    return [age for age, _ in found[::-1]], [float(level) for _, level in found[::-1]]
