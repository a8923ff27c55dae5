"""A product's fields, checked one by one as they are typed."""

import re
from collections.abc import Callable, Collection

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLabel, QScrollArea, QTabWidget

from harvest_desktop.errors import InputError
from harvest_desktop.files.product_file import flattened, product_from_fields, product_to_table
from harvest_desktop.model.batch import ROLES
from harvest_desktop.model.product import Product
from harvest_desktop.text import exact, tr
from harvest_desktop.ui.kit.fields import Field, NumberField
from harvest_desktop.ui.kit.widgets import ComboBox, column, holder, label, scrolling
from harvest_desktop.ui.settings.pages import RISK, channel_rows, cost_rows, product_rows
from harvest_desktop.ui.settings.prior_editor import PriorEditor
from harvest_desktop.ui.settings.rows import Rows

_OPTIONAL = ("harvest_step_hours", "lead_hours", RISK, "costs.batch_value", "costs.discount")
_ROOM_FOR_MESSAGE = 50
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")


class ProductForm(QTabWidget):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName(tr("Product settings"))
        self.setUsesScrollButtons(False)
        self.priors = {role: PriorEditor(role) for role in ROLES}
        self.growth = ComboBox(tr("Growth model"))
        self._channels = {role: channel_rows(role) for role in ROLES}
        self._costs = cost_rows()
        self._pages: dict[str, list[Rows]] = {}
        self.hints: list[QLabel] = []
        self._add_page(
            tr("Product"), tr("When samples are drawn, and a harvest is possible."), product_rows(self.growth)
        )
        for role, title, intro in zip(
            ROLES,
            (tr("Protein"), tr("Impurity")),
            (tr("What the batch is run for."), tr("What must stay under a limit.")),
            strict=True,
        ):
            self._add_page(title, intro, self._channels[role], self.priors[role])
        self._add_page(tr("Costs"), tr("For a whole batch. Only their ratios matter."), self._costs)
        self.fields = {key: field for rows, *_ in self._pages.values() for key, field in rows.fields.items()}
        self._all_fields = {
            key: field for page in self._pages.values() for rows in page for key, field in rows.fields.items()
        }
        self.growth.currentIndexChanged.connect(self.edited)
        self.edited.connect(self._name_units)

    def _add_page(self, title: str, intro: str, rows: Rows, prior: PriorEditor | None = None) -> None:
        self._pages[title] = [rows, *((prior.plain, prior.raw) if prior else ())]
        self.hints.append(hint := label(role="muted", wrap=True))
        for each in self._pages[title]:
            each.hinted.connect(hint.setText)
        parts = [rows, prior] if prior else [rows]
        rows.edited.connect(self.edited)
        if prior:
            prior.edited.connect(self.edited)
        page = scrolling(holder(column(label(intro, "muted", wrap=True), *parts, hint, None, margin=10)))
        page.verticalScrollBar().rangeChanged.connect(self._keep_focus_in_view)
        self.addTab(page, title)

    def _name_units(self) -> None:
        currency, period = self.fields["costs.currency"].text(), self.fields["period_hours"].text()
        per_period = tr("per {hours} h", hours=period) if period else tr("per period")
        for role, key in zip(ROLES, ("protein_value", "impurity_cost"), strict=True):
            unit = self.fields[f"{role}.unit"].text()
            self._channels[role].set_unit(f"{role}.limit", unit)
            self._costs.set_unit(
                f"costs.{key}",
                tr("{currency} per {unit}", currency=currency, unit=unit or tr("unit")).strip(),
            )
            self.priors[role].set_period(period)
        for key, unit in (
            ("period_cost", f"{currency} {per_period}"),
            ("failure_cost", currency),
            ("batch_value", currency),
            ("discount", per_period),
        ):
            self._costs.set_unit(f"costs.{key}", unit.strip())

    def show_product(self, product: Product | None) -> None:
        """None is a blank form."""
        values = (
            flattened(product_to_table(product))
            if product
            else {"protein.name": tr("Protein"), "impurity.name": tr("Impurity")}
        )
        self.blockSignals(True)
        for key, field in self.fields.items():
            value = values.get(key)
            if isinstance(field, NumberField):
                field.set_value(float(f"{100 * value:.12g}") if key == RISK and value else value)  # type: ignore[arg-type]
            else:
                field.setText(str(value or ""))
        self.growth.choose(values.get("growth", "auto"))
        for role, prior in self.priors.items():
            prior.set_prior(product.channel(role).prior if product else None)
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
        return field.value if field.key in _OPTIONAL else field.required

    def read(self) -> tuple[Product | None, dict[str, str]]:
        """The product, or what is wrong with each field."""
        readers = {key: self._reader(field) for key, field in self.fields.items()}
        for prior in self.priors.values():
            readers |= prior.readers()
        values: dict[str, object] = {"growth": self.growth.currentData()}
        unreadable = {}
        for key, reader in readers.items():
            try:
                if (value := reader()) is not None:
                    values[key] = value
            except InputError as error:
                unreadable[key], values[key] = str(error), None
        product, problems = product_from_fields(values)
        return product, problems | unreadable

    def show_problems(self, problems: dict[str, str], include_empty: bool) -> None:
        """An empty field is not scolded until the user tries to save. A page with a problem is marked."""
        shown = {
            key: problems[key]
            for key, field in self._all_fields.items()
            if key in problems and (include_empty or field.text())
        }
        marked = self.pages_with(shown)
        for number, (title, page) in enumerate(self._pages.items()):
            self.setTabText(number, f"{title} !" if title in marked else title)
            for rows in page:
                rows.show_problems(shown)

    def pages_with(self, keys: Collection[str]) -> list[str]:
        return [
            title
            for title, page in self._pages.items()
            if any(key in rows.fields for rows in page for key in keys)
        ]

    def title_of(self, key: str) -> str:
        """A product file's key, as the form calls it."""
        if key == "growth":
            return self.growth.accessibleName()
        name = self._all_fields[key].accessibleName()
        return f"{self.pages_with([key])[0]}, {name}" if key.startswith(ROLES) else name

    def doubts(self) -> list[str]:
        """Either decimal mark works, so a typed 9,000 is nine. That is seldom meant."""
        return [
            tr(
                "{field}: “{text}” is read as {value}. Type thousands without a separator.",
                field=self.title_of(key),
                text=field.text().strip(),
                value=exact(field.required()),
            )
            for key, field in self.fields.items()
            if isinstance(field, NumberField)
            and field.isModified()
            and _LIKE_THOUSANDS.fullmatch(field.text().strip())
        ]

    def go_to(self, keys: Collection[str]) -> None:
        """Bring the first of these fields into view, with the focus."""
        if (key := next((key for key in self._all_fields if key in keys), None)) is None:
            return
        for prior in self.priors.values():
            if key in prior.raw.fields:
                prior.advanced.setChecked(True)
        self.setCurrentIndex(list(self._pages).index(self.pages_with([key])[0]))
        self._all_fields[key].setFocus()
        self._keep_focus_in_view()

    def _keep_focus_in_view(self) -> None:
        """Messages that come and go move the fields, and can push the one being typed in out of sight."""
        page, field = self.currentWidget(), self.focusWidget()
        if isinstance(page, QScrollArea) and field and page.isAncestorOf(field):
            page.ensureWidgetVisible(field, 0, _ROOM_FOR_MESSAGE)
