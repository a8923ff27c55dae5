"""Starting from a file: the product is drafted from it, confirmed on its curves, and its runs imported."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QDialog, QLineEdit, QWidget

from harvest_desktop.analysis.draft_checks import replay_draft
from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.files.cells import Source
from harvest_desktop.files.loading.sources import load_file
from harvest_desktop.files.options import Choice, Question, ReadOptions
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.channel import Attribute
from harvest_desktop.model.product import Product
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.transfer.draft_columns import ProductQuestion
from harvest_desktop.plant.transfer.import_memory import remember
from harvest_desktop.plant.transfer.importing import Decisions, run_import
from harvest_desktop.plant.transfer.suggesting import (
    Suggestion,
    crash_question,
    doubts,
    replay_warning,
    suggest,
)
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.importing.draft_views import (
    DraftCurves,
    UnusedColumns,
    answer_buttons,
    candidate_curves,
)
from harvest_desktop.ui.importing.limit_card import LimitCard
from harvest_desktop.ui.kit.dialogs import fit_screen
from harvest_desktop.ui.kit.jobs import Worker, start_with_progress
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import (
    ComboBox,
    ElidedLabel,
    Notice,
    button,
    column,
    enable_unless,
    holder,
    label,
    row,
    scrolling,
)
from harvest_desktop.watch import Watch

_MOST_WARNINGS = 2


def _draft(
    path: Path, source: Source | None, options: ReadOptions, crashed_are_lost: bool, watch: Watch
) -> tuple[Source | None, Suggestion | InputError]:
    try:
        source = source or load_file(path, options.encoding, watch.part(0, 0.2))
        rest = watch.part(0.2, 1)
        return source, suggest(source, options, rest, crashed_are_lost=crashed_are_lost, limit_added=False)
    except InputError as error:
        return source, error


def _store(
    plant: Plant, product: Product, found: Suggestion, running: list[str], replay: bool, watch: Watch
) -> int | str:
    """The new product's id. If the replay does much worse than what was done, its warning instead."""
    if replay and (warning := replay_warning(replay_draft(product, found.batches, watch.part(0, 0.5)))):
        return warning
    with plant.transaction():
        stored = plant.products.add(product, tr("Drafted from {file}", file=found.found.source.name))
        run_import(plant, product, [found.found], Decisions(running), watch.part(0.5 * replay, 1))
        remember(plant, found.found.source, product, found.options)
    return stored.id


def _summary(found: Suggestion) -> str:
    product = found.product
    times = ", ".join(f"{each:%H:%M}" for each in product.sampling.at)
    every = tr("about every {period} h", period=figure(product.period_hours))
    return tr(
        "{count} runs, sampled {when}. Harvest from {first} to {last}. Do the limits look right?",
        count=len(found.batches),
        when=tr("at about {times}", times=times) if times else every,
        first=product.age(product.min_hours),
        last=product.age(product.max_hours),
    )


def _remarks(found: Suggestion) -> list[str]:
    warnings = [str(problem) for problem in found.found.problems if problem.is_warning]
    if more := len(warnings[_MOST_WARNINGS:]):
        warnings[_MOST_WARNINGS:] = [tr("{count} more warnings are not shown.", count=more)]
    name = found.product.protein.name
    alone = tr("No column is called a titer. “{name}” is taken, since nothing else is measured.", name=name)
    return [alone] * found.is_titer_guessed + doubts(found) + warnings


