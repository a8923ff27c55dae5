"""Typing a sample: a value, Tab, a value, Enter."""

from PySide6.QtWidgets import QGridLayout, QWidget

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.model.batch import ROLES, Sample
from harvest_desktop.model.product import Product
from harvest_desktop.model.typed_time import parse_age
from harvest_desktop.planning.advice import Request
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import NewSample, StoredBatch
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.kit.dialogs import ask
from harvest_desktop.ui.kit.fields import Field, ReadingField, TimeField
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import ElidedLabel, Notice, button, column, enable_unless


def confirmed(parent: QWidget, request: Request, sample: NewSample) -> bool:
    """Asks once about a value far outside its forecast."""
    from harvest_desktop.planning.explain.plausibility import doubts_about

    doubts = doubts_about(request, Sample(sample.hours or 0.0, sample.protein, sample.impurity))
    question = "\n\n".join([*doubts, tr("Is the decimal mark in the right place?")])
    answers = [tr("&Store as typed")]
    return not doubts or ask(parent, tr("Check the value"), question, answers, tr("Go back")) is not None


class SampleFields:
    """A sample's three fields, for entry and for correction."""

    def __init__(self) -> None:
        self.time, self.protein, self.impurity = (
            TimeField("time"),
            ReadingField("protein"),
            ReadingField("impurity"),
        )
        self.all: tuple[Field, ...] = (self.time, self.protein, self.impurity)

    def value(self, plant: Plant, batch: StoredBatch) -> NewSample:
        protein, impurity = self.protein.value(), self.impurity.value()
        with self.time.parsing():
            hours = parse_age(self.time.text())
            if hours is None and not batch.inoculated_at:
                raise InputError(
                    tr("This batch has no inoculation time, so type the sample's age, like 15 h.")
                )
        drawn_at = (
            self.time.value(batch.zone, plant.now(), batch.inoculated_at)
            if hours is None
            else batch.time_at(hours)
        )
        return NewSample(hours, protein, impurity, drawn_at)


class SampleEntry(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._batch: StoredBatch | None = None
        self._drafts: dict[int, list[str]] = {}
        self.fields = SampleFields()
        self.problem = Notice()
        self.add_button = button(tr("Add sample"), self.add, primary=True)
        self._titles = [ElidedLabel("muted") for _ in self.fields.all]
        grid = QGridLayout()
        grid.setVerticalSpacing(2)
        for place, (title, field) in enumerate(zip(self._titles, self.fields.all, strict=True)):
            field.setProperty("role", "entry")
            field.setMinimumWidth(70)
            field.returnPressed.connect(self.add)
            field.textEdited.connect(lambda: self.problem.say(""))
            grid.addWidget(title, 0, place)
            grid.addWidget(field, 1, place)
            grid.setColumnStretch(place, 1)
        self.add_button.setSizePolicy(
            self.add_button.sizePolicy().horizontalPolicy(), self.sizePolicy().verticalPolicy()
        )
        grid.addWidget(self.add_button, 1, 3)
        self.setLayout(column(grid, self.problem, spacing=6))
        self.setFocusProxy(self.fields.protein)

    def show_batch(self, batch: StoredBatch, product: Product) -> None:
        """Half-typed values stay with their batch, so that they are never entered for another."""
        if self._batch is None or self._batch.id != batch.id:
            if self._batch:
                self._drafts[self._batch.id] = [field.text() for field in self.fields.all]
            self._fill(self._drafts.pop(batch.id, ["", "", ""]))
        self._batch = batch
        names = (tr("Time drawn"), *(product.channel(role).title for role in ROLES))
        for title, field, name in zip(self._titles, self.fields.all, names, strict=True):
            title.setText(name)
            field.setAccessibleName(name)
        # In a narrow window the title may be cut short, and the unit must still show.
        for role, field in zip(ROLES, self.fields.all[1:], strict=True):
            unit = product.channel(role).unit
            field.setPlaceholderText(tr("in {unit}", unit=unit) if unit else "")
        refusal = self._session.plant.refusal(Permission.ENTER)
        if not (refusal or self.add_button.isEnabled()):
            self.problem.say("")
        enable_unless(self.add_button, refusal)

    def unstored(self) -> set[int]:
        """The batches for which a value is typed but not yet added."""
        typed = self._drafts | (
            {self._batch.id: [field.text() for field in self.fields.all]} if self._batch else {}
        )
        return {batch_id for batch_id, (_time, *values) in typed.items() if "".join(values).strip()}

    def _fill(self, texts: list[str]) -> None:
        for field, text in zip(self.fields.all, texts, strict=True):
            field.setText(text)
            field.mark(False)
        self.problem.say("")

    def add(self) -> None:
        plant, batch = self._session.plant, self._batch
        assert batch
        try:
            plant.require(Permission.ENTER)
            sample = self.fields.value(plant, batch)
            if not (sample.protein or sample.impurity):
                raise InputError(tr("Type at least one of the two values."), "protein")
            sample = plant.samples.checked(batch, sample)
            if not confirmed(self, plant.advice.request(batch.id), sample):
                return
            stored = plant.samples.add(batch.id, sample)
        except HarvestError as error:
            self.problem.say(str(error))
            for field in self.fields.all:
                if isinstance(error, InputError) and error.field == field.key:
                    field.mark(True)
                    field.setFocus()
            return
        # Whoever types times is catching up on several samples.
        following = self.fields.time if self.fields.time.text() else self.fields.protein
        self._fill(["", "", ""])
        following.setFocus()
        self._session.said.emit(
            tr("Stored the sample of {batch} at {hours} h.", batch=batch.name, hours=figure(stored.hours))
        )
        self._session.changed.emit()
