"""A product's fields, checked one by one as they are typed."""

import re
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLabel, QScrollArea, QTabWidget

from harvest_desktop.errors import InputError
from harvest_desktop.files.product_file import flattened, product_from_fields, product_to_table
from harvest_desktop.keyed import IMPURITY, PROTEIN
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.channel import path_of
from harvest_desktop.model.product import Product, amount_unit
from harvest_desktop.plant.reporting.setting_words import age_units, growth_choices, learn_from_choices
from harvest_desktop.text import exact, tr
from harvest_desktop.ui.kit.fields import Field, HoursField, NumberField
from harvest_desktop.ui.kit.widgets import button, column, holder, label, scroll_to, scrolling
from harvest_desktop.ui.settings.attributes import AttributeEditor, AttributesPage, Readers, ValueEditor
from harvest_desktop.ui.settings.harvest_times import HarvestTimesRows
from harvest_desktop.ui.settings.pages import (
    RISK,
    cost_rows,
    product_rows,
)
from harvest_desktop.ui.settings.prior_editor import PriorEditor
from harvest_desktop.ui.settings.rows import Rows
from harvest_desktop.ui.settings.sampling import SamplingRows

_REQUIRED = (
    "period_hours",
    "max_hours",
    "costs.protein_value",
    "costs.impurity_cost",
    "costs.period_cost",
    "costs.failure_cost",
)
_SAMPLE_COST = "costs.sample_cost"
# These pages read their own sections.
_SECTIONS = ("calendar.", "sampling.")
_IMPURITY_COST = "costs.impurity_cost"
_ATTRIBUTES_TAB = 0
_ROOM_FOR_MESSAGE = 50
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")


