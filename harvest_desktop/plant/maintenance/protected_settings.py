"""What a restore must not turn back: accounts, the sign-in rules and the backup settings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime

from harvest_desktop.plant.access.identity import Account, Policy, Roster, password_hash_of, policy_of
from harvest_desktop.plant.common import describe, differences
from harvest_desktop.plant.maintenance.backups import DAYS_KEPT_KEY, FOLDER_KEY, PUBLISH_KEY
from harvest_desktop.records.acts import Act
from harvest_desktop.records.ledger import Change, Ledger
from harvest_desktop.records.verify import are_as_entered

_TABLES = ("accounts", "attempts", "policies", "settings")
_WHY = "Kept as it was before the restore"

# What to append: the audit entry, its table and its row.
_Step = tuple[Change, str, Mapping[str, object]]


@dataclass(frozen=True)
class ProtectedSettings:
    """`accounts` have their password's hash beside them, and `settings` are as stored."""

    accounts: tuple[tuple[Account, str], ...]
    policy: Policy
    settings: Mapping[str, str]

    @classmethod
    def of(cls, ledger: Ledger, now: datetime) -> "ProtectedSettings":
        query = "SELECT value FROM settings WHERE key = ? ORDER BY id DESC LIMIT 1"
        return cls(
            tuple((each, password_hash_of(ledger, each.id)) for each in Roster(ledger, lambda: now).all()),
            policy_of(ledger),
            {key: ledger.value(query, key) or "null" for key in (FOLDER_KEY, DAYS_KEPT_KEY, PUBLISH_KEY)},
        )

    @classmethod
    def if_trusted(cls, ledger: Ledger, now: datetime) -> "ProtectedSettings | None":
        """A row that was put there behind the program's back must not get an audit entry this way."""
        with ledger.reading():
            return cls.of(ledger, now) if are_as_entered(ledger.connection, ledger.path, _TABLES) else None

    @property
    def people(self) -> str:
        return ", ".join(account.name for account, _ in self.accounts if not account.disabled)

    def impose(self, ledger: Ledger, user: str, now: datetime) -> None:
        """Append whatever makes those of `ledger` the same as these, inside its transaction."""
        theirs = ProtectedSettings.of(ledger, now)
        for step in (self._account_steps, self._other_steps):
            for change, table, fact in step(theirs, ledger):
                ledger.append(user, now, change, table, fact)

    def _account_steps(self, theirs: "ProtectedSettings", ledger: Ledger) -> Iterator[_Step]:
        """Accounts go by name, since their numbers differ in another trail."""
        known = {account.name.casefold(): (account, secret) for account, secret in theirs.accounts}
        wanted = {
            name: (replace(account, disabled=True), secret) for name, (account, secret) in known.items()
        }
        wanted |= {account.name.casefold(): (account, secret) for account, secret in self.accounts}
        for name, (account, secret) in wanted.items():
            before, old_secret = known.get(name, (None, ""))
            account, subject = replace(account, id=before.id if before else ledger.next_id), account.subject
            if not before:
                change = Change(Act.ACCOUNT_ADDED, subject, "", describe(account.fields), _WHY)
                yield change, "accounts", account.fact(secret)
            elif account.fact(secret) != before.fact(old_secret):
                old, new = differences(before.fields, account.fields)
                action = Act.ACCOUNT_CHANGED if new else Act.PASSWORD_CHANGED
                yield Change(action, subject, old, new, _WHY), "accounts", account.fact(secret)
            if account.failures != (failures := before.failures if before else 0):
                old, new = differences({"failures": failures}, {"failures": account.failures})
                fact = {"account": account.id, "failures": account.failures}
                yield Change(Act.WRONG_PASSWORDS_COUNTED, subject, old, new, _WHY), "attempts", fact

    def _other_steps(self, theirs: "ProtectedSettings", _ledger: Ledger) -> Iterator[_Step]:
        if self.policy != theirs.policy:
            old, new = differences(theirs.policy.fields, self.policy.fields)
            yield Change(Act.SIGN_IN_RULES_KEPT, "Sign-in", old, new, _WHY), "policies", self.policy.fact
        for key, value in self.settings.items():
            if value != theirs.settings[key]:
                old, new = ("" if text == "null" else text for text in (theirs.settings[key], value))
                change = Change(Act.SETTING_CHANGED, f"Setting {key}", old, new, _WHY)
                yield change, "settings", {"key": key, "value": value}
