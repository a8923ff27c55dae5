"""The form's page for when a harvest can start: the window, the shifts and the closed dates."""

import re

from PySide6.QtWidgets import QCheckBox, QGridLayout

from harvest_desktop.files.calendar_table import calendar_to_table
from harvest_desktop.model.calendar import DAYS
from harvest_desktop.model.product import Product
from harvest_desktop.planning.explain.when import weekday_names
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.widgets import holder
from harvest_desktop.ui.settings.attributes import Readers
from harvest_desktop.ui.settings.pages import age_units
from harvest_desktop.ui.settings.rows import Rows

_WEEKDAY_SHIFT = {"days": DAYS[:5], "from": "06:00", "until": "14:00"}
_OF_THE_CALENDAR = ("calendar.days", "calendar.from", "calendar.until", "calendar.closed")


class HarvestTimesRows(Rows):
    def __init__(self) -> None:
        super().__init__()
        hint = tr("No harvest is planned before this age, unless a limit calls for one.")
        self.earliest = self.hours("min_hours", tr("Earliest harvest"), tr("any age"), hint)
        self.in_shifts = QCheckBox(tr("Only on certain days or hours"))
        self.add("calendar", tr("Shifts"), self.in_shifts)
        self.days = {day: QCheckBox(name[:2]) for day, name in zip(DAYS, weekday_names(), strict=True)}
        for box, name in zip(self.days.values(), weekday_names(), strict=True):
            box.setAccessibleName(name)
            box.toggled.connect(self.edited)
        week = QGridLayout()
        week.setContentsMargins(0, 0, 0, 0)
        week.setHorizontalSpacing(2)
        for number, box in enumerate(self.days.values()):
            week.addWidget(box, *divmod(number, len(_WEEKDAY_SHIFT["days"])))
        self.add("calendar.days", tr("Days"), holder(week))
        self.opens = self.text("calendar.from", tr("From"), tr("midnight"), tr("In each batch's time zone."))
        hint = tr("A night shift ends before it starts, and belongs to the day on which it starts.")
        self.closes = self.text("calendar.until", tr("Until"), tr("the end of the day"), hint)
        self.closed = self.text("calendar.closed", tr("Closed on"), tr("such as 2026-12-25, 2027-01-01"))
        hint = tr("Overtime or a call-out for a harvest outside these times. Empty: none is ever planned.")
        self.fee = self.number("costs.exception_cost", tr("An exception costs"), "", tr("not allowed"), hint)
        self.age_unit = self.choice("age_unit", tr("Show ages in"), age_units())
        self.in_shifts.toggled.connect(self._adapt)

    def _adapt(self) -> None:
        for key in _OF_THE_CALENDAR:
            self.show_row(key, self.in_shifts.isChecked())
        self.edited.emit()

    def show_product(self, product: Product | None) -> None:
        calendar = product.calendar if product else None
        table = calendar_to_table(calendar) if calendar else _WEEKDAY_SHIFT
        self.earliest.show_hours(
            (product.min_hours or None) if product else None, bool(product and product.in_days)
        )
        self.in_shifts.setChecked(calendar is not None)
        for day, box in self.days.items():
            box.setChecked(day in table.get("days", DAYS))
        self.opens.setText(str(table.get("from", "")))
        self.closes.setText(str(table.get("until", "")))
        self.closed.setText(", ".join(map(str, table.get("closed", ()))))
        self.fee.set_value(product.costs.exception_cost if product else None)
        self.age_unit.choose(product.age_unit if product else "auto")
        self._adapt()

    def readers(self) -> Readers:
        found: Readers = {
            self.earliest.key: self.earliest.value,
            self.fee.key: self.fee.value,
            "age_unit": self.age_unit.currentData,
        }
        if self.in_shifts.isChecked():
            found["calendar.days"] = lambda: [day for day, box in self.days.items() if box.isChecked()]
            found[self.opens.key] = lambda: self.opens.text().strip() or None
            found[self.closes.key] = lambda: self.closes.text().strip() or None
            found[self.closed.key] = lambda: re.findall(r"[^\s,;]+", self.closed.text()) or None
        return found
