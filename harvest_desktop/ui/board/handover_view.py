"""The hand-over sheet on screen, from the same blocks as its PDF."""

import html
from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QTextBrowser, QWidget

from harvest_desktop.errors import HarvestError
from harvest_desktop.files.output.pdf import Grid, Text
from harvest_desktop.plant.reporting.handover import SHIFT_HOURS, handover, handover_report, handover_title
from harvest_desktop.text import tr
from harvest_desktop.ui.batches.monitor import Monitor
from harvest_desktop.ui.kit.dialogs import pick_file_to_save
from harvest_desktop.ui.kit.jobs import start_with_progress
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.theme import colours
from harvest_desktop.ui.kit.widgets import ComboBox, button, card, column, label, row


def _as_html(block: Text | Grid) -> str:
    looks = colours()
    if isinstance(block, Text):
        style = (
            "font-weight:600; font-size:11pt; margin:10px 0 2px 0"
            if block.kind == "heading"
            else f"color:{looks.muted}; margin:2px 4px"
        )
        return f'<p style="{style}">{html.escape(block.text)}</p>'

    def line(cells: Sequence[str], style: str) -> str:
        pairs = zip(cells, block.widths, strict=True)
        return (
            "<tr>"
            + "".join(
                f'<td width="{width}%" style="{style}">{html.escape(text)}</td>' for text, width in pairs
            )
            + "</tr>"
        )

    rule = f"border-bottom:1px solid {looks.border}"
    head = line(block.titles, f"color:{looks.muted}; {rule}") if block.titles else ""
    body = "".join(line(cells, rule) for cells in block.rows)
    return f'<table width="100%" cellpadding="3" style="border-collapse:collapse">{head}{body}</table>'


class HandOverView(QWidget):
    finished = Signal()

    def __init__(self, session: Session, monitor: Monitor) -> None:
        super().__init__()
        self._session, self._monitor, self._html = session, monitor, ""
        self.title, self.sheet, self.shift = (
            label(role="title"),
            QTextBrowser(),
            ComboBox(tr("Length of a shift")),
        )
        self.sheet.setAccessibleName(tr("Hand-over sheet"))
        self.sheet.setOpenLinks(False)
        self.shift.set_options([(tr("Shifts of {hours} h", hours=hours), hours) for hours in SHIFT_HOURS])
        self.save_button = button(tr("&Save as PDF…"), self._save, primary=True)
        bottom = row(None, button(tr("Back to the board"), self.finished.emit), self.save_button)
        self.setLayout(
            column(card(row(self.title, None, self.shift), self.sheet, bottom, grow=self.sheet), margin=8)
        )
        self.setFocusProxy(self.sheet)
        self.shift.currentIndexChanged.connect(self.follow)
        monitor.updated.connect(self.follow)

    def follow(self) -> None:
        if not self.isVisible():
            return
        try:
            blocks = handover(self._session.plant, self._monitor.rows, self.shift.currentData())
        except HarvestError as error:
            blocks = [Text(str(error))]
        self.title.setText(handover_title(self._session.plant.now()))
        if (text := "".join(map(_as_html, blocks))) != self._html:
            self._html, scrolled = text, self.sheet.verticalScrollBar().value()
            self.sheet.setHtml(text)
            self.sheet.verticalScrollBar().setValue(scrolled)

    def _save(self) -> None:
        title, session = tr("Save the hand-over sheet"), self._session
        name = f"hand-over-{session.plant.now().astimezone(session.zone):%Y-%m-%d-%H%M}.pdf"
        if path := pick_file_to_save(self, title, name, "PDF (*.pdf)"):
            job = session.plant.job(
                handover_report, self._monitor.rows, self.shift.currentData(), path, session.demo
            )
            wrote = tr("Wrote {file}.", file=path)
            start_with_progress(self, title, job, lambda _: session.said.emit(wrote))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        self.finished.emit() if event.key() == Qt.Key.Key_Escape else super().keyPressEvent(event)
