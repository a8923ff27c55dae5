"""A channel's prior, in the plant's words, with the four raw parameters under Advanced."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.belief import Belief
from harvest_desktop.model.channel import path_of
from harvest_desktop.model.product import LARGEST_LOG_GROWTH
from harvest_desktop.plant.reporting.setting_words import plain_figures
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.fields import NumberField
from harvest_desktop.ui.kit.widgets import button, column, holder, label, row
from harvest_desktop.ui.settings.rows import Rows

_RAW = ("alpha", "nu", "lambda", "beta")


class PriorEditor(QWidget):
    """Whichever form was typed in last is the prior; the other follows it, rounded for reading."""

    edited = Signal()
    borrow_wanted = Signal()

    def __init__(self, role: ChannelKey) -> None:
        super().__init__()
        self._prefix = f"{path_of(role)}.prior."
        self._typed_plain = True
        self.wanted, self.advanced = (
            QCheckBox(tr("We know roughly how fast it changes (a prior)")),
            QCheckBox(tr("Advanced")),
        )
        self.borrow = button(tr("From a similar product…"), self.borrow_wanted.emit)
        self.plain, self.raw = Rows(), Rows()
        self.growth = self.plain.number(
            self._prefix + "growth",
            tr("Changes by about"),
            hint=tr("Doubling in one period is 100%. A fall is negative."),
        )
        self.spread = self.plain.number(
            self._prefix + "spread",
            tr("Give or take"),
            "%",
            hint=tr("Two steps in three end within this share of the expected level."),
        )
        self.weight = self.plain.number(
            self._prefix + "weight",
            tr("As sure as"),
            tr("measurements"),
            hint=tr("About 3 lets the first batch outweigh it. A high number hides how little is known."),
        )
        self.parameters = [self.raw.number(self._prefix + name, name) for name in _RAW]
        self._details = holder(column(self.plain, self.advanced, self.raw))
        hint = tr("Without a prior, the program learns from batches alone, and starts with a rule of thumb.")
        self._without = label(hint, "muted", wrap=True)
        self.setLayout(column(self.wanted, self._without, self._details, row(self.borrow, None)))
        self.plain.edited.connect(self._plain_edited)
        self.raw.edited.connect(self._raw_edited)
        self.wanted.toggled.connect(self._toggled)
        self.advanced.toggled.connect(self.raw.setVisible)
        self.raw.hide()
        self._details.hide()

    def _toggled(self, wanted: bool) -> None:
        self._details.setVisible(wanted)
        self._without.setVisible(not wanted)
        self.edited.emit()

    def set_period(self, per_period: str) -> None:
        self.plain.set_unit(self.growth.key, f"% {per_period}")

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
        texts = plain_figures(prior) if prior else ("", "", "3")
        for field, text in zip((self.growth, self.spread, self.weight), texts, strict=True):
            field.setText(text)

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
        if abs(log := math.log1p(value / 100)) > LARGEST_LOG_GROWTH:
            raise InputError(tr("This is beyond any culture."), field.key)
        return log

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
