"""Importing a historian's file: telling it from a table of samples, reading it, and storing its readings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import Source
from harvest_desktop.files.historian.reading import (
    ProbeFile,
    first_tags,
    historian_tables,
    is_dense,
    load_unless,
    start_of,
)
from harvest_desktop.files.historian.rows import TagReadings
from harvest_desktop.files.loading.sources import load_file
from harvest_desktop.files.options import Place, Problem, Question, ReadOptions, time_zone
from harvest_desktop.files.values.titles import plain, suggested_roles
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.probe_tags import ProbeTag
from harvest_desktop.plant.repositories.probes import Block, block_of
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

ANSWERS_KEY = "import.probes:"
# Another file of the same kind may settle these by itself, so they are used only where it leaves them open.
_IF_ASKED = ("date_order", "decimal", "good_code")
_CLOCKS_DIFFER_SECONDS, _DAY_SECONDS = 900, 86_400


@dataclass
class FileReadings:
    """What was read of one file. `options` are those that it took, with the answers that were remembered."""

    name: str
    kind: str
    options: ReadOptions
    tags: dict[tuple[str, str], TagReadings] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    def take(self, piece: Iterable[TagReadings]) -> None:
        for each in piece:
            if (known := self.tags.setdefault((each.tag, each.unit), each)) is not each:
                known.extend(each)


@dataclass
class ProbesStored:
    """Counts of readings, with what a person should know about them."""

    new: int = 0
    known: int = 0
    problems: list[Problem] = field(default_factory=list)

    def summary(self) -> str:
        known = " " + tr("Already stored: {count}.", count=self.known) if self.known else ""
        return tr("New probe readings: {count}.", count=self.new) + known


class ProbeFileError(InputError):
    """A file that was given as a table of samples is a historian's."""


def may_be_probes(product: Product, options: ReadOptions) -> bool:
    """A file that is given its batch or its columns is a table of samples."""
    return any(each.probe for each in product.attributes) and not (options.batch_id or options.columns)


def holds_probes(source: Source, products: Sequence[Product], tags: Mapping[str, ProbeTag]) -> bool:
    """Whether a file is a historian's, and not a laboratory's table that has clock times and no batch."""
    for sheet, layout in historian_tables(source, ReadOptions()):
        names = first_tags(sheet, layout)
        if any(tags[tag].key for tag in names.keys() & tags.keys()):
            return True
        is_sampled = any(
            suggested_roles(name, product).keys() & set(product.sampled)
            for name in names.values()
            for product in products
        )
        if not is_sampled and is_dense(sheet, layout):
            return True
    return False


@needs(Permission.VIEW)
def load_samples(
    plant: Plant, product: Product, path: Path, options: ReadOptions, watch: Watch = UNWATCHED
) -> Source:
    """A file that a person imports. Raises `ProbeFileError` if it is a historian's."""
    if not may_be_probes(product, options):
        return load_file(path, options.encoding, watch)
    is_historians = partial(holds_probes, products=[product], tags=plant.probe_tags.all())
    if source := load_unless(is_historians, path, options.encoding, watch):
        return source
    raise ProbeFileError(f"{path.name}: " + tr("It holds probes' readings, and no samples."))


@needs(Permission.VIEW)
def with_remembered(
    plant: Plant, kind: str, options: ReadOptions, asked: Question | None = None
) -> ReadOptions:
    """With the zone that was given for such a file before, and any earlier answer to this question."""
    answers = plant.settings.get(ANSWERS_KEY + kind, {})
    if options.zone is None and "zone" in answers:
        options = replace(options, zone=time_zone(answers["zone"]))
    known = (c for c in (asked.choices if asked else ()) if answers.get(c.option) == c.value)
    return options.answered(choice) if (choice := next(known, None)) else options


@needs(Permission.ENTER)
def remember_answers(plant: Plant, kind: str, options: ReadOptions) -> None:
    answers: dict[str, Any] = {name: getattr(options, name) for name in _IF_ASKED}
    answers["zone"] = options.zone and options.zone.key
    before = plant.settings.get(ANSWERS_KEY + kind, {})
    plant.settings.set(ANSWERS_KEY + kind, before | {k: v for k, v in answers.items() if v} or None)


@needs(Permission.VIEW)
def read_probe_file(plant: Plant, path: Path, options: ReadOptions, watch: Watch = UNWATCHED) -> FileReadings:
    """Raises a `Question` that has not been answered for this kind of file."""
    file = ProbeFile(path, start_of(path, options.encoding, watch.part(0, 0)), options)
    options = with_remembered(plant, file.kind, options)
    while True:
        file.restart(options)
        found = FileReadings(file.name, file.kind, options)
        try:
            for piece in file.pieces(watch, is_complete=True):
                found.take(piece)
        except Question as question:
            if (answered := with_remembered(plant, file.kind, options, question)) == options:
                raise
            options = answered
        else:
            found.problems = file.problems()
            return found


@needs(Permission.VIEW)
def checked_readings(plant: Plant, readings: TagReadings, tag: ProbeTag) -> Block:
    """Those of one tag that are new. Raises an `InputError` if they do not look like that tag's."""
    if readings.unit and tag.unit and plain(readings.unit) != plain(tag.unit):
        text = tr(
            "“{tag}” is in {unit} here, but was in {old}.", tag=tag.name, unit=readings.unit, old=tag.unit
        )
        raise InputError(text)
    block = block_of(readings.seconds, readings.values)
    ahead = block["second"] - plant.now().timestamp()
    # With a wrong zone the earlier readings are just as far off, though they pass for true.
    if np.any((ahead > _CLOCKS_DIFFER_SECONDS) & (ahead < _DAY_SECONDS)) or (
        len(ahead) and ahead[0] > _DAY_SECONDS
    ):
        text = tr(
            "“{tag}” has readings in the future. Check the file's time zone and the clocks.", tag=tag.name
        )
        raise InputError(text)
    new, differing = plant.probes.unstored(tag, block[ahead <= _CLOCKS_DIFFER_SECONDS])
    if differing > max(1, (len(block) - len(new)) / 2):
        text = tr(
            "“{tag}” has other values here than those stored for the same times. Is the file of another "
            "reactor, or in another time zone?",
            tag=tag.name,
        )
        raise InputError(text)
    return new


def not_stored(file: str, error: InputError) -> Problem:
    return Problem(Place(file), tr("{cause} Its readings are left out.", cause=error))


@needs(Permission.ENTER)
def import_readings(
    plant: Plant, product_id: int, files: Sequence[FileReadings], watch: Watch = UNWATCHED
) -> ProbesStored:
    """Store the readings of the tags that are in use, as one import that can be undone."""
    result = ProbesStored()
    pairs = [(file, each) for file in files for each in file.tags.values()]
    with plant.transaction():
        first, tags = plant.ledger.next_id, plant.probe_tags.all()
        for number, (file, each) in enumerate(pairs):
            watch.report(number / len(pairs))
            if not ((tag := tags.get(each.tag)) and tag.key):
                continue
            try:
                new = checked_readings(plant, each, tag)
            except InputError as error:
                result.problems.append(not_stored(file.name, error))
            else:
                plant.probes.add(tag, new, file.name, Permission.ENTER)
                result.new += len(new)
                result.known += len(each.seconds) - len(new)
        if result.new:
            plant.imports.note(first, product_id, [file.name for file in files], result.summary())
        for file in files:
            remember_answers(plant, file.kind, file.options)
    return result
