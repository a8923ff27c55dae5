"""A probe's dense readings, summarised by medians so that one wrong reading moves nothing."""

from collections.abc import Sequence

import numpy as np

from harvest_desktop.model.arrays import Array
from harvest_desktop.model.batch import ProbeSeries

PROBE_WINDOW_HOURS = 0.5
SILENT_AFTER_HOURS = 2.0
# A median of fewer readings is no safer than one reading.
_FEWEST_READINGS = 3


def half_hour_medians(ages: Sequence[float] | Array, values: Sequence[float] | Array) -> ProbeSeries:
    """The median of each half hour of a batch's age, dated by its last reading. `ages` must ascend.

    A half hour includes its end. One with fewer than three readings borrows the readings just before it,
    and gives no median if there are none.
    """
    ages, values = np.asarray(ages, float), np.asarray(values, float)
    if not ages.size:
        return ()
    windows = np.ceil(ages / PROBE_WINDOW_HOURS - 1e-6)
    ends = np.append(np.flatnonzero(np.diff(windows)) + 1, len(ages))
    starts = np.minimum(np.append(0, ends[:-1]), ends - _FEWEST_READINGS)
    ends, starts = ends[starts >= 0], starts[starts >= 0]
    medians = np.empty(len(ends))
    for count in np.unique(ends - starts):
        alike = ends - starts == count
        medians[alike] = np.median(values[starts[alike, None] + np.arange(count)], axis=1)
    return tuple(zip(ages[ends - 1].tolist(), medians.tolist(), strict=True))


def thinned(series: ProbeSeries, period_hours: float) -> ProbeSeries:
    """About four medians a period, which is all that is learned from an earlier batch's probe.

    Thinning twice changes nothing, so the result can be kept and used as that batch's `probes`.
    """
    if not series:
        return ()
    ages, values = np.array(series).T
    blocks = np.floor(4 * ages / period_hours)
    if np.diff(blocks).all():
        return series
    cuts = np.flatnonzero(np.diff(blocks)) + 1
    pairs = zip(np.split(ages, cuts), np.split(values, cuts), strict=True)
    return tuple((float(each.mean()), float(np.sort(levels)[len(levels) // 2])) for each, levels in pairs)
