"""Turning sign-in on and off, and managing accounts."""

from PySide6.QtWidgets import QCheckBox, QDialog, QWidget

from harvest_desktop.plant.access.identity import Account
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.times import clock_time
from harvest_desktop.plant.plant import Plant
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import fit_screen, reporting, run
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.widgets import ComboBox, button, column, enable_unless, label, row
from harvest_desktop.ui.trust.passwords import ActDialog, PasswordForm, RecoveryCodeDialog

_IDLE_CHOICES = (2, 5, 10, 15, 30, 60, 120)


def role_name(role: str) -> str:
    return tr("Supervisor") if role == "supervisor" else tr("Operator")


class TurnOnDialog(PasswordForm):
    def __init__(self, parent: QWidget, plant: Plant) -> None:
        intro = tr(
            "Now anyone at this computer may do everything, under the name “{user}”. With sign-in, each "
            "entry carries a person's name, and only supervisors change products. Make the first "
            "supervisor's account:",
            user=plant.user,
        )
        super().__init__(parent, tr("Turn on sign-in"), tr("Turn on"), intro)
        self._plant = plant
        self.add_text("name", tr("User name"))
        self.add_text("full_name", tr("Full name"))
        self.add_new_password()

    def submit(self) -> None:
        code = self._plant.sign_in.turn_on(self.text("name"), self.text("full_name"), self.new_password())
        run(RecoveryCodeDialog(self, code))


class AccountDialog(PasswordForm):
    """Adds an account, or changes one."""

    def __init__(self, parent: QWidget, plant: Plant, account: Account | None) -> None:
        if account:
            super().__init__(parent, tr("Change account {name}", name=account.name), tr("Save"))
        else:
            super().__init__(parent, tr("Add an account"), tr("Add"))
            self.add_text("name", tr("User name"))
        self._plant, self._account = plant, account
        self.add_text("full_name", tr("Full name"), account.full_name if account else "")
        self._role = ComboBox(tr("Role"))
        self._role.set_options([(role_name(role), role) for role in ("operator", "supervisor")])
        self.add("role", tr("Role"), self._role)
        if account:
            self._role.choose(account.role)
            self._disabled = QCheckBox(tr("May not sign in"))
            self._disabled.setChecked(account.disabled)
            self.add("disabled", tr("Disabled"), self._disabled)
            self.add_text("reason", tr("Reason"))
        else:
            self.add_new_password()

    def submit(self) -> None:
        accounts, full_name, role = self._plant.accounts, self.text("full_name"), self._role.currentData()
        if self._account:
            accounts.change(
                self._account.id, full_name, role, self._disabled.isChecked(), self.text("reason")
            )
        else:
            accounts.add(self.text("name"), full_name, role, self.new_password())


