"""The strip under the window's tabs that says what is wrong with the records' surroundings."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from harvest_desktop.ui.kit.widgets import Notice, Tone, button, column, holder, row


class Banner(QWidget):
    """One line for each kind of concern, hidden while there is none."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._notices: dict[str, tuple[QWidget, Notice]] = {}
        self._lines = column(spacing=4)
        self._lines.setContentsMargins(10, 6, 10, 0)
        self.setLayout(self._lines)
        self.hide()

    def add_kind(self, kind: str, tone: Tone, remedy: tuple[str, Callable[[], object]] | None = None) -> None:
        notice = Notice(tone=tone)
        line = holder(row(notice, *([button(*remedy)] if remedy else []), grow=notice))
        self._lines.addWidget(line)
        self._notices[kind] = line, notice

    def say(self, texts: dict[str, str]) -> None:
        for kind, (line, notice) in self._notices.items():
            notice.say(texts.get(kind, ""))
            line.setVisible(kind in texts)
        self.setVisible(bool(texts))

    @property
    def texts(self) -> dict[str, str]:
        return {kind: notice.text() for kind, (_, notice) in self._notices.items() if notice.text()}
