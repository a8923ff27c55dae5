"""A product's fields, checked one by one as they are typed."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget, QWidget

from harvest_desktop.errors import InputError
from harvest_desktop.files.product_file import flattened, product_from_fields, product_to_table
from harvest_desktop.model.batch import ROLES, Role
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.fields import Field, NumberField
from harvest_desktop.ui.kit.widgets import Choice, column, holder, label, scrolling
from harvest_desktop.ui.settings.prior_editor import PriorEditor
from harvest_desktop.ui.settings.rows import Rows

_RISK = "max_failure_risk"
_OPTIONAL = ("harvest_step_hours", "lead_hours", _RISK, "costs.batch_value", "costs.discount")


class ProductForm(QTabWidget):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName(tr("Product settings"))
        self._rows: list[Rows] = []
        self.priors = {role: PriorEditor(role) for role in ROLES}
        self._product_page()
        self._channel_page(
            "protein", tr("Protein"), tr("Harvest is forced at"), tr("What the batch is run for.")
        )
        self._channel_page(
            "impurity", tr("Impurity"), tr("The batch fails at"), tr("What must stay under a limit.")
        )
        self._costs_page()
        self.fields = {key: field for rows in self._rows for key, field in rows.fields.items()}
        for rows in self._rows:
            rows.edited.connect(self.edited)
        for prior in self.priors.values():
            prior.edited.connect(self.edited)
        self._priors_rows = [rows for prior in self.priors.values() for rows in (prior.plain, prior.raw)]
        self.growth.currentIndexChanged.connect(self.edited)
        self.edited.connect(self._name_units)

    def _page(self, title: str, intro: str, *more: QWidget) -> Rows:
        self._rows.append(rows := Rows())
        self.addTab(
            scrolling(
                holder(column(label(intro, "muted", wrap=True), rows, *more, None, spacing=12, margin=10))
            ),
            title,
        )
        return rows

    def _product_page(self) -> None:
        rows = self._page(tr("Product"), tr("When samples are drawn, and when a harvest is possible."))
        rows.text("name", tr("Name"))
        rows.number("period_hours", tr("A sample every"), tr("h"))
        rows.number("max_hours", tr("Latest harvest"), tr("h of age"))
        rows.number(
            "harvest_step_hours",
            tr("Harvest times every"),
            tr("h"),
            tr("at samples only"),
            tr("Allows advice such as “Harvest at 17:00”."),
        )
        rows.number(
            "lead_hours",
            tr("Lead time"),
            tr("h"),
            "0",
            tr("The least time from drawing a sample to harvesting."),
        )
        rows.number(
            _RISK, tr("Highest failure risk"), "%", tr("no cap"), tr("A riskier wait is never advised.")
        )
        self.growth = Choice(tr("Growth model"))
        self.growth.set_options(
            [
                (tr("Whichever forecasts better"), "auto"),
                (tr("One steady rate (the paper's)"), "constant"),
                (tr("Changes with age"), "changing"),
            ]
        )
        rows.add("growth", tr("Growth model"), self.growth)

    def _channel_page(self, role: Role, title: str, limit_title: str, intro: str) -> None:
        rows = self._page(title, intro, self.priors[role])
        rows.text(f"{role}.name", tr("Name"))
        rows.text(f"{role}.unit", tr("Unit"), tr("such as g/L"))
        rows.number(f"{role}.limit", limit_title)

    def _costs_page(self) -> None:
        self._costs = rows = self._page(
            tr("Costs"), tr("For a whole batch. Only their sizes against each other matter.")
        )
        rows.text("costs.currency", tr("Currency"), tr("such as EUR"))
        rows.number("costs.protein_value", tr("Protein is worth"))
        rows.number("costs.impurity_cost", tr("Impurity costs"))
        rows.number("costs.period_cost", tr("Running on costs"))
        rows.number("costs.failure_cost", tr("A lost batch costs"))
        rows.number("costs.batch_value", tr("Any harvest earns"), placeholder="0")
        rows.number(
            "costs.discount",
            tr("Discount factor"),
            placeholder="1",
            hint=tr("1 for none; 0.98 makes a reward one period later worth 2% less."),
        )

    def _name_units(self) -> None:
        currency, period = self.fields["costs.currency"].text(), self.fields["period_hours"].text()
        per_period = tr("per {hours} h", hours=period or "…")
        for role, key, rows in zip(ROLES, ("protein_value", "impurity_cost"), self._rows[1:3], strict=True):
            unit = self.fields[f"{role}.unit"].text()
            rows.set_unit(f"{role}.limit", unit)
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
                field.set_value(float(f"{100 * value:.12g}") if key == _RISK and value else value)  # type: ignore[arg-type]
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
            raise InputError(tr("Must be above 0% and at most 100%."), _RISK)
        return value and float(f"{value / 100:.12g}")

    def _reader(self, field: Field) -> Callable[[], object]:
        if not isinstance(field, NumberField):
            return field.text
        if field.key == _RISK:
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
        """An empty field is not scolded until the user tries to save."""
        for rows in (*self._rows, *self._priors_rows):
            rows.show_problems(
                {
                    key: problems[key]
                    for key, field in rows.fields.items()
                    if key in problems and (include_empty or field.text())
                }
            )

    def go_to(self, key: str) -> None:
        for prior in self.priors.values():
            if key in prior.raw.fields:
                prior.advanced.setChecked(True)
        for rows in (*self._rows, *self._priors_rows):
            if key in rows.fields:
                pages = filter(None, map(self.widget, range(self.count())))
                self.setCurrentWidget(next(page for page in pages if page.isAncestorOf(rows)))
                rows.fields[key].setFocus()
