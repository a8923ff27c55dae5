"""What a study assumes, in the plant's words: growth as a percentage per period."""

import math

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from harvest_desktop.analysis.simulation.scenario import Design, Scenario, StudyBasis
from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import ROLES
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.kit.fields import NumberField
from harvest_desktop.ui.kit.widgets import ComboBox, ElidedLabel, column, label

_QUANTITIES = ("start", "growth", "spread")
_USUAL_BATCHES = 200


class Assumptions(QWidget):
    """Filled from the product's history until a start, growth or spread is typed over."""

    edited = Signal()
    entered = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.basis: StudyBasis | None = None
        self.typed = False  # whether a person stated the rates, so that new records leave them alone
        self.source, self.hint = ComboBox(tr("Source of the rates")), label(role="muted", wrap=True)
        keys = [f"{quantity}.{role}" for quantity in _QUANTITIES for role in ROLES]
        self.fields = {key: NumberField(key) for key in (*keys, "history", "batches")}
        self._heads = {role: (ElidedLabel(), ElidedLabel("muted")) for role in ROLES}
        self._titles = {
            "start": label(tr("Starts at")),
            "growth": label(),
            "spread": label(tr("Give or take (%)")),
        }
        grid = QGridLayout()
        grid.setSpacing(6)
        for place, role in enumerate(ROLES, 1):
            grid.addLayout(column(*self._heads[role], spacing=0), 0, place)
            grid.setColumnStretch(place, 1)
        for line, quantity in enumerate(_QUANTITIES, 1):
            grid.addWidget(self._titles[quantity], line, 0)
            for place, role in enumerate(ROLES, 1):
                grid.addWidget(self.fields[f"{quantity}.{role}"], line, place)
        counts = {"history": tr("Growth rates of history"), "batches": tr("Batches to simulate")}
        for line, (key, title) in enumerate(counts.items(), len(_QUANTITIES) + 1):
            grid.addWidget(label(title), line, 0, 1, 2)
            grid.addWidget(self.fields[key], line, 2)
            self.fields[key].setAccessibleName(title)
        self.setLayout(column(self.source, grid, self.hint))
        self.fields["batches"].set_value(_USUAL_BATCHES)
        self.source.currentIndexChanged.connect(self._source_changed)
        for key, field in self.fields.items():
            field.setMinimumWidth(56)
            field.textEdited.connect(self._rate_typed if key in keys else self._count_typed)
            field.returnPressed.connect(self.entered)

    @property
    def stated(self) -> bool:
        return bool(self.source.currentData() == "stated")

    def offer(self, basis: StudyBasis, keep_stated: bool) -> None:
        self.typed &= keep_stated
        self.basis, product = basis, basis.product
        self._titles["growth"].setText(tr("Grows (% per {hours} h)", hours=figure(product.period_hours)))
        for role in ROLES:
            channel, (name, unit) = product.channel(role), self._heads[role]
            name.setText(channel.name)
            unit.setText(channel.unit)
            for quantity in _QUANTITIES:
                self.fields[f"{quantity}.{role}"].setAccessibleName(
                    f"{channel.name}, {self._titles[quantity].text()}"
                )
        own = [(tr("Rates from this product's history"), "history")] if basis.fitted else []
        self.source.set_options([*own, (tr("Stated rates"), "stated")])
        self.hint.setText(
            tr("A growth rate is the step from one sample to the next.")
            if basis.fitted
            else tr("This product's history does not tell how a batch starts and grows. State it here.")
        )
        if not self.typed:
            self._choose_quietly(0)
            self._fill()

    def _choose_quietly(self, index: int) -> None:
        self.source.blockSignals(True)
        self.source.setCurrentIndex(index)
        self.source.blockSignals(False)

    def _fill(self) -> None:
        assert self.basis
        fitted = self.basis.fitted
        for place, role in enumerate(ROLES):
            start = None
            logs: tuple[float | None, ...] = None, None
            if fitted:
                start, logs = fitted.start[place], (fitted.growth[place], fitted.spread[place])
            elif prior := self.basis.product.channel(role).prior:
                logs = prior.alpha, prior.spread
            values = [start, *(None if log is None else 100 * math.expm1(log) for log in logs)]
            for quantity, value in zip(_QUANTITIES, values, strict=True):
                self.fields[f"{quantity}.{role}"].setText("" if value is None else figure(value))
        self.fields["history"].set_value(self.basis.rates if fitted else Design().history)
        for field in self.fields.values():
            field.mark(False)

    def _source_changed(self) -> None:
        self.typed = self.stated
        if not self.stated:
            self._fill()
        self.edited.emit()

    def _rate_typed(self) -> None:
        self.typed = True
        self._choose_quietly(self.source.count() - 1)
        self.edited.emit()

    def _count_typed(self) -> None:
        self.edited.emit()

    def _log_of(self, key: str) -> float:
        if (value := self.fields[key].required()) <= -100:
            raise InputError(tr("Must be above -100%."), key)
        return math.log1p(value / 100)

    def _count(self, key: str) -> int:
        if not (value := self.fields[key].required()).is_integer():
            raise InputError(tr("Must be a whole number."), key)
        return int(value)

    def read(self) -> tuple[Scenario, Design]:
        """An `InputError` names the key of its field."""
        assert self.basis
        scenario = self.basis.fitted
        if self.stated or not scenario:
            scenario = Scenario(
                self.basis.product,
                (self.fields["start.protein"].required(), self.fields["start.impurity"].required()),
                (self._log_of("growth.protein"), self._log_of("growth.impurity")),
                (self._log_of("spread.protein"), self._log_of("spread.impurity")),
            )
        return scenario, Design(self._count("history"), self._count("batches"))
