"""The paper's studies: pick a product and a question, and run the study."""

from functools import partial

from PySide6.QtWidgets import QProgressBar, QStackedWidget

from harvest_desktop.analysis.simulation.finding import StudyFinding
from harvest_desktop.analysis.simulation.questions import QUESTIONS, answer, question_title
from harvest_desktop.analysis.simulation.scenario import StudyBasis, beyond_the_paper
from harvest_desktop.errors import InputError
from harvest_desktop.plant.plant import Plant
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.theme import colours
from harvest_desktop.ui.kit.view import View
from harvest_desktop.ui.kit.widgets import (
    ComboBox,
    EmptyView,
    Notice,
    button,
    card,
    column,
    enable_unless,
    holder,
    label,
    row,
    scroll_to,
    scrolling,
)
from harvest_desktop.ui.what_if.form import Assumptions
from harvest_desktop.ui.what_if.result import FindingView
from harvest_desktop.watch import Watch

_SIDE_WIDTH_IN_DIGITS = 44


def _read(plant: Plant, product_id: int, _watch: Watch) -> StudyBasis:
    return StudyBasis.of(plant.products.get(product_id).product, plant.advice.history(product_id))


class WhatIfPage(View):
    """A question's answer is kept until an input changes, so what shows always fits the form beside it."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.reader, self.worker = Worker(self), Worker(self)
        self.result: FindingView | None = None
        self._findings: dict[str, StudyFinding] = {}
        self._product_id: int | None = None  # whose rates the form holds
        self._running = False

        self.product, self.question = ComboBox(tr("Product")), ComboBox(tr("Question"))
        self.question.set_options([(question_title(question), question) for question in QUESTIONS])
        self.form = Assumptions()
        self.problem, self.warning = Notice(), Notice(tone="warn")
        self.run_button = button(tr("R&un"), self.run, primary=True)
        self.cancel_button = button(tr("Cancel"), self._cancel)
        self.bar = QProgressBar()
        self.bar.setAccessibleName(tr("Progress of the study"))
        self.bar.setTextVisible(False)
        self.empty, self._area = EmptyView("", ""), scrolling(holder(column()))
        self._stack = QStackedWidget()
        self._stack.addWidget(self.empty)
        self._stack.addWidget(self._area)

        self._inputs = inputs = scrolling(
            holder(
                column(
                    label(tr("Product"), "section"),
                    self.product,
                    label(tr("Question"), "section"),
                    self.question,
                    label(tr("Simulated batches"), "section"),
                    self.form,
                    None,
                    spacing=6,
                )
            )
        )
        side = card(inputs, self.problem, self.bar, row(self.run_button, self.cancel_button), grow=inputs)
        side.setFixedWidth(_SIDE_WIDTH_IN_DIGITS * self.fontMetrics().horizontalAdvance("0"))
        answers = column(self.warning, self._stack, grow=self._stack)
        self.setLayout(row(side, answers, margin=8, spacing=12, grow=answers))

        self.product.currentIndexChanged.connect(self._load)
        self.question.currentIndexChanged.connect(self._stop)
        self.form.edited.connect(self._forget)
        self.form.entered.connect(self.run)
        self.worker.progressed.connect(self.bar.setValue)
        self._show()

    def refresh(self) -> None:
        # Those that the paper's model fits come first, so that the page opens on one.
        products = sorted(self.session.plant.products.all(), key=lambda s: bool(beyond_the_paper(s.product)))
        self.product.set_options([(stored.name, stored.id) for stored in products])
        self._load()

    def _load(self) -> None:
        if (product_id := self.product.currentData()) != self._product_id:
            self._product_id = None
            self.warning.say("")
            self._forget()
        if product_id is not None:
            work = self.session.plant.job(_read, product_id)
            self.reader.submit(work, partial(self._loaded, product_id), self.problem.say)

    def _loaded(self, product_id: int, basis: StudyBasis) -> None:
        same, before = product_id == self._product_id, self.form.basis
        if same and self._running and before and basis.product == before.product:
            # One more sample is no reason to throw a running study away.
            return
        self._product_id = product_id
        if beyond_the_paper(basis.product):
            self.form.basis = basis
            self._forget()
            return
        self.warning.say(basis.warning)
        if not same or basis != before:
            self.form.offer(basis, keep_stated=same)
            if not (same and before and basis.product == before.product and self.form.typed):
                if self._running or self._findings:
                    self.session.said.emit(tr("The product's records changed. Run the study again."))
                self._forget()
        self._show()

    def run(self) -> None:
        if not self.run_button.isEnabled():
            return
        try:
            scenario, design = self.form.read()
        except InputError as error:
            field = self.form.fields[error.field or "batches"]
            field.mark(True)
            field.setFocus()
            scroll_to(self._inputs, field)
            self.problem.say(f"{field.accessibleName()}: {error}")
            return
        question, had_focus = self.question.currentData(), self.run_button.hasFocus()
        self._findings.pop(question, None)
        self.problem.say("")
        self.bar.setValue(0)
        self._running = True
        self.worker.submit(
            partial(answer, question, scenario, design, ()), partial(self._done, question), self._failed
        )
        self._show()
        if had_focus:
            self.cancel_button.setFocus()

    def _done(self, question: str, finding: StudyFinding) -> None:
        self._findings[question] = finding
        self._stop()

    def _failed(self, message: str) -> None:
        self._stop()
        self.problem.say(message)

    def _cancel(self) -> None:
        self._stop()
        self.session.said.emit(tr("The study was cancelled."))

    def _forget(self) -> None:
        self._findings.clear()
        self._stop()

    def _stop(self) -> None:
        had_focus = self.cancel_button.hasFocus()
        self.worker.cancel()
        self._running = False
        self.problem.say("")
        self._show()
        if had_focus:
            self.run_button.setFocus()

    def _show(self) -> None:
        question, refusal = self.question.currentData(), None
        title = question_title(question)
        advice = tr("Check the rates on the left and press Run. Nothing in the records is changed.")
        if not self.product.count():
            title, advice = (
                tr("No product yet"),
                tr("Set up a product under Settings, then ask about it here."),
            )
            refusal = advice
        elif self._product_id is None:
            refusal = advice = tr("Reading the product's history…")
        elif self.form.basis and (cause := beyond_the_paper(self.form.basis.product)):
            refusal = advice = cause
        elif self._running:
            refusal = advice = tr("The study is running. You can use the other pages meanwhile.")
        enable_unless(self.run_button, refusal)
        enable_unless(self.cancel_button, None if self._running else tr("No study is running."))
        self.form.setVisible(self._product_id is not None and (self._running or not refusal))
        self.bar.setVisible(self._running)
        self.empty.title.setText(title)
        self.empty.advice.setText(advice)
        finding = self._findings.get(question)
        if finding is None:
            self.result = None
        elif not (self.result and self.result.finding is finding and self.result.looks is colours()):
            self.result = FindingView(finding)
            self._area.setWidget(self.result)
            self.result.setAutoFillBackground(False)
        self._stack.setCurrentWidget(self._area if self.result else self.empty)
