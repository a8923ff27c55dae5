"""The Verdict page: the advice on a product's own finished runs, beside what was done."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import itemgetter

from PySide6.QtWidgets import QStackedWidget

from harvest_desktop.analysis.backtest import DEFAULT_HISTORY
from harvest_desktop.analysis.checks.findings import CheckVerdict
from harvest_desktop.analysis.checks.groups import check_groups
from harvest_desktop.analysis.second_look import SecondLook, second_look
from harvest_desktop.analysis.strategies import RULES
from harvest_desktop.analysis.verdict import RunVerdict, gap_of, strategy_titles, verdict_of
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.reporting.verdict import PastRuns, past_runs, scope_in_words, verdict_report
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.dialogs import reporting, run
from harvest_desktop.ui.kit.jobs import Steps, Worker, start_steps
from harvest_desktop.ui.kit.saving_reports import save_pdf
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.view import View
from harvest_desktop.ui.kit.widgets import (
    ComboBox,
    button,
    card,
    column,
    enable_unless,
    holder,
    label,
    row,
    scrolling,
    set_property,
)
from harvest_desktop.ui.model.panel import Calculation
from harvest_desktop.ui.settings.plain_costs import PlainCostsDialog
from harvest_desktop.ui.settings.saving import revised
from harvest_desktop.ui.verdict.runs import RunsView
from harvest_desktop.watch import Watch

# With more batches than this, the latest are taken unless all are asked for.
_USUAL_MOST = 200
# The second look replays all runs six times or more. After a slower verdict than this it waits to be asked.
_QUICK_SECONDS = 5


def _judge(runs: PastRuns, history: int, watch: Watch) -> tuple[RunVerdict, str]:
    """The verdict, and a word on groups that differ."""
    check = check_groups(runs.product, runs.batches)
    differing = [
        f"{each.sentence[:-1]} ({each.subject})."
        for each in (check.findings if check else ())
        if each.verdict == CheckVerdict.LOOK
    ]
    return verdict_of(runs.compare(history, runs.product, watch)), "".join(differing[:1])


def _draw_gaps(chart: Chart, verdict: RunVerdict) -> None:
    comparison, titles = verdict.comparison, strategy_titles()
    unit = comparison.product.reward_unit
    chart.reset(tr("What the advice gains on each, a batch") + (f" ({unit})" if unit else ""))
    gaps = {titles[name]: gap_of(comparison, "advice", name) for name in ("as_run", *RULES)}
    spans = [(gap.low, gap.high) if math.isfinite(gap.low) else (gap.mean, gap.mean) for gap in gaps.values()]
    low, high = min(0, *(low for low, _ in spans)), max(0, *(high for _, high in spans))
    room = high - low or 1.0
    chart.marker(0, "", chart.looks.edge)
    for place, ((title, gap), span) in enumerate(zip(gaps.items(), spans, strict=True)):
        colour = chart.looks.good if span[0] > 0 else chart.looks.warn if span[1] < 0 else chart.looks.muted
        chart.line(span, [-place] * 2, colour, 3)
        chart.points([gap.mean], [-place], colour, 10)
        chart.text(low - 0.55 * room, -place, title, chart.looks.text, (0, 0.5))
    chart.name_ticks([], "left")
    chart.plotItem.getAxis("left").setWidth(4)
    chart.frame((low - 0.55 * room, high + 0.05 * room), (0.6 - len(gaps), 0.4))


class VerdictPage(View):
    def __init__(self, session: Session, product: ComboBox) -> None:
        super().__init__(session)
        self.runs: PastRuns | None = None
        self.verdict: RunVerdict | None = None
        self.second = SecondLook()
        self._asked: tuple[PastRuns, int] | None = None
        self.reader, self.looker, self.calculation = Worker(self), Worker(self), Calculation()
        self.product, self.history, self.scope = (
            product,
            ComboBox(tr("Learning from")),
            ComboBox(tr("Batches")),
        )
        self.history.set_options(
            [
                (tr("Each learns from {count} before it", count=count), count)
                for count in (DEFAULT_HISTORY, 10, 30)
            ]
        )
        self.scope.set_options(
            [(tr("The latest {count}", count=_USUAL_MOST), _USUAL_MOST), (tr("All batches"), 0)]
        )
        self.history.setMinimumContentsLength(22)
        self.scope.hide()
        self.costs_button = button(tr("Our &costs…"), self._ask_costs)
        self.pdf_button = button(tr("&Save as PDF…"), self._save)
        self.headline, self.sentences = label(role="title", wrap=True), label(wrap=True)
        self.table, self.by_batch = TableView(tr("Ways to harvest")), RunsView()
        self.gaps = Chart(tr("What the advice makes against each way"))
        self.gaps.setMinimumHeight(130)
        self.remarks, self.again, self.groups = (
            label(role="muted", wrap=True),
            label(wrap=True),
            label(wrap=True),
        )
        self.switch_button, self.apart_button = (
            button(tr("Use that model"), self._switch),
            button(tr("Keep them apart"), self._keep_apart),
        )
        self.look_button = button("", self._look_or_stop)
        self._box = card(self.headline, self.sentences, spacing=4, margin=10)
        self._box.setProperty("role", "verdict")
        offers = (
            row(self.again, self.look_button, self.switch_button, grow=self.again),
            row(self.groups, self.apart_button, grow=self.groups),
        )
        left = card(
            scrolling(
                holder(column(self._box, self.table, self.gaps, *offers, self.remarks, grow=self.gaps))
            ),
            margin=10,
        )
        body = row(left, card(scrolling(self.by_batch), margin=8))
        body.setStretch(0, 3)
        body.setStretch(1, 2)
        self._stack = QStackedWidget()
        self._stack.addWidget(self.calculation)
        self._stack.addWidget(holder(body))
        top = row(self.history, self.scope, None, self.costs_button, self.pdf_button)
        self.setLayout(column(top, self._stack, margin=8, grow=self._stack))
        for box in (self.product, self.history, self.scope):
            box.currentIndexChanged.connect(self.mark_stale)
        self.looker.progressed.connect(self._looking)

    def refresh(self) -> None:
        if (product_id := self.product.currentData()) is None:
            self._forget(tr("Set up a product first."))
            return
        if not (self.runs and self.runs.product_id == product_id):
            self._forget(tr("Reading…"))
        job = self.session.plant.job(past_runs, product_id, self.scope.currentData() or None)
        self.reader.submit(job, self._loaded, self._forget)

    def _forget(self, message: str) -> None:
        self.runs = self.verdict = self._asked = None
        self.looker.cancel()
        self.calculation.say(message)
        self._stack.setCurrentIndex(0)
        self._enable()

    def _loaded(self, runs: PastRuns) -> None:
        self.scope.setVisible(runs.total > _USUAL_MOST)
        if (asked := (runs, self.history.currentData())) == self._asked:
            if self.verdict:
                _draw_gaps(self.gaps, self.verdict)
                self.by_batch.show_runs(self.verdict.comparison, runs.batches)
        elif runs.batches:
            self._forget("")
            self.runs, self._asked = runs, asked
            self.calculation.start(partial(_judge, *asked), self._judged)
        else:
            self._forget(
                tr(
                    "This product has no finished batch yet. "
                    "Import earlier runs, and see how the advice would have done."
                )
            )
        self._enable()

    def _judged(self, result: tuple[RunVerdict, str]) -> None:
        assert self.runs
        (verdict, groups), runs = result, self.runs
        self.verdict, self.second = verdict, SecondLook()
        self.headline.setText(verdict.headline)
        self.sentences.setText(" ".join(verdict.sentences))
        set_property(
            self._box,
            "tone",
            "good" if verdict.clearly_best else "warn" if verdict.answer == "worse" else "plain",
        )
        columns = [TableColumn(title, itemgetter(k), numeric=k > 0) for k, title in enumerate(verdict.titles)]
        # The last column takes the spare width.
        self.table.show_rows([*columns, TableColumn("", lambda _row: "")], verdict.rows)
        self.table.fit_rows()
        _draw_gaps(self.gaps, verdict)
        self.remarks.setText("\n".join([*verdict.remarks, *scope_in_words(runs)]))
        self.groups.setText(groups)
        for each in (self.groups, self.apart_button):
            each.setVisible(bool(groups))
        self._stack.setCurrentIndex(1)
        self.by_batch.show_runs(verdict.comparison, runs.batches)
        self._look() if self.calculation.seconds < _QUICK_SECONDS else self._offer_look()
        self._enable()

    def _offer_look(self, message: str = "") -> None:
        self.looker.cancel()
        self.again.setText(message or tr("Would the verdict stand with other costs or another growth model?"))
        self.look_button.setText(tr("Try them"))
        self.look_button.show()
        self.switch_button.hide()

    def _look(self) -> None:
        if self.runs and self.verdict:
            self._looking(0)
            replay = partial(self.runs.compare, self.verdict.comparison.history)
            self.looker.submit(partial(second_look, self.verdict, replay), self._looked, self._offer_look)

    def _look_or_stop(self) -> None:
        self._offer_look() if self.looker.busy else self._look()

    def _looking(self, percent: int) -> None:
        self.again.setText(tr("Trying other costs and growth models… {percent}%", percent=percent))
        self.look_button.setText(tr("Stop"))
        self.look_button.show()
        self.switch_button.hide()

    def _looked(self, second: SecondLook) -> None:
        self.second = second
        self.look_button.hide()
        self.again.setText(" ".join(second.sentences))
        self.switch_button.setVisible(second.better_growth is not None)

    def _enable(self) -> None:
        plant, unready = self.session.plant, None if self.verdict else tr("There is no verdict yet.")
        for each in (self.costs_button, self.switch_button, self.apart_button):
            enable_unless(each, plant.refusal(Permission.CHANGE_PRODUCTS) or unready)
        enable_unless(self.pdf_button, plant.refusal(Permission.EXPORT) or unready)

    def _change(self, title: str, changed: Callable[[Product], Product], reason: str) -> None:
        def steps(runs: PastRuns) -> Steps[None]:
            plant = self.session.plant
            with reporting(self, title):
                if (yield from revised(self, plant, runs.product_id, changed(runs.product), reason)):
                    self.session.changed.emit()

        if self.runs:
            start_steps(self, steps(self.runs))

    def _switch(self) -> None:
        if growth := self.second.better_growth:
            self._change(
                tr("Growth model"),
                lambda product: replace(product, growth=growth),
                tr("It earned more on our own runs"),
            )

    def _keep_apart(self) -> None:
        self._change(
            tr("Groups"), lambda product: replace(product, learn_from="group"), tr("The groups differ")
        )

    def _ask_costs(self) -> None:
        if self.runs and run(dialog := PlainCostsDialog(self, self.runs.product, self.runs.batches)):
            self._change(
                tr("Costs"), lambda product: replace(product, costs=dialog.costs), tr("Our own costs")
            )

    def _save(self) -> None:
        runs, verdict, second, demo = self.runs, self.verdict, self.second, self.session.demo
        if runs and verdict:
            save_pdf(
                self,
                self.session,
                tr("Verdict {name}", name=runs.product.name),
                lambda plant, path, watch: verdict_report(plant, runs, verdict, second, path, demo, watch),
            )
