"""What importing files would do to the records. Planning stores nothing."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import groupby
from operator import itemgetter

from harvest_desktop.errors import InputError
from harvest_desktop.files.analyzers.results import sample_lasts
from harvest_desktop.files.cells import STRIDE, cell_text
from harvest_desktop.files.options import Place, Problem, SampleKey
from harvest_desktop.files.reader import Understood
from harvest_desktop.files.tables.entries import Entry, FileBatch
from harvest_desktop.files.tables.grouping import start_assumed_text
from harvest_desktop.files.tables.layout import role_name
from harvest_desktop.files.tables.level_checks import unlike_history
from harvest_desktop.model import clock
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.common import CLOCK_GRACE, short_text
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.transfer.import_matching import (
    SAME_DRAW_PERIODS,
    BatchPlan,
    Correction,
    Known,
    seconds,
)
from harvest_desktop.plant.transfer.probe_rows import plan_probe_rows
from harvest_desktop.plant.values import NewSample, StoredBatch
from harvest_desktop.text import figure, tr
from harvest_desktop.watch import UNWATCHED, Watch

# A clock time is kept beside stated hours only if the two agree this well.
_AGREEMENT = timedelta(minutes=6)
_MOST_NAMED = 10
_BATCHES_COMPARED = 10


class Labels:
    """The analyzer samples that the records hold, by their ids and time of analysis."""

    def __init__(self) -> None:
        self._by_ids: dict[str, list[tuple[datetime, str, int | str]]] = defaultdict(list)

    @classmethod
    @needs(Permission.VIEW)
    def stored(cls, plant: Plant) -> "Labels":
        labels = cls()
        # A moved sample has a later row under its new batch, and that one is found first.
        for label, batch_id in plant.ledger.rows(
            "SELECT label, batch FROM samples JOIN batch_index USING (batch) WHERE label != '' "
            "GROUP BY label, batch ORDER BY max(sample) DESC"
        ):
            labels.add(label, batch_id)
        return labels

    def add(self, label: str, batch: int | str) -> None:
        ids, _, time = label.rpartition("@ ")
        try:
            insort(self._by_ids[ids.strip()], (datetime.fromisoformat(time), label, batch), key=itemgetter(0))
        except ValueError:
            return

    def find(self, key: SampleKey, lasts: timedelta) -> list[tuple[str, int | str]]:
        """Label and batch, nearest first. An export can begin midway through a sample's tests."""
        lasts = lasts if key.sample else timedelta()
        known = self._by_ids.get(key.ids, [])
        first = bisect_left(known, key.analysed - lasts, key=itemgetter(0))
        near = known[first : bisect_right(known, key.analysed + lasts, key=itemgetter(0))]
        return [(label, batch) for _, label, batch in sorted(near, key=lambda n: abs(n[0] - key.analysed))]


@dataclass
class ImportPlan:
    batches: list[BatchPlan] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    @property
    def corrections(self) -> list[Correction]:
        return [correction for batch in self.batches for correction in batch.corrections]

    @property
    def new_batches(self) -> list[BatchPlan]:
        return [b for b in self.batches if b.stored is None and (b.known or b.probe_readings)]

    @property
    def probe_readings(self) -> int:
        return sum(len(block) for batch in self.batches for *_, block in batch.probe_readings)

    @property
    def is_empty(self) -> bool:
        has_samples = any(k.changed or not k.stored for batch in self.batches for k in batch.known)
        return not (has_samples or self.probe_readings)

    def summary(self) -> str:
        counts = (
            (tr("New batches: {count}", count=(n := len(self.new_batches))), n),
            (tr("New samples: {count}", count=sum(len(batch.added) for batch in self.batches)), True),
            (tr("New probe readings: {count}", count=(n := self.probe_readings)), n),
            (tr("Completed: {count}", count=(n := sum(batch.completed for batch in self.batches))), n),
            (tr("Changed values: {count}", count=(n := len(self.corrections))), n),
            (tr("Already stored: {count}", count=(n := sum(batch.unchanged for batch in self.batches))), n),
        )
        return ". ".join(text for text, shown in counts if shown) + "."


def correction_text(correction: Correction) -> str:
    return tr(
        "Batch {batch} at {hours} h: the {role} is {new} here, but {stored} is stored.",
        batch=correction.batch,
        hours=figure(correction.hours, 4),
        role=role_name(correction.role),
        new=correction.new,
        stored=correction.stored,
    )


def _unclear_text(batch: BatchPlan, waiting: Sequence[Known], is_refused: bool) -> str:
    text = tr(
        "Batch {name} still awaits this result for the samples at {ages} h, and the row's time fits none.",
        name=batch.name,
        ages=", ".join(figure(known.sample.hours or 0, 4) for known in waiting[:_MOST_NAMED]),
    )
    if is_refused:
        return f"{text} " + tr("Type it under Results at the lab.")
    return f"{text} " + tr(
        "It comes in as a new sample. If it is one of those, type it under Results at the lab."
    )


