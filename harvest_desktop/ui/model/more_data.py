"""What would more batches of history be worth?"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from harvest_desktop.analysis.data_value import OWN_BATCHES, SIMULATED_BATCHES, DataValue, data_value
from harvest_desktop.plant.reporting.learning import LearningBasis
from harvest_desktop.text import amount, percent, tr
from harvest_desktop.ui.kit.widgets import Notice, column
from harvest_desktop.ui.model.panel import ChartCard, Panel, side_by_side
from harvest_desktop.watch import Watch

_SLIGHT_SHARE = 0.01


def _sentence(value: DataValue, currency: str) -> str:
    shortfall = value.shortfalls[value.now]
    share = shortfall.mean / value.best_reward
    gain = tr("{share} of a batch's reward", share=percent(share))
    if shortfall.mean and not value.warning:
        gain = tr(
            "{money} a batch ({share})", money=amount(shortfall.mean, currency, 2), share=percent(share)
        )
    if value.practice_gap:
        if share < _SLIGHT_SHARE or shortfall.mean < 2 * shortfall.standard_error:
            return tr("More runs like these would buy little or nothing.")
        return tr(
            "More runs would pay: {count} of them would add about {gain}.",
            count=max(value.shortfalls),
            gain=gain,
        )
    if share < _SLIGHT_SHARE:
        return tr("More data would buy little: knowing the rates exactly would add about {gain}.", gain=gain)
    if shortfall.mean < 2 * shortfall.standard_error:
        return tr("More data may buy about {gain}, but the simulation is too rough to be sure.", gain=gain)
    return tr("More data would pay: knowing the rates exactly would add about {gain}.", gain=gain)


class MoreDataPanel(Panel):
    def __init__(self) -> None:
        super().__init__()
        self.card, self.caveat = ChartCard(tr("Reward lost against batches of history")), Notice(tone="warn")
        self.card.items.insertWidget(1, self.caveat)
        self.set_content(column(side_by_side(self.card)))

    def job(self, basis: LearningBasis) -> Callable[[Watch], Any]:
        return partial(data_value, basis.product, basis.finished or basis.history)

    def draw(self, basis: LearningBasis, result: DataValue) -> None:
        self.card.sentence.setText(_sentence(result, basis.product.reward_unit))
        self.caveat.say(result.warning)
        self.card.note.setText(
            tr(
                "Simulated: {count} batches per bar, growing at the rates learned so far, each with a "
                "history of its own. The lines show how far chance could move a bar.",
                count=SIMULATED_BATCHES,
            )
        )
        if gap := result.practice_gap:
            text = tr(
                "Simulated: {count} batches per bar, from your own runs, against the longest history. "
                "Today the advice makes {gap} a batch against your practice, give or take {error}.",
                count=OWN_BATCHES,
                gap=("+" if gap.mean > 0 else "") + basis.product.money(gap.mean, 2),
                error=basis.product.money(gap.standard_error, 2),
            )
            self.card.note.setText(text)
        self._draw_bars(result)

    def _draw_bars(self, value: DataValue) -> None:
        chart = self.card.chart
        chart.reset(tr("Reward lost to too little data (%)"), tr("Batches of history"))
        looks, top, ticks = chart.looks, 0.1, []
        for place, (size, shortfall) in enumerate(value.shortfalls.items()):
            mean, error = (
                100 * np.array([max(shortfall.mean, 0), shortfall.standard_error]) / value.best_reward
            )
            chart.bars([place], [mean], looks.accent if size == value.now else looks.faint, 0.55)
            chart.line([place, place], [max(mean - 2 * error, 0), mean + 2 * error], looks.text, 1.2)
            chart.text(place, mean + 2 * error, percent(mean / 100), looks.text, (0.5, 1))
            ticks.append((place, tr("{count} (now)", count=size) if size == value.now else str(size)))
            top = max(top, mean + 2 * error)
        chart.name_ticks(ticks)
        chart.frame((-0.6, len(ticks) - 0.4), (0, 1.2 * top))
