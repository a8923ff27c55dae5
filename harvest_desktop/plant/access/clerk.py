"""The one way from a part of the plant to the ledger: it checks the permission, and notes who and when."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime, timedelta

from harvest_desktop.model import clock
from harvest_desktop.plant.access.identity import PROGRAM, Identity, Roster
from harvest_desktop.plant.access.permissions import NotAllowedError, Permission
from harvest_desktop.records.chain import CLOCK_WENT_BACK, stamp, unstamp
from harvest_desktop.records.errors import DamagedError, ReadOnlyError, damaged
from harvest_desktop.records.ledger import Change, Ledger
from harvest_desktop.text import tr

# Time servers nudge a clock by less than this.
CLOCK_SLACK = timedelta(minutes=1)


class Clerk:
    """`now` stands in for the computer's clock."""

    def __init__(self, ledger: Ledger, read_only: bool, now: Callable[[], datetime] | None) -> None:
        self.ledger, self.read_only, self._now = ledger, read_only, now
        self.identity = Identity(ledger, Roster(ledger, self.now))
        self._author = PROGRAM

    def now(self) -> datetime:
        return self._now() if self._now else clock.now()

    def refusal(self, permission: Permission) -> str | None:
        """Why this is not allowed now, for the tooltip of a disabled control; `None` if it is."""
        return (
            tr("These records are open read-only.")
            if self.read_only
            else self.identity.role_refusal(permission)
        )

    def require(self, permission: Permission) -> None:
        if refusal := self.refusal(permission):
            raise NotAllowedError(refusal)

    @contextmanager
    def transaction(self, permission: Permission | None = Permission.ENTER) -> Iterator[None]:
        """Everything inside is stored together or not at all. With no permission, the program acts."""
        if self.read_only:
            raise ReadOnlyError(tr("These records are open read-only."))
        outermost, outer_author = not self.ledger.writing, self._author
        with self.ledger.transaction():
            if permission:
                self.require(permission)
            if outermost:
                self._notice_clock()
            self._author = (permission and self.identity.user) or PROGRAM
            try:
                yield
            finally:
                self._author = outer_author

    def record(
        self,
        change: Change,
        table: str | None = None,
        fact: Mapping[str, object] | None = None,
        *,
        by: str | None = None,
    ) -> int:
        """Append to the audit trail, inside a `transaction`."""
        return self.ledger.append(by or self._author, self.now(), change, table, fact)

    def last_time(self) -> datetime | None:
        """When the latest entry was made."""
        try:
            return unstamp(self.ledger.value("SELECT at FROM audit ORDER BY id DESC LIMIT 1"))
        except DamagedError as error:
            raise damaged(self.ledger.path, tr("the time of its last entry cannot be read")) from error

    def entry_ahead_of_clock(self) -> datetime | None:
        """The time of the latest entry, if the computer's clock has gone back behind it."""
        latest = self.last_time()
        return latest if latest and not self._now and self.now() < latest - CLOCK_SLACK else None

    def _notice_clock(self) -> None:
        if latest := self.entry_ahead_of_clock():
            change = Change(CLOCK_WENT_BACK, "Computer clock", str(stamp(latest)), str(stamp(self.now())))
            self.record(change, by=PROGRAM)


class Part:
    """One side of the plant, such as its samples. It is handed the clerk, and the parts that it needs."""

    def __init__(self, clerk: Clerk) -> None:
        self._clerk, self._ledger = clerk, clerk.ledger
