"""The one door to a plant's records, for the window and the command line alike."""

import getpass
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Self

from harvest_desktop.model import clock
from harvest_desktop.plant.access.accounts import PROGRAM, Accounts
from harvest_desktop.plant.access.permissions import GRANTED, NotAllowedError, Permission
from harvest_desktop.plant.access.sign_in import SignIn
from harvest_desktop.plant.books.advice import StoredAdvices
from harvest_desktop.plant.books.batches import Batches
from harvest_desktop.plant.books.marks import Marks
from harvest_desktop.plant.books.outcomes import Outcomes
from harvest_desktop.plant.books.products import Products
from harvest_desktop.plant.books.samples import Samples
from harvest_desktop.plant.books.settings import Settings
from harvest_desktop.plant.upkeep.audit import Audit
from harvest_desktop.plant.upkeep.backups import Backups
from harvest_desktop.records import database
from harvest_desktop.records.chain import CLOCK_WENT_BACK, stamp
from harvest_desktop.records.errors import ReadOnlyError, explained
from harvest_desktop.records.ledger import Change, Ledger
from harvest_desktop.text import tr

# Time servers nudge a clock by less than this.
CLOCK_SLACK = timedelta(minutes=1)


def system_user() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "unknown user"


class Plant:
    """Use each from one thread at a time; `clone()` gives a worker its own."""

    def __init__(
        self, file: Path, *, read_only: bool, now: Callable[[], datetime] | None, busy_seconds: float
    ) -> None:
        self.file = file.absolute()
        self.folder = self.file.parent
        self.read_only = read_only
        self._now = now
        self._system_user = system_user()
        self._author = PROGRAM
        connection = database.open_file(self.file, writable=not read_only, busy_seconds=busy_seconds)
        self.ledger = Ledger(connection, self.file)
        self.held = ExitStack()  # whatever must be let go of when the plant closes
        self._seen_version = self.ledger.value("PRAGMA data_version")
        self.products = Products(self)
        self.batches = Batches(self)
        self.samples = Samples(self)
        self.outcomes = Outcomes(self)
        self.advice = StoredAdvices(self)
        self.marks = Marks(self)
        self.settings = Settings(self)
        self.accounts = Accounts(self)
        self.sign_in = SignIn(self)
        self.audit = Audit(self)
        self.backups = Backups(self)

    @classmethod
    def open(
        cls,
        folder: Path,
        *,
        create: bool = True,
        now: Callable[[], datetime] | None = None,
        busy_seconds: float = database.BUSY_SECONDS,
    ) -> Self:
        """`now` stands in for the computer's clock, as in the demo."""
        file = folder / database.FILE_NAME
        with explained(file):
            if create and not file.exists():
                database.create(file)
        return cls(file, read_only=False, now=now, busy_seconds=busy_seconds)

    @classmethod
    def open_read_only(cls, file: Path, *, busy_seconds: float = database.BUSY_SECONDS) -> Self:
        """Look at a backup, or at another site's records, without changing the file."""
        return cls(file, read_only=True, now=None, busy_seconds=busy_seconds)

    def clone(self, busy_seconds: float = 15.0) -> "Plant":
        """Another connection as the same user, to be closed by its owner. Any thread may call this."""
        other = Plant(self.file, read_only=self.read_only, now=self._now, busy_seconds=busy_seconds)
        other.sign_in.name = self.sign_in.name
        return other

    def close(self) -> None:
        self.ledger.connection.close()
        self.held.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def now(self) -> datetime:
        return self._now() if self._now else clock.now()

    def changed_elsewhere(self) -> bool:
        """Whether another program or a clone has committed since the last call. Never waits for a lock."""
        with self.ledger.without_waiting():
            seen, self._seen_version = self._seen_version, self.ledger.value("PRAGMA data_version")
            return seen != self._seen_version
        return False

    def check_file(self) -> None:
        """Raise `DamagedError` if any page of the file is unsound. This reads all of it."""
        database.check_pages(self.ledger.connection, self.file)

    @property
    def user(self) -> str | None:
        """The name that entries are made under; `None` while sign-in is on and nobody is signed in."""
        if not self.sign_in.required:
            return self._system_user
        account = self.sign_in.account
        return account.name if account else None

    def refusal(self, permission: Permission) -> str | None:
        """Why this is not allowed now, for the tooltip of a disabled control; `None` if it is."""
        return tr("These records are open read-only.") if self.read_only else self.role_refusal(permission)

    def role_refusal(self, permission: Permission) -> str | None:
        """As `refusal`, going by the person alone."""
        if not self.sign_in.required:
            return None
        account = self.sign_in.account
        if account is None:
            return tr("Sign in first.")
        if permission not in GRANTED[account.role]:
            return tr("Only a supervisor may do this, and {name} is an operator.", name=account.name)
        return None

    def allowed(self, permission: Permission) -> bool:
        return self.refusal(permission) is None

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
            self._author = (permission and self.user) or PROGRAM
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
        """Append to the audit trail, inside a `transaction`. For the parts of the plant only."""
        return self.ledger.append(by or self._author, self.now(), change, table, fact)

    def entry_ahead_of_clock(self) -> datetime | None:
        """The time of the latest entry, if the computer's clock has gone back behind it."""
        latest = self.audit.last_time()
        return latest if latest and not self._now and self.now() < latest - CLOCK_SLACK else None

    def _notice_clock(self) -> None:
        if latest := self.entry_ahead_of_clock():
            change = Change(CLOCK_WENT_BACK, "Computer clock", str(stamp(latest)), str(stamp(self.now())))
            self.record(change, by=PROGRAM)
