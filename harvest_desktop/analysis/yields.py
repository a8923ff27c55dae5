"""What finished batches gave, and how that compares with what was expected of them."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from datetime import datetime
from typing import Literal

from harvest_desktop.keyed import IMPURITY, PROTEIN, takes_the_pair
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.product import Product
from harvest_desktop.text import amount, percent, tr

Measure = Literal["yield", "protein", "reward"]


def measures_of(product: Product) -> list[Measure]:
    """The paper's yield, protein minus impurity, needs both in one unit."""
    has_yield = IMPURITY in product.keys and product.yielded.unit == product.impurity.unit
    measures: list[Measure] = ["yield", "protein", "reward"] if has_yield else ["protein", "reward"]
    return measures[:-1] if product.costs.are_open else measures


def measure_name(product: Product, measure: Measure) -> str:
    if measure == "yield":
        return tr("{protein} minus {impurity}", protein=product.protein.name, impurity=product.impurity.name)
    return (
        product.yielded.name
        if measure == "protein"
        else tr("Reward, on assumed costs")
        if product.costs.assumed
        else tr("Reward")
    )


def measure_unit(product: Product, measure: Measure) -> str:
    return product.reward_unit if measure == "reward" else product.yielded.unit


def measure_title(product: Product, measure: Measure) -> str:
    name, unit = measure_name(product, measure), measure_unit(product, measure)
    return f"{name} ({unit})" if unit else name


@takes_the_pair(
    "name ended_at hours failed protein impurity followed expected_protein expected_impurity", levels=""
)
@dataclass(frozen=True, slots=True)
class BatchResult:
    """A finished batch. `ended_at` is in the batch's own zone; the expectation is its first advice's."""

    name: str
    ended_at: datetime | None
    hours: float | None
    failed: bool
    _: KW_ONLY
    levels: Mapping[ChannelKey, float]
    followed: bool | None = None
    expected_protein: float | None = None
    expected_impurity: float | None = None

    @property
    def tick(self) -> str:
        """What names the batch on an axis: its day or, with none, its id."""
        short = self.name if len(self.name) <= 12 else f"{self.name[:11]}…"
        return f"{self.ended_at:%Y-%m-%d}" if self.ended_at else short

    def value(self, product: Product, measure: Measure) -> float | None:
        """A failed batch has a reward, but no yield. Rewards count from inoculation."""
        if measure == "reward":
            return self._reward(product)
        if self.failed or PROTEIN not in (levels := self.counted(product)):
            return None
        if measure == "protein":
            return levels[PROTEIN]
        return levels[PROTEIN] - levels[IMPURITY] if IMPURITY in levels else None

    def plotted(self, product: Product, measure: Measure) -> float | None:
        """A failed batch stands where its last values put it, not at zero."""
        return (self if measure == "reward" else replace(self, failed=False)).value(product, measure)

    def counted(self, product: Product) -> Mapping[ChannelKey, float]:
        """The levels with the amount as the protein, where the product has a volume."""
        if not product.volume:
            return self.levels
        levels = {key: level for key, level in self.levels.items() if key != PROTEIN}
        if PROTEIN in self.levels and product.volume in self.levels:
            levels[PROTEIN] = self.levels[PROTEIN] * self.levels[product.volume]
        return levels

    def _reward(self, product: Product) -> float | None:
        """With a sample in each period, since the records of a finished batch may not hold them all."""
        levels, hours, period = self.counted(product), self.hours or 0.0, product.period_hours
        needed = (each.key for each in product.channels if each.cost or each.key == PROTEIN)
        if not self.failed and any(key not in levels for key in needed):
            return None
        samples = [period * number for number in range(1, int(hours / period) + 1)]
        return product.economics.realised(None if self.failed else levels, hours, samples)

    def difference(self, product: Product, measure: Measure) -> float | None:
        """The paper's absolute percentage difference, as a share of the expected yield.

        The expectation is of a batch that succeeds and counts protein up to its limit, so this does too.
        """
        if self.failed or PROTEIN not in self.levels or self.expected_protein is None:
            return None
        # The expectation is of the titer, and with a volume the limit is not.
        most = math.inf if product.volume else product.protein.limit
        actual, expected = min(self.levels[PROTEIN], most), self.expected_protein
        if measure == "yield":
            if IMPURITY not in self.levels or self.expected_impurity is None:
                return None
            actual, expected = actual - self.levels[IMPURITY], expected - self.expected_impurity
        return abs(actual - expected) / abs(expected) if expected else None


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.fmean(known) if known else None


