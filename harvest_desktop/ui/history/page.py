"""All batches, running and finished: one filter over four views."""

from dataclasses import dataclass
from functools import cached_property, partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabBar

from harvest_desktop.analysis.yields import BatchResult, Summary, summarise
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.history import BatchFilter, Overview
from harvest_desktop.plant.reporting.review import ToReview, to_review
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.text import tr
from harvest_desktop.ui.history.browser import Browser
from harvest_desktop.ui.history.comparison import ComparisonView
from harvest_desktop.ui.history.filters import FilterBar
from harvest_desktop.ui.history.results import Results
from harvest_desktop.ui.history.review import ReviewList
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.saving_reports import save_period_report
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.view import LateStack, View
from harvest_desktop.ui.kit.widgets import button, column, enable_unless, row
from harvest_desktop.watch import Watch

_ALL, _RESULTS, _COMPARE, _REVIEW = range(4)


@dataclass(frozen=True)
class _Narrowed:
    """All that takes long at 20,000 batches, worked out off the GUI thread."""

    overview: Overview
    bioreactors: list[str]
    batches: list[StoredBatch]
    results: dict[int, list[BatchResult]]
    summaries: dict[int, Summary]
    to_review: list[ToReview]


def _read(plant: Plant, known: Overview | None, wanted: BatchFilter, view: int, watch: Watch) -> _Narrowed:
    overview = known or Overview.of(plant)
    watch.check()
    batches, results = (
        wanted.apply(overview.batches),
        overview.results(wanted) if view in (_RESULTS, _COMPARE) else {},
    )
    summaries = {key: summarise(overview.products[key], found) for key, found in results.items()}
    bioreactors = sorted({batch.bioreactor for batch in overview.batches} - {""})
    return _Narrowed(
        overview,
        bioreactors,
        batches,
        results,
        summaries,
        to_review(plant, batches) if view == _REVIEW else [],
    )


class HistoryPage(View):
    back_wanted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.overview: Overview | None = None
        self.worker = Worker(self)
        self.filters, self.browser = FilterBar(), Browser(session)
        self.report = button(
            tr("Period repor&t…"), lambda: save_period_report(self, session, self.filters.wanted())
        )
        self.back = button(tr("← &Back to the batch"), self.back_wanted.emit)
        self.tabs, self._stack = QTabBar(), LateStack()
        self.tabs.setAccessibleName(tr("Views of all batches"))
        for title in (tr("All batches"), tr("Results"), tr("Compare"), tr("To review")):
            self.tabs.addTab(title)
        self._stack.present(self.browser)
        self.setLayout(
            column(
                row(self.back, self.tabs, None, self.report),
                self.filters,
                self._stack,
                margin=8,
                grow=self._stack,
            )
        )
        self.tabs.currentChanged.connect(self._show)
        self.filters.changed.connect(self._show)

    results = cached_property(lambda _: Results())
    comparison = cached_property(lambda _: ComparisonView())
    review = cached_property(lambda page: ReviewList(page.session))

    def refresh(self) -> None:
        enable_unless(self.report, self.session.plant.role_refusal(Permission.ENTER))
        self.overview = None
        self._show()

    def _show(self) -> None:
        view, wanted = self.tabs.currentIndex(), self.filters.wanted()
        self._stack.present(getattr(self, ("browser", "results", "comparison", "review")[view]))
        job = self.session.plant.job(_read, self.overview, wanted, view)
        self.worker.submit(job, partial(self._loaded, wanted), self.filters.problem.say)

    def _loaded(self, wanted: BatchFilter, found: _Narrowed) -> None:
        self.overview, view = found.overview, self.tabs.currentIndex()
        self.filters.offer(found.overview.products, found.bioreactors)
        if view == _ALL:
            self.browser.show_batches(found.overview.products, found.batches, len(found.overview.batches))
        elif view == _RESULTS:
            self.results.show_results(found.overview.products, found.results, found.summaries)
        elif view == _COMPARE:
            enable_unless(self.comparison.add_button, self.session.plant.refusal(Permission.EXPORT))
            self.comparison.show_site(found.overview.products, found.summaries, wanted)
        else:
            self.review.show_items(found.to_review)
