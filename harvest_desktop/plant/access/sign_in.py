"""Whether sign-in is on, who is signed in, and the way back from a forgotten password."""

import logging
import math
from dataclasses import replace

from harvest_desktop.errors import InputError
from harvest_desktop.plant.access.accounts import Accounts, record_password
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.identity import Account, Policy, password_hash_of
from harvest_desktop.plant.access.lock_out import LOCK_OUT, MOST_FAILURES, UnrecordedAttempts
from harvest_desktop.plant.access.permissions import NotAllowedError, Permission
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.common import describe, differences, need_reason
from harvest_desktop.records import passwords
from harvest_desktop.records.acts import Act
from harvest_desktop.records.errors import StorageError
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr

MOST_IDLE_MINUTES = 24 * 60

_log = logging.getLogger(__name__)


def _wrong_password() -> InputError:
    return InputError(tr("The user name or the password is wrong."), "password")


class SignIn(PlantComponent):
    def __init__(self, clerk: AuditedWriter, accounts: Accounts) -> None:
        super().__init__(clerk)
        self._accounts = accounts
        self._unrecorded = UnrecordedAttempts()

    @property
    def name(self) -> str | None:
        return self._writer.identity.name

    @name.setter
    def name(self, name: str | None) -> None:
        self._writer.identity.become(name)

    def _policy(self) -> Policy:
        return self._writer.identity.policy()

    @property
    def required(self) -> bool:
        return self._policy().sign_in

    @property
    def idle_minutes(self) -> int:
        """How long the window may stand unused before it signs out; 0 for no limit."""
        return self._policy().idle_minutes

    @property
    def account(self) -> Account | None:
        return self._writer.identity.account

    @needs(Permission.VIEW)
    def enter(self, name: str, password: str) -> Account:
        """Sign in, taking over from whoever was signed in. A wrong password changes nothing."""
        account = self._authenticate(name, password)
        if self._writer.takes_notes:
            with self._writer.noting():
                if (before := self.account) and before.id != account.id:
                    self._note_leaving(before, "Change of user")
                self._note_attempt(Act.SIGNED_IN, account, 0)
        self.name = account.name
        return account

    @needs(Permission.VIEW)
    def leave(self, reason: str = "") -> None:
        """Sign out. This takes effect even if the disk refuses to note it."""
        try:
            if (account := self.account) and self._writer.takes_notes:
                with self._writer.noting():
                    self._note_leaving(account, reason)
        except StorageError as error:
            _log.warning("A sign-out could not be recorded: %s", error)
        finally:
            self.name = None

    @needs(Permission.VIEW)
    def confirm(self, password: str) -> Account:
        """Check that the person at the keyboard is the one signed in."""
        account = self.account
        if account is None:
            raise NotAllowedError(tr("Sign in first."))
        account = self._authenticate(account.name, password)
        if account.failures and self._writer.takes_notes:
            with self._writer.noting():
                self._note_attempt(Act.PASSWORD_CONFIRMED, account, 0)
        return replace(account, failures=0)

    @needs(Permission.ENTER)
    def change_password(self, old_password: str, password: str) -> None:
        account = self.confirm(old_password)
        with self._writer.transaction():
            record_password(self._writer, account, password, Act.PASSWORD_CHANGED)

    @needs(Permission.MANAGE_ACCOUNTS)
    def turn_on(self, name: str, full_name: str, password: str) -> str:
        """Make or reuse the first supervisor and sign them in. Returns the recovery code, shown only now."""
        accounts = self._accounts
        with self._writer.transaction():
            if self.required:
                raise InputError(tr("Sign-in is already on."))
            if account := accounts.find(name):
                accounts.change(account.id, full_name, "supervisor", False, "Sign-in turned on")
                accounts.reset_password(account.id, password, "Sign-in turned on")
            else:
                account = accounts.add(name, full_name, "supervisor", password)
            self._store_policy(Act.SIGN_IN_TURNED_ON, replace(self._policy(), sign_in=True))
            code = self._issue_code()
            self._note_attempt(Act.SIGNED_IN, account, 0)
        self.name = account.name
        return code

    @needs(Permission.MANAGE_ACCOUNTS)
    def turn_off(self, password: str, reason: str) -> None:
        reason = need_reason(reason)
        self.confirm(password)
        with self._writer.transaction():
            self._store_policy(Act.SIGN_IN_TURNED_OFF, Policy(False, self.idle_minutes), reason)
        self.name = None

    @needs(Permission.MANAGE_ACCOUNTS)
    def set_idle_minutes(self, minutes: int) -> None:
        if not 0 <= minutes <= MOST_IDLE_MINUTES:
            raise InputError(tr("Give 0 to {most} minutes.", most=MOST_IDLE_MINUTES), "idle_minutes")
        with self._writer.transaction():
            if minutes != self.idle_minutes:
                self._store_policy(Act.IDLE_LOCK_CHANGED, replace(self._policy(), idle_minutes=minutes))

    @needs(Permission.MANAGE_ACCOUNTS)
    def new_recovery_code(self, password: str) -> str:
        """The code before it stops working."""
        self.confirm(password)
        with self._writer.transaction():
            return self._issue_code()

    @needs(Permission.UNATTENDED)
    def recover(self, code: str, name: str, password: str) -> str:
        """Give a supervisor a new password and sign them in. The code is spent; returns the next one."""
        stored = self._policy().recovery_hash
        if not stored or not passwords.matches(stored, passwords.plain_code(code)):
            with self._writer.transaction(None):
                self._writer.record(Change(Act.RECOVERY_REFUSED, "Sign-in", reason="Wrong recovery code"))
            raise InputError(tr("This is not the current recovery code."), "code")
        with self._writer.transaction(None):
            account = self._accounts.find(name)
            if not account or account.role != "supervisor" or account.disabled:
                raise InputError(tr("“{name}” is not an active supervisor.", name=name.strip()), "name")
            record_password(
                self._writer, account, password, Act.PASSWORD_RECOVERED, "Recovery code used", by=account.name
            )
            next_code = self._issue_code(by=account.name)
            self._note_attempt(Act.SIGNED_IN, account, 0)
        self.name = account.name
        return next_code

    def _authenticate(self, name: str, password: str) -> Account:
        account = self._accounts.find(name)
        if account is None:
            # What was typed is not kept: it is often a password in the wrong field.
            self._note_refusal("Sign-in", "Unknown user name")
            raise _wrong_password()
        secret, now = password_hash_of(self._ledger, account.id), self._writer.now()
        unrecorded, until = (0, None) if self._writer.takes_notes else self._unrecorded.tally(secret, now)
        if until := account.locked_until or until:
            raise self._locked_out((until - now).total_seconds())
        if passwords.matches(secret, password):
            if account.disabled:
                self._note_refusal(account.subject, "The account is disabled")
                raise InputError(tr("This account is disabled. Ask a supervisor."), "name")
            if unrecorded:
                self._unrecorded.note(secret, 0, now)
            return account
        if self._writer.takes_notes:
            with self._writer.noting():
                failures = self._accounts.get(account.id).failures + 1
                action = Act.ACCOUNT_LOCKED_OUT if failures >= MOST_FAILURES else Act.SIGN_IN_FAILED
                self._note_attempt(action, account, failures)
        else:
            self._unrecorded.note(secret, failures := unrecorded + 1, now)
        raise self._locked_out(LOCK_OUT.total_seconds()) if failures >= MOST_FAILURES else _wrong_password()

    def _locked_out(self, seconds: float) -> InputError:
        message = tr(
            "This account is locked after {failures} wrong passwords. Wait {minutes} min, or ask a "
            "supervisor to unlock it.",
            failures=MOST_FAILURES,
            minutes=math.ceil(seconds / 60),
        )
        return InputError(message, "name")

    def _note_refusal(self, subject: str, reason: str) -> None:
        if self._writer.takes_notes:
            with self._writer.noting():
                self._writer.record(Change(Act.SIGN_IN_FAILED, subject, reason=reason))

    def _note_attempt(self, action: Act, account: Account, failures: int) -> None:
        change = Change(action, account.subject, "", describe({"failures": failures or None}))
        fact = {"account": account.id, "failures": failures}
        self._writer.record(change, "attempts", fact, by=None if failures else account.name)

    def _note_leaving(self, account: Account, reason: str) -> None:
        self._writer.record(Change(Act.SIGNED_OUT, account.subject, reason=reason), by=account.name)

    def _issue_code(self, by: str | None = None) -> str:
        code = passwords.new_recovery_code()
        policy = replace(self._policy(), recovery_hash=passwords.hash_secret(passwords.plain_code(code)))
        self._store_policy(Act.RECOVERY_CODE_ISSUED, policy, by=by)
        return code

    def _store_policy(self, action: Act, policy: Policy, reason: str = "", by: str | None = None) -> None:
        old, new = differences(self._policy().fields, policy.fields)
        self._writer.record(Change(action, "Sign-in", old, new, reason), "policies", policy.fact, by=by)
