"""The historians' files in the watched folder, followed as they grow and stored with nobody signed in."""

from array import array
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

from harvest_desktop.errors import InputError
from harvest_desktop.files.historian.reading import ProbeFile, start_of
from harvest_desktop.files.options import Problem, Question, ReadOptions
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.probe_tags import ProbeTag
from harvest_desktop.plant.repositories.probes import block_of
from harvest_desktop.plant.transfer.probe_import import (
    ANSWERS_KEY,
    FileReadings,
    checked_readings,
    not_stored,
    with_remembered,
)
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

# Each stored block costs an audit entry, so readings are gathered for half an hour. Their file keeps them.
_GATHERED_SECONDS, _LONGEST_WAIT = 1800, timedelta(minutes=35)
_MOST_GATHERED = 250_000


@dataclass(frozen=True)
class FeedState:
    """`to_map` are the files that wait for a person: for the meaning of a tag, or for an answer."""

    to_map: tuple[Path, ...] = ()
    notices: tuple[str, ...] = ()


@dataclass
class _Followed:
    stamp: tuple[int, int] = (0, -1)
    file: ProbeFile | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    gathered: FileReadings | None = None
    # By tag and unit: since when its readings have waited, and why they are not being stored.
    since: dict[tuple[str, str], datetime] = field(default_factory=dict)
    problems: dict[tuple[str, str], Problem] = field(default_factory=dict)
    unmapped: set[str] = field(default_factory=set)
    refusal: InputError | None = None


class ProbeFeed:
    """Keeps its place in each file. One call at a time."""

    def __init__(self) -> None:
        self._files: dict[Path, _Followed] = {}
        self._settings: object = None

    @property
    def is_following(self) -> bool:
        return bool(self._files)

    @needs(Permission.UNATTENDED)
    def follow(self, plant: Plant, paths: Sequence[Path], watch: Watch = UNWATCHED) -> FeedState:
        """Read what is new in these files, and store what is due."""
        settings = plant.ledger.value(
            "SELECT max(coalesce((SELECT max(id) FROM probe_tags), 0), "
            "coalesce((SELECT max(id) FROM settings WHERE key GLOB ?), 0))",
            f"{ANSWERS_KEY}*",
        )
        # A restored backup has fewer entries, and may lack readings that the files still hold.
        restored = plant.settings.get("backup.set_aside")
        if (settings, restored) != self._settings:
            self._files, self._settings = {}, (settings, restored)
        tags = plant.probe_tags.all()
        for path in self._files.keys() - set(paths):
            self._store(plant, self._files[path], tags, everything=True)
            del self._files[path]
        for path in paths:
            followed = self._files.setdefault(path, _Followed())
            with suppress(OSError):
                self._read(plant, path, followed, tags, watch)
            self._store(plant, followed, tags)
        return self._state()

    def _read(
        self, plant: Plant, path: Path, followed: _Followed, tags: Mapping[str, ProbeTag], watch: Watch
    ) -> None:
        status = path.stat()
        if (stamp := (status.st_mtime_ns, status.st_size)) == followed.stamp:
            return
        try:
            if not (followed.file and followed.file.has_only_grown()):
                followed.file = ProbeFile(path, start_of(path, watch=watch), followed.options)
                followed.options = with_remembered(plant, followed.file.kind, followed.options)
                followed.file.restart(followed.options)
            self._gather(plant, followed.file, followed, tags, watch)
            followed.refusal = None
        except InputError as error:
            kind, followed.file, followed.refusal = followed.file and followed.file.kind, None, error
            if isinstance(error.__context__, OSError):
                return
            before = followed.options
            if kind and isinstance(error, Question):
                followed.options = with_remembered(plant, kind, before, error)
            if followed.options != before:
                self._read(plant, path, followed, tags, watch)
        followed.stamp = stamp

    def _gather(
        self, plant: Plant, file: ProbeFile, followed: _Followed, tags: Mapping[str, ProbeTag], watch: Watch
    ) -> None:
        gathered = followed.gathered = followed.gathered or FileReadings(
            file.name, file.kind, followed.options
        )
        for piece in file.pieces(watch):
            followed.unmapped |= {each.tag for each in piece} - tags.keys()
            gathered.take(each for each in piece if each.seconds and each.tag in tags and tags[each.tag].key)
            if sum(len(each.seconds) for each in gathered.tags.values()) > _MOST_GATHERED:
                self._store(plant, followed, tags, everything=True)

    def _store(
        self, plant: Plant, followed: _Followed, tags: Mapping[str, ProbeTag], *, everything: bool = False
    ) -> None:
        """What has been gathered is cut down to what is new, and stored where that is due."""
        if followed.gathered is None:
            return
        gathered, name, now, due = followed.gathered.tags, followed.gathered.name, plant.now(), {}
        for key, each in list(gathered.items()):
            tag = tags[each.tag]
            try:
                new = checked_readings(plant, each, tag)
                followed.problems.pop(key, None)
            except InputError as error:
                new, followed.problems[key] = block_of([], []), not_stored(name, error)
            if not len(new):
                del gathered[key]
                continue
            each.seconds, each.values = (
                array("I", new["second"].tobytes()),
                array("f", new["value"].tobytes()),
            )
            stored, waited = plant.probes.latest(tag) or 0, abs(now - followed.since.setdefault(key, now))
            is_long = each.seconds[-1] - min(stored, each.seconds[0]) >= _GATHERED_SECONDS
            if everything or is_long or waited >= _LONGEST_WAIT:
                due[key] = new
        if due:
            with plant.transaction(None):
                for key, new in due.items():
                    plant.probes.add(tags[key[0]], new, name)
        for key in due:
            del gathered[key], followed.since[key]

    def _state(self) -> FeedState:
        to_map, notices = [], []
        for path, followed in self._files.items():
            refusal = followed.refusal
            if followed.unmapped or isinstance(refusal, Question):
                to_map.append(path)
                text = tr("{file} has probe readings that wait for you. Press Probe tags.", file=path.name)
                notices.append(text)
            elif refusal:
                notices.append(str(refusal))
            warnings = [p for p in (followed.file.problems() if followed.file else ()) if p.is_warning]
            notices += map(str, [*followed.problems.values(), *warnings])
        return FeedState(tuple(to_map), tuple(notices))
