"""The strip that shows on every page, and on a locked window, while any batch has an alert."""

from contextlib import suppress
from datetime import timedelta

from PySide6.QtWidgets import QApplication, QFrame, QLineEdit, QWidget

from harvest_desktop.errors import HarvestError
from harvest_desktop.model import clock
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.status import State
from harvest_desktop.plant.board.times import alert_state
from harvest_desktop.plant.board.urgency import BoardRow
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import Alert
from harvest_desktop.text import tr
from harvest_desktop.ui.batches.monitor import Monitor
from harvest_desktop.ui.kit import preferences
from harvest_desktop.ui.kit.dialogs import FormDialog, reporting, run
from harvest_desktop.ui.kit.fields import TimeField
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import ElidedLabel, button, enable_unless, row, set_property, tone_of

_SOUND_EVERY = timedelta(seconds=20)
# Windows flashes ten times, and Qt ignores further calls until the flashing has been ended. So each is timed.
_FLASH_MS, _FLASH_EVERY = 12_000, timedelta(seconds=14)


class AlertDialog(FormDialog):
    """Acknowledges an alert or puts it off. Without sign-in it asks for a name."""

    def __init__(
        self, parent: QWidget, plant: Plant, alert: Alert, text: str, person: str, put_off: bool
    ) -> None:
        verb = tr("Put off") if put_off else tr("Acknowledge")
        intro = (
            tr("It calls again at that time, or sooner if it gets worse.")
            if put_off
            else tr("The alert stays until its cause is gone.")
        )
        super().__init__(parent, text, verb, intro)
        self._plant, self._alert, self._put_off = plant, alert, put_off
        self.person, self.reason, self.until = QLineEdit(person), QLineEdit(), TimeField("until")
        if put_off:
            self.until.setText(tr("in 1 h"))
            self.until.setToolTip(tr("Such as 22:30, or in 2 h"))
            self.until.setPlaceholderText("")
            self.add("reason", tr("Reason"), self.reason)
            self.add("until", tr("Until"), self.until)
        if not plant.sign_in.required:
            self.add("person", tr("Your name"), self.person)
            self.person.selectAll()

    def submit(self) -> None:
        plant, person = self._plant, self.person.text()
        if self._put_off:
            until = self.until.value(clock.local_zone(), plant.now(), ahead=True)
            plant.alerts.put_off(self._alert.id, until, self.reason.text(), person)
        else:
            plant.alerts.acknowledge([self._alert], person)


class AlertBar(QFrame):
    """It shows the most urgent alert that still calls, and counts the others."""

    def __init__(self, session: Session, monitor: Monitor) -> None:
        super().__init__()
        self._session, self._monitor = session, monitor
        self._first: tuple[BoardRow, Alert | None] | None = None
        self._noticed: set[tuple[int, str, str, int]] = set()
        self._sounded, self._person = session.plant.now(), ""
        self._flashed = self._sounded
        self._refusal: str | None = None
        self.calling = 0
        self.setProperty("role", "alerts")
        self.text = ElidedLabel("heading")
        self.open_button = button(tr("Open batch"), self._open)
        self.acknowledge_button = button(tr("Acknowledge (F4)"), self.acknowledge)
        self.put_off_button = button(tr("Put off…"), lambda: self._answer(put_off=True))
        layout = row(
            self.text, self.open_button, self.put_off_button, self.acknowledge_button, grow=self.text
        )
        layout.setContentsMargins(12, 3, 8, 3)
        self.setLayout(layout)
        self.hide()
        monitor.updated.connect(self.follow)
        session.changed.connect(self.permit)

    def follow(self) -> None:
        monitor, now = self._monitor, self._session.plant.now()
        alerts = {alert.batch_id: alert for alert in monitor.alerts}
        calling: list[tuple[BoardRow, Alert | None]] = []
        answered: list[tuple[BoardRow, Alert | None]] = []
        for line in monitor.rows:
            key, alert = line.running.batch.id, alerts.get(line.running.batch.id)
            stands = alert and (line.status.cause or line.status.state == State.CALCULATING)
            if key in monitor.unrecorded:
                calling.append((line, None))
            elif alert and stands:
                (calling if alert.calls(now) else answered).append((line, alert))
        self.calling, self._first = len(calling), next(iter(calling or answered), None)
        self.setVisible(self._first is not None)
        self._attract(
            {
                (line.running.batch.id, line.status.cause, line.status.urgency, line.status.grounds)
                for line, _ in calling
                if line.status.cause
            }
        )
        if not self._first:
            return
        line, alert = self._first
        said = alert.text if alert and line.status.state == State.CALCULATING else line.alert_text
        if calling:
            text = tr("{count} alerts. First: {text}", count=len(calling), text=said) if calling[1:] else said
        else:
            assert alert
            text = f"{said}. {alert_state(alert, now)}." + (
                " " + tr("{count} more open.", count=len(answered) - 1) if answered[1:] else ""
            )
        self.text.setText(text)
        set_property(
            self, "tone", tone_of("now" if line.status.urgency == "now" else "soon") if calling else "plain"
        )
        for each in (self.acknowledge_button, self.put_off_button):
            each.setVisible(bool(calling))
            enable_unless(each, self._refusal or (None if alert else tr("It is not on record yet.")))

    def permit(self) -> None:
        """After a change of who is signed in."""
        with suppress(HarvestError):
            self._refusal = self._session.plant.refusal(Permission.ENTER)
        self.follow()

    def _attract(self, calling: set[tuple[int, str, str, int]]) -> None:
        now, is_new = self._session.plant.now(), bool(calling - self._noticed)
        if not any(line.status.state == State.CALCULATING for line in self._monitor.rows):
            self._noticed &= calling
        self._noticed |= calling
        if is_new or (calling and abs(now - self._flashed) > _FLASH_EVERY):
            self._flashed = now
            QApplication.alert(self.window(), _FLASH_MS)
        is_due = (
            any(urgency == "now" for _, _, urgency, _ in calling) and abs(now - self._sounded) > _SOUND_EVERY
        )
        if (is_new or is_due) and preferences.sounds():
            self._sounded = now
            QApplication.beep()

    def _open(self) -> None:
        if self._first:
            self._session.batch_wanted.emit(self._first[0].running.batch.id)

    def acknowledge(self) -> None:
        self._answer(put_off=False)

    def _answer(self, put_off: bool) -> None:
        plant, (line, alert) = self._session.plant, self._first or (None, None)
        if not (line and alert and self.calling):
            return
        with reporting(self, tr("Alerts")):
            plant.require(Permission.ENTER)
            if plant.sign_in.required and not put_off:
                plant.alerts.acknowledge([alert])
            elif run(dialog := AlertDialog(self, plant, alert, line.alert_text, self._person, put_off)):
                self._person = dialog.person.text()
            self._session.changed.emit()
