"""Typing one batch's sample: a value, Enter, a value, Enter."""

from functools import partial
from itertools import pairwise

from PySide6.QtWidgets import QGridLayout, QWidget

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.due import to_type_at, wanted_at
from harvest_desktop.plant.board.running import RunningBatch
from harvest_desktop.text import tr
from harvest_desktop.ui.batches.drafts import Drafts
from harvest_desktop.ui.batches.fields import SampleFields, pin_time, settled, store
from harvest_desktop.ui.kit.fields import Field
from harvest_desktop.ui.kit.jobs import Steps, start_steps
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import ElidedLabel, Notice, button, column, enable_unless, holder, row

_FIELDS_A_LINE = 4


class SampleEntry(QWidget):
    fields: SampleFields

    def __init__(self, session: Session, drafts: Drafts) -> None:
        super().__init__()
        self._session, self._drafts = session, drafts
        self._running: RunningBatch | None = None
        self._shape: tuple[Product, tuple[str, ...]] | None = None
        self._grid = QWidget()
        self.problem, self.meaning = Notice(), ElidedLabel("muted")
        self.add_button = button(tr("Add sample"), self.add, primary=True)
        self.lab_button = button(tr("At the la&b"), self._send_to_the_lab)
        self.others = button(tr("More values"), self._lay_out_again)
        self.others.setCheckable(True)
        buttons = row(self.meaning, self.others, self.lab_button, self.add_button, grow=self.meaning)
        self._column = column(self._grid, buttons, self.problem, spacing=6)
        self.setLayout(self._column)

    def _lay_out(self, running: RunningBatch) -> None:
        product, texts = running.product, self._drafts.of(running.batch)
        due = wanted_at(running, running.age(self._session.plant.now()))
        first = [role for role in product.keys if role in (*product.weighed, *running.usual, *due, *texts)]
        self.others.setVisible(len(first) < len(product.keys))
        shown = product.keys if self.others.isChecked() else tuple(first)
        if self._shape == (product, shown):
            return
        had_focus = self._grid.isAncestorOf(self.window().focusWidget() or self)
        self._shape, self.fields, grid = (product, shown), SampleFields(product), QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        old, self._grid = self._grid, holder(grid)
        self._column.replaceWidget(old, self._grid)
        for field in self.fields.all:
            field.setProperty("role", "entry")
            field.setParent(self._grid)
            field.setVisible(field is self.fields.time or field.key in shown)
        visible = [field for field in self.fields.all if not field.isHidden()]
        for number, field in enumerate(visible):
            (line, place), title = divmod(number, _FIELDS_A_LINE), ElidedLabel("muted")
            title.setText(field.accessibleName())
            field.setMinimumWidth(70)
            field.returnPressed.connect(partial(self._entered, field))
            field.textEdited.connect(self._edited)
            grid.addWidget(title, 2 * line, place)
            grid.addWidget(field, 2 * line + 1, place)
            grid.setColumnStretch(place, 1)
        self.fields.time.editingFinished.connect(self._pin_time)
        chain = [*visible, self.add_button, self.lab_button, self.others]
        for before, after in pairwise(chain):
            self.setTabOrder(before, after)
        # In a narrow window the title may be cut short, and the unit must still show.
        for channel in product.channels:
            self.fields.levels[channel.key].setPlaceholderText(channel.unit)
        self.setFocusProxy(visible[1])
        self._grid.show()
        if had_focus:
            self.setFocus()
        old.hide()
        old.deleteLater()

    def _lay_out_again(self) -> None:
        if self._running:
            self._lay_out(self._running)
            self.fields.fill(self._drafts.of(self._running.batch))

    def show_batch(self, running: RunningBatch, refusal: str | None = None) -> None:
        """Half-typed values stay with their batch, so that they are never entered for another."""
        is_other = self._running is None or self._running.batch.id != running.batch.id
        self._running = running
        self._lay_out(running)
        self.fields.fill(self._drafts.of(running.batch))
        if is_other or not (refusal or self.add_button.isEnabled()):
            self.problem.say("")
        for each in (self.add_button, self.lab_button):
            enable_unless(each, refusal)
        if not refusal:
            self.lab_button.setToolTip(
                tr("The sample is drawn, and results come later. Or type “lab” as a value.")
            )
        self.meaning.setText(self.fields.meaning(self._session.plant, running))

    def _edited(self) -> None:
        assert self._running
        self.problem.say("")
        self._drafts.set(self._running.batch, self.fields.texts)
        self.meaning.setText(self.fields.meaning(self._session.plant, self._running))

    def _pin_time(self) -> None:
        if self._running:
            pin_time(self.fields.time, self._running.batch.zone, self._session.plant.now())

    def _entered(self, field: Field) -> None:
        """Enter moves on while a usual value is missing."""
        assert self._running
        later = self.fields.all[self.fields.all.index(field) + 1 :]
        keys = to_type_at(self._running, self._running.age(self._session.plant.now()))
        empty = next((each for each in later if each.key in keys and not each.text().strip()), None)
        empty.setFocus() if empty else self.add()

    def _send_to_the_lab(self) -> None:
        """Where several values could be meant, they are only marked, so that one can be taken out."""
        assert self._running
        is_partial = self.fields.has_values
        marked = self.fields.mark_at_the_lab(self._running, self._session.plant.now())
        self._edited()
        if is_partial and marked[1:]:
            self.problem.say(tr("Clear any value that was not measured, then add the sample."), "warn")
            self.add_button.setFocus()
        else:
            self.add()

    def add(self) -> None:
        start_steps(self, self._adding())

    def _adding(self) -> Steps[None]:
        plant, running, fields = self._session.plant, self._running, self.fields
        assert running
        try:
            plant.require(Permission.ENTER)
            [typed] = yield from settled(self, plant, [fields.typed(plant, running)])
            if isinstance(typed, InputError):
                raise typed
            if not typed:
                return
            yield from store(self._session, [typed])
        except HarvestError as error:
            self.problem.say(str(error), "bad")
            self.fields.point_at(error)
            return
        self._drafts.set(running.batch, {})
        self.problem.say("")
        self._session.changed.emit()
        # Whoever types times is catching up on several samples.
        (self.fields.time if typed.timed else self).setFocus()
