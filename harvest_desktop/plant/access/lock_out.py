"""Counting wrong passwords, also where the records cannot be written to."""

import hashlib
import logging
from datetime import datetime, timedelta

import platformdirs

from harvest_desktop.errors import HarvestError
from harvest_desktop.files.output.replacing import write_text
from harvest_desktop.model.clock import CLOCK_SLACK

MOST_FAILURES = 5
# A lock-out ends by itself, so that a night shift with no supervisor is not shut out until morning.
LOCK_OUT = timedelta(minutes=15)

# Wrong passwords in a row, and when the lock-out for them ends.
Tally = tuple[int, datetime | None]


def tally(failures: int, last_at: datetime, now: datetime) -> Tally:
    """A lock-out from a clock that ran ahead must not last until that time comes."""
    if failures < MOST_FAILURES:
        return failures, None
    return (failures, last_at + LOCK_OUT) if -CLOCK_SLACK <= now - last_at < LOCK_OUT else (0, None)


class UnrecordedAttempts:
    """For read-only records. The count is kept for this computer's user, so that reopening does not clear it.

    It goes by the password's hash, which all backups with that password share.
    """

    def __init__(self) -> None:
        self._folder = platformdirs.user_state_path("Harvest Desktop", appauthor=False) / "attempts"
        self._unwritten: dict[str, str] = {}

    @staticmethod
    def _key(password_hash: str) -> str:
        return hashlib.sha256(password_hash.encode()).hexdigest()[:32]

    def tally(self, password_hash: str, now: datetime) -> Tally:
        key = self._key(password_hash)
        try:
            failures, at = (self._unwritten.get(key) or (self._folder / key).read_text("utf-8")).split()
            return tally(int(failures), datetime.fromisoformat(at), now)
        except (OSError, ValueError, TypeError):
            return 0, None

    def note(self, password_hash: str, failures: int, now: datetime) -> None:
        key, text = self._key(password_hash), f"{failures} {now.isoformat()}"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            write_text(self._folder / key, text)
            self._unwritten.pop(key, None)
        except (OSError, HarvestError) as error:
            logging.getLogger(__name__).warning("A sign-in attempt could not be noted: %s", error)
            self._unwritten[key] = text
