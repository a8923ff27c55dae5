"""The table of a product's values and their limits. Each line opens to show its rarer settings."""

from collections.abc import Callable, Collection
from functools import partial
from itertools import pairwise

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from harvest_desktop.keyed import IMPURITY
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.channel import NO_LIMIT, Attribute, Channel, key_from, path_of
from harvest_desktop.model.product import MOST_ATTRIBUTES, Product
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.widgets import action, button, column, enable_unless, holder, label, row
from harvest_desktop.ui.settings.pages import channel_rows
from harvest_desktop.ui.settings.prior_editor import PriorEditor
from harvest_desktop.ui.settings.rows import Rows, TableLine

Readers = dict[str, Callable[[], object]]
_VOLUME = "protein.volume"


def _kinds_of_limit() -> dict[str, str]:
    """By the limit's key in the product file, and what happens there."""
    return {
        "limit fail": tr("Lost above"),
        "lower_limit fail": tr("Lost below"),
        "limit harvest": tr("Harvest above"),
        "lower_limit harvest": tr("Harvest below"),
        "": tr("No limit"),
    }


class ValueEditor(QWidget):
    """One value's line, with what every value has. Its fields are keyed under `role`."""

    edited = Signal()

    def __init__(self, channel: Channel, kinds: dict[str, str]) -> None:
        super().__init__()
        self.role, self.path = channel.key, path_of(channel.key)
        self.line, self.rows, self.prior, path = (
            channel_rows(self.role),
            Rows(),
            PriorEditor(self.role),
            self.path,
        )
        self.name, self.unit = self.line.fields.values()
        self.side = self.line.choice(f"{path}.side", tr("Kind of limit"), kinds)
        self.limit = self.line.number(f"{path}.limit", tr("Limit"))
        self.more = QPushButton(tr("More"))
        self.more.setAutoDefault(False)
        self.more.setCheckable(True)
        self.line.add(
            f"{path}.more", tr("More"), self.more, hint=tr("The laboratory, a second limit, a prior.")
        )
        hint = tr("How long the laboratory usually takes. The result is then awaited, and not missing.")
        self.lab_hours = self.rows.hours(f"{path}.lab_hours", tr("The result takes"), tr("no time"), hint)
        self.every_hours = self.rows.hours(f"{path}.every_hours", tr("Measured every"), tr("sample"))
        self._below = column(self.rows, self.prior, margin=8)
        self.details = holder(self._below)
        self.details.hide()
        self.more.toggled.connect(self.details.setVisible)
        self.setLayout(column(self.line, self.details, spacing=0))

        self.name.setText(channel.name)
        self.unit.setText(channel.unit)
        self.limit.set_value(channel.limit if channel.has_limit else None)
        self.lab_hours.show_hours(channel.lab_hours, False)
        self.every_hours.show_hours(channel.every_hours, False)
        self.prior.set_prior(channel.prior)
        self.prior.edited.connect(self.edited)

    def reveal(self, widget: QWidget) -> None:
        """Opens the line where this is among its rarer settings."""
        if self.details.isAncestorOf(widget):
            self.more.setChecked(True)

    def readers(self) -> Readers:
        """By the product file's keys, under this editor's `path`."""
        hours = {field.key: field.value for field in (self.lab_hours, self.every_hours)}
        return {self.name.key: self.name.text, self.unit.key: self.unit.text, **hours}


class ProteinEditor(ValueEditor):
    def __init__(self, protein: Channel) -> None:
        super().__init__(protein, {"limit harvest": _kinds_of_limit()["limit harvest"]})
        self.side.setEnabled(False)
        self.side.setToolTip(tr("More than this earns nothing. With a volume, it is an amount."))
        self.limit.setPlaceholderText(tr("none"))
        hint = tr("The yield is then titer times volume, and its worth and limit are of that amount.")
        self.volume = self.rows.choice(_VOLUME, tr("Its volume is"), {}, hint)
        for rows in (self.line, self.rows):
            rows.edited.connect(self.edited)

    def readers(self) -> Readers:
        return super().readers() | {self.limit.key: self.limit.value} | self.prior.readers()