class Planner:
    """Compares files with one product's records, and with the files before them."""

    def __init__(self, plant: Plant, product: Product) -> None:
        self.plan = ImportPlan()
        self._plant, self._product = plant, product
        stored = plant.products.find(product.name)
        batches = plant.batches.all(stored.id) if stored else []
        self._stored = {cell_text(batch.name): batch for batch in batches}
        self._names = {batch.id: name for name, batch in self._stored.items()}
        self._spellings = {name.casefold(): name for name in self._stored}
        self._planned: dict[str, BatchPlan] = {}
        self._labels: Labels | None = None
        self._latest = plant.now() + CLOCK_GRACE

    def add_files(self, files: Sequence[Understood], watch: Watch) -> None:
        pairs = [(file, batch) for file in files for batch in file.batches]
        named = {batch.id for _, batch in pairs}
        starts: dict[str, datetime] = {}
        for _, batch in sorted(pairs, key=lambda p: (p[1].start_assumed, p[1].inoculated or self._latest)):
            if batch.inoculated:
                starts.setdefault(batch.id, batch.inoculated)
        assumed: set[str] = set()
        for number, (file, batch) in enumerate(pairs):
            other = self._spellings.get(batch.id.casefold(), batch.id)
            name = batch.id if batch.id in self._stored or other in named else other
            target = self._batch(name, starts.get(batch.id), batch.bioreactor)
            if batch.start_assumed and not target.stored and target.inoculated == batch.inoculated:
                assumed.add(file.source.name)
            self._compare_starts(file.source.name, batch, target)
            lasts = sample_lasts(file.export) if file.export else timedelta()
            part = watch.part(number / len(pairs), (number + 1) / len(pairs))
            samples = plan_probe_rows(
                self._plant, self._product, file.source.name, batch, target, self.plan.problems
            )
            self.add(file.source.name, target, samples, batch.states_hours, lasts, part)
        history = self._history()
        for file in files:
            # Whether a start had to be assumed depends on the records too.
            moot = "" if file.source.name in assumed else start_assumed_text()
            self.plan.problems += [problem for problem in file.problems if problem.text != moot]
            self.plan.problems += unlike_history(file.source.name, file.batches, history)
        if files:
            self.plan.problems += [Problem(Place(files[0].source.name), text) for text in self._losses()]
        text = tr("This value has been corrected in the records since. The correction stands.")
        self.plan.problems += [Problem(place, text) for b in self.plan.batches for place in b.superseded]

    def _history(self) -> tuple[Batch, ...]:
        stored = self._plant.products.find(self._product.name)
        return self._plant.advice.history(stored.id, most=_BATCHES_COMPARED) if stored else ()

    def _losses(self) -> Iterator[str]:
        for each in self._product.failing:
            lost = [
                batch.name
                for batch in self.plan.batches
                if any(each.reached(new.readings.get(each.key), new.hours or 0) for new in batch.added)
            ]
            if lost:
                yield tr(
                    "{name} reaches its limit of {limit} in {count} of {total} batches, so they count as "
                    "failed: {batches}.",
                    name=each.name,
                    limit=figure(each.limit, 6),
                    count=len(lost),
                    total=len(self.plan.batches),
                    batches=", ".join(lost[:_MOST_NAMED]) + (", …" if lost[_MOST_NAMED:] else ""),
                )

    def stored_batch(self, batch: StoredBatch) -> BatchPlan:
        return self._batch(cell_text(batch.name), None, "")

    def _batch(self, name: str, start: datetime | None, bioreactor: str) -> BatchPlan:
        if name not in self._planned:
            if stored := self._stored.get(name):
                planned = BatchPlan(stored.name, stored, stored.inoculated_at, stored.bioreactor)
                for sample in self._plant.samples.of(stored.id, with_voided=True):
                    planned.remember(sample)
            else:
                planned = BatchPlan(name, None, start, bioreactor)
            self._planned[name] = planned
            self.plan.batches.append(planned)
        return self._planned[name]

    def _compare_starts(self, file: str, batch: FileBatch, target: BatchPlan) -> None:
        if batch.start_assumed or not (batch.inoculated and target.inoculated):
            return
        if (gap := abs(batch.inoculated - target.inoculated)) > _AGREEMENT:
            text = tr(
                "Its inoculation time for batch {name} is {hours} h from the stored one, which stays.",
                name=target.name,
                hours=figure(gap.total_seconds() / 3600),
            )
            times = {known.sample.drawn_at for known in target.known} - {None}
            doubled = batch.states_hours and any(entry.drawn in times for entry in batch.entries)
            if doubled:
                text += " " + tr("Stored samples would come in again at other ages. Correct that time first.")
            self.plan.problems.append(Problem(Place(file), text, is_error=doubled))

    def add(
        self,
        file: str,
        batch: BatchPlan,
        entries: Sequence[Entry],
        states_hours: bool,
        lasts: timedelta,
        watch: Watch = UNWATCHED,
    ) -> bool:
        """Plan one batch's rows from one file; returns whether any is new or changed."""
        brought = False
        by_clock = not states_hours and batch.inoculated is not None

        def age(entry: Entry) -> float:
            if by_clock and batch.inoculated and entry.drawn:
                return clock.hours_between(batch.inoculated, entry.drawn)
            return entry.hours or 0.0

        claimed = {seconds(age(entry)) for entry in entries} if batch.stored else set()
        fresh = not batch.known
        unmatched: list[tuple[Place, list[Entry], float]] = []
        for number, ((hours, key), group) in enumerate(groupby(entries, key=lambda e: (age(e), e.key))):
            if number % STRIDE == 0:
                watch.report(number / len(entries))
            rows = list(group)
            target, label, present = batch, key.label if key else "", []
            if key and (known := self._known_sample(key, lasts)):
                label, target = known
                present = target.labelled(label)
            if not present and not fresh:
                # Two analyzer samples can share a second; a sample without a label may be either.
                present = [k for k in batch.at(hours, claimed) if not (key and k.sample.label)]
            period, place = self._product.period_hours, Place(file, rows[0].sheet, rows[0].row)
            present = present or batch.drawn_near(hours, rows, SAME_DRAW_PERIODS * period, label)
            waiting = [] if present else batch.still_awaiting(rows, hours)
            if key and waiting[1:] and hours - (waiting[-1].sample.hours or 0) > period / 2:
                self.plan.problems.append(Problem(place, _unclear_text(batch, waiting, True), True))
                continue
            if key and not present:
                present = batch.awaiting(hours, rows, label, period / 2)
            if not present and not key and batch.stored:
                unmatched.append((place, rows, hours))
            drawn = rows[0].drawn
            if drawn and batch.inoculated and not by_clock:
                drawn = (
                    drawn if abs(drawn - clock.hours_after(batch.inoculated, hours)) <= _AGREEMENT else None
                )
            sample = NewSample(
                hours,
                readings=rows[0].readings,
                drawn_at=drawn if batch.inoculated else None,
                source=file,
                label=label,
            )
            count = len(target.known)
            if not target.merge(file, rows, sample, present):
                continue
            brought = True
            others = [known.sample.source for known in present if not known.stored]
            if others and not key and len(target.known) > count:
                text = tr(
                    "Conflict: batch {name} at {hours} h has other values in {file}. All are kept.",
                    name=target.name,
                    hours=figure(hours, 4),
                    file=others[0],
                )
                self.plan.problems.append(Problem(Place(file, rows[0].sheet, rows[0].row), text))
            if key and self._labels and not present:
                self._labels.add(label, target.name)
            try:
                if not states_hours and not batch.inoculated and not present:
                    message = tr(
                        "Batch {name} has no inoculation time to count this clock time from.", name=batch.name
                    )
                    raise InputError(message)
                for added in target.known[count:]:
                    self._check(target, added.sample)
            except InputError as error:
                self.plan.problems.append(Problem(Place(file, rows[0].sheet, rows[0].row), str(error), True))
        for place, rows, hours in unmatched:
            if waiting := batch.still_awaiting(rows, hours + self._product.period_hours / 2):
                self.plan.problems.append(Problem(place, _unclear_text(batch, waiting, False)))
        return brought

    def _known_sample(self, key: SampleKey, lasts: timedelta) -> tuple[str, BatchPlan] | None:
        self._labels = self._labels or Labels.stored(self._plant)
        for label, batch in self._labels.find(key, lasts):
            if name := (self._names.get(batch) if isinstance(batch, int) else cell_text(batch)):
                return label, self._batch(name, None, "")
        return None

    def _check(self, batch: BatchPlan, sample: NewSample) -> None:
        if batch.stored:
            self._plant.samples.checked(batch.stored, sample)
            return
        if sample is batch.known[0].sample:
            short_text(batch.name, "name")
            short_text(batch.bioreactor, "bioreactor")
        if (sample.hours or 0) < 0:
            raise InputError(tr("This sample is from before batch {name} was inoculated.", name=batch.name))
        if batch.inoculated and clock.hours_after(batch.inoculated, sample.hours or 0) > self._latest:
            raise InputError(tr("This sample of batch {name} lies in the future.", name=batch.name))


@needs(Permission.VIEW)
def plan_import(
    plant: Plant, product: Product, files: Sequence[Understood], watch: Watch = UNWATCHED
) -> ImportPlan:
    """What importing would do. The files must have been read in the units of `product`."""
    planner = Planner(plant, product)
    planner.add_files([file for file in files if not file.stop], watch)
    return planner.plan
