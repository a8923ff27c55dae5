"""One start for each harvest on a line, with no overlap and the greatest total value.

With x[b, t] = 1 where batch b starts at time t, this is the time-indexed integer program

    maximise the sum of value[b, t] * x[b, t], subject to
    for each batch b:  the sum over t of x[b, t] is at most 1
    for each time s:   the sum of x[b, t] over the harvests that hold the line at s is at most 1

Two harvests overlap only if one holds the line at the other's start, so the starts are the only s to check.
Placing a batch counts for more than any difference in value. HiGHS solves the program.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from harvest_desktop.model.student import Array

# Clock times are kept to the second.
SAME_HOURS = 1 / 7200
# A count of nodes, unlike a time limit, gives the same plan on every computer.
_MOST_NODES = 2000
_GAP = 1e-7


@dataclass(frozen=True)
class Choices:
    """The starts that one harvest can have, each with its value. It holds the line for `hours`."""

    starts: Array
    values: Array
    hours: float


def _overlap(harvests: Sequence[Choices], picks: Sequence[int | None]) -> bool:
    spans = sorted((h.starts[p], h.hours) for h, p in zip(harvests, picks, strict=True) if p is not None)
    return any(start + hours > following + SAME_HOURS for (start, hours), (following, _) in pairwise(spans))


def _worth_trying(harvest: Choices, others: Sequence[Choices]) -> NDArray[np.intp]:
    """The best starts, enough of them that one is free wherever the other harvests are."""
    most = 0
    for other in others:
        ends = np.searchsorted(harvest.starts, harvest.starts + harvest.hours + other.hours)
        most += int((ends - np.arange(len(ends))).max(initial=0))
    return np.sort(np.argsort(-harvest.values, kind="stable")[: most + 1])


def _solved(harvests: Sequence[Choices]) -> list[int | None]:
    import highspy

    kept = [_worth_trying(h, [other for other in harvests if other is not h]) for h in harvests]
    owners = np.concatenate([np.full(len(places), number) for number, places in enumerate(kept)])
    starts = np.concatenate([h.starts[places] for h, places in zip(harvests, kept, strict=True)])
    ends = starts + np.array([each.hours for each in harvests])[owners]
    gains = [h.values[p] - h.values[p].min(initial=np.inf) for h, p in zip(harvests, kept, strict=True)]
    values = np.concatenate(gains) / (sum(each.max(initial=0) for each in gains) or 1) + 2
    # Of the starts between two ends, the last one sees all that the others see.
    times = np.unique(starts)
    times = times[np.unique(np.searchsorted(times, ends - SAME_HOURS) - 1)]
    holds = (starts <= times[:, None]) & (times[:, None] < ends - SAME_HOURS)
    rows = np.vstack([owners == np.arange(len(harvests))[:, None], holds])
    row_of, columns = np.nonzero(rows)

    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = rows.shape
    program.col_cost_ = -1e4 * values
    program.col_lower_, program.col_upper_ = np.zeros(len(values)), np.ones(len(values))
    program.row_lower_, program.row_upper_ = np.zeros(len(rows)), np.ones(len(rows))
    program.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    program.a_matrix_.start_ = np.searchsorted(row_of, np.arange(len(rows) + 1))
    program.a_matrix_.index_, program.a_matrix_.value_ = columns, np.ones(len(columns))
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    solver.setOptionValue("presolve", "off")
    solver.setOptionValue("mip_rel_gap", _GAP)
    solver.setOptionValue("mip_max_nodes", _MOST_NODES)
    # Without the demand for whole numbers it is far quicker, and its answer is most often whole already.
    for kind in (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger):
        program.integrality_ = [kind] * len(values)
        solver.passModel(program)
        solver.run()
        shares = np.array(solver.getSolution().col_value)
        if np.allclose(shares, shares.round(), atol=1e-6):
            break
    picks: list[int | None] = [None] * len(harvests)
    for column in np.flatnonzero(shares > 0.5):
        picks[owners[column]] = int(np.concatenate(kept)[column])
    return picks


def assign(harvests: Sequence[Choices]) -> list[int | None]:
    """For each harvest, the place of its start among its choices. None where the line has no room for it."""
    alone = [int(each.values.argmax()) if len(each.values) else None for each in harvests]
    return _solved(harvests) if _overlap(harvests, alone) else alone