class AttributeEditor(ValueEditor):
    """A new attribute gets its own key from its name, when it is read."""

    removed = Signal()

    def __init__(self, attribute: Attribute, is_new: bool, in_days: bool) -> None:
        super().__init__(attribute, _kinds_of_limit())
        self.is_new, path = is_new, self.path
        hint = tr("A nearer limit that calls for harvest, before the one that loses the batch.")
        self.harvest_limit = self.rows.number(
            f"{path}.harvest_limit", tr("Harvest already at"), "", tr("none"), hint
        )
        hint = tr("For a value that may be past its limit early in a run.")
        self.from_hours = self.rows.hours(f"{path}.from_hours", tr("Limit holds from"), tr("the start"), hint)
        hint = tr("What one more unit adds to purifying the batch.")
        self.cost = self.rows.number(f"{path}.cost", tr("It costs"), "", "0", hint)
        self.probe = self.rows.tick(f"{path}.probe", tr("Source"), tr("An online probe, and not a sample"))
        self.remove_button = button(tr("Remove this value"), self.removed.emit)
        self._below.addLayout(row(None, self.remove_button))

        kind = f"{'lower_limit' if attribute.lower else 'limit'} {attribute.at_limit}"
        self.side.choose(kind if attribute.has_limit or is_new else "")
        self.harvest_limit.set_value(attribute.harvest_limit)
        self.from_hours.show_hours(attribute.from_hours or None, in_days)
        self.cost.set_value(attribute.cost or None)
        self.probe.setChecked(attribute.probe)
        self._adapt()
        for rows in (self.line, self.rows):
            rows.edited.connect(self._adapt)

    @property
    def is_upper(self) -> bool:
        return bool(self.side.currentData().startswith("limit"))

    @property
    def _fails(self) -> bool:
        return bool(self.side.currentData().endswith("fail"))

    def _adapt(self) -> None:
        limited = bool(self.side.currentData())
        enable_unless(self.limit, None if limited else tr("Choose a kind of limit first."))
        self.rows.show_row(self.from_hours.key, limited)
        self.rows.show_row(self.harvest_limit.key, self._fails)
        # The impurity's cost stands with the other costs.
        self.rows.show_row(self.cost.key, self.is_upper and self.role != IMPURITY)
        for field in (self.lab_hours, self.every_hours):
            self.rows.show_row(field.key, not self.probe.isChecked())
        self.rows.set_unit(self.harvest_limit.key, self.unit.text())
        self.prior.setVisible(limited)
        self.edited.emit()

    def key_among(self, taken: Collection[str]) -> ChannelKey:
        if not self.is_new:
            return self.role
        if self.role == IMPURITY and self.is_upper and self._fails:
            return IMPURITY
        return key_from(self.name.text(), {*taken, IMPURITY})

    def readers(self) -> Readers:
        found = super().readers() | {f"{self.path}.probe": self.probe.isChecked}
        if self.probe.isChecked():
            del found[self.lab_hours.key], found[self.every_hours.key]
        if kind := self.side.currentData():
            key, at_limit = kind.split()
            found[f"{self.path}.{key}"] = self.limit.required
            found[f"{self.path}.at_limit"] = lambda: at_limit
            found[self.from_hours.key] = self.from_hours.value
            found |= self.prior.readers()
        if self._fails:
            found[self.harvest_limit.key] = self.harvest_limit.value
        if self.is_upper and self.role != IMPURITY:
            found[self.cost.key] = self.cost.value
        return found


