"""The watched folder: analyzer results that are not in the records yet, matched to running batches."""

import re
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.files.analyzers.export import AnalyteResult
from harvest_desktop.files.analyzers.nucleoview import typed_id
from harvest_desktop.files.analyzers.results import sample_lasts, samples_of
from harvest_desktop.files.cells import Source
from harvest_desktop.files.historian.reading import load_unless
from harvest_desktop.files.options import Choice, Place, Question, ReadOptions, SampleKey
from harvest_desktop.files.reader import Understood
from harvest_desktop.files.tables.entries import Entry
from harvest_desktop.files.values.titles import plain, suggested_roles
from harvest_desktop.model.batch import Sample
from harvest_desktop.model.clock import hours_between
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.transfer.import_memory import remember, understand_as_before
from harvest_desktop.plant.transfer.import_planning import Labels, Planner
from harvest_desktop.plant.transfer.importing import Decisions, store
from harvest_desktop.plant.transfer.inbox_folder import watched_folder
from harvest_desktop.plant.transfer.probe_import import holds_probes
from harvest_desktop.plant.values import StoredBatch, StoredProduct
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

_DISMISSED = "inbox.dismissed."
_SUFFIXES = (".txt", ".csv", ".tsv", ".arc", ".xlsx", ".xls", ".ods")
MOST_FILES = 200
# A last line without its line end may be half written, until the file has rested this long.
SETTLE_SECONDS = 10


@dataclass(frozen=True)
class Item:
    """One analyzer sample. With a batch and no `obstacle`, it can be accepted as `entries`."""

    file: str
    key: SampleKey
    lasts: timedelta
    results: tuple[AnalyteResult, ...]
    batch: StoredBatch | None = None
    entries: tuple[Entry, ...] = ()
    obstacle: str = ""
    caution: str = ""

    @property
    def ready(self) -> bool:
        return bool(self.batch and self.entries and not self.obstacle)


@dataclass(frozen=True)
class OpenQuestion:
    question: Question
    source: Source = field(compare=False)
    product: Product
    options: ReadOptions


@dataclass(frozen=True)
class Contents:
    """Newest first. `notices` are about the folder and its files. `probe_files` are for a `ProbeFeed`."""

    items: tuple[Item, ...] = ()
    notices: tuple[str, ...] = ()
    question: OpenQuestion | None = None
    probe_files: tuple[Path, ...] = ()


@dataclass
class _File:
    stamp: tuple[int, int, bool]
    source: Source | None = None
    error: str = ""
    # The system refused to open it, which can pass with no change to the file.
    may_open_later: bool = False
    holds_probes: bool = False
    read: dict[tuple[int, int, int | None], tuple[Understood, ReadOptions]] = field(default_factory=dict)


def match_batch(key: SampleKey, running: Sequence[StoredBatch]) -> StoredBatch | None:
    """The one running batch that the ids name: by batch id, inside the sample id, or by bioreactor."""

    def within_sample_id(name: str) -> bool:
        parts = re.findall(r"[^\W\d_]+|\d+", name)
        # A short number turns up in sample ids by chance.
        if not parts or (name.isdigit() and len(name) < 4):
            return False
        pattern = r"(?<![^\W_])" + r"[\W_]*".join(map(re.escape, parts)) + r"(?![^\W_])"
        return bool(re.search(pattern, typed_id(key.sample), re.IGNORECASE))

    started = [
        b for b in running if not b.inoculated_at or key.analysed.replace(tzinfo=b.zone) >= b.inoculated_at
    ]
    if key.batch:
        tiers = [[b for b in running if plain(b.name) == plain(key.batch) != ""]]
    else:
        tiers = [
            [b for b in started if within_sample_id(b.name)],
            [b for b in started if plain(b.bioreactor) == plain(key.vessel) != ""],
            [b for b in started if not key.vessel and within_sample_id(b.bioreactor)],
        ]
    found = next(filter(None, tiers), [])
    return found[0] if len(found) == 1 else None


