"""Do the batches behave as the model assumes?"""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtWidgets import QStackedWidget

from harvest_desktop.analysis.checks.assumptions import check_assumptions, tested_batches
from harvest_desktop.analysis.checks.findings import Check, CheckVerdict, Finding, batch_count
from harvest_desktop.analysis.checks.replay import check_by_replay
from harvest_desktop.plant.reporting.learning import LearningBasis
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.widgets import ComboBox, Notice, Tone, column, label, row
from harvest_desktop.ui.model.drawing import draw_picture
from harvest_desktop.ui.model.panel import Calculation, ChartCard, Panel, side_by_side
from harvest_desktop.watch import Watch

_TONES = {CheckVerdict.LOOK: "warn", CheckVerdict.TOO_FEW: "muted"}


def _summary(checks: list[Check], complete: bool) -> str:
    def titles(verdict: CheckVerdict) -> str:
        return ", ".join(check.title for check in checks if check.verdict == verdict)

    if titles(CheckVerdict.LOOK):
        return tr("The data depart from the model here: {checks}.", checks=titles(CheckVerdict.LOOK))
    if all(check.verdict == CheckVerdict.TOO_FEW for check in checks):
        return tr("There are too few data to check the model yet.")
    parts = [tr("No check calls for action.") if complete else tr("No check calls for action so far.")]
    if titles(CheckVerdict.HANDLED):
        parts.append(tr("The model allows for what differs."))
    if titles(CheckVerdict.TOO_FEW):
        parts.append(tr("Some data are too few."))
    return " ".join(parts)


class FindingCard(ChartCard):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.advice = Notice()
        self.items.insertWidget(2, self.advice)

    def show_finding(self, finding: Finding) -> None:
        self.sentence.setText(f"{finding.subject}: {finding.sentence}")
        tone: Tone = "warn" if finding.verdict == CheckVerdict.LOOK else "plain"
        self.advice.say(f"{finding.verdict.word}. {finding.advice}", tone)
        self.note.setText(finding.figures)
        if finding.picture:
            draw_picture(self.chart, finding.picture)
        else:
            self.chart.read_out = None
            self.chart.reset()
            self.chart.frame((0, 1), (0, 1))
            for side in ("left", "bottom"):
                self.chart.name_ticks([], side)
            self.chart.say_empty(tr("Nothing to plot yet"))


class ChecksPanel(Panel):
    """The backtest takes longer than the rest, so it follows on its own; its row is None until then."""

    def __init__(self) -> None:
        super().__init__()
        self.backtest: Check | None = None
        self.replay = Calculation()
        self._replay_started = False
        self._checks: list[Check] = []
        self.summary, self.question = label(role="heading", wrap=True), label(wrap=True)
        self.scope = label(role="muted", wrap=True)
        self.table = TableView(tr("Checks"))
        self.cards = FindingCard(tr("First plot of the check")), FindingCard(tr("Second plot of the check"))
        self.more = ComboBox(tr("Finding shown"))
        self.more.setSizeAdjustPolicy(ComboBox.SizeAdjustPolicy.AdjustToContents)
        self.more.currentIndexChanged.connect(self._show_findings)
        self._detail = QStackedWidget()
        self._detail.addWidget(side_by_side(*self.cards))
        self._detail.addWidget(self.replay)
        detail = column(
            row(self.question, self.more, grow=self.question), self._detail, spacing=6, grow=self._detail
        )
        body = row(column(self.table, self.scope, grow=self.table), detail, grow=detail)
        self.set_content(column(self.summary, body, grow=body))
        self.table.selection_changed.connect(self._show_chosen)
        self.replay.worker.busy_changed.connect(self._replay_changed)

    def job(self, basis: LearningBasis) -> Callable[[Watch], Any]:
        return partial(check_assumptions, basis.product, basis.history)

    def forget(self, message: str = "") -> None:
        super().forget(message)
        self.replay.say("")
        self.backtest, self._replay_started = None, False

    def draw(self, basis: LearningBasis, result: list[Check]) -> None:
        self._checks = result
        if not self._replay_started:
            self._replay_started = True
            self.replay.start(partial(check_by_replay, basis.product, basis.finished), self._replayed)
        tested, count = len(tested_batches(basis.history)), len(basis.history)
        scope = [tr("About one sound product in ten fails a check by chance.")]
        if tested < count:
            scope.append(tr("Tested on the {batches} since the process change.", batches=batch_count(tested)))
        self.scope.setText(" ".join(scope))
        self._list()

    def _replayed(self, check: Check) -> None:
        self.backtest = check

    def _replay_changed(self) -> None:
        if self.result:
            self._list()

    def _list(self) -> None:
        place = max(self.table.currentIndex().row(), 0)
        pending = tr("Calculating…") if self.replay.worker.busy else tr("Not calculated")
        columns = [
            TableColumn(tr("Check"), lambda check: check.title if check else tr("Backtest")),
            TableColumn(
                tr("Verdict"),
                lambda check: check.verdict.word if check else pending,
                tone=lambda check: _TONES.get(check.verdict) if check else "muted",
            ),
        ]
        self.table.show_rows(columns, [*self._checks, self.backtest])
        widest = max(self.table.fontMetrics().horizontalAdvance(verdict.word) for verdict in CheckVerdict)
        self.table.setFixedWidth(self.table.columnWidth(0) + widest + 32)
        self.table.selectRow(place)
        self.summary.setText(_summary([check for check in self.table.rows if check], bool(self.backtest)))

    def _show_chosen(self) -> None:
        for check in self.table.selected():
            self._detail.setCurrentIndex(0 if check else 1)
            self.question.setText(check.question if check else tr("Replaying the batches takes a while."))
            findings = check.findings[1:] if check else ()
            self.more.set_options(
                [(f"{each.subject}: {each.verdict.word}", n) for n, each in enumerate(findings, 1)]
            )
            self.more.setVisible(len(findings) > 1)
            self.more.setCurrentIndex(max(range(len(findings)), key=lambda n: findings[n].verdict, default=0))
            self._show_findings()

    def _show_findings(self) -> None:
        """The first, and beside it the one chosen of the others."""
        for check in self.table.selected():
            findings = check.findings if check else ()
            shown = [*findings[:1], *findings[max(self.more.currentIndex(), 0) + 1 :][:1]]
            for number, each in enumerate(self.cards):
                each.setVisible(number < len(shown))
                if number < len(shown):
                    each.show_finding(shown[number])
