"""Following a published copy of the records. It is fetched to this computer, and only opened there."""

import shutil
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

from harvest_desktop.errors import InputError
from harvest_desktop.files.output.replacing import draft_of
from harvest_desktop.model import clock
from harvest_desktop.plant.board.times import clock_time, duration
from harvest_desktop.plant.maintenance.publishing import Publication, digest_of, read_publication
from harvest_desktop.plant.plant import Plant
from harvest_desktop.records import database, locking
from harvest_desktop.records.errors import DamagedError, MissingError, explained
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

# The plant's computer renews the status well within this time, also where nothing has changed.
OLD_AFTER = timedelta(minutes=6)


class PublishedCopy:
    """The copy in `folder`, kept as a file in the private folder `scratch`."""

    def __init__(self, folder: Path, scratch: Path) -> None:
        self.folder, self.file = folder, scratch / "copy.sqlite3"
        self.publication: Publication | None = None

    def now(self) -> datetime:
        ahead = self.publication.clock_ahead_seconds if self.publication else None
        return clock.now() + timedelta(seconds=ahead or 0)

    @property
    def simulated(self) -> bool:
        return bool(self.publication and self.publication.clock_ahead_seconds is not None)

    def open(self) -> Plant:
        """As a backup is opened: read-only, with its own accounts."""
        return Plant(self.file, read_only=True, now=self.now, busy_seconds=database.BUSY_SECONDS)

    def fetch(self, watch: Watch = UNWATCHED) -> bool:
        """Whether the records have changed. A plant that is open on them sees the new ones at once."""
        if not (found := read_publication(self.folder)):
            text = tr("Nothing is published in {path}. Check the folder, and that its share is connected.")
            raise MissingError(text.format(path=self.folder))
        before = self.publication
        if before and before.plant != found.plant:
            text = tr("{path} now holds another plant's records. Open the view again to see those.")
            raise InputError(text.format(path=self.folder))
        if is_new := not before or before.sha256 != found.sha256:
            self._take(found, watch)
        self.publication = found
        return is_new

    def _take(self, found: Publication, watch: Watch) -> None:
        source = self.folder / found.records
        with draft_of(self.file) as draft:
            with explained(source):
                shutil.copyfile(source, draft)
            if digest_of(draft) != found.sha256:
                raise DamagedError(tr("{path} is not as it was published.", path=source))
            watch.check()
            with (
                explained(self.file),
                closing(database.open_file(draft, writable=False)) as fetched,
                closing(database.connect(self.file, "rwc")) as shown,
                locking.long_work(self.file),
            ):
                database.copy(fetched, shown)

    def age_words(self) -> tuple[str, bool]:
        """How old the copy is, and whether that is too old to rely on."""
        assert self.publication
        at, now = self.publication.published_at, self.now()
        values = {
            "time": clock_time(at, clock.local_zone(), now),
            "span": duration(clock.hours_between(at, now)),
        }
        if at - now > OLD_AFTER:
            text = tr(
                "This copy is dated {time}, which is ahead of this computer's clock. Its age is unknown."
            )
            return text.format(**values), True
        if now - at > OLD_AFTER:
            text = tr(
                "OUT OF DATE: this copy is from {time}, {span} ago. The plant has published nothing since."
            )
            return text.format(**values), True
        if now - at < timedelta(minutes=1):
            return tr(
                "A read-only copy of the plant's records at {time}, under a minute old.", **values
            ), False
        return tr("A read-only copy of the plant's records at {time}, {span} old.", **values), False
