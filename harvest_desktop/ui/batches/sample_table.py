"""A batch's samples and notes, newest first. A corrected or voided value stays in view, struck through."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from harvest_desktop.model import clock
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.plant.values import BatchRecord, Note, StoredSample
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.table import TableColumn, TableView


@dataclass(frozen=True)
class SampleRow:
    version: StoredSample
    current: StoredSample

    @property
    def counts(self) -> bool:
        return self.version is self.current and not self.current.void


def _replaced(sample: StoredSample) -> list[StoredSample]:
    """Newest first. Voiding and late results change no value, so the version before would only show twice."""
    steps = pairwise((*sample.earlier, sample))
    return [before for before, after in steps if not (before.void or after.void or after.completes(before))][
        ::-1
    ]


def _state(row: SampleRow, repeats: Counter[float], names: Mapping[int, str]) -> str:
    sample = row.version
    if sample.void:
        reason = sample.entered.reason
        if sample.moved_to:
            return tr("Moved to {batch}: {reason}", batch=names[sample.moved_to], reason=reason)
        if sample.undoes:
            return tr("Its import was undone: {reason}", reason=reason)
        return tr("Voided: {reason}", reason=reason)
    if not row.counts:
        return tr("Earlier value")
    reasons = [version.entered.reason for version in (*sample.earlier, sample) if version.entered.reason]
    if reasons and _replaced(sample):
        return tr("Corrected: {reason}", reason=reasons[-1])
    repeat = tr("Repeat") if repeats[sample.hours] > 1 else ""
    source = (*sample.earlier, sample)[0].moved_from
    moved = tr("Moved from {batch}", batch=names[source]) if source else ""
    return " · ".join(filter(None, (repeat, moved, *reasons[-1:], sample.source, sample.label)))


class SampleTable(TableView):
    def __init__(self) -> None:
        super().__init__(tr("Samples"), tr("No samples yet"))

    @property
    def chosen(self) -> StoredSample | None:
        return next((row.current for row in self.selected() if isinstance(row, SampleRow)), None)

    def show_record(self, record: BatchRecord) -> None:
        batch, product, before = record.batch, record.product.product, self.chosen
        repeats = Counter(sample.hours for sample in record.samples if not sample.void)

        def muted(row: SampleRow | Note) -> str | None:
            return None if isinstance(row, SampleRow) and row.counts else "muted"

        def hours(row: SampleRow | Note) -> float:
            return (row.version if isinstance(row, SampleRow) else row).hours or 0.0

        def level(role: ChannelKey) -> TableColumn:
            def text(row: SampleRow | Note) -> str:
                if isinstance(row, Note):
                    return ""
                return (
                    tr("at the lab")
                    if role in row.version.awaited
                    else reading.brief
                    if (reading := row.version.readings.get(role))
                    else "–"
                )

            return TableColumn(product.channel(role).title, text, numeric=True, tone=muted, strikes=True)

        def drawn(row: SampleRow | Note) -> str:
            moment = row.entered.at if isinstance(row, Note) else row.version.drawn_at
            return clock.shown(moment or batch.time_at(hours(row)), batch.zone)

        def note(row: SampleRow | Note) -> str:
            if isinstance(row, Note):
                return row.text
            own = (
                each.text
                for each in record.notes
                if each.sample_id == row.current.id and row.version is row.current
            )
            return " · ".join(filter(None, (*own, _state(row, repeats, record.other_batches))))

        age, per = (tr("Day"), 24) if product.in_days else (tr("Age (h)"), 1)
        columns = [
            *([TableColumn(tr("Drawn"), drawn, tone=muted, strikes=True)] if batch.inoculated_at else []),
            TableColumn(age, lambda row: f"{hours(row) / per:.1f}", numeric=True, tone=muted, strikes=True),
            *map(level, product.keys),
            TableColumn(
                tr("By"), lambda row: getattr(row, "version", row).entered.by, tone=lambda _row: "muted"
            ),
            TableColumn(tr("Note"), note, tone=lambda _row: "muted"),
        ]
        rows: list[SampleRow | Note] = [note for note in reversed(record.notes) if note.sample_id is None]
        rows += [
            SampleRow(v, s)
            for s in reversed(record.samples)
            for v in (s, *(_replaced(s) if s.earlier else ()))
        ]
        rows.sort(key=lambda row: -((row.current if isinstance(row, SampleRow) else row).hours or 0))
        self.show_rows(columns, rows, struck=lambda row: isinstance(row, SampleRow) and not row.counts)
        if before and before.batch_id == batch.id:
            self.select(lambda row: isinstance(row, SampleRow) and row.current.id == before.id)
