"""The History page: one filter over three views."""

from PySide6.QtWidgets import QStackedWidget, QTabBar

from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.history import Overview
from harvest_desktop.text import tr
from harvest_desktop.ui.history.browser import Browser
from harvest_desktop.ui.history.comparison import ComparisonView
from harvest_desktop.ui.history.filters import FilterBar
from harvest_desktop.ui.history.reporting import save_period_report
from harvest_desktop.ui.history.results import Results
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.view import View
from harvest_desktop.ui.kit.widgets import button, column, enable_unless, row
from harvest_desktop.watch import Watch


def _read(plant: Plant, _watch: Watch) -> Overview:
    return Overview.of(plant)


class HistoryPage(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.overview: Overview | None = None
        self.worker = Worker(self)
        self.filters, self.browser, self.results, self.comparison = (
            FilterBar(),
            Browser(session),
            Results(),
            ComparisonView(),
        )
        self.report = button(
            tr("Period repor&t…"), lambda: save_period_report(self, session, self.filters.wanted())
        )
        self.tabs, self._stack = QTabBar(), QStackedWidget()
        self.tabs.setAccessibleName(tr("History views"))
        for title, view in (
            (tr("All batches"), self.browser),
            (tr("Results"), self.results),
            (tr("Compare"), self.comparison),
        ):
            self.tabs.addTab(title)
            self._stack.addWidget(view)
        self.setLayout(
            column(row(self.tabs, None, self.report), self.filters, self._stack, margin=8, grow=self._stack)
        )
        self.tabs.currentChanged.connect(self._show)
        self.filters.changed.connect(self._show)

    def refresh(self) -> None:
        enable_unless(self.report, self.session.plant.role_refusal(Permission.ENTER))
        self.worker.submit(self.session.plant.job(_read), self._loaded, self.filters.problem.say)

    def _loaded(self, overview: Overview) -> None:
        self.overview = overview
        self.filters.offer(overview)
        self._show()

    def _show(self) -> None:
        self._stack.setCurrentIndex(self.tabs.currentIndex())
        if not (overview := self.overview):
            return
        wanted, view = self.filters.wanted(), self._stack.currentWidget()
        if view is self.browser:
            self.browser.show_batches(
                overview.products, wanted.apply(overview.batches), len(overview.batches)
            )
        elif view is self.results:
            self.results.show_results(overview.products, overview.results(wanted))
        else:
            self.comparison.show_site(overview, wanted)
