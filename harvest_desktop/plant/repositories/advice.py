"""Advice as a record: what it is computed from, storing it with its inputs, and computing it again."""

import hashlib
import json
import math
import zlib
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from harvest_desktop import __version__
from harvest_desktop.errors import InputError
from harvest_desktop.files.product_file import product_to_toml
from harvest_desktop.model import clock
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import METHOD, MOST_HISTORY_BATCHES, Advice, Request
from harvest_desktop.planning.commitments import Commitments, LineUse
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.common import ENTERED, WRONG_CLOCK, describe, entered
from harvest_desktop.plant.repositories.batch_index import BatchIndex
from harvest_desktop.plant.repositories.bookings import Bookings
from harvest_desktop.plant.repositories.marks import Marks
from harvest_desktop.plant.repositories.notice import (
    SAME_HOURS,
    advised_span,
    closing_hours,
    notice_after,
    notice_of,
    ready_hours,
)
from harvest_desktop.plant.repositories.packing import pack, shortened, unpack_request, whole_text
from harvest_desktop.plant.repositories.plans import Plans
from harvest_desktop.plant.repositories.probes import Probes, call_for_new_advice
from harvest_desktop.plant.repositories.products import Products, parse_product
from harvest_desktop.plant.values import Booking, HarvestNotice, StoredAdvice, StoredBatch
from harvest_desktop.records.acts import Act
from harvest_desktop.records.chain import stamp
from harvest_desktop.records.errors import damaged
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

# Sentences depend on the language, and the time taken on the computer.
_NOT_COMPARED = ("reason", "growth_reason", "cautions", "seconds")
# Another processor rounds differently.
TOLERANCE = 1e-4
# Nobody stands a crew down on an advice that is taken back this soon.
_STARTING_HOURS = 1.0
_RETRACTED_WITHIN = timedelta(hours=1)
# Reading a batch's probes takes far longer than reading its samples.
_MOST_WITH_PROBES = 40
_UNREADABLE = (ValueError, TypeError, LookupError, zlib.error)
# The latest history with its text. One request's fingerprint is asked for several times in a row.
_last_packed: tuple[tuple[Batch, ...], str] = (), "[]"


@dataclass(frozen=True)
class Difference:
    key: str
    stored: object
    recomputed: object


@dataclass(frozen=True)
class Recomputation:
    """Advice of another method is not compared: it stands as it was given."""

    stored: StoredAdvice
    recomputed: Advice
    differences: tuple[Difference, ...]

    @property
    def comparable(self) -> bool:
        return self.stored.advice.method == self.recomputed.method

    @property
    def agrees(self) -> bool:
        return not self.differences


def _dump(value: object) -> str:
    # NumPy's own scalars become plain ones.
    return json.dumps(value, separators=(",", ":"), default=lambda scalar: scalar.item())