class AccountsDialog(QDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self._session, self._plant = session, session.plant
        self.setWindowTitle(tr("Accounts"))
        self.table = TableView(tr("Accounts"))
        self.add = button(tr("Add…"), self._add, primary=True)
        self.change = button(tr("Change…"), self._change)
        self.reset = button(tr("Reset password…"), self._reset)
        self.unlock = button(tr("Unlock"), self._unlock)
        self.idle = ComboBox(tr("Lock when idle"))
        self.new_code = button(tr("New recovery code…"), self._new_code)
        self.turn_off = button(tr("Turn off sign-in…"), self._turn_off)
        intro = tr("Operators enter samples and record harvests. Accounts are disabled, never deleted.")
        self.setLayout(
            column(
                label(tr("Accounts"), "title"),
                label(intro, "muted", wrap=True),
                self.table,
                row(
                    self.add,
                    self.change,
                    self.reset,
                    self.unlock,
                    None,
                    label(tr("Lock when idle")),
                    self.idle,
                ),
                row(self.new_code, self.turn_off, None, button(tr("Close"), self.reject)),
                spacing=12,
                margin=18,
                grow=self.table,
            )
        )
        self.table.selection_changed.connect(self._enable)
        self.table.opened.connect(self._change)
        self.idle.activated.connect(self._set_idle)
        fit_screen(self, 760, 440)
        self._refresh()

    def _state(self, account: Account) -> str:
        if account.disabled:
            return tr("Disabled")
        if account.locked_until:
            until = clock_time(account.locked_until, self._session.zone, self._plant.now())
            return tr("Locked out until {time}", time=until)
        return tr("Active")

    def _refresh(self) -> None:
        chosen = [account.id for account in self.table.selected()]
        columns = [
            TableColumn(tr("User name"), lambda account: account.name),
            TableColumn(tr("Full name"), lambda account: account.full_name),
            TableColumn(tr("Role"), lambda account: role_name(account.role)),
            TableColumn(
                tr("State"), self._state, tone=lambda account: "warn" if account.locked_until else None
            ),
        ]
        with reporting(self, tr("Accounts")):
            self.table.show_rows(columns, self._plant.accounts.all())
            self.table.select(lambda account: not chosen or account.id in chosen)
            minutes = self._plant.sign_in.idle_minutes
            choices = sorted({*_IDLE_CHOICES, minutes} - {0})
            self.idle.set_options([*((tr("after {n} min", n=n), n) for n in choices), (tr("never"), 0)])
            self.idle.choose(minutes)

    def _enable(self) -> None:
        chosen = self.table.selected()
        unchosen = None if chosen else tr("Choose an account first.")
        enable_unless(self.change, unchosen)
        enable_unless(self.reset, unchosen)
        not_locked = None if chosen and chosen[0].locked_until else tr("This account is not locked out.")
        enable_unless(self.unlock, unchosen or not_locked)

    def _after_change(self) -> None:
        self._session.changed.emit()
        self._refresh()
        if not (self._plant.sign_in.required and self._plant.allowed(Permission.MANAGE_ACCOUNTS)):
            self.accept()

    def _run(self, dialog: QDialog) -> None:
        if run(dialog):
            self._after_change()

    def _add(self) -> None:
        self._run(AccountDialog(self, self._plant, None))

    def _change(self) -> None:
        for account in self.table.selected():
            self._run(AccountDialog(self, self._plant, account))

    def _reset(self) -> None:
        [account] = self.table.selected()

        def reset(form: PasswordForm) -> None:
            self._plant.accounts.reset_password(account.id, form.new_password(), form.text("reason"))

        intro = tr("Let {name} type the new password, so that nobody else knows it.", name=account.full_name)
        dialog = ActDialog(self, tr("Reset password"), tr("Reset"), intro, reset)
        dialog.add_new_password()
        dialog.add_text("reason", tr("Reason"))
        self._run(dialog)

    def _unlock(self) -> None:
        with reporting(self, tr("Unlock")):
            self._plant.accounts.unlock(self.table.selected()[0].id)
        self._after_change()

    def _set_idle(self) -> None:
        with reporting(self, tr("Lock when idle")):
            self._plant.sign_in.set_idle_minutes(self.idle.currentData())
        self._after_change()

    def _new_code(self) -> None:
        def issue(form: PasswordForm) -> None:
            run(RecoveryCodeDialog(form, self._plant.sign_in.new_recovery_code(form.text("password"))))

        intro = tr("The present code will stop working.")
        dialog = ActDialog(self, tr("New recovery code"), tr("Show new code"), intro, issue)
        dialog.add_secret("password", tr("Your password"))
        self._run(dialog)

    def _turn_off(self) -> None:
        def turn_off(form: PasswordForm) -> None:
            self._plant.sign_in.turn_off(form.text("password"), form.text("reason"))

        intro = tr("Anyone at this computer may then do everything. The accounts are kept.")
        dialog = ActDialog(self, tr("Turn off sign-in"), tr("Turn off"), intro, turn_off)
        dialog.add_text("reason", tr("Reason"))
        dialog.add_secret("password", tr("Your password"))
        self._run(dialog)


def manage_accounts(session: Session, parent: QWidget) -> None:
    if not session.plant.sign_in.required:
        if not run(TurnOnDialog(parent, session.plant)):
            return
        session.changed.emit()
    run(AccountsDialog(parent, session))
