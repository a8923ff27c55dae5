"""The paper's three checks, and three of independence, each put into words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from harvest_desktop.analysis.checks.findings import (
    FEWEST_VALUES,
    LEVEL,
    Check,
    CheckVerdict,
    Finding,
    Line,
    Picture,
    level_line,
    p_text,
    too_few,
)
from harvest_desktop.analysis.checks.groups import check_groups
from harvest_desktop.analysis.checks.rates import SMALLEST_GROUP, Rates, as_percent, group_sums, standardised
from harvest_desktop.analysis.checks.significance import Significance, anova, correlation, levene, lilliefors
from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.forecaster import learn
from harvest_desktop.model.product import Product
from harvest_desktop.model.student import Array
from harvest_desktop.text import figure, tr
from harvest_desktop.watch import UNWATCHED, Watch

MOST_RATES = 1500
# With hundreds of steps, a correlation that explains under 4% of the variance is significant too.
WEAK_CORRELATION = 0.2
# Below this many values, passing a test says little.
_CONVINCING_VALUES = 24
_BORDERLINE = 0.05


@dataclass(frozen=True)
class _Channel:
    product: Product
    name: str
    rates: Rates
    changing: bool
    side: int = 1

    @classmethod
    def of(cls, product: Product, role: ChannelKey, history: Sequence[Batch]) -> "_Channel":
        rates = Rates.of(tested_batches(history), product.channel(role), product.period_hours, MOST_RATES)
        changing = learn(product, role, history, Batch("")).model == "changing"
        return cls(product, product.channel(role).name, rates, changing, product.channel(role).side)

    def labels(self, steps: np.ndarray | slice = slice(None)) -> tuple[str, ...]:
        rates, age = self.rates, self.product.age
        return tuple(
            tr("{batch}, {start} to {end}", batch=rates.names[number], start=age(start), end=age(end))
            for number, start, end in zip(
                rates.batch[steps], rates.start[steps], rates.end[steps], strict=True
            )
        )

    def departure(self, handled: str) -> tuple[CheckVerdict, str]:
        """For a departure from the paper's model that the changing-growth model has room for."""
        if self.changing:
            return CheckVerdict.HANDLED, tr("Nothing to do. {how}", how=handled)
        if self.product.growth == "constant":
            return CheckVerdict.LOOK, tr(
                "The settings insist on one steady rate. In Settings, set the growth model to "
                "“Whichever forecasts better”."
            )
        return CheckVerdict.LOOK, tr(
            "One steady rate stays in use until changing growth forecasts clearly better. If the backtest "
            "favours “Changes with age”, choose that in Settings."
        )


def tested_batches(history: Sequence[Batch]) -> list[Batch]:
    """Those since the latest process change: the older ones are known to differ."""
    return [batch for batch in history if batch.weight == history[-1].weight]


def _too_few_rates(subject: str, count: int) -> Finding:
    lack = tr(
        "This needs {needed} steps from sample to sample; there are {count}.",
        needed=FEWEST_VALUES,
        count=count,
    )
    return too_few(subject, lack)


def _too_few_ages(channel: _Channel) -> Finding | None:
    if len(channel.rates) < FEWEST_VALUES:
        return _too_few_rates(channel.name, len(channel.rates))
    if channel.rates.group_count < 2:
        lack = tr("This needs {count} steps at each of two ages.", count=SMALLEST_GROUP)
        return too_few(channel.name, lack)
    return None


def _identical(subject: str) -> Finding:
    return Finding(
        subject,
        CheckVerdict.TOO_FEW,
        tr("The steps do not vary, so there is nothing to test."),
        tr("Real assays scatter. See whether these values were copied, calculated or rounded."),
    )


def _holding(subject: str, sentence: str, picture: Picture, test: str, result: Significance) -> Finding:
    count = len(picture.x)
    advice = tr("Nothing to do.")
    if count < _CONVINCING_VALUES:
        advice = tr("Nothing to do, but only a large departure would show in {count} values.", count=count)
    if LEVEL <= result.p < _BORDERLINE:
        sentence = tr("A hint of a departure, but chance could explain it.")
        advice = tr("Nothing to do yet. Look again after a few more batches.")
    figures = tr(
        "Details: {test} = {statistic}, {p}, {count} values",
        test=test,
        statistic=f"{result.statistic:.2f}",
        p=p_text(result.p),
        count=count,
    )
    return Finding(subject, CheckVerdict.HOLDS, sentence, advice, picture, figures, result.p)


def _failing(finding: Finding, sentence: str, verdict: CheckVerdict, advice: str) -> Finding:
    return replace(finding, sentence=sentence, verdict=verdict, advice=advice)


