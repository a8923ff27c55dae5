"""Exporting the records, and saving an empty table to fill in."""

from pathlib import Path

from PySide6.QtWidgets import QDialog, QWidget

from harvest_desktop.errors import InputError
from harvest_desktop.files.output.writing import save
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.transfer.exporting import PROBE_TABLE, TABLE_NAMES, export_tables, template_table
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import FormDialog, pick_file_to_save
from harvest_desktop.ui.kit.jobs import start_with_progress
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import ComboBox
from harvest_desktop.watch import Watch


class _SaveDialog(FormDialog):
    def __init__(
        self, session: Session, parent: QWidget | None, title: str, intro: str, any_product: str
    ) -> None:
        super().__init__(parent, title, tr("Save…"), intro)
        self._session = session
        self.product = ComboBox(tr("Product"))
        self.product.set_options([(any_product, 0), *((p.name, p.id) for p in session.plant.products.all())])
        self.add("product", tr("Product"), self.product)
        self.format = ComboBox(tr("Format"))
        self.format.set_options([(tr("Excel workbook (xlsx)"), "xlsx"), (tr("CSV"), "csv")])

    def _pick(self, stem: str) -> Path | None:
        suffix = self.format.currentData()
        return pick_file_to_save(self, self.windowTitle(), f"{stem}.{suffix}", f"{suffix} (*.{suffix})")


class ExportDialog(_SaveDialog):
    def __init__(self, session: Session, parent: QWidget | None) -> None:
        session.plant.require(Permission.EXPORT)
        intro = tr("Exported samples can be imported again. Clock times carry their offset from UTC.")
        super().__init__(session, parent, tr("Export"), intro, tr("All products"))
        self.table = ComboBox(tr("Table"))
        self.table.set_options(
            [
                (tr("Samples"), "samples"),
                (tr("Advice"), "advice"),
                (tr("Batch outcomes"), "outcomes"),
                (tr("All three, a sheet each"), "all"),
                (tr("Probe readings"), PROBE_TABLE),
            ]
        )
        self.add("table", tr("Table"), self.table)
        self.add("format", tr("Format"), self.format)

    def submit(self) -> bool:
        plant, table, product_id = (
            self._session.plant,
            self.table.currentData(),
            self.product.currentData() or None,
        )
        if table == "all" and self.format.currentData() == "csv":
            raise InputError(tr("A CSV file holds one table. Choose one, or save as xlsx."), "format")
        day = f"{plant.now().astimezone(self._session.zone):%Y-%m-%d}"
        path = self._pick(f"harvest-{table}-{day}")
        if path is None:
            return False

        def work(mine: Plant, watch: Watch) -> Path:
            tables = export_tables(
                mine, TABLE_NAMES if table == "all" else [table], product_id, watch.part(0, 0.4), path
            )
            save(tables, path, watch.part(0.4, 1))
            return path

        start_with_progress(self, tr("Exporting"), plant.job(work), self._saved, self.problem.say)
        return False

    def _saved(self, path: Path) -> None:
        self._session.said.emit(tr("Saved {file}", file=path))
        QDialog.accept(self)


class TemplateDialog(_SaveDialog):
    def __init__(self, session: Session, parent: QWidget | None) -> None:
        intro = tr(
            "One row a sample: its batch, the hours since inoculation and its results. Leave a cell "
            "empty if it was not measured, and write <0.05 or >500 for a result out of range."
        )
        super().__init__(session, parent, tr("Empty template"), intro, tr("Any product"))
        self.product.setCurrentIndex(self.product.count() == 2)
        self.add("format", tr("Format"), self.format)

    def submit(self) -> bool:
        number = self.product.currentData()
        table = template_table(self._session.plant.products.get(number).product if number else None)
        if path := self._pick("harvest-template"):
            save([table], path)
            self._session.said.emit(tr("Saved {file}", file=path))
        return path is not None
