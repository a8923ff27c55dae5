"""About how much reward more history would buy, on simulated batches of the product's own kind."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from harvest_desktop.analysis.replaying import Ending
from harvest_desktop.analysis.simulation.comparison import compare
from harvest_desktop.analysis.simulation.own_runs import FEWEST_RUNS, OwnRuns
from harvest_desktop.analysis.simulation.scenario import (
    MOST_HISTORY_RATES,
    Design,
    Scenario,
    StudyBasis,
    beyond_the_paper,
)
from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import MOST_HISTORY_BATCHES
from harvest_desktop.planning.assumptions import with_costs
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

_LADDER = (1, 2, 5, 10, 20, 50, 100, MOST_HISTORY_BATCHES)
SIMULATED_BATCHES, OWN_BATCHES = 2000, 30
_OWN_LADDER = (1, 3, 10, 30)
_FEWEST_SHOWN = 3
_STRATEGIES = ("perfect_information", "myopic")
_STARTS_TRIED = 8
# The myopic rule stands in for the advice where, with known rates, it gives up at most this share.
_MYOPIC_SLACK = 0.01


@dataclass(frozen=True)
class Shortfall:
    """What a batch earns less, on average, than if the rates were known."""

    mean: float
    standard_error: float


@dataclass(frozen=True)
class DataValue:
    """`shortfalls` is keyed by batches of history; `now` is what today's history is worth in full batches.

    `warning` names the channels that the simulated batches' one steady rate does not describe.
    """

    best_reward: float
    now: int
    shortfalls: dict[int, Shortfall]
    warning: str
    # Where the batches were simulated from the plant's own runs: what its practice earns less than the
    # advice.
    practice_gap: Shortfall | None = None
    # How many of those batches each figure rests on.
    simulated: int = OWN_BATCHES


def _sizes(now: int) -> list[int]:
    fewer, more = [size for size in _LADDER if size < now], [size for size in _LADDER if size > now]
    return [*sorted({*fewer[:2], *fewer[-1:]}), now, *more[:3]]


def _past_youth(scenario: Scenario, watch: Watch) -> tuple[Scenario, int, float] | None:
    """The scenario from where the quick myopic rule can stand in for the advice, the periods skipped to get
    there, and what that rule still gives up with known rates.

    In a young culture one more period does not pay but several do, so the myopic rule would stop at once.
    """
    product = scenario.product
    periods = (product.max_hours - product.lead_hours) / product.period_hours
    for skipped in sorted({int(periods * part / _STARTS_TRIED) for part in range(_STARTS_TRIED)}):
        left = scenario.headrooms - skipped * np.array(scenario.growth)
        protein, impurity = np.exp(scenario.log_limits - np.clip(left, 0, 100)).tolist()
        if left.min() < 1e-9:
            break
        shorter = replace(product, max_hours=product.max_hours - skipped * product.period_hours)
        later = replace(scenario, product=shorter, start=(protein, impurity))
        best = later.exact_reward(watch=watch)
        short_sight = best - later.exact_reward(myopic=True, watch=watch)
        if short_sight <= _MYOPIC_SLACK * abs(best):
            return later, skipped, short_sight
    return None


def _shortfall(better: list[Ending], worse: list[Ending]) -> Shortfall:
    gaps = np.array([a.reward - b.reward for a, b in zip(better, worse, strict=True)])
    return Shortfall(float(gaps.mean()), float(gaps.std(ddof=1) / np.sqrt(len(gaps))))


def _own_value(played: dict[int, dict[str, list[Ending]]], now: int, runs: int) -> DataValue:
    """Against the longest history tried."""
    best = float(np.mean([ending.reward for ending in played[min(played)]["hindsight"]]))
    longest, today = played[max(played)]["advice"], played[now]
    shortfalls = {size: _shortfall(longest, each["advice"]) for size, each in played.items()}
    warning = tr(
        "New runs can hold surprises that these {count} do not, so more data may be worth more than this.",
        count=runs,
    )
    gap = _shortfall(today["advice"], today["as_run"])
    return DataValue(best, now, shortfalls, warning, gap, len(longest))


def _from_own_runs(
    product: Product, finished: Sequence[Batch], watch: Watch, so_far: Callable[[DataValue], object] | None
) -> DataValue:
    # Choosing each sample's time would take several times as long.
    runs = OwnRuns(replace(product, sampling=product.sampling.fixed), finished)
    now = min(len(finished), _OWN_LADDER[-1])
    sizes = sorted({size for size in _OWN_LADDER if not 0 < abs(size - now) < 0.5 * now} | {now})
    played: dict[int, dict[str, list[Ending]]] = {size: {} for size in sizes}
    for number in range(OWN_BATCHES):
        for place, size in enumerate(sizes):
            done = (number + place / len(sizes)) / OWN_BATCHES
            for name, endings in runs.play(runs.product, 1, size, watch.part(done, done), number).items():
                played[size].setdefault(name, []).extend(endings)
        if so_far and _FEWEST_SHOWN <= number + 1 < OWN_BATCHES:
            value = _own_value(played, now, runs.count)
            if value.best_reward > 0:
                so_far(value)
    if (value := _own_value(played, now, runs.count)).best_reward <= 0:
        raise InputError(tr("Even in hindsight, a simulated batch earns nothing. See the costs in Settings."))
    return value


def data_value(
    product: Product,
    history: Sequence[Batch],
    watch: Watch = UNWATCHED,
    so_far: Callable[[DataValue], object] | None = None,
) -> DataValue:
    """Raises `InputError`, with the reason, where no estimate can be made.

    Simulating from the plant's own runs can take minutes, so `so_far` gets the rough figures on the way.
    """
    product = with_costs(product, history)
    basis = StudyBasis.of(product, history)
    if beyond_the_paper(product) or (basis.warning and len(history) >= FEWEST_RUNS):
        return _from_own_runs(product, history, watch, so_far)
    if basis.fitted is None or not basis.rates:
        raise InputError(
            tr(
                "This needs earlier batches that start below both limits and give growth rates in both "
                "channels. Import some, or come back after the first run."
            )
        )
    if (best := basis.fitted.exact_reward(watch=watch)) <= 0:
        raise InputError(
            tr("Even with known rates, a simulated batch earns nothing. See the costs in Settings.")
        )
    if (found := _past_youth(basis.fitted, watch)) is None:
        raise InputError(tr("This product has no quick estimate. Compare history sizes under What if."))
    scenario, skipped, short_sight = found
    discount = product.costs.discount**skipped

    now = max(1, round(sum(batch.weight for batch in history)))
    sizes, shortfalls = _sizes(now), {}
    for done, size in enumerate(sizes):
        # The batch has learned from the periods that were skipped.
        rates = min(round(basis.rates * size / now) + skipped, MOST_HISTORY_RATES)
        part = watch.part(done / len(sizes), (done + 1) / len(sizes))
        comparison = compare(scenario, Design(rates, SIMULATED_BATCHES), _STRATEGIES, part)
        gap, error = comparison.gap(*_STRATEGIES)
        # What short sight costs even with known rates, no data would buy back.
        shortfalls[size] = Shortfall(discount * max(gap - short_sight, 0.0), discount * error)
    return DataValue(best, now, shortfalls, basis.warning)