@dataclass(frozen=True)
class Summary:
    count: int
    failed: int
    advised: int
    followed: int
    means: dict[Measure, float | None]
    difference: float | None  # of the protein, since a yield near zero makes any percentage huge
    unknown: int = 0  # batches that a mean leaves out for want of final values
    lacking: tuple[str, ...] = ()  # the names of those values


def summarise(product: Product, results: Sequence[BatchResult]) -> Summary:
    measures = measures_of(product)
    left_out = [
        r for r in results if not r.failed and any(r.value(product, each) is None for each in measures)
    ]
    counted = {PROTEIN, product.volume, IMPURITY if "yield" in measures else None}
    needed = [
        each for each in product.channels if each.key in counted or (each.cost and "reward" in measures)
    ]
    return Summary(
        len(results),
        sum(result.failed for result in results),
        sum(result.followed is not None for result in results),
        sum(bool(result.followed) for result in results),
        {measure: _mean(result.value(product, measure) for result in results) for measure in measures},
        _mean(result.difference(product, "protein") for result in results),
        len(left_out),
        tuple(each.name for each in needed if any(each.key not in r.levels for r in left_out)),
    )


def monthly_difference(
    product: Product, results: Sequence[BatchResult], measure: Measure
) -> dict[tuple[int, int], float]:
    """The mean absolute percentage difference by (year, month), in order."""
    months = defaultdict(list)
    for result in results:
        if result.ended_at and (difference := result.difference(product, measure)) is not None:
            months[result.ended_at.year, result.ended_at.month].append(difference)
    return {month: statistics.fmean(months[month]) for month in sorted(months)}


def summary_sentence(product: Product, summary: Summary) -> str:
    if not summary.count:
        return tr("No finished batch of {product} fits this choice.", product=product.name)
    parts = [
        tr("{failed} of {count} finished batches failed.", failed=summary.failed, count=summary.count)
        if summary.failed
        else tr("None of {count} finished batches failed.", count=summary.count)
    ]
    if (protein := summary.means["protein"]) is not None:
        parts.append(tr("A harvest gave {amount} on average.", amount=amount(protein, product.yielded.unit)))
    if summary.unknown:
        text = tr("Left out of the means for want of a final {names}: {count}.")
        parts.append(text.format(names=tr(" or ").join(summary.lacking), count=summary.unknown))
    if summary.advised:
        share = (
            percent(summary.followed / summary.advised) if 0 < summary.followed < summary.advised else None
        )
        followed = tr(
            "The advice was followed in {followed} of {advised}",
            followed=summary.followed,
            advised=summary.advised,
        )
        parts.append(f"{followed} ({share})." if share else f"{followed}.")
    return " ".join(parts)


def summary_figures(product: Product, summary: Summary) -> list[tuple[str, str]]:
    """The same names for every product, so that they can stand side by side."""

    def mean(measure: Measure) -> str:
        value = summary.means.get(measure)
        return "–" if value is None else amount(value, measure_unit(product, measure))

    def share(part: int, whole: int) -> str:
        return f"{part / whole:.0%} ({part}/{whole})" if whole else "–"

    return [
        (tr("Finished batches"), str(summary.count)),
        (tr("Failed"), share(summary.failed, summary.count)),
        (tr("Advice followed"), share(summary.followed, summary.advised)),
        (tr("No final values"), str(summary.unknown)),
        (tr("Mean protein"), mean("protein")),
        (tr("Mean yield"), mean("yield")),
        (tr("Mean reward"), mean("reward")),
        (tr("Protein off forecast"), "–" if summary.difference is None else f"{summary.difference:.0%}"),
    ]
