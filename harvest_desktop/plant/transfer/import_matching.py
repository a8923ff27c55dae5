"""Which of a file's results a batch already has, which are new, and which differ from those stored."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import zip_longest

from harvest_desktop.files.options import Place
from harvest_desktop.files.tables.entries import Entry
from harvest_desktop.model.batch import ChannelKey, Reading, Readings
from harvest_desktop.plant.repositories.probes import Block
from harvest_desktop.plant.values import NewSample, StoredBatch, StoredSample

# Hours rounded to two decimals, or a clock time without its seconds, still mean the same sample.
_SAME_TIME_SECONDS = 60

# A laboratory's time this near to an awaited sample's is that sample's.
SAME_DRAW_PERIODS = 0.125


@dataclass(frozen=True)
class Correction:
    """A stored value that the file gives differently."""

    place: Place
    batch: str
    hours: float
    role: ChannelKey
    stored: Reading
    new: Reading


@dataclass(eq=False, slots=True)
class Known:
    """A sample of the batch as it will be after the import. `stored` is None if the import adds it."""

    sample: NewSample
    stored: StoredSample | None = None
    changed: bool = False
    corrected: bool = False

    def reading(self, role: ChannelKey) -> Reading | None:
        return self.sample.readings.get(role)

    @property
    def _earlier(self) -> tuple[StoredSample, ...]:
        return self.stored.earlier if self.stored else ()

    def once_held(self, role: ChannelKey, reading: Reading) -> bool:
        return any(_digits(version.sample.reading(role)) == _digits(reading) for version in self._earlier)

    def was_sent_for(self, entries: list[Entry]) -> bool:
        """Whether these results were awaited, and it has no others in their place."""
        awaited = self.sample.awaited.union(*(version.awaited for version in self._earlier))
        results = [pair for entry in entries for pair in entry.readings.items()]
        return any(role in awaited for role, _ in results) and all(
            _digits(self.reading(role)) in (None, _digits(reading)) or self.once_held(role, reading)
            for role, reading in results
        )

    @property
    def void(self) -> bool:
        return bool(self.stored and self.stored.void)

    def set(self, role: ChannelKey, reading: Reading, source: str) -> None:
        self.sample = replace(self.sample, readings={**self.sample.readings, role: reading}, source=source)
        self.changed = True


@dataclass
class BatchPlan:
    """What an import does to one batch. `stored` is None for a new batch."""

    name: str
    stored: StoredBatch | None
    inoculated: datetime | None
    bioreactor: str
    known: list[Known] = field(default_factory=list)
    corrections: list[Correction] = field(default_factory=list)
    superseded: list[Place] = field(default_factory=list)
    unchanged: int = 0
    _at: dict[int, list[Known]] = field(default_factory=lambda: defaultdict(list))
    _labelled: dict[str, list[Known]] = field(default_factory=lambda: defaultdict(list))
    # By stored sample: the files' values that need no storing. None stands for the value that it has.
    repeated: dict[int, dict[ChannelKey, Reading | None]] = field(default_factory=lambda: defaultdict(dict))
    # From rows that hold only probes' values: the file, the attribute, and its readings that are new.
    probe_readings: list[tuple[str, ChannelKey, Block]] = field(default_factory=list)
    _has_awaited: bool = False

    @property
    def added(self) -> list[NewSample]:
        return [known.sample for known in self.known if known.stored is None]

    @property
    def completed(self) -> int:
        """Stored samples that get a result which they lacked."""
        return sum(bool(k.stored and k.changed and not k.corrected) for k in self.known)

    def remember(self, stored: StoredSample) -> None:
        """What an undone import brought is forgotten, so that it can be imported again."""
        if stored.undoes and stored.void:
            return
        self._has_awaited |= any(version.awaited for version in (*stored.earlier, stored))
        if undone := [version.version for version in (*stored.earlier, stored) if version.undoes]:
            stored = replace(stored, earlier=tuple(v for v in stored.earlier if v.version >= undone[-1]))
        # A sample whose time was corrected is still the one that the file has at the old time.
        self._index(
            Known(stored.as_new, stored), {seconds(version.hours) for version in (stored, *stored.earlier)}
        )

    def _index(self, known: Known, times: set[int]) -> None:
        self.known.append(known)
        for time in times:
            self._at[time].append(known)
        if known.sample.label:
            self._labelled[known.sample.label].append(known)

    def labelled(self, label: str) -> list[Known]:
        return list(self._labelled.get(label, ()))

    def drawn_near(self, hours: float, entries: list[Entry], within_hours: float, label: str) -> list[Known]:
        """The nearest sample that these results were awaited for. A laboratory's clock is not the plant's."""
        near = (
            known
            for known in (self.known if self._has_awaited else ())
            if abs((known.sample.hours or 0) - hours) <= within_hours
            and not (known.void or (label and known.sample.label))
            and known.was_sent_for(entries)
        )
        if not (found := min(near, key=lambda known: abs((known.sample.hours or 0) - hours), default=None)):
            return []
        if label:
            found.sample = replace(found.sample, label=label)
            self._labelled[label].append(found)
        return [found]

    def still_awaiting(self, entries: list[Entry], before_hours: float) -> list[Known]:
        """The earlier samples that await all of these results, after what the import has brought so far."""
        keys = {key for entry in entries for key in entry.readings}
        return [
            known
            for known in (self.known if self._has_awaited and keys else ())
            if not known.void
            and (known.sample.hours or 0) <= before_hours
            and keys <= known.sample.awaited.difference(known.sample.readings)
        ]

    def awaiting(self, hours: float, entries: list[Entry], label: str, soon_hours: float) -> list[Known]:
        """The latest sample before that age that awaits these results. It takes the first analyzer's label.

        A second analyzer's results are known by their values alone, so they must come soon after the drawing.
        """
        roles = {role for entry in entries for role in entry.readings}
        for known in reversed(self.known) if self.stored else ():
            sample = known.sample
            if known.void or (since := hours - (sample.hours or 0)) < 0:
                continue
            if sample.label:
                if since <= soon_hours and known.was_sent_for(entries):
                    return [known]
            elif roles & sample.awaited and not roles & sample.readings.keys():
                known.sample = replace(sample, label=label)
                self._labelled[label].append(known)
                return [known]
        return []

    def at(self, hours: float, claimed: set[int]) -> list[Known]:
        """The samples at that age, or nearly so unless the file has a row of its own for them."""
        time = seconds(hours)
        if time in self._at:
            return list(self._at[time])
        for distance in range(1, _SAME_TIME_SECONDS if self.stored else 0):
            for near in (time - distance, time + distance):
                if near in self._at and near not in claimed:
                    claimed.add(near)
                    return list(self._at[near])
        return []

    def merge(self, file: str, entries: list[Entry], template: NewSample, present: list[Known]) -> bool:
        """Take in the rows of one sampling time; returns whether they bring anything."""
        if not present:
            for entry in entries:
                self._add(template, entry.readings)
            return True
        if all(known.stored and known.stored.moved_to for known in present):
            # These rows are of a sample that now belongs to another batch.
            self.unchanged += len(entries)
            return False
        roles = list(dict.fromkeys(role for entry in entries for role in entry.readings))
        news = [self._unmatched(file, entries, role, present) for role in roles]
        brought = any(found for found, _ in news)
        left = [self._place(file, role, *pair) for role, pair in zip(roles, news, strict=True)]
        first = present[0].sample
        template = replace(template, hours=first.hours, drawn_at=first.drawn_at)
        for repeat in zip_longest(*left):
            self._add(template, dict(zip(roles, repeat, strict=True)))
        self.unchanged += 0 if brought else len(entries)
        return brought

    def note_repeat(self, known: Known, role: ChannelKey, reading: Reading | None) -> None:
        """Undoing an earlier import must leave what this one would have brought in its place."""
        if known.stored and role in known.stored.readings:
            self.repeated[known.stored.id][role] = reading

    def _add(self, template: NewSample, readings: Readings) -> None:
        sample = template if readings is template.readings else replace(template, readings=readings)
        self._index(Known(sample), {seconds(template.hours or 0)})

    def _unmatched(
        self, file: str, entries: list[Entry], role: ChannelKey, present: list[Known]
    ) -> tuple[list[tuple[Entry, Reading]], list[Known]]:
        """The file's results that no sample has or had, and the samples that no result accounts for."""
        free: dict[tuple[str, str] | None, list[Known]] = defaultdict(list)
        for known in sorted(present, key=lambda known: not known.void):
            free[_digits(known.reading(role))].append(known)
        rest = []
        for entry in entries:
            if reading := entry.reading(role):
                if equal := free[_digits(reading)]:
                    self.note_repeat(equal.pop(), role, None)
                else:
                    rest.append((entry, reading))
        unclaimed = {known for equal in free.values() for known in equal}
        spare = [known for known in present if known in unclaimed]
        new = []
        for entry, reading in rest:
            if before := next((known for known in spare if known.once_held(role, reading)), None):
                spare.remove(before)
                self.note_repeat(before, role, reading)
                self.superseded.append(Place(file, entry.sheet, entry.row))
            else:
                new.append((entry, reading))
        return new, [known for known in spare if not known.void]

    def _place(
        self, file: str, role: ChannelKey, new: list[tuple[Entry, Reading]], spare: list[Known]
    ) -> list[Reading]:
        """Correct or complete spare samples with the new results; those left over are repeats."""
        repeats = []
        for entry, reading in new:
            # An analyzer never revises a result: another value is another measurement.
            differing = (k for k in spare if k.stored and k.reading(role) and not entry.key)
            target = next(differing, None) or next((k for k in spare if not k.reading(role)), None)
            if target is None:
                repeats.append(reading)
                continue
            if stored := target.reading(role):
                place = Place(file, entry.sheet, entry.row)
                self.corrections.append(
                    Correction(place, self.name, target.sample.hours or 0, role, stored, reading)
                )
                target.corrected = True
            spare.remove(target)
            target.set(role, reading, file)
        return repeats


def seconds(hours: float) -> int:
    return round(hours * 3600)


def _digits(reading: Reading | None) -> tuple[str, str] | None:
    """Equal for values that differ only by a spreadsheet's rounding."""
    return (reading.bound, f"{reading.value:.11g}") if reading else None
