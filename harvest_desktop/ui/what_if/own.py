"""What if, on batches that grow as the plant's own did."""

from PySide6.QtWidgets import QStackedWidget

from harvest_desktop.analysis.simulation.finding import StudyFinding
from harvest_desktop.analysis.simulation.own_questions import SIMULATED, ask_own_runs, own_question_titles
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.verdict import past_runs
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.view import View
from harvest_desktop.ui.kit.widgets import ComboBox, button, column, enable_unless, holder, row, scrolling
from harvest_desktop.ui.model.panel import Calculation
from harvest_desktop.ui.what_if.result import FindingView
from harvest_desktop.watch import Watch

_LATEST_RUNS = 60


def _answer(plant: Plant, product_id: int, question: str, count: int, watch: Watch) -> StudyFinding:
    runs = past_runs(plant, product_id, _LATEST_RUNS)
    return ask_own_runs(question, runs.product, runs.batches, count, watch)


class OwnStudies(View):
    def __init__(self, session: Session, product: ComboBox) -> None:
        super().__init__(session)
        self.result: FindingView | None = None
        self._revisions: list[tuple[int, int]] = []
        self.product = product
        self.question, self.count = ComboBox(tr("Question")), ComboBox(tr("Batches to simulate"))
        self.question.set_options([(title, key) for key, title in own_question_titles().items()])
        self.question.setMinimumContentsLength(30)
        self.count.set_options(
            [(tr("{count} batches", count=count), count) for count in (SIMULATED, 5 * SIMULATED)]
        )
        self.run_button, self.calculation = button(tr("R&un"), self.run, primary=True), Calculation()
        self._area, self._stack = scrolling(holder(column())), QStackedWidget()
        self._stack.addWidget(self.calculation)
        self._stack.addWidget(self._area)
        top = row(self.question, self.count, self.run_button, None)
        self.setLayout(column(top, self._stack, margin=8, grow=self._stack))
        for box in (self.product, self.question, self.count):
            box.currentIndexChanged.connect(self._forget)

    def refresh(self) -> None:
        products = self.session.plant.products.in_use()
        enable_unless(self.run_button, None if products else tr("Set up a product first."))
        if (revisions := [(stored.id, stored.revision) for stored in products]) != self._revisions:
            self._revisions = revisions
            self._forget()
        elif self.result:
            self._show(self.result.finding)

    def _forget(self) -> None:
        self.result = None
        self.calculation.say(
            tr(
                "Pick a question and press Run. "
                "Batches are simulated from this product's own runs, with its limits and calendar. "
                "Nothing in the records is changed."
            )
        )
        self._stack.setCurrentIndex(0)

    def run(self) -> None:
        self._forget()
        asked = self.product.currentData(), self.question.currentData(), self.count.currentData()
        self.calculation.start(self.session.plant.job(_answer, *asked), self._show)

    def _show(self, finding: StudyFinding) -> None:
        self.result = FindingView(finding)
        self._area.setWidget(self.result)
        self.result.setAutoFillBackground(False)
        self._stack.setCurrentIndex(1)
