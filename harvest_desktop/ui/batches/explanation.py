"""What stands behind an advice: the harvest map, the timing, and "Why"."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QTabWidget

from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import Advice
from harvest_desktop.plant.board.times import at_age
from harvest_desktop.plant.reporting.setting_words import harvest_rule_in_words
from harvest_desktop.plant.values import BatchRecord, StoredBatch
from harvest_desktop.text import amount, figure, percent, tr
from harvest_desktop.ui.batches.advice_service import Case
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.curves import draw_map
from harvest_desktop.ui.kit.figures import Figures
from harvest_desktop.ui.kit.theme import colours
from harvest_desktop.ui.kit.widgets import Notice, column, holder, label, scrolling

if TYPE_CHECKING:
    from harvest_desktop.planning.solvers.boundary import Boundary

_WHY, _TIMING = range(2)
_SLIGHT_BEND = 0.1


def growth_sentence(name: str, model: str | None, why: str | None) -> str:
    if model == "changing":
        return tr("{name}: the pace may change with age. {why}", name=name, why=why)
    if model:
        return tr("{name}: the pace is taken as steady. {why}", name=name, why=why)
    return tr("{name}: too few samples to learn from, and no prior.", name=name)


def _why(advice: Advice, product: Product) -> str:
    """What the panel leaves out of the reason, then how each value is forecast."""
    paragraphs = [advice.reason] if advice.short_reason not in (None, advice.reason) else []
    paragraphs += advice.remarks
    alike: dict[tuple[str | None, str | None], list[str]] = {}
    shares = []
    for channel in map(product.channel, product.weighed):
        model, why = advice.growth.get(channel.key), advice.growth_reason.get(channel.key)
        alike.setdefault((model, why), []).append(channel.name)
        if (share := advice.model_risk_share.get(channel.key)) is not None:
            shares.append(f"{channel.name} {percent(share)}")
    for (model, why), names in alike.items():
        name = ", ".join(names)
        paragraphs.append(f"{name}: {why}" if why else growth_sentence(name, model, why))
    if shares:
        paragraphs.append(
            tr("More data would remove this share of the uncertainty: {shares}.", shares=", ".join(shares))
        )
    return "\n\n".join(paragraphs)


def map_words(boundary: Boundary) -> str:
    """How to read the map, and why its boundary turns where it does."""
    said = [tr("The large dot is this batch. In the amber area, waiting no longer pays.")]
    room = [abs(level - boundary.far) for level in boundary.impurity]
    slack = _SLIGHT_BEND * max(room)
    if room[0] < max(room) - slack:
        said.append(tr("On the left, growth is too small to pay for the time."))
    if room[-1] < max(room) - slack:
        said.append(tr("On the right, there is more to lose, or less still to gain."))
    return " ".join(said)


class Explanation(QTabWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName(tr("Behind the advice"))
        self.map = Chart(tr("Harvest map"))
        self.reward, self.risk = (
            Chart(tr("Reward by harvest time")),
            Chart(tr("Failure risk by harvest time")),
        )
        self.figures, self.why = Figures(), label(wrap=True)
        self.cautions = Notice(tone="warn")
        why = column(self.cautions, self.figures, self.why, None, spacing=10)
        why.setContentsMargins(0, 8, 4, 0)
        self.addTab(scrolling(holder(why)), tr("Why"))
        self.addTab(holder(column(self.reward, self.risk, spacing=0)), tr("Timing"))
        self.map_note = label(role="muted", wrap=True)
        self.addTab(holder(column(self.map, self.map_note, spacing=2, grow=self.map)), tr("Harvest map"))
        self.setMinimumHeight(150)

    def explain(
        self,
        record: BatchRecord,
        case: Case,
        advice: Advice,
        now: datetime,
        first: Sequence[tuple[str, str]] = (),
    ) -> None:
        """`first` are figures that go before its own."""
        batch, product = record.batch, record.product.product
        currency = product.reward_unit
        self.map.reset()
        self.map_note.setText(map_words(case.boundary) if case.boundary else "")
        if case.boundary and case.request:
            self.map.reset(product.channel(case.boundary.role).title, product.yielded.title)
            draw_map(self.map, product, case.boundary, case.request.batch, case.request.history)
            self.map.key(tr("boundary at {age}", age=product.age(advice.hours)), self.map.looks.warn)
        elif advice.basis == "model" and not (case.briefing and not case.briefing.situation):
            self.map.say_empty(case.map_problem or tr("Drawing the map…"))
        else:
            self.map.say_empty(tr("No map: there is no choice here between a limit and waiting."))
        if len(advice.options) < 2 and self.currentIndex() == _TIMING:
            self.setCurrentIndex(_WHY)
        self.setTabVisible(_TIMING, len(advice.options) > 1)
        figures, waiting_reward = [], 0.0
        if advice.harvest_reward is not None and advice.waiting_gain is not None:
            waiting_reward = advice.harvest_reward + advice.waiting_gain
            floor = 10 ** math.floor(math.log10(abs(advice.waiting_gain) or 1)) / 100
            error = amount(max(advice.standard_error or 0, floor), currency, 1)
            error = f"<{error}" if (advice.standard_error or 0) < floor else error
            soon = advice.options[0].hours or len(advice.options) > 1
            figures = [
                (
                    tr("Best harvest before the next sample") if soon else tr("Harvest now"),
                    amount(advice.harvest_reward, currency),
                ),
                (tr("Wait, then decide again"), amount(waiting_reward, currency)),
                (tr("Gain of waiting"), amount(advice.waiting_gain, currency)),
                (tr("Worked out to within"), error),
            ]
        if len(advice.options) > 1:
            self._draw_timing(batch, product, advice, waiting_reward, now)
        if len(advice.risks) > 1:
            figures += [
                (tr("{name} at limit, next sample", name=each.name), percent(risk))
                for each in product.limited
                if (risk := advice.risks.get(each.key)) is not None
            ]
        self.figures.show_figures([*first, *figures])
        on_costs = case.briefing.on_costs if case.briefing else ""
        self.why.setText(
            "\n\n".join(filter(None, (on_costs, _why(advice, product), harvest_rule_in_words(product))))
        )

    def _draw_timing(
        self, batch: StoredBatch, product: Product, advice: Advice, waiting_reward: float, now: datetime
    ) -> None:
        hours = [option.hours for option in advice.options]
        rewards = [option.reward for option in advice.options]
        risks = [100 * option.failure_risk for option in advice.options]
        cap, currency, looks = product.max_failure_risk, product.reward_unit, colours()
        self.reward.reset(
            tr("Expected reward ({currency})", currency=currency) if currency else tr("Expected reward")
        )
        self.risk.reset(tr("Failure risk (%)"))
        if advice.action == "continue" and advice.waiting_gain is not None:
            self.reward.level(waiting_reward, tr("wait for the sample"), looks.muted)
            rewards_shown = [*rewards, waiting_reward]
        else:
            rewards_shown = rewards
        if cap and max(risks) > 50 * cap:
            self.risk.level(100 * cap, tr("most allowed"), looks.bad)

        def read_out(x: float, _y: float) -> str:
            option = min(advice.options, key=lambda each: abs(each.hours - x))
            return tr(
                "Harvest at {time}\nReward {reward}\nFailure risk {risk}",
                time=at_age(batch, advice.hours + option.hours, now),
                reward=amount(option.reward, currency),
                risk=percent(option.failure_risk),
            )

        ticks = [
            (
                delay,
                f"{moment.astimezone(batch.zone):%H:%M}"
                if (moment := batch.time_at(advice.hours + delay))
                else f"+{figure(delay)}",
            )
            for delay in hours[:: max(1, len(hours) // 4)]
        ]
        spans = ((min(rewards_shown), max(rewards_shown)), (0, max(1, *risks)))
        for chart, values, span in zip((self.reward, self.risk), (rewards, risks), spans, strict=True):
            chart.line(hours, values, looks.accent)
            if advice.harvest_in_hours is not None:
                chart.points(
                    [advice.harvest_in_hours],
                    [values[hours.index(advice.harvest_in_hours)]],
                    looks.accent,
                    11,
                )
            chart.name_ticks(ticks)
            room = 0.08 * (span[1] - span[0])
            chart.frame((hours[0] - 0.03 * hours[-1], 1.03 * hours[-1]), (span[0] - room, span[1] + room))
            chart.read_out = read_out
