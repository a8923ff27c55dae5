"""What a sample would hold if some imports had never been made.

The sample's versions are replayed in order. Each contributes only what it changed, and the versions of undone
imports are left out. The result therefore does not depend on the order in which imports are undone.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from harvest_desktop.model.batch import ChannelKey, Reading, Readings
from harvest_desktop.plant.values import NewSample, StoredSample


@dataclass(frozen=True)
class Repeat:
    """Values that an import's files gave for a sample, and that the import did not need to store.

    `same` are the keys that the sample already had with those values. `others` differed, and were not taken.
    """

    import_id: int
    files: str
    same: Sequence[ChannelKey] = ()
    others: Readings = field(default_factory=dict)


def repeats_as_text(given: Mapping[int, Mapping[ChannelKey, Reading | None]]) -> str | None:
    """The `repeated` column. `given` is by sample, with None for a value that equals the stored one."""
    same: dict[str, list[int]] = defaultdict(list)
    others: dict[int, dict[ChannelKey, str]] = {}
    for sample_id, values in given.items():
        if keys := ",".join(sorted(key for key, value in values.items() if value is None)):
            same[keys].append(sample_id)
        if differing := {key: str(value) for key, value in values.items() if value}:
            others[sample_id] = differing
    return json.dumps({"same": same, "others": others}, separators=(",", ":")) if given else None


def repeats_from_text(import_id: int, files: str, text: str) -> Iterator[tuple[int, Repeat]]:
    """Each with its sample's id."""
    stored = json.loads(text)
    for keys, sample_ids in stored["same"].items():
        repeat = Repeat(import_id, files, keys.split(","))
        yield from ((sample_id, repeat) for sample_id in sample_ids)
    for sample_id, texts in stored["others"].items():
        values = {key: reading for key, text in texts.items() if (reading := Reading.parse(text))}
        yield int(sample_id), Repeat(import_id, files, others=values)


def _is_correction(before: StoredSample, after: StoredSample) -> bool:
    """Whether somebody went over the whole sample, rather than add a result or move the inoculation."""
    is_retimed = before.drawn_at != after.drawn_at or (not after.drawn_at and before.hours != after.hours)
    differs = any(after.readings.get(key, value) != value for key, value in before.readings.items())
    return is_retimed or differs or before.void


class _Replay:
    def __init__(self) -> None:
        self.readings: dict[ChannelKey, Reading] = {}
        self.awaited: set[ChannelKey] = set()
        self.source, self.label = "", ""
        # Whether an entry that still stands made the sample, or gave its values.
        self.is_founded = False

    def apply(self, before: StoredSample | None, after: StoredSample) -> None:
        if before is None or (not self.is_founded and _is_correction(before, after)):
            self.readings, self.awaited = dict(after.readings), set(after.awaited)
            self.source, self.label, self.is_founded = after.source, after.label, True
            return
        for key in before.readings.keys() - after.readings.keys():
            self.readings.pop(key, None)
        self.readings |= dict(after.readings.items() - before.readings.items())
        self.awaited = (self.awaited - (before.awaited - after.awaited)) | (after.awaited - before.awaited)
        if after.source != before.source:
            self.source = after.source
        if after.label != before.label:
            self.label = after.label

    def repeat(self, repeat: Repeat, stored: StoredSample) -> None:
        same = {key: stored.readings[key] for key in repeat.same if key in stored.readings}
        self.readings = {**repeat.others, **self.readings, **same}
        if not self.is_founded:
            self.source, self.label, self.is_founded = repeat.files, stored.label, True


def without_imports(
    sample: StoredSample,
    is_undone: Callable[[int], bool],
    repeats: Sequence[Repeat],
    is_imported: Callable[[int], bool] = lambda _version: False,
) -> NewSample | None:
    """None if nothing would be left. `repeats` are of the imports that stand, oldest first.

    `is_undone` and `is_imported` tell of a version's id whether an undone import, or any import, stored it.
    """
    replay, waiting = _Replay(), list(repeats)
    for before, after in pairwise((None, *sample.earlier, sample, None)):
        while before and waiting and (after is None or waiting[0].import_id < after.version):
            replay.repeat(waiting.pop(0), before)
        if after is None or after.undoes or is_undone(after.version):
            continue
        # A file vouches for the values that it holds, and not for the rest of the sample.
        if before and is_imported(after.version):
            replay.is_founded = True
        replay.apply(before, after)
    awaited = frozenset(replay.awaited.difference(replay.readings))
    if not (replay.is_founded or replay.readings or awaited):
        return None
    return replace(
        sample.as_new, readings=replay.readings, awaited=awaited, source=replay.source, label=replay.label
    )
