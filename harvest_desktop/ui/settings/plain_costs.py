"""Costs, asked in words that a supervisor can answer: as shares of a usual batch."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtWidgets import QLineEdit, QWidget

from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.product import Product
from harvest_desktop.planning.assumptions import usual_run, with_costs
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.kit.dialogs import FormDialog
from harvest_desktop.ui.kit.fields import NumberField


class PlainCostsDialog(FormDialog):
    """Once accepted, `costs` holds the answer. Raises `InputError` where no batch says what is usual."""

    def __init__(self, parent: QWidget, product: Product, batches: Sequence[Batch]) -> None:
        if not (usual := usual_run(product, batches)):
            raise InputError(
                tr(
                    "This needs a batch with values of {name}, to know what is usual.",
                    name=product.protein.name,
                )
            )
        intro = tr(
            "A usual batch gives {amount}. Rough answers will do. "
            "With no sum of money, results stay in product.",
            amount=product.yielded.amount(usual.protein),
        )
        super().__init__(parent, tr("Our costs"), tr("Use these costs"), intro)
        self._product, self._usual = with_costs(product, batches), usual.protein
        self.costs = costs = self._product.costs
        self._days_a_period, worth = product.period_hours / 24, costs.protein_value * usual.protein or 1
        self.day, self.loss = NumberField("day"), NumberField("loss")
        self.worth, self.currency = NumberField("worth", tr("optional")), QLineEdit(costs.currency)
        self.currency.setPlaceholderText(tr("such as EUR"))
        self.day.setText(figure(100 * costs.period_cost / self._days_a_period / worth, 2))
        self.loss.setText(figure(100 * costs.failure_cost / worth, 2))
        self.worth.setText("" if costs.assumed else figure(worth))
        self.add("day", tr("What is a day of reactor time worth, as a share of a batch? (%)"), self.day)
        self.add(
            "loss",
            tr("What does a lost batch cost beyond its product, as a share of a batch? (%)"),
            self.loss,
        )
        self.add("worth", tr("What is a usual batch worth?"), self.worth)
        self.add("currency", tr("In which currency?"), self.currency)

    def submit(self) -> None:
        day, loss, money = self.day.required(), self.loss.required(), self.worth.value()
        for field, value in ((self.day, day), (self.loss, loss), (self.worth, money or 0)):
            if value < 0:
                raise InputError(tr("Cannot be negative."), field.key)
        worth = money or self._usual
        figures = (worth / self._usual, worth * day / 100 * self._days_a_period, worth * loss / 100)
        value, period_cost, failure_cost = (float(f"{each:.4g}") for each in figures)
        currency = self.currency.text().strip() if money else self._product.yielded.unit
        costs = replace(
            self.costs,
            protein_value=value,
            period_cost=period_cost,
            failure_cost=failure_cost,
            currency=currency,
            assumed=False,
        )
        self.costs = replace(self._product, costs=costs).costs
