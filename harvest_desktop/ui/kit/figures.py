"""Names on the left, figures on the right."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from harvest_desktop.ui.kit.widgets import label


class Figures(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._rows: list[tuple[QLabel, QLabel]] = []
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(4)
        self._grid.setColumnStretch(0, 1)
        self.shown: dict[str, str] = {}

    def show_figures(self, figures: Sequence[tuple[str, str]]) -> None:
        self.shown = dict(figures)
        while len(self._rows) < len(figures):
            name, value = label(role="muted", wrap=True), label(role="figure")
            value.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            self._grid.addWidget(name, len(self._rows), 0)
            self._grid.addWidget(value, len(self._rows), 1)
            self._rows.append((name, value))
        for number, labels in enumerate(self._rows):
            for each, text in zip(
                labels, figures[number] if number < len(figures) else ("", ""), strict=True
            ):
                each.setText(text)
                each.setVisible(number < len(figures))
        self.setVisible(bool(figures))
