"""Messages, questions and forms. Dialogs are deleted once answered, so a long shift does not collect them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QMimeData, QSize, Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QFormLayout, QLineEdit, QMessageBox, QWidget

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.widgets import Notice, button, column, label, row


def run(dialog: QDialog) -> bool:
    """Show modally; whether it was accepted."""
    try:
        return dialog.exec() == QDialog.DialogCode.Accepted
    finally:
        dialog.deleteLater()


def fit_screen(widget: QWidget, width: int, height: int) -> None:
    """Take this size, or as much of it as the screen has."""
    widget.resize(QSize(width, height).boundedTo(widget.screen().availableSize() - QSize(16, 48)))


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
        self.form.setSpacing(10)
        self.form.setLabelAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.problem = Notice()
        self.confirm = button(verb, self.accept, primary=True)
        self._cancel = button(tr("Cancel"), self.reject)
        heading = [label(title, "title", wrap=True), *([label(intro, "muted", wrap=True)] if intro else [])]
        buttons = row(None, self._cancel, self.confirm)
        self.setLayout(column(*heading, self.form, self.problem, None, buttons, spacing=12, margin=18))
        self.confirm.setDefault(True)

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
            self.resize(self.width(), max(self.height(), self.heightForWidth(self.width())))
            if isinstance(error, InputError) and (field := self.fields.get(error.field or "")):
                field.setFocus()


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
