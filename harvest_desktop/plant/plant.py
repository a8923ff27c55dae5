"""`Plant`, the entry point to a plant's records for the window and the command line alike."""

import os
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, ExitStack
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Self, TypeVar, TypeVarTuple

from harvest_desktop.plant.access.accounts import Accounts
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.sign_in import SignIn
from harvest_desktop.plant.access.writer import AuditedWriter
from harvest_desktop.plant.maintenance.audit import Audit
from harvest_desktop.plant.maintenance.backups import Backups
from harvest_desktop.plant.repositories.advice import StoredAdvices
from harvest_desktop.plant.repositories.alerts import Alerts
from harvest_desktop.plant.repositories.batch_index import BatchIndex
from harvest_desktop.plant.repositories.batches import Batches
from harvest_desktop.plant.repositories.bookings import Bookings
from harvest_desktop.plant.repositories.imports import Imports
from harvest_desktop.plant.repositories.marks import Marks
from harvest_desktop.plant.repositories.notes import Notes
from harvest_desktop.plant.repositories.outcomes import Outcomes
from harvest_desktop.plant.repositories.planned_batches import PlannedBatches
from harvest_desktop.plant.repositories.plans import Plans
from harvest_desktop.plant.repositories.probe_tags import ProbeTags
from harvest_desktop.plant.repositories.probes import Probes
from harvest_desktop.plant.repositories.products import Products
from harvest_desktop.plant.repositories.samples import Samples
from harvest_desktop.plant.repositories.settings import Settings
from harvest_desktop.records import database, locking
from harvest_desktop.records.errors import explained
from harvest_desktop.records.ledger import Change, Ledger
from harvest_desktop.watch import Watch

T = TypeVar("T")
Ts = TypeVarTuple("Ts")

_JOB_BUSY_SECONDS = 15.0


class Plant:
    """An open plant. Use each from one thread at a time; `job` gives a worker its own."""

    def __init__(
        self,
        file: Path,
        *,
        read_only: bool,
        now: Callable[[], datetime] | None,
        busy_seconds: float,
        witnessed: bool = False,
    ) -> None:
        self.file = file.absolute()
        self.folder = self.file.parent
        self.read_only = read_only
        self._now = now
        connect = partial(
            database.open_file, self.file, writable=witnessed or not read_only, busy_seconds=busy_seconds
        )
        self.ledger = Ledger(locking.in_turn(self.file, 0, connect), self.file, connect)
        self.held = ExitStack()  # whatever must be let go of when the plant closes
        self._seen_version = self.ledger.value("PRAGMA data_version")
        self._writer = clerk = AuditedWriter(self.ledger, read_only, now, witnessed)
        # Each part is handed only those above it.
        self.accounts = Accounts(clerk)
        self.sign_in = SignIn(clerk, self.accounts)
        self.settings = Settings(clerk)
        self.products = Products(clerk)
        self.probe_tags, self.probes = ProbeTags(clerk, self.products), Probes(clerk, self.products)
        index = BatchIndex(clerk, self.products)
        self.marks = Marks(clerk, index, self.sign_in)
        self.bookings = Bookings(clerk, self.products, index)
        self.plans = Plans(clerk, self.products, index)
        self.planned_batches = PlannedBatches(clerk, self.products, index)
        self.advice = StoredAdvices(clerk, self.products, index, self.marks)
        self.outcomes = Outcomes(clerk, self.products, index, self.advice)
        self.samples = Samples(clerk, self.products, index, self.outcomes)
        self.notes = Notes(clerk, index, self.samples)
        self.imports = Imports(clerk, self.products, self.samples)
        self.alerts = Alerts(clerk, self.sign_in)
        self.batches = Batches(
            clerk, self.products, self.marks, self.advice, self.outcomes, self.samples, self.notes
        )
        self.audit = Audit(clerk)
        self.backups = Backups(clerk, self.settings, self.audit)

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

    @classmethod
    def open_view(cls, folder: Path, *, busy_seconds: float = database.BUSY_SECONDS) -> Self:
        """Look at live records. Nothing can be entered, but sign-ins and exports go into their trail.

        Records of an older format are read as a backup is, since writing to them would upgrade them.
        """
        file = folder / database.FILE_NAME
        is_writable = all(os.access(path, os.W_OK) for path in (folder, file))
        if is_writable:
            is_writable = not locking.in_turn(file, 0, partial(database.is_outdated, file, busy_seconds))
        return cls(file, read_only=True, now=None, busy_seconds=busy_seconds, witnessed=is_writable)

    def clone(self, busy_seconds: float = _JOB_BUSY_SECONDS) -> "Plant":
        """Another connection as the same user, to be closed by its owner. Any thread may call this."""
        other = Plant(
            self.file,
            read_only=self.read_only,
            now=self._now,
            busy_seconds=busy_seconds,
            witnessed=self._writer.takes_notes,
        )
        other._writer.identity.follow(self._writer.identity)
        return other

    def job(
        self,
        work: Callable[["Plant", *Ts, Watch], T],
        *arguments: *Ts,
        busy_seconds: float = _JOB_BUSY_SECONDS,
    ) -> Callable[[Watch], T]:
        """`work(plant, *arguments, watch)` as a job for another thread, on a clone of its own."""

        def run(watch: Watch) -> T:
            with self.clone(busy_seconds) as mine:
                return work(mine, *arguments, watch)

        return run

    def close(self) -> None:
        self.ledger.close()
        self.held.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def now(self) -> datetime:
        return self._writer.now()

    def changed_elsewhere(self) -> bool:
        """Whether another program or a clone has committed since the last call. Never waits for a lock."""
        with self.ledger.without_waiting():
            seen, self._seen_version = self._seen_version, self.ledger.value("PRAGMA data_version")
            return seen != self._seen_version
        return False

    def check_file(self) -> None:
        """Raise `DamagedError` if any page of the file is unsound. This reads all of it."""
        with self.ledger.reading(), locking.long_work(self.file):
            database.check_pages(self.ledger.connection, self.file)

    @property
    def user(self) -> str | None:
        """The name that entries are made under; `None` while sign-in is on and nobody is signed in."""
        return self._writer.identity.user

    def refusal(self, permission: Permission) -> str | None:
        """Why this is not allowed now, for the tooltip of a disabled control; `None` if it is."""
        return self._writer.refusal(permission)

    def role_refusal(self, permission: Permission) -> str | None:
        """As `refusal`, going by the person alone."""
        return self._writer.identity.role_refusal(permission)

    def allowed(self, permission: Permission) -> bool:
        return self.refusal(permission) is None

    def require(self, permission: Permission) -> None:
        self._writer.require(permission)

    def transaction(self, permission: Permission | None = Permission.ENTER) -> AbstractContextManager[None]:
        """Everything inside is stored together or not at all. With no permission, the program acts.

        This is for work of many steps: other writers wait for it, however long it takes.
        """
        return self._writer.transaction(permission, long=True)

    def record(
        self,
        change: Change,
        table: str | None = None,
        fact: Mapping[str, object] | None = None,
        *,
        by: str | None = None,
    ) -> int:
        """Append to the audit trail, inside a `transaction`."""
        return self._writer.record(change, table, fact, by=by)

    def entry_ahead_of_clock(self) -> datetime | None:
        return self._writer.entry_ahead_of_clock()

    def entry_long_before_clock(self) -> datetime | None:
        return self._writer.entry_long_before_clock()
