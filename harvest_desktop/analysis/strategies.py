"""The advice on a plant's own runs, beside what was done, simple rules and hindsight."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from harvest_desktop.analysis.backtest import DEFAULT_HISTORY, latest_alike
from harvest_desktop.analysis.replaying import Ending, RecordedRun, advised_age
from harvest_desktop.analysis.rules import SimpleRule, simple_rules
from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import Batch, Sample
from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import MOST_HISTORY_BATCHES, Request
from harvest_desktop.planning.assumptions import with_costs
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

STRATEGIES = ("advice", "as_run", "fixed_day", "plant_rule", "hindsight")
RULES = ("fixed_day", "plant_rule", "watchful")


@dataclass(frozen=True)
class StrategyScore:
    batches: tuple[Ending, ...]

    @property
    def reward(self) -> float:
        return sum(ending.reward for ending in self.batches)

    @property
    def failed(self) -> int:
        return sum(ending.failed for ending in self.batches)

    @property
    def cut_short(self) -> int:
        return sum(ending.cut_short for ending in self.batches)


@dataclass(frozen=True)
class StrategyComparison:
    """`product` has its costs. Each strategy has an ending for each of `runs`; `unscored` had no protein."""

    product: Product
    history: int
    runs: tuple[Batch, ...]
    strategies: dict[str, StrategyScore]
    unscored: tuple[str, ...] = ()
    # Each simple rule as it would be set for a next batch.
    rules: Mapping[str, SimpleRule] = field(default_factory=dict)
    # It stands apart because scripts count on the five `strategies`.
    watchful: StrategyScore | None = None

    @property
    def scores(self) -> dict[str, StrategyScore]:
        """The strategies with the watchful rule, and hindsight last."""
        found = {**self.strategies, **({"watchful": self.watchful} if self.watchful else {})}
        return dict(sorted(found.items(), key=lambda item: item[0] == "hindsight"))

    @property
    def best_rule(self) -> str:
        """The simple rule that earned most. A tie goes to the simpler."""
        return max((name for name in RULES if name in self.scores), key=lambda name: self.scores[name].reward)


def compare_strategies(
    product: Product,
    batches: Sequence[Batch],
    history: int = DEFAULT_HISTORY,
    watch: Watch = UNWATCHED,
    *,
    harvests: Mapping[str, Sample] | None = None,
    advised: Mapping[str, float | None] | None = None,
) -> StrategyComparison:
    """Every batch, in run order, after up to `history` before it.

    `harvests` has the recorded ends, with their final values. `advised` has ages that are known already.
    """
    if history > MOST_HISTORY_BATCHES:
        raise InputError(tr("An advice learns from at most {most} batches.", most=MOST_HISTORY_BATCHES))
    batches, harvests, advised = [batch for batch in batches if batch.samples], harvests or {}, advised or {}
    # The advice assumes its costs from earlier batches alone. All runs are scored at one set of costs.
    given, product = product, with_costs(product, batches)
    runs = {}
    for batch in batches:
        watch.check()
        runs[id(batch)] = RecordedRun(product, batch, batches, harvests.get(batch.id))
    rules = simple_rules(product)
    rows, scored = [], []
    for index, batch in enumerate(batches):
        watch.report(index / len(batches))
        if not (run := runs[id(batch)]).can_be_scored:
            continue
        earlier = latest_alike(product, batches, index, history)
        age = advised[batch.id] if batch.id in advised else advised_age(Request(given, earlier, batch), watch)
        tuning = [each for other in earlier if (each := runs[id(other)]).can_be_scored]
        ending = run.advised(age)
        rows.append(
            (
                ending,
                run.ending(run.times[-1]),
                *(rule.ending(run, tuning) for rule in rules.values()),
                run.best(ending.hours),
            )
        )
        scored.append(run.batch)
    names = ("advice", "as_run", *rules, "hindsight")
    strategies = {name: StrategyScore(tuple(row[place] for row in rows)) for place, name in enumerate(names)}
    watchful = strategies.pop("watchful")
    unscored = tuple(batch.id for batch in batches if not runs[id(batch)].can_be_scored)
    usable = [run for run in runs.values() if run.can_be_scored][-max(history, 1) :]
    tuned = {name: rule.tuned(usable) for name, rule in rules.items()}
    return StrategyComparison(product, history, tuple(scored), strategies, unscored, tuned, watchful)
