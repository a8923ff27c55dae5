"""Each batch replayed on the batches before it, strictly from what was known at each sample."""

import statistics
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from harvest_desktop.analysis.replaying import RecordedRun
from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.product import GrowthChoice, Product
from harvest_desktop.model.series import levels_of
from harvest_desktop.planning.advice import MOST_HISTORY_BATCHES, Interval, Request
from harvest_desktop.planning.assumptions import alike, with_costs
from harvest_desktop.planning.context import INTERVAL_CHANCES
from harvest_desktop.planning.decision import harvest_delay
from harvest_desktop.planning.replay import steps
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

DEFAULT_HISTORY = 3
_GROWTHS: tuple[GrowthChoice, ...] = ("constant", "changing", "auto")


@dataclass(frozen=True)
class Forecast:
    """One value against what was expected of it. `late` is the second half of its run."""

    batch: str
    role: ChannelKey
    hours: float
    actual: float
    expected: Interval
    late: bool

    @property
    def error(self) -> float:
        return abs(self.expected.median - self.actual) / self.actual

    @property
    def covered(self) -> bool:
        return self.expected.low <= self.actual <= self.expected.high


@dataclass(frozen=True)
class Replayed:
    """Following the advice, against the best harvest in hindsight. Rewards count from the first sample.

    `cut_short` is a record that ends before the advised harvest: its last sample stands in for that.
    """

    batch: str
    harvest_hours: float
    reward: float
    failed: bool
    cut_short: bool
    best_hours: float
    best_reward: float


@dataclass(frozen=True)
class Score:
    forecasts: tuple[Forecast, ...]
    batches: tuple[Replayed, ...]
    # By batch: the age of the advised harvest, or None where it was still to continue.
    advised: Mapping[str, float | None] = field(default_factory=dict, compare=False)

    def median_error(self, role: ChannelKey, late_only: bool = True) -> float | None:
        errors = [f.error for f in self.forecasts if f.role == role and (f.late or not late_only)]
        return statistics.median(errors) if errors else None

    def coverage(self, late_only: bool = True) -> float | None:
        """The share of all channels' values inside their 90% intervals."""
        covered = [f.covered for f in self.forecasts if f.late or not late_only]
        return statistics.fmean(covered) if covered else None

    @property
    def reward_share(self) -> float | None:
        best = sum(batch.best_reward for batch in self.batches)
        return sum(batch.reward for batch in self.batches) / best if best > 0 else None


def _replay(request: Request, watch: Watch) -> tuple[list[Forecast], float | None]:
    """The forecasts, and the age of the advised harvest."""
    product, batch, times = request.product, request.batch, request.batch.times
    actual = {
        role: dict(zip(*levels_of(batch, product.channel(role), product.period_hours), strict=True))
        for role in product.weighed
    }
    forecasts = []
    for step in steps(request, harvest_delay, watch=watch):
        context, coming = step.context, step.coming_hours
        watch.report(bisect_left(times, context.age_hours) / len(times))
        for role in product.weighed:
            if coming is not None and coming in actual[role] and (course := context.course_as_measured(role)):
                expected = Interval(*course.quantiles(coming, INTERVAL_CHANCES).tolist())
                forecasts.append(
                    Forecast(batch.id, role, coming, actual[role][coming], expected, coming > times[-1] / 2)
                )
    return forecasts, step.harvest_hours


def _replayed(run: RecordedRun, harvest_hours: float | None) -> Replayed:
    ending = run.advised(harvest_hours)
    best = run.best(ending.hours)
    return Replayed(
        ending.batch, ending.hours, ending.reward, ending.failed, ending.cut_short, best.hours, best.reward
    )


def latest_alike(product: Product, batches: Sequence[Batch], index: int, history: int) -> tuple[Batch, ...]:
    """What the batch at this place learns from: up to `history` of those before it."""
    earlier = alike(product, batches[max(index - MOST_HISTORY_BATCHES, 0) : index], batches[index].id)
    return tuple(earlier[-history:]) if history else ()


def score_of(
    product: Product, batches: Sequence[Batch], history: int = DEFAULT_HISTORY, watch: Watch = UNWATCHED
) -> Score:
    """The score of the product's own growth setting."""
    # The advice assumes its costs from earlier batches alone. All runs are scored at one set of costs.
    scoring, count = with_costs(product, batches), len(batches) - history
    forecasts, replayed, ages = [], [], {}
    for done, batch in enumerate(batches[history:]):
        request = Request(product, latest_alike(product, batches, history + done, history), batch)
        found, ages[batch.id] = _replay(request, watch.part(done / count, (done + 1) / count))
        forecasts += found
        if (run := RecordedRun(scoring, batch, request.history)).can_be_scored:
            replayed.append(_replayed(run, ages[batch.id]))
    return Score(tuple(forecasts), tuple(replayed), ages)


def backtest(
    product: Product, batches: Sequence[Batch], history: int = DEFAULT_HISTORY, watch: Watch = UNWATCHED
) -> dict[str, Score]:
    """A score per growth setting, over every batch that has `history` batches before it."""
    batches = [batch for batch in batches if batch.samples]
    if history > MOST_HISTORY_BATCHES:
        raise InputError(tr("An advice learns from at most {most} batches.", most=MOST_HISTORY_BATCHES))
    if len(batches) <= history:
        raise InputError(
            tr(
                "A backtest with {history} batches of history needs at least {needed}; there are {count}.",
                history=history,
                needed=history + 1,
                count=len(batches),
            )
        )
    share = 1 / len(_GROWTHS)
    return {
        growth: score_of(
            replace(product, growth=growth), batches, history, watch.part(k * share, (k + 1) * share)
        )
        for k, growth in enumerate(_GROWTHS)
    }
