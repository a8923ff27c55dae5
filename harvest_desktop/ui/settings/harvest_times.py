"""The form's page for when a harvest can start: the notice, the shifts and the shared line."""

import re

from harvest_desktop.files.calendar_table import calendar_to_table
from harvest_desktop.model.calendar import DAYS
from harvest_desktop.model.product import USUAL_HARVEST_HOURS, Product
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.settings.attributes import Readers
from harvest_desktop.ui.settings.rows import Rows

_WEEKDAY_SHIFT = {"days": DAYS[:5], "from": "06:00", "until": "14:00"}
_OF_THE_CALENDAR = ("calendar.days", "calendar.from", "calendar.until", "calendar.closed")


class HarvestTimesRows(Rows):
    def __init__(self) -> None:
        super().__init__()
        hint = tr("Allows advice such as “Harvest at 17:00”. Empty: harvest at samples only.")
        self.number("harvest_step_hours", tr("Can harvest every"), tr("h"), tr("sample"), hint)
        hint = tr("The notice that a harvest needs: the least time from deciding on it to starting it.")
        self.number("lead_hours", tr("Lead time"), tr("h"), "0", hint)
        self.in_shifts = self.tick("calendar", tr("Shifts"), tr("Only on certain days or hours"))
        self.days = self.weekdays("calendar.days", tr("Days"))
        self.opens = self.text("calendar.from", tr("From"), tr("midnight"), tr("In each batch's time zone."))
        hint = tr("A night shift ends before it starts, and belongs to the day on which it starts.")
        self.closes = self.text("calendar.until", tr("Until"), tr("the end of the day"), hint)
        self.closed = self.text("calendar.closed", tr("Closed on"), tr("such as 2026-12-25, 2027-01-01"))
        hint = tr("Overtime or a call-out for a harvest outside these times. Empty: none is ever planned.")
        self.fee = self.number("costs.exception_cost", tr("An exception costs"), "", tr("not allowed"), hint)
        hint = tr("Products that name the same line share it, and are harvested one at a time.")
        self.text("harvest_line", tr("Harvest line"), tr("such as Centrifuge 1"), hint)
        hint = tr("How long a harvest holds the line, cleaning included.")
        self.hours("harvest_hours", tr("A harvest takes"), figure(USUAL_HARVEST_HOURS), hint)
        hint = tr("From the start of a harvest until its reactor can be inoculated again.")
        self.hours("turnaround_hours", tr("Turnaround"), tr("not known"), hint)
        self.in_shifts.toggled.connect(self._adapt)

    def _adapt(self) -> None:
        for key in _OF_THE_CALENDAR:
            self.show_row(key, self.in_shifts.isChecked())
        self.edited.emit()

    def show_product(self, product: Product | None) -> None:
        calendar = product.calendar if product else None
        table = calendar_to_table(calendar) if calendar else _WEEKDAY_SHIFT
        self.in_shifts.setChecked(calendar is not None)
        for day, box in self.days.items():
            box.setChecked(day in table.get("days", DAYS))
        self.opens.setText(str(table.get("from", "")))
        self.closes.setText(str(table.get("until", "")))
        self.closed.setText(", ".join(map(str, table.get("closed", ()))))
        self._adapt()

    def readers(self) -> Readers:
        """The calendar's. The form reads the other fields."""
        found: Readers = {}
        if self.in_shifts.isChecked():
            found["calendar.days"] = lambda: [day for day, box in self.days.items() if box.isChecked()]
            found[self.opens.key] = lambda: self.opens.text().strip() or None
            found[self.closes.key] = lambda: self.closes.text().strip() or None
            found[self.closed.key] = lambda: re.findall(r"[^\s,;]+", self.closed.text()) or None
        return found
