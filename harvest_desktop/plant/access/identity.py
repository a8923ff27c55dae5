"""Who is at the keyboard, and what their role allows. It only reads, so every part can stand on it."""

import ctypes
import os
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import datetime

from harvest_desktop.errors import InputError
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.lock_out import tally
from harvest_desktop.plant.access.permissions import GRANTED, OPEN_TO_ALL, AccountRole, Permission
from harvest_desktop.records.chain_end import SET_ASIDE
from harvest_desktop.records.errors import DamagedError
from harvest_desktop.records.ledger import Ledger
from harvest_desktop.text import tr

PROGRAM = "Harvest Desktop"
_LONGEST_WINDOWS_NAME = 256


@dataclass(frozen=True, slots=True)
class Account:
    id: int
    name: str
    full_name: str
    role: AccountRole
    disabled: bool = False
    failures: int = 0
    locked_until: datetime | None = None

    @property
    def subject(self) -> str:
        return f"Account {self.name}"

    @property
    def fields(self) -> dict[str, object]:
        return {"full name": self.full_name, "role": self.role, "disabled": self.disabled}

    def fact(self, password_hash: str) -> dict[str, object]:
        return {
            "account": self.id,
            "name": self.name,
            "full_name": self.full_name,
            "role": self.role,
            "disabled": self.disabled,
            "password_hash": password_hash,
        }


@dataclass(frozen=True, slots=True)
class Policy:
    sign_in: bool = False
    idle_minutes: int = 10
    recovery_hash: str | None = None

    @property
    def fields(self) -> dict[str, object]:
        return {"sign-in": self.sign_in, "idle minutes": self.idle_minutes}

    @property
    def fact(self) -> dict[str, object]:
        return asdict(self)


def system_user() -> str:
    """Asked of the system, since anyone can set the variables that `getpass` reads."""
    if sys.platform == "win32":
        name = ctypes.create_unicode_buffer(_LONGEST_WINDOWS_NAME + 1)
        found = ctypes.windll.advapi32.GetUserNameW(name, ctypes.byref(ctypes.c_ulong(len(name))))
        return name.value if found else "unknown user"
    import pwd

    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return f"user {os.getuid()}"


def policy_of(ledger: Ledger) -> Policy:
    row = ledger.row("SELECT * FROM policies ORDER BY id DESC LIMIT 1")
    return Policy(bool(row["sign_in"]), row["idle_minutes"], row["recovery_hash"]) if row else Policy()


def password_hash_of(ledger: Ledger, account_id: int) -> str:
    query = "SELECT password_hash FROM accounts WHERE account = ? ORDER BY id DESC LIMIT 1"
    return ledger.value(query, account_id)


class Roster:
    """The accounts as they stand."""

    def __init__(self, ledger: Ledger, now: Callable[[], datetime]) -> None:
        self._ledger, self._now = ledger, now

    @needs(Permission.VIEW)
    def all(self) -> list[Account]:
        """By name."""
        rows = self._ledger.rows(
            "SELECT a.*, t.failures, audit.at FROM accounts a "
            "LEFT JOIN attempts t ON t.id = (SELECT max(id) FROM attempts WHERE account = a.account) "
            "LEFT JOIN audit ON audit.id = t.id WHERE a.id IN (SELECT max(id) FROM accounts GROUP BY account)"
        )
        accounts = []
        for row in rows:
            failures, until = 0, None
            if row["failures"]:
                failures, until = tally(row["failures"], datetime.fromisoformat(row["at"]), self._now())
            names = (row["name"], row["full_name"])
            accounts.append(
                Account(row["account"], *names, row["role"], bool(row["disabled"]), failures, until)
            )
        return sorted(accounts, key=lambda account: account.name.casefold())

    @needs(Permission.VIEW)
    def find(self, name: str) -> Account | None:
        wanted = name.strip().casefold()
        return next((account for account in self.all() if account.name.casefold() == wanted), None)

    @needs(Permission.VIEW)
    def get(self, account_id: int) -> Account:
        for account in self.all():
            if account.id == account_id:
                return account
        raise InputError(tr("There is no such account."), "name")


class Identity:
    def __init__(self, ledger: Ledger, roster: Roster) -> None:
        self._ledger, self._roster = ledger, roster
        self._system_user = system_user()
        self.name: str | None = None  # who has signed in
        self._restore_then: object = None

    def policy(self) -> Policy:
        return policy_of(self._ledger)

    def _latest_restore(self) -> object:
        query = "SELECT hash FROM audit WHERE id = (SELECT max(id) FROM settings WHERE key = ?)"
        try:
            return self._ledger.value(query, SET_ASIDE)
        except DamagedError:
            # A supervisor must be able to sign in to damaged records, to restore them.
            return None

    def become(self, name: str | None) -> None:
        self.name, self._restore_then = name, self._latest_restore() if name else None

    def follow(self, other: "Identity") -> None:
        """Be the same person. This reads nothing, so `other` may belong to another thread."""
        self.name, self._restore_then = other.name, other._restore_then

    @property
    def account(self) -> Account | None:
        """Who is signed in. Read afresh, so that disabling an account, or a restore, takes effect at once."""
        account = self._roster.find(self.name) if self.name else None
        if account is None or account.disabled or self._restore_then != self._latest_restore():
            return None
        return account

    @property
    def user(self) -> str | None:
        """The name that entries are made under; `None` while sign-in is on and nobody is signed in."""
        if not self.policy().sign_in:
            return self._system_user
        account = self.account
        return account.name if account else None

    def role_refusal(self, permission: Permission) -> str | None:
        """Why this person may not do this; `None` if they may."""
        if permission in OPEN_TO_ALL or not self.policy().sign_in:
            return None
        account = self.account
        if account is None:
            return tr("Sign in first.")
        if permission not in GRANTED[account.role]:
            return tr("Only a supervisor may do this, and {name} is an operator.", name=account.name)
        return None