class Inbox:
    """Keeps the files that it has read, so that scanning again is cheap. One scan at a time."""

    def __init__(self) -> None:
        self._files: dict[Path, _File] = {}
        self._products: list[Product] = []
        self._last: tuple[object, Contents] = None, Contents()

    @needs(Permission.VIEW)
    def scan(
        self,
        plant: Plant,
        assignments: Mapping[SampleKey, tuple[int, datetime | None]],
        watch: Watch = UNWATCHED,
    ) -> Contents:
        """`assignments` gives samples the batch number and draw time that a person chose."""
        folder = watched_folder(plant)
        if folder is None:
            return Contents()
        notices: list[str] = []
        try:
            self._refresh(plant, folder, notices, watch)
        except OSError as error:
            text = tr("{folder} cannot be read: {cause}.", folder=folder, cause=error.strerror)
            return Contents(notices=(text,))
        latest_entry = plant.ledger.value("SELECT max(id) FROM audit")
        # The minute is part of it because a sample that lay in the future may no longer.
        files = {path: file.holds_probes or (file.stamp, file.error) for path, file in self._files.items()}
        state = files, dict(assignments), latest_entry, plant.now().minute
        if state == self._last[0]:
            return self._last[1]
        scan = _Scan(plant, assignments)
        for file in self._files.values():
            watch.check()
            scan.take(file)
        items = sorted(scan.items.values(), key=lambda item: item.key.analysed, reverse=True)
        said = tuple(dict.fromkeys(notices + scan.notices))
        probe_files = tuple(sorted(path for path, file in self._files.items() if file.holds_probes))
        self._last = state, Contents(tuple(items), said, scan.question, probe_files)
        return self._last[1]

    def _refresh(self, plant: Plant, folder: Path, notices: list[str], watch: Watch) -> None:
        stamps = {}
        for path in folder.iterdir():
            if (
                path.suffix.casefold() in _SUFFIXES
                and not path.name.startswith((".", "~$"))
                and path.is_file()
            ):
                try:
                    status = path.stat()
                except FileNotFoundError:
                    continue
                stamps[path] = (
                    status.st_mtime_ns,
                    status.st_size,
                    abs(time.time() - status.st_mtime) > SETTLE_SECONDS,
                )
        if len(stamps) > MOST_FILES:
            notices.append(tr("Only the newest {count} files of the folder are read.", count=MOST_FILES))
        files, products = {}, [stored.product for stored in plant.products.in_use()]
        if products != self._products:
            self._files, self._products = {}, products
        is_of_probes = partial(holds_probes, products=products, tags=plant.probe_tags.all())
        for path in sorted(stamps, key=stamps.__getitem__, reverse=True)[:MOST_FILES]:
            known = self._files.get(path)
            is_known = known and known.stamp == stamps[path] and not known.may_open_later
            files[path] = known if known and is_known else _load(path, stamps[path], is_of_probes, watch)
        self._files = files


def _load(
    path: Path, stamp: tuple[int, int, bool], is_of_probes: Callable[[Source], bool], watch: Watch
) -> _File:
    settled = stamp[2]
    try:
        if not (source := load_unless(is_of_probes, path, watch=Watch(should_stop=watch.should_stop))):
            return _File(stamp, holds_probes=True)
    except HarvestError as error:
        is_locked = isinstance(error.__cause__ or error.__context__, OSError)
        return _File(stamp, error=str(error) if settled else "", may_open_later=is_locked)
    if not settled and (sheet := source.sheets[0] if source.sheets else None) and sheet.ends_mid_line:
        source = replace(source, sheets=(replace(sheet, rows=sheet.rows[:-1], ends_mid_line=False),))
    return _File(stamp, source)


