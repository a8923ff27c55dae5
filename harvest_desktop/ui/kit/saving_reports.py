"""Saving a report from the window. ReportLab loads on the worker, when first needed."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.history import BatchFilter
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import pick_file_to_save
from harvest_desktop.ui.kit.jobs import start_with_progress
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.watch import Watch


def save_pdf(
    parent: QWidget, session: Session, title: str, write: Callable[[Plant, Path, Watch], object]
) -> None:
    """Ask where to save it, under a name made of the title, and write it in the background."""
    if path := pick_file_to_save(parent, title, f"{title}.pdf", "PDF (*.pdf)"):
        wrote = tr("Wrote {file}.", file=path)
        start_with_progress(parent, title, session.plant.job(write, path), lambda _: session.said.emit(wrote))


def save_batch_report(parent: QWidget, session: Session, batch: StoredBatch) -> None:
    def write(plant: Plant, path: Path, watch: Watch) -> Path:
        from harvest_desktop.plant.reporting.batch_report import batch_report

        return batch_report(plant, batch.id, path, session.demo, watch)

    save_pdf(parent, session, tr("Batch report {name}", name=batch.name), write)


def save_period_report(parent: QWidget, session: Session, wanted: BatchFilter) -> None:
    def write(plant: Plant, path: Path, watch: Watch) -> Path:
        from harvest_desktop.plant.reporting.period_report import period_report

        return period_report(plant, wanted, path, session.demo, watch)

    save_pdf(parent, session, tr("Period report"), write)
