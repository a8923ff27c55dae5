"""Tags as they are shown for mapping: what each name suggests, its latest reading, and its batches."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from harvest_desktop.files.values.titles import plain, substance, substance_of
from harvest_desktop.model.channel import Attribute
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.probe_tags import ProbeTag
from harvest_desktop.plant.repositories.probes import block_of
from harvest_desktop.plant.transfer.probe_import import FileReadings
from harvest_desktop.plant.values import StoredBatch

_SHORTEST_ABBREVIATION = 3
_FINISHED_SEARCHED = 500


@dataclass(frozen=True)
class TagLine:
    """One tag. If it `is_new`, its meaning is only proposed. The times and `value` are of good readings."""

    tag: ProbeTag
    is_new: bool = False
    first: datetime | None = None
    last: datetime | None = None
    value: float | None = None
    # All that ran at those times, in any reactor.
    running: tuple[StoredBatch, ...] = ()

    @property
    def batches(self) -> list[str]:
        """Those that get its readings."""
        reactor = self.tag.bioreactor.casefold()
        return [
            batch.name for batch in self.running if self.tag.key and batch.bioreactor.casefold() == reactor
        ]

    @property
    def has_no_batch(self) -> bool:
        return bool(self.tag.key and self.last and not self.batches)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).casefold())


def _spelled(text: str) -> str:
    return "".join(f" {word.lstrip('0') or 0} " for word in _words(text))


def _names_attribute(tag: str, attribute: Attribute) -> bool:
    parts = {plain(part) for part in (*re.split(r"[\W_]+", tag), *_words(tag))} - {""}
    names = {plain(attribute.key), plain(attribute.name)}
    is_shortened = any(
        len(p) >= _SHORTEST_ABBREVIATION and name.startswith(p) for p in parts for name in names
    )
    kinds = set(map(substance, parts)) - {""}
    return bool(names & parts) or is_shortened or substance_of(attribute) in kinds


def proposed(tag: str, unit: str, reactors: Iterable[str], attributes: Iterable[Attribute]) -> ProbeTag:
    """The reactor and the attribute that a tag's name suggests, each only if just one fits."""
    fitting = {name for name in reactors if _words(name) and _spelled(name) in _spelled(tag)}
    keys = {each.key for each in attributes if _names_attribute(tag, each)}
    reactor, key = (found.pop() if len(found) == 1 else "" for found in (fitting, keys))
    return ProbeTag(tag, reactor, key, unit)


@needs(Permission.VIEW)
def tag_lines(plant: Plant, files: Sequence[FileReadings]) -> list[TagLine]:
    """The tags of these files, with the new ones first. Without files, all that have been mapped."""
    known, attributes = plant.probe_tags.all(), plant.probe_tags.attributes()
    reactors = plant.batches.recent_bioreactors()
    batches = [*reversed(plant.batches.finished(_FINISHED_SEARCHED)), *plant.batches.running()]

    def line(tag: ProbeTag, seconds: Sequence[int], value: float | None = None) -> TagLine:
        if not seconds:
            return TagLine(tag, tag.name not in known)
        first, last = (datetime.fromtimestamp(each, UTC) for each in (min(seconds), max(seconds)))
        running = (
            b
            for b in batches
            if b.inoculated_at and b.inoculated_at <= last and (b.ended_at or last) >= first
        )
        return TagLine(tag, tag.name not in known, first, last, value, tuple(running))

    if not files:
        return [line(tag, [last] if (last := plant.probes.latest(tag)) else []) for tag in known.values()]
    spans: dict[str, list[tuple[int, float]]] = {}
    units: dict[str, str] = {}
    for each in (each for file in files for each in file.tags.values()):
        block = block_of(each.seconds, each.values)
        spans.setdefault(each.tag, []).extend([*block[:1].tolist(), *block[-1:].tolist()])
        units[each.tag] = units.get(each.tag) or each.unit
    lines = []
    for name, ends in spans.items():
        tag = known.get(name) or proposed(name, units[name], reactors, attributes)
        tag = tag if tag.key else ProbeTag(name, tag.bioreactor, "", units[name])
        lines.append(line(tag, [second for second, _ in ends], max(ends)[1] if ends else None))
    return sorted(lines, key=lambda each: (not each.is_new, _spelled(each.tag.name)))
