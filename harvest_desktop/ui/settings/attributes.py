"""The form's page for what is measured beside the protein: one attribute at a time."""

from collections.abc import Callable, Collection
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QPushButton, QStackedWidget, QWidget

from harvest_desktop.keyed import IMPURITY
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.channel import NO_LIMIT, Attribute, key_from, path_of
from harvest_desktop.model.product import MOST_ATTRIBUTES
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.widgets import ComboBox, action, button, column, enable_unless, label, row
from harvest_desktop.ui.settings.pages import channel_rows
from harvest_desktop.ui.settings.prior_editor import PriorEditor

Readers = dict[str, Callable[[], object]]


def at_limit_choices() -> dict[str, str]:
    return {"fail": tr("The batch is lost"), "harvest": tr("Harvest as soon as possible")}


class AttributeEditor(QWidget):
    """Its fields are keyed under `role`. A new attribute gets its own key from its name, when it is read."""

    edited = Signal()

    def __init__(self, attribute: Attribute, is_new: bool, in_days: bool) -> None:
        super().__init__()
        self.role, self.path, self.is_new = attribute.key, path_of(attribute.key), is_new
        self.rows, self.prior, path = channel_rows(self.role), PriorEditor(self.role), self.path
        self.name, self.unit = self.rows.fields.values()
        sides = {
            "upper": tr("An upper limit"),
            "lower": tr("A lower limit"),
            "": tr("No limit: only chart it"),
        }
        self.side = self.rows.choice(f"{path}.side", tr("It has"), sides)
        self.limit = self.rows.number(f"{path}.limit", tr("Limit"))
        self.at_limit = self.rows.choice(f"{path}.at_limit", tr("At the limit"), at_limit_choices())
        hint = tr("For a value that may be past its limit early in a run.")
        self.from_hours = self.rows.hours(f"{path}.from_hours", tr("Limit holds from"), tr("the start"), hint)
        hint = tr("What one more unit adds to purifying the batch.")
        self.cost = self.rows.number(f"{path}.cost", tr("It costs"), "", "0", hint)
        self.setLayout(column(self.rows, self.prior, None))

        self.name.setText(attribute.name)
        self.unit.setText(attribute.unit)
        self.side.choose("lower" if attribute.lower else "upper" if attribute.has_limit or is_new else "")
        self.limit.set_value(attribute.limit if attribute.has_limit else None)
        self.at_limit.choose(attribute.at_limit)
        self.from_hours.show_hours(attribute.from_hours or None, in_days)
        self.cost.set_value(attribute.cost or None)
        self.prior.set_prior(attribute.prior)
        self._adapt()
        self.rows.edited.connect(self._adapt)
        self.prior.edited.connect(self.edited)

    @property
    def is_upper(self) -> bool:
        return bool(self.side.currentData() == "upper")

    def _adapt(self) -> None:
        limited = bool(self.side.currentData())
        for name in ("limit", "at_limit", "from_hours"):
            self.rows.show_row(f"{self.path}.{name}", limited)
        # The impurity's cost stands with the other costs.
        self.rows.show_row(self.cost.key, self.is_upper and self.role != IMPURITY)
        self.rows.set_unit(self.limit.key, self.unit.text())
        self.prior.setVisible(limited)
        self.edited.emit()

    def key_among(self, taken: Collection[str]) -> ChannelKey:
        if not self.is_new:
            return self.role
        is_the_papers = self.is_upper and self.at_limit.currentData() == "fail"
        if self.role == IMPURITY and is_the_papers:
            return IMPURITY
        return key_from(self.name.text(), {*taken, IMPURITY})

    def readers(self) -> Readers:
        """By the product file's keys, under this editor's `path`."""
        found: Readers = {self.name.key: self.name.text, self.unit.key: self.unit.text}
        if side := self.side.currentData():
            found[f"{self.path}.{'lower_limit' if side == 'lower' else 'limit'}"] = self.limit.required
            found[f"{self.path}.at_limit"] = self.at_limit.currentData
            found[self.from_hours.key] = self.from_hours.value
            found |= self.prior.readers()
        if self.is_upper and self.role != IMPURITY:
            found[self.cost.key] = self.cost.value
        return found


