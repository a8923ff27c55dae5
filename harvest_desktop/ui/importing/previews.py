"""The import dialog's views of what would be stored: curves, samples, the file's rows and the batches."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QSizePolicy, QWidget

from harvest_desktop.files.cells import Sheet, cell_at, cell_text, column_letters
from harvest_desktop.files.options import Place, Problem, Question
from harvest_desktop.files.reader import Understood
from harvest_desktop.files.tables.entries import Entry
from harvest_desktop.files.tables.layout import role_name
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import ChannelKey, Reading
from harvest_desktop.model.clock import written
from harvest_desktop.plant.transfer.import_matching import BatchPlan
from harvest_desktop.plant.transfer.import_preview import ImportPreview
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.kit.channel_charts import ChannelCharts
from harvest_desktop.ui.kit.curves import draw_limit, span_with_limit
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.widgets import ElidedLabel, EmptyView, button, column, enable_unless, holder, row

_MOST_CURVES = 30
_MOST_POINTS_A_CURVE = 300
_MOST_COLUMNS = 200


def reading_text(reading: Reading | None) -> str:
    return reading.bound + figure(reading.value, 6) if reading else ""


class SamplesView(QWidget):
    """The curves as they will be after the import, above the rows of the file in view."""

    assign_wanted = Signal(list)
    leave_out_wanted = Signal(list)

    def __init__(self, zone: ZoneInfo) -> None:
        super().__init__()
        self._zone = zone
        self.curves = ChannelCharts(tr("Preview"), stacked=False)
        self._preview: ImportPreview | None = None
        self.curves.chosen.connect(self._draw_all)
        self.table = TableView(tr("Samples"), tr("No samples have been read yet."), several=True)
        self.table.setMinimumHeight(70)
        self.assign = button(
            tr("Assign batch and time…"), lambda: self.assign_wanted.emit(self.table.selected())
        )
        self.leave_out = button(tr("Leave out"), lambda: self.leave_out_wanted.emit(self.table.selected()))
        hint = ElidedLabel("muted")
        hint.setText(tr("Samples without a batch are not imported."))
        self._bar = holder(row(self.assign, self.leave_out, hint, grow=hint))
        layout = column(self.curves, self.table, self._bar)
        layout.setContentsMargins(0, 8, 0, 0)
        layout.setStretch(0, 4)
        layout.setStretch(1, 5)
        # A chart asks for more room than the table beside it can spare.
        self.curves.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.curves.setMinimumHeight(90)
        self.setLayout(layout)
        self.table.selection_changed.connect(self._selected)
        self.table.opened.connect(self._opened)

    def _opened(self, entry: Entry) -> None:
        if entry.key:
            self.assign_wanted.emit(self.table.selected() or [entry])

    def _selected(self) -> None:
        for each in (self.assign, self.leave_out):
            enable_unless(
                each, None if self.table.selectionModel().hasSelection() else tr("Select samples first.")
            )

    def show_file(self, preview: ImportPreview, found: Understood) -> None:
        product = preview.product
        columns = [
            TableColumn(tr("Row"), lambda entry: str(entry.row), numeric=True),
            TableColumn(
                tr("Batch"),
                lambda e: e.batch or tr("Not assigned"),
                tone=lambda e: None if e.batch else "warn",
            ),
        ]
        if found.export:
            columns.insert(1, TableColumn(tr("Sample"), lambda entry: entry.key.sample))
        entries = found.entries if found.export else [e for batch in found.batches for e in batch.entries]
        if not found.export and any(batch.states_hours or not batch.start_assumed for batch in found.batches):
            columns.append(TableColumn(tr("Hours"), lambda entry: figure(entry.hours, 5), numeric=True))
        if found.export or any(batch.inoculated for batch in found.batches):
            columns.append(TableColumn(tr("Drawn"), lambda entry: written(entry.drawn, self._zone)))
        columns += [TableColumn(c.title, partial(_value_text, c.key), numeric=True) for c in product.channels]
        rows = {
            (p.place.sheet, p.place.row) for p in preview.plan.problems if p.place.file == found.source.name
        }
        if rows and any((entry.sheet, entry.row) in rows for entry in entries):
            columns.append(
                _problem_column(preview.plan.problems, found.source.name, lambda e: (e.sheet, e.row))
            )
        else:
            # The last column stretches, which would carry its figures far from the others.
            columns.append(TableColumn("", lambda _: ""))
        modes = TableView.SelectionMode
        self.table.setSelectionMode(modes.ExtendedSelection if found.export else modes.SingleSelection)
        self.table.show_rows(columns, entries)
        self._bar.setVisible(found.export is not None)
        self._preview = preview
        self._draw_all()

    def _draw_all(self) -> None:
        if preview := self._preview:
            for role in self.curves.of(preview.product):
                self._draw(role, preview)

    def _draw(self, role: ChannelKey, preview: ImportPreview) -> None:
        chart, batches = self.curves.charts[role], preview.plan.batches
        title = preview.product.channel(role).title
        if len(batches) > _MOST_CURVES:
            title = tr("{title}, last {count} batches", title=title, count=_MOST_CURVES)
        chart.reset(title)
        chart.ages_in(preview.product.in_days)
        ages: list[float] = []
        levels: list[float] = []
        for number, batch in enumerate(batches[-_MOST_CURVES:]):
            thinned = batch.known[:: 1 + len(batch.known) // _MOST_POINTS_A_CURVE]
            points = sorted(
                (k.sample.hours or 0, r.value) for k in thinned if (r := k.reading(role)) and not k.void
            )
            hours, values = [point[0] for point in points], [point[1] for point in points]
            colour = chart.looks.series[number % len(chart.looks.series)]
            chart.line(hours, values, colour, width=1)
            chart.points(hours, values, colour, size=5)
            ages += hours
            levels += values
        channel = preview.product.channel(role)
        if role != PROTEIN and channel.has_limit:
            draw_limit(chart, channel)
        chart.frame((0, max(ages, default=0) * 1.02 or 1), span_with_limit(channel, levels))
        if not levels:
            chart.say_empty(tr("No values"))


def _value_text(role: ChannelKey, entry: Entry) -> str:
    return reading_text(entry.reading(role))


def _tone(problems: Sequence[Problem]) -> str:
    if any(problem.is_error for problem in problems):
        return "bad"
    return "warn" if any(problem.is_warning for problem in problems) else "muted"


def problems_title(problems: Sequence[Problem]) -> str:
    """The gravest kind that there is, with its count."""
    if errors := sum(problem.is_error for problem in problems):
        return tr("Problems ({count})", count=errors)
    if warnings := sum(problem.is_warning for problem in problems):
        return tr("Warnings ({count})", count=warnings)
    return tr("Notes ({count})", count=len(problems))


def _problem_column(
    problems: Sequence[Problem], file: str, where: Callable[..., tuple[str, int]]
) -> TableColumn:
    at: dict[tuple[str, int], list[Problem]] = defaultdict(list)
    for problem in problems:
        if problem.place.file == file:
            at[problem.place.sheet, problem.place.row].append(problem)
    return TableColumn(
        tr("Problem"),
        lambda item: " ".join(problem.text for problem in at.get(where(item), ())),
        tone=lambda item: _tone(at.get(where(item), ())),
    )


class FileView(TableView):
    """The cells as they stand in the file, each column headed by what it is read as."""

    def __init__(self) -> None:
        super().__init__(tr("Rows of the file"), tr("The file has not been read."))

    def show_file(self, preview: ImportPreview, found: Understood, sheet_name: str | None = None) -> None:
        read = [layout.sheet.name for layout in found.layouts] or [
            found.export.sheet.name if found.export else ""
        ]
        wanted = read[0] if sheet_name is None else sheet_name
        sheet = next(
            (s for s in found.source.sheets if s.name == wanted), next(iter(found.source.sheets), None)
        )
        if sheet is None:
            self.show_rows([], [])
            return
        layout = next((layout for layout in found.layouts if layout.sheet.name == sheet.name), None)
        # The columns of a table that had to be rearranged are not those of the file.
        is_as_in_file = layout and not layout.sheet.origins
        roles = {c.index: role for role, c in layout.roles.items()} if layout and is_as_in_file else {}
        width = min(max(map(len, sheet.rows[:1000]), default=0), _MOST_COLUMNS)
        problems = list(preview.plan.problems)
        if isinstance(found.stop, Question):
            problems.append(Problem(found.stop.place, found.stop.text))
        columns = [TableColumn(tr("Row"), lambda index: str(index + 1), numeric=True, tone=lambda _: "muted")]
        if any(p.place.row and (p.place.file, p.place.sheet) == (sheet.file, sheet.name) for p in problems):
            columns.append(_problem_column(problems, sheet.file, lambda index: (sheet.name, index + 1)))
        columns += [_cell_column(sheet, number, roles.get(number)) for number in range(width)]
        self.show_rows(columns, range(len(sheet.rows)))

    def go_to(self, place: Place) -> None:
        self.selectRow(max(0, place.row - 1))
        self.scrollTo(self.currentIndex(), self.ScrollHint.PositionAtCenter)
        self.setFocus()


def _cell_column(sheet: Sheet, number: int, role: str | None) -> TableColumn:
    title = column_letters(number) + (f": {role_name(role)}" if role else "")
    return TableColumn(
        title,
        lambda index: cell_text(cell_at(sheet.rows[index], number))[:200],
        tone=lambda _: "accent" if role else None,
    )


class BatchesView(QWidget):
    """What happens to each batch. New ones are history unless a person marks them as running."""

    start_wanted = Signal(object)

    def __init__(self, zone: ZoneInfo) -> None:
        super().__init__()
        self._zone = zone
        self.running: set[str] = set()
        self.table = TableView(tr("Batches"), tr("No batches have been read yet."))
        self.still_running = button(tr("Still running"), self._toggle)
        self.still_running.setCheckable(True)
        self.set_start = button(
            tr("Set inoculation time…"), lambda: self.start_wanted.emit(self.table.selected()[0])
        )
        layout = column(self.table, row(self.still_running, self.set_start, None), grow=self.table)
        layout.setContentsMargins(0, 8, 0, 0)
        self.setLayout(layout)
        self.table.selection_changed.connect(self._selected)

    def _state(self, batch: BatchPlan) -> str:
        if batch.stored:
            return tr("Stored, running") if batch.stored.running else tr("Stored, finished")
        return tr("New, still running") if batch.name in self.running else tr("New, finished history")

    def show_plan(self, preview: ImportPreview) -> None:
        def start(moment: datetime | None) -> str:
            return written(moment, self._zone) or tr("Not known")

        chosen = [batch.name for batch in self.table.selected()]
        columns = [
            TableColumn(tr("Batch"), lambda batch: batch.name),
            TableColumn(tr("Inoculated"), lambda batch: start(batch.inoculated)),
            TableColumn(tr("New samples"), lambda batch: str(len(batch.added)), numeric=True),
            TableColumn(tr("Already stored"), lambda batch: str(batch.unchanged), numeric=True),
            TableColumn(tr("State"), self._state),
        ]
        self.table.show_rows(columns, preview.plan.batches)
        self.table.select(lambda batch: batch.name in chosen)

    def _selected(self) -> None:
        batch = next(iter(self.table.selected()), None)
        refusal = tr("Select a new batch first.") if batch is None or batch.stored else None
        for each in (self.still_running, self.set_start):
            enable_unless(each, refusal)
        self.still_running.setChecked(bool(batch and batch.name in self.running))

    def _toggle(self) -> None:
        self.running ^= {batch.name for batch in self.table.selected()}
        self.table.viewport().update()


def selected_problem(table: TableView) -> str:
    model, number = table.model(), table.currentIndex().row()
    for section in range(model.columnCount() if number >= 0 else 0):
        if model.headerData(section, Qt.Orientation.Horizontal) == tr("Problem"):
            return str(model.index(number, section).data())
    return ""


def problem_columns(several_files: bool) -> list[TableColumn]:
    def where(problem: Problem) -> str:
        place = problem.place
        row_text = tr("row {number}", number=place.row) if place.row else ""
        return ", ".join(filter(None, (place.file if several_files else "", place.sheet, row_text)))

    return [
        TableColumn(
            tr("Kind"),
            lambda problem: (
                tr("Error") if problem.is_error else tr("Note") if problem.is_note else tr("Warning")
            ),
            tone=lambda problem: _tone([problem]),
        ),
        TableColumn(tr("Where"), where),
        TableColumn(tr("Problem"), lambda problem: problem.text),
    ]


def correction_columns(preview: ImportPreview) -> list[TableColumn]:
    return [
        TableColumn(tr("Batch"), lambda correction: correction.batch),
        TableColumn(tr("Hours"), lambda correction: figure(correction.hours, 5), numeric=True),
        TableColumn(tr("Measurement"), lambda correction: preview.product.channel(correction.role).title),
        TableColumn(tr("Stored"), lambda correction: str(correction.stored), numeric=True),
        TableColumn(
            tr("In the file"), lambda correction: str(correction.new), numeric=True, tone=lambda _: "warn"
        ),
        TableColumn(tr("Where"), lambda correction: str(correction.place)),
    ]


def drop_area(*buttons: QWidget) -> EmptyView:
    """What stands in for the previews until there is a file."""
    advice = tr(
        "CSV, TSV, xlsx, xls and ods tables, historians' files of probe readings,\n"
        "and exports of Cedex Bio HT, FLEX2, Vi-CELL BLU and XR, and NucleoView.\n"
        "You see what would be stored before anything is."
    )
    return EmptyView(tr("Drop files here"), advice, *buttons)
