"""The manual: the pages under docs/, read offline."""

import re

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QColor, QTextCursor, QTextDocument, QTextTable
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QListWidgetItem, QTextBrowser, QWidget

from harvest_desktop.bundled import MANUAL
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import fit_screen
from harvest_desktop.ui.kit.theme import colours
from harvest_desktop.ui.kit.widgets import column, row

_FIRST = (
    "tour",
    "operators",
    "supervisors",
    "settings",
    "files",
    "model-checks",
    "studies",
    "records",
    "evidence",
)


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Manual"))
        self.pages, self.text, self.search = QListWidget(), QTextBrowser(), QLineEdit()
        self.pages.setAccessibleName(tr("Pages"))
        self.pages.setProperty("role", "pages")
        self.pages.setFixedWidth(220)
        self.pages.setWordWrap(True)
        self.pages.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.search.setAccessibleName(tr("Find on this page"))
        self.search.setPlaceholderText(tr("Find on this page"))
        self.text.setAccessibleName(tr("Manual"))
        self.text.setOpenLinks(False)
        self.text.setSearchPaths([str(MANUAL)])
        others = sorted(path.stem for path in MANUAL.glob("*.md") if path.stem not in _FIRST)
        self._names = [f"{name}.md" for name in (*_FIRST, *others)]
        for name in self._names:
            QListWidgetItem(
                (MANUAL / name).read_text(encoding="utf-8").partition("\n")[0].lstrip("# "), self.pages
            )
        self.setLayout(row(column(self.search, self.pages), self.text, margin=10, grow=self.text))
        self.pages.currentRowChanged.connect(self._show_page)
        self.text.anchorClicked.connect(self._follow)
        self.search.returnPressed.connect(self._find)
        fit_screen(self, 1060, 680)

    def show_page(self, name: str) -> None:
        if name in self._names:
            self.pages.setCurrentRow(self._names.index(name))

    def _show_page(self, number: int) -> None:
        # Screenshots are for readers without the program, and would not fit.
        source = re.sub(
            r"^!\[.*\)$", "", (MANUAL / self._names[number]).read_text(encoding="utf-8"), flags=re.M
        )
        document = self.text.document()
        document.setMarkdown(source, QTextDocument.MarkdownFeature.MarkdownDialectGitHub)
        document.setDocumentMargin(18)
        for frame in document.rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                looks = frame.format()
                looks.setCellPadding(5)
                looks.setBorderBrush(QColor(colours().border))
                frame.setFormat(looks)
        self.text.moveCursor(QTextCursor.MoveOperation.Start)

    def _follow(self, link: QUrl) -> None:
        """Only the manual's own pages: the program opens no network connection."""
        self.show_page(link.fileName() if link.isRelative() else "")

    def _find(self) -> None:
        if not self.text.find(self.search.text()):
            self.text.moveCursor(QTextCursor.MoveOperation.Start)
            self.text.find(self.search.text())
