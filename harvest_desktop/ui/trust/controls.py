"""All that the main window needs of this package: a menu's actions, the user button and the banner."""

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QApplication, QMenu, QPushButton, QWidget

from harvest_desktop.errors import HarvestError
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.maintenance import health, restoring
from harvest_desktop.plant.maintenance.following import PublishedCopy
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import reporting, run
from harvest_desktop.ui.kit.jobs import Steps, start_steps
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import action, enable_unless, tooltip
from harvest_desktop.ui.trust.accounts import AccountsDialog, manage_accounts, role_name
from harvest_desktop.ui.trust.audit_viewer import AuditViewer
from harvest_desktop.ui.trust.backups import BackupsDialog, DailyBackup, pick_backup, restore_backup
from harvest_desktop.ui.trust.banner import Banner
from harvest_desktop.ui.trust.checks import verify_records
from harvest_desktop.ui.trust.idle import IdleWatch
from harvest_desktop.ui.trust.passwords import ChangePasswordDialog, SignInDialog
from harvest_desktop.ui.trust.publishing import Follower, PublishDialog, Publisher

_WIDEST_NAME = 170


class TrustControls(QObject):
    # Carries a read-only Plant, which the receiver shows in another window and closes.
    window_wanted = Signal(object)

    def __init__(self, session: Session, window: QWidget) -> None:
        super().__init__(window)
        self._session, self._plant, self._window = session, session.plant, window
        self._hidden: set[str] = set()
        self._signing_in = False
        self.daily = DailyBackup(session, self)
        self.publisher, self.idle = Publisher(session, self), IdleWatch(self)
        self.follower: Follower | None = None
        self._make_actions()
        self._make_user_button()
        self._make_banner()
        self.idle.idle.connect(self._lock_when_idle)
        self.idle.sign_in_wanted.connect(self._sign_in, Qt.ConnectionType.QueuedConnection)
        self.daily.news.connect(self._refresh)
        self.publisher.news.connect(self._refresh)
        session.changed.connect(self._refresh)
        self._refresh()

    def _make_actions(self) -> None:
        window = self._window
        self.audit = action(window, tr("&Audit trail…"), self._show_audit)
        self.verify = action(window, tr("&Verify records…"), lambda: verify_records(self._session, window))
        self.back_up = action(window, tr("Back up &now"), lambda: self.daily.run_now(window))
        self.backups = action(window, tr("&Backups…"), self._show_backups)
        self.look = action(window, tr("&Open a backup read-only…"), self._look_at_backup)
        self.restore = action(window, tr("&Restore a backup…"), self._restore)
        self.publish = action(window, tr("P&ublish a copy…"), self._show_publishing)
        self.accounts = action(window, tr("A&ccounts…"), self._manage_accounts)
        # Not Ctrl+U: on Linux a text field takes that for “erase the line”.
        self.sign_in = action(window, "", self._sign_in, "F9")
        self.lock = action(window, tr("&Lock"), self._lock, "Ctrl+L")
        self.password = action(window, tr("Change my &password…"), self._change_password)
        self._personal = [self.sign_in, self.lock, self.password, self.accounts]
        self.actions = [self.audit, self.verify]
        for group in ([self.back_up, self.backups, self.look, self.restore, self.publish], self._personal):
            separator = QAction(window)
            separator.setSeparator(True)
            self.actions += [separator, *group]

    def _make_user_button(self) -> None:
        self.user_button = QPushButton(self._window)
        self.user_button.setProperty("role", "menu")
        self.user_button.setAccessibleDescription(tr("Who is signed in"))
        menu = QMenu(self.user_button)
        menu.setToolTipsVisible(True)
        menu.addActions(self._personal)
        self.user_button.setMenu(menu)

    def _make_banner(self) -> None:
        self.banner = Banner(self._window)
        self.banner.add_kind("read-only", "warn")
        self.banner.add_kind("copy", "plain")
        self.banner.add_kind("old copy", "bad")
        self.banner.add_kind("locked", "plain", (tr("Sign in…"), self._sign_in))
        self.banner.add_kind("unreadable", "bad")
        self.banner.add_kind("backup", "warn", (tr("Backups…"), self._show_backups))
        self.banner.add_kind("publish", "warn", (tr("Hide"), lambda: self._hide("publish")))
        self.banner.add_kind("clock", "warn", (tr("Hide"), lambda: self._hide("clock")))
        self.banner.add_kind("network", "warn", (tr("Hide"), lambda: self._hide("network")))

    def follow(self, copy: PublishedCopy) -> Follower:
        """The window shows this copy, and says how old it is."""
        self.follower = Follower(copy, self)
        self.follower.news.connect(self._refresh)
        self._refresh()
        return self.follower

    def close(self) -> None:
        """Call before closing the plant."""
        self.daily.close()
        self.publisher.close()
        if self.follower:
            self.follower.close()
        self.idle.arm(0)
        self._session.changed.disconnect(self._refresh)
        if self._plant.sign_in.name:
            with self._plant.ledger.without_waiting():
                self._plant.sign_in.leave("Program closed")

    def _refresh(self) -> None:
        try:
            with self._plant.ledger.without_waiting():
                self._show_user()
                self._enable()
                self._show_concerns()
        except HarvestError as error:
            self.banner.say({"unreadable": str(error)})

    def _show_user(self) -> None:
        plant = self._plant
        account = plant.sign_in.account if plant.sign_in.required else None
        if account:
            name, hint = account.full_name, f"{account.name} · {role_name(account.role)}"
        elif plant.user:
            name, hint = plant.user, tr("Sign-in is off. Entries carry this computer's user name.")
        else:
            name, hint = tr("Signed out"), tr("Sign in to enter samples.")
        name = self.user_button.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, _WIDEST_NAME)
        self.user_button.setText(name.replace("&", "&&"))
        self.user_button.setToolTip(tooltip(hint))
        self.sign_in.setText(tr("Change &user…") if account else tr("Sign &in…"))
        self.idle.arm(plant.sign_in.idle_minutes if account else 0)

    def _enable(self) -> None:
        plant = self._plant
        off = None if plant.sign_in.required else tr("Sign-in is off. Turn it on under Accounts.")
        anyone = plant.role_refusal(Permission.EXPORT)
        demo = tr("The demo plant is simulated, and is not backed up.") if self._session.demo else None
        for control, refusal in (
            (self.audit, anyone),
            (self.look, anyone),
            (self.back_up, demo or plant.refusal(Permission.ENTER)),
            (self.backups, demo or plant.refusal(Permission.ENTER)),
            (self.restore, demo or plant.refusal(Permission.RESTORE)),
            (self.publish, plant.refusal(Permission.CHANGE_SETTINGS)),
            (self.accounts, plant.refusal(Permission.MANAGE_ACCOUNTS)),
            (self.sign_in, off),
            (self.lock, off or anyone),
            (self.password, off or plant.refusal(Permission.ENTER)),
        ):
            enable_unless(control, refusal)

    def _show_concerns(self) -> None:
        plant = self._plant
        texts: dict[str, str] = {concern.kind: concern.text for concern in health.concerns(plant)}
        status = plant.backups.status()
        if self.daily.error:
            texts["backup"] = tr("The last backup failed. {cause}", cause=self.daily.error)
        elif self._session.demo or not (status.at or status.error):
            # The first backup follows the first entry within a minute, or fails and says so.
            texts.pop("backup", None)
        if self.publisher.error:
            text = tr("The copy is not being published. {cause} Publishing resumes by itself.")
            texts["publish"] = text.format(cause=self.publisher.error)
        if self.follower:
            (age, is_old), error = self.follower.copy.age_words(), self.follower.error
            simulated = tr("All of this plant is simulated.") if self._session.demo else ""
            texts = {
                "old copy" if is_old or error else "copy": " ".join(filter(None, (age, error, simulated)))
            }
        if plant.user is None and not plant.read_only:
            texts["locked"] = tr("Locked. The advice stays up to date. Sign in to enter anything (F9).")
        self._hidden &= texts.keys()
        self.banner.say({kind: text for kind, text in texts.items() if kind not in self._hidden})

    def _hide(self, kind: str) -> None:
        self._hidden.add(kind)
        self._refresh()

    def _sign_in(self) -> None:
        if self._signing_in or not self.sign_in.isEnabled():
            return
        self._signing_in = True
        try:
            if run(SignInDialog(self._window, self._plant)):
                self._session.changed.emit()
        finally:
            self._signing_in = False

    def _lock(self, reason: str = "") -> None:
        self._plant.sign_in.leave(reason)
        self._session.changed.emit()

    def _lock_when_idle(self) -> None:
        self._lock("Idle")
        modal = QApplication.activeModalWidget()
        if isinstance(modal, AccountsDialog | AuditViewer):
            modal.reject()
        elif modal and not self._plant.read_only:
            # A half-filled form stays, but it blocks the window's own way to sign in.
            self.idle.sign_in_wanted.emit()

    def _change_password(self) -> None:
        if run(ChangePasswordDialog(self._window, self._plant)):
            self._session.said.emit(tr("Your password is changed."))

    def _manage_accounts(self) -> None:
        with reporting(self._window, tr("Accounts")):
            manage_accounts(self._session, self._window)

    def _show_audit(self) -> None:
        run(AuditViewer(self._window, self._session))

    def _show_backups(self) -> None:
        with reporting(self._window, tr("Backups")):
            self._plant.require(Permission.ENTER)
            if run(BackupsDialog(self._window, self._session)):
                self.daily.run_now(self._window)

    def _show_publishing(self) -> None:
        with reporting(self._window, tr("Publish a copy")):
            if run(PublishDialog(self._window, self._session)):
                self._session.changed.emit()
                self.publisher.look()

    def _look_at_backup(self) -> None:
        title = tr("Open a backup read-only")
        if file := pick_backup(self._window, title, self._plant.folder):
            with reporting(self._window, title):
                self.window_wanted.emit(restoring.open_backup(self._plant, file))

    def _restore(self) -> None:
        start_steps(self._window, self._restoring())

    def _restoring(self) -> Steps[None]:
        if file := pick_backup(self._window, tr("Restore a backup"), self._plant.folder):
            self.daily.worker.close()
            self.publisher.worker.close()
            if (yield from restore_backup(self._window, self._plant.folder, file, self._plant)):
                self._plant.sign_in.name = None
                self._session.changed.emit()
