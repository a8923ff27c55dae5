"""Labelled fields, each with its unit and a line for what is wrong with it."""

from collections.abc import Mapping

from PySide6.QtCore import QEvent, QObject, Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLabel, QSizePolicy, QWidget

from harvest_desktop.model.calendar import DAYS
from harvest_desktop.planning.explain.when import weekday_names
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.fields import Field, HoursField, NumberField
from harvest_desktop.ui.kit.widgets import ComboBox, ElidedLabel, holder, label, tooltip

_TITLE_WIDTH = 150
_UNIT_WIDTH = 110
_DAYS_A_LINE = 5
# Name, unit, kind of limit, limit, and the button for more.
_TABLE_STRETCH = (12, 9, 14, 7, 7)


class Rows(QWidget):
    edited = Signal()
    hinted = Signal(str)  # the explanation of the field that took the focus

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[str, Field] = {}
        self.problems: dict[str, QLabel] = {}
        self._units: dict[str, QLabel] = {}
        self._titles: dict[str, QLabel] = {}
        self._widgets: dict[str, QWidget] = {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setColumnMinimumWidth(0, _TITLE_WIDTH)
        self._grid.setColumnMinimumWidth(2, _UNIT_WIDTH)
        self._grid.setColumnStretch(1, 1)

    def add(self, key: str, title: str, widget: QWidget, unit: str | None = None, hint: str = "") -> None:
        widget.setAccessibleName(title)
        widget.setAccessibleDescription(hint)
        widget.setToolTip(tooltip(hint))
        widget.installEventFilter(self)
        self._titles[key], self._widgets[key] = label(title), widget
        self.problems[key] = label(role="problem", wrap=True)
        self._place(key, widget, unit)
        self.problems[key].hide()
        if isinstance(widget, Field):
            self.fields[key] = widget
            widget.textEdited.connect(self.edited)

    def _place(self, key: str, widget: QWidget, unit: str | None) -> None:
        line = self._grid.rowCount()
        self._grid.addWidget(self._titles[key], line, 0)
        self._grid.addWidget(widget, line, 1, 1, 2 if unit is None else 1)
        if unit is not None:
            self._units[key] = ElidedLabel("muted")
            self._units[key].setText(unit)
            self._grid.addWidget(self._units[key], line, 2)
        self._grid.addWidget(self.problems[key], line + 1, 1, 1, 2)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusIn and isinstance(watched, QWidget):
            self.hinted.emit(watched.accessibleDescription())
        return False

    def text(self, key: str, title: str, placeholder: str = "", hint: str = "") -> Field:
        self.add(key, title, field := Field(key, placeholder), hint=hint)
        return field

    def number(
        self, key: str, title: str, unit: str = "", placeholder: str = "", hint: str = ""
    ) -> NumberField:
        self.add(key, title, field := NumberField(key, placeholder), unit, hint)
        return field

    def hours(self, key: str, title: str, placeholder: str = "", hint: str = "") -> HoursField:
        self.add(key, title, field := HoursField(key, placeholder), tr("h, or like 14 d"), hint)
        return field

    def choice(self, key: str, title: str, options: Mapping[str, str], hint: str = "") -> ComboBox:
        box = ComboBox(title)
        box.set_options([(text, value) for value, text in options.items()])
        box.currentIndexChanged.connect(self.edited)
        self.add(key, title, box, hint=hint)
        return box

    def tick(self, key: str, title: str, text: str, hint: str = "") -> QCheckBox:
        self.add(key, title, box := QCheckBox(text), hint=hint)
        box.toggled.connect(self.edited)
        return box

    def weekdays(self, key: str, title: str) -> dict[str, QCheckBox]:
        """A box for each day, by its name in the product file."""
        boxes, week = {}, QGridLayout()
        week.setContentsMargins(0, 0, 0, 0)
        week.setHorizontalSpacing(2)
        for number, (day, name) in enumerate(zip(DAYS, weekday_names(), strict=True)):
            boxes[day] = QCheckBox(name[:2])
            boxes[day].setAccessibleName(name)
            boxes[day].toggled.connect(self.edited)
            week.addWidget(boxes[day], *divmod(number, _DAYS_A_LINE))
        self.add(key, title, holder(week))
        return boxes

    def show_row(self, key: str, shown: bool) -> None:
        for widget in filter(None, (self._titles[key], self._widgets[key], self._units.get(key))):
            widget.setVisible(shown)

    def set_title(self, key: str, title: str) -> None:
        self._titles[key].setText(title)
        self._widgets[key].setAccessibleName(title)

    def title_of(self, key: str) -> str:
        return self._titles[key].text()

    def set_unit(self, key: str, unit: str) -> None:
        self._units[key].setText(unit)

    def show_problems(self, problems: Mapping[str, str]) -> None:
        for key, field in self.fields.items():
            field.mark(key in problems)
        for key, line in self.problems.items():
            line.setText(problems.get(key, ""))
            line.setVisible(key in problems)


class TableLine(Rows):
    """One line of the table of values. Its fields stand side by side, and their problems below them."""

    def __init__(self) -> None:
        super().__init__()
        self._grid.setSpacing(3)
        for place, stretch in enumerate(_TABLE_STRETCH):
            self._grid.setColumnMinimumWidth(place, 0)
            self._grid.setColumnStretch(place, stretch)

    def _place(self, key: str, widget: QWidget, unit: str | None) -> None:
        # The columns of all lines agree only if no field asks for a width of its own.
        widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._titles[key].setParent(self)
        self._titles[key].hide()
        self._grid.addWidget(widget, 0, len(self._widgets) - 1)
        self._grid.addWidget(self.problems[key], len(self._widgets), 0, 1, len(_TABLE_STRETCH))
