"""Starting from a file: the product is drafted from it, confirmed on its curves, and its runs imported."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QDialog, QGridLayout, QLineEdit, QStackedWidget, QWidget

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.files.cells import Source
from harvest_desktop.files.loading.sources import load_file
from harvest_desktop.files.options import Choice, Question, ReadOptions
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.product import Product
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.transfer.import_memory import remember
from harvest_desktop.plant.transfer.importing import Decisions, run_import
from harvest_desktop.plant.transfer.suggesting import Suggestion, suggest
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.importing.limit_card import LimitCard, draw_runs
from harvest_desktop.ui.importing.question import answer_words
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.dialogs import fit_screen
from harvest_desktop.ui.kit.jobs import Worker, run_with_progress
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import (
    ComboBox,
    ElidedLabel,
    Notice,
    button,
    card,
    column,
    enable_unless,
    holder,
    label,
    row,
    scrolling,
)
from harvest_desktop.watch import Watch

_ACROSS, _LEAST_CARD_HEIGHT = 3, 215
_MOST_WARNINGS, _MOST_CHOICES = 3, 24


def _draft(
    path: Path, source: Source | None, options: ReadOptions, watch: Watch
) -> tuple[Source | None, Suggestion | InputError]:
    try:
        source = source or load_file(path, options.encoding, watch.part(0, 0.2))
        return source, suggest(source, options, watch.part(0.2, 1))
    except InputError as error:
        return source, error


def _store(plant: Plant, product: Product, suggestion: Suggestion, running: list[str], watch: Watch) -> int:
    with plant.transaction():
        stored = plant.products.add(product, tr("Drafted from {file}", file=suggestion.found.source.name))
        run_import(plant, product, [suggestion.found], Decisions(running), watch)
        remember(plant, suggestion.found.source, product, suggestion.options)
    return stored.id


class FirstFileDialog(QDialog):
    """Once accepted, `product_id` is the new product."""

    def __init__(self, parent: QWidget, session: Session, path: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Start from {file}", file=path.name))
        self._session, self._path, self._options = session, path, ReadOptions()
        self._source: Source | None = None
        self.suggestion: Suggestion | None = None
        self.product_id: int | None = None
        self.cards: list[LimitCard] = []
        self.worker, self.name, self.titer = (
            Worker(self),
            QLineEdit(),
            ComboBox(tr("Which column is the product")),
        )
        self.name.setAccessibleName(tr("Name of the product"))
        self.name.setFixedWidth(240)
        self.titer.setParent(self)
        self.titer.hide()
        self.summary, self.notice, self.running = (
            label(role="heading", wrap=True),
            Notice(tone="warn"),
            QCheckBox(),
        )
        self._curves, self._asking, self._stack = scrolling(QWidget()), scrolling(QWidget()), QStackedWidget()
        self._stack.addWidget(self._asking)
        self._stack.addWidget(self._curves)
        self.confirm = button(tr("&Import, and show the verdict"), self._confirm, primary=True)
        hint = ElidedLabel("muted")
        hint.setText(tr("Costs are assumed for now. All of this can be changed later."))
        top = row(self.summary, label(tr("Name"), "muted"), self.name, grow=self.summary)
        bottom = row(self.running, hint, button(tr("Cancel"), self.reject), self.confirm, grow=hint)
        self.setLayout(column(top, self.notice, self._stack, bottom, margin=12, grow=self._stack))
        fit_screen(self, 1280, 720)
        self.titer.activated.connect(
            lambda: self._answer(Choice("columns", self.titer.currentData(), role=PROTEIN))
        )
        self.worker.progressed.connect(
            lambda percent: self.summary.setText(tr("Reading… {percent}%", percent=percent))
        )
        self._read()

    def _read(self) -> None:
        self.suggestion = None
        self._ask(tr("Reading…"), [])
        self.worker.submit(
            partial(_draft, self._path, self._source, self._options),
            self._drafted,
            lambda text: self._ask(text, []),
        )

    def _answer(self, choice: Choice) -> None:
        self._source = None if choice.option == "encoding" else self._source
        self._options = self._options.answered(choice)
        self._read()

    def _ask(self, text: str, choices: list[Choice]) -> None:
        self.summary.setText(text)
        self.notice.say("")
        self.running.hide()
        buttons = (
            row(
                button(
                    (each.outcome if each.option == "skip_bad_rows" else answer_words(each)).replace(
                        "&", "&&"
                    ),
                    partial(self._answer, each),
                ),
                None,
            )
            for each in choices[:_MOST_CHOICES]
        )
        self._asking.setWidget(content := holder(column(*buttons, None)))
        content.setAutoFillBackground(False)
        self._stack.setCurrentWidget(self._asking)
        enable_unless(self.confirm, text)

    def _drafted(self, result: tuple[Source | None, Suggestion | InputError]) -> None:
        self._source, found = result
        if isinstance(found, Question):
            self._ask(f"{found.place}: {found.text}", list(found.choices))
        elif isinstance(found, InputError):
            may_skip = self._source and not self._options.skip_bad_rows
            self._ask(
                str(found),
                [Choice("skip_bad_rows", True, tr("Leave out rows with errors"))] if may_skip else [],
            )
        else:
            self.suggestion = found
            self._show(found)

    def _show(self, found: Suggestion) -> None:
        product, batches, products = found.product, found.batches, self._session.plant.products
        names = (product.name if number == 1 else f"{product.name} {number}" for number in range(1, 1000))
        self.name.setText(self.name.text() or next(name for name in names if not products.find(name)))
        self.summary.setText(
            tr(
                "{count} runs, sampled about every {period} h. Harvest from {first} to {last}. "
                "Do the limits look right?",
                count=len(batches),
                period=figure(product.period_hours),
                first=product.age(product.min_hours),
                last=product.age(product.max_hours),
            )
        )
        warnings = [str(problem) for problem in found.found.problems if problem.is_warning]
        if warnings[_MOST_WARNINGS:]:
            warnings[_MOST_WARNINGS:] = [
                tr("{count} more warnings are not shown.", count=len(warnings) - _MOST_WARNINGS)
            ]
        guess = tr(
            "No column is called a titer, so “{name}” is a guess. Choose another below if it is wrong.",
            name=product.protein.name,
        )
        if bare := sum(not batch.measured(PROTEIN) for batch in batches):
            text = tr(
                "Runs with no {name}, which the verdict leaves out: {count}.",
                name=product.protein.name,
                count=bare,
            )
            warnings.insert(0, text)
        self.notice.say("\n".join([guess] * found.is_titer_guessed + warnings), "warn")
        self.running.setText(
            tr("The last run, {batch}, is still going", batch=batches[-1].id[:30].replace("&", "&&"))
        )
        self.running.setChecked(batches[-1].times[-1] < product.min_hours)
        self.running.show()

        chart, grid = Chart(product.protein.name), QGridLayout()
        draw_runs(chart, product, product.protein, batches)
        self.titer.set_options([(each.key, each.key) for each in found.titers])
        self.titer.choose(found.options.columns[PROTEIN])
        self.cards = [
            LimitCard(product, each, batches)
            for each in sorted(product.attributes, key=lambda each: not each.has_limit)
        ]
        cards = [
            card(
                chart, self.titer, label(tr("This is the product."), "muted"), spacing=4, margin=6, grow=chart
            ),
            *self.cards,
        ]
        across = 2 if len(cards) == 4 else _ACROSS
        for place, each in enumerate(cards):
            each.setMinimumHeight(_LEAST_CARD_HEIGHT)
            grid.addWidget(each, *divmod(place, across))
            grid.setColumnStretch(place % across, 1)
        grid.setContentsMargins(0, 0, 0, 0)
        self._curves.setWidget(content := holder(grid))
        content.setAutoFillBackground(False)
        self.titer.show()
        self._stack.setCurrentWidget(self._curves)
        enable_unless(self.confirm, None)
        self.confirm.setFocus()

    def _confirm(self) -> None:
        assert self.suggestion
        found, confirmed = self.suggestion, {each.attribute.key: each.attribute for each in self.cards}
        running = [found.batches[-1].id] if self.running.isChecked() else []
        try:
            for each in self.cards:
                if each.attribute.has_limit and each.limit.required() != each.attribute.limit:
                    raise InputError(tr("The limit of {name} must be above 0.", name=each.attribute.name))
            attributes = tuple(confirmed[each.key] for each in found.product.attributes)
            product = replace(found.product, name=self.name.text().strip(), attributes=attributes)
            self.product_id = run_with_progress(
                self, tr("Importing"), self._session.plant.job(_store, product, found, running)
            )
        except HarvestError as error:
            self.notice.say(str(error), "bad")
        if self.product_id:
            self.accept()

    def done(self, result: int) -> None:
        self.worker.close()
        super().done(result)
