"""Probes' readings, stored in blocks of eight bytes a reading, and their medians for the advice.

A tag's readings are stored by their clock time. Their batch is worked out when they are read, so they follow
a corrected reactor, inoculation time or tag. Those from a table of samples are stored by batch and age.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import Batch, ChannelKey, ProbeSeries
from harvest_desktop.model.channel import Attribute
from harvest_desktop.model.probes import PROBE_WINDOW_HOURS, half_hour_medians, thinned
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.repositories.probe_tags import ProbeTag, ProbeTags, conversion
from harvest_desktop.plant.repositories.products import Products
from harvest_desktop.records.acts import Act
from harvest_desktop.records.chain import unstamp
from harvest_desktop.records.errors import damaged
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr

READING = np.dtype([("second", "<u4"), ("value", "<f4")])
Block = NDArray[np.void]
# No block spans more, so that a search by time need only look this far ahead.
_BLOCK_SECONDS = 2 * 86_400
_FOREVER = 2**40
# A median of the latest readings counts once they span this share of its half hour.
_NEARLY_A_WINDOW = 0.8
_MOST_CACHED = 1000
# Every advice reads its history again. A key holds an audit hash, so it is safe across files and restores.
_medians_by_blocks: dict[object, ProbeSeries] = {}


class BatchProbe(NamedTuple):
    """Where a batch's readings of one attribute come from: a tag, or with no tag the batch's own blocks."""

    attribute: Attribute
    tag: ProbeTag | None
    first: int
    last: int


def block_of(seconds: ArrayLike, values: ArrayLike) -> Block:
    """In order of time, with the first reading of each second."""
    times, places = np.unique(np.asarray(seconds), return_index=True)
    block = np.empty(len(times), READING)
    block["second"], block["value"] = times, np.asarray(values)[places]
    return block


def _summary(ages: NDArray[np.float64], values: NDArray[np.float64]) -> ProbeSeries:
    """The last half hour is seldom complete, so the median of the latest 30 minutes takes its place."""
    if not len(ages) or ages[-1] - ages[0] < _NEARLY_A_WINDOW * PROBE_WINDOW_HOURS:
        return ()
    medians = list(half_hour_medians(ages, values))
    latest = values[ages > ages[-1] - PROBE_WINDOW_HOURS]
    if medians and len(latest) > 2:
        medians[-1] = (float(ages[-1]), float(np.median(latest)))
    # The first half hour may be as short.
    whole = (pair for pair in medians if pair[0] - ages[0] >= _NEARLY_A_WINDOW * PROBE_WINDOW_HOURS)
    return tuple((round(age, 4), float(f"{value:.6g}")) for age, value in whole)


def _factor(source: BatchProbe) -> float | None:
    """To the product's unit. None if the product has been given a unit of another kind since the mapping."""
    try:
        return conversion(source.tag.unit, source.attribute)(1) if source.tag else 1
    except InputError:
        return None


def _whose(tag: ProbeTag | None, owner: tuple[int, str]) -> tuple[str, Sequence[object]]:
    return ("tag = ?", [tag.id]) if tag else ("batch = ? AND key = ?", owner)


def call_for_new_advice(product: Product, before: Batch, after: Batch) -> bool:
    """Whether the probes have gone on for half an hour, filled a gap, or reached a limit."""
    if before.probes.keys() != after.probes.keys():
        return True
    then, now = (max(series[-1][0] for series in batch.probes.values()) for batch in (before, after))
    limits = [
        limit
        for each in product.attributes
        if each.probe and each.has_limit
        for limit in (each, each.calling)
    ]
    return (
        round(now - then, 3) >= PROBE_WINDOW_HOURS
        or any(len(after.probes[key]) > len(series) + 2 for key, series in before.probes.items())
        or any(each and each.first_reached(after) and not each.first_reached(before) for each in limits)
    )


