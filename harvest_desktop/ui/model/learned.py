"""How does each channel grow, and how sure is that?"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from harvest_desktop.analysis.checks.findings import batch_count
from harvest_desktop.analysis.checks.rates import as_percent
from harvest_desktop.analysis.checks.replay import growth_titles
from harvest_desktop.analysis.learning_curve import Estimate, Knowledge, knowledge
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.student import Array
from harvest_desktop.planning.explain.reasons import growth_reason
from harvest_desktop.plant.reporting.learning import LearningBasis
from harvest_desktop.text import figure, percent, tr
from harvest_desktop.ui.kit.channel_charts import AttributeChoice
from harvest_desktop.ui.kit.chart import Chart, Span
from harvest_desktop.ui.kit.widgets import column, row
from harvest_desktop.ui.model.drawing import name_points, point_size, span_of
from harvest_desktop.ui.model.panel import ChartCard, Panel, side_by_side
from harvest_desktop.watch import Watch

_MOST_TICKS = 8


def _learn(basis: LearningBasis, watch: Watch) -> dict[ChannelKey, Knowledge]:
    roles = basis.product.weighed
    return {
        role: knowledge(basis.product, role, basis.history, watch.part(n / len(roles), (n + 1) / len(roles)))
        for n, role in enumerate(roles)
    }


def _rate(log_growth: float) -> str:
    return _percent(float(as_percent(log_growth)))


def _percent(value: float) -> str:
    return f"{round(value, 1 if abs(value) < 10 else 0) + 0.0:g}%"


def _range(centre: float, reach: float) -> str:
    return tr("{low} to {high}", low=_rate(centre - reach), high=_rate(centre + reach))


def _edges(estimate: Estimate) -> Array:
    reach, doubt = estimate.reach, estimate.doubt
    return as_percent(estimate.centre + np.array([-reach, -doubt, 0, doubt, reach]))


def _draw_bands(chart: Chart, estimates: Mapping[Any, Estimate], colour: str, view: Span) -> None:
    x = np.array(list(estimates), float)
    edges = np.array([_edges(estimate) for estimate in estimates.values()])
    if len(x) == 1:
        x, edges = x + np.array([-0.25, 0.25]), np.repeat(edges, 2, axis=0)
    # Qt draws far outside the view slowly, and not always rightly.
    height = view[1] - view[0]
    lowest, low, centre, high, highest = np.clip(edges.T, view[0] - height, view[1] + height)
    chart.band(x, lowest, highest, colour, 0.13)
    chart.band(x, low, high, colour, 0.3)
    chart.line(x, centre, colour)
    chart.key(tr("usual rate"), colour, "▓")
    chart.key(tr("single steps"), colour, "░")


class _ChannelsPanel(Panel):
    def __init__(self, chart_names: tuple[str, str]) -> None:
        super().__init__()
        self._pair = [ChartCard(name) for name in chart_names]
        self.cards: dict[ChannelKey, ChartCard] = {}
        self.choice = AttributeChoice()
        self._drawn: tuple[LearningBasis, dict[ChannelKey, Knowledge]] | None = None
        self.choice.currentIndexChanged.connect(lambda: self._drawn and self.draw(*self._drawn))
        pair = side_by_side(*self._pair)
        self.set_content(column(pair, row(None, self.choice), grow=pair))

    def job(self, basis: LearningBasis) -> Callable[[Watch], Any]:
        return partial(_learn, basis)

    def draw(self, basis: LearningBasis, result: dict[ChannelKey, Knowledge]) -> None:
        product, self._drawn = basis.product, (basis, result)
        roles = filter(None, (PROTEIN, self.choice.offer(product, product.weighed[1:])))
        self.cards = dict(zip(roles, self._pair, strict=False))
        self._pair[1].setVisible(len(self.cards) > 1)
        for role, card in self.cards.items():
            name = product.channel(role).name
            card.chart.read_out = None
            if result[role].learned.model:
                self.draw_channel(basis, role, result[role])
                continue
            card.sentence.setText(tr("Nothing is known yet of how {name} grows.", name=name))
            card.note.setText(tr("Until a batch has three usable samples, the advice is a rule of thumb."))
            card.chart.reset()
            card.chart.frame((0, product.max_hours), (0, 100))
            card.chart.say_empty(tr("Import earlier batches, or give a prior in Settings."))

    def draw_channel(self, basis: LearningBasis, role: ChannelKey, known: Knowledge) -> None:
        raise NotImplementedError


def _growth_title(basis: LearningBasis) -> str:
    return tr("Growth (% per {hours} h)", hours=figure(basis.product.period_hours))


class GrowthPanel(_ChannelsPanel):
    def __init__(self) -> None:
        super().__init__((tr("Protein growth against age"), tr("Attribute growth against age")))

    def draw_channel(self, basis: LearningBasis, role: ChannelKey, known: Knowledge) -> None:
        product, card, rates = basis.product, self.cards[role], known.rates
        name, period = product.channel(role).name, figure(product.period_hours)
        # The curve runs on to the latest harvest, but words and frame keep to the ages that were measured.
        oldest = max(rates.age.max() if len(rates) else product.max_hours, min(known.by_age))
        ages = [age for age in known.by_age if age <= oldest]
        first, last = known.by_age[ages[0]], known.by_age[ages[-1]]
        model = growth_titles()[known.learned.model or ""]
        if np.ptp([known.by_age[age].centre for age in ages]) <= last.doubt:
            sentence = tr(
                "{name} grows about {rate} per {period} h. Nine steps in ten are {range}.",
                name=name,
                rate=_rate(last.centre),
                period=period,
                range=_range(last.centre, last.reach),
            )
        else:
            sentence = tr(
                "{name} changes by {early} per {period} h at {start}, and by {late} at {end}.",
                name=name,
                early=_rate(first.centre),
                period=period,
                start=product.age(ages[0], 2),
                late=_rate(last.centre),
                end=product.age(ages[-1], 2),
            )
        card.sentence.setText(sentence)
        source = tr(
            "From {rates} steps between samples in {batches}.",
            rates=known.learned.rates,
            batches=batch_count(len(basis.history)),
        )
        if product.channel(role).prior:
            source += " " + tr("The prior counts too.")
        card.note.setText(
            tr(
                "Model in use: “{model}”. {why} {source}",
                model=model,
                why=growth_reason(known.learned),
                source=source,
            )
        )

        chart, observed = card.chart, as_percent(rates.per_period)
        chart.reset(_growth_title(basis))
        chart.ages_in(product.in_days)
        centres = as_percent(np.array([estimate.centre for estimate in known.by_age.values()]))
        view = span_of(observed, centres, _edges(last), np.zeros(1))
        chart.points(rates.age, observed, chart.looks.edge, point_size(len(rates)))
        _draw_bands(chart, known.by_age, chart.looks.of(role), view)
        chart.frame((0, float(rates.age.max(initial=product.max_hours))), view)
        labels = [
            f"{rates.names[n]}\n{_percent(g)}" for n, g in zip(rates.batch, observed.tolist(), strict=True)
        ]
        name_points(chart, rates.age, observed, labels)


class CertaintyPanel(_ChannelsPanel):
    def __init__(self) -> None:
        super().__init__((tr("Protein growth, batch by batch"), tr("Attribute growth, batch by batch")))

    def draw_channel(self, basis: LearningBasis, role: ChannelKey, known: Knowledge) -> None:
        card, curve = self.cards[role], known.by_batches
        fewest, most = min(curve), max(curve)
        first, now = curve[fewest], curve[most]
        name, share = basis.product.channel(role).name, percent(now.model_risk_share)
        notes = [tr("The usual rate is {range}, with 90% chance.", range=_range(now.centre, now.doubt))]
        then = _range(first.centre, first.doubt)
        if most > fewest:
            notes.append(
                tr("After {batches} it was {range}.", batches=batch_count(fewest), range=then)
                if fewest
                else tr("By the prior alone it was {range}.", range=then)
            )
        if known.learned.model == "changing":
            sentence = tr(
                "{name}: {share} of the uncertainty would go with more batches and a batch's own samples. "
                "The rest is the process itself.",
                name=name,
                share=share,
            )
            notes.append(
                tr(
                    "This is at {age}. The inner band includes a new batch's own pace, so it stays wide "
                    "where batches differ.",
                    age=basis.product.age(known.typical_age, 2),
                )
            )
        else:
            sentence = tr(
                "{name}: {share} of the uncertainty would go with more data. The rest is the process itself.",
                name=name,
                share=share,
            )
            notes.append(tr("More batches narrow the inner band (model risk), never the inherent variation."))
        card.sentence.setText(sentence)
        card.note.setText(" ".join(notes))

        chart = card.chart
        chart.reset(_growth_title(basis), tr("Batches learned from"))
        edges = np.array([_edges(estimate) for estimate in curve.values()])
        # A band from two or three rates can be so wide that it would flatten all the rest.
        low, high = span_of(edges[-1], edges[:, 2], room=0.6)
        view = span_of(np.clip(edges.ravel(), low, high))
        _draw_bands(chart, curve, chart.looks.of(role), view)
        if most - fewest < 2 * _MOST_TICKS:
            chart.name_ticks([(count, str(count)) for count in curve])
        chart.frame(span_of(np.array([fewest, most]), room=0.02), view)

        def read_out(x: float, _y: float) -> str:
            count = min(curve, key=lambda each: abs(each - x))
            after = tr("After {name}", name=basis.history[count - 1].id) if count else tr("Prior")
            return f"{after}\n{_range(curve[count].centre, curve[count].doubt)}"

        chart.read_out = read_out
