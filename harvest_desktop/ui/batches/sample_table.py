"""A batch's samples, newest first. A corrected or voided value stays in view, struck through."""

from dataclasses import dataclass

from harvest_desktop.model.batch import ROLES, Role
from harvest_desktop.model.clock import written
from harvest_desktop.plant.values import BatchRecord, StoredSample
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.table import TableColumn, TableView


@dataclass(frozen=True)
class SampleRow:
    version: StoredSample
    current: StoredSample

    @property
    def counts(self) -> bool:
        return self.version is self.current and not self.current.void


def _note(record: BatchRecord, row: SampleRow) -> str:
    sample = row.version
    if sample.void:
        return tr("Voided: {reason}", reason=sample.entered.reason)
    if not row.counts:
        return tr("Earlier value")
    if sample.earlier:
        return tr("Corrected: {reason}", reason=sample.entered.reason)
    repeated = any(
        other.hours == sample.hours and other is not sample and not other.void for other in record.samples
    )
    return " · ".join(filter(None, (tr("Repeat") if repeated else "", sample.source, sample.label)))


class SampleTable(TableView):
    def __init__(self) -> None:
        super().__init__(tr("Samples"), tr("No samples yet"))

    def show_record(self, record: BatchRecord) -> None:
        batch, product = record.batch, record.product.product

        def muted(row: SampleRow) -> str | None:
            return None if row.counts else "muted"

        def level(role: Role) -> TableColumn:
            title = product.channel(role).title
            return TableColumn(
                title,
                lambda row: str(row.version.sample.reading(role) or "–"),
                numeric=True,
                tone=muted,
                strikes=True,
            )

        def drawn(row: SampleRow) -> str:
            return written(row.version.drawn_at or batch.time_at(row.version.hours), batch.zone)

        columns = [
            *([TableColumn(tr("Drawn"), drawn, tone=muted, strikes=True)] if batch.inoculated_at else []),
            TableColumn(
                tr("Age (h)"), lambda row: f"{row.version.hours:.1f}", numeric=True, tone=muted, strikes=True
            ),
            *map(level, ROLES),
            TableColumn(tr("By"), lambda row: row.version.entered.by, tone=lambda _row: "muted"),
            TableColumn(tr("Note"), lambda row: _note(record, row), tone=lambda _row: "muted"),
        ]
        rows = [
            SampleRow(version, sample)
            for sample in reversed(record.samples)
            # Voiding changes no value, so the version before it would only show twice.
            for version in (sample, *reversed(sample.earlier[:-1] if sample.void else sample.earlier))
        ]
        self.show_rows(columns, rows, struck=lambda row: not row.counts)
