"""Messages, questions and forms. Dialogs are deleted once answered, so a long shift does not collect them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QEvent, QMimeData, QObject, QSize, Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QFormLayout, QLineEdit, QMessageBox, QWidget

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.widgets import Notice, button, column, holder, label, row, scroll_to, scrolling

_MARGIN, _SPACING, _TIGHT_SPACING = 18, 10, 4


def run(dialog: QDialog) -> bool:
    """Show modally; whether it was accepted."""
    try:
        return dialog.exec() == QDialog.DialogCode.Accepted
    finally:
        dialog.deleteLater()


def _room_on_screen(widget: QWidget) -> QSize:
    return widget.screen().availableSize() - QSize(16, 48)


def fit_screen(widget: QWidget, width: int, height: int) -> None:
    """Take this size, or as much of it as the screen has."""
    widget.resize(QSize(width, height).boundedTo(_room_on_screen(widget)))


def _box(parent: QWidget | None, icon: QMessageBox.Icon, title: str, text: str) -> QMessageBox:
    box = QMessageBox(icon, title, "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    return box


def tell(parent: QWidget | None, title: str, text: str, problem: bool = False) -> None:
    run(_box(parent, QMessageBox.Icon.Warning if problem else QMessageBox.Icon.Information, title, text))


def ask(
    parent: QWidget | None, title: str, text: str, answers: Sequence[str], cancel: str = ""
) -> int | None:
    """The index of the answer, or None. Enter cancels, so that typing ahead never agrees to anything."""
    box = _box(parent, QMessageBox.Icon.Question, title, text)
    buttons: list[object] = [box.addButton(answer, QMessageBox.ButtonRole.AcceptRole) for answer in answers]
    back = box.addButton(cancel or tr("Cancel"), QMessageBox.ButtonRole.RejectRole)
    box.setDefaultButton(back)
    box.setEscapeButton(back)
    run(box)
    return buttons.index(box.clickedButton()) if box.clickedButton() in buttons else None


@contextmanager
def reporting(parent: QWidget | None, title: str) -> Iterator[None]:
    """Show a `HarvestError` raised inside as a message."""
    try:
        yield
    except HarvestError as error:
        tell(parent, title, str(error), problem=True)


def dropped_files(data: QMimeData) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]


def pick_file_to_open(parent: QWidget | None, title: str, filters: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, "", filters)
    return Path(name) if name else None


def pick_file_to_save(parent: QWidget | None, title: str, suggestion: str, filters: str) -> Path | None:
    """A name typed without a suffix gets the suggestion's."""
    safe = "".join("_" if sign in '<>:"/\\|?*' else sign for sign in suggestion)
    name, _ = QFileDialog.getSaveFileName(parent, title, str(Path.home() / safe), filters)
    if not name:
        return None
    path = Path(name)
    if path.suffix:
        return path
    path = path.with_suffix(Path(safe).suffix)
    question = tr("{name} already exists. Replace it?", name=path.name)
    return None if path.exists() and ask(parent, title, question, [tr("Replace")]) is None else path


class FormDialog(QDialog):
    """Fields, one message line and two buttons. If `submit` raises a `HarvestError`, the dialog stays open
    with all that was typed, and the field that the error names takes the focus.
    """

    def __init__(self, parent: QWidget | None, title: str, verb: str, intro: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(460)
        self.fields: dict[str, QWidget] = {}
        self.form = QFormLayout()
        self.form.setContentsMargins(0, 0, 0, 0)
        self.form.setSpacing(_SPACING)
        self.form.setLabelAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.problem = Notice()
        self.confirm = button(verb, self.accept, primary=True)
        self._cancel = button(tr("Cancel"), self.reject)
        heading = [label(title, "title", wrap=True), *([label(intro, "muted", wrap=True)] if intro else [])]
        buttons = row(None, self._cancel, self.confirm)
        self._body = holder(column(*heading, self.form, None, spacing=12))
        self._area = scrolling(self._body)
        self._area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._foot = holder(column(self.problem, buttons, spacing=12))
        self.setLayout(column(self._area, self._foot, spacing=12, margin=_MARGIN, grow=self._area))
        self.confirm.setDefault(True)
        for part in (self._body, self._foot):
            part.installEventFilter(self)

    def _fit(self, least: QSize) -> None:
        """Be as large as the wrapped texts need. On a low screen the fields close up, and then scroll."""
        width = max(least.width(), self._body.minimumSizeHint().width() + 2 * _MARGIN)

        def height() -> int:
            parts = (self._body, self._foot)
            needs = (max(p.heightForWidth(width - 2 * _MARGIN), p.minimumSizeHint().height()) for p in parts)
            return sum(needs) + 12 + 2 * _MARGIN

        if height() > _room_on_screen(self).height():
            self.form.setVerticalSpacing(_TIGHT_SPACING)
        fit_screen(self, width, max(least.height(), height()))

    def setVisible(self, visible: bool) -> None:
        if visible and not self.isVisible():
            self.ensurePolished()
            self._fit(QSize(self.minimumWidth(), 0))
        super().setVisible(visible)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest and self.isVisible():
            self._fit(self.size())
        return super().eventFilter(watched, event)

    def add(self, key: str, title: str, field: QWidget) -> None:
        field.setAccessibleName(title)
        self.form.addRow(label(title), field)
        previous = next(reversed(self.fields.values()), None)
        self.fields[key] = field
        if previous:
            self.setTabOrder(previous, field)
        else:
            field.setFocus()
        self.setTabOrder(field, self.confirm)
        self.setTabOrder(self.confirm, self._cancel)

    def submit(self) -> bool | None:
        """Store what was typed. Return False to stay open without a message."""
        raise NotImplementedError

    def accept(self) -> None:
        try:
            if self.submit() is not False:
                super().accept()
        except HarvestError as error:
            self.problem.say(str(error))
            if isinstance(error, InputError) and (field := self.fields.get(error.field or "")):
                field.setFocus()
                scroll_to(self._area, field)


class ReasonDialog(FormDialog):
    """Asks why, and calls `act(reason)`."""

    def __init__(
        self, parent: QWidget, title: str, verb: str, intro: str, act: Callable[[str], object]
    ) -> None:
        super().__init__(parent, title, verb, intro)
        self._act = act
        self.reason = QLineEdit()
        self.add("reason", tr("Reason"), self.reason)

    def submit(self) -> None:
        self._act(self.reason.text())