def _steady_rate(channel: _Channel) -> Finding:
    rates = channel.rates
    if lack := _too_few_ages(channel):
        return lack
    if not (result := anova(rates.per_period, rates.groups, rates.d)):
        return _identical(channel.name)
    by_age = as_percent(rates.group_rates)
    picture = Picture(
        tr("Hours since inoculation"),
        tr("Growth (% per {hours} h)", hours=figure(rates.period_hours)),
        rates.age,
        as_percent(rates.per_period),
        channel.labels(),
        level_line(tr("steady"), rates.age, float(as_percent(rates.g.sum() / rates.d.sum()))),
        Line(tr("by age"), rates.group_ages, by_age),
        in_days=channel.product.in_days,
    )
    finding = _holding(channel.name, tr("No sign that growth changes with age."), picture, "ANOVA F", result)
    if result.p >= LEVEL:
        return finding
    first, second = sorted((int(by_age.argmax()), int(by_age.argmin())))
    sentence = tr(
        "Growth changes with age: {early}% per period at {start}, {late}% at {end}.",
        early=figure(by_age[first], 2),
        start=channel.product.age(rates.group_ages[first], 2),
        late=figure(by_age[second], 2),
        end=channel.product.age(rates.group_ages[second], 2),
    )
    how = tr("The advice already uses growth that changes with age.")
    return _failing(finding, sentence, *channel.departure(how))


def _steady_spread(channel: _Channel) -> Finding:
    rates = channel.rates
    if lack := _too_few_ages(channel):
        return lack
    residuals = rates.excess / np.sqrt(rates.d)
    if not (result := levene(residuals, rates.groups)):
        return _identical(channel.name)
    sizes = 100 * np.abs(residuals)
    by_age = group_sums(sizes, rates.groups) / np.bincount(rates.groups)
    picture = Picture(
        tr("Hours since inoculation"),
        tr("Off the usual (%)"),
        rates.age,
        sizes,
        channel.labels(),
        level_line(tr("steady"), rates.age, float(sizes.mean())),
        Line(tr("by age"), rates.group_ages, by_age),
        in_days=channel.product.in_days,
    )
    sentence = tr("No sign that growth scatters more at one age than at another.")
    finding = _holding(channel.name, sentence, picture, "Levene W", result)
    if result.p >= LEVEL:
        return finding
    sentence = tr(
        "Growth scatters more around {wide} than around {narrow}.",
        wide=channel.product.age(rates.group_ages[by_age.argmax()], 2),
        narrow=channel.product.age(rates.group_ages[by_age.argmin()], 2),
    )
    how = tr("The advice already uses a model whose scatter rises or falls with age.")
    return _failing(finding, sentence, *channel.departure(how))


def _normal(channel: _Channel, watch: Watch) -> Finding:
    rates = channel.rates
    if len(rates) < FEWEST_VALUES:
        return _too_few_rates(channel.name, len(rates))
    # Where growth changes, all ages together would fail for that reason alone.
    groups = rates.groups if channel.changing else np.zeros(len(rates), int)
    if not (result := lilliefors(rates.g, rates.d, groups, watch)):
        return _identical(channel.name)
    z = standardised(rates.g, rates.d, groups)
    order = np.argsort(z)[: np.count_nonzero(np.isfinite(z))]
    ideal = special.ndtri((np.arange(len(order)) + 0.5) / len(order))
    picture = Picture(
        tr("Expected of a bell curve"),
        tr("Surprise (spreads)"),
        ideal,
        z[order],
        channel.labels(order),
        Line(tr("bell curve"), ideal[[0, -1]], ideal[[0, -1]]),
    )
    sentence = tr("The scatter of growth fits a bell curve.")
    finding = _holding(channel.name, sentence, picture, "Kolmogorov-Smirnov D", result)
    if result.p >= LEVEL:
        return finding
    furthest = picture.labels[int(np.abs(picture.y).argmax())]
    sentence = tr("The scatter does not fit a bell curve. Furthest out is {step}.", step=furthest)
    if channel.changing:
        advice = tr(
            "The model in use already expects more outliers than a bell curve has. Still, see whether "
            "that step's values are right."
        )
        return _failing(finding, sentence, CheckVerdict.HANDLED, advice)
    advice = tr(
        "Correct a wrong value, or leave out a batch that was not typical. If all are right, the failure "
        "risk may be understated: see whether the backtest's ranges hold."
    )
    return _failing(finding, sentence, CheckVerdict.LOOK, advice)


def _scatter(titles: tuple[str, str], x: Array, y: Array, labels: tuple[str, ...]) -> Picture:
    ends = np.array([x.min(), x.max()])
    slope = np.mean((x - x.mean()) * y) / x.var()
    found = Line(tr("trend"), ends, y.mean() + slope * (ends - x.mean()))
    return Picture(*titles, x, y, labels, level_line(tr("no link"), x, float(y.mean())), found)