class ProductForm(QTabWidget):
    """Problems are keyed as the fields are. Only a new attribute's key differs from the product file's."""

    edited = Signal()
    borrow_wanted = Signal(str)
    plain_costs_wanted = Signal()
    time_cost_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName(tr("Product settings"))
        self.setUsesScrollButtons(False)
        basics, self._costs, model = product_rows(), cost_rows(), Rows()
        self.attributes = AttributesPage(basics.fields["max_hours"])
        self.sampling, self.times = SamplingRows(), HarvestTimesRows()
        model.number(
            RISK, tr("Highest failure risk"), "%", tr("no cap"), tr("A riskier wait is never advised.")
        )
        hint = tr("One steady rate is the paper's model. Most cultures slow down before the harvest.")
        self.growth = model.choice("growth", tr("Growth model"), growth_choices(), hint)
        hint = tr(
            "A group is the batches whose ids differ only in their last number, such as HiF_1 and HiF_2."
        )
        self.learn_from = model.choice("learn_from", tr("Learn from"), learn_from_choices(), hint)
        self.age_unit = model.choice("age_unit", tr("Show ages in"), age_units())
        self.assumed = self._costs.tick(
            "costs.assumed", tr("Source"), tr("These are assumed, in the protein's unit")
        )
        self.in_words = button(tr("In shares of a batch…"), self.plain_costs_wanted.emit)
        self._costs.add("costs", tr("Or answer"), self.in_words)
        self.from_turnaround = button(tr("Waiting, from the turnaround"), self.time_cost_wanted.emit)
        hint = tr("For a plant that refills at once, each day of waiting delays the next batch by a day.")
        self._costs.add("costs.derived", tr("Or work out"), self.from_turnaround, hint=hint)
        for field in self._costs.fields.values():
            field.textEdited.connect(lambda: self.assumed.setChecked(False))
        self._titles: list[str] = []
        self.hints: list[QLabel] = []
        self._add_page(tr("Product"), tr("A simple product needs only this page."), basics, self.attributes)
        self._add_page(tr("Samples"), tr("When samples are drawn. All of this is optional."), self.sampling)
        self._add_page(tr("Harvest"), tr("When a harvest can start. All of this is optional."), self.times)
        intro = tr("For a whole batch. Leave all empty, and they are assumed from your own runs.")
        self._add_page(tr("Costs"), intro, self._costs)
        self._add_page(tr("Advice"), tr("How the advice is worked out and shown."), model)
        pages = (basics, self.sampling, self.times, self._costs, model)
        self.fields = {
            key: each for rows in pages for key, each in rows.fields.items() if not key.startswith(_SECTIONS)
        }

        self.attributes.made.connect(self._listen_to)
        self.edited.connect(self._name_units)

    def _add_page(self, title: str, intro: str, *parts: Rows | PriorEditor | AttributesPage) -> None:
        self.hints.append(hint := label(role="muted", wrap=True))
        page = scrolling(holder(column(label(intro, "muted", wrap=True), *parts, hint, None, margin=10)))
        for part in parts:
            part.edited.connect(self.edited)
        for rows in page.findChildren(Rows):
            rows.hinted.connect(hint.setText)
        page.verticalScrollBar().rangeChanged.connect(self._keep_focus_in_view)
        self._titles.append(title)
        self.addTab(page, title)

    def _listen_to(self, editor: ValueEditor) -> None:
        editor.prior.borrow_wanted.connect(partial(self.borrow_wanted.emit, editor.role))
        for rows in editor.findChildren(Rows):
            rows.hinted.connect(self.hints[_ATTRIBUTES_TAB].setText)

    @property
    def priors(self) -> dict[ChannelKey, PriorEditor]:
        return {each.role: each.prior for each in (self.attributes.protein, *self.attributes.editors)}

    @property
    def names(self) -> dict[ChannelKey, str]:
        """Of the channels that are forecast, as typed so far."""
        limited = {each.role: each.name.text() for each in self.attributes.editors if each.side.currentData()}
        return {PROTEIN: self.attributes.protein.name.text(), **limited}

    def _all_rows(self) -> Iterator[tuple[int, Rows]]:
        for number in range(len(self._titles)):
            page = self.widget(number)
            yield from ((number, rows) for rows in (page.findChildren(Rows) if page else ()))

    @property
    def _costed_impurity(self) -> AttributeEditor | None:
        return next(
            (each for each in self.attributes.editors if each.role == IMPURITY and each.is_upper), None
        )

    def _name_units(self) -> None:
        protein, editors = self.attributes.protein, self.attributes.editors
        volumes = [each.unit.text() for each in editors if each.role == protein.volume.currentData()]
        yielded = amount_unit(protein.unit.text(), volumes[0]) if volumes else protein.unit.text()
        currency = yielded if self.assumed.isChecked() else self.fields["costs.currency"].text()
        period = self.fields["period_hours"].text()
        period = period if period[-1:].isalpha() or not period else tr("{hours} h", hours=period)
        per_period = tr("per {period}", period=period) if period else tr("per period")

        def per(unit: str) -> str:
            return tr("{currency} per {unit}", currency=currency, unit=unit or tr("unit")).strip()

        for prior in self.priors.values():
            prior.set_period(per_period)
        for editor in self.attributes.editors:
            editor.rows.set_unit(editor.cost.key, per(editor.unit.text()))
        impurity = self._costed_impurity
        self._costs.show_row(_IMPURITY_COST, impurity is not None)
        self._costs.show_row("costs.assumed", self.assumed.isChecked())
        for key, unit in (
            ("protein_value", per(yielded)),
            ("impurity_cost", per(impurity.unit.text()) if impurity else ""),
            ("period_cost", f"{currency} {per_period}"),
            ("failure_cost", currency),
            ("batch_value", currency),
            ("discount", per_period),
        ):
            self._costs.set_unit(f"costs.{key}", unit.strip())
        self.times.set_unit(self.times.fee.key, currency)
        self.sampling.set_unit(_SAMPLE_COST, currency)

    def show_product(self, product: Product | None) -> None:
        """None is a blank form."""
        values = flattened(product_to_table(product)) if product else {}
        in_days = bool(product and product.in_days)
        self.blockSignals(True)
        for key, field in self.fields.items():
            value: Any = values.get(key)
            if isinstance(field, HoursField):
                field.show_hours(value, in_days and key in ("period_hours", "min_hours", "max_hours"))
            elif isinstance(field, NumberField):
                field.set_value(float(f"{100 * value:.12g}") if key == RISK and value else value)
            else:
                field.setText(str(value or ""))
        self.growth.choose(values.get("growth", "auto"))
        self.learn_from.choose(values.get("learn_from", "all"))
        self.assumed.setChecked(bool(values.get("costs.assumed")))
        self.age_unit.choose(values.get("age_unit", "auto"))
        self.attributes.show_values(product)
        self.sampling.show_product(product)
        self.times.show_product(product)
        self.blockSignals(False)
        self.edited.emit()

    def _risk(self, field: NumberField) -> float | None:
        value = field.value()
        if value is not None and not 0 < value <= 100:
            raise InputError(tr("Must be above 0% and at most 100%."), RISK)
        return value and float(f"{value / 100:.12g}")

    def _reader(self, field: Field) -> Callable[[], object]:
        if not isinstance(field, NumberField):
            return field.text
        if field.key == RISK:
            return lambda: self._risk(field)
        return field.required if field.key in _REQUIRED else field.value

    def _readers(self) -> tuple[Readers, dict[str, str]]:
        """By the product file's keys, and the field that stands for each key where that differs."""
        readers = {key: self._reader(field) for key, field in self.fields.items()}
        readers |= {
            "growth": self.growth.currentData,
            "learn_from": self.learn_from.currentData,
            "costs.assumed": self.assumed.isChecked,
            "age_unit": self.age_unit.currentData,
            **self.attributes.protein_readers(),
            **self.sampling.readers(),
            **self.times.readers(),
        }
        impurity_cost, places = readers.pop(_IMPURITY_COST), {}
        for editor, role in self.attributes.keys().items():
            path = path_of(role)
            for own, reader in editor.readers().items():
                key = path + own.removeprefix(editor.path)
                readers[key], places[key] = reader, own.replace(".lower_limit", ".limit")
            places |= {path: editor.name.key, "attributes": editor.limit.key}
            places.setdefault(f"{path}.limit", f"{editor.path}.side")
            if editor is self._costed_impurity:
                key = _IMPURITY_COST if role == IMPURITY else f"{path}.cost"
                readers[key], places[key] = impurity_cost, _IMPURITY_COST
            elif role == IMPURITY:
                readers[_IMPURITY_COST] = float
        if not any(field.text().strip() for field in (*self._costs.fields.values(), self.times.fee)):
            readers = {
                key: reader
                for key, reader in readers.items()
                if key == _SAMPLE_COST or not places.get(key, key).startswith("costs.")
            }
        return readers, places

    def read(self) -> tuple[Product | None, dict[str, str]]:
        """The product, or what is wrong with each field."""
        readers, places = self._readers()
        values: dict[str, object] = {}
        unreadable = {}
        for key, reader in readers.items():
            try:
                if (value := reader()) is not None:
                    values[key] = value
            except InputError as error:
                unreadable[key], values[key] = str(error), None
        product, problems = product_from_fields(values)
        problems = {places.get(key, key): text for key, text in (problems | unreadable).items()}
        return None if problems else product, problems

    def show_problems(self, problems: dict[str, str], include_empty: bool) -> None:
        """An empty field is not scolded until the user tries to save. A page with a problem is marked."""
        empty = {
            key for _, rows in self._all_rows() for key, field in rows.fields.items() if not field.text()
        }
        shown = {key: text for key, text in problems.items() if include_empty or key not in empty}
        marked = self.pages_with(shown)
        for number, title in enumerate(self._titles):
            self.setTabText(number, f"{title} !" if title in marked else title)
        for _, rows in self._all_rows():
            rows.show_problems(shown)

    def pages_with(self, keys: Collection[str]) -> list[str]:
        numbers = {number for number, rows in self._all_rows() if any(key in rows.problems for key in keys)}
        return [self._titles[number] for number in sorted(numbers)]

    def title_of(self, key: str) -> str:
        """A product file's key, as the form calls it; an attribute that is gone goes by its key."""
        own = key.replace(".lower_limit", ".limit")
        title = next((rows.title_of(own) for _, rows in self._all_rows() if own in rows.problems), key)
        names = {path_of(each.role): each.name.text() for each in self.attributes.editors}
        owner = (names | {PROTEIN: tr("Protein")}).get(key.rpartition(".")[0])
        title = title if own == key else tr("Lower limit")
        return f"{owner}, {title}" if owner else title

    def doubts(self) -> list[str]:
        """Either decimal mark works, so a typed 9,000 is nine. That is seldom meant."""
        return [
            tr(
                "{field}: “{text}” is read as {value}. Type thousands without a separator.",
                field=self.title_of(key),
                text=field.text().strip(),
                value=exact(field.required()),
            )
            for _, rows in self._all_rows()
            for key, field in rows.fields.items()
            if isinstance(field, NumberField)
            and ".prior." not in key
            and field.isModified()
            and _LIKE_THOUSANDS.fullmatch(field.text().strip())
        ]

    def go_to(self, keys: Collection[str]) -> None:
        """Bring the first of these fields into view, with the focus."""
        found = ((n, rows, key) for n, rows in self._all_rows() for key in rows.problems if key in keys)
        if not (first := next(found, None)):
            return
        number, rows, key = first
        for prior in self.priors.values():
            if rows is prior.raw:
                prior.advanced.setChecked(True)
        for editor in (self.attributes.protein, *self.attributes.editors):
            editor.reveal(rows)
        self.setCurrentIndex(number)
        rows.fields.get(key, rows).setFocus()
        self._keep_focus_in_view()

    def _keep_focus_in_view(self) -> None:
        """Messages that come and go move the fields, and can push the one being typed in out of sight."""
        page, field = self.currentWidget(), self.focusWidget()
        if isinstance(page, QScrollArea) and field and page.isAncestorOf(field):
            scroll_to(page, field, _ROOM_FOR_MESSAGE)
