"""Each batch replayed on the batches before it, strictly from what was known at each sample."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from harvest_desktop.errors import InputError
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import Batch, Reading, Role
from harvest_desktop.model.product import GROWTH_CHOICES, Product
from harvest_desktop.model.series import series_of
from harvest_desktop.planning.advice import MOST_HISTORY_BATCHES, Interval, Request
from harvest_desktop.planning.decision import harvest_delay
from harvest_desktop.planning.evidence import INTERVAL_CHANCES, Evidence
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

DEFAULT_HISTORY = 3


@dataclass(frozen=True)
class Forecast:
    """One value against what was expected of it. `late` is the second half of its run."""

    batch: str
    role: Role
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

    def median_error(self, role: Role, late_only: bool = True) -> float | None:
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


def _reward_at(product: Product, batch: Batch, hours: float) -> tuple[float, bool] | None:
    """The reward and whether the batch had failed. Levels between samples are interpolated in logs."""
    levels = {}
    for role in product.weighed:
        series = series_of(batch, product.channel(role), product.period_hours)
        if series.hours and (role != PROTEIN or hours >= series.hours[0]):
            levels[role] = float(np.exp(np.interp(hours, series.hours, series.logs)))
    # exp(log(x)) can land a hair under x, so the limit is judged on the readings themselves too.
    failed = product.first_at_limit(batch.until(hours)) is not None
    failed = failed or any(
        each.reached(Reading(levels[each.key]), hours) for each in product.failing if each.key in levels
    )
    if product.failing and not (failed or any(each.key in levels for each in product.failing)):
        return None
    costs = product.costs
    final = -costs.failure_cost if failed else product.worth(levels)
    times = [*(time for time in batch.times if time < hours), hours]
    periods = (np.array(times) - times[0]) / product.period_hours
    waiting = costs.period_cost * np.diff(periods) @ costs.discount ** periods[:-1]
    return float(costs.discount ** periods[-1] * final - waiting), failed


def _replay(request: Request, watch: Watch) -> tuple[list[Forecast], Replayed | None]:
    product, batch = request.product, request.batch
    times = batch.times
    actual = {
        role: dict(zip(s.hours, s.logs, strict=True))
        for role in product.weighed
        for s in [series_of(batch, product.channel(role), product.period_hours)]
    }
    forecasts = []
    harvest_hours = None
    for index, hours in enumerate(times):
        watch.report(index / len(times))
        evidence = Evidence(replace(request, batch=batch.until(hours)))
        coming = times[index + 1] if index + 1 < len(times) else None
        if harvest_hours is None:
            delay = harvest_delay(evidence, watch)
            # A sample that comes before the advised harvest brings a newer advice.
            if delay is not None and (
                coming is None or hours + delay <= coming or delay <= product.lead_hours
            ):
                harvest_hours = hours + delay
        for role in product.weighed:
            course = evidence.learned[role].course
            if course and coming is not None and coming in actual[role]:
                expected = Interval(*course.quantiles(coming, INTERVAL_CHANCES).tolist())
                level = float(np.exp(actual[role][coming]))
                forecasts.append(Forecast(batch.id, role, coming, level, expected, coming > times[-1] / 2))

    cut_short = harvest_hours is None or harvest_hours > times[-1]
    ended = times[-1] if harvest_hours is None else min(harvest_hours, times[-1])
    allowed = {ended, *(hours for hours in times if hours <= product.max_hours)}
    rewards = {hours: found for hours in sorted(allowed) if (found := _reward_at(product, batch, hours))}
    if ended not in rewards:
        return forecasts, None
    best = max(rewards, key=lambda hours: rewards[hours][0])
    return forecasts, Replayed(batch.id, ended, *rewards[ended], cut_short, best, rewards[best][0])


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
    scores: dict[str, Score] = {}
    share = 1 / (len(GROWTH_CHOICES) * (len(batches) - history))
    done = 0
    for growth in ("constant", "changing", "auto"):
        forecasts, replayed = [], []
        for index in range(history, len(batches)):
            request = Request(
                replace(product, growth=growth), tuple(batches[index - history : index]), batches[index]
            )
            found, result = _replay(request, watch.part(done * share, (done + 1) * share))
            forecasts += found
            replayed += [result] if result else []
            done += 1
        scores[growth] = Score(tuple(forecasts), tuple(replayed))
    return scores
