"""The button that asks what a sample would be worth right now, and its answer."""

from functools import partial

from PySide6.QtWidgets import QWidget

from harvest_desktop.model.product import Product
from harvest_desktop.text import tr
from harvest_desktop.ui.batches.advice_service import Case
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.widgets import button, label

# A gain under this share of the batch is within the look-ahead's own error.
_NEXT_TO_NOTHING = 0.003
# A sample that follows another sooner than this share of a period is a repeat.
_SOONEST_PERIODS = 0.05


def worth_in_words(product: Product, gain: float | None, batch_worth: float) -> str:
    if gain is None:
        return tr("A further sample now would change nothing: one is due anyway, or no time is left.")
    if gain > _NEXT_TO_NOTHING * abs(batch_worth):
        return tr(
            "A sample now would gain about {gain}, after its cost. Take one.", gain=product.money(gain, 2)
        )
    if product.costs.sample_cost:
        return tr("A sample now would not pay for itself.")
    return tr("A sample now would gain next to nothing.")


class SampleWorth:
    """Its `button` and its `answer` go into the owner's layout."""

    def __init__(self, owner: QWidget) -> None:
        self._case: Case | None = None
        self._age_hours, self._worker = 0.0, Worker(owner)
        self.button, self.answer = button(tr("Sample no&w?"), self._ask), label(wrap=True)
        self.button.setToolTip(tr("What would a sample now be worth?"))
        self.answer.hide()

    def show_case(self, case: Case | None, age_hours: float | None) -> None:
        """`age_hours` is the batch's age now, where it has a clock."""
        if case is not self._case:
            self._worker.cancel()
            self.answer.hide()
        self._case, self._age_hours = case, age_hours or 0.0
        self.button.setVisible(bool(age_hours and case and case.briefing and case.briefing.forecast))

    def _say(self, text: str) -> None:
        self.answer.setText(text)
        self.answer.show()

    def _ask(self) -> None:
        from harvest_desktop.planning.deadline import worth_of_a_sample

        if not (self._case and (briefing := self._case.briefing) and (situation := briefing.forecast)):
            return
        product, advice = situation.product, briefing.advice
        age = max(self._age_hours, advice.hours + _SOONEST_PERIODS * product.period_hours)
        worth = advice.outlook.reward if advice.outlook else 0.0
        self._say(tr("Working it out…"))
        work = partial(worth_of_a_sample, situation, advice, age)
        self._worker.submit(work, lambda gain: self._say(worth_in_words(product, gain, worth)), self._say)