def _pairs(
    subject: str, channels: tuple[_Channel, _Channel], steps: np.ndarray, titles: tuple[str, str]
) -> tuple[Finding, float]:
    """The link between paired steps, with its correlation if that counts and otherwise 0.

    Steps are taken about their age's own rate, or a culture that slows down would link everything.
    """
    if len(steps) < FEWEST_VALUES:
        lack = tr(
            "This needs {needed} pairs of steps; there are {count}.", needed=FEWEST_VALUES, count=len(steps)
        )
        return too_few(subject, lack), 0.0
    x, y = (channel.rates.surprises[each] for channel, each in zip(channels, steps.T, strict=True))
    varied = np.isfinite(x + y)
    x, y, later = x[varied], y[varied], steps[varied, 1]
    means = len(np.unique(channels[1].rates.groups[later]))
    if len(x) < FEWEST_VALUES or not (result := correlation(x, y, means)):
        return _identical(subject), 0.0
    sentence = tr("No sign of a link.") if result.p >= LEVEL else tr("There is a link, but a weak one.")
    picture = _scatter(titles, x, y, channels[1].labels(later))
    counts = result.p < LEVEL and abs(result.statistic) >= WEAK_CORRELATION
    return _holding(subject, sentence, picture, tr("Correlation r"), result), result.statistic * counts


def _successive(channel: _Channel) -> Finding:
    earlier = np.flatnonzero(np.diff(channel.rates.batch) == 0)
    titles = tr("Surprise in the step before"), tr("Surprise (spreads)")
    finding, r = _pairs(channel.name, (channel, channel), np.column_stack([earlier, earlier + 1]), titles)
    if r > 0:
        sentence = tr("A fast step tends to follow a fast one: batches have a pace of their own.")
        how = tr("The advice already uses a model that learns each batch's pace.")
    else:
        sentence = tr("A slow step tends to follow a fast one, as assay noise would cause.")
        how = tr("The advice already uses a model that allows for assay noise.")
    return _failing(finding, sentence, *channel.departure(how)) if r else finding


def _between_channels(protein: _Channel, other: _Channel) -> Finding:
    first, second = (
        {key: step for step, key in enumerate(zip(r.batch, r.start, r.end, strict=True))}
        for r in (protein.rates, other.rates)
    )
    steps = np.array([(step, second[key]) for key, step in first.items() if key in second], int)
    subject = tr("{protein} and {other}", protein=protein.name, other=other.name)
    titles = tr("Surprise in {name}", name=protein.name), tr("Surprise in {name}", name=other.name)
    finding, r = _pairs(subject, (protein, other), steps, titles)
    sentence = tr("When one grows faster than usual, the other grows slower.")
    if r > 0:
        sentence = tr("When one grows faster than usual, so does the other.")
    if r * other.side > 0:
        advice = tr(
            "Both growth models treat them as unrelated. The next step's failure risk is unaffected, but "
            "near the limit waiting is worth somewhat less than shown. In a close call, harvest."
        )
    else:
        advice = tr(
            "Both growth models treat them as unrelated. The next step's failure risk is unaffected, and "
            "near the limit the advice errs toward harvesting. See whether one assay disturbs "
            "the other."
        )
    return _failing(finding, sentence, CheckVerdict.LOOK, advice) if r else finding


def _no_drift(channel: _Channel) -> Finding:
    rates = channel.rates
    numbers = np.unique(rates.batch)
    if len(numbers) < FEWEST_VALUES:
        lack = tr("This needs {needed} batches; there are {count}.", needed=FEWEST_VALUES, count=len(numbers))
        return too_few(channel.name, lack)
    order, paces = numbers + 1.0, 100 * rates.paces[numbers]
    if not (result := correlation(order, paces)):
        return _identical(channel.name)
    titles = tr("Batches in the order they were run"), tr("Faster than usual (%)")
    picture = _scatter(titles, order, paces, tuple(rates.names[number] for number in numbers))
    sentence = tr("No sign that newer batches grow faster or slower than older ones.")
    finding = _holding(channel.name, sentence, picture, tr("Correlation r"), result)
    if result.p >= LEVEL:
        return finding
    sentence = tr("Newer batches grow faster.") if result.statistic > 0 else tr("Newer batches grow slower.")
    advice = tr(
        "Find out whether raw material, equipment or the assay changed. If so, mark a process change "
        "under “Which batches count”."
    )
    return _failing(finding, sentence, CheckVerdict.LOOK, advice)


def check_assumptions(product: Product, history: Sequence[Batch], watch: Watch = UNWATCHED) -> list[Check]:
    channels = [_Channel.of(product, role, history) for role in product.weighed]
    links = tuple(_between_channels(channels[0], other) for other in channels[1:])
    watch.report(0.5)
    return [
        Check(tr("Steady rate"), tr("Is growth the same at every age?"), tuple(map(_steady_rate, channels))),
        Check(
            tr("Steady scatter"),
            tr("Does growth scatter alike at every age?"),
            tuple(map(_steady_spread, channels)),
        ),
        Check(
            tr("Bell curve"),
            tr("Does growth scatter like a bell curve (a normal distribution)?"),
            tuple(_normal(channel, watch) for channel in channels),
        ),
        Check(
            tr("Step to step"),
            tr("Is each step of growth unrelated to the one before?"),
            tuple(map(_successive, channels)),
        ),
        *(
            [Check(tr("Side by side"), tr("Are surprises in the measurements unrelated?"), links)]
            if links
            else []
        ),
        Check(tr("No drift"), tr("Do newer batches grow like older ones?"), tuple(map(_no_drift, channels))),
        *filter(None, [check_groups(product, tested_batches(history))]),
    ]
