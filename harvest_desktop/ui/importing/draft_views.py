"""The parts of the dialog that drafts a product: a question's answers, and the draft on its curves."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from harvest_desktop.files.options import Choice
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.channel import Attribute
from harvest_desktop.model.product import MOST_ATTRIBUTES
from harvest_desktop.plant.transfer.draft_columns import ProductQuestion
from harvest_desktop.plant.transfer.suggesting import Suggestion, adding
from harvest_desktop.text import tr
from harvest_desktop.ui.importing.limit_card import LimitCard, draw_runs, latest_with_values
from harvest_desktop.ui.importing.question import answer_words
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.curves import values_of
from harvest_desktop.ui.kit.widgets import (
    ComboBox,
    ElidedLabel,
    button,
    card,
    column,
    enable_unless,
    holder,
    label,
    row,
)

_ACROSS, _LEAST_CARD_HEIGHT = 3, 215
_MOST_CHOICES = 24
# A chart takes a while to make, so further candidates are only listed.
_MOST_CHARTS, _MOST_CURVES = 6, 20
_LONGEST_BUTTON = 40

Answering = Callable[[Choice], object]


def _grid(cards: Sequence[QWidget]) -> QGridLayout:
    grid, across = QGridLayout(), 2 if len(cards) == 4 else _ACROSS
    for place, each in enumerate(cards):
        each.setMinimumHeight(_LEAST_CARD_HEIGHT)
        grid.addWidget(each, *divmod(place, across))
        grid.setColumnStretch(place % across, 1)
    grid.setContentsMargins(0, 0, 0, 0)
    return grid


def answer_buttons(choices: Sequence[Choice], answer: Answering) -> QWidget:
    def words(choice: Choice) -> str:
        return choice.outcome if choice.option == "skip_bad_rows" else answer_words(choice)

    buttons = (button(words(c).replace("&", "&&"), partial(answer, c)) for c in choices[:_MOST_CHOICES])
    return holder(column(*(row(each, None) for each in buttons), None))


def candidate_curves(question: ProductQuestion, answer: Answering) -> QWidget:
    """The columns that could be the product, the likeliest first, each with its runs and a button."""
    cards = []
    for choice, runs in zip(question.choices[:_MOST_CHARTS], question.curves.values(), strict=False):
        chart = Chart(choice.value)
        chart.reset(choice.value)
        chart.ages_in(False)
        for run in latest_with_values(runs, PROTEIN, _MOST_CURVES):
            chart.line(*values_of(run, PROTEIN), chart.looks.of(PROTEIN), 0.8)
        chart.frame()
        choose = button(choice.value[:_LONGEST_BUTTON].replace("&", "&&"), partial(answer, choice))
        choose.setAutoDefault(False)
        cards.append(card(chart, choose, spacing=4, margin=6, grow=chart))
    grid = _grid(cards)
    if not (rest := question.choices[_MOST_CHARTS:]):
        return holder(grid)
    others = ComboBox(tr("Another column"))
    others.setMinimumContentsLength(30)
    others.setPlaceholderText(tr("Choose…"))
    others.set_options([(choice.value, number) for number, choice in enumerate(rest)])
    others.setCurrentIndex(-1)
    others.activated.connect(lambda number: answer(rest[number]))
    return holder(column(grid, row(label(tr("Or another column")), others, None), grow=grid))


class DraftCurves(QWidget):
    """The product's runs, and a card for each attribute. `edited` are limits that a person has set."""

    def __init__(self, found: Suggestion, edited: Mapping[str, Attribute], answer: Answering) -> None:
        super().__init__()
        product, batches = found.product, found.batches
        chart = Chart(product.protein.name)
        draw_runs(chart, product, product.protein, batches, (*found.crashed, *found.collapsed))
        self.titer = ComboBox(tr("Which column is the product"))
        self.titer.set_options([(each.key, each.key) for each in found.titers])
        self.titer.choose(found.options.columns[PROTEIN])
        self.titer.activated.connect(
            lambda: answer(Choice("columns", self.titer.currentData(), role=PROTEIN))
        )
        role = ElidedLabel("muted")
        role.setText(
            tr("The yield is this times the volume.") if product.volume else tr("This is the product.")
        )
        attributes = sorted(product.attributes, key=lambda each: not each.has_limit)
        self.cards = [LimitCard(product, edited.get(each.key, each), batches) for each in attributes]
        self.setLayout(_grid([card(chart, self.titer, role, spacing=4, margin=6, grow=chart), *self.cards]))


class UnusedColumns(QWidget):
    """The columns that a draft leaves out, any of which can be added."""

    answered = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._choices: list[Choice] = []
        self.names, self.add = ElidedLabel("muted"), ComboBox(tr("Add a column"))
        self.add.setMinimumContentsLength(22)
        self.add.setPlaceholderText(tr("Add a column…"))
        self.add.activated.connect(lambda number: self.answered.emit(self._choices[number]))
        self.setLayout(row(self.add, self.names, grow=self.names))

    def show_draft(self, found: Suggestion | None) -> None:
        self._choices = [adding(found, each) for each in found.unused] if found else []
        titles = [choice.value for choice in self._choices]
        self.names.setText(tr("Not used: {names}", names=", ".join(titles)))
        self.add.set_options([(title, title) for title in titles])
        self.add.setCurrentIndex(-1)
        self.add.view().setMinimumWidth(min(self.add.view().sizeHintForColumn(0) + 24, 480))
        is_full = found is not None and len(found.product.attributes) >= MOST_ATTRIBUTES
        most = tr("A product has at most {count} attributes.", count=MOST_ATTRIBUTES)
        enable_unless(self.add, most if is_full else None)
        self.setVisible(bool(titles))
