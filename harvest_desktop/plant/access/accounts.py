"""Named accounts. They are disabled, never deleted, and a name is never given out twice."""

from dataclasses import replace

from harvest_desktop.errors import InputError
from harvest_desktop.plant.access.clerk import Clerk
from harvest_desktop.plant.access.identity import PROGRAM, Account, Roster
from harvest_desktop.plant.access.permissions import GRANTED, AccountRole, Permission
from harvest_desktop.plant.common import describe, differences, need_reason, short_text
from harvest_desktop.records import passwords
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr

SHORTEST_PASSWORD = 8


def _fields(account: Account) -> dict[str, object]:
    return {"full name": account.full_name, "role": account.role, "disabled": account.disabled}


def _hash_new_password(password: str) -> str:
    if len(password) < SHORTEST_PASSWORD:
        raise InputError(tr("A password needs at least {n} characters.", n=SHORTEST_PASSWORD), "password")
    return passwords.hash_secret(password)


class Accounts(Roster):
    def __init__(self, clerk: Clerk) -> None:
        super().__init__(clerk.ledger, clerk.now)
        self._clerk = clerk

    def add(self, name: str, full_name: str, role: AccountRole, password: str) -> Account:
        name = short_text(name, "name")
        if not name:
            raise InputError(tr("An account needs a user name."), "name")
        with self._clerk.transaction(Permission.MANAGE_ACCOUNTS):
            if self.find(name) or name.casefold() == PROGRAM.casefold():
                raise InputError(tr("The user name “{name}” is taken.", name=name), "name")
            account = self._checked(Account(self._ledger.next_id, name, full_name, role))
            change = Change("Account added", f"Account {name}", "", describe(_fields(account)))
            self._append(change, account, _hash_new_password(password))
        return account

    def change(self, account_id: int, full_name: str, role: AccountRole, disabled: bool, reason: str) -> None:
        with self._clerk.transaction(Permission.MANAGE_ACCOUNTS):
            before = self.get(account_id)
            after = self._checked(replace(before, full_name=full_name, role=role, disabled=disabled))
            old, new = differences(_fields(before), _fields(after))
            if not new:
                return
            remaining = [after if other.id == account_id else other for other in self.all()]
            if not any(other.role == "supervisor" and not other.disabled for other in remaining):
                raise InputError(tr("This is the last supervisor. Make another one first."), "role")
            change = Change("Account changed", f"Account {before.name}", old, new, need_reason(reason))
            self._append(change, after, self.password_hash(account_id))

    def reset_password(self, account_id: int, password: str, reason: str) -> None:
        """For someone who forgot theirs. It also ends a lock-out."""
        with self._clerk.transaction(Permission.MANAGE_ACCOUNTS):
            self.store_password(self.get(account_id), password, "Password reset", need_reason(reason))

    def unlock(self, account_id: int) -> None:
        with self._clerk.transaction(Permission.MANAGE_ACCOUNTS):
            self._clear_failures(self.get(account_id))

    def password_hash(self, account_id: int) -> str:
        query = "SELECT password_hash FROM accounts WHERE account = ? ORDER BY id DESC LIMIT 1"
        return self._ledger.value(query, account_id)

    def store_password(
        self, account: Account, password: str, action: str, reason: str = "", by: str | None = None
    ) -> None:
        """The last step of a reset, a change or a recovery, inside its transaction."""
        change = Change(action, f"Account {account.name}", reason=reason)
        self._append(change, account, _hash_new_password(password), by)
        self._clear_failures(account, by)

    def _clear_failures(self, account: Account, by: str | None = None) -> None:
        if account.failures:
            old, new = differences({"failures": account.failures}, {"failures": 0})
            change = Change("Account unlocked", f"Account {account.name}", old, new)
            self._clerk.record(change, "attempts", {"account": account.id, "failures": 0}, by=by)

    def _checked(self, account: Account) -> Account:
        if account.role not in GRANTED:
            raise InputError(tr("Choose operator or supervisor."), "role")
        if not (full_name := short_text(account.full_name, "full_name")):
            raise InputError(tr("Give the person's full name. Signatures show it."), "full_name")
        return replace(account, full_name=full_name)

    def _append(self, change: Change, account: Account, password_hash: str, by: str | None = None) -> None:
        fact = {
            "account": account.id,
            "name": account.name,
            "full_name": account.full_name,
            "role": account.role,
            "disabled": account.disabled,
            "password_hash": password_hash,
        }
        self._clerk.record(change, "accounts", fact, by=by)
