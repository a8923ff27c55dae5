"""The import dialog's side panel: which column is what, and how the file is spelled."""

from zoneinfo import ZoneInfo, available_timezones

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QCompleter, QFormLayout, QLineEdit, QWidget

from harvest_desktop.files.analyzers.results import analytes
from harvest_desktop.files.cells import column_letters
from harvest_desktop.files.options import Choice
from harvest_desktop.model.product import Product
from harvest_desktop.plant.transfer.import_preview import Draft
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.fields import Field
from harvest_desktop.ui.kit.widgets import ComboBox, button, label, tooltip

_WIDEST_NAME = 90
_ENCODINGS = ("utf-8", "cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949", "cp850", "mac-roman")


class MappingPanel(QWidget):
    """Shows what the reader made of the file. A change is emitted as an answer, never applied here."""

    answered = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 8, 0)
        self._form.setVerticalSpacing(6)
        self._form.setLabelAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self._showing = False
        self._draft: Draft | None = None
        self._product: Product | None = None
        self.kind = label(role="muted", wrap=True)
        self._form.addRow(self.kind)
        self.sheet = self._choice(tr("Sheet"), "sheets")
        self.columns = {"batch": self._choice(tr("Batch"), "columns", "batch")}
        self.batch_id = self._field(tr("Batch id"), "batch_id")
        self.columns["hours"] = self._choice(tr("Age"), "columns", "hours")
        self.hours_unit = self._choice(tr("Age in"), "units", "hours")
        self.columns["date"] = self._choice(tr("Date"), "columns", "date")
        self.columns["time"] = self._choice(tr("Clock time"), "columns", "time")
        self.units: dict[str, Field] = {}
        self._channel_row = self._form.rowCount()
        self.skip = QCheckBox(tr("Leave out rows with errors"))
        self.skip.clicked.connect(lambda on: self.answered.emit(Choice("skip_bad_rows", on)))
        self._form.addRow(self.skip)
        self.more = button(tr("More settings"), self._refresh)
        self.more.setCheckable(True)
        self._form.addRow(self.more)
        for role, title in (
            ("inoculated", tr("Inoculation")),
            ("bioreactor", tr("Bioreactor")),
        ):
            self.columns[role] = self._choice(title, "columns", role)
        self.header_row = self._field(tr("Titles in row"), "header_row")
        self.zone = self._field(tr("Time zone"), "zone")
        self.spelling = {
            "date_order": self._choice(tr("Date order"), "date_order"),
            "decimal": self._choice(tr("Decimal mark"), "decimal"),
            "repeated_hour": self._choice(tr("Repeated hour"), "repeated_hour"),
            "encoding": self._choice(tr("Encoding"), "encoding"),
        }
        self._fill_fixed_lists()

    def _fill_fixed_lists(self) -> None:
        lists: dict[str, list[tuple[str, object]]] = {
            "date_order": [
                (tr("Day first"), "day"),
                (tr("Month first"), "month"),
                (tr("Year first"), "year"),
            ],
            "decimal": [(tr("Point: 2.45"), "point"), (tr("Comma: 2,45"), "comma")],
            "repeated_hour": [(tr("The first"), "first"), (tr("The second"), "second")],
            "encoding": [(name, name) for name in _ENCODINGS],
        }
        automatic: tuple[str, object] = (tr("From the file"), "")
        for option, entries in lists.items():
            self.spelling[option].set_options([automatic, *entries])
        self.hours_unit.set_options(
            [automatic, (tr("Hours"), "h"), (tr("Days"), "d"), (tr("Minutes"), "min")]
        )

    def _choice(self, title: str, option: str, role: str = "", place: int = -1) -> ComboBox:
        box = ComboBox(title)
        box.currentIndexChanged.connect(lambda: self._chosen(option, role, box.currentData()))
        self._form.insertRow(place, label(title), box)
        return box

    def _field(self, title: str, option: str, role: str = "", place: int = -1) -> Field:
        field = Field(option)
        field.setAccessibleName(title)
        field.editingFinished.connect(lambda: self._typed(field, option, role))
        self._form.insertRow(place, label(title), field)
        return field

    def _chosen(self, option: str, role: str, value: str) -> None:
        if self._showing:
            return
        if option == "sheets":
            self.answered.emit(Choice(option, (value,) if value else ()))
        else:
            self.answered.emit(Choice(option, value if option == "columns" else value or None, role=role))

    def _typed(self, field: Field, option: str, role: str) -> None:
        if not field.isModified():
            return
        text = field.text().strip()
        try:
            value = (
                (ZoneInfo(text) if option == "zone" else int(text) if option == "header_row" else text)
                if text
                else None
            )
            if isinstance(value, int) and value < 1:
                raise ValueError(value)
        except (LookupError, ValueError, OSError):
            field.mark(True)
            return
        field.setModified(False)
        self.answered.emit(Choice(option, value, role=role))

    def _make_channel_rows(self, product: Product) -> None:
        for role, field in self.units.items():
            self._form.removeRow(self.columns.pop(role))
            self._form.removeRow(field)
        self.units = {}
        previous: QWidget = self.columns["time"]
        for number, channel in enumerate(product.channels):
            role, place = channel.key, self._channel_row + 2 * number
            name = self.fontMetrics().elidedText(channel.name, Qt.TextElideMode.ElideRight, _WIDEST_NAME)
            self.columns[role] = self._choice(name, "columns", role, place)
            self.units[role] = self._field(tr("{name} unit", name=name), "units", role, place + 1)
            for widget in (self.columns[role], self.units[role]):
                self.setTabOrder(previous, widget)
                previous = widget

    def show_draft(self, draft: Draft, product: Product) -> None:
        if product != self._product:
            self._make_channel_rows(product)
        self._draft, self._product = draft, product
        self._refresh()

    def _refresh(self) -> None:
        if not (self._draft and self._draft.found and self._product):
            return
        draft, found, options = self._draft, self._draft.found, self._draft.options
        layout = found.layouts[0] if found.layouts else None
        more = self.more.isChecked()
        self._showing = True
        about = [found.export.instrument + "."] if found.export else []
        about += [tr("Your choices for the last such file are filled in.")] if draft.recalled else []
        self.kind.setText(" ".join(about))
        self._form.setRowVisible(self.kind, bool(about))
        names = [sheet.name for sheet in found.source.sheets]
        self.sheet.set_options([(tr("All with samples"), ""), *((name, name) for name in names)])
        self.sheet.choose(options.sheets[0] if options.sheets else "")
        self._form.setRowVisible(self.sheet, len(names) > 1)
        self._show_columns(draft, more)
        self._set(self.batch_id, options.batch_id, found.batches[0].id if found.batches else "")
        self._form.setRowVisible(
            self.batch_id, bool(layout and "batch" not in layout.roles and not found.layouts[1:])
        )
        self.hours_unit.choose(options.units.get("hours", ""))
        self._form.setRowVisible(self.hours_unit, bool(layout and "hours" in layout.roles))
        for role in self.units:
            column = layout.roles.get(role) if layout else None
            stated = (column.unit if column else "") or self._product.channel(role).unit
            self._set(self.units[role], options.units.get(role), stated)
            self._form.setRowVisible(self.units[role], bool(column or role in options.units))
        self.skip.setChecked(options.skip_bad_rows)
        self._set(
            self.header_row, options.header_row, str(layout.sheet.row_number(layout.header)) if layout else ""
        )
        self._form.setRowVisible(self.header_row, more and not found.export)
        self._set(self.zone, options.zone, tr("This computer's"))
        self._form.setRowVisible(self.zone, more)
        if more and not self.zone.completer():
            completer = QCompleter(sorted(available_timezones()), self.zone)
            completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
            completer.setFilterMode(Qt.MatchFlag.MatchContains)
            self.zone.setCompleter(completer)
        for option, box in self.spelling.items():
            box.choose(getattr(options, option) or "")
            self._form.setRowVisible(box, more or bool(getattr(options, option)))
        self._showing = False

    def _show_columns(self, draft: Draft, more: bool) -> None:
        assert draft.found
        found = draft.found
        entries: list[tuple[str, object]] = []
        chosen: dict[str, str] = {}
        if found.export:
            entries = [(name, name) for name in analytes(found.export)]
            chosen = dict(found.analytes.items())
        elif found.layouts:
            layout = found.layouts[0]
            entries = [
                (f"{column_letters(c.index)}  {c.title}", c.key)
                for c in layout.columns
                if c.title or c.sample
            ]
            chosen = {role: column.key for role, column in layout.roles.items()}
        # The column that is being asked about must not look settled.
        asked = draft.question.choices[0] if draft.question else None
        for role, box in self.columns.items():
            box.set_options([(tr("None"), ""), *entries])
            box.choose(chosen.get(role, ""))
            if asked and (asked.option, asked.role) == ("columns", role):
                box.setCurrentIndex(-1)
            box.setToolTip(tooltip(box.currentText()))
            box.view().setMinimumWidth(min(box.view().sizeHintForColumn(0) + 24, 480))
            usual = role in self.units or (
                not found.export and (more or role in (*chosen, "batch", "hours", "time"))
            )
            self._form.setRowVisible(box, bool(entries) and usual)

    def _set(self, field: QLineEdit, value: object, placeholder: str) -> None:
        field.setPlaceholderText(placeholder)
        if not field.isModified():
            field.setText(str(value or ""))
