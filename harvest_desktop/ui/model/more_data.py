"""What would more batches of history be worth?"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import Signal

from harvest_desktop.analysis.data_value import OWN_BATCHES, SIMULATED_BATCHES, DataValue, data_value
from harvest_desktop.plant.reporting.learning import LearningBasis
from harvest_desktop.text import amount, percent, tr
from harvest_desktop.ui.kit.widgets import Notice, button, column, row
from harvest_desktop.ui.model.panel import ChartCard, Panel, side_by_side, time_left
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
    _advanced = Signal(object, object)  # from the job's thread: the basis, and the figures so far

    def __init__(self) -> None:
        super().__init__()
        self.card, self.caveat = ChartCard(tr("Reward lost against batches of history")), Notice(tone="warn")
        self.card.items.insertWidget(1, self.caveat)
        self.cancel = button(tr("Cancel"), self.calculation.cancel.click)
        self.card.items.addLayout(row(None, self.cancel))
        self.set_content(column(side_by_side(self.card)))
        self._advanced.connect(self._show_so_far)

    def _show_so_far(self, basis: LearningBasis, value: DataValue) -> None:
        if basis is self.basis and self.calculation.is_running:
            self._done(value)

    def job(self, basis: LearningBasis) -> Callable[[Watch], Any]:
        return partial(
            data_value,
            basis.product,
            basis.finished or basis.history,
            so_far=partial(self._advanced.emit, basis),
        )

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
        self.cancel.setVisible(is_rough := result.simulated < OWN_BATCHES)
        if is_rough:
            text = tr("Still simulating: {done} of {count} batches per bar. The bars may yet change a lot.")
            self.card.sentence.setText(text.format(done=result.simulated, count=OWN_BATCHES))
            self.card.note.setText(time_left(self.calculation.seconds, 100 * result.simulated // OWN_BATCHES))
        elif gap := result.practice_gap:
            text = tr(
                "Simulated: {count} batches per bar, from your own runs, with routine samples only, against "
                "the longest history. There the advice makes {gap} a batch against your practice, give or "
                "take {error}.",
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
