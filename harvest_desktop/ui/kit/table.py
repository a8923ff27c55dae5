"""A read-only table over a list of frozen values, quick with tens of thousands of rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QFont, QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView

from harvest_desktop.ui.kit.theme import colours
from harvest_desktop.ui.kit.widgets import tooltip

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_WIDEST_COLUMN = 320


@dataclass(frozen=True)
class TableColumn:
    """`key` sorts, by default the text; a key of None sorts last. `tone` names a colour of the theme."""

    title: str
    text: Callable[[Any], str]
    key: Callable[[Any], Any] | None = None
    numeric: bool = False
    tone: Callable[[Any], str | None] | None = None
    strikes: bool = False  # struck through in the rows that `struck` picks


class _RowModel(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.columns: Sequence[TableColumn] = ()
        self.rows: list[Any] = []
        self.struck: Callable[[Any], bool] | None = None

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def _alignment(self, section: int) -> Qt.AlignmentFlag:
        side = Qt.AlignmentFlag.AlignRight if self.columns[section].numeric else Qt.AlignmentFlag.AlignLeft
        return side | Qt.AlignmentFlag.AlignVCenter

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole
    ) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.columns):
            return None
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return self._alignment(section)
        return self.columns[section].title if role == Qt.ItemDataRole.DisplayRole else None

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        answer = _ANSWERS.get(role)
        return answer(self, self.rows[index.row()], index.column()) if answer else None

    def _text(self, row: Any, section: int) -> str:
        return self.columns[section].text(row)

    def _colour(self, row: Any, section: int) -> QColor | None:
        tone = self.columns[section].tone
        name = tone(row) if tone else None
        return QColor(getattr(colours(), name)) if name else None

    def _font(self, row: Any, section: int) -> QFont | None:
        if not (self.struck and self.columns[section].strikes and self.struck(row)):
            return None
        font = QFont()
        font.setStrikeOut(True)
        return font


# A lookup, since comparing with Qt's enums is slow and every cell asks for seven roles.
_ANSWERS: dict[int, Callable[[_RowModel, Any, int], Any]] = {
    Qt.ItemDataRole.DisplayRole.value: _RowModel._text,
    Qt.ItemDataRole.ToolTipRole.value: lambda model, row, section: tooltip(model._text(row, section)),
    Qt.ItemDataRole.TextAlignmentRole.value: lambda model, _row, section: model._alignment(section),
    Qt.ItemDataRole.ForegroundRole.value: _RowModel._colour,
    Qt.ItemDataRole.FontRole.value: _RowModel._font,
}


class TableView(QTableView):
    """`empty` is drawn while there are no rows. `opened` is a double click or Enter."""

    opened = Signal(object)
    selection_changed = Signal()

    def __init__(self, name: str, empty: str = "", *, sortable: bool = False, several: bool = False) -> None:
        super().__init__()
        self.empty = empty
        self._rows = _RowModel(self)
        self.setModel(self._rows)
        self.setAccessibleName(name)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        modes = QAbstractItemView.SelectionMode
        self.setSelectionMode(modes.ExtendedSelection if several else modes.SingleSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        header = self.horizontalHeader()
        header.setStretchLastSection(True)
        header.setHighlightSections(False)
        header.setSectionsClickable(sortable)
        header.setSortIndicatorShown(sortable)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.sortIndicatorChanged.connect(self._sort)
        self.doubleClicked.connect(self._open)
        self.selectionModel().selectionChanged.connect(self.selection_changed)

    @property
    def rows(self) -> list[Any]:
        return self._rows.rows

    def show_rows(
        self, columns: Sequence[TableColumn], rows: Sequence[Any], struck: Callable[[Any], bool] | None = None
    ) -> None:
        """Replace everything, in the order last asked for. This clears the selection."""
        header = self.horizontalHeader()
        ordered = list(rows)
        if 0 <= (section := header.sortIndicatorSection()) < len(columns) and header.isSortIndicatorShown():
            key = columns[section].key or (lambda row: columns[section].text(row).casefold())
            keyed = [(key(row), row) for row in rows]
            descending = header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
            known = sorted(
                (pair for pair in keyed if pair[0] is not None), key=lambda pair: pair[0], reverse=descending
            )
            ordered = [row for _, row in known] + [row for value, row in keyed if value is None]
        self._rows.beginResetModel()
        self._rows.columns, self._rows.rows, self._rows.struck = columns, ordered, struck
        self._rows.endResetModel()
        self.ensurePolished()
        probes = ordered[:: max(1, len(ordered) // 40)]
        for section, each in enumerate(columns):
            widest = max((self.fontMetrics().horizontalAdvance(each.text(row)) for row in probes), default=0)
            self.setColumnWidth(
                section, min(max(widest + 24, header.sectionSizeHint(section)), _WIDEST_COLUMN)
            )
        self.selection_changed.emit()

    def fit_rows(self) -> None:
        """Be as tall as the rows, where the page scrolls and not the table."""
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        frame = self.horizontalHeader().sizeHint().height() + self.horizontalScrollBar().sizeHint().height()
        self.setFixedHeight(self.verticalHeader().length() + frame + 2 * self.frameWidth())

    def selected(self) -> list[Any]:
        selection = self.selectionModel().selection()
        spans = map(selection.at, range(selection.count()))
        return [
            self.rows[n] for n in sorted({n for span in spans for n in range(span.top(), span.bottom() + 1)})
        ]

    def select(self, wanted: Callable[[Any], bool]) -> None:
        """Make the first row that fits the current one."""
        if (number := next((n for n, row in enumerate(self.rows) if wanted(row)), None)) is not None:
            self.selectRow(number)

    def _sort(self) -> None:
        self.show_rows(self._rows.columns, self.rows, self._rows.struck)

    def _open(self, index: QModelIndex) -> None:
        if index.isValid():
            self.opened.emit(self.rows[index.row()])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        header, index = self.horizontalHeader(), self.currentIndex()
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and index.isValid():
            if not self.selected():
                self.selectRow(index.row())
            self._open(index)
        elif event.key() == Qt.Key.Key_F3 and index.isValid() and header.isSortIndicatorShown():
            again = header.sortIndicatorSection() == index.column() and not header.sortIndicatorOrder().value
            header.setSortIndicator(index.column(), Qt.SortOrder(int(again)))
            self.setCurrentIndex(self._rows.index(0, index.column()))
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.rows and self.empty:
            with QPainter(self.viewport()) as painter:
                painter.setPen(QColor(colours().muted))
                painter.drawText(
                    self.viewport().rect(),
                    Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap,
                    self.empty,
                )
