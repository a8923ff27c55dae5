"""A channel's prior, in the plant's words, with the four raw parameters under Advanced."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import Role
from harvest_desktop.model.belief import Belief
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.kit.fields import NumberField
from harvest_desktop.ui.kit.widgets import button, column, holder, label, row
from harvest_desktop.ui.settings.rows import Rows

_RAW = ("alpha", "nu", "lambda", "beta")


class PriorEditor(QWidget):
    """Whichever form was typed in last is the prior; the other follows it, rounded for reading."""

    edited = Signal()
    borrow_wanted = Signal()

    def __init__(self, role: Role) -> None:
        super().__init__()
        self._prefix = f"{role}.prior."
        self._typed_plain = True
        self.wanted, self.advanced = (
            QCheckBox(tr("We know roughly how fast it grows (a prior)")),
            QCheckBox(tr("Advanced")),
        )
        self.borrow = button(tr("From a similar product…"), self.borrow_wanted.emit)
        self.plain, self.raw = Rows(), Rows()
        self.growth = self.plain.number(self._prefix + "growth", tr("Grows about"))
        self.spread = self.plain.number(self._prefix + "spread", tr("Give or take"), "%")
        self.weight = self.plain.number(self._prefix + "weight", tr("As sure as"), tr("measurements"))
        self.parameters = [self.raw.number(self._prefix + name, name) for name in _RAW]
        self._details = holder(column(self.plain, self.advanced, self.raw))
        hint = tr("Without a prior, the program learns from batches alone, and starts with the 60% rule.")
        self.setLayout(
            column(self.wanted, label(hint, "muted", wrap=True), self._details, row(self.borrow, None))
        )
        self.plain.edited.connect(self._plain_edited)
        self.raw.edited.connect(self._raw_edited)
        self.wanted.toggled.connect(self._toggled)
        self.advanced.toggled.connect(self.raw.setVisible)
        self.raw.hide()
        self._details.hide()

    def _toggled(self, wanted: bool) -> None:
        self._details.setVisible(wanted)
        self.edited.emit()

    def set_period(self, text: str) -> None:
        self.plain.set_unit(self.growth.key, tr("% per {hours} h", hours=text or "…"))

    def set_prior(self, prior: Belief | None) -> None:
        self._typed_plain = prior is None
        self._show_raw(prior)
        self._show_plain(prior)
        self.wanted.setChecked(prior is not None)

    def _show_raw(self, prior: Belief | None) -> None:
        values = (prior.alpha, prior.nu, prior.lambda_, prior.beta) if prior else (None,) * 4
        for field, value in zip(self.parameters, values, strict=True):
            field.set_value(value)

    def _show_plain(self, prior: Belief | None) -> None:
        self.growth.setText(figure(100 * math.expm1(prior.alpha), 4) if prior else "")
        self.spread.setText(figure(100 * math.expm1(prior.spread), 4) if prior else "")
        self.weight.setText(figure(prior.nu, 4) if prior else "3")

    def _plain_edited(self) -> None:
        self._typed_plain = True
        with suppress(InputError):
            growth, spread, weight = (
                self._plain_value(field) for field in (self.growth, self.spread, self.weight)
            )
            self._show_raw(Belief.from_plain(growth, spread, weight))
        self.edited.emit()

    def _raw_edited(self) -> None:
        self._typed_plain = False
        with suppress(InputError, ArithmeticError, ValueError):
            self._show_plain(Belief(*(field.required() for field in self.parameters)))
        self.edited.emit()

    def _plain_value(self, field: NumberField) -> float:
        value = field.required()
        if field is self.weight:
            return value
        if value <= -100:
            raise InputError(tr("Must be above -100%."), field.key)
        return math.log1p(value / 100)

    def readers(self) -> dict[str, Callable[[], object]]:
        """How to read each product-file key of the prior."""
        if not self.wanted.isChecked():
            return {}
        if self._typed_plain:
            return {
                field.key: partial(self._plain_value, field)
                for field in (self.growth, self.spread, self.weight)
            }
        return {field.key: field.required for field in self.parameters}
