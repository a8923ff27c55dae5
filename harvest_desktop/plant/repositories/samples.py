"""Adding, correcting and voiding samples. Old values stay."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime

from harvest_desktop.errors import InputError
from harvest_desktop.model import clock
from harvest_desktop.model.batch import ROLES, Batch, ChannelKey, Readings
from harvest_desktop.model.product import MOST_HOURS
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.common import (
    CLOCK_GRACE,
    GRACE_HOURS,
    describe,
    differences,
    key_text,
    need_reason,
    reading_columns,
    readings,
)
from harvest_desktop.plant.repositories.batch_index import BatchIndex
from harvest_desktop.plant.repositories.outcomes import Outcomes
from harvest_desktop.plant.repositories.products import Products
from harvest_desktop.plant.repositories.sample_rows import (
    SELECT_SAMPLES,
    audit_fields,
    audit_subject,
    require_known,
    stored_sample,
)
from harvest_desktop.plant.repositories.undoing import without_imports
from harvest_desktop.plant.values import NewSample, OutcomeKind, StoredBatch, StoredSample
from harvest_desktop.records.acts import Act
from harvest_desktop.records.chain import stamp, whole_seconds
from harvest_desktop.records.ledger import Change
from harvest_desktop.records.schema import CURRENT_SAMPLE
from harvest_desktop.text import figure, tr

_UNDONE = "Undone straight after entry"


class Samples(PlantComponent):
    """The samples of all batches. Several samples at one time are repeat measurements."""

    def __init__(
        self, clerk: AuditedWriter, products: Products, batches: BatchIndex, outcomes: Outcomes
    ) -> None:
        super().__init__(clerk)
        self._products, self._batches, self._outcomes = products, batches, outcomes

    @needs(Permission.VIEW)
    def of(self, batch_id: int, *, with_voided: bool = False) -> list[StoredSample]:
        """By time, then as entered."""
        versions = defaultdict(list)
        query = f"{SELECT_SAMPLES} s.batch = ? ORDER BY id"
        for row in self._ledger.rows(query, batch_id):
            versions[row["sample"]].append(row)
        samples = (stored_sample(rows) for rows in versions.values())
        return sorted((s for s in samples if with_voided or not s.void), key=lambda s: (s.hours, s.id))

    @needs(Permission.VIEW)
    def count(self, batch_id: int) -> int:
        """Of entries, corrections among them."""
        return int(self._ledger.value("SELECT count(*) FROM samples WHERE batch = ?", batch_id))

    @needs(Permission.VIEW)
    def recent(self, batch_id: int, most: int, keys: Iterable[ChannelKey] = ()) -> list[StoredSample]:
        """The latest samples in force, by time and without their earlier values.

        Among them are all that are at the lab, and the latest with a result for each of the `keys`.
        """
        select = f"{SELECT_SAMPLES} s.batch = ? AND {CURRENT_SAMPLE}"
        rows = self._ledger.rows(f"{select} ORDER BY hours DESC LIMIT ?", batch_id, most)
        for key in set(keys).difference(*map(readings, rows)) if len(rows) == most else ():
            has = (
                f"s.{key} IS NOT NULL"
                if key in ROLES
                else "EXISTS (SELECT 1 FROM json_each(s.attributes) WHERE key = ?)"
            )
            rows += self._ledger.rows(
                f"{select} AND {has} ORDER BY hours DESC LIMIT 1", batch_id, *[key] * (key not in ROLES)
            )
        rows += self._ledger.rows(f"{select} AND awaited IS NOT NULL", batch_id)
        found = {row["sample"]: stored_sample([row]) for row in rows}
        return sorted(found.values(), key=lambda s: (s.hours, s.id))

    @needs(Permission.VIEW)
    def at_the_lab(self) -> list[StoredSample]:
        """The samples of all batches that await a result."""
        # The unary plus keeps SQLite on the small index of awaited rows.
        query = f"""SELECT s.sample FROM samples s WHERE s.awaited IS NOT NULL AND {CURRENT_SAMPLE}
            AND +s.batch IN (SELECT batch FROM batch_index)"""
        return [self.get(row[0]) for row in self._ledger.rows(query)]

    @needs(Permission.VIEW)
    def as_it_came(self, batch: StoredBatch) -> Batch:
        """The batch's values for a replay, each late result with the age at which it arrived."""
        start, measured = batch.start, self._batches.measured(batch.id, batch.name)
        query = "SELECT 1 FROM samples WHERE batch = ? AND awaited IS NOT NULL LIMIT 1"
        if not (start and self._ledger.value(query, batch.id)):
            return replace(measured, start=start)
        samples = (
            replace(s.sample, arrived=s.arrivals(start) or None) for s in self.of(batch.id) if s.counts
        )
        return replace(measured, samples=tuple(samples), start=start)

    @needs(Permission.VIEW)
    def get(self, sample_id: int) -> StoredSample:
        return self._latest(sample_id)[0]

    @needs(Permission.VIEW)
    def measured(self, batch_id: int, name: str, weight: float = 1.0) -> Batch:
        return self._batches.measured(batch_id, name, weight)

    @needs(Permission.VIEW)
    def stream(self, product_id: int | None = None) -> Iterator[tuple[StoredBatch, StoredSample]]:
        """Every current sample, batches in run order. No lock is held between batches."""
        for batch in self._batches.all(product_id):
            for sample in self.of(batch.id):
                yield batch, sample

    @needs(Permission.ENTER)
    def add(self, batch_id: int, sample: NewSample, reason: str = "") -> StoredSample:
        with self._writer.transaction():
            return self.get(self.add_many(batch_id, [sample], reason)[0])

    @needs(Permission.ENTER)
    def add_many(self, batch_id: int, samples: Iterable[NewSample], reason: str = "") -> list[int]:
        """All or none; returns their ids."""
        ids = []
        with self._writer.transaction():
            batch = self._batches.get(batch_id)
            product = self._products.get(batch.product_id).product
            for given in samples:
                sample = self.checked(batch, given)
                require_known(product, (*sample.readings, *sample.awaited))
                new = describe(audit_fields(sample))
                change = Change(Act.SAMPLE_ADDED, audit_subject(batch.name, sample), "", new, reason.strip())
                ids.append(self._append(change, batch_id, self._ledger.next_id, None, sample))
            self._outcomes.follow_samples(batch, reason.strip())
        return ids

    @needs(Permission.ENTER)
    def correct(self, sample_id: int, sample: NewSample, reason: str) -> StoredSample:
        """Replace time and values; source and label stay unless given. This also brings back a voided one."""
        with self._writer.transaction():
            before, version = self._latest(sample_id)
            batch = self._batches.get(before.batch_id)
            product = self._products.get(batch.product_id).product
            require_known(product, sample.readings.keys() - before.readings.keys())
            # Nobody is shown the values of an attribute that was removed, so nobody means to drop them.
            hidden = {role: value for role, value in before.readings.items() if role not in product.keys}
            sample = replace(
                sample,
                readings={**sample.readings, **hidden},
                source=sample.source or before.source,
                label=sample.label or before.label,
            )
            if sample.drawn_at is None and sample.hours == before.hours:
                sample = replace(sample, drawn_at=before.drawn_at)
            elif sample.hours is None and sample.drawn_at == (before.drawn_at or batch.time_at(before.hours)):
                # Going through the clock time would round the age to the second.
                sample = replace(sample, hours=before.hours, drawn_at=before.drawn_at)
            sample = self.checked(batch, sample)
            old, new = differences(
                audit_fields(before) | {"void": before.void}, audit_fields(sample) | {"void": False}
            )
            if new:
                change = Change(
                    Act.SAMPLE_CORRECTED, audit_subject(batch.name, before), old, new, need_reason(reason)
                )
                self._append(change, batch.id, sample_id, version, sample)
                self._outcomes.follow_samples(batch, change.reason)
            return self.get(sample_id)

    @needs(Permission.ENTER)
    def complete(self, sample_id: int, results: Readings) -> StoredSample:
        """Add results that the sample lacks. That changes no value, so it takes no reason."""
        with self._writer.transaction():
            before, version = self._latest(sample_id)
            batch = self._batches.get(before.batch_id)
            require_known(self._products.get(batch.product_id).product, results)
            if before.void or not results or before.readings.keys() & results.keys():
                raise InputError(tr("This sample is void, or has that result already. Correct it instead."))
            sample = replace(
                before, readings={**before.readings, **results}, awaited=before.awaited.difference(results)
            )
            change = Change(Act.RESULTS_ADDED, audit_subject(batch.name, before), "", describe(results))
            self._append(change, batch.id, sample_id, version, sample)
            self._outcomes.follow_samples(batch, "")
            return self.get(sample_id)

    @needs(Permission.ENTER)
    def stop_awaiting(self, sample_id: int, key: ChannelKey, reason: str) -> None:
        """Note that a result will not come. A sample that is left with nothing is voided."""
        with self._writer.transaction():
            before, reason = self.get(sample_id), need_reason(reason)
            if before.void or key not in before.awaited:
                raise InputError(tr("This result is no longer awaited."))
            sample = replace(before, awaited=before.awaited - {key})
            if not (sample.readings or sample.awaited):
                self._void(sample_id, Act.SAMPLE_VOIDED, reason)
                return
            batch, (old, new) = (
                self._batches.get(before.batch_id),
                differences(audit_fields(before), audit_fields(sample)),
            )
            change = Change(
                Act.RESULTS_NO_LONGER_AWAITED, audit_subject(batch.name, before), old, new, reason
            )
            self._append(change, batch.id, sample_id, before.version, sample)

    @needs(Permission.ENTER)
    def withdraw(self, entered_as: StoredSample) -> None:
        """Undo an entry that nobody has changed since: a new sample is voided, and late results go."""
        with self._writer.transaction():
            sample, version = self._latest(entered_as.id)
            if sample != entered_as:
                raise InputError(tr("This sample has changed since, so the entry cannot be undone."))
            if not sample.earlier:
                self._void(sample.id, Act.SAMPLE_WITHDRAWN, _UNDONE)
                return
            batch, before = self._batches.get(sample.batch_id), sample.earlier[-1]
            old, new = differences(audit_fields(sample), audit_fields(before))
            change = Change(Act.RESULTS_WITHDRAWN, audit_subject(batch.name, sample), old, new, _UNDONE)
            self._append(change, batch.id, sample.id, version, before)
            self._outcomes.follow_samples(batch, _UNDONE)

    @needs(Permission.STEER_LEARNING)
    def take_back(self, sample_id: int, first: int, last: int, reason: str) -> bool:
        """Undo what those audit entries did to a sample. Returns whether nothing of them stays."""
        with self._writer.transaction():
            sample = self.get(sample_id)
            left = without_imports(sample, lambda version: first <= version <= last, ())
            self.restore(sample, left, None, reason)
            return left is None or sample_id < first

    @needs(Permission.STEER_LEARNING)
    def restore(self, sample: StoredSample, left: NewSample | None, undoes: int | None, reason: str) -> None:
        """Store what is `left` of a sample once an import is undone. With nothing left, it is voided."""
        if sample.void or left == sample.as_new:
            return
        if left is None:
            self._void(sample.id, Act.SAMPLE_WITHDRAWN, reason, undoes=undoes)
            return
        with self._writer.transaction():
            batch, (old, new) = (
                self._batches.get(sample.batch_id),
                differences(audit_fields(sample), audit_fields(left)),
            )
            change = Change(Act.RESULTS_WITHDRAWN, audit_subject(batch.name, sample), old, new, reason)
            self._append(change, batch.id, sample.id, sample.version, left, undoes=undoes)
            self._outcomes.follow_samples(batch, reason)

    @needs(Permission.ENTER)
    def move(self, sample_id: int, batch_id: int, reason: str) -> StoredSample:
        """To the batch that it was drawn from. It keeps its clock time, and stays in view where it was."""
        with self._writer.transaction():
            sample, reason = self.get(sample_id), need_reason(reason)
            source, target = self._batches.get(sample.batch_id), self._batches.get(batch_id)
            if sample.void or source.id == target.id:
                raise InputError(tr("Choose a sample that counts, and another batch."), "batch")
            own, theirs = (self._products.get(batch.product_id).product for batch in (source, target))
            for role in sample.readings.keys() | sample.awaited:
                if (
                    role not in own.keys
                    or role not in theirs.keys
                    or own.channel(role).unit != theirs.channel(role).unit
                ):
                    raise InputError(
                        tr("{product} does not measure the same, in the same units.", product=theirs.name),
                        "batch",
                    )
            drawn_at = target.inoculated_at and (sample.drawn_at or source.time_at(sample.hours))
            moved = self.checked(
                target, replace(sample.as_new, hours=None if drawn_at else sample.hours, drawn_at=drawn_at)
            )
            self._void(sample_id, Act.SAMPLE_MOVED_AWAY, reason, moved_to=target.id)
            new = describe({**audit_fields(moved), "from batch": source.name})
            change = Change(Act.SAMPLE_MOVED_HERE, audit_subject(target.name, moved), "", new, reason)
            number = self._append(change, target.id, self._ledger.next_id, None, moved, moved_from=source.id)
            self._outcomes.follow_samples(target, reason)
            return self.get(number)

    @needs(Permission.ENTER)
    def swap(self, one_id: int, other_id: int, reason: str) -> None:
        """Two samples, each of which belongs to the other's batch."""
        with self._writer.transaction():
            one, other = self.get(one_id), self.get(other_id)
            self.move(one.id, other.batch_id, reason)
            self.move(other.id, one.batch_id, reason)

    @needs(Permission.ENTER)
    def void(self, sample_id: int, reason: str) -> None:
        """Take a sample out of use. It stays in the record."""
        self._void(sample_id, Act.SAMPLE_VOIDED, reason)

    def _void(self, sample_id: int, action: Act, reason: str, **links: int | None) -> None:
        with self._writer.transaction():
            sample, version = self._latest(sample_id)
            if sample.void:
                return
            batch = self._batches.get(sample.batch_id)
            old = describe(audit_fields(sample))
            target = links.get("moved_to")
            new = describe({"to batch": self._batches.get(target).name}) if target else "void"
            change = Change(action, audit_subject(batch.name, sample), old, new, need_reason(reason))
            self._append(change, batch.id, sample_id, version, sample, void=True, **links)
            self._outcomes.follow_samples(batch, change.reason)

    @needs(Permission.ENTER)
    def follow_inoculation(self, batch_id: int, name: str, inoculated_at: datetime, reason: str) -> None:
        """The part of a batch's correction that falls to its samples."""
        for before in self.of(batch_id):
            hours = clock.hours_between(inoculated_at, before.drawn_at) if before.drawn_at else before.hours
            if hours < 0:
                raise InputError(tr("A sample was drawn before that inoculation time."), "inoculated_at")
            if hours > min(MOST_HOURS, clock.hours_between(inoculated_at, self._writer.now()) + GRACE_HOURS):
                message = tr("The sample at {hours} h would lie in the future.", hours=figure(hours))
                raise InputError(message, "inoculated_at")
            if hours != before.hours:
                sample = replace(before, hours=hours)
                old, new = differences(audit_fields(before), audit_fields(sample))
                change = Change(Act.SAMPLE_CORRECTED, audit_subject(name, before), old, new, reason)
                self._append(change, batch_id, before.id, self._latest(before.id)[1], sample)

    @needs(Permission.VIEW)
    def checked(self, batch: StoredBatch, sample: NewSample) -> NewSample:
        """The sample as it would be stored, with its age filled in; `InputError` if it would be refused."""
        if not (sample.readings or sample.source or sample.awaited):
            raise InputError(tr("Enter at least one measurement."), "protein")
        drawn_at, hours = sample.drawn_at and whole_seconds(sample.drawn_at), sample.hours
        if hours is None:
            if not (drawn_at and batch.inoculated_at):
                message = tr("Give the hours since inoculation of this sample of {name}.", name=batch.name)
                raise InputError(message, "time")
            hours = clock.hours_between(batch.inoculated_at, drawn_at)
        if hours < 0:
            message = tr("This sample is from before batch {name} was inoculated.", name=batch.name)
            raise InputError(message, "time")
        if not hours <= MOST_HOURS:
            raise InputError(tr("A batch cannot be older than {most} h.", most=MOST_HOURS), "time")
        moment = drawn_at or batch.time_at(hours)
        if moment and moment > self._writer.now() + CLOCK_GRACE:
            message = tr(
                "The sample of batch {name} at {hours} h lies in the future.",
                name=batch.name,
                hours=figure(hours),
            )
            raise InputError(message, "time")
        closed = batch.outcome not in (None, OutcomeKind.IMPORTED)
        if closed and hours > (batch.hours or 0) + GRACE_HOURS:
            message = tr(
                "Batch {name} ended before this sample at {hours} h. Reopen the batch or correct its end.",
                name=batch.name,
                hours=figure(hours),
            )
            raise InputError(message, "time")
        return replace(
            sample, hours=float(hours), drawn_at=drawn_at, awaited=sample.awaited.difference(sample.readings)
        )

    def _latest(self, sample_id: int) -> tuple[StoredSample, int]:
        """The sample, and the id of the row that holds its present values."""
        versions = self._ledger.rows(f"{SELECT_SAMPLES} s.id = ? AND s.replaces IS NULL", sample_id)
        if not versions:
            raise InputError(tr("This sample is not in the records."))
        while later := self._ledger.row(f"{SELECT_SAMPLES} s.replaces = ?", versions[-1]["id"]):
            versions.append(later)
        return stored_sample(versions), versions[-1]["id"]

    def _append(
        self,
        change: Change,
        batch_id: int,
        sample_id: int,
        replaces: int | None,
        sample: NewSample | StoredSample,
        *,
        void: bool = False,
        **links: int | None,
    ) -> int:
        fact = {
            "batch": batch_id,
            "sample": sample_id,
            "replaces": replaces,
            "hours": sample.hours,
            "drawn_at": stamp(sample.drawn_at),
            "source": sample.source,
            "label": sample.label,
            "void": void,
            "awaited": key_text(sample.awaited),
            **links,
        }
        return self._writer.record(change, "samples", fact | reading_columns(sample.readings))
