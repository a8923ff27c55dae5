"""Signing in, and the forms that set a password."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from harvest_desktop.errors import InputError
from harvest_desktop.plant.access.accounts import SHORTEST_PASSWORD
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import FormDialog, run
from harvest_desktop.ui.kit.widgets import button, enable_unless, label, row


class PasswordForm(FormDialog):
    """A form with text and password fields, read by key."""

    def add_text(self, key: str, title: str, text: str = "", hint: str = "") -> QLineEdit:
        field = QLineEdit(text)
        field.setPlaceholderText(hint)
        self.add(key, title, field)
        return field

    def add_secret(self, key: str, title: str, hint: str = "") -> QLineEdit:
        field = self.add_text(key, title, hint=hint)
        field.setEchoMode(QLineEdit.EchoMode.Password)
        return field

    def add_new_password(self, key: str = "password") -> None:
        self.add_secret(key, tr("New password"), tr("at least {n} characters", n=SHORTEST_PASSWORD))
        self.add_secret("again", tr("New password again"))

    def text(self, key: str) -> str:
        field = self.fields[key]
        assert isinstance(field, QLineEdit)
        return field.text()

    def new_password(self, key: str = "password") -> str:
        if self.text(key) != self.text("again"):
            raise InputError(tr("The two new passwords differ."), "again")
        return self.text(key)


class SignInDialog(PasswordForm):
    def __init__(self, parent: QWidget | None, plant: Plant, intro: str = "") -> None:
        title = tr("Change user") if plant.sign_in.account else tr("Sign in")
        super().__init__(parent, title, tr("Sign in"), intro)
        self._plant = plant
        self.add_text("name", tr("User name"))
        self._password = self.add_secret("password", tr("Password"))
        self.forgot = button(tr("Forgot password…"), self._recover)
        if plant.read_only:
            enable_unless(self.forgot, plant.refusal(Permission.ENTER))
        self.form.addRow("", row(self.forgot, None))

    def submit(self) -> bool | None:
        if not self.text("name").strip():
            raise InputError(tr("Type your user name."), "name")
        if not self._password.text():
            # Enter after the name moves on, and does not count towards a lock-out.
            self._password.setFocus()
            return False
        try:
            self._plant.sign_in.enter(self.text("name"), self._password.text())
        except InputError:
            self._password.clear()
            raise
        return None

    def _recover(self) -> None:
        if run(RecoveryDialog(self, self._plant, self.text("name"))):
            self.done(self.DialogCode.Accepted)


class RecoveryCodeDialog(FormDialog):
    def __init__(self, parent: QWidget, code: str) -> None:
        intro = tr(
            "If no supervisor can sign in, this code is the only way back. It is shown only now and works "
            "once. Write it down and lock it away. Any earlier code no longer works."
        )
        super().__init__(parent, tr("Recovery code"), tr("Done"), intro)
        self.code = label(code, "title")
        self.code.setAccessibleDescription(tr("Recovery code"))
        self.code.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.code.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.code.setMargin(12)
        self.noted = QCheckBox(tr("I have written it down"))
        self.form.addRow(self.code)
        self.form.addRow(self.noted)
        self.noted.setFocus()
        self._cancel.hide()

    def submit(self) -> None:
        if not self.noted.isChecked():
            raise InputError(tr("Write the code down, then tick the box."))

    def reject(self) -> None:
        """The code is in force already, so Escape must not lose it."""
        self.accept()


class RecoveryDialog(PasswordForm):
    def __init__(self, parent: QWidget, plant: Plant, name: str) -> None:
        intro = tr(
            "Any supervisor can reset your password under Records, Accounts. If no supervisor can sign in, "
            "use the recovery code that was shown when sign-in was turned on."
        )
        super().__init__(parent, tr("Forgotten password"), tr("Set password"), intro)
        self._plant = plant
        self.add_text("code", tr("Recovery code"))
        self.add_text("name", tr("Supervisor's user name"), name)
        self.add_new_password()

    def submit(self) -> None:
        code = self._plant.sign_in.recover(self.text("code"), self.text("name"), self.new_password())
        run(RecoveryCodeDialog(self, code))


class ChangePasswordDialog(PasswordForm):
    def __init__(self, parent: QWidget, plant: Plant) -> None:
        super().__init__(parent, tr("Change my password"), tr("Change password"))
        self._plant = plant
        self.add_secret("password", tr("Present password"))
        self.add_new_password("new")

    def submit(self) -> None:
        self._plant.sign_in.change_password(self.text("password"), self.new_password("new"))


class ActDialog(PasswordForm):
    """Calls `act(form)` with whatever fields its maker adds."""

    def __init__(
        self, parent: QWidget, title: str, verb: str, intro: str, act: Callable[[PasswordForm], object]
    ) -> None:
        super().__init__(parent, title, verb, intro)
        self._act = act

    def submit(self) -> None:
        self._act(self)
