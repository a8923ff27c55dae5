"""One channel's results in a table, each with what the columns beside it say."""

import re
from collections import deque
from collections.abc import Callable

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import Blank, Cell, Row, cell_at, cell_text, is_withdrawn, merged, quoted
from harvest_desktop.files.options import Choice, Question, ReadOptions
from harvest_desktop.files.tables.companion_columns import flag_word
from harvest_desktop.files.tables.entries import Targets
from harvest_desktop.files.tables.layout import Column, Layout
from harvest_desktop.files.values.flags import meaning
from harvest_desktop.files.values.numbers import Number, is_not_measured, is_number, read_number
from harvest_desktop.files.values.titles import plain, substance, substance_of, weighed_as
from harvest_desktop.files.values.units import converter, hours_per, is_known
from harvest_desktop.model.batch import Bound, ChannelKey, Reading
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr

# Subtracting a blank can leave a result below zero, by at most this share of the column's highest.
_NOISE_BELOW_ZERO = 0.05
_NEGATIVE_STAND_IN = re.compile(r"-9{2,}(\.9+)?")


def text_under(row: Row, column: Column) -> str:
    return cell_text(merged(cell_at(row, column.index), "below"))


class Measure:
    """Construction may raise a `Question`. `warn` takes a row's index and a text."""

    def __init__(
        self,
        role: ChannelKey,
        layout: Layout,
        options: ReadOptions,
        product: Product | None,
        targets: Targets,
        mark: str,
        warn: Callable[[int, str], None],
    ) -> None:
        self.role, self.column = role, layout.roles[role]
        self.repeats = layout.repeats(self.column)
        self._layout, self._targets, self._mark, self._warn = layout, targets, mark, warn
        self._unit, self._is_unit_given = options.units.get(role, self.column.unit), role in options.units
        self._substance = substance(self.column.title) or (
            substance_of(product.channel(role)) if product else ""
        )
        self._weighed_as = self._mass_basis(product)
        # With one row a result, one column of each kind serves all channels.
        self._unit_column, *flags = (
            layout.roles.get(f"{role}_{kind}") or layout.roles.get(f"value_{kind}")
            for kind in ("unit", "qualifier", "status")
        )
        self._flags = [(column, flag_word(column)) for column in flags if column]
        self._remarked: set[str] = set()
        self._units_seen: deque[str] = deque(maxlen=2)
        self._highest: float | None = None
        self._check(options, product)

    def _mass_basis(self, product: Product | None) -> str:
        """A title that is the product's own key, or names no substance, means what the product means."""
        title = self.column.title
        if product and (not substance(title) or plain(title) == plain(self.role)):
            return weighed_as(product.channel(self.role).name) or self._substance
        return weighed_as(title)

    def _check(self, options: ReadOptions, product: Product | None) -> None:
        role, column, header = self.role, self.column, self._layout.header
        place, target = self._layout.sheet.place(header), self._targets.units[role]
        try:
            if not self._unit_column or "value" in self._layout.roles:
                converter(self._unit, target, self._substance)
        except InputError as error:
            choice = Choice("units", target, tr("the values are in {unit} after all", unit=target), role)
            raise Question(place, f"“{column.title}”: {error}", [choice]) from None
        if product and self._unit and not product.channel(role).unit:
            text = tr(
                "The product has no unit to convert “{title}” to. Are all its samples in {unit}?",
                title=column.title,
                unit=self._unit,
            )
            self._warn(header, text)
        wanted = substance_of(product.channel(role)) if product else ""
        if wanted and wanted != self._substance and role not in options.columns:
            text = tr("“{title}” is not what the product measures here.", title=column.title)
            choices = [Choice("columns", column.key, tr("read it all the same"), role)]
            raise Question(place, text, [*choices, Choice("columns", "", tr("leave it out"), role)])

    def read(self, index: int, row: Row, column: Column) -> Reading | None:
        cell = row[column.index] if column.index < len(row) else ""
        if cell == "":
            if isinstance(cell, Blank):
                self._warn_of_blank(index, column, cell)
            return None
        try:
            bound = self._flagged(index, row, cell) if self._flags else ""
            number = None if bound is None else self._number(cell)
            if number is None or (number[0] < 0 and self._is_no_result(index, column, number[0], cell)):
                return None
            if bound and number[1] and bound != number[1]:
                raise InputError(tr("“{text}” and its qualifier disagree.", text=quoted(cell)))
            unit = number[2] or (
                self._unit_in(index, row, self._unit_column) if self._unit_column else self._unit
            )
            if number[2] and hours_per(unit) and unit != self._unit:
                raise InputError(tr("“{text}” is not a number.", text=quoted(cell)))
            return self._targets.reading(
                self.role, number[0], number[1] or bound or "", unit, self._weighed_as
            )
        except InputError as error:
            raise InputError(f"{column.key}: {error}") from None

    def _number(self, cell: Cell) -> Number | None:
        try:
            return read_number(cell, self._mark)
        except InputError:
            # A unit that only the product or the title knows, such as NTU.
            for unit in filter(None, (self._targets.units[self.role], self._unit)):
                bare = cell_text(cell).removesuffix(unit)
                if is_number(bare) and (number := read_number(bare, self._mark)):
                    return number[0], number[1], unit
            raise

    def _unit_in(self, index: int, row: Row, column: Column) -> str:
        unit = text_under(row, column)
        if self._is_unit_given and not is_known(unit):
            return self._unit
        if not is_not_measured(unit):
            self._units_seen.append(unit)
            return unit
        # A unit is often written only once. Where others have theirs, one that is missing is in doubt.
        unit = self._units_seen[-1] if self._units_seen else self._unit
        if unit and (len(self._units_seen) > 1 or "value" in self._layout.roles):
            self._warn(
                index,
                tr(
                    "{title}: It has no unit, and is taken to be in {unit}.", title=self.column.key, unit=unit
                ),
            )
        return unit

    def _warn_of_blank(self, index: int, column: Column, cell: Blank) -> None:
        values = {"title": column.key, "text": quoted(cell.was)}
        if cell.why == "struck":
            self._warn(index, tr("{title}: “{text}” is struck out: left out.", **values))
        elif is_withdrawn(cell):
            self._warn(index, tr("{title}: The cell's format hides “{text}”: left out.", **values))
        elif cell.why == "beside" and is_number(cell.was) and not column.is_repeat:
            self._warn(index, tr("{title}: “{text}” is merged from the left: left out.", **values))

    def _flagged(self, index: int, row: Row, cell: Cell) -> Bound | None:
        """The bound that the columns beside it put on the result; None if they withdraw it."""
        bound: Bound = ""
        for column, word in self._flags:
            flag = text_under(row, column)
            values = {"title": self.column.key, "text": quoted(cell), "flag": quoted(flag)}
            match meaning(flag, word):
                case "<" | ">" as found:
                    bound = "<" if found == "<" else ">"
                case "withdrawn":
                    self._warn(index, tr("{title}: “{text}” is marked “{flag}”: left out.", **values))
                    return None
                case "doubtful" | "unknown" if flag not in self._remarked:
                    self._remarked.add(flag)
                    self._warn(
                        index, tr("{title}: Results marked “{flag}” are read like any other.", **values)
                    )
        return bound

    def _is_no_result(self, index: int, column: Column, value: float, cell: Cell) -> bool:
        if self._highest is None:
            cells = (cell for _, cell in self._layout.cells(self.column) if is_number(cell))
            self._highest = max((n[0] for cell in cells if (n := read_number(cell, self._mark))), default=0)
        if -value > _NOISE_BELOW_ZERO * self._highest and not _NEGATIVE_STAND_IN.fullmatch(f"{value:.15g}"):
            return False
        text = tr(
            "{title}: “{text}” is below zero, so it counts as not measured.",
            title=column.key,
            text=quoted(cell),
        )
        self._warn(index, text)
        return True