class AttributesPage(QWidget):
    """The protein's line, and one for each attribute."""

    edited = Signal()
    made = Signal(object)  # an editor, so that the form can listen to it

    def __init__(self, follows: QWidget | None = None) -> None:
        """`follows` is the field from which the Tab key leads into the table."""
        super().__init__()
        self._follows = follows
        self.editors: list[AttributeEditor] = []
        self.protein, self._count = ProteinEditor(Channel("", "")), 0
        self._titles, self._lines = TableLine(), column(self.protein, spacing=3)
        for title in (tr("Measured"), tr("Unit"), tr("Limit"), "", ""):
            self._titles.add(f"title {len(self._titles.problems)}", title, label(title, "muted"))
        self.add_button = QPushButton(tr("&Add a value"))
        self.add_button.setProperty("role", "menu")
        self.add_button.setAutoDefault(False)
        self._menu = QMenu(self.add_button)
        for title, unit, kind in (
            (tr("Viability"), "%", "lower_limit harvest"),
            (tr("Ammonia"), "mmol/L", "limit fail"),
            (tr("Lactate"), "g/L", "limit fail"),
            (tr("Viable cells"), "10^6 cells/mL", ""),
            (tr("Volume"), "L", ""),
            ("", "", "limit fail"),
        ):
            self._menu.addAction(
                action(self, title or tr("Something else"), partial(self.add, title, unit, kind))
            )
        self.add_button.setMenu(self._menu)
        self.setLayout(column(self._titles, self._lines, row(self.add_button, None), spacing=3))

    def show_values(self, product: Product | None) -> None:
        """None starts a new product, with the paper's impurity."""
        for editor in (self.protein, *self.editors):
            self._drop(editor)
        self.editors, self.protein = (
            [],
            ProteinEditor(product.protein if product else Channel(tr("Protein"), "")),
        )
        self._append(self.protein)
        for each in product.attributes if product else [Attribute(tr("Impurity"), "")]:
            self._append(AttributeEditor(each, product is None, bool(product and product.in_days)))
        self._list()
        self.protein.volume.choose((product and product.volume) or "")

    def _append(self, editor: ValueEditor) -> None:
        if isinstance(editor, AttributeEditor):
            self.editors.append(editor)
            editor.removed.connect(partial(self._remove, editor))
        self._lines.addWidget(editor)
        editor.show()
        editor.edited.connect(self._list)
        self.made.emit(editor)
        # New widgets join the end of the window's tab order, and belong in the table.
        parts = (part for each in (self.protein, *self.editors) for part in (each.line, each.details))
        inside = (
            each for part in parts for each in part.findChildren(QWidget) if each.window() is self.window()
        )
        stops = (each for each in inside if each.focusPolicy() & Qt.FocusPolicy.TabFocus)
        for before, after in pairwise([*filter(None, [self._follows]), *stops, self.add_button]):
            QWidget.setTabOrder(before, after)

    def _drop(self, editor: ValueEditor) -> None:
        self._lines.removeWidget(editor)
        editor.setParent(None)
        editor.deleteLater()

    def _list(self) -> None:
        names = {each.role: each.name.text() or tr("(no name)") for each in self.editors}
        with QSignalBlocker(self.protein.volume):
            self.protein.volume.set_options(
                [(tr("Not measured"), ""), *((n, role) for role, n in names.items())]
            )
        for entry in self._menu.actions():
            entry.setVisible(
                entry.text().casefold() not in {name.strip().casefold() for name in names.values()}
            )
        is_full = len(self.editors) >= MOST_ATTRIBUTES
        enable_unless(self.add_button, tr("The most is {most}.", most=MOST_ATTRIBUTES) if is_full else None)
        self.edited.emit()

    def add(self, name: str, unit: str, kind: str) -> None:
        """It takes the place of a new product's impurity, where that was left untouched."""
        for editor in self.editors[:1]:
            if editor.is_new and editor.role == IMPURITY and not (editor.limit.text() or editor.unit.text()):
                self._drop(self.editors.pop(0))
        self._count += 1
        self._append(
            editor := AttributeEditor(Attribute(name, unit, NO_LIMIT, key=f"#{self._count}"), True, False)
        )
        editor.side.choose(kind)
        self._list()
        if name == tr("Volume"):
            self.protein.volume.choose(editor.role)
        (editor.name if not name else editor.limit if kind else editor.unit).setFocus()

    def _remove(self, editor: AttributeEditor) -> None:
        self.editors.remove(editor)
        self._drop(editor)
        self._list()

    def keys(self) -> dict[AttributeEditor, ChannelKey]:
        """Each editor's key in the product."""
        found = {each: each.role for each in self.editors if not each.is_new}
        for each in self.editors:
            found[each] = each.key_among({key.casefold() for key in found.values()})
        return {each: found[each] for each in self.editors}

    def protein_readers(self) -> Readers:
        chosen = self.protein.volume.currentData()
        volume = next((key for each, key in self.keys().items() if each.role == chosen), None)
        return self.protein.readers() | {_VOLUME: lambda: volume}
