"""How batches end, and whether that followed the advice."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from harvest_desktop.errors import InputError
from harvest_desktop.keyed import IMPURITY, PROTEIN, Keyed
from harvest_desktop.model import clock
from harvest_desktop.model.batch import ChannelKey, Reading, Readings
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.common import (
    CLOCK_GRACE,
    ENTERED,
    GRACE_HOURS,
    describe,
    differences,
    entered,
    key_set,
    key_text,
    member,
    need_reason,
    reading_columns,
    readings,
)
from harvest_desktop.plant.repositories.advice import StoredAdvices
from harvest_desktop.plant.repositories.batch_index import BatchIndex
from harvest_desktop.plant.repositories.departures import AdviceGiven
from harvest_desktop.plant.repositories.products import Products
from harvest_desktop.plant.values import Entered, Outcome, OutcomeKind, StoredBatch
from harvest_desktop.records.acts import Act
from harvest_desktop.records.chain import stamp, unstamp, whole_seconds
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import figure, tr

_ACTS = {
    OutcomeKind.HARVESTED: Act.BATCH_HARVESTED,
    OutcomeKind.FAILED: Act.BATCH_FAILED,
    OutcomeKind.ABANDONED: Act.BATCH_ABANDONED,
    OutcomeKind.IMPORTED: Act.BATCH_IMPORTED,
    OutcomeKind.REOPENED: Act.BATCH_REOPENED,
}


def _fields(outcome: Outcome) -> dict[str, object]:
    return {
        "outcome": outcome.kind,
        "ended": outcome.ended_at,
        "hours": outcome.hours,
        **outcome.readings,
        "failed": outcome.failed or None,
        "advice followed": outcome.followed,
        "at the lab": ", ".join(sorted(outcome.awaited)),
    }


def _finals(protein: Reading | None, impurity: Reading | None, others: Readings | None) -> Readings:
    return Keyed({PROTEIN: protein, IMPURITY: impurity, **(others or {})})


def _age(batch: StoredBatch, at: datetime) -> float | None:
    return clock.hours_between(batch.inoculated_at, at) if batch.inoculated_at else None


class Outcomes(PlantComponent):
    """The ends of batches. Final values are not samples, and nothing is learned from them."""

    def __init__(
        self, clerk: AuditedWriter, products: Products, batches: BatchIndex, advice: StoredAdvices
    ) -> None:
        super().__init__(clerk)
        self._products, self._batches, self._advice = products, batches, advice
        products.limit_followers.append(self._follow_limits)

    @needs(Permission.VIEW)
    def of(self, batch_id: int) -> list[Outcome]:
        """Every outcome that the batch has had, reopenings included, oldest first."""
        query = f"SELECT o.*, {ENTERED} FROM outcomes o JOIN audit USING (id) WHERE o.batch = ? ORDER BY id"
        outcomes, reasons = [], tuple[str, ...]()
        for row in self._ledger.rows(query, batch_id):
            kind = member(OutcomeKind, row["kind"])
            own = (row["reason"],) if row["reason"] and row["reason"] not in reasons else ()
            # An imported batch's outcome is worked out afresh each time, so only its latest reason holds.
            reasons = (
                (*reasons, *own) if kind != OutcomeKind.IMPORTED else (row["reason"],) * bool(row["reason"])
            )
            outcomes.append(
                Outcome(
                    kind,
                    unstamp(row["ended_at"]),
                    row["hours"],
                    readings=readings(row),
                    failed=bool(row["failed"]),
                    advice_id=row["advice"],
                    followed=None if row["followed"] is None else bool(row["followed"]),
                    entered=entered(row),
                    awaited=key_set(row["awaited"]),
                    reasons=reasons,
                )
            )
            reasons = () if kind == OutcomeKind.REOPENED else reasons
        return outcomes

    @needs(Permission.VIEW)
    def at_the_lab(self) -> list[tuple[int, Outcome]]:
        """The finished batches that await a final value, each with its outcome."""
        query = """SELECT o.batch FROM outcomes o CROSS JOIN batch_index i
            ON i.batch = o.batch AND i.outcome = o.id WHERE o.awaited IS NOT NULL"""
        return [(row[0], self.of(row[0])[-1]) for row in self._ledger.rows(query)]

    @needs(Permission.VIEW)
    def current(self, batch_id: int) -> Outcome | None:
        outcomes = self.of(batch_id)
        return outcomes[-1] if outcomes and outcomes[-1].kind != OutcomeKind.REOPENED else None

    @needs(Permission.VIEW)
    def departure(self, batch_id: int, at: datetime) -> str | None:
        """How a harvest at this time would depart from the advice that stands; then it needs a reason."""
        return self._advice_given(self._batches.get(batch_id), at).departure()

    @needs(Permission.ENTER)
    def harvest(
        self,
        batch_id: int,
        at: datetime,
        protein: Reading | None = None,
        impurity: Reading | None = None,
        reason: str = "",
        *,
        readings: Readings | None = None,
        awaited: Iterable[ChannelKey] | None = None,
    ) -> None:
        """Record a harvest. `readings` has the final values of any channel, by its key.

        `awaited` are those still at the laboratory: by default, the missing ones that have `lab_hours`.
        """
        finals = _finals(protein, impurity, readings)
        self._end(batch_id, OutcomeKind.HARVESTED, at, finals, reason, correcting=False, awaited=awaited)

    @needs(Permission.ENTER)
    def complete(self, batch_id: int, results: Readings) -> None:
        """Add final values that a harvest lacks. That changes no value, so it takes no reason."""
        with self._writer.transaction():
            batch, before = self._batches.get(batch_id), self.current(batch_id)
            if (
                not (before and before.kind == OutcomeKind.HARVESTED and results)
                or before.readings.keys() & results.keys()
            ):
                raise InputError(tr("This batch is not harvested, or has that final value already."))
            for key in results:
                self._products.get(batch.product_id).product.channel(key)
            finals = {**before.readings, **results}
            outcome = replace(
                before,
                readings=finals,
                awaited=before.awaited.difference(results),
                failed=self._is_spoiled(batch, finals, before.hours),
                entered=self._note(""),
            )
            self._append(batch, outcome, Act.FINAL_VALUES_ADDED)

    @needs(Permission.ENTER)
    def stop_awaiting(self, batch_id: int, key: ChannelKey, reason: str) -> None:
        """Note that a final value will not come."""
        with self._writer.transaction():
            if not (before := self.current(batch_id)) or key not in before.awaited:
                raise InputError(tr("This result is no longer awaited."))
            outcome = replace(before, awaited=before.awaited - {key}, entered=self._note(need_reason(reason)))
            self._append(self._batches.get(batch_id), outcome, Act.RESULTS_NO_LONGER_AWAITED)

    @needs(Permission.ENTER)
    def fail(self, batch_id: int, at: datetime, reason: str) -> None:
        self._end(batch_id, OutcomeKind.FAILED, at, {}, need_reason(reason), correcting=False)

    @needs(Permission.ENTER)
    def abandon(self, batch_id: int, at: datetime, reason: str) -> None:
        self._end(batch_id, OutcomeKind.ABANDONED, at, {}, need_reason(reason), correcting=False)

    @needs(Permission.ENTER)
    def correct(
        self,
        batch_id: int,
        kind: OutcomeKind,
        at: datetime,
        protein: Reading | None = None,
        impurity: Reading | None = None,
        reason: str = "",
        *,
        readings: Readings | None = None,
        awaited: Iterable[ChannelKey] | None = None,
    ) -> None:
        """Replace a finished batch's outcome by a harvest, a failure or an abandonment."""
        if kind not in (OutcomeKind.HARVESTED, OutcomeKind.FAILED, OutcomeKind.ABANDONED):
            raise InputError(tr("Choose harvested, failed or abandoned."), "kind")
        finals = _finals(protein, impurity, readings)
        self._end(batch_id, kind, at, finals, need_reason(reason), correcting=True, awaited=awaited)

    @needs(Permission.ENTER)
    def reopen(self, batch_id: int, reason: str) -> None:
        with self._writer.transaction():
            batch = self._batches.get(batch_id)
            self._expect(batch, running=False)
            note = self._note(need_reason(reason))
            self._append(batch, Outcome(OutcomeKind.REOPENED, None, None, entered=note))

    @needs(Permission.ENTER)
    def imported(self, batch_id: int, reason: str = "") -> None:
        """End a batch of history where its samples end. Later changes to them carry over."""
        with self._writer.transaction():
            batch = self._batches.get(batch_id)
            if batch.outcome != OutcomeKind.IMPORTED:
                self._expect(batch, running=True)
            self._end_at_last_sample(batch, reason)

    @needs(Permission.ENTER)
    def follow_samples(self, batch: StoredBatch, reason: str) -> None:
        """The part of a change of samples that falls to the outcome."""
        if batch.outcome == OutcomeKind.IMPORTED:
            self._end_at_last_sample(batch, reason)

    @needs(Permission.ENTER)
    def follow_inoculation(self, batch_id: int, reason: str) -> None:
        """The part of a batch's correction that falls to its outcome."""
        batch = self._batches.get(batch_id)
        outcome = self.current(batch_id)
        if outcome and outcome.kind != OutcomeKind.IMPORTED and outcome.ended_at:
            self._check_time(batch, outcome.ended_at, "inoculated_at")
            hours = _age(batch, outcome.ended_at)
            self._append(batch, replace(outcome, hours=hours, entered=self._note(reason)))
        self.follow_samples(batch, reason)

    @needs(Permission.VIEW)
    def turned_by(self, product_id: int, product: Product) -> list[StoredBatch]:
        """The finished batches that these limits would fail, or no longer fail. A recorded failure stays."""
        return [
            batch
            for batch in self._batches.all(product_id)
            if batch.outcome in (OutcomeKind.IMPORTED, OutcomeKind.HARVESTED)
            and batch.failed
            != self._is_spoiled(
                batch, batch.finals if batch.outcome == OutcomeKind.HARVESTED else {}, batch.hours, product
            )
        ]

    def _follow_limits(self, product_id: int, reason: str) -> None:
        for batch in self.turned_by(product_id, self._products.get(product_id).product):
            if outcome := self.current(batch.id):
                note = self._note(
                    " ".join(filter(None, (f"A limit changed: {reason}.", self._first_loss(batch))))
                )
                self._append(batch, replace(outcome, failed=not batch.failed, entered=note))

    def _first_loss(self, batch: StoredBatch) -> str:
        """As the record names it; empty if no sample is at a limit."""
        first = self._products.get(batch.product_id).product.first_at_limit(
            self._batches.measured(batch.id, "")
        )
        return (
            f"{first[0].name} was {first[2].brief} at {first[1]:g} h; its limit is {first[0].limit:g}."
            if first
            else ""
        )

    def _end_at_last_sample(self, batch: StoredBatch, reason: str) -> None:
        measured = self._batches.measured(batch.id, batch.name)
        finals = {role: reading for sample in measured.samples for role, reading in sample.readings.items()}
        hours = measured.samples[-1].hours if measured.samples else None
        failed = self._products.get(batch.product_id).product.first_at_limit(measured) is not None
        ended_at, note = (
            batch.time_at(hours or 0),
            self._note(reason or (self._first_loss(batch) if failed else "")),
        )
        self._append(
            batch,
            Outcome(OutcomeKind.IMPORTED, ended_at, hours, readings=finals, failed=failed, entered=note),
        )

    def _end(
        self,
        batch_id: int,
        kind: OutcomeKind,
        at: datetime,
        finals: Readings,
        reason: str,
        *,
        correcting: bool,
        awaited: Iterable[ChannelKey] | None = None,
    ) -> None:
        at = whole_seconds(at)
        with self._writer.transaction():
            batch = self._batches.get(batch_id)
            self._expect(batch, running=not correcting)
            self._check_time(batch, at, "time")
            given = self._advice_given(batch, at)
            departure = given.departure() if kind == OutcomeKind.HARVESTED else None
            if departure and not reason.strip():
                raise InputError(tr("{departure} Give a reason.", departure=departure), "reason")
            followed = None
            if given.latest and kind != OutcomeKind.ABANDONED:
                followed = not (departure or given.is_late())
            if awaited is None:
                before, channels = (
                    self.current(batch_id),
                    self._products.get(batch.product_id).product.channels,
                )
                awaited = before.awaited if before else (each.key for each in channels if each.lab_hours)
            hours = _age(batch, at) if batch.inoculated_at else batch.hours
            outcome = Outcome(
                kind,
                at,
                hours,
                readings=finals,
                failed=kind == OutcomeKind.FAILED
                or (kind == OutcomeKind.HARVESTED and self._is_spoiled(batch, finals, hours)),
                advice_id=given.latest.id if given.latest else None,
                awaited=frozenset(awaited if kind == OutcomeKind.HARVESTED else ()).difference(finals),
                followed=followed,
                entered=self._note(reason),
            )
            self._append(batch, outcome)

    def _is_spoiled(
        self, batch: StoredBatch, finals: Readings, hours: float | None, product: Product | None = None
    ) -> bool:
        """A final value has the last word on its limit."""
        measured = self._batches.measured(batch.id, batch.name)
        return any(
            each.reached(finals[each.key], hours or 0) if each.key in finals else each.first_reached(measured)
            for each in (product or self._products.get(batch.product_id).product).failing
        )

    def _expect(self, batch: StoredBatch, *, running: bool) -> None:
        if running and not batch.running:
            raise InputError(tr("Batch {name} has already ended.", name=batch.name))
        if batch.running and not running:
            raise InputError(tr("Batch {name} is still running.", name=batch.name))

    def _check_time(self, batch: StoredBatch, at: datetime, field: str) -> None:
        if at > self._writer.now() + CLOCK_GRACE:
            raise InputError(tr("This time is in the future. Record it once it has happened."), field)
        hours = _age(batch, at)
        if hours is None:
            return
        if hours < 0:
            raise InputError(tr("A batch cannot end before it was inoculated."), field)
        last = max(self._batches.measured(batch.id, batch.name).times, default=0)
        if hours < last - GRACE_HOURS:
            message = tr("The batch cannot end before its last sample, at {hours} h.", hours=figure(last))
            raise InputError(message, field)

    def _advice_given(self, batch: StoredBatch, at: datetime) -> AdviceGiven:
        """The advices up to the batch's end, without earlier ones whose sample no longer counts."""
        outcome, given = self.current(batch.id), self._advice.of(batch.id)
        if outcome:
            given = [stored for stored in given if stored.id <= (outcome.advice_id or 0)]
        times = set(self._batches.measured(batch.id, "").times)
        # Of those that a probe called for, the one that stood at the end counts, and the latest.
        standing = [
            stored.id
            for stored in given
            if stored.entered.at <= at and stored.advice.hours > max(times, default=0)
        ]
        given = [*(s for s in given[:-1] if s.advice.hours in times or s.id in standing[-1:]), *given[-1:]]
        return AdviceGiven(batch, self._products.get(batch.product_id).product, given, at)

    def _note(self, reason: str) -> Entered:
        return Entered(self._writer.identity.user or "", self._writer.now(), reason.strip())

    def _append(self, batch: StoredBatch, outcome: Outcome, act: Act = Act.OUTCOME_CORRECTED) -> None:
        before = self.current(batch.id)
        action, old, new = _ACTS[outcome.kind], "running", describe(_fields(outcome))
        if before and outcome.kind == OutcomeKind.REOPENED:
            old, new = describe(_fields(before)), "running"
        elif before:
            action, (old, new) = act, differences(_fields(before), _fields(outcome))
        if not new:
            return
        fact = {
            "batch": batch.id,
            "kind": outcome.kind,
            "ended_at": stamp(outcome.ended_at),
            "hours": outcome.hours,
            "failed": outcome.failed,
            "advice": outcome.advice_id,
            "followed": outcome.followed,
            "awaited": key_text(outcome.awaited),
        }
        change = Change(action, f"Batch {batch.name}", old, new, outcome.entered.reason)
        self._writer.record(change, "outcomes", fact | reading_columns(outcome.readings))