class _Scan:
    def __init__(self, plant: Plant, assignments: Mapping[SampleKey, tuple[int, datetime | None]]) -> None:
        self.items: dict[SampleKey, Item] = {}
        self.notices: list[str] = []
        self.question: OpenQuestion | None = None
        self._plant, self._assignments = plant, assignments
        self._running = {batch.id: batch for batch in plant.batches.running()}
        self._products = {stored.id: stored for stored in plant.products.in_use()}
        self._labels = Labels.stored(plant)
        self._planners: dict[int, Planner] = {}
        rows = plant.ledger.rows("SELECT DISTINCT key FROM settings WHERE key LIKE ?", _DISMISSED + "%")
        self._dismissed = {mark for row in rows for mark in plant.settings.get(row[0], [])}
        self._answers = plant.ledger.value("SELECT max(id) FROM settings WHERE key LIKE 'import.%'")

    def _read(self, file: _File, source: Source, stored: StoredProduct) -> tuple[Understood, ReadOptions]:
        key = stored.id, stored.revision, self._answers
        if key not in file.read:
            options = ReadOptions(batch_id="")
            file.read[key] = understand_as_before(self._plant, source, stored.product, options)
        return file.read[key]

    def take(self, file: _File) -> None:
        source = file.source
        if source is None:
            self.notices += filter(None, [file.error])
            return
        readings = {number: self._read(file, source, stored) for number, stored in self._products.items()}
        export = next((found.export for found, _ in readings.values() if found.export), None)
        if export is None:
            for number, (found, options) in list(readings.items())[:1]:
                if isinstance(found.stop, Question) and not found.layouts and not source.sheets[0].name:
                    self._ask(found.stop, source, number, options)
                elif file.stamp[2]:
                    self.notices.append(
                        tr("{file} is not a known analyzer export. Use Import for it.", file=source.name)
                    )
            return
        self.notices += [str(problem) for problem in export.problems if problem.is_error]
        entries: dict[tuple[int, SampleKey | None], list[Entry]] = defaultdict(list)
        for number, (found, _) in readings.items():
            for entry in found.entries:
                entries[number, entry.key].append(entry)
        for key, results in samples_of(export).items():
            item = Item(source.name, key, sample_lasts(export), tuple(results))
            stored_in = [batch for _, batch in self._labels.find(key, item.lasts)]
            if item.key.label in self._dismissed or (stored_in and stored_in[0] not in self._running):
                continue
            number, drawn = self._assignments.get(key, (-1, None))
            batch = self._running.get(int(stored_in[0]) if stored_in else number)
            if batch := batch or match_batch(key, list(self._running.values())):
                rows = [
                    entry._replace(drawn=drawn or entry.drawn) for entry in entries[batch.product_id, key]
                ]
                self._matched(
                    replace(item, batch=batch, entries=tuple(rows)), batch, *readings[batch.product_id]
                )
            elif wanted := [r for r in results if self._is_wanted(r, readings)]:
                self.items.setdefault(
                    key, replace(item, results=tuple(wanted), obstacle=tr("Choose its batch."))
                )

    def _is_wanted(self, result: AnalyteResult, readings: dict[int, tuple[Understood, ReadOptions]]) -> bool:
        return any(
            result.analyte in found.analytes.values()
            or (
                len(found.analytes) < len(keys := self._products[number].product.keys)
                and suggested_roles(result.analyte, self._products[number].product).keys() & set(keys)
            )
            for number, (found, _) in readings.items()
        )

    def _ask(self, question: Question, source: Source, product_id: int, options: ReadOptions) -> None:
        if question.choices[0].option in ("columns", "units", "date_order", "decimal"):
            self.question = self.question or OpenQuestion(
                question, source, self._products[product_id].product, options
            )
        else:
            self.notices.append(f"{question.place}: {question.text} " + tr("Use Import for this file."))

    def _matched(self, item: Item, batch: StoredBatch, found: Understood, options: ReadOptions) -> None:
        used = [result for result in item.results if result.analyte in found.analytes.values()]
        rows = {result.row for result in used}
        errors = [p.text for p in found.problems if p.is_error and p.place.row in rows]
        caution = " ".join(p.text for p in found.problems if not p.is_error and p.place.row in rows)
        if isinstance(found.stop, Question):
            self._ask(found.stop, found.source, batch.product_id, options)
            errors, used = [found.stop.text], used or list(item.results)
        elif item.entries and not errors:
            if batch.product_id not in self._planners:
                self._planners[batch.product_id] = Planner(
                    self._plant, self._products[batch.product_id].product
                )
            planner = self._planners[batch.product_id]
            before = len(planner.plan.problems)
            if not planner.add(item.file, planner.stored_batch(batch), item.entries, False, item.lasts):
                if not any(result.held for result in used):
                    return
                item = replace(item, entries=())
            errors = [problem.text for problem in planner.plan.problems[before:]]
        if len(item.entries) > 1:
            caution = caution or tr("Repeat measurements: all are kept.")
        if used:
            obstacle = errors[0] if errors else "" if item.entries else caution
            self.items.setdefault(
                item.key, replace(item, results=tuple(used), obstacle=obstacle, caution=caution)
            )


@needs(Permission.VIEW)
def doubts(plant: Plant, items: Sequence[Item], watch: Watch = UNWATCHED) -> list[str]:
    """What a typed sample would be asked about. Each is judged after those drawn before it."""
    from harvest_desktop.planning.explain.plausibility import doubts_about

    found, requests = [], {}
    for number, item in enumerate(sorted(items, key=lambda item: item.key.analysed)):
        watch.report(number / len(items))
        if not (item.batch and (start := item.batch.inoculated_at)):
            continue
        if item.batch.id not in requests:
            requests[item.batch.id] = plant.advice.request(item.batch.id)
        request = requests[item.batch.id]
        new = [Sample(hours_between(start, e.drawn), readings=e.readings) for e in item.entries if e.drawn]
        own = [
            f"{item.key.sample or item.key.ids}: {d}" for sample in new for d in doubts_about(request, sample)
        ]
        found += own
        if not own:
            batch = replace(request.batch, samples=(*request.batch.samples, *new))
            requests[item.batch.id] = replace(request, batch=batch)
    return found


@needs(Permission.ENTER)
def accept(plant: Plant, items: Sequence[Item]) -> None:
    """Store the samples with their batches: all, or none if this raises."""
    with plant.transaction():
        for item in items:
            if not (item.batch and item.ready):
                raise InputError(f"{Place(item.file)}: {item.obstacle}")
        for product_id in {item.batch.product_id for item in items if item.batch}:
            product = plant.products.get(product_id).product
            planner = Planner(plant, product)
            for item in items:
                if item.batch and item.batch.product_id == product_id:
                    batch = planner.stored_batch(plant.batches.get(item.batch.id))
                    planner.add(item.file, batch, item.entries, False, item.lasts)
            store(plant, product, planner.plan, Decisions(), UNWATCHED)


@needs(Permission.ENTER)
def dismiss(plant: Plant, items: Sequence[Item]) -> None:
    """Take samples out of the inbox for good. Importing their file still brings them in."""
    with plant.transaction():
        plant.settings.set(f"{_DISMISSED}{plant.ledger.next_id}", [item.key.label for item in items])


@needs(Permission.ENTER)
def answer(plant: Plant, asked: OpenQuestion, choice: Choice) -> None:
    remember(plant, asked.source, asked.product, asked.options.answered(choice))
