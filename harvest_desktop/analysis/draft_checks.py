"""A drafted product held against the runs that it was drafted from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from harvest_desktop.analysis.backtest import DEFAULT_HISTORY
from harvest_desktop.analysis.strategies import compare_strategies
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.product import Product
from harvest_desktop.watch import Watch

# The replay must not keep a person waiting, so it takes the latest runs that hold this many samples.
_MOST_SAMPLES_REPLAYED, _MOST_SAMPLES_A_RUN = 120, 40
# The share of a batch that the advice may give away before the draft counts as much worse.
MUCH_WORSE_SHARE = 0.1
# In points of a percentage: how far under the good runs a crashed one ends.
_CRASH_POINTS = 30
# Shares of a run's own peak: under the first it has collapsed, and above the second it has held.
_COLLAPSED, _HELD = 0.3, 0.6


@dataclass(frozen=True)
class DraftReplay:
    """Mean rewards on the same `runs`: of the advice, of what was done, and of the best in hindsight."""

    runs: int
    advice: float
    as_run: float
    hindsight: float

    @property
    def shortfall(self) -> float:
        """What the advice gives away, as a share of the best in hindsight."""
        return (self.as_run - self.advice) / abs(self.hindsight) if self.hindsight else 0.0

    @property
    def is_much_worse(self) -> bool:
        return self.shortfall > MUCH_WORSE_SHARE


def _thinned(batch: Batch) -> Batch:
    times = batch.times
    kept = set(times[:: -max(1, -(-len(times) // _MOST_SAMPLES_A_RUN))])
    return replace(batch, samples=tuple(sample for sample in batch.samples if sample.hours in kept))


def replay_draft(product: Product, batches: Sequence[Batch], watch: Watch) -> DraftReplay | None:
    """On the latest runs, each learning from those before it. None if no run has the protein."""
    runs = [batch for batch in batches if batch.measured(PROTEIN)[1:]][-_MOST_SAMPLES_REPLAYED:]
    runs = list(map(_thinned, runs))
    if not runs:
        return None
    within = np.cumsum([len(run.times) for run in reversed(runs)]) <= _MOST_SAMPLES_REPLAYED
    # The first run has none to learn from, which no later batch will suffer.
    count = max(1, min(int(within.sum()), len(runs) - 1))
    runs = runs[-count - DEFAULT_HISTORY :]
    history = dict.fromkeys(run.id for run in runs[:-count])
    scores = compare_strategies(product, runs, DEFAULT_HISTORY, watch, advised=history).strategies
    rewards = (
        [end.reward for end in scores[name].batches[-count:]] for name in ("advice", "as_run", "hindsight")
    )
    return DraftReplay(count, *(float(np.mean(each)) for each in rewards))


def _values(batches: Sequence[Batch], key: ChannelKey) -> dict[str, list[float]]:
    found = {batch.id: [reading.value for _, reading in batch.measured(key)] for batch in batches}
    return {name: values for name, values in found.items() if len(values) > 2 and max(values) > 0}


def viability_crashes(batches: Sequence[Batch], key: ChannelKey) -> list[str]:
    """The runs that end far under the better ones."""
    finals = {name: values[-1] for name, values in _values(batches, key).items()}
    good = float(np.quantile(list(finals.values()), 0.75, method="higher")) if finals else 0
    return [name for name, final in finals.items() if final < good - _CRASH_POINTS]


def collapses(batches: Sequence[Batch], key: ChannelKey) -> list[str]:
    """The runs in which a value ends at a fraction of its peak, where in most runs it holds."""
    kept = {name: values[-1] / max(values) for name, values in _values(batches, key).items()}
    usually_holds = bool(kept) and np.median(list(kept.values())) > _HELD
    return [name for name, share in kept.items() if share < _COLLAPSED and usually_holds]