class Probes(PlantComponent):
    def __init__(self, clerk: AuditedWriter, products: Products) -> None:
        super().__init__(clerk)
        self._products, self._tags = products, ProbeTags(clerk, products)

    def _block_ids(self, tag: ProbeTag | None, owner: tuple[int, str], first: int, last: int) -> list[int]:
        """Of the blocks that reach into these seconds, without those of undone imports."""
        whose, values = _whose(tag, owner)
        query = f"SELECT id FROM probe_readings WHERE {whose} AND last BETWEEN ? AND ? AND first <= ?"
        ids = sorted(row[0] for row in self._ledger.rows(query, *values, first, last + _BLOCK_SECONDS, last))
        query = "SELECT first, undoes FROM imports WHERE id > ? AND undoes IS NOT NULL"
        for start, end in self._ledger.rows(query, ids[0]) if ids else ():
            del ids[bisect_left(ids, start) : bisect_left(ids, end)]
        return ids

    def _read(self, ids: Sequence[int], first: int, last: int) -> Block:
        query = "SELECT data FROM probe_readings WHERE id IN (SELECT value FROM json_each(?)) ORDER BY id"
        try:
            data = b"".join(row[0] for row in self._ledger.rows(query, str(list(ids)))) if ids else b""
            found = np.frombuffer(data, READING)
        except (ValueError, TypeError) as error:
            raise damaged(self._ledger.path, tr("a probe's readings cannot be read")) from error
        seconds = found["second"].astype(np.int64)
        found = found[(seconds >= first) & (seconds <= last)]
        return block_of(found["second"], found["value"])

    @needs(Permission.VIEW)
    def unstored(self, source: ProbeTag | tuple[int, ChannelKey], block: Block) -> tuple[Block, int]:
        """The readings at times that a tag or a batch's probe lacks, and how many of the others differ."""
        if not len(block):
            return block, 0
        first, last = int(block["second"][0]), int(block["second"][-1])
        tag, owner = (source, (0, "")) if isinstance(source, ProbeTag) else (None, source)
        stored = self._read(self._block_ids(tag, owner, first, last), first, last)
        _, here, there = np.intersect1d(block["second"], stored["second"], True, return_indices=True)
        # Another export of the same readings may be rounded differently.
        differing = np.sum(~np.isclose(block["value"][here], stored["value"][there], 0.01, 0.01))
        return np.delete(block, here), int(differing)

    @needs(Permission.UNATTENDED)
    def add(self, tag: ProbeTag, block: Block, file: str, by: Permission | None = None) -> None:
        """Store the readings that are new. Without a permission to act under, the program stores them."""
        with self._writer.transaction(by):
            self._append(f"Tag {tag.name}", {"tag": tag.id, "source": file}, self.unstored(tag, block)[0])

    @needs(Permission.ENTER)
    def add_to_batch(self, batch_id: int, name: str, key: ChannelKey, block: Block, file: str) -> None:
        """Here the block's seconds count from the inoculation."""
        with self._writer.transaction():
            fact = {"batch": batch_id, "key": key, "source": file}
            self._append(f"Batch {name}, {key}", fact, self.unstored((batch_id, key), block)[0])

    def _append(self, subject: str, fact: dict[str, object], readings: Block) -> None:
        cuts = np.flatnonzero(np.diff(readings["second"] // _BLOCK_SECONDS)) + 1
        for block in filter(len, np.split(readings, cuts)):
            span = {"first": block["second"][0], "last": block["second"][-1], "data": block.tobytes()}
            change = Change(Act.PROBE_READ, subject, "", f"{len(block)} readings")
            self._writer.record(change, "probe_readings", fact | span)

    @needs(Permission.VIEW)
    def sources(self, batch_id: int) -> list[BatchProbe]:
        """A batch has its reactor's tags from its inoculation until it ends or the next one starts there."""
        if not self._ledger.value("SELECT 1 FROM probe_readings LIMIT 1"):
            return []
        self._ledger.refresh_index()
        query = "SELECT product, bioreactor, inoculated_at, end_order FROM batch_index WHERE batch = ?"
        if (row := self._ledger.row(query, batch_id)) is None:
            return []
        product, reactor, start, end = row
        probes = {each.key: each for each in self._products.get(product).product.attributes if each.probe}
        has_own = self._ledger.value("SELECT 1 FROM probe_readings WHERE batch = ? LIMIT 1", batch_id)
        found = [BatchProbe(each, None, 0, _FOREVER) for each in probes.values() if has_own]
        if not (probes and start and (tags := self._tags.of(reactor))):
            return found
        query = """SELECT min(inoculated_at) FROM batch_index WHERE (end_order IS NULL OR end_order > ?)
            AND inoculated_at > ? AND bioreactor = ? COLLATE NOCASE"""
        ends = [end, self._ledger.value(query, start, start, reactor)]
        first, *lasts = (int(at.timestamp()) for at in map(unstamp, [start, *ends]) if at)
        last = min(lasts, default=_FOREVER) - 1
        return found + [BatchProbe(probes[tag.key], tag, first, last) for tag in tags if tag.key in probes]

    def _ids(self, batch_id: int, source: BatchProbe) -> list[int]:
        return self._block_ids(source.tag, (batch_id, source.attribute.key), source.first, source.last)

    def _levels(
        self, parts: Sequence[tuple[BatchProbe, list[int]]]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        ages, values = [np.empty(0)], [np.empty(0)]
        for source, ids in parts:
            if not (factor := _factor(source)):
                continue
            block = self._read(ids, source.first, source.last)
            ages.append((block["second"].astype(float) - source.first) / 3600)
            values.append(block["value"].astype(float) * factor)
        distinct, places = np.unique(np.concatenate(ages), return_index=True)
        return distinct, np.concatenate(values)[places]

    @needs(Permission.VIEW)
    def readings(self, batch_id: int) -> dict[ChannelKey, tuple[NDArray[np.float64], NDArray[np.float64]]]:
        """Every reading of each probe: ages in hours, and values in the product's units."""
        with self._ledger.reading():
            return {key: self._levels(parts) for key, parts in self._parts(batch_id, math.inf).items()}

    def _parts(self, batch_id: int, before: float) -> dict[ChannelKey, list[tuple[BatchProbe, list[int]]]]:
        found: dict[ChannelKey, list[tuple[BatchProbe, list[int]]]] = {}
        for source in self.sources(batch_id):
            if ids := [each for each in self._ids(batch_id, source) if each < before]:
                found.setdefault(source.attribute.key, []).append((source, ids))
        return found

    @needs(Permission.VIEW)
    def medians(
        self, batch_id: int, before: float = math.inf, thinned_for: tuple[float, float] | None = None
    ) -> dict[ChannelKey, ProbeSeries]:
        """Each probe's medians by half hours, from the readings stored `before` that audit entry.

        An earlier batch's are `thinned_for` a period, and end at an age.
        """
        found = {}
        for key, parts in self._parts(batch_id, before).items():
            newest = self._ledger.value(
                "SELECT hash FROM audit WHERE id = ?", max(ids[-1] for _, ids in parts)
            )
            mark = newest, thinned_for, tuple((source, len(ids), sum(ids)) for source, ids in parts)
            if (series := _medians_by_blocks.get(mark)) is None:
                series = _summary(*self._levels(parts))
                if thinned_for:
                    period, end = thinned_for
                    series = thinned(tuple(pair for pair in series if pair[0] <= end), period)
                    if len(_medians_by_blocks) >= _MOST_CACHED:
                        _medians_by_blocks.clear()
                    _medians_by_blocks[mark] = series
            found[key] = series
        return found

    def _last_second(self, tag: ProbeTag | None, owner: tuple[int, str], first: int, last: int) -> int | None:
        whose, values = _whose(tag, owner)
        query = f"""SELECT last FROM probe_readings r WHERE {whose} AND last BETWEEN ? AND ? AND NOT EXISTS (
            SELECT 1 FROM imports u WHERE u.id > r.id AND r.id BETWEEN u.first AND u.undoes
        ) ORDER BY last DESC LIMIT 1"""
        found: int | None = self._ledger.value(query, *values, first, last)
        return found

    @needs(Permission.VIEW)
    def latest(self, tag: ProbeTag) -> int | None:
        """The time of a tag's last stored reading, in seconds since 1970."""
        return self._last_second(tag, (0, ""), 0, _FOREVER)

    @needs(Permission.VIEW)
    def recent(self, batch_id: int) -> dict[ChannelKey, tuple[float, float]]:
        """Of a running batch's probes: the age at the last reading, and the median of the last half hour."""
        found: dict[ChannelKey, tuple[float, float]] = {}
        for source in self.sources(batch_id):
            key = source.attribute.key
            if (last := self._last_second(source.tag, (batch_id, key), source.first, source.last)) is None:
                continue
            first = max(last - int(3600 * PROBE_WINDOW_HOURS) + 1, source.first)
            values = self._read(self._block_ids(source.tag, (batch_id, key), first, last), first, last)[
                "value"
            ]
            age, factor = (last - source.first) / 3600, _factor(source)
            if len(values) and factor and age >= found.get(key, (0, 0))[0]:
                found[key] = age, float(f"{factor * median(values.tolist()):.4g}")
        return found