class FirstFileDialog(QDialog):
    """Once accepted, `product_id` is the new product."""

    def __init__(self, parent: QWidget, session: Session, path: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Start from {file}", file=path.name))
        self._session, self._path, self._options = session, path, ReadOptions(zone=session.zone)
        self._source: Source | None = None
        self._edited: dict[str, Attribute] = {}
        # The attributes with which a replay's result has been shown.
        self._replayed: tuple[Attribute, ...] = ()
        self.suggestion: Suggestion | None = None
        self.product_id: int | None = None
        self.cards: list[LimitCard] = []
        self.worker = Worker(self)
        self.worker.progressed.connect(
            lambda percent: self.summary.setText(tr("Reading… {percent}%", percent=percent))
        )
        self._build()
        fit_screen(self, 1280, 720)
        self._read()

    def _build(self) -> None:
        self.summary, self.name = label(role="heading", wrap=True), QLineEdit()
        self.name.setAccessibleName(tr("Name of the product"))
        self.name.setFixedWidth(240)
        self.notice, self.running = Notice(tone="warn"), QCheckBox()
        self.crashes, self.lost = label(wrap=True), ComboBox(tr("Whether the crashed runs count as lost"))
        self.lost.setMinimumContentsLength(22)
        self.lost.set_options([(tr("No, they were harvested"), False), (tr("Yes, they were lost"), True)])
        self.lost.currentIndexChanged.connect(self._crashes_answered)
        self._crashed = holder(row(self.crashes, self.lost, grow=self.crashes))
        self._main, self.unused = scrolling(QWidget()), UnusedColumns()
        self.unused.answered.connect(self._answer)
        self.confirm = button(tr("&Import, and show the verdict"), self._confirm, primary=True)
        hint = ElidedLabel("muted")
        hint.setText(tr("Costs are assumed for now. All of this can be changed later."))
        top = row(self.summary, label(tr("Name"), "muted"), self.name, grow=self.summary)
        bottom = row(self.running, hint, button(tr("Cancel"), self.reject), self.confirm, grow=hint)
        parts = (top, self.notice, self._crashed, self._main, self.unused, bottom)
        self.setLayout(column(*parts, margin=12, grow=self._main))

    def _put(self, content: QWidget) -> None:
        # The control that asked for this may be among what is replaced, and must outlive its signal.
        if old := self._main.takeWidget():
            old.setParent(self)
            old.deleteLater()
        self._main.setWidget(content)
        content.setAutoFillBackground(False)

    def _read(self) -> None:
        self.suggestion, self.cards = None, []
        self._ask(tr("Reading…"), QWidget())
        work = partial(_draft, self._path, self._source, self._options, self.lost.currentData())
        self.worker.submit(work, self._drafted, lambda text: self._ask(text, QWidget()))

    def _keep_edits(self) -> None:
        drafted = self.suggestion.product.attributes if self.suggestion else ()
        self._edited = {
            each.attribute.key: each.attribute for each in self.cards if each.attribute not in drafted
        }

    def _answer(self, choice: Choice) -> None:
        self._keep_edits()
        if choice.role == PROTEIN:
            self._edited = {}
        self._source = None if choice.option == "encoding" else self._source
        self._options = self._options.answered(choice)
        self._read()

    def _crashes_answered(self) -> None:
        self._keep_edits()
        self._edited.pop("viability", None)
        self._read()

    def _ask(self, text: str, answers: QWidget) -> None:
        self.summary.setText(text)
        self.notice.say("")
        for each in (self.running, self._crashed, self.unused):
            each.hide()
        self._put(answers)
        enable_unless(self.confirm, text)

    def _drafted(self, result: tuple[Source | None, Suggestion | InputError]) -> None:
        self._source, found = result
        if isinstance(found, ProductQuestion):
            self._ask(found.text, candidate_curves(found, self._answer))
        elif isinstance(found, Question):
            self._ask(f"{found.place}: {found.text}", answer_buttons(found.choices, self._answer))
        elif isinstance(found, InputError):
            skip = Choice("skip_bad_rows", True, tr("Leave out rows with errors"))
            may_skip = bool(self._source) and not self._options.skip_bad_rows
            self._ask(str(found), answer_buttons([skip] * may_skip, self._answer))
        else:
            self._show(found)

    def _show(self, found: Suggestion) -> None:
        product, last, products = found.product, found.batches[-1], self._session.plant.products
        self.suggestion, self._replayed = found, product.attributes
        names = (product.name if number == 1 else f"{product.name} {number}" for number in range(1, 1000))
        self.name.setText(self.name.text() or next(name for name in names if not products.find(name)))
        self.summary.setText(_summary(found))
        self.notice.say("\n".join(_remarks(found)), "warn")
        self.crashes.setText(crash_question(found))
        self._crashed.setVisible(bool(found.crashed))
        self.unused.show_draft(found)
        self.running.setText(
            tr("The last run, {batch}, is still going", batch=last.id[:30].replace("&", "&&"))
        )
        self.running.setChecked(last.times[-1] < product.min_hours)
        self.running.show()
        curves = DraftCurves(found, self._edited, self._answer)
        self.cards, self.titer = curves.cards, curves.titer
        self._put(curves)
        enable_unless(self.confirm, None)
        self.confirm.setFocus()

    def _confirmed_product(self, drafted: Product) -> Product:
        for each in self.cards:
            if each.attribute.has_limit and each.limit.required() != each.attribute.limit:
                raise InputError(tr("The limit of {name} must be above 0.", name=each.attribute.name))
        confirmed = {each.attribute.key: each.attribute for each in self.cards}
        attributes = tuple(confirmed[each.key] for each in drafted.attributes)
        return replace(drafted, name=self.name.text().strip(), attributes=attributes)

    def _confirm(self) -> None:
        assert self.suggestion
        found = self.suggestion
        try:
            product = self._confirmed_product(found.product)
        except HarvestError as error:
            self.notice.say(str(error), "bad")
            return
        running = [found.batches[-1].id] if self.running.isChecked() else []
        job = self._session.plant.job(_store, product, found, running, product.attributes != self._replayed)
        stored = partial(self._stored, product)
        start_with_progress(self, tr("Importing"), job, stored, lambda text: self.notice.say(text, "bad"))

    def _stored(self, product: Product, result: int | str) -> None:
        if isinstance(result, str):
            self._replayed = product.attributes
            again = tr("Nothing is stored yet. To keep these limits, press Import again.")
            self.notice.say(f"{result} {again}", "bad")
        else:
            self.product_id = result
            self.accept()

    def done(self, result: int) -> None:
        self.worker.close()
        super().done(result)
