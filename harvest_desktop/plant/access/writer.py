"""The audited writer, which checks the permission for each write and records who made it and when."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from datetime import datetime, timedelta

from harvest_desktop.model import clock
from harvest_desktop.model.clock import CLOCK_SLACK
from harvest_desktop.plant.access.identity import PROGRAM, Identity, Roster
from harvest_desktop.plant.access.permissions import OPEN_TO_ALL, WHILE_READ_ONLY, NotAllowedError, Permission
from harvest_desktop.records.acts import Act
from harvest_desktop.records.chain import stamp, unstamp
from harvest_desktop.records.errors import BusyError, DamagedError, ReadOnlyError, StorageError, damaged
from harvest_desktop.records.ledger import Change, Ledger
from harvest_desktop.text import tr

# As much as a clock is out that was set to the wrong month.
LONG_SILENCE = timedelta(days=28)


class _OpenReadOnlyError(ReadOnlyError, NotAllowedError):
    def __init__(self) -> None:
        super().__init__(tr("These records are open read-only."))


class AuditedWriter:
    """Writes to the ledger on behalf of the signed-in user.

    `now` stands in for the computer's clock. Read-only records that are `witnessed` still log sign-ins and
    exports.
    """

    def __init__(
        self, ledger: Ledger, read_only: bool, now: Callable[[], datetime] | None, witnessed: bool = False
    ) -> None:
        self.ledger, self.read_only, self._now = ledger, read_only, now
        self.takes_notes = witnessed or not read_only
        self.identity = Identity(ledger, Roster(ledger, self.now))
        self._author = PROGRAM

    def now(self) -> datetime:
        return self._now() if self._now else clock.now()

    def require(self, permission: Permission) -> None:
        """The one check of who may do what."""
        if self.read_only and permission not in WHILE_READ_ONLY:
            raise _OpenReadOnlyError
        if refusal := self.identity.role_refusal(permission):
            raise NotAllowedError(refusal)

    def refusal(self, permission: Permission) -> str | None:
        """Why this is not allowed now, for the tooltip of a disabled control; `None` if it is."""
        try:
            self.require(permission)
        except NotAllowedError as error:
            return str(error)
        return None

    def transaction(
        self, permission: Permission | None = Permission.ENTER, *, long: bool = False
    ) -> AbstractContextManager[None]:
        """Everything inside is stored together or not at all. With no permission, the program acts."""
        if self.read_only:
            raise _OpenReadOnlyError
        return self._writing(None if permission in OPEN_TO_ALL else permission, long)

    def noting(self) -> AbstractContextManager[None]:
        """A transaction for logging a sign-in or an export, which a read-only window may open too."""
        if not self.takes_notes:
            raise _OpenReadOnlyError
        return self._writing(None, False)

    @contextmanager
    def _writing(self, permission: Permission | None, long: bool) -> Iterator[None]:
        outermost, outer_author = not self.ledger.writing, self._author
        with self.ledger.transaction(long=long):
            # The wait for the lock may have outlasted the sign-in.
            if permission:
                self.require(permission)
            if outermost:
                self._notice_clock()
            self._author = (permission and self.identity.user) or PROGRAM
            try:
                yield
            finally:
                self._author = outer_author

    def note(self, change: Change, by: str | None) -> None:
        """Record that data left. Records that cannot be written to must still give up what they hold."""
        try:
            with self.noting():
                self.record(change, by=by)
        except BusyError:
            raise
        except StorageError as error:
            logging.getLogger(__name__).warning("Not in the audit trail: %s, by %s. %s", change, by, error)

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

    def entry_long_before_clock(self) -> datetime | None:
        """The time of the latest entry, if the computer's clock may have jumped far beyond it."""
        latest = self.last_time()
        return latest if latest and not self._now and self.now() - latest >= LONG_SILENCE else None

    def _notice_clock(self) -> None:
        for action, latest in (
            (Act.CLOCK_WENT_BACK, self.entry_ahead_of_clock()),
            (Act.CLOCK_FAR_AHEAD, self.entry_long_before_clock()),
        ):
            if latest:
                change = Change(action, "Computer clock", str(stamp(latest)), str(stamp(self.now())))
                self.record(change, by=PROGRAM)


class PlantComponent:
    """A component of the plant, such as its samples. It is given the writer and the components it needs."""

    def __init__(self, clerk: AuditedWriter) -> None:
        self._writer, self._ledger = clerk, clerk.ledger
