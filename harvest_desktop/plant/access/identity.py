"""Who is at the keyboard, and what their role allows. It only reads, so every part can stand on it."""

import getpass
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

from harvest_desktop.errors import InputError
from harvest_desktop.plant.access.permissions import GRANTED, AccountRole, Permission
from harvest_desktop.records.ledger import Ledger
from harvest_desktop.text import tr

PROGRAM = "Harvest Desktop"
MOST_FAILURES = 5
# A lock-out ends by itself, so that a night shift with no supervisor is not shut out until morning.
LOCK_OUT = timedelta(minutes=15)


@dataclass(frozen=True, slots=True)
class Account:
    id: int
    name: str
    full_name: str
    role: AccountRole
    disabled: bool = False
    failures: int = 0
    locked_until: datetime | None = None


@dataclass(frozen=True, slots=True)
class Policy:
    sign_in: bool = False
    idle_minutes: int = 10
    recovery_hash: str | None = None

    @property
    def fields(self) -> dict[str, object]:
        return {"sign-in": self.sign_in, "idle minutes": self.idle_minutes}


def system_user() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "unknown user"


class Roster:
    """The accounts as they stand."""

    def __init__(self, ledger: Ledger, now: Callable[[], datetime]) -> None:
        self._ledger, self._now = ledger, now

    def all(self) -> list[Account]:
        """By name."""
        rows = self._ledger.rows(
            "SELECT a.*, t.failures, audit.at FROM accounts a "
            "LEFT JOIN attempts t ON t.id = (SELECT max(id) FROM attempts WHERE account = a.account) "
            "LEFT JOIN audit ON audit.id = t.id WHERE a.id IN (SELECT max(id) FROM accounts GROUP BY account)"
        )
        accounts = []
        for row in rows:
            failures = row["failures"] or 0
            until = datetime.fromisoformat(row["at"]) + LOCK_OUT if failures >= MOST_FAILURES else None
            if until and until <= self._now():
                failures, until = 0, None
            names = (row["name"], row["full_name"])
            accounts.append(
                Account(row["account"], *names, row["role"], bool(row["disabled"]), failures, until)
            )
        return sorted(accounts, key=lambda account: account.name.casefold())

    def find(self, name: str) -> Account | None:
        wanted = name.strip().casefold()
        return next((account for account in self.all() if account.name.casefold() == wanted), None)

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

    def policy(self) -> Policy:
        row = self._ledger.row("SELECT * FROM policies ORDER BY id DESC LIMIT 1")
        return Policy(bool(row["sign_in"]), row["idle_minutes"], row["recovery_hash"]) if row else Policy()

    @property
    def account(self) -> Account | None:
        """Who is signed in. Read afresh, so that disabling an account takes effect at once."""
        account = self._roster.find(self.name) if self.name else None
        return account if account and not account.disabled else None

    @property
    def user(self) -> str | None:
        """The name that entries are made under; `None` while sign-in is on and nobody is signed in."""
        if not self.policy().sign_in:
            return self._system_user
        account = self.account
        return account.name if account else None

    def role_refusal(self, permission: Permission) -> str | None:
        """Why this person may not do this; `None` if they may."""
        if not self.policy().sign_in:
            return None
        account = self.account
        if account is None:
            return tr("Sign in first.")
        if permission not in GRANTED[account.role]:
            return tr("Only a supervisor may do this, and {name} is an operator.", name=account.name)
        return None
