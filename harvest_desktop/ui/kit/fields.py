"""Entry fields. All are line edits: they take any digits, either decimal mark, and ignore the wheel.

Each knows its `key`, which the errors of `value()` carry, so that a form can point at it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from zoneinfo import ZoneInfo

from PySide6.QtWidgets import QLineEdit

from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import Reading, parse_number
from harvest_desktop.model.clock import written
from harvest_desktop.model.typed_time import parse_age, parse_moments
from harvest_desktop.text import exact, tr
from harvest_desktop.ui.kit.dialogs import ask
from harvest_desktop.ui.kit.widgets import set_property


class Field(QLineEdit):
    def __init__(self, key: str, placeholder: str = "") -> None:
        super().__init__()
        self.key = key
        self.setPlaceholderText(placeholder)
        self.textEdited.connect(self._edited)

    def _edited(self) -> None:
        self.mark(False)

    def mark(self, invalid: bool) -> None:
        set_property(self, "invalid", invalid)

    @contextmanager
    def parsing(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.mark(True)
            raise InputError(str(error), self.key) from error


class NumberField(Field):
    def value(self) -> float | None:
        with self.parsing():
            return parse_number(self.text()) if self.text().strip() else None

    def required(self) -> float:
        with self.parsing():
            if (value := self.value()) is None:
                raise InputError(tr("A value is needed."))
        return value

    def set_value(self, value: float | None) -> None:
        self.setText("" if value is None else exact(value))
        self.setCursorPosition(0)


class HoursField(NumberField):
    """Hours, or days with their sign: `14 d`."""

    def value(self) -> float | None:
        with self.parsing():
            hours = parse_age(self.text())
        return super().value() if hours is None else hours

    def show_hours(self, hours: float | None, in_days: bool) -> None:
        self.set_value(hours)
        if in_days and hours and hours >= 48 and hours % 6 == 0:
            self.setText(f"{exact(hours / 24)} d")


class ReadingField(Field):
    def value(self) -> Reading | None:
        with self.parsing():
            return Reading.parse(self.text())

    def set_value(self, value: Reading | None) -> None:
        self.setText(str(value or ""))


class TimeField(Field):
    def __init__(self, key: str) -> None:
        super().__init__(key, tr("now"))
        self._shown: tuple[str, datetime] | None = None
        self.setToolTip(tr("Empty for now, or 14:30, 2026-03-31 14:30, 2 h ago, or an age like 15 h or 3 d"))

    def set_value(self, moment: datetime | None, zone: ZoneInfo) -> None:
        self.setText(written(moment, zone))
        self._shown = (self.text(), moment) if moment else None

    def value(
        self, zone: ZoneInfo, now: datetime, inoculated_at: datetime | None = None, ahead: bool = False
    ) -> datetime:
        """Asks which is meant where the time occurred twice. Left as shown, it keeps its seconds."""
        if self._shown and self.text() == self._shown[0]:
            return self._shown[1]
        with self.parsing():
            moments = parse_moments(self.text(), zone, now, inoculated_at, ahead)
            if len(moments) == 1:
                return moments[0]
            first, second = (moment.astimezone(zone).strftime("%H:%M %Z") for moment in moments)
            question = tr("The clocks went back that night, so this time occurred twice. Which do you mean?")
            answers = [tr("The first, {time}", time=first), tr("The second, {time}", time=second)]
            if (answer := ask(self, tr("Which time?"), question, answers)) is None:
                raise InputError(tr("This time occurred twice. Say which is meant."))
            return moments[answer]