class AttributesPage(QWidget):
    edited = Signal()
    made = Signal(object)  # an editor, so that the form can listen to it

    def __init__(self) -> None:
        super().__init__()
        self.editors: list[AttributeEditor] = []
        self._count = 0
        self.choice, self._stack = ComboBox(tr("Attribute")), QStackedWidget()
        self.add_button, self.remove_button = QPushButton(tr("&Add")), button(tr("Remove"), self._remove)
        self.add_button.setProperty("role", "menu")
        self.add_button.setAutoDefault(False)
        menu = QMenu(self.add_button)
        for title, unit, lower in (
            (tr("Viability"), "%", True),
            (tr("Ammonia"), "mmol/L", False),
            (tr("Lactate"), "g/L", False),
            ("", "", False),
        ):
            menu.addAction(action(self, title or tr("Something else"), partial(self.add, title, unit, lower)))
        self.add_button.setMenu(menu)
        self._none = label(tr("With no limit, time and cost alone decide."), "muted")
        top = row(self.choice, None, self.add_button, self.remove_button)
        self.setLayout(column(top, self._none, self._stack))
        self.choice.currentIndexChanged.connect(self._stack.setCurrentIndex)

    def show_attributes(self, attributes: Collection[Attribute] | None, in_days: bool) -> None:
        """None starts a new product, with the paper's impurity."""
        for editor in self.editors:
            self._drop(editor)
        self.editors = []
        for each in [Attribute(tr("Impurity"), "")] if attributes is None else attributes:
            self._append(AttributeEditor(each, attributes is None, in_days))
        self._list()

    def _append(self, editor: AttributeEditor) -> None:
        self.editors.append(editor)
        self._stack.addWidget(editor)
        editor.edited.connect(self._list)
        self.made.emit(editor)

    def _drop(self, editor: AttributeEditor) -> None:
        self._stack.removeWidget(editor)
        editor.setParent(None)
        editor.deleteLater()

    def _list(self) -> None:
        self.choice.set_options([(each.name.text() or tr("(no name)"), each.role) for each in self.editors])
        self._stack.setCurrentIndex(self.choice.currentIndex())
        self.choice.setVisible(len(self.editors) > 1)
        self._none.setVisible(not self.editors)
        self.remove_button.setVisible(bool(self.editors))
        is_full = len(self.editors) >= MOST_ATTRIBUTES
        enable_unless(self.add_button, tr("The most is {most}.", most=MOST_ATTRIBUTES) if is_full else None)
        self.edited.emit()

    def add(self, name: str, unit: str, lower: bool) -> None:
        """It takes the place of a new product's impurity, where that was left untouched."""
        for editor in self.editors[:1]:
            if editor.is_new and editor.role == IMPURITY and not (editor.limit.text() or editor.unit.text()):
                self._drop(self.editors.pop(0))
        self._count += 1
        new = Attribute(
            name, unit, NO_LIMIT, key=f"#{self._count}", lower=lower, at_limit="harvest" if lower else "fail"
        )
        self._append(editor := AttributeEditor(new, True, False))
        self._list()
        self.bring_forward(editor)
        (editor.limit if name else editor.name).setFocus()

    def _remove(self) -> None:
        self._drop(self.editors.pop(self.choice.currentIndex()))
        self._list()

    def bring_forward(self, editor: AttributeEditor) -> None:
        self.choice.choose(editor.role)

    def keys(self) -> dict[AttributeEditor, ChannelKey]:
        """Each editor's key in the product."""
        found = {each: each.role for each in self.editors if not each.is_new}
        for each in self.editors:
            found[each] = each.key_among({key.casefold() for key in found.values()})
        return {each: found[each] for each in self.editors}
