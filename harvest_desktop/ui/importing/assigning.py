"""Small forms for what a file lacks: a sample's batch and draw time, and a batch's inoculation time."""

from collections.abc import Callable, Sequence
from datetime import datetime

from PySide6.QtWidgets import QWidget

from harvest_desktop.errors import InputError
from harvest_desktop.files.options import Assignment
from harvest_desktop.files.tables.entries import Entry
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import FormDialog
from harvest_desktop.ui.kit.fields import TimeField
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import ComboBox, enable_unless


class AssignDialog(FormDialog):
    """`batches` are (text, inoculation time). Calls `act(index, text, drawn)`, with -1 for a new id."""

    def __init__(
        self,
        parent: QWidget,
        session: Session,
        samples: Sequence[str],
        batches: Sequence[tuple[str, datetime | None]],
        current: str,
        act: Callable[[int, str, datetime | None], object],
        *,
        allow_new: bool,
    ) -> None:
        intro = ", ".join(samples[:6]) + (" …" if samples[6:] else "")
        super().__init__(parent, tr("Assign batch and time"), tr("Assign"), intro)
        self._session, self._batches, self._act = session, batches, act
        self.batch = ComboBox(tr("Batch"))
        self.batch.setEditable(allow_new)
        self.batch.setInsertPolicy(ComboBox.InsertPolicy.NoInsert)
        self.batch.set_options([(text, text) for text, _ in batches])
        self.batch.setCurrentIndex(self.batch.findText(current))
        if allow_new:
            # Completion would turn a new "B-1" into the stored "B-12".
            self.batch.setCompleter(None)  # type: ignore[arg-type]
            self.batch.setEditText(current)
        self.drawn = TimeField("time")
        self.drawn.setPlaceholderText(tr("the time of analysis"))
        self.drawn.setToolTip(tr("Like 2026-03-31 14:30, or an age like 15 h"))
        if len(samples) > 1:
            enable_unless(self.drawn, tr("Select one sample to give it a draw time."))
        self.add("batch", tr("Batch"), self.batch)
        self.add("time", tr("Drawn at"), self.drawn)

    def submit(self) -> None:
        text = self.batch.currentText().strip()
        if not text:
            raise InputError(tr("Choose a batch."), "batch")
        index = self.batch.findText(text) if self.batch.isEditable() else self.batch.currentIndex()
        drawn = None
        if self.drawn.text().strip():
            start = self._batches[index][1] if index >= 0 else None
            drawn = self.drawn.value(self._session.zone, self._session.plant.now(), start)
        self._act(index, text, drawn)


class StartDialog(FormDialog):
    def __init__(
        self,
        parent: QWidget,
        session: Session,
        batch: str,
        start: datetime | None,
        act: Callable[[datetime], object],
    ) -> None:
        intro = tr("The hours of batch {name} count from this time.", name=batch)
        super().__init__(parent, tr("Inoculation time"), tr("Set"), intro)
        self._session, self._act = session, act
        self.time = TimeField("time")
        self.time.set_value(start, session.zone)
        self.add("time", tr("Inoculated at"), self.time)

    def submit(self) -> None:
        self._act(self.time.value(self._session.zone, self._session.plant.now()))


def assign_entries(
    parent: QWidget,
    session: Session,
    product: str,
    entries: Sequence[Entry],
    act: Callable[[Assignment], object],
) -> AssignDialog:
    """The form for a file's samples, which offers the product's running and latest batches."""
    batches = session.plant.batches
    known = [each for each in (*batches.running(), *batches.finished(50)) if each.product_name == product]
    return AssignDialog(
        parent,
        session,
        [key.sample for key in dict.fromkeys(entry.key for entry in entries if entry.key)],
        [(batch.name, batch.inoculated_at) for batch in known],
        entries[0].batch,
        lambda _, batch, drawn: act(Assignment(batch, drawn)),
        allow_new=True,
    )
