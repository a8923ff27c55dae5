"""Named accounts. They are disabled, never deleted, and a name is never given out twice."""

from dataclasses import replace

from harvest_desktop.errors import InputError
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.identity import PROGRAM, Account, Roster, password_hash_of
from harvest_desktop.plant.access.permissions import GRANTED, AccountRole, Permission
from harvest_desktop.plant.access.writer import AuditedWriter
from harvest_desktop.plant.common import describe, differences, need_reason, short_text
from harvest_desktop.records import passwords
from harvest_desktop.records.acts import Act
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr

SHORTEST_PASSWORD = 8


def _hash_new_password(password: str) -> str:
    if len(password) < SHORTEST_PASSWORD:
        raise InputError(tr("A password needs at least {n} characters.", n=SHORTEST_PASSWORD), "password")
    return passwords.hash_secret(password)


def _clear_failures(clerk: AuditedWriter, account: Account, by: str | None = None) -> None:
    if account.failures:
        old, new = differences({"failures": account.failures}, {"failures": 0})
        change = Change(Act.ACCOUNT_UNLOCKED, account.subject, old, new)
        clerk.record(change, "attempts", {"account": account.id, "failures": 0}, by=by)


def record_password(
    clerk: AuditedWriter,
    account: Account,
    password: str,
    action: Act,
    reason: str = "",
    by: str | None = None,
) -> None:
    """The last step of a reset, a change or a recovery, inside its transaction."""
    change = Change(action, account.subject, reason=reason)
    clerk.record(change, "accounts", account.fact(_hash_new_password(password)), by=by)
    _clear_failures(clerk, account, by)


class Accounts(Roster):
    def __init__(self, clerk: AuditedWriter) -> None:
        super().__init__(clerk.ledger, clerk.now)
        self._writer = clerk

    @needs(Permission.MANAGE_ACCOUNTS)
    def add(self, name: str, full_name: str, role: AccountRole, password: str) -> Account:
        name = short_text(name, "name")
        if not name:
            raise InputError(tr("An account needs a user name."), "name")
        with self._writer.transaction():
            if self.find(name) or name.casefold() == PROGRAM.casefold():
                raise InputError(tr("The user name “{name}” is taken.", name=name), "name")
            account = self._checked(Account(self._ledger.next_id, name, full_name, role))
            change = Change(Act.ACCOUNT_ADDED, account.subject, "", describe(account.fields))
            self._writer.record(change, "accounts", account.fact(_hash_new_password(password)))
        return account

    @needs(Permission.MANAGE_ACCOUNTS)
    def change(self, account_id: int, full_name: str, role: AccountRole, disabled: bool, reason: str) -> None:
        with self._writer.transaction():
            before = self.get(account_id)
            after = self._checked(replace(before, full_name=full_name, role=role, disabled=disabled))
            old, new = differences(before.fields, after.fields)
            if not new:
                return
            remaining = [after if other.id == account_id else other for other in self.all()]
            if not any(other.role == "supervisor" and not other.disabled for other in remaining):
                raise InputError(tr("This is the last supervisor. Make another one first."), "role")
            change = Change(Act.ACCOUNT_CHANGED, before.subject, old, new, need_reason(reason))
            self._writer.record(change, "accounts", after.fact(password_hash_of(self._ledger, account_id)))

    @needs(Permission.MANAGE_ACCOUNTS)
    def reset_password(self, account_id: int, password: str, reason: str) -> None:
        """For someone who forgot theirs. It also ends a lock-out."""
        with self._writer.transaction():
            self.store_password(self.get(account_id), password, Act.PASSWORD_RESET, need_reason(reason))

    @needs(Permission.MANAGE_ACCOUNTS)
    def unlock(self, account_id: int) -> None:
        with self._writer.transaction():
            _clear_failures(self._writer, self.get(account_id))

    @needs(Permission.MANAGE_ACCOUNTS)
    def password_hash(self, account_id: int) -> str:
        return password_hash_of(self._ledger, account_id)

    @needs(Permission.MANAGE_ACCOUNTS)
    def store_password(
        self, account: Account, password: str, action: Act, reason: str = "", by: str | None = None
    ) -> None:
        """Inside a transaction."""
        record_password(self._writer, account, password, action, reason, by)

    def _checked(self, account: Account) -> Account:
        if account.role not in GRANTED:
            raise InputError(tr("Choose operator or supervisor."), "role")
        if not (full_name := short_text(account.full_name, "full_name")):
            raise InputError(tr("Give the person's full name. Signatures show it."), "full_name")
        return replace(account, full_name=full_name)
