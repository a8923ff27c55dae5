"""Small widgets and layouts. Text is always plain, so that what users typed is never read as markup."""

import html
from collections.abc import Callable
from typing import Literal

from PySide6.QtCore import QCoreApplication, QEvent, QPoint, Qt
from PySide6.QtGui import QAction, QKeyEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QTabBar,
    QVBoxLayout,
    QWidget,
)

Tone = Literal["plain", "good", "warn", "bad"]
LabelRole = Literal["", "title", "heading", "section", "muted", "figure", "headline", "problem"]
Item = QWidget | QLayout | None  # None is a stretch


def set_property(widget: QWidget, name: str, value: object) -> None:
    """Change a property that resources/style.qss selects on."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        for each in (widget, *widget.findChildren(QLabel)):
            each.style().unpolish(each)
            each.style().polish(each)
        if isinstance(widget, QTabBar):
            # It keeps its tabs' sizes until it hears of a new style.
            QCoreApplication.sendEvent(widget, QEvent(QEvent.Type.StyleChange))


def tone_of(urgency: str) -> Tone:
    return "bad" if urgency == "now" else "warn" if urgency == "soon" else "plain"


def label(text: str = "", role: LabelRole = "", wrap: bool = False) -> QLabel:
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setProperty("role", role)
    widget.setWordWrap(wrap)
    return widget


def tooltip(text: str) -> str:
    """Tooltips guess at markup, so plain text has to be escaped."""
    return f"<qt>{html.escape(text)}</qt>" if text else ""


class _Button(QPushButton):
    """Enter presses the button that has the focus. Qt would press none, or a dialog's default one."""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)
        elif not event.isAutoRepeat():
            self.click()


def button(text: str, clicked: Callable[[], object], primary: bool = False) -> QPushButton:
    widget = _Button(text)
    widget.setAutoDefault(False)
    widget.setProperty("primary", primary)
    widget.clicked.connect(lambda _checked=False: clicked())
    return widget


def action(parent: QWidget, text: str, triggered: Callable[[], object], shortcut: str = "") -> QAction:
    made = QAction(text, parent)
    made.setShortcut(shortcut)
    made.triggered.connect(lambda _checked=False: triggered())
    return made


def enable_unless(control: QWidget | QAction, refusal: str | None) -> None:
    """A disabled control says why."""
    control.setEnabled(refusal is None)
    control.setToolTip(tooltip(refusal or ""))


def _fill(layout: QBoxLayout, items: tuple[Item, ...], spacing: int, margin: int, grow: Item) -> None:
    layout.setSpacing(spacing)
    layout.setContentsMargins(margin, margin, margin, margin)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QWidget):
            layout.addWidget(item, item is grow)
        else:
            layout.addLayout(item, item is grow)


def row(*items: Item, spacing: int = 8, margin: int = 0, grow: Item = None) -> QHBoxLayout:
    layout = QHBoxLayout()
    _fill(layout, items, spacing, margin, grow)
    return layout


def column(*items: Item, spacing: int = 8, margin: int = 0, grow: Item = None) -> QVBoxLayout:
    layout = QVBoxLayout()
    _fill(layout, items, spacing, margin, grow)
    return layout


def holder(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def card(*items: Item, spacing: int = 8, margin: int = 12, grow: Item = None) -> QFrame:
    frame = QFrame()
    frame.setProperty("role", "card")
    frame.setLayout(column(*items, spacing=spacing, margin=margin, grow=grow))
    return frame


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    area.viewport().setAutoFillBackground(False)
    content.setAutoFillBackground(False)
    return area


def scroll_to(area: QScrollArea, widget: QWidget, room: int = 50) -> None:
    """Show all of it, with room above and below. Of a text field, Qt itself shows only the cursor."""
    if content := area.widget():
        half = widget.size() / 2
        middle = widget.mapTo(content, QPoint(half.width(), half.height()))
        room = min(room, max(area.viewport().height() // 2 - half.height() - 1, 0))
        area.ensureVisible(middle.x(), middle.y(), half.width() + 1, half.height() + 1 + room)


class Notice(QLabel):
    """A message in a tinted box, hidden while it has nothing to say."""

    def __init__(self, text: str = "", tone: Tone = "bad") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setProperty("role", "notice")
        self.setProperty("tone", tone)
        self.setText(text)
        if not text:
            self.hide()

    def say(self, text: str, tone: Tone | None = None) -> None:
        self.setText(text)
        if tone:
            set_property(self, "tone", tone)
        self.setVisible(bool(text))


class ElidedLabel(QLabel):
    """One line that gives way rather than widen the window."""

    def __init__(self, role: LabelRole = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def setText(self, text: str) -> None:
        super().setText(text)
        self.setToolTip(tooltip(text))

    def paintEvent(self, _event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
            painter.drawText(self.contentsRect(), Qt.AlignmentFlag.AlignVCenter, text)


class ComboBox(QComboBox):
    """A combo box that scrolling past does not change."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(12)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def set_options(self, options: list[tuple[str, object]]) -> None:
        """Replace the (text, value) options without a signal, keeping the choice where it remains."""
        chosen = self.currentData()
        blocked = self.blockSignals(True)
        self.clear()
        for text, value in options:
            self.addItem(text, value)
        self.setCurrentIndex(max(self.findData(chosen), 0))
        self.blockSignals(blocked)

    def choose(self, value: object) -> None:
        self.setCurrentIndex(max(self.findData(value), 0))


class EmptyView(QWidget):
    """What stands in a view with nothing to show: why, and what to do next."""

    def __init__(self, title: str, advice: str, *buttons: QWidget) -> None:
        super().__init__()
        self.title, self.advice = label(title, "title"), label(advice, "muted", wrap=True)
        for each in (self.title, self.advice):
            each.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setLayout(
            column(None, self.title, self.advice, row(None, *buttons, None), None, spacing=14, margin=32)
        )