def _hash(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()


def _inputs(request: Request) -> tuple[str, str, str]:
    """The history and the batch as they are stored, and the fingerprint of all that the advice rests on."""
    global _last_packed
    packed, history = _last_packed
    if packed is not request.history:
        history = _dump([pack(batch) for batch in request.history])
        _last_packed = request.history, history
    batch = _dump(pack(request.batch, request.commitments))
    return history, batch, _hash(__version__, METHOD, product_to_toml(request.product), history, batch)


def fingerprint(request: Request) -> str:
    return _inputs(request)[2]


def _compare(key: str, stored: Any, fresh: Any) -> Iterator[Difference]:
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for name in {**stored, **fresh}:
            if name not in _NOT_COMPARED:
                yield from _compare(f"{key}.{name}".lstrip("."), stored.get(name), fresh.get(name))
    elif isinstance(stored, tuple) and isinstance(fresh, tuple) and len(stored) == len(fresh):
        for position, pair in enumerate(zip(stored, fresh, strict=True), 1):
            yield from _compare(f"{key}.{position}", *pair)
    elif isinstance(stored, int | float) and isinstance(fresh, int | float):
        if not math.isclose(stored, fresh, rel_tol=TOLERANCE, abs_tol=TOLERANCE**2):
            yield Difference(key, stored, fresh)
    elif stored != fresh:
        yield Difference(key, stored, fresh)


class StoredAdvices(PlantComponent):
    def __init__(self, clerk: AuditedWriter, products: Products, batches: BatchIndex, marks: Marks) -> None:
        super().__init__(clerk)
        self._products, self._batches, self._marks = products, batches, marks
        self._bookings, self._probes = Bookings(clerk, products, batches), Probes(clerk, products)
        self._plans = Plans(clerk, products, batches)

    @needs(Permission.VIEW)
    def request(
        self, batch_id: int, taken: tuple[LineUse, ...] | None = None, now: datetime | None = None
    ) -> Request:
        """What to advise on now: the current revision, the earlier batches that count, and what is agreed.

        While its advice stands, a request stays the same however the clock moves. A plan in the making gives
        the times that are `taken` on the line, and the one time `now` at which it sees all batches.
        """
        with self._ledger.reading():
            batch, request = self._batches.get(batch_id), self.measurements(batch_id)
            if not (batch.running and batch.inoculated_at and request.batch.samples):
                return request
            booking, latest, age = (
                self._bookings.current(batch_id),
                self.latest(batch_id),
                self._age(batch, now),
            )
            booked = clock.hours_between(batch.inoculated_at, booking.starts_at) if booking else None
            agreed = Commitments(None, booked, self._plans.line_taken(batch_id) if taken is None else taken)
            request = replace(request, commitments=agreed)
            ready = ready_hours(request, self._notice_hours(batch, request.product, booking), age)
            held = self._with_probes_as_before(batch_id, request, latest, age)
            if latest and (latest.ready_hours != ready or held is not request) and not self._is_ahead(latest):
                same = replace(held, commitments=replace(agreed, ready_hours=latest.ready_hours))
                closes = closing_hours(request.product, batch.start, latest.advice, agreed.line_taken)
                if age <= closes and latest.fingerprint == fingerprint(same):
                    return same
            request = replace(request, commitments=replace(agreed, ready_hours=ready))
            return self._as_planned(batch_id, request) if taken is None else request

    def _as_planned(self, batch_id: int, request: Request) -> Request:
        """The request that the line's plan was made for, if only the minutes since then set the two apart."""
        entry, ready = self._plans.entry_of(batch_id), request.commitments.ready_hours
        if ready is None or entry.ready_hours is None or not 0 < ready - entry.ready_hours <= SAME_HOURS:
            return request
        same = replace(request, commitments=replace(request.commitments, ready_hours=entry.ready_hours))
        return same if fingerprint(same) == entry.made_for else request

    def _with_probes_as_before(
        self, batch_id: int, request: Request, latest: StoredAdvice | None, age: float
    ) -> Request:
        """Without the probes' readings since the latest advice, unless they call for a new one."""
        query = "SELECT 1 FROM probe_readings WHERE id > ? LIMIT 1"
        if not (latest and request.batch.probes and self._ledger.value(query, latest.id)):
            return request
        before = replace(request.batch, probes=self._probes.medians(batch_id, before=latest.id))
        # A probe with no limit does not call off a harvest that is starting or overdue.
        is_starting = (
            latest.advice.action == "harvest" and age >= advised_span(latest.advice)[1] - _STARTING_HOURS
        )
        is_guarded = any(each.probe and each.has_limit for each in request.product.attributes)
        is_new = (is_guarded or not is_starting) and call_for_new_advice(
            request.product, before, request.batch
        )
        return request if is_new else replace(request, batch=before)

    @needs(Permission.VIEW)
    def measurements(self, batch_id: int, history: tuple[Batch, ...] | None = None) -> Request:
        """The request without its commitments: all that a forecast needs. `history` saves reading it."""
        with self._ledger.reading():
            batch = self._batches.get(batch_id)
            history = self.history(batch.product_id, before=batch_id) if history is None else history
            product = self._products.get(batch.product_id).product
            measured = replace(self._batches.measured(batch_id, batch.name), start=batch.start)
            return Request(product, history, measured)

    def _age(self, batch: StoredBatch, now: datetime | None = None) -> float:
        """To the minute. With no inoculation time, the clock stands at the latest sample."""
        now = (now or self._writer.now()).replace(second=0, microsecond=0)
        return clock.hours_between(batch.inoculated_at, now) if batch.inoculated_at else batch.hours or 0.0

    def _notice_hours(self, batch: StoredBatch, product: Product, booking: Booking | None) -> float | None:
        """The age at which the notice ends that a booking or the advice so far has given."""
        before = self._last_in_earnest(batch.id)
        ends = [notice_of(before, product).notice_hours] if before else []
        if booking and (start := batch.inoculated_at):
            made, booked = (clock.hours_between(start, at) for at in (booking.made_at, booking.starts_at))
            ends += [made + product.lead_hours, booked]
        return min((hours for hours in ends if hours is not None), default=None)

    def _last_in_earnest(self, batch_id: int) -> StoredAdvice | None:
        """The latest advice that gave or withdrew notice in earnest."""
        latest = self.latest(batch_id)
        while latest and (
            self._is_ahead(latest) or (latest.advice.action == "continue" and self._is_retracted(latest))
        ):
            latest = next(
                iter(
                    self._select("a.batch = ? AND a.id < ? ORDER BY a.id DESC LIMIT 1", batch_id, latest.id)
                ),
                None,
            )
        return latest

    def _is_ahead(self, stored: StoredAdvice) -> bool:
        """Whether it was given by a clock that has since been set back. A copy's reader has another clock."""
        return not self._writer.read_only and stored.entered.at > self._writer.now() + WRONG_CLOCK

    def _is_retracted(self, stored: StoredAdvice) -> bool:
        """Whether its sample was at once corrected or withdrawn."""
        query = """SELECT 1 FROM samples s JOIN audit USING (id) WHERE action != ? AND at <= ?
            AND s.replaces = (SELECT max(id) FROM samples WHERE batch = ? AND id < ?)"""
        until = stamp(stored.entered.at + _RETRACTED_WITHIN)
        return bool(self._ledger.value(query, Act.RESULTS_ADDED, until, stored.batch_id, stored.id))

    def _notice_after(self, batch: StoredBatch, request: Request, advice: Advice) -> HarvestNotice:
        before = self._last_in_earnest(batch.id)
        query = "SELECT hours FROM samples WHERE batch = ? AND id > ?"
        changed = {row[0] for row in self._ledger.rows(query, batch.id, before.id)} if before else set()
        # A measurement of values with no limit is no reason to call off a harvest that was missed.
        weighed = set(request.product.weighed)
        aside = {each.hours for each in request.batch.samples if not weighed & each.readings.keys()}
        has_new_values = bool(changed - aside)
        return notice_after(before, request, advice, self._age(batch), has_new_values)

    @needs(Permission.VIEW)
    def history(
        self, product_id: int, before: int | None = None, most: int = MOST_HISTORY_BATCHES
    ) -> tuple[Batch, ...]:
        """The batches to learn from, oldest first: for batch `before`, or for one yet to start."""
        with self._ledger.reading():
            end = ("~", 0) if before is None else self._position(before)
            changes = [
                (position, change.weight)
                for change in self._marks.process_changes(product_id)
                if (position := self._position(change.batch_id)) <= end
            ]
            # Two searches, since SQLite would scan every undated batch to compare the pair.
            select = (
                "SELECT run_order, batch, name, CASE WHEN end_order IS NULL THEN last_hours ELSE 1e9 END "
                "FROM batch_index "
                "WHERE product = ? AND NOT left_out AND last_hours IS NOT NULL AND {} "
                "ORDER BY run_order DESC, batch DESC LIMIT ?"
            )
            rows = self._ledger.rows(select.format("run_order = ? AND batch < ?"), product_id, *end, most)
            rows += self._ledger.rows(select.format("run_order < ?"), product_id, end[0], most - len(rows))
            history, period = [], self._products.get(product_id).product.period_hours
            for place, (order, batch_id, name, known_hours) in reversed(list(enumerate(rows))):
                weight = math.prod((w for first, w in changes if (order, batch_id) < first), start=1.0)
                if weight > 0:
                    batch = self._batches.measured(batch_id, name, weight, with_probes=False)
                    # A running batch's probes end at its latest sample, or the history would never rest.
                    thinning = period, known_hours
                    probes = place < _MOST_WITH_PROBES and self._probes.medians(
                        batch_id, thinned_for=thinning
                    )
                    history.append(replace(batch, probes=probes) if probes else batch)
            return tuple(history)

    def _position(self, batch_id: int) -> tuple[str, int]:
        return self._ledger.value("SELECT run_order FROM batch_index WHERE batch = ?", batch_id), batch_id

    def _select(self, condition: str, *values: object) -> list[StoredAdvice]:
        rows = self._ledger.rows(
            f"SELECT a.id, a.batch, a.result, p.revision, a.version, a.fingerprint, {ENTERED}, "
            "a.ready_hours, a.notice_hours, a.deadline_hours, a.missed_hours FROM advice a "
            f"JOIN audit ON audit.id = a.id JOIN products p ON p.id = a.revision WHERE {condition}",
            *values,
        )
        try:
            return [
                StoredAdvice(
                    row["id"],
                    row["batch"],
                    Advice.from_json(json.loads(row["result"])),
                    row["revision"],
                    row["version"],
                    row["fingerprint"],
                    entered(row),
                    row["ready_hours"],
                    HarvestNotice(row["notice_hours"], row["deadline_hours"], row["missed_hours"]),
                )
                for row in rows
            ]
        except (ValueError, TypeError, KeyError) as error:
            raise damaged(self._ledger.path, tr("a stored advice cannot be read")) from error

    @needs(Permission.VIEW)
    def of(self, batch_id: int) -> list[StoredAdvice]:
        """Oldest first."""
        return self._select("a.batch = ? ORDER BY a.id", batch_id)

    @needs(Permission.VIEW)
    def owed_sample_hours(self, batch_id: int) -> float | None:
        """The age of an early sample that fell due while its advice stood, if none has been entered since.

        A probe renews the advice meanwhile, and the new one can only name a later time.
        """
        rows = self._ledger.rows(
            """SELECT json_extract(result, '$.hours'), json_extract(result, '$.next_sample_in_hours'),
                json_extract(result, '$.early_sample') FROM advice
            WHERE batch = ?1 AND id > (SELECT max(id) FROM samples WHERE batch = ?1) ORDER BY id""",
            batch_id,
        )
        due = (
            (hours + gap, following[0]) for (hours, gap, is_early), following in pairwise(rows) if is_early
        )
        return next((hours for hours, renewed in due if hours <= renewed), None)

    @needs(Permission.VIEW)
    def ids(self) -> list[int]:
        return [row[0] for row in self._ledger.rows("SELECT id FROM advice ORDER BY id")]

    @needs(Permission.VIEW)
    def get(self, advice_id: int) -> StoredAdvice:
        found = self._select("a.id = ?", advice_id)
        if not found:
            raise InputError(tr("There is no stored advice number {number}.", number=advice_id))
        return found[0]

    @needs(Permission.VIEW)
    def latest(self, batch_id: int) -> StoredAdvice | None:
        return next(iter(self._select("a.batch = ? ORDER BY a.id DESC LIMIT 1", batch_id)), None)

    @needs(Permission.VIEW)
    def current(self, batch_id: int, request: Request) -> StoredAdvice | None:
        """The latest stored advice, if it was computed from exactly these inputs."""
        latest = self.latest(batch_id)
        return latest if latest and latest.fingerprint == fingerprint(request) else None

    @needs(Permission.UNATTENDED)
    def store(self, batch_id: int, request: Request, advice: Advice) -> StoredAdvice:
        """Needs nobody signed in. A repeat of the batch's latest advice adds nothing."""
        history, inputs, mark = _inputs(request)
        with self._writer.transaction(None):
            latest = self.latest(batch_id)
            if latest and latest.fingerprint == mark:
                return latest
            batch = self._batches.get(batch_id)
            fact = {
                "batch": batch_id,
                "revision": self._revision_row(batch.product_id, request),
                "history": self._history_row(history, len(request.history), batch),
                "version": __version__,
                "fingerprint": mark,
                "hours": advice.hours,
                "expected_protein": advice.outlook and _finite(advice.outlook.protein),
                "expected_impurity": advice.outlook and _finite(advice.outlook.impurity),
                "inputs": self._shortened(inputs, latest.id if latest else None, self._stored_batch),
                "result": _dump(advice.to_json()),
                "ready_hours": request.commitments.ready_hours,
                **asdict(self._notice_after(batch, request, advice)),
            }
            new = describe({"action": advice.action, "basis": advice.basis, "why": advice.reason})
            change = Change(Act.ADVICE_GIVEN, f"Batch {batch.name}, advice at {advice.hours:g} h", "", new)
            return self.get(self._writer.record(change, "advice", fact))

    def _revision_row(self, product_id: int, request: Request) -> int:
        query = "SELECT id, toml FROM products WHERE product = ? ORDER BY id DESC"
        for row_id, toml in self._ledger.rows(query, product_id):
            if parse_product(toml) == request.product:
                return row_id
        raise InputError(tr("This advice was computed for settings that were never saved."))

    def _stored_batch(self, advice_id: int) -> str:
        return str(self._ledger.value("SELECT inputs FROM advice WHERE id = ?", advice_id))

    def _stored_history(self, row: int) -> str:
        return zlib.decompress(self._ledger.value("SELECT data FROM histories WHERE id = ?", row)).decode()

    def _shortened(self, text: str, base: int | None, stored: Callable[[int], str]) -> str:
        try:
            return shortened(text, base, stored)
        except _UNREADABLE:
            # An earlier row that is damaged must not keep a new advice off the record.
            return text

    def _history_row(self, history: str, batches: int, batch: StoredBatch) -> int:
        mark = _hash(history)
        known = self._ledger.value("SELECT id FROM histories WHERE fingerprint = ?", mark)
        if known:
            return int(known)
        query = "SELECT history FROM advice WHERE {} ORDER BY id DESC LIMIT 1"
        base = self._ledger.value(query.format("batch = ?"), batch.id) or self._ledger.value(
            query.format("revision IN (SELECT id FROM products WHERE product = ?)"), batch.product_id
        )
        history = self._shortened(history, base, self._stored_history)
        return self._writer.record(
            Change(
                Act.ADVICE_INPUTS_KEPT, f"Product {batch.product_name}", "", describe({"batches": batches})
            ),
            "histories",
            {"fingerprint": mark, "data": zlib.compress(history.encode())},
        )

    @needs(Permission.VIEW)
    def inputs(self, advice_id: int) -> Request:
        """Exactly what a stored advice was computed from."""
        self.get(advice_id)
        rows = self._ledger.rows(
            "SELECT p.toml, a.history FROM advice a JOIN products p ON p.id = a.revision WHERE a.id = ?",
            advice_id,
        )
        try:
            [(toml, history)] = rows
            batch = whole_text(advice_id, self._stored_batch)
            earlier = whole_text(history, self._stored_history)
            return unpack_request(parse_product(toml), json.loads(earlier), json.loads(batch))
        except _UNREADABLE as error:
            raise damaged(self._ledger.path, tr("a stored advice cannot be read")) from error

    @needs(Permission.VIEW)
    def recompute(self, advice_id: int, watch: Watch = UNWATCHED) -> Recomputation:
        """Run the solver on the stored inputs, and compare action and figures."""
        from harvest_desktop.planning.advisor import advise

        stored = self.get(advice_id)
        fresh = advise(self.inputs(advice_id), watch)
        found = _compare("", stored.advice.to_json(), fresh.to_json())
        return Recomputation(stored, fresh, tuple(found) if stored.advice.method == fresh.method else ())


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
